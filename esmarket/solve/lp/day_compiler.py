"""Builds the core for any day, and the storage block for any technology."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from esmarket.case import Case, Day
from esmarket.errors import PluginError
from esmarket.model.block import Daily, DayModel, Entry, Supply, Terms, is_users
from esmarket.model.core import build_day, build_existing, build_plant, differing_by_day
from esmarket.model.grid import Grid
from esmarket.model.hours import DayData
from esmarket.model.network import AngleNetwork
from esmarket.model.storage import SCHEDULE, Physics, add_exclusivity, physics_of
from esmarket.settings import Storage
from esmarket.solution import HOURS
from esmarket.solve.lp.day_program import (
    COST,
    REPORT,
    TOTAL,
    USERS_COST,
    USERS_INJECTION,
    Compiled,
    DayProgram,
)
from esmarket.solve.lp.from_pyomo import Columns, building
from esmarket.solve.lp.idle_units import Groups
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.plants import Plant
from esmarket.solve.lp.program import Affine, Program, side_by_side
from esmarket.solve.spill_file import SpillFile

DAYS_IN_MEMORY = 24  # of those that had to be built by themselves; the rest wait on disk
Built = tuple[pyo.ConcreteModel, dict[str, Terms]]


class DayCompiler:
    """Blocks whose rows are the same every day are built once. A day then fills in its data."""

    def __init__(self, case: Case, blocks: Mapping[str, Any], secure: bool) -> None:
        self.case, self.blocks, self.grid = case, blocks, Grid(case, secure)
        daily = differing_by_day(blocks, case)
        self._daily = {name: blocks[name] for name in daily}
        self._shared = {n: b for n, b in blocks.items() if n not in daily and hasattr(b, "build")}
        self._parts: list[_Part] = []
        self._network: Network | None = None
        self._kept: dict[str, Callable[[], Compiled]] = {}
        self._plants: dict[tuple[Physics, float | None], Plant] = {}
        self._spill_file = SpillFile()
        self._groups: Groups | None = None

    @property
    def network(self) -> Network:
        """Known once a day has been compiled, since blocks declare the requirements."""
        assert self._network is not None
        return self._network

    def compile(self, day: Day) -> DayProgram:
        data = DayData(self.case, day.date)
        if self._network is None or (self._daily and day.date not in self._kept):
            with building():
                self._build(data)
        own = [self._kept[day.date]()] if self._daily else []
        compiled = _merged([*(part.on(data) for part in self._parts), *own])
        if self._daily:
            groups = Groups.of(compiled.program.matrix)
        else:
            groups = self._groups = self._groups or Groups.of(compiled.program.matrix)
        return DayProgram(day, compiled, self.case, self.network, groups, self.plant)

    def plant(self, storage: Storage, exclusive_up_to_mw: float | None = None) -> Plant:
        """One plant on one day. With a power limit, binaries keep it to one direction an hour."""
        key = physics_of(storage), exclusive_up_to_mw
        if key not in self._plants:
            with building():
                if len(self._plants) > 200:
                    self._plants.clear()
                self._plants[key] = self._compile_plant(*key)
        return self._plants[key]

    @cached_property
    def angles(self) -> Program:
        """The lines with bus angles, to put beside any day's program."""
        with building():
            model = pyo.ConcreteModel()
            AngleNetwork(self.grid).build(model, day := DayModel(self.case, "", model))
            columns = Columns([model])
            injection = columns.hourly(day.terms.injections, HOURS, self.network.width)
            return columns.program([], injection)

    def _build(self, data: DayData) -> None:
        def built(blocks: Mapping[str, Any]) -> Built:
            model = pyo.ConcreteModel()
            return model, build_day(model, blocks, self.case, data.date)

        own = [built(self._daily)] if self._daily and data.date not in self._kept else []
        if self._network is None:
            shared = [built(self._shared)] if self._shared else []
            if len(self.case.storage):
                model = pyo.ConcreteModel()
                shared.append((model, build_existing(model, self.blocks, self.case)))
            network = self._network_of([*shared, *own])
            self._parts = [_Part(*each, self.blocks, self.case, network) for each in shared]
            if len(shared) > 1:
                self._parts = [_Part.joined(self._parts)]
            self._network = network
        for each in own:
            compiled = _Part(*each, self.blocks, self.case, self.network).on(data)
            in_memory = len(self._kept) < DAYS_IN_MEMORY
            self._kept[data.date] = (
                partial(_itself, compiled) if in_memory else self._spill_file.put(compiled)
            )

    def _network_of(self, built: list[Built]) -> Network:
        declared = {
            name: requirement.area
            for _, terms in built
            for each in terms.values()
            for name, requirement in each.requirements.items()
        }
        areas = self.case.buses["area"].to_numpy()
        serves = [(areas == area) | (not area) for area in declared.values()]
        return Network(self.grid, tuple(declared), np.array(serves, bool).reshape(-1, len(areas)).T)

    def _compile_plant(self, physics: Physics, exclusive_up_to_mw: float | None) -> Plant:
        model = pyo.ConcreteModel()
        plant = build_plant(model, self.blocks, self.case, physics)
        if not all(each.is_continuous() for each in model.component_data_objects(pyo.Var)):
            raise PluginError("A block that adds to plants may use continuous variables only.")
        if exclusive_up_to_mw is not None:
            model.exclusivity = pyo.Block()
            add_exclusivity(model.exclusivity, plant, exclusive_up_to_mw)
        columns = Columns([model])
        ports = [(t, 0, plant.output_mw(t)) for t in plant.hours]
        sums: dict[tuple[str, ...], Affine] = {}
        for name, terms in plant.by_block.items():
            ports += [(s.hour, 1 + _position(s, self.network), s.amount) for s in terms.supplies]
            _add_named(sums, columns, terms, name if is_users(self.blocks[name]) else None)
        injection = columns.hourly(ports, HOURS, 1 + len(self.network.requirements))
        program = columns.program([], injection)
        constants = np.concatenate([injection.constant, *(each.constant for each in sums.values())])
        lows, highs = (
            np.append(program.lower, program.row_lower),
            np.append(program.upper, program.row_upper),
        )
        if constants.any() or (lows > 0).any() or (highs < 0).any():
            raise PluginError(
                "A plant of no size must do nothing and cost nothing. State what a block adds to "
                "plants in proportion to plant.power_mw or plant.energy_mwh."
            )
        every = np.arange(program.size)
        vectors = {key: term.matrix.toarray()[0] for key, term in sums.items()}
        costs = [vector for key, vector in vectors.items() if key[0] == COST]
        return Plant(
            program=program,
            schedule=np.array([every[columns.spans[name]] for name in SCHEDULE]),
            into_cells=columns.total(
                [plant.into_cells_mw(t) for t in plant.hours]
            ).matrix.toarray()[0],
            sums=vectors,
            running_cost=sum(costs, np.zeros(program.size)),
        )


