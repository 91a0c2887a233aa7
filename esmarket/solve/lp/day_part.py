"""Some blocks of a day as matrices, and how such parts are put together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from esmarket.case import Case
from esmarket.errors import PluginError
from esmarket.model.block import Daily, Entry, Supply, Terms, is_users
from esmarket.model.hours import DayData
from esmarket.solution import HOURS
from esmarket.solve.lp.bookings import Bookkeeper
from esmarket.solve.lp.day_program import (
    BOOKED,
    COST,
    REPORT,
    TOTAL,
    USERS_COST,
    USERS_INJECTION,
    Compiled,
)
from esmarket.solve.lp.from_pyomo import Columns
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.oversights import sparing_projects
from esmarket.solve.lp.program import Affine, side_by_side


class DayPart:
    """Some blocks, compiled, with the functions that give a day's data to them."""

    def __init__(
        self,
        model: pyo.ConcreteModel,
        terms: dict[str, Terms],
        blocks: Mapping[str, Any],
        case: Case,
        network: Network,
    ) -> None:
        columns, grid, width = Columns([model]), network.grid, network.width
        first, count = grid.node_count, len(network.requirements)  # of the requirements' nodes
        plant_buses = case.buses.index.get_indexer(case.storage["bus"])
        self._buses = grid.bus_count
        self._given: list[tuple[int | None, Daily]] = []
        self._limits: list[tuple[slice, Daily | None, Daily]] = []
        injection = columns.hourly([], HOURS, width)
        sums: dict[tuple[str, ...], Affine] = {}
        users = {}
        for name, each in terms.items():
            user = name if name in blocks and is_users(blocks[name]) else None
            supplied: list[Entry] = []
            others: list[Entry] = []
            reports = [(key, *report) for key, report in each.reports.items()]
            held: list[Entry] = []
            for supply in each.supplies:
                at = position_of(supply, network)
                if supply.plant is None:
                    supplied.append((supply.hour, first + at, supply.amount))
                elif network.serves[plant_buses[supply.plant], at]:
                    others.append((supply.hour, first + at, supply.amount))
                    held.append((supply.hour, supply.plant * count + at, supply.amount))
            reports += [("existing_reserve_mw", len(plant_buses) * count, held)] * bool(held)
            for key, requirement in each.requirements.items():
                at = position_of(Supply(0, key, 0), network)
                short = [(t, at, mw) for t, mw in requirement.shortage.items()]
                others += [(t, first + at, mw - requirement.surplus[t]) for t, _, mw in short]
                reports.append(("reserve_shortage_mw", count, short))
                self._given.append((first + at, requirement.amount))
            raised = [
                (t, grid.bus_count + int(np.searchsorted(grid.upgraded, line)), mw)
                for t, line, mw in each.raised_limits
            ]
            own = columns.hourly(each.injections + supplied + raised, HOURS, width)
            injection += own + columns.hourly(others, HOURS, width) if others else own
            self._given += [(None, daily) for daily in each.given_injections]
            self._limits += [(columns.spans[var.name], low, high) for var, low, high in each.limits]
            add_named(sums, columns, each, user)
            for key, report_width, entries in reports:
                _add(sums, (REPORT, key), columns.hourly(entries, HOURS, report_width))
            if user:
                block = model.component(name)
                variables = () if block is None else block.component_objects(pyo.Var)
                users[name] = {var.local_name: columns.spans[var.name] for var in variables}
                sums[USERS_INJECTION, name] = own
        for name, block in blocks.items():  # those that add to plants alone
            if is_users(block) and name not in users and not hasattr(block, "build"):
                users[name], sums[USERS_INJECTION, name] = {}, columns.hourly([], HOURS, width)
        program = columns.program(list(terms.values()), injection)
        books, bookings = Bookkeeper(terms, columns, case, network.requirements), None
        if booked := books.compiled():
            bookings, sums[BOOKED] = booked
        sparing = tuple(
            sparing_projects(model, {name: terms[name] for name in users.keys() & terms})
        )
        unbooked = books.unbooked(program.matrix)
        self.compiled = Compiled(program, sums, users, bookings, unbooked, sparing)

    @staticmethod
    def joined(parts: list[DayPart]) -> DayPart:
        """The first part, made to hold the others, which take no daily data."""
        parts[0].compiled = merged([part.compiled for part in parts])
        return parts[0]

    def on(self, day: DayData) -> Compiled:
        program = self.compiled.program
        given = program.injection.constant.reshape(HOURS, -1).copy()
        for node, daily in self._given:
            if node is None:
                given[:, : self._buses] += daily(day)
            else:
                given[:, node] -= daily(day)
        lower, upper = program.lower.copy(), program.upper.copy()
        for span, low, high in self._limits:
            upper[span] = np.minimum(upper[span], high(day).ravel())
            lower[span] = lower[span] if low is None else np.maximum(lower[span], low(day).ravel())
        injection = Affine(program.injection.matrix, given.ravel())
        program = replace(program, lower=lower, upper=upper, injection=injection)
        return replace(self.compiled, program=program)


def position_of(supply: Supply, network: Network) -> int:
    if supply.requirement not in network.requirements:
        known = ", ".join(network.requirements) or "none"
        raise PluginError(
            f"A block names the requirement {supply.requirement!r}, which is not declared on every "
            f"day. The study has: {known}."
        )
    return network.requirements.index(supply.requirement)


def _add(sums: dict[tuple[str, ...], Affine], key: tuple[str, ...], term: Affine) -> None:
    sums[key] = sums[key] + term if key in sums else term
    if (COST, key[-1]) in sums and (TOTAL, key[-1]) in sums:
        raise PluginError(f"{key[-1]!r} names both a cost and a total; rename one.")


def add_named(
    sums: dict[tuple[str, ...], Affine], columns: Columns, terms: Terms, user: str | None
) -> None:
    for name, parts in terms.costs.items():
        _add(sums, (COST, name), cost := columns.total(parts))
        if user:
            sums[USERS_COST, user, name] = cost
    for name, parts in terms.totals.items():
        _add(sums, (TOTAL, name), columns.total(parts))


def merged(parts: list[Compiled]) -> Compiled:
    if len(parts) == 1:
        return parts[0]
    program = side_by_side([part.program for part in parts])
    sums: dict[tuple[str, ...], Affine] = {}
    users: dict[str, dict[str, slice]] = {}
    first = 0
    for part in parts:
        for key, term in part.sums.items():
            matrix = term.matrix
            entries = (matrix.data, matrix.indices + first, matrix.indptr)
            moved = sparse.csr_array(entries, (matrix.shape[0], program.size))
            _add(sums, key, Affine(moved, term.constant))
        for name, spans in part.users.items():
            moved_spans = {k: slice(s.start + first, s.stop + first) for k, s in spans.items()}
            users[name] = users.get(name, {}) | moved_spans
        first += part.program.size
    last = parts[-1]  # users' blocks are built anew for each day, and so are in that part
    return Compiled(program, sums, users, last.bookings, last.unbooked, last.sparing)
