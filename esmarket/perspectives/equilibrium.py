"""Several investors, who each move the prices that all are paid: a Nash equilibrium."""

from __future__ import annotations

import difflib
import itertools
import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from esmarket.errors import PluginError, SettingError
from esmarket.io.plan_table import Parts, read_plan
from esmarket.perspectives.bilevel.cleared_plans import ClearedPlans
from esmarket.perspectives.bilevel.game import Game, Holdings, Judged
from esmarket.perspectives.bilevel.invest import require_blocks
from esmarket.perspectives.bilevel.investor import net_cost
from esmarket.perspectives.bilevel.owners import Owner, read_owners
from esmarket.perspectives.decision import Decision
from esmarket.perspectives.market import Market
from esmarket.settings import require_choice, require_number
from esmarket.solution import Plan

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Each owner builds its best plan in whole blocks of `block_mw`, given the others' plans.

    There are `investors` equal owners, or else the named `owners`. `tolerance` is the regret that
    an owner may have, as a share of its net profit. `start` is a plan with an `owner` column, of
    which `point` chooses one point; `projects` is its table of projects, as for `Given`.
    `max_iterations=0` only judges it.
    """

    investors: int = 2
    owners: Sequence[Any] | Mapping[Any, Any] | None = None
    block_mw: float = 1.0
    tolerance: float = 0.001
    start: Any = None
    point: int | None = None
    max_iterations: int = 20
    max_plans: int = 120
    projects: Any = None
    # Read at once, so that a slip is refused early and the cache knows the file's content.
    _parts: Parts = field(default=(), init=False, repr=False)
    _owners: tuple[Owner, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        require_blocks(self.block_mw, self.max_plans)
        require_number("perspective.investors", self.investors, at_least=1, at_most=1e3, whole=True)
        require_number("perspective.tolerance", self.tolerance, at_least=0, at_most=1)
        require_number("perspective.max_iterations", self.max_iterations, at_least=0, whole=True)
        require_number("perspective.point", self.point, at_least=0, whole=True, optional=True)
        for name in ("start", "projects"):
            if isinstance(getattr(self, name), os.PathLike):
                object.__setattr__(self, name, os.fspath(getattr(self, name)))
        object.__setattr__(self, "_parts", read_plan(self.start, self.projects, self.point))
        owners = self._equal_owners() if self.owners is None else read_owners(self.owners)
        if self.investors not in (Equilibrium.investors, len(owners)):
            raise SettingError("Set either perspective.investors or perspective.owners.")
        object.__setattr__(self, "_owners", owners)

    def decide(self, market: Market) -> Decision:
        self._require_payers(market)
        cleared = ClearedPlans(market, self.block_mw)
        investors = [owner.investor(cleared) for owner in self._owners]
        game = Game(investors, self.tolerance, int(self.max_plans))
        has_start = self.start is not None or self.projects is not None
        visited, status = self._play(game, self._held(game) if has_start else game.start())
        notices = [*cleared.notices, *self._unheld(cleared)]
        if status == "cycle" and (every := game.all_holdings()):
            stable = next((each for each in map(game.judge, every) if each.is_proven), None)
            if stable is not None:
                visited, status = [*visited, stable], "equilibrium"
            elif not market.out_of_time:
                notices.append(
                    f"There is no equilibrium in blocks of {self.block_mw:g} MW: in each of the "
                    f"{len(every):,} ways to build, some owner gains by changing its plan."
                )
        chosen = visited[-1]
        if status == "time_limit":
            notices.append("Time ran out, so the owners' regrets may be far above those found.")
        if not chosen.is_stable:
            visited = [game.judge(each.holdings) for each in visited]  # by all that is now known
            chosen = min(visited, key=lambda each: each.regrets.max())
            notices.append(
                "These plans are no equilibrium. Of those visited they have the least regret: an "
                f"owner gains ${chosen.regrets.max():,.2f} a day by changing its own."
            )
        chosen = game.bounded(chosen)
        status = "equilibrium" if chosen.is_proven else status
        pairs = zip(chosen.holdings, investors, strict=True)
        plan = sum((cleared.plan(own, each.owner) for own, each in pairs), Plan())
        return replace(
            cleared.market.adopt(plan, sum(map(net_cost, chosen.returns))),
            status=status,
            iterations=[_iteration(each) for each in visited],
            notices=notices,
            owners=list(_owner_rows(game, chosen, status)),
        )

    def _play(self, game: Game, holdings: Holdings) -> tuple[list[Judged], str]:
        visited: list[Judged] = []
        while not any(np.array_equal(holdings, each.holdings) for each in visited):
            visited.append(judged := game.judge(holdings))
            row = _iteration(judged)
            log.info(
                "Equilibrium, round %d: %s MW, and a regret of up to $%s a day",
                *(len(visited), f"{row['power_mw']:,.1f}", f"{row['regret']:,.0f}"),
            )
            if judged.is_proven:
                return visited, "equilibrium"
            if game.cleared.market.out_of_time:
                return visited, "time_limit"
            if judged.is_stable:
                return visited, "converged"
            if len(visited) > self.max_iterations:
                return visited, "iteration_limit"
            holdings = game.after(holdings)
        return visited, "cycle"

    def _require_payers(self, market: Market) -> None:
        """An owner who is not charged what its assets cost would play another game."""
        tables = (market.case.table(name) for name in ("generators", "resources"))
        holders = {owner for table in tables for owner in table["owner"].tolist()}
        if holders & {each.name for each in self._owners} and (terms := market.unbooked):
            raise PluginError(
                f"The owners cannot compete: {terms[0]} has no payer, and depends on assets that "
                "have an owner. Say whose it is, as in day.add_cost(name, dollars, unit=...)."
            )

    def _equal_owners(self) -> tuple[Owner, ...]:
        """Those of the start keep their names."""
        built = (each for _, part in self._parts for each in part.assets)
        names = list(dict.fromkeys(each.owner for each in built if each.owner))
        if len(names) > self.investors:
            raise SettingError(
                f"perspective.start has {len(names)} owners, and perspective.investors is "
                f"{self.investors}."
            )
        others = (name for k in itertools.count(1) if (name := f"investor {k}") not in names)
        return tuple(
            map(Owner, itertools.islice(itertools.chain(names, others), int(self.investors)))
        )

    def _held(self, game: Game) -> Holdings:
        cleared, names = game.cleared, [each.name for each in self._owners]
        holdings = np.zeros((len(names), len(cleared.buses)), np.int64)
        for where, part in self._parts:
            if part.is_empty:
                continue
            (built,) = part.assets
            if not built.owner and len(names) > 1:
                raise SettingError(f"{where}: each plant of perspective.start needs an owner.")
            require_choice(f"{where}: the owner", built.owner or names[0], names)
            if fault := cleared.market.fault(part):
                raise SettingError(f"{where}: {fault}.")
            owner, slot = names.index(built.owner or names[0]), cleared.slot_of(built)
            count = round(cleared.amounts(part)[slot])
            block = np.array(
                [cleared.power_mw[slot] + cleared.size_mw[slot], cleared.energy_mwh[slot]]
            )
            if not np.allclose(count * block, [part.built_mw, part.energy_mwh], rtol=1e-6):
                raise SettingError(
                    f"{where}: the plant is not made of whole blocks of {block[0]:g} MW and "
                    f"{block[1]:g} MWh. Change it, or perspective.block_mw."
                )
            if not game.investors[owner].is_open[slot]:
                raise SettingError(f"{where}: {names[owner]} may not build that plant.")
            holdings[owner, slot] += count
        if fault := cleared.market.fault(cleared.plan(holdings.sum(axis=0))):
            raise SettingError(f"perspective.start, with all its owners together: {fault}.")
        return holdings

    def _unheld(self, cleared: ClearedPlans) -> Iterator[str]:
        """A name that nearly matches one in the case was likely meant to."""
        names = {each.name for each in self._owners}
        holders = cleared.tried(cleared.nothing).owners.keys()
        spare = {name.casefold(): name for name in holders - names}
        for name in sorted(names - holders):
            for near in difflib.get_close_matches(name.casefold(), spare, n=1, cutoff=0.8):
                yield f"The owner {name} holds nothing in the case. Did you mean {spare[near]}?"


def _iteration(judged: Judged) -> dict[str, float | str]:
    summed = ("power_mw", "energy_mwh", "market_profit")
    return {
        **{name: math.fsum(getattr(each, name) for each in judged.returns) for name in summed},
        "objective": math.fsum(map(net_cost, judged.returns)),
        "regret": float(judged.regrets.max()),
    }


def _owner_rows(game: Game, judged: Judged, status: str) -> Iterator[dict[str, float | str]]:
    for k, (own, returns) in enumerate(zip(judged.holdings, judged.returns, strict=True)):
        investor, most_regret = game.facing(k, judged.holdings), float(judged.most_regrets[k])
        is_unknown = status == "time_limit" and judged.regrets[k] == 0 < most_regret
        of_projects = own * game.cleared.is_project
        block_profits = game.cleared.tried(judged.holdings.sum(axis=0)).block_profits
        cost, profit = float(investor.block_costs @ of_projects), float(block_profits @ of_projects)
        yield {
            "owner": investor.owner,
            "power_mw": returns.power_mw,
            "energy_mwh": returns.energy_mwh,
            "investment_cost": returns.investment_cost - cost,
            "market_profit": returns.market_profit - profit,
            "regret": math.nan if is_unknown else float(judged.regrets[k]),
            "regret_at_most": most_regret if math.isfinite(most_regret) else math.nan,
            "existing_gain": investor.existing_gain(own),
            "project_cost": cost,
            "project_profit": profit,
        }
