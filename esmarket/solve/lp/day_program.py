"""One day of the core model as matrices, and the way back from a solution to an `Operation`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esmarket.case import Case, Day
from esmarket.model.storage import SCHEDULE
from esmarket.settings import Storage
from esmarket.solution import HOURS, Array, BlockSolution, Bookings, Operation, Plan
from esmarket.solve.lp.idle_units import Groups
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.plants import Plant, Run
from esmarket.solve.lp.program import Affine, Mask, Program

# A named sum's key opens with its kind. Those of a user's block go on with that block's name.
COST, TOTAL, REPORT, USERS_COST, USERS_INJECTION = "cost", "total", "report", "own cost", "own mw"
BOOKED = ("booked",)  # the amounts of `Compiled.bookings`
Sums = Mapping[tuple[str, ...], Affine]


@dataclass(frozen=True, eq=False)
class Compiled:
    """Blocks as matrices, with their named sums."""

    program: Program
    sums: Sums
    users: Mapping[str, Mapping[str, slice]]  # the columns of each variable of each user's block
    bookings: Bookings | None = None  # with no amounts
    unbooked: tuple[str, ...] = ()  # what users' blocks may owe to an owner, and book to no asset
    sparing: tuple[str, ...] = ()  # users' blocks that treat every unit, and no generator project


@dataclass(frozen=True, eq=False)
class DayProgram:
    day: Day
    compiled: Compiled
    case: Case
    network: Network
    groups: Groups | None
    plant_of: Callable[[Storage, float | None], Plant]  # see `DayCompiler.plant`
    projects: tuple[str, ...]  # one for each linked column

    @property
    def program(self) -> Program:
        return self.compiled.program

    def sizes(self, plan: Plan) -> Array:
        """The values of the linked columns under a plan."""
        return np.array([plan.size_mw(name) for name in self.projects])

    def sized(self, plan: Plan) -> Program:
        return self.program.with_linked(self.sizes(plan))

    @property
    def only_loosening(self) -> Mask:
        """The projects of which more can do no harm: their size only widens limits, at no cost."""
        program, grid = self.program, self.network.grid
        if not (linked := np.flatnonzero(program.linked)).size:
            return np.zeros(0, bool)
        rows, injected = (x[:, linked].tocoo() for x in (program.matrix, program.injection.matrix))
        tightened = np.where(
            rows.data > 0, program.row_upper[rows.row], program.row_lower[rows.row]
        )
        node = injected.row % self.network.width
        widens = (injected.data > 0) & (node >= grid.bus_count) & (node < grid.node_count)
        harms = [rows.col[np.isfinite(tightened)], injected.col[~widens]]
        harms += [
            x.matrix[:, linked].indices for x in (self.named(COST) | self.named(TOTAL)).values()
        ]
        return ~np.isin(np.arange(len(linked)), np.concatenate(harms))

    def named(self, *kind: str) -> dict[str, Affine]:
        return {key[-1]: term for key, term in self.compiled.sums.items() if key[:-1] == kind}

    def linear(self, weights: Mapping[str, float] | None = None) -> tuple[Array, float]:
        """A weighted sum of named costs and totals; by default, the day's operating cost."""
        terms = self.named(TOTAL) | self.named(COST)
        vector, constant = np.zeros(self.program.size), 0.0
        weights = dict.fromkeys(self.named(COST), 1.0) if weights is None else weights
        for name, weight in weights.items():
            if name in terms:
                vector[terms[name].matrix.indices] += weight * terms[name].matrix.data
                constant += weight * terms[name].constant[0]
        return vector, constant

    def commitment(self, x: Array) -> Array:
        """The whole numbers in a solution, which may go on with plants' columns."""
        return (np.round(x[: self.program.size][self.program.discrete]) + 0.0).astype(np.float32)

    def plant_injection(self, runs: Sequence[Run]) -> Array:
        """Hours × nodes."""
        injection = np.zeros((HOURS, self.network.width))
        for run in runs:
            supplied = run.supplied(self.network)
            injection[:, run.bus] += supplied[:, 0]
            injection[:, self.network.grid.node_count :] += supplied[:, 1:]
        return injection

    def operation(self, x: Array, runs: Sequence[Run]) -> Operation:
        """`runs` has one entry for each site of the plan, in its order."""
        network, grid, lines = self.network, self.network.grid, self.case.lines.index
        x = np.clip(x, self.program.lower, self.program.upper)
        injection = self.program.injection(x).reshape(HOURS, -1) + self.plant_injection(runs)
        schedules = [run.x[run.plant.schedule] for run in runs]
        schedule = np.reshape(schedules, (len(runs), len(SCHEDULE), HOURS)).transpose(1, 2, 0)
        fields: dict[str, Any] = self._reports(x) | dict(zip(SCHEDULE, schedule, strict=True))
        if network.requirements and runs:
            fields["reserve_mw"] = np.stack([run.supplied(network)[:, 1:] for run in runs], axis=1)
        blocks = {}
        for name, spans in self.compiled.users.items():
            own = self.compiled.sums[USERS_INJECTION, name](x).reshape(HOURS, -1)
            variables = {variable: x[span] for variable, span in spans.items()}
            costs = self._values((USERS_COST, name), x, runs)
            injected, added, supplied = np.hsplit(own, [grid.bus_count, grid.node_count])
            raised = {
                lines[k]: mw for k, mw in zip(grid.upgraded, added.T, strict=True) if mw.any()
            }
            blocks[name] = BlockSolution(
                variables, costs, injected, supplied if network.requirements else None, raised
            )
        if bookings := self.compiled.bookings:
            fields["bookings"] = replace(bookings, amount=self.compiled.sums[BOOKED](x))
        return Operation(
            date=self.day.date,
            weight=self.day.weight,
            line_flow_mw=grid.line_flows(injection[:, : grid.node_count])[:, : len(lines)],
            size_mw=dict(zip(self.projects, x[self.program.linked].tolist(), strict=True)),
            costs=self._values((COST,), x, runs),
            totals=self._values((TOTAL,), x, runs),
            blocks=blocks,
            commitment=self.commitment(x),
            requirements=network.requirements,
            site_costs=np.array([run.plant.running_cost @ run.x for run in runs]),
            **fields,
        )

    def _reports(self, x: Array) -> dict[str, Any]:
        hourly: dict[str, Any] = {
            name: each(x).reshape(HOURS, -1) for name, each in self.named(REPORT).items()
        }
        for name in hourly.keys() & {"unit_costs", "existing_costs"}:
            hourly[name] = hourly[name].sum(axis=0)
        for name, holders, products in (
            ("unit_reserve_mw", self.case.generators, self.case.reserves),
            ("project_reserve_mw", self.case.projects, self.case.reserves),
            ("existing_reserve_mw", self.case.storage, self.network.requirements),
        ):
            shape = (HOURS, len(holders), len(products))
            hourly[name] = hourly[name].reshape(shape) if name in hourly else np.zeros(shape)
        return hourly

    def _values(self, kind: tuple[str, ...], x: Array, runs: Sequence[Run]) -> dict[str, float]:
        values = {name: float(term(x)[0]) for name, term in self.named(*kind).items()}
        for run in runs:
            for key, vector in run.plant.sums.items():
                if key[:-1] == kind:
                    values[key[-1]] = values.get(key[-1], 0.0) + float(vector @ run.x)
        return values
