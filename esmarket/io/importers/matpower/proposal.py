"""The refusal of an hourly file whose headers say nothing, with a setting that would load it."""

from __future__ import annotations

import re

import numpy as np

from esmarket.case.case import Case
from esmarket.case.findings import some
from esmarket.case.parsing.columns import as_typed
from esmarket.case.parsing.layout import Layout, rough_numbers
from esmarket.io.importers.matpower.headers import MEANINGS, unit_in_title

_ROWS_SAMPLED = 200


def not_understood(layout: Layout, case: Case) -> str:
    samples = _samples(layout)
    if not samples:
        return "no column is understood: beside the times, none holds numbers."
    return (
        f"no column is understood ({some(map(repr, samples), 12)}). Say what they drive, as in\n"
        f"  {as_typed(_likeliest(samples, case, layout))}\n"
        f"Meanings are written like {MEANINGS}, and headers with the same one add up. "
        "`load (shape)` keeps the case's own peak. See docs/importing.md."
    )


def _samples(layout: Layout) -> dict[str, np.ndarray]:
    """The first values of each series of numbers; only of loads, if any are called so."""
    names = [name for name in layout.series if name not in layout.times.names]
    loads = [name for name in names if re.search("(?i)^(?!.*(forecast|type)).*(load|demand)", name)]
    for chosen in (loads, names):
        samples = {}
        for name in chosen:
            values = rough_numbers(layout.cells_of(name).iloc[:_ROWS_SAMPLED])
            if values is not None:
                samples[name] = np.nan_to_num(values, posinf=0, neginf=0)
        if samples:
            return samples
    return {}


def _likeliest(samples: dict[str, np.ndarray], case: Case, layout: Layout) -> dict[str, str]:
    first = next(iter(samples))
    said = f"{first} {layout.title}".lower()
    fuel = re.search("(?<![a-z])(?:solar|pv|wind|hydro)(?![a-z])", said)
    if fuel and not re.search("load|demand", first.lower()):
        return {first: _plant(fuel[0].replace("pv", "solar"), first, samples[first], case, layout)}
    whole = _total(samples) or min(samples, key=lambda name: _distance(samples[name], case))
    factor = samples[whole].max() <= 2 or re.search(r"(?i)[kmg]wh?\b|%", whole)
    return {whole: "load" if factor else "load (MW)"}


def _plant(fuel: str, name: str, values: np.ndarray, case: Case, layout: Layout) -> str:
    if (case.generators["fuel"].str.lower().replace("pv", "solar") == fuel).any():
        return fuel
    numbered = re.match(r"\d+", name)
    bus = numbered[0] if numbered and numbered[0] in case.buses.index else case.buses.index[0]
    unit = " (100 MW)" if values.max() <= 2 else "" if unit_in_title(name, layout) else " (MW)"
    return f"{fuel}_{bus}{unit}"


def _total(samples: dict[str, np.ndarray]) -> str | None:
    """The series that is the sum of the others, as NYISO's and ERCOT's files have."""
    if len(samples) < 3 or len({len(values) for values in samples.values()}) > 1:
        return None
    half = sum(samples.values()) / 2
    return next((name for name, x in samples.items() if np.allclose(x, half, rtol=0.01)), None)


def _distance(values: np.ndarray, case: Case) -> float:
    return abs(float(np.log1p(np.abs(values).max()) - np.log1p(abs(case.loads["mw"].sum()))))
