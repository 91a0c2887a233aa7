"""Writes reference.md from the docstrings of the public API: python docs/reference.py"""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import esmarket

PAGE = Path(__file__).with_suffix(".md")
GROUPS = {
    "Running a study": "run load_case write_case Case Results EsmarketError",
    "Settings": "Storage Project Scenario Solver SameAsRenewable HighPenalty",
    "Perspectives": "Centralized BetaWeighted IteratedLmp Given Merchant Contracted Equilibrium "
    "Owner",
    "Plans and prices": "Site SizedProject Plan Outcome Operation Prices Clearing Accounts",
    "Writing a perspective": "Perspective Market Decision PlanningModel invest Returns "
    "check_perspective",
    "Writing a block": "DayModel PlantModel",
}
# Members that only the package itself calls. To list one would be to promise it.
INTERNAL = {"investor", "for_reserves", "at_nodes", "shapes", "add_limited", "into_cells_mw"}
INTERNAL |= {"as_given", "built_mw", "project_values"}
OPENING = """# Python reference

Every name here is imported from `esmarket`. The [manual](README.md) shows them in use. This page is
made from the docstrings, by `python docs/reference.py`."""


def page() -> str:
    parts = [OPENING]
    for title, names in GROUPS.items():
        parts.append(f"## {title}")
        for name in names.split():
            parts += _entry(name, getattr(esmarket, name))
    return "\n\n".join(parts) + "\n"


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`"
    is_made_by_users = name in f"{GROUPS['Settings']} {GROUPS['Perspectives']} Site Plan".split()
    if inspect.isfunction(thing) or is_made_by_users:
        yield textwrap.fill(
            name + _signature(thing), 100, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
    yield inspect.getdoc(thing) or ""
    if members := list(_members(thing)) if inspect.isclass(thing) else []:
        yield "\n".join(["| Member | Meaning |", "|---|---|", *members])


def _members(kind: type) -> Iterator[str]:
    ours = [each for each in reversed(kind.__mro__) if each.__module__.startswith("esmarket.")]
    for name, member in {k: v for each in ours for k, v in vars(each).items()}.items():
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        is_shown = is_method or isinstance(member, property | cached_property)
        if is_shown and name[0] != "_" and name not in INTERNAL and member.__doc__:
            call = _signature(getattr(kind, name)) if is_method else ""
            yield f"| `{name}{call}` | {' '.join(member.__doc__.split())} |"


def _signature(thing: Any) -> str:
    """Without types, which make it long, and without `self`."""
    empty, signature = inspect.Signature.empty, inspect.signature(thing)
    kept = [p.replace(annotation=empty) for p in signature.parameters.values() if p.name != "self"]
    text = str(signature.replace(parameters=kept, return_annotation=empty))
    text = re.sub(r"=(\w+)\([^()]*\)", r"=\1()", text)
    return re.sub(r"<function (\w+) at \w+>", r"\1", text)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
