"""One day with a plan's plants and projects in it, held in a solver."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from esmarket.model.portfolio import Portfolio
from esmarket.settings import Storage
from esmarket.solution import Array, Indices, Site
from esmarket.solve.lp.basis import BASIC, Basis
from esmarket.solve.lp.day_form import OPERATING_COST, DayForm
from esmarket.solve.lp.day_program import DayProgram
from esmarket.solve.lp.plants import Placed, Run, with_bounds
from esmarket.solve.lp.program import Restriction, restrict, side_by_side, unrestricted
from esmarket.solve.lp.session import NO_KEYS, Session, Solved
from esmarket.solve.lp.solvers import Solvers


@dataclass(frozen=True, eq=False)
class WarmPlant:
    storage: Storage
    technology: int
    site: Site
    basis: Basis

    @property
    def is_entangled(self) -> bool:
        """Whether the rest would be no basis without it."""
        return (self.basis.columns == BASIC).sum() != (self.basis.rows != BASIC).sum()


@dataclass(frozen=True, eq=False)
class Warm:
    """A day's last basis, with each plant's part apart, so that it also serves another plan."""

    day: Basis
    plants: Mapping[tuple[object, ...], WarmPlant]


def held(day: DayProgram, commitment: Array | None) -> Restriction:
    """The day under a commitment. Without one, its whole numbers are relaxed."""
    if commitment is None or not len(commitment):
        return unrestricted(day.program)
    return restrict(day.program, day.program.discrete, commitment)


class DayLp:
    """Its columns are the day's, less those that a commitment fixes, and then the plants'."""

    def __init__(
        self,
        day: DayProgram,
        portfolio: Portfolio,
        solvers: Solvers,
        *,
        commitment: Array | None = None,
        form: DayForm = OPERATING_COST,
        warm: Warm | None = None,
        limits: Indices = NO_KEYS,
        direction_binaries: bool = False,
    ) -> None:
        self.day, self.portfolio, self.sites = day, portfolio, portfolio.plan.sites
        self.part = held(day, commitment)
        self.placed = Placed(day.network, 1)
        self.exclusive = [k for k, s in enumerate(self.sites) if portfolio.storage_of(s).exclusive]
        self._plants = self._with_leftovers(warm)
        self.linked, self.sizes = (
            np.flatnonzero(self.part.program.linked),
            day.sizes(portfolio.plan),
        )
        program = self.part.program.with_linked(self.sizes)
        cost, constant = self.part.linear(*day.linear(form.terms))
        if self._plants:
            plants = [
                day.plant_of(
                    each.storage,
                    each.site.power_mw if direction_binaries and k in self.exclusive else None,
                )
                for k, each in enumerate(self._plants)
            ]
            buses = day.case.buses.index.get_indexer([each.site.bus for each in self._plants])
            added = self.placed.add(plants, buses.tolist(), program.size)
            program = side_by_side([program, with_bounds(added, self._bounds(1.0))])
            cost = np.concatenate([cost, *(self._cost(k, form) for k in range(len(plants)))])
        self.session = Session(
            program,
            (cost, constant),
            day.network,
            solvers,
            limits=limits,
            basis=Basis.joined([warm.day, *(each.basis for each in self._plants)])
            if warm
            else None,
            groups=day.groups if self.part.program is day.program else None,
        )

    def scale_ratings(self, factor: float) -> None:
        """And the projects' sizes. Also opens any direction that was closed."""
        self.session.set_bounds(self.linked, factor * self.sizes, factor * self.sizes)
        if self.sites:
            lower, upper = map(np.concatenate, zip(*self._bounds(factor), strict=True))
            self.session.set_bounds(self.part.program.size + np.arange(len(lower)), lower, upper)

    def linked_slopes(self, solved: Solved) -> Array:
        """How the objective changes with each project's size."""
        return self.session.reduced_costs(solved)[self.linked] if len(self.linked) else np.zeros(0)

    def runs(self, x: Array) -> list[Run]:
        return self.placed.runs(x, 0, range(len(self.sites)))

    def as_solution(self, other: DayLp, solved: Solved) -> Solved:
        """A solution of the same day, with this plan or with none, as one here."""
        x = np.zeros(self.session.program.size)
        x[: self.part.program.size] = other.part.expand(solved.x)[self.part.kept]
        for k, run in enumerate(other.runs(solved.x)):
            columns, charge, discharge = self.placed.columns[k][0], *run.x[run.plant.schedule[:2]]
            x[columns[: len(run.x)]] = run.x
            if len(columns) > len(run.x):  # its direction binaries
                x[columns[len(run.x) :]] = charge > discharge
        return Solved(solved.ending, x, solved.objective)

    def warm(self, solved: Solved) -> Warm | None:
        """Call it right after the solve."""
        basis = self.session.basis(solved)
        if basis is None:
            return None
        column, row = self.part.program.size, len(self.part.program.row_lower)
        day, plants = replace(basis, columns=basis.columns[:column], rows=basis.rows[:row]), {}
        for each, plant in zip(self._plants, self.placed.plants, strict=True):
            columns = basis.columns[column : (column := column + plant.size)]
            rows = basis.rows[row : (row := row + len(plant.program.row_lower))]
            own = replace(each.basis, columns=columns, rows=rows)
            plants[_key(each.technology, each.site)] = replace(each, basis=own)
        return Warm(day, plants)

    def _with_leftovers(self, warm: Warm | None) -> list[WarmPlant]:
        """The plan's plants, and then at no size those of the last plan that its basis rests on."""
        left, plants = dict(warm.plants) if warm else {}, []
        for site in self.sites:
            storage, technology = self.portfolio.storage_of(site), self.portfolio.position_of(site)
            program, known = (
                self.day.plant_of(storage, None).program,
                left.pop(_key(technology, site), None),
            )
            basis = Basis.slack(program.size, len(program.row_lower))
            if (
                known
                and (len(known.basis.columns), len(known.basis.rows)) == program.matrix.shape[::-1]
            ):
                basis = known.basis
            plants.append(WarmPlant(storage, technology, site, basis))
        return plants + [
            replace(each, site=replace(each.site, power_mw=0.0, energy_mwh=0.0))
            for each in left.values()
            if each.is_entangled
        ]

    def _bounds(self, factor: float) -> list[tuple[Array, Array]]:
        return [
            plant.bounds_at(factor * np.array([each.site.power_mw, each.site.energy_mwh]))
            for each, plant in zip(self._plants, self.placed.plants, strict=True)
        ]

    def _cost(self, k: int, form: DayForm) -> Array:
        each, plant, bus = self._plants[k], self.placed.plants[k], np.array([self.placed.buses[k]])
        if each.site.is_given:
            return form.on_given(plant)
        return form.on_plants(plant, each.technology, bus, self.day.network)[0]


def _key(technology: int, site: Site) -> tuple[object, ...]:
    return technology, site.bus, site.owner, site.is_given
