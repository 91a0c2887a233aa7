"""Column generation on the extensive form: it holds a shortlist of slots, and prices the others.

A short branch and bound then makes the sites and the blocks whole.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable

import numpy as np

from esmarket.solution import HOURS, Array, Indices, Outcome
from esmarket.solve.clearing.directions import one_way
from esmarket.solve.commitment.dives import dive
from esmarket.solve.lp.backend import Ending
from esmarket.solve.lp.plants import Plant
from esmarket.solve.lp.session import TOLERANCE, Solved
from esmarket.solve.sizing.extensive_form import ExtensiveForm
from esmarket.solve.sizing.goal import no_solution
from esmarket.solve.sizing.valuation import best_plants

log = logging.getLogger(__name__)

MOST_ROUNDS = 40
EXTRA_NODES = 12  # after the first whole siting, at the default gap


class ColumnGeneration:
    """`effort` scales how close to get."""

    def __init__(self, extensive: ExtensiveForm, effort: float) -> None:
        self.extensive, self.choices, self.goal = extensive, extensive.choices, extensive.goal
        self.session, self.clock = extensive.session, extensive.days.solvers.clock
        self._tolerance = 1e-3 / max(1.0, effort)  # a share of what the plants are worth
        self._nodes = round((EXTRA_NODES + 2 * len(extensive.whole)) * max(1.0, effort))

    def site(self, shortlist: Indices) -> tuple[Solved, float]:
        """A solution with whole sites, starting from some slots, and a bound over all of them."""
        self._open(shortlist)
        relaxed, bound, worth = self._price_candidates(self._first_solution())
        whole = self._branch(relaxed, self._tolerance * worth)
        if whole.objective - bound > 5 * self._tolerance * worth:
            whole = self._swap(whole, self._tolerance * worth)
        if not whole.found:
            raise no_solution(Ending.INFEASIBLE)
        return whole, bound

    def outcome(self, whole: Solved) -> tuple[Outcome, float]:
        """With those sites, and with plants that keep to one direction where they must."""
        extensive = self.extensive
        if sites := extensive.exclusive(extensive.built(whole.x)):
            self._hold(whole)
            whole = one_way(self.session, whole, extensive.placed, sites)
        if not whole.found:
            raise no_solution(whole.ending)
        return extensive.outcome(whole.x)

    def commitments(self, whole: Solved) -> list[Array]:
        """Whole units for those sites, from a dive that keeps to the goal's constraints."""
        self._hold(whole)
        committed = dive(self.session, self.session.solve())
        if not committed.found:
            raise no_solution(committed.ending)
        return self.extensive.commitments(committed.x)

    def _hold(self, whole: Solved) -> None:
        extensive, built = self.extensive, self.extensive.built(whole.x)
        self._open_only(extensive.slots[built])
        own = extensive.whole
        self.session.set_bounds(own, np.round(whole.x[own]), np.round(whole.x[own]))
        self.session.set_bounds(extensive.binaries[built], 1, 1)

    def _first_solution(self) -> Solved:
        solved = self.session.solve()
        if solved.ending is Ending.INFEASIBLE:  # the constraints may call for other buses
            for row in self.goal.rows:
                values = self._best_plants(lambda *at, row=row: self.extensive.on_slots(row, *at))
                self._open(self.choices.best(values, times=2))
            solved = self.session.solve()
        if solved.ending is Ending.INFEASIBLE and self.choices.slot_count <= 300:
            self._open(np.arange(self.choices.slot_count))
            solved = self.session.solve()
        if not solved.found:
            raise no_solution(solved.ending)
        return solved

    def _price_candidates(self, solved: Solved) -> tuple[Solved, float, float]:
        """Open the slots that would lower the relaxed objective, until none would.

        Returns the last solution, a bound over all slots, and what the best are worth.
        """
        bound = -math.inf
        for count in range(1, MOST_ROUNDS + 1):
            values, now = self._values(solved)
            best = self.choices.best(values)
            worth = float(values[best].sum())
            bound = max(bound, solved.objective - now - worth)
            close = solved.objective - bound <= self._tolerance * worth + TOLERANCE
            power_mw = self.choices.plan(self.extensive.z(solved.x)).power_mw
            if close or self.clock.expired or not self._open(best):
                break
            log.info(
                "Sizing all days together, round %d: %s MW, within $%s a day of the bound",
                *(count, f"{power_mw:,.1f}"),
                f"{solved.objective - bound:,.0f}",
            )
            solved = self.session.solve()
        return solved, bound, worth

    def _values(self, solved: Solved) -> tuple[Array, float]:
        """At a solution's duals: each slot's worth, and what the solution's own plants now cost."""
        extensive, network = self.extensive, self.extensive.network
        prices = self.session.prices(solved).reshape(-1, HOURS, network.width)
        row_prices = self.session.row_duals(solved)[extensive.goal_rows]

        def costs(plant: Plant, technology: int, slots: Indices) -> Array:
            result = extensive.on_slots(self.goal.objective, plant, technology, slots)
            buses = self.choices.bus[slots]
            result[:, :-1] -= plant.summed(
                [network.port_prices(p, buses) @ plant.ports for p in prices]
            )
            for row, price in zip(self.goal.rows, row_prices, strict=False):
                result -= price * extensive.on_slots(row, plant, technology, slots) if price else 0
            return result

        now, plants = 0.0, extensive.placed.plants[len(self.choices.given.plan.sites) :]
        for k, slot in enumerate(extensive.slots):
            if (own := solved.x[extensive.columns_of(np.array([k]))]).any():
                now += float(
                    costs(plants[k], self.choices.technology[slot], np.array([slot]))[0] @ own
                )
        return self._best_plants(costs), now

    def _best_plants(self, costs: Callable[..., Array]) -> Array:
        extensive = self.extensive
        return best_plants(
            extensive.programs[0],
            len(extensive.programs),
            self.choices,
            costs,
            extensive.days.solvers,
        )

    def _branch(self, root: Solved, tolerance: float) -> Solved:
        """Depth-first search on the siting binaries, with a budget once a plan is found."""
        session, nodes = self.session, self._nodes
        best = Solved(Ending.INFEASIBLE, np.zeros(0))

        def explore(solved: Solved) -> None:
            nonlocal best, nodes
            if not solved.found or solved.objective >= best.objective - tolerance:
                return
            column = self._undecided(solved.x)
            if column is None:
                best = solved
                return
            at, value = np.array([column]), solved.x[column]
            lower, upper = session.lower[column], session.upper[column]
            sides = [(math.ceil(value), upper), (lower, math.floor(value))]
            # A small part of a site may be all that is wanted of it, but not of a block.
            is_down_first = value % 1 < 0.5 and column in self.extensive.whole
            for bounds in sides[:: -1 if is_down_first else 1]:
                if best.found and (nodes <= 0 or self.clock.expired):
                    break
                nodes -= best.found
                session.set_bounds(at, *bounds)
                explore(session.solve())
            session.set_bounds(at, lower, upper)

        explore(root)
        return best

    def _undecided(self, x: Array) -> int | None:
        """The integer column to branch on; none if the plants that have a rating can all stay."""
        extensive, built = self.extensive, self.extensive.built(x)
        columns = extensive.binaries
        if not self.goal.counts_sites:
            columns = columns[
                built[: 0 if self.choices.has_room_for(extensive.slots[built]) else None]
            ]
        columns = np.concatenate([extensive.whole, columns])
        fractional = columns[np.abs(x[columns] - np.round(x[columns])) > 1e-9]
        fractional = fractional[self.session.lower[fractional] < self.session.upper[fractional]]
        return int(fractional[np.argmax(x[fractional] % 1)]) if len(fractional) else None

    def _swap(self, whole: Solved, tolerance: float) -> Solved:
        """Whole plants can favour buses that fractions of plants do not, so try those too."""
        if not whole.found or self.clock.expired:
            return whole
        wanted = self.choices.best(self._values(whole)[0] + TOLERANCE, times=2)
        self._open_only(np.union1d(self.extensive.slots[self.extensive.built(whole.x)], wanted))
        other = self._branch(self.session.solve(), tolerance)
        if other.objective < whole.objective:
            return other
        x = np.pad(whole.x, (0, len(self.session.cost) - len(whole.x)))
        return Solved(whole.ending, x, whole.objective)

    def _open(self, slots: Indices) -> bool:
        """Let plants be built in these slots. Returns whether any of them was closed."""
        extensive = self.extensive
        sites = np.flatnonzero(np.isin(extensive.slots, slots))
        closed = sites[self.session.upper[extensive.binaries[sites]] == 0]
        self.session.release(extensive.columns_of(sites))
        new = slots[~np.isin(slots, extensive.slots)]
        extensive.add_sites(new)
        return bool(len(closed) or len(new))

    def _open_only(self, slots: Indices) -> None:
        others = np.flatnonzero(~np.isin(self.extensive.slots, slots))
        self.session.set_bounds(self.extensive.columns_of(others), 0, 0)
        self._open(slots)
