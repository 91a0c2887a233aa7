"""The likely cause of an infeasible day."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace

import numpy as np
from scipy import sparse

from esmarket.model.grid import Grid
from esmarket.solution import HOURS, Plan
from esmarket.solve.lp.backend import Ending
from esmarket.solve.lp.day_program import DayProgram
from esmarket.solve.lp.program import Affine, bare_columns, side_by_side
from esmarket.solve.lp.session import Session
from esmarket.solve.lp.solvers import Solvers

_SECONDS = 60
_MUST_RUN = "minimum outputs, ramps, initial states and negative loads cannot be spilled"


def why_infeasible(day: DayProgram, solvers: Solvers) -> str:
    names = _impossible_interfaces(day, solvers)
    if not names:
        return _imbalance(day, solvers)
    limits = day.case.interfaces.loc[names, ["min_mw", "max_mw"]]
    listed = " and ".join(
        f"{name} ({', '.join(f'{end} {mw:g}' for end, mw in row.items() if np.isfinite(mw))})"
        for name, row in limits.iterrows()
    )
    if len(names) > 1:
        return f"no dispatch keeps the interfaces {listed} within their limits at once."
    return f"no dispatch keeps the interface {listed} within its limits, even with load shed."


def _impossible_interfaces(day: DayProgram, solvers: Solvers) -> list[str]:
    """Interfaces that cannot all hold, of which none can be spared; none if they are blameless."""
    case, members = day.case, day.case.interface_lines

    def infeasible(names: list[str]) -> bool:
        kept = replace(
            case,
            interfaces=case.interfaces.loc[names],
            interface_lines=members[members["interface"].isin(names)],
        )
        grid = day.network.grid
        network = replace(day.network, grid=Grid(kept, grid.outages is not None, grid.upgraded))
        session = Session(day.sized(Plan()), day.linear(), network, solvers)
        return session.solve(seconds=_SECONDS).ending is Ending.INFEASIBLE

    suspects = list(case.interfaces.index)
    if not suspects or infeasible([]) or not infeasible(suspects):
        return []
    blamed: list[str] = []
    while suspects:
        # The first suspect that tips the day over is to blame, and those after it are not needed.
        counts = range(1, len(suspects))
        at = bisect_left(counts, True, key=lambda count: infeasible(blamed + suspects[:count]))
        blamed.insert(0, suspects[at])
        del suspects[at:]
        if infeasible(blamed):
            break
    return blamed


def _imbalance(day: DayProgram, solvers: Solvers) -> str:
    """Let every bus dump or draw power at a cost, and see where that is needed."""
    program, buses = day.sized(Plan()), day.case.buses.index
    size = HOURS * day.network.width
    elastic = bare_columns(
        np.zeros(2 * size), np.full(2 * size, np.inf), np.zeros(2 * size, bool), size
    )
    identity = sparse.eye_array(size, format="csr")
    identity = identity * np.tile(day.network.must_balance, HOURS)
    both_ways = Affine(sparse.hstack([-identity, identity], format="csr"), np.zeros(size))
    joined = side_by_side([program, replace(elastic, injection=both_ways)])
    cost = np.concatenate([np.zeros(program.size), np.ones(2 * size)])
    session = Session(joined, (cost, 0.0), day.network, solvers)
    solved = session.solve(seconds=_SECONDS)
    if not solved.found:
        return (
            "some unit, hydro plant, interface or added block has limits that contradict each "
            "other, whatever the load (initial states and ramps, or min_mw and daily_mwh)."
        )
    surplus, shortage = solved.x[program.size :].reshape(2, HOURS, -1)
    if max(surplus.max(), shortage.max()) < 1e-6:
        return f"no on/off schedule fits the load: {_MUST_RUN}, and minimum times must hold."
    worst = surplus if surplus.max() >= shortage.max() else shortage
    hour, bus = np.unravel_index(worst.argmax(), worst.shape)
    if bus >= len(buses):
        name = day.network.requirements[bus - day.network.grid.node_count]
        return f"in hour {hour}, the requirement {name} is short by {worst[hour, bus]:.4g}."
    where = f"in hour {hour}, {worst[hour, : len(buses)].sum():.4g} MW near bus {buses[bus]}"
    if worst is surplus:
        after = ", also after an outage" if day.network.grid.outages else ""
        return f"{where} have nowhere to go: {_MUST_RUN}, and line limits must hold{after}."
    return f"{where} are missing for what cannot be shed, such as a link's min_mw or a pump."
