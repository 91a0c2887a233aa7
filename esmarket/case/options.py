"""The options of each kind of case. Each is a keyword of `load_case` and a `case.*` setting."""

from __future__ import annotations

import difflib
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from esmarket.case.parsing.columns import Pairs, read_pairs
from esmarket.errors import SettingError
from esmarket.settings import require_choice

CASES = {
    "rts_gmlc": "The 73-bus RTS-GMLC test system, with a year of hours",
    "rts_gmlc_reserves": "RTS-GMLC with its reserves, its battery and emergency ratings",
    "town": "One made-up bus, whose evening is served by peakers",
    "caiso": "A synthetic California near 2030, with 4,128 buses",
    "caiso_projects": "caiso with line upgrades, solar, wind and turbines that may be built",
    "wecc240": "The 240-bus WECC network, with stand-in resources and hours",
    "wecc240_2011": "The paper's own WECC data (downloaded on first use)",
    "cats": "The 8,870-bus California Test System on 2022's hours (downloaded on first use)",
    "cats_2022": "cats with 2022's gas prices, imports, batteries and recorded prices (downloaded)",
    "folder": "Your own folder of CSV tables, or .xlsx workbook, at case.path",
    "matpower": "A MATPOWER .m or .mat file at case.path, with optional case.profiles",
    "pypsa": "A PyPSA network, as a CSV folder or netCDF file, at case.path",
}

_READING = dict.fromkeys(("encoding", "decimal", "date_order", "timezone", "stamps"))

# What sets cats_2022 apart from cats. Each can be switched off.
ASSUMPTIONS_2022 = {
    "clock": "CAISO's hours, corrected for its stamps",
    "bulk_grid": "Line limits only from 230 kV up, and the Trans Bay Cable",
    "gas_price": "Each month's gas price",
    "carbon": "The price of carbon allowances",
    "heat_rates": "Measured heat rates, and variable O&M",
    "start_costs": "Published start-up costs",
    "fleet": "A gas fleet of CAISO's size, with three plants that the grid's file lacks",
    "imports": "Imports as they were recorded",
    "outages": "Outages, and the lower ratings of summer",
    "batteries": "The batteries that stood there",
    "reserves": "Spinning reserve and regulation",
}

# For each kind, its options and their defaults. None means "detect it" or "not given".
CASE_OPTIONS: dict[str, dict[str, object]] = {
    "rts_gmlc": {},
    "rts_gmlc_reserves": {},
    "town": {},
    "caiso": {},
    "caiso_projects": {},
    "wecc240": {},
    "wecc240_2011": {"path": None, "limits": "interfaces"},
    "cats": {"path": None},
    "cats_2022": {"path": None, **dict.fromkeys(ASSUMPTIONS_2022, True)},
    "folder": {"path": None, "format": None, "columns": None, **_READING},
    "matpower": {"path": None, "profiles": None, "segments": 4, "columns": None, **_READING},
    "pypsa": {"path": None, "segments": 4, **_READING},
}

# What each option means, for help texts.
OPTION_HELP = {
    "path": "The folder or file. For a downloadable case, a folder to use instead of the download",
    "profiles": "A .csv or .xlsx table of hourly data; without it, one flat day",
    "format": "2 or 3 reads the tables and columns of that format, as `format:` in case.yaml does",
    "segments": "How many segments replace a polynomial cost",
    "columns": "What the headers of the hourly data mean, such as {'CISO Demand (MWh)': 'load'}",
    "limits": "interfaces or branches: which limits apply",
    "encoding": "The files' encoding, such as cp1251",
    "decimal": "point or comma: the decimal mark",
    "date_order": "dmy or mdy: how to read a date such as 03/04/2030",
    "timezone": "A zone such as America/Los_Angeles; days then follow its standard time",
    "stamps": "start or end: which end of its interval a time marks",
    **{name: f"false leaves this out of cats_2022: {x}" for name, x in ASSUMPTIONS_2022.items()},
}


def with_defaults(kind: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """All options of a kind of case. One that it lacks is refused, with the nearest that it has."""
    options = CASE_OPTIONS[kind]
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - options.keys():
        nearest = difflib.get_close_matches(name, options, n=1)
        hint = f" Did you mean case.{nearest[0]}?" if nearest else ""
        raise SettingError(
            f"case={kind} has no setting case.{name}.{hint} It has {', '.join(options) or 'none'}."
        )
    return options | given


@dataclass(frozen=True)
class Reading:
    """What settles a file that could be read in two ways."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    stamps: str | None = None
    columns: Pairs = ()

    def __post_init__(self) -> None:
        if not isinstance(self.columns, tuple):
            object.__setattr__(self, "columns", read_pairs(self.columns))
        if self.decimal in (".", ","):
            object.__setattr__(self, "decimal", "point" if self.decimal == "." else "comma")
        for name, choices in (
            ("decimal", ("point", "comma")),
            ("date_order", ("dmy", "mdy")),
            ("stamps", ("start", "end")),
        ):
            if getattr(self, name) is not None:
                require_choice(f"case.{name}", getattr(self, name), choices)
        if self.encoding is not None:
            try:
                b"text".decode(str(self.encoding), "replace")
            except (LookupError, ValueError):
                raise SettingError(
                    f"case.encoding {self.encoding!r} is not a known encoding, such as cp1252."
                ) from None
        if self.timezone is not None:
            zones = sorted(zoneinfo.available_timezones())
            if self.timezone not in zones:
                nearest = difflib.get_close_matches(str(self.timezone), zones, n=1, cutoff=0.5)
                raise SettingError(
                    f"case.timezone {self.timezone!r} is not a known zone, such as "
                    f"{nearest[0] if nearest else 'America/Los_Angeles'}."
                )
