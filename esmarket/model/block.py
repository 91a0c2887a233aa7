"""What a block is, and what it can tell the core."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from esmarket.case import Case
from esmarket.errors import PluginError
from esmarket.model.hours import ByBus, DayData
from esmarket.settings import Project
from esmarket.solution import HOURS, Array

Expression = Any  # a linear Pyomo expression, a variable or a number
Entry = tuple[int, int, Expression]  # hour, position in a table, value
# Data that differs by day is given as a function of the day. A block whose rows are the same on
# every day is then built only once.
Daily = Callable[[DayData], Array]
Asset = tuple[str, str]  # a table of the case, and an id in it
SIZES = "project sizes"  # the variable of a day's model that holds them
ASSET_TABLES = {"unit": "generators", "load": "loads", "resource": "resources", "plant": "storage"}


class Block(Protocol):
    """One part of a day's operation.

    A block may have `build_plant(block, plant)` beside `build` or in its place, which adds to every
    storage plant. With `projects(case)`, it declares things to build, whose sizes it may use.
    The audit calls a user's `check(case, operation)` and `check_plant(plant)`.
    """

    def build(self, block: pyo.Block, day: DayModel) -> None:
        """Declare variables and constraints on `block`, and give `day` injections and costs."""


def name_of(component: object) -> str:
    """A block's or perspective's `name`, or else its class's name in snake case."""
    given = getattr(component, "name", None)
    if isinstance(given, str) and given:
        return given
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(component).__name__).lower()


def is_users(block: object) -> bool:
    return not type(block).__module__.startswith("esmarket.")


class Supply(NamedTuple):
    hour: int
    requirement: str
    amount: Expression
    plant: int | None = None  # the position of the existing plant that supplies it


@dataclass(frozen=True, eq=False)
class Requirement:
    """Supply + shortage − surplus = `amount` in each hour. Only plants in its `area` serve it."""

    amount: Daily
    area: str
    shortage: pyo.Var
    surplus: pyo.Var


class Booking(NamedTuple):
    """A term of a user's block, and the asset that the block says it is for, if any.

    It is a cost with a `name`, or else MW in an `hour`, at a `bus` or for the named requirement.
    """

    amount: Expression
    asset: Asset | None
    name: str = ""
    hour: int | None = None
    bus: int | None = None


@dataclass
class Terms:
    """What one block contributes. The lists of components are hints to the methods."""

    injections: list[Entry] = field(default_factory=list)
    given_injections: list[Daily] = field(default_factory=list)  # each hours × buses
    limits: list[tuple[pyo.Var, Daily | None, Daily]] = field(default_factory=list)  # low, high
    requirements: dict[str, Requirement] = field(default_factory=dict)
    supplies: list[Supply] = field(default_factory=list)
    raised_limits: list[Entry] = field(default_factory=list)  # by position of the line
    bookings: list[Booking] = field(default_factory=list)
    # Variables whose first index is an id in a table, by that table. Their terms are that asset's.
    of_assets: list[tuple[str, pyo.Var]] = field(default_factory=list)
    shared_by_assets: list[tuple[str, pyo.Var]] = field(default_factory=list)  # those at a bus
    costs: dict[str, list[Expression]] = field(default_factory=lambda: defaultdict(list))
    totals: dict[str, list[Expression]] = field(default_factory=lambda: defaultdict(list))
    reports: dict[str, tuple[int, list[Entry]]] = field(default_factory=dict)  # width, entries
    rarely_binding: list[pyo.Constraint] = field(default_factory=list)
    rarely_used: list[pyo.Var] = field(default_factory=list)
    last_resort: list[pyo.Var] = field(default_factory=list)
    used_first_on_ties: list[pyo.Var] = field(default_factory=list)
    used_last_on_ties: list[pyo.Var] = field(default_factory=list)
    follows_binaries: list[pyo.Var] = field(default_factory=list)


class Contributor:
    """Where the block that is being built puts its terms."""

    hours = range(HOURS)

    def __init__(self) -> None:
        self.by_block: dict[str, Terms] = defaultdict(Terms)
        self.terms = Terms()

    def hour_before(self, hour: int) -> int:
        """The day wraps around."""
        return (hour - 1) % HOURS

    def add_cost(self, name: str, dollars: Expression) -> None:
        """Add to a named part of this day's operating cost."""
        self.terms.costs[name].append(dollars)

    def add_total(self, name: str, amount: Expression) -> None:
        """Add to a named daily total, such as emissions, that a perspective may price or limit."""
        self.terms.totals[name].append(amount)

    def supply(self, requirement: str, hour: int, amount: Expression) -> None:
        """Serve a reserve, or a requirement that some block declares, and be paid its price."""
        if hour not in self.hours:
            raise PluginError(f"Cannot supply {requirement} in hour {hour!r}: there is none.")
        self.terms.supplies.append(Supply(hour, requirement, amount))


def upgraded_lines(projects: Sequence[Project]) -> list[str]:
    return [each.branch for each in projects if each.kind == "line"]


