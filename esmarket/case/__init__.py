"""Cases: their tables, the checks on them, and representative days."""

import importlib
from typing import Any

from esmarket.case.case import Case
from esmarket.case.days import Day, all_days, representative_days
from esmarket.case.options import CASE_OPTIONS, CASES, OPTION_HELP
from esmarket.case.summary import summarise

# Public under this package's name. They are looked up on use, since `io` imports this package.
_IN_IO = {
    "export_to_pypsa": "importers.pypsa.export",
    "load_case": "load",
    "read_case": "reading.tables",
    "write_case": "write",
    "write_template": "library.template",
}
__all__ = [
    "CASES",
    "CASE_OPTIONS",
    "OPTION_HELP",
    "Case",
    "Day",
    "all_days",
    "representative_days",
    "summarise",
]
__all__ += list(_IN_IO)


def __getattr__(name: str) -> Any:
    if name not in _IN_IO:
        raise AttributeError(f"esmarket.case has no {name!r}")
    return getattr(importlib.import_module(f"esmarket.io.{_IN_IO[name]}"), name)
