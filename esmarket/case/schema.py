"""The tables of a case. This one description drives reading, checking and the manual."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

FORMAT = 3
DIRECTIONS = ("up", "down")
KINDS = ("renewable", "fixed", "hydro")
PLANT_KINDS, BRANCH_KINDS = ("renewable", "generator"), ("line", "link")  # of projects
INF, NAN = math.inf, math.nan


@dataclass(frozen=True)
class Column:
    """A column with no default is required.

    `if_empty` names the column that an empty cell follows, with a leading minus for its negative.
    `since` is the format that it came in.
    """

    name: str
    meaning: str
    type: Literal["text", "number", "flag", "date"] = "number"
    unit: str = ""
    default: float | str | bool | None = None
    at_least: float = -INF
    at_most: float = INF
    refers_to: str = ""
    above: float = -INF
    if_empty: str = ""
    may_be_infinite: bool = False
    since: int = 1

    @property
    def required(self) -> bool:
        return self.default is None

    @property
    def no_limit(self) -> float | None:
        """The infinite value that a cell may hold, if any."""
        if isinstance(self.default, float) and math.isinf(self.default):
            return self.default
        return INF if self.may_be_infinite else None


@dataclass(frozen=True)
class Table:
    """`key` is the column of ids, which becomes the index."""

    name: str
    key: str | None
    columns: tuple[Column, ...]
    required: bool = False
    since: int = 1

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def in_format(self, format: int) -> Table:
        return replace(self, columns=tuple(x for x in self.columns if x.since <= format))

    def newer_than(self, format: int) -> tuple[Column, ...]:
        return tuple(column for column in self.columns if column.since > format)


def _id(name: str) -> Column:
    return Column(name, "A unique id", "text")


def _reference(name: str, table: str, meaning: str) -> Column:
    return Column(name, meaning, "text", refers_to=table)


def _text(name: str, meaning: str) -> Column:
    return Column(name, meaning, "text", default="")


def _number(
    name: str, unit: str, meaning: str, default: float | None = None, at_least: float = -INF
) -> Column:
    return Column(name, meaning, unit=unit, default=default, at_least=at_least)


def _since(format: int, *columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, since=format) for column in columns)


def _share(name: str, meaning: str, default: float) -> Column:
    return Column(name, meaning, default=default, at_least=0, at_most=1)


_BUS = _reference("bus", "buses", "Where it connects")
_ENDS = (
    _reference("from_bus", "buses", "Where a positive flow starts"),
    _reference("to_bus", "buses", "Where a positive flow ends"),
)
_PROFILE = _text("profile", "The column of `profiles` that multiplies `mw`; constant without one")
_OWNER = _text("owner", "Whose it is, for `perspective=equilibrium`")
_CO2 = _number("co2_t_per_mwh", "t/MWh", "Tonnes of CO2 for each MWh of output", 0.0)

_BUSES = (
    _id("bus"),
    _text("name", "A label for reports"),
    _text("area", "A group that `storage.candidate_areas` can select"),
    Column("lat", "Latitude, for maps", unit="°", default=NAN, at_least=-90, at_most=90),
    Column("lon", "Longitude, for maps", unit="°", default=NAN, at_least=-360, at_most=360),
    Column("candidate", "Whether storage may be built here", "flag", default=True),
)
_LINES = (
    _id("line"),
    *_ENDS,
    _number("x_pu", "p.u.", "Reactance on a 100 MVA base; may be negative, but not 0"),
    _number("limit_mw", "MW", "Limit in either direction; 0 is unlimited", INF, 0),
    _number("tap", "", "Off-nominal turns ratio; 0 means 1", 1.0, 0),
    Column("shift_deg", "Phase shift", unit="°", default=0.0, at_least=-360, at_most=360),
    *_since(
        2,
        Column(
            "emergency_mw",
            "Limit after another line is lost; 0 means `limit_mw`",
            unit="MW",
            default=NAN,
            at_least=0,
            if_empty="limit_mw",
            may_be_infinite=True,
        ),
        Column("contingency", "Whether `security=n_1` studies its loss", "flag", default=True),
    ),
)
_GENERATORS = (
    _id("generator"),
    _BUS,
    _number("p_min_mw", "MW", "Least output while on; negative if the unit can consume"),
    _number("p_max_mw", "MW", "Greatest output"),
    _number("marginal_cost", "$/MWh", "Cost of energy; may be empty if the unit has segments"),
    _number("no_load_cost", "$/h", "Cost of each hour on", 0.0),
    _number("startup_cost", "$", "Cost of each start", 0.0, 0),
    _number("min_up_h", "h", "Least time on; rounded up to whole hours", 1.0, 0),
    _number("min_down_h", "h", "Least time off; rounded up to whole hours", 1.0, 0),
    _number("ramp_up_mw_h", "MW/h", "Greatest rise in output", INF, 0),
    _number("ramp_down_mw_h", "MW/h", "Greatest fall in output", INF, 0),
    _number(
        "initial_status_h",
        "h",
        "Hours on, or negative hours off, before each day; without it the day wraps around",
        NAN,
    ),
    _number("initial_mw", "MW", "Output in the hour before each day", NAN),
    _text("fuel", "A label"),
    *_since(
        2,
        _text("profile", "The column of `profiles` that multiplies `p_max_mw`, by at most 1"),
        _text("cost_profile", "The column of `profiles` that multiplies marginal and no-load cost"),
        _number("startup_ramp_mw", "MW", "Greatest output in the first hour on", NAN, 0),
        _number("shutdown_ramp_mw", "MW", "Greatest output in the last hour on", NAN, 0),
        Column("must_run", "Whether it is on in every hour", "flag", default=False),
        _OWNER,
    ),
    *_since(3, _CO2),
)
_LOADS = (
    _id("load"),
    _BUS,
    _number("mw", "MW", "Demand; a negative one is an injection that cannot be spilled"),
    _PROFILE,
    *_since(3, _number("value_per_mwh", "$/MWh", "Above this price it goes unserved", NAN)),
)
_RESOURCES = (
    _id("resource"),
    _BUS,
    Column("kind", "`renewable`, `fixed` or `hydro`", "text"),
    _number("mw", "MW", "Available output", None, 0),
    _PROFILE,
    _text("fuel", "A label; `wind` and `solar` guide the choice of days"),
    _number(
        "min_mw", "MW", "Hydro only: least output, or all that is available if that is less", 0.0, 0
    ),
    _number("daily_mwh", "MWh", "Hydro only: most energy in a day", INF, 0),
    _number("marginal_cost", "$/MWh", "Hydro only: cost of energy", 0.0),
    *_since(2, _OWNER),
)
_COST_SEGMENTS = (
    _reference("generator", "generators", "The unit whose single cost this replaces"),
    _number("up_to_mw", "MW", "Where the segment ends; the first starts at 0", None, 0),
    _number("marginal_cost", "$/MWh", "Cost of energy; never below the segment before"),
)
_DAYS = (
    Column("date", "A day of `profiles`", "date"),
    _number("weight", "", "How much of the year it stands for, on any positive scale", None, 0),
)
_INTERFACES = (
    _id("interface"),
    _number("min_mw", "MW", "Least weighted sum of flows", -INF),
    _number("max_mw", "MW", "Greatest weighted sum of flows", INF),
)
_INTERFACE_LINES = (
    _reference("interface", "interfaces", "The interface"),
    _reference("line", "lines", "One of its lines"),
    _number("coefficient", "", "Weight of the flow from `from_bus` to `to_bus`"),
)
_LINKS = (
    _id("link"),
    *_ENDS,
    _number("limit_mw", "MW", "Greatest flow; 0 carries nothing", None, 0),
    *_since(
        2,
        Column(
            "min_mw",
            "Least flow; 0 for a one-way link",
            unit="MW",
            default=NAN,
            if_empty="-limit_mw",
        ),
        Column("efficiency", "MW delivered for each MW sent", default=1.0, above=0),
        _number("marginal_cost", "$/MWh", "Cost of each MWh sent", 0.0),
    ),
)
_STORAGE = (
    _id("storage"),
    _BUS,
    _number("power_mw", "MW", "Most that it delivers to the grid", None, 0),
    _number("energy_mwh", "MWh", "What it delivers to the grid from full", None, 0),
    Column(
        "charge_mw",
        "Most that it takes from the grid",
        unit="MW",
        default=NAN,
        at_least=0,
        if_empty="power_mw",
    ),
    Column("round_trip_efficiency", "MWh out for each MWh in", default=0.85, above=0, at_most=1),
    _share("self_discharge_per_h", "Share of its charge that is lost each hour", 0.0),
    _number("cycle_cost", "$/MWh", "Wear, for each MWh delivered", 0.0, 0),
    _OWNER,
)
_RESERVES = (
    _id("reserve"),
    Column("direction", "`up` or `down`", "text"),
    _number("mw", "MW", "What must be held", None, 0),
    _PROFILE,
    _text("area", "The `area` of the buses that may supply it; all buses without one"),
    Column("minutes", "How soon a unit must deliver it", unit="min", default=10.0, above=0),
    _number("sustain_h", "h", "How long storage must be able to deliver it", 1.0, 0),
    _number("shortage_cost", "$/MW/h", "Cost of each MW that is not held", 1000.0, 0),
    Column("storage", "Whether storage may supply it", "flag", default=True),
)
_RESERVE_OFFERS = (
    _reference("reserve", "reserves", "The product. With rows here, no other unit supplies it"),
    _reference("generator", "generators", "A unit that may supply it"),
    _number("max_mw", "MW", "Most that the unit holds", INF, 0),
    _number("cost", "$/MW/h", "Cost of each MW held", 0.0, 0),
)
_PROJECTS = (
    _id("project"),
    Column("kind", "`renewable`, `generator`, `line` or `link`", "text"),
    Column("bus", "Where a renewable or generator connects", "text", default="", refers_to="buses"),
    _text("branch", "The line or link whose limit it raises"),
    _number("max_mw", "MW", "Most that may be built", None, 0),
    _number("cost_per_kw", "$/kW", "Capital cost", None, 0),
    Column("lifetime_years", "Over which that is repaid", unit="years", above=0, at_most=1000),
    _share("fixed_om_share", "Yearly O&M, as a share of the capital cost", 0.0),
    _share("discount_rate", "Yearly; storage's without one", NAN),
    Column("block_mw", "It is built in whole blocks of this", unit="MW", default=NAN, above=0),
    _text("profile", "The column of `profiles` that multiplies its size; constant without one"),
    _number("marginal_cost", "$/MWh", "Generator only: cost of energy", 0.0),
    replace(_CO2, meaning="Generator only: tonnes of CO2 for each MWh"),
    _share("capacity_credit", "Share of its size that is firm; no study uses it yet", NAN),
    _text("fuel", "A label"),
)

# `profiles` and `observed_prices` are apart: their columns are the user's own.
TABLES = {
    table.name: table
    for table in (
        Table("buses", "bus", _BUSES, required=True),
        Table("lines", "line", _LINES, required=True),
        Table("generators", "generator", _GENERATORS, required=True),
        Table("loads", "load", _LOADS, required=True),
        Table("resources", "resource", _RESOURCES),
        Table("cost_segments", None, _COST_SEGMENTS),
        Table("days", None, _DAYS),
        Table("interfaces", "interface", _INTERFACES),
        Table("interface_lines", None, _INTERFACE_LINES),
        Table("links", "link", _LINKS),
        Table("storage", "storage", _STORAGE, since=2),
        Table("reserves", "reserve", _RESERVES, since=2),
        Table("reserve_offers", None, _RESERVE_OFFERS, since=2),
        Table("projects", "project", _PROJECTS, since=3),
    )
}
OBSERVED = "observed_prices"
# The format that each table came in.
TABLE_SINCE = {name: table.since for name, table in TABLES.items()} | {"profiles": 1, OBSERVED: 2}
TABLE_NAMES = tuple(TABLE_SINCE)
SCHEMAS = {
    format: {name: x.in_format(format) for name, x in TABLES.items() if x.since <= format}
    for format in range(1, FORMAT + 1)
}

# The columns that name a profile.
PROFILE_COLUMNS = (
    ("loads", "profile"),
    ("resources", "profile"),
    ("generators", "profile"),
    ("generators", "cost_profile"),
    ("reserves", "profile"),
    ("projects", "profile"),
)