class DayModel(DayData, Contributor):
    """A block's view of one day: the data, the blocks built so far, and where its terms go."""

    def __init__(
        self, case: Case, date: str, model: pyo.ConcreteModel, projects: Sequence[Project] = ()
    ) -> None:
        DayData.__init__(self, case, date)
        Contributor.__init__(self)
        self.model, self.keeps_bookings = model, False
        self._position = {bus: index for index, bus in enumerate(case.buses.index.tolist())}
        self._upgraded = upgraded_lines(projects)
        if projects:
            names = [each.name for each in projects]
            model.add_component(SIZES, pyo.Var(names, domain=pyo.NonNegativeReals))

    def size_mw(self, project: str) -> Expression:
        """A project's size: one variable for all days, which is 0 in the base case."""
        sizes = self.model.component(SIZES)
        if sizes is None or project not in sizes:
            raise PluginError(f"There is no project {project!r}. Declare it in projects(case).")
        return sizes[project]

    def add_cost(self, name: str, dollars: Expression, **asset: str) -> None:
        """Add to a named part of this day's operating cost. A negative cost is a revenue.

        One of `unit=`, `load=`, `resource=` and `plant=` names the case's asset that pays it.
        """
        super().add_cost(name, dollars)
        self._book(dollars, asset, name)

    def inject(self, bus: str, hour: int, mw: Expression, **asset: str) -> None:
        """Put power into the grid at a bus. A negative amount takes it out.

        An asset that is named, as in `add_cost`, is paid for it.
        """
        if bus not in self._position or hour not in self.hours:
            raise PluginError(f"Cannot inject at bus {bus!r} in hour {hour!r}: there is none.")
        self.terms.injections.append((hour, self._position[bus], mw))
        self._book(mw, asset, "", hour, self._position[bus])

    def supply(self, requirement: str, hour: int, amount: Expression, **asset: str) -> None:
        """Serve a reserve, or a requirement that some block declares.

        An asset that is named, as in `add_cost`, is paid its price.
        """
        super().supply(requirement, hour, amount)
        self._book(amount, asset, requirement, hour)

    def raise_limit(self, line: str, hour: int, mw: Expression) -> None:
        """Add to the limit and the emergency limit of a line that is some project's `branch`."""
        if line not in self._upgraded or hour not in self.hours:
            raise PluginError(
                f"Cannot raise the limit of {line!r} in hour {hour!r}: it must be the branch of a "
                "project, in an hour from 0 to 23."
            )
        self.terms.raised_limits.append((hour, self.case.lines.index.get_loc(line), mw))

    def _book(self, amount: Expression, named: dict[str, str], *place: Any) -> None:
        if not self.keeps_bookings:
            return
        if len(named) > 1 or not named.keys() <= ASSET_TABLES.keys():
            raise PluginError(f"Name one of {', '.join(ASSET_TABLES)}; got {', '.join(named)}.")
        asset = None
        for word, name in named.items():
            asset = ASSET_TABLES[word], str(name)
            if asset[1] not in getattr(self.case, asset[0]).index:
                raise PluginError(f"The case has no {word} {name!r} in its {asset[0]}.")
        self.terms.bookings.append(Booking(amount, asset, *place))

    def require(
        self,
        name: str,
        amount: ArrayLike | Daily,
        *,
        shortage_cost: float | None = None,
        area: str = "",
    ) -> pyo.Var:
        """Declare something that must be supplied in each hour, and that then has a price.

        `amount` is one number or 24. Without a `shortage_cost` it must be met in full. With an
        `area`, only the storage plants there count. Returns the shortage, by hour.
        """
        if any(name in terms.requirements for terms in self.by_block.values()):
            raise PluginError(f"There is already a requirement named {name}.")
        if area and area not in set(self.case.buses["area"]):
            raise PluginError(f"The requirement {name} names the area {area!r}: there is none.")
        block = pyo.Block()
        self.model.add_component(f"requirement {name}", block)
        block.shortage = pyo.Var(self.hours, bounds=(0, 0 if shortage_cost is None else None))
        block.surplus = pyo.Var(self.hours, bounds=(0, None))
        daily = amount if callable(amount) else _every_day(name, amount)
        self.terms.requirements[name] = Requirement(daily, area, block.shortage, block.surplus)
        if shortage_cost is not None:
            cost = shortage_cost_name(self.case, name)
            # Consumers bear it, so it is booked to no asset.
            self.terms.costs[cost].append(shortage_cost * sum(block.shortage.values()))
        return block.shortage

    def add_limited(self, block: pyo.Block, name: str, limit_mw: ByBus) -> list[Entry]:
        """Declare a variable by hour and bus position, from 0 to a limit if that is positive."""
        buses = limit_mw.buses
        index = [(hour, bus) for hour in self.hours for bus in buses.tolist()]
        variable = pyo.Var(index, domain=pyo.NonNegativeReals)
        block.add_component(name, variable)
        self.terms.limits.append(
            (variable, None, lambda day: np.maximum(limit_mw.on(day)[:, buses], 0))
        )
        return [(*at, each) for at, each in zip(index, variable.values(), strict=True)]


def shortage_cost_name(case: Case, requirement: str) -> str:
    return "reserve_shortage" if requirement in case.reserves.index else f"{requirement}_shortage"


def _every_day(name: str, amount: ArrayLike) -> Daily:
    values = np.asarray(amount, float).ravel()
    if len(values) not in (1, HOURS) or not np.isfinite(values).all():
        raise PluginError(f"The requirement {name} must be one finite number, or 24 of them.")
    return lambda _: np.broadcast_to(values, HOURS)