class _Part:
    """Some blocks, compiled, with the functions that give a day's data to them."""

    def __init__(
        self,
        model: pyo.ConcreteModel,
        terms: dict[str, Terms],
        blocks: Mapping[str, Any],
        case: Case,
        network: Network,
    ) -> None:
        columns, buses, width = Columns([model]), network.grid.bus_count, network.width
        count = len(network.requirements)
        plant_buses = case.buses.index.get_indexer(case.storage["bus"])
        self._buses = buses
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
                at = _position(supply, network)
                if supply.plant is None:
                    supplied.append((supply.hour, buses + at, supply.amount))
                elif network.serves[plant_buses[supply.plant], at]:
                    others.append((supply.hour, buses + at, supply.amount))
                    held.append((supply.hour, supply.plant * count + at, supply.amount))
            reports += [("existing_reserve_mw", len(plant_buses) * count, held)] * bool(held)
            for key, requirement in each.requirements.items():
                at = _position(Supply(0, key, 0), network)
                short = [(t, at, mw) for t, mw in requirement.shortage.items()]
                others += [(t, buses + at, mw - requirement.surplus[t]) for t, _, mw in short]
                reports.append(("reserve_shortage_mw", count, short))
                self._given.append((buses + at, requirement.amount))
            own = columns.hourly(each.injections + supplied, HOURS, width)
            injection += own + columns.hourly(others, HOURS, width) if others else own
            self._given += [(None, daily) for daily in each.given_injections]
            self._limits += [(columns.spans[var.name], low, high) for var, low, high in each.limits]
            _add_named(sums, columns, each, user)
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
        self._compiled = Compiled(columns.program(list(terms.values()), injection), sums, users)

    @staticmethod
    def joined(parts: list[_Part]) -> _Part:
        """The first part, made to hold the others, which take no daily data."""
        parts[0]._compiled = _merged([part._compiled for part in parts])
        return parts[0]

    def on(self, day: DayData) -> Compiled:
        program = self._compiled.program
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
        return replace(self._compiled, program=program)


def _itself(compiled: Compiled) -> Compiled:
    return compiled


def _position(supply: Supply, network: Network) -> int:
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


def _add_named(
    sums: dict[tuple[str, ...], Affine], columns: Columns, terms: Terms, user: str | None
) -> None:
    for name, parts in terms.costs.items():
        _add(sums, (COST, name), cost := columns.total(parts))
        if user:
            sums[USERS_COST, user, name] = cost
    for name, parts in terms.totals.items():
        _add(sums, (TOTAL, name), columns.total(parts))


def _merged(parts: list[Compiled]) -> Compiled:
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
    return Compiled(program, sums, users)
