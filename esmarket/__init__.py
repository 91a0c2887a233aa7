"""Where to put grid storage, how big, and whether anyone would pay for it.

The names in `__all__` are the public API. Each is imported on first use, so that the command
starts quickly.
"""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "case": ("Case",),
    "io.load": ("load_case",),
    "io.write": ("write_case",),
    "errors": ("EsmarketError",),
    "model.block": ("DayModel",),
    "model.storage": ("PlantModel",),
    "perspectives.given": ("Given",),
    "results.accounts": ("Accounts",),
    "model.planning": ("PlanningModel",),
    "model.prices": ("Prices",),
    "model.spillage": ("HighPenalty", "SameAsRenewable"),
    "perspectives.beta_weighted": ("BetaWeighted",),
    "perspectives.bilevel.invest": ("invest",),
    "perspectives.bilevel.investor": ("Returns",),
    "perspectives.bilevel.owners": ("Owner",),
    "perspectives.equilibrium": ("Equilibrium",),
    "perspectives.centralized": ("Centralized",),
    "perspectives.contracted": ("Contracted",),
    "perspectives.iterated_lmp": ("IteratedLmp",),
    "perspectives.market": ("Market",),
    "perspectives.merchant": ("Merchant",),
    "perspectives.decision": ("Decision",),
    "perspectives.protocol": ("Perspective",),
    "results.tables": ("Results",),
    "settings": ("Project", "Scenario", "Solver", "Storage"),
    "solution": ("Operation", "Outcome", "Plan", "Site", "SizedProject"),
    "solve.clearing.cleared": ("Clearing",),
    "study.conformance": ("check_perspective",),
    "study.run": ("run",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"esmarket has no {name!r}")
    return getattr(importlib.import_module(f"esmarket.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
