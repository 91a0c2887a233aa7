"""Builds the core for any day, and the storage block for any technology."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from esmarket.case import Case, Day
from esmarket.errors import PluginError
from esmarket.model.block import DayModel, Terms, is_users, upgraded_lines
from esmarket.model.core import (
    build_day,
    build_existing,
    build_plant,
    differing_by_day,
)
from esmarket.model.grid import Grid
from esmarket.model.hours import DayData
from esmarket.model.network import AngleNetwork
from esmarket.model.storage import SCHEDULE, Physics, add_exclusivity, physics_of
from esmarket.settings import Project, Storage
from esmarket.solution import HOURS
from esmarket.solve.lp.day_part import DayPart, add_named, merged, position_of
from esmarket.solve.lp.day_program import (
    COST,
    Compiled,
    DayProgram,
)
from esmarket.solve.lp.from_pyomo import Columns, building
from esmarket.solve.lp.idle_units import Groups
from esmarket.solve.lp.network import Network
from esmarket.solve.lp.plants import Plant
from esmarket.solve.lp.program import Affine, Program
from esmarket.solve.spill_file import SpillFile

DAYS_IN_MEMORY = 24  # of those that had to be built by themselves; the rest wait on disk
Built = tuple[pyo.ConcreteModel, dict[str, Terms]]


class DayCompiler:
    """Blocks whose rows are the same every day are built once. A day then fills in its data."""

    def __init__(
        self, case: Case, blocks: Mapping[str, Any], secure: bool, projects: Sequence[Project]
    ) -> None:
        self.case, self.blocks, self.projects = case, blocks, projects
        upgraded = upgraded_lines(projects)
        self.grid = Grid(case, secure, case.lines.index.get_indexer(upgraded))
        daily = differing_by_day(blocks, case)
        self._daily = {name: blocks[name] for name in daily}
        self._shared = {n: b for n, b in blocks.items() if n not in daily and hasattr(b, "build")}
        self._parts: list[DayPart] = []
        self._network: Network | None = None
        self._kept: dict[str, Callable[[], Compiled]] = {}
        self._plants: dict[tuple[Physics, float | None], Plant] = {}
        self._spill_file = SpillFile()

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
        compiled = merged([*(part.on(data) for part in self._parts), *own])
        groups = Groups.of(compiled.program) if "thermal" in self._daily else self._shared_groups
        projects = tuple(each.name for each in self.projects)
        return DayProgram(day, compiled, self.case, self.network, groups, self.plant, projects)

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

    @cached_property
    def _shared_groups(self) -> Groups | None:
        return Groups.of(self._parts[0].compiled.program)

    def _build(self, data: DayData) -> None:
        def built(blocks: Mapping[str, Any], projects: Sequence[Project] = ()) -> Built:
            model = pyo.ConcreteModel()
            return model, build_day(model, blocks, self.case, data.date, projects)

        is_new = self._daily and data.date not in self._kept
        own = [built(self._daily, self.projects)] if is_new else []
        if self._network is None:
            shared = [built(self._shared)] if self._shared else []
            if len(self.case.storage):
                model = pyo.ConcreteModel()
                shared.append((model, build_existing(model, self.blocks, self.case)))
            network = self._network_of([*shared, *own])
            self._parts = [DayPart(*each, self.blocks, self.case, network) for each in shared]
            if len(shared) > 1:
                self._parts = [DayPart.joined(self._parts)]
            self._network = network
        for each in own:
            compiled = DayPart(*each, self.blocks, self.case, self.network).on(data)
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
            ports += [(s.hour, 1 + position_of(s, self.network), s.amount) for s in terms.supplies]
            add_named(sums, columns, terms, name if is_users(self.blocks[name]) else None)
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


def _itself(compiled: Compiled) -> Compiled:
    return compiled
