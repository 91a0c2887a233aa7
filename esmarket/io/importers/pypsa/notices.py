"""Names all that the case does not carry over as it was: first what changes the dispatch."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from esmarket.case.findings import some, suggestion
from esmarket.io.importers.pypsa.assets import Asset
from esmarket.io.importers.pypsa.attributes import INPUTS, SIZES
from esmarket.io.importers.pypsa.files import Saved
from esmarket.io.importers.pypsa.network import SavedNetwork


def notices(network: SavedNetwork, saved: Saved) -> Iterator[str]:
    assets = [
        asset
        for component, rows in network.assets.items()
        if not component.endswith("_types")
        for asset in rows.values()
    ]
    if saved.unknown:
        yield f"these are not read, as a network has no such table: {', '.join(saved.unknown)}."
    strangers = []
    for component, column in saved.unknown_columns:
        given = saved.snapshots if component == "snapshots" else saved.static[component]
        absent = [name for name in INPUTS.get(component, ("objective",)) if name not in given]
        if hint := suggestion(column, absent, cutoff=0.75):
            yield f"{component}: the column {column!r} is not used.{hint}"
        else:
            strangers.append((component, column))
    yield from _changes(assets)
    yield from network.clock.notices
    if strangers:
        yield f"columns that are not PyPSA's own are not used. {_by_component(strangers)}."
    idle = [
        (asset.component, attribute)
        for asset in assets
        for attribute in asset.given
        if attribute in asset.without_effect and attribute not in asset.used
    ]
    if idle := idle + saved.without_effect:
        yield f"what has no effect on the dispatch is not used. {_by_component(idle)}."


def _changes(assets: list[Asset]) -> Iterator[str]:
    """Those that touch the most MW come first."""
    touched: dict[tuple[str, str], list[Asset]] = defaultdict(list)
    for asset in assets:
        unused = [x for x in asset.given if x not in asset.used and x not in asset.without_effect]
        lost = [f"{attribute} is not carried over" for attribute in unused]
        for change in dict.fromkeys([*asset.gaps, *asset.changes, *lost]):
            touched[asset.component, change].append(asset)

    def size(group: list[Asset]) -> float:
        return sum(abs(asset.size) for asset in group)

    def rank(item: tuple[tuple[str, str], list[Asset]]) -> tuple[bool, float]:
        return item[0][0] != "global_constraints", -size(item[1])

    for (component, change), group in sorted(touched.items(), key=rank):
        unit = "MWh" if component == "stores" else "MW"
        is_sized = component in SIZES or component == "loads"
        amount = f"{size(group):,.0f} {unit}" if math.isfinite(size(group)) else "of no limit"
        amount = f" ({amount})" if is_sized else ""
        largest_first = sorted(group, key=lambda asset: -abs(asset.size))
        yield f"{component}{amount}: {change}: {some(asset.name for asset in largest_first)}."


def _by_component(columns: Iterable[tuple[str, str]]) -> str:
    listed = defaultdict(list)
    for component, column in dict.fromkeys(columns):
        listed[component].append(column)
    return "; ".join(f"Of {name}: {', '.join(each)}" for name, each in listed.items()).replace(
        "; Of", "; of"
    )
