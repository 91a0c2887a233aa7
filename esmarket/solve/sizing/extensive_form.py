"""Several days together, with plants to size in some of the slots, under a goal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from esmarket.model.portfolio import Portfolio
from esmarket.solution import HOURS, Array, Indices, Operation, Outcome, Plan
from esmarket.solve.clearing.ties import settled_operation
from esmarket.solve.days import Days
from esmarket.solve.lp.basis import Basis
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.lp.day_lp import Warm, held
from esmarket.solve.lp.plants import RATED, Placed, Plant
from esmarket.solve.lp.program import Program, bare_columns, in_sequence, side_by_side
from esmarket.solve.lp.session import Session
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.goal import Form, Goal
from esmarket.solve.sizing.valuation import sized_coefficients


@dataclass(frozen=True, eq=False)
class ExtensiveDay:
    index: int
    commitment: Array | None  # None: left open
    limits: Indices
    warm: Warm | None = None


class ExtensiveForm:
    """Columns are each day's, then the goal's own, then each plant's, in the order added."""

    def __init__(
        self,
        days: Days,
        chosen: Sequence[ExtensiveDay],
        choices: Choices,
        goal: Goal,
        *,
        direction_binaries: bool = False,
        angles: bool = False,
    ) -> None:
        self.days, self.chosen, self.choices, self.goal = days, chosen, choices, goal
        self.programs = [days.program(each.index) for each in chosen]
        self.parts = [
            held(day, each.commitment) for day, each in zip(self.programs, chosen, strict=True)
        ]
        weights = np.array([day.day.weight for day in self.programs])
        self.weights, self._binaries = weights / weights.sum(), direction_binaries
        self.network = network = replace(self.programs[0].network, angles=angles)
        self._day_forms: dict[int, list[DayForm]] = {}
        self._rows = (*goal.rows, *goal.site_limits)
        lines = [days.compiler.angles] if angles else []
        by_day = [side_by_side([part.program, *lines]) for part in self.parts]
        self.edges = np.cumsum([0, *(each.size for each in by_day)])
        periods = len(chosen) * HOURS
        extras = bare_columns(
            goal.extra_lower, goal.extra_upper, goal.extra_whole, periods * network.width
        )
        program = side_by_side([in_sequence(by_day), extras])
        self.extras = np.arange(self.edges[-1], program.size)
        self.goal_rows = len(program.row_lower) + np.arange(len(self._rows))
        rows = [self._linear(form) for form in self._rows]
        program = program.with_rows(
            sparse.vstack([sparse.csr_array(vector[None]) for vector, _ in rows]),
            np.full(len(rows), -np.inf),
            np.array([-constant for _, constant in rows]),
        )
        self._per_day = HOURS * network.stride
        limits = np.concatenate([each.limits + k * self._per_day for k, each in enumerate(chosen)])
        self.session = Session(
            program,
            self._linear(goal.objective),
            network,
            days.solvers,
            limits=limits[: 0 if angles else None],
            basis=self._basis(extras.size, len(rows)),
        )
        self.placed, self._given = Placed(network, len(chosen)), len(choices.given.sites)
        self.slots = np.zeros(0, np.int64)
        self._add_given()

    @property
    def ratings(self) -> Indices:
        """The added slots × the columns of RATINGS."""
        binaries = [span[-1] for span in self.placed.spans[self._given :]]
        return np.column_stack([self.placed.ratings[self._given :], np.array(binaries, np.int64)])

    def columns_of(self, sites: Indices) -> Indices:
        """Of some of the added slots, by their place among them."""
        return np.concatenate(
            [np.zeros(0, np.int64), *(self.placed.spans[self._given + k] for k in sites)]
        )

    def exclusive(self, sites: Indices) -> list[int]:
        """Among the given plants and these added slots, those that keep to one direction."""
        portfolio = self.choices.portfolio()
        storages = [portfolio.storage_of(site) for site in portfolio.plan.sites]
        storages += [self.choices.technologies[k] for k in self.choices.technology[self.slots]]
        return [k for k in (*range(self._given), *(self._given + sites)) if storages[k].exclusive]

    def add_sites(self, slots: Indices) -> None:
        choices = self.choices
        for k, of_technology in choices.by_technology:
            if len(new := slots[np.isin(slots, of_technology)]):
                plant = self._plant(k, choices.limits[k].largest[0])
                program = choices.limits[k].around(plant.over(len(self.chosen)))
                forms = (self.goal.objective, *self._rows)
                on_forms = [self.on_slots(form, plant, k, new).ravel() for form in forms]
                self._extend([plant] * len(new), choices.bus[new], [program] * len(new), on_forms)
                self.slots = np.concatenate([self.slots, new])

    def on_slots(self, form: Form, plant: Plant, technology: int, slots: Indices) -> Array:
        """A form's coefficients on a sized plant in each slot, as slots × its columns."""
        forms = zip(self.weights, self._forms(form), strict=True)
        return sized_coefficients(
            form, list(forms), plant, technology, self.choices.bus[slots], self.network
        )

    def built(self, x: Array) -> Indices:
        """The added slots that have a rating, by their place among them."""
        return np.flatnonzero(self.goal.is_built(x[self.ratings]))

    def commitments(self, x: Array) -> list[Array]:
        return [day.commitment(self._whole(x, k)) for k, day in enumerate(self.programs)]

    def outcome(self, x: Array) -> tuple[Outcome, float]:
        """The outcome of a solution, and its objective."""
        choices, solvers, ratings = self.choices, self.days.solvers, self.ratings
        sites = list(enumerate(choices.given.sites))
        sites += [
            (self._given + k, choices.site(self.slots[k], x[ratings[k]])) for k in self.built(x)
        ]
        plan = Plan(tuple(site for _, site in sites))
        placed = [next(k for k, each in sites if each is site) for site in plan.sites]
        limits = self.session.tight_limits(x, within=0.1)
        costs = self.days.cost_names(choices.technologies)
        tells_spills_apart = any(
            f.separates_terms(costs) for f in (self.goal.objective, *self.goal.rows)
        )

        def operation(k: int) -> Operation:
            day, whole, runs = self.programs[k], self._whole(x, k), self.placed.runs(x, k, placed)
            if tells_spills_apart:
                return day.operation(whole, runs)
            near = limits[limits // self._per_day == k] % self._per_day
            return settled_operation(day, whole, runs, near, solvers)

        days = tuple(solvers.clock.map(operation, range(len(self.chosen))))
        outcome = Outcome(plan, days, Portfolio(choices.technologies, plan).investment_cost)
        own = sum(weight * x[self.extras[k]] for k, weight in self.goal.objective.extra.items())
        return outcome, self.goal.objective.value(
            outcome, choices.technologies, choices.bus_ids
        ) + float(own)

    def _whole(self, x: Array, k: int) -> Array:
        return self.parts[k].expand(x[self.edges[k] :])

    def _plant(self, technology: int, largest_mw: float) -> Plant:
        storage = self.choices.technologies[technology]
        return self.days.compiler.plant(
            storage, largest_mw if self._binaries and storage.exclusive else None
        )

    def _add_given(self) -> None:
        portfolio = self.choices.portfolio()
        for site in portfolio.plan.sites:
            plant = self._plant(portfolio.position_of(site), site.power_mw)
            program = plant.over(len(self.chosen))
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[:RATED] = upper[:RATED] = site.power_mw, site.energy_mwh
            on_forms = [
                plant.summed([w * DayForm(form.terms).on_given(plant)[None] for w in self.weights])[
                    0
                ]
                for form in (self.goal.objective, *self._rows)
            ]
            bus = self.choices.bus_ids.get_indexer([site.bus])
            self._extend([plant], bus, [replace(program, lower=lower, upper=upper)], on_forms)

    def _extend(
        self, plants: list[Plant], buses: Indices, programs: list[Program], on_forms: list[Array]
    ) -> None:
        part = self.placed.add(plants, buses.tolist(), self.session.program.size, programs)
        above = sparse.csr_array((self.goal_rows[0], part.size))
        self.session.extend(
            part, on_forms[0], sparse.vstack([above, sparse.csr_array(np.array(on_forms[1:]))])
        )

    def _forms(self, form: Form) -> list[DayForm]:
        if id(form) not in self._day_forms:
            self._day_forms[id(form)] = [
                form.on_day(each.index, day.day.weight, self.network.requirements)
                for each, day in zip(self.chosen, self.programs, strict=True)
            ]
        return self._day_forms[id(form)]

    def _linear(self, form: Form) -> tuple[Array, float]:
        """A form's part in the days' columns and the goal's own."""
        vector, constant = np.zeros(self.edges[-1] + len(self.extras)), form.constant
        for day, part, weight, edge in zip(
            self.programs, self.parts, self.weights, self.edges, strict=False
        ):
            own, offset = part.linear(*day.linear(form.terms))
            vector[edge : edge + len(own)] = weight * own
            constant += weight * offset
        vector[self.extras[list(form.extra)]] = list(form.extra.values())
        return vector, constant

    def _basis(self, extra_columns: int, goal_rows: int) -> Basis | None:
        """The days' own bases together are one for them all."""
        bases = [each.warm.day for each in self.chosen if each.warm is not None]
        if len(bases) < len(self.chosen):
            return None
        shifted = [
            replace(each, keys=each.keys + k * self._per_day) for k, each in enumerate(bases)
        ]
        return Basis.joined([*shifted, Basis.slack(extra_columns, goal_rows)])
