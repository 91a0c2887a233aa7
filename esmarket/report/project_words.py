"""Projects in plain words: those on offer, those built, and what they earn."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from esmarket.report.study import Study
from esmarket.report.words import count, dollars, figure, listed

_NOUNS = {
    "renewable": "renewable plant",
    "generator": "generator",
    "line": "line upgrade",
    "link": "link upgrade",
    "": "other project",
}
_MOST_NAMED = 5


def noun(kind: str) -> str:
    """A plugin's project may have any kind."""
    return _NOUNS.get(kind, f"{kind} project")


def by_kind(projects: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Plants first. The MW of different kinds do not add up to anything."""
    order = dict.fromkeys([*_NOUNS, *sorted(projects["kind"])])
    return {kind: own for kind in order if len(own := projects[projects["kind"] == kind])}


def built(projects: pd.DataFrame) -> str:
    """`2 generators (150 MW) and 1 line upgrade (40 MW)`. Owners may share a project."""
    return listed(
        f"{count(own['project'].nunique(), noun(kind))} ({figure(own['size_mw'].sum())} MW)"
        for kind, own in by_kind(projects).items()
    )


def on_offer(study: Study, point: pd.Series) -> Iterator[str]:
    offered = study.offered(point)
    if not offered:
        if study.offers_projects:
            yield "No projects are on offer at this point."
        return
    kinds = listed(count(number, noun(kind)) for kind, number in offered.items())
    yield f"The projects on offer, each at its own cost: {kinds}."
    if point["perspective"] == "contracted":
        yield "The contracted investor builds none of them."
    elif point["perspective"] in ("merchant", "equilibrium") and offered.keys() & {"line", "link"}:
        yield "Investors build no upgrades."


def at_their_limit(projects: pd.DataFrame, share: float) -> Iterator[str]:
    sizes = projects.groupby("project").agg({"size_mw": "sum", "max_mw": "max"})
    if full := list(sizes.index[sizes["size_mw"] >= share * sizes["max_mw"]]):
        verb = "is at its" if len(full) == 1 else "are at their"
        which = f"{len(full)} of {len(sizes)} projects built" if len(sizes) > 1 else "The project"
        yield f"{which} {verb} greatest size: {listed(full, _MOST_NAMED)}."


def earnings(plan: pd.Series) -> str:
    subject = "project earns" if plan["project_count"] == 1 else "projects earn"
    return (
        f"At market prices the {subject} {dollars(plan['project_profit'])} a day, against a cost "
        f"of {dollars(plan['project_cost'])} a day."
    )
