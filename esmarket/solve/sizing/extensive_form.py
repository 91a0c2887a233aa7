"""The extensive form: several periods in one program, which share the linked columns.

It holds every project, and plants in those slots that have been added.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from esmarket.model.portfolio import Portfolio
from esmarket.model.storage import SITE_COLUMNS
from esmarket.solution import HOURS, Array, Indices, Operation, Outcome, Plan
from esmarket.solve.clearing.ties import settled_operation
from esmarket.solve.days import Days
from esmarket.solve.lp.basis import Basis
from esmarket.solve.lp.day_form import DayForm
from esmarket.solve.lp.day_lp import held
from esmarket.solve.lp.plants import RATED, Placed, Plant
from esmarket.solve.lp.program import Program, bare_columns, in_sequence, side_by_side
from esmarket.solve.lp.session import Session
from esmarket.solve.sizing.choices import Choices
from esmarket.solve.sizing.goal import Form, Goal
from esmarket.solve.sizing.limits import IN_SIZED_PLANT
from esmarket.solve.sizing.period import Period
from esmarket.solve.sizing.valuation import sized_coefficients


class ExtensiveForm:
    """Columns are each day's, the goal's own, each project's, and each plant's as it is added."""

    def __init__(
        self,
        days: Days,
        periods: Sequence[Period],
        choices: Choices,
        goal: Goal,
        *,
        direction_binaries: bool = False,
        angles: bool = False,
    ) -> None:
        self.days, self.periods, self.choices, self.goal = days, periods, choices, goal
        self.programs = [days.program(each.day) for each in periods]
        self.parts = [
            held(day, each.commitment) for day, each in zip(self.programs, periods, strict=True)
        ]
        weights = np.array([each.weight for each in periods])
        self.weights, self._binaries = weights / weights.sum(), direction_binaries
        self.network = network = replace(self.programs[0].network, angles=angles)
        self._day_forms: dict[int, list[DayForm]] = {}
        self._rows = (*goal.rows, *goal.site_limits)
        lines = [days.compiler.angles] if angles else []
        by_day = [side_by_side([part.program, *lines]) for part in self.parts]
        self.edges = np.cumsum([0, *(each.size for each in by_day)])
        extras = bare_columns(
            goal.extra_lower,
            goal.extra_upper,
            goal.extra_whole,
            len(periods) * HOURS * network.width,
        )
        program = side_by_side([in_sequence(by_day), extras])
        self.extras = np.arange(self.edges[-1], program.size)
        program = self._with_projects(program)
        # The whole numbers that are neither a day's nor a site's.
        self.whole = self.edges[-1] + np.flatnonzero(program.integer[self.edges[-1] :])
        self._shared_end = program.size
        self.goal_rows = len(program.row_lower) + np.arange(len(self._rows))
        rows = [self._linear(form) for form in self._rows]
        program = program.with_rows(
            sparse.vstack([sparse.csr_array(vector[None]) for vector, _ in rows]),
            np.full(len(rows), -np.inf),
            np.array([-constant for _, constant in rows]),
        )
        self._per_day = HOURS * network.stride
        limits = np.concatenate([each.limits + k * self._per_day for k, each in enumerate(periods)])
        self.session = Session(
            program,
            self._linear(goal.objective),
            network,
            days.solvers,
            limits=limits[: 0 if angles else None],
            basis=self._basis(program),
        )
        self.placed, self._given = Placed(network, len(periods)), len(choices.given.plan.sites)
        self.slots = np.zeros(0, np.int64)
        self._add_given()

    @property
    def site_columns(self) -> Indices:
        """The added slots × SITE_COLUMNS."""
        columns = [span[IN_SIZED_PLANT] for span in self.placed.spans[self._given :]]
        return np.array(columns, np.int64).reshape(-1, len(IN_SIZED_PLANT))

    @property
    def binaries(self) -> Indices:
        """The column that says whether it is built, for each added slot."""
        return self.site_columns[:, SITE_COLUMNS.index("built")]

    def hold_blocks(self, portfolio: Portfolio) -> None:
        """Build the projects that come in blocks as a portfolio does."""
        linked, z = self.choices.linked, self.choices.columns_of(portfolio)[self._of_projects]
        is_whole = linked.integer[self._of_projects]
        self.session.set_bounds(self._project_columns[is_whole], z[is_whole], z[is_whole])

    def z(self, x: Array) -> Array:
        """The linked columns in a solution."""
        z, built = np.zeros(self.choices.linked.size), self.built(x)
        z[self.choices.site_columns[self.slots[built]]] = x[self.site_columns[built]]
        z[self._of_projects] = x[self._project_columns]
        return z

    def columns_of(self, sites: Indices) -> Indices:
        """Of some of the added slots, by their place among them."""
        return np.concatenate(
            [np.zeros(0, np.int64), *(self.placed.spans[self._given + k] for k in sites)]
        )

    def exclusive(self, sites: Indices) -> list[int]:
        """Among the given plants and these added slots, those that keep to one direction."""
        portfolio = self.choices.given
        storages = [portfolio.storage_of(site) for site in portfolio.plan.sites]
        storages += [self.choices.technologies[k] for k in self.choices.technology[self.slots]]
        return [k for k in (*range(self._given), *(self._given + sites)) if storages[k].exclusive]

    def add_sites(self, slots: Indices) -> None:
        choices = self.choices
        for k, of_technology in choices.by_technology:
            if len(new := slots[np.isin(slots, of_technology)]):
                plant = self._plant(k, choices.limits[k].largest_mw)
                program = choices.limits[k].around(plant.over(len(self.periods)))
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
        return np.flatnonzero(self.goal.is_built(x[self.site_columns]))

    def commitments(self, x: Array) -> list[Array]:
        return [day.commitment(self._whole(x, k)) for k, day in enumerate(self.programs)]

    def outcome(self, x: Array) -> tuple[Outcome, float]:
        """The outcome of a solution, and its objective."""
        choices, solvers, ratings = self.choices, self.days.solvers, self.site_columns
        sites = list(enumerate(choices.given.plan.sites))
        sites += [
            (self._given + k, choices.site(self.slots[k], x[ratings[k]])) for k in self.built(x)
        ]
        projects = choices.given.plan.projects + choices.plan(self.z(x)).projects
        plan = Plan(tuple(site for _, site in sites), projects)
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

        days = tuple(solvers.clock.map(operation, range(len(self.periods))))
        outcome = choices.given.building(plan).outcome(days)
        own = sum(weight * x[self.extras[k]] for k, weight in self.goal.objective.extra.items())
        return outcome, self.goal.objective.value(
            outcome, choices.technologies, choices.bus_ids
        ) + float(own)

    def _with_projects(self, program: Program) -> Program:
        """Add the projects' linked columns, and tie each day's copies of the sizes to them."""
        choices, day, linked = self.choices, self.programs[0], self.choices.linked
        options = np.arange(choices.slot_count, len(linked))
        self._of_projects = linked.columns_of(options)
        self._project_columns = program.size + np.arange(len(self._of_projects))
        if not day.projects:
            return program
        copies = np.flatnonzero(program.linked).reshape(len(self.programs), -1)
        given_mw = np.tile(day.sizes(choices.given.plan), (len(copies), 1))
        rows = len(program.injection.constant)
        program = side_by_side(
            [
                program.with_linked(given_mw.ravel()),
                *(each.program.injecting_nothing(rows) for each in linked.limits_of(options)),
            ]
        )
        chosen = [day.projects.index(each.name) for each in choices.projects]
        program.upper[copies[:, chosen]] = np.inf
        sizes = self._project_columns[np.searchsorted(self._of_projects, choices.size_columns)]
        each = sparse.eye_array(program.size, format="csr")
        ties = each[copies[:, chosen].ravel()] - each[np.tile(sizes, len(copies))]
        return program.with_rows(ties, given_mw[:, chosen].ravel(), given_mw[:, chosen].ravel())

    def _whole(self, x: Array, k: int) -> Array:
        return self.parts[k].expand(x[self.edges[k] :])

    def _plant(self, technology: int, largest_mw: float) -> Plant:
        storage = self.choices.technologies[technology]
        return self.days.compiler.plant(
            storage, largest_mw if self._binaries and storage.exclusive else None
        )

    def _add_given(self) -> None:
        portfolio = self.choices.given
        for site in portfolio.plan.sites:
            plant = self._plant(portfolio.position_of(site), site.power_mw)
            program = plant.over(len(self.periods))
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
                form.on_day(each.day, day.day.weight, self.network.requirements)
                for each, day in zip(self.periods, self.programs, strict=True)
            ]
        return self._day_forms[id(form)]

    def _linear(self, form: Form) -> tuple[Array, float]:
        """A form's part in the days' columns, the goal's own and the projects'."""
        vector, constant = np.zeros(self._shared_end), form.constant
        vector[self._project_columns] = form.on_columns(self.choices)[self._of_projects]
        for day, part, weight, edge in zip(
            self.programs, self.parts, self.weights, self.edges, strict=False
        ):
            own, offset = part.linear(*day.linear(form.terms))
            vector[edge : edge + len(own)] = weight * own
            constant += weight * offset
        vector[self.extras[list(form.extra)]] = list(form.extra.values())
        return vector, constant

    def _basis(self, program: Program) -> Basis | None:
        """The days' own bases together are one for them all."""
        bases = [each.warm.day for each in self.periods if each.warm is not None]
        if len(bases) < len(self.periods):
            return None
        shifted = [
            replace(each, keys=each.keys + k * self._per_day) for k, each in enumerate(bases)
        ]
        days = Basis.joined(shifted)
        rest = program.size - len(days.columns), len(program.row_lower) - len(days.rows)
        return Basis.joined([days, Basis.slack(*rest)])
