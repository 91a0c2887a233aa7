"""The options of each kind of case. Each is a keyword of `load_case` and a `case.*` setting."""

from __future__ import annotations

CASES = {
    "rts_gmlc": "The 73-bus RTS-GMLC test system, with a year of hours",
    "caiso": "A synthetic California near 2030, with 4,128 buses",
    "wecc240": "The 240-bus WECC network, with stand-in resources and hours",
    "wecc240_2011": "The paper's own WECC data (downloaded on first use)",
    "cats": "The 8,870-bus California Test System on 2022's hours (downloaded on first use)",
    "folder": "Your own folder of CSV tables, or .xlsx workbook, at case.path",
    "matpower": "A MATPOWER .m or .mat file at case.path, with optional case.profiles",
    "pypsa": "A PyPSA network, as a CSV folder or netCDF file, at case.path",
}

_TIME = {"timezone": None, "stamps": None}
_READING = {"encoding": None, "decimal": None, "date_order": None, **_TIME}

# For each kind, its options and their defaults. None means "detect it" or "not given".
CASE_OPTIONS: dict[str, dict[str, object]] = {
    "rts_gmlc": {},
    "caiso": {},
    "wecc240": {},
    "wecc240_2011": {"path": None, "limits": "interfaces"},
    "cats": {"path": None},
    "folder": {"path": None, **_READING},
    "matpower": {"path": None, "profiles": None, "segments": 4, **_READING},
    "pypsa": {"path": None, "segments": 4, **_TIME},
}

# What each option means, for help texts.
OPTION_HELP = {
    "path": "The folder or file. For a downloadable case, a folder to use instead of the download",
    "profiles": "A .csv or .xlsx table of hourly data; without it, one flat day",
    "segments": "How many segments replace a polynomial cost",
    "limits": "interfaces or branches: which limits apply",
    "encoding": "The files' encoding, such as cp1251",
    "decimal": "point or comma: the decimal mark",
    "date_order": "dmy or mdy: how to read a date such as 03/04/2030",
    "timezone": "A zone such as America/Los_Angeles; days then follow its standard time",
    "stamps": "start or end: which end of its interval a time marks",
}
