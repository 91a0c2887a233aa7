"""`esmarket check --compare`: a day of an imported grid, solved here and by its own tool."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from esmarket.case import Case
from esmarket.case.days import total_mw
from esmarket.case.options import CASES, Reading
from esmarket.cli.settings.keys import Settings, within
from esmarket.errors import SettingError, SolveError
from esmarket.io.importers.matpower.convert import read_matpower
from esmarket.io.importers.matpower.peer import pypower_cost
from esmarket.io.importers.pypsa.convert import convert
from esmarket.io.importers.pypsa.peer import pypsa_cost
from esmarket.io.library.template import TEMPLATE
from esmarket.io.load import locate
from esmarket.model.demand import LOST_LOAD_COST
from esmarket.model.spillage import SameAsRenewable
from esmarket.settings import Solver, Storage
from esmarket.study.run import run

_AGREEMENT = 1e-5
_GAP = 1e-6
_SECONDS = 600


@dataclass(frozen=True)
class Trial:
    """A case of one day, and how to ask its own tool for the cost of that day."""

    case: Case
    peer: str
    peer_cost: Callable[[], float]
    terms: str
    commitment: bool
    peer_cost_with_shedding: Callable[[], float] | None = None


def comparison(settings: Settings) -> Iterator[str]:
    """The lines to print, each as soon as it is known."""
    trial = _trial(settings)
    yield f"Compared with {trial.peer}, with no new storage and free spillage, {trial.terms}"
    row = _own_row(trial)
    ours, proven = row["operating_cost"], row["status"] == "optimal"
    shed = f", of which some is for {row['shed_mwh']:,.1f} MWh of load shed"
    sheds = row["shed_mwh"] > 1e-6
    yield (
        f"  {'esmarket':<9} ${ours:,.2f}{shed if sheds else ''}"
        f"{'' if proven else ', not proven least'}"
    )
    try:
        theirs, remark = _peer_cost(trial, sheds)
    except SolveError as error:
        why = " It cannot shed load." if sheds and not trial.peer_cost_with_shedding else ""
        raise SolveError(f"{trial.peer} found no cost to compare with: {error}{why}") from error
    yield f"  {trial.peer:<9} ${theirs:,.2f}{remark}"
    if abs(ours - theirs) <= max(_AGREEMENT * abs(theirs), 0.005):
        yield f"The two agree within {_AGREEMENT:.3%}."
    else:
        share = f" ({(ours - theirs) / abs(theirs):+.3%})" if theirs else ""
        yield (
            f"They differ by ${abs(ours - theirs):,.2f}{share}. The notices say what the import "
            "changed."
        )


def _peer_cost(trial: Trial, sheds: bool) -> tuple[float, str]:
    """The peer sheds load only if it must, so that a dearer way of its own still shows."""
    try:
        return trial.peer_cost(), ""
    except SolveError:
        if not (sheds and trial.peer_cost_with_shedding):
            raise
    remark = f", once it too may shed load at ${LOST_LOAD_COST:,.0f}/MWh"
    return trial.peer_cost_with_shedding(), remark


def _trial(settings: Settings) -> Trial:
    options = within(settings, "case")
    name = options.pop("name")
    kind, options = (name, {}) if name == TEMPLATE else locate(name, **options)
    if kind not in _TRIALS:
        what = CASES.get(kind, kind)
        raise SettingError(f"--compare takes a PyPSA network or a MATPOWER file. This is: {what}.")
    return _TRIALS[kind](**options)


def _pypsa(path: Path, segments: int, **reading: Any) -> Trial:
    case, imported = convert(path, segments, Reading(**reading), from_initial_state=True)
    load_mw = pd.Series(total_mw(case, case.loads), case.profiles.index)
    date = f"{load_mw.idxmax():%Y-%m-%d}"
    peer_cost = partial(pypsa_cost, path, imported, date, _GAP, _SECONDS)
    return Trial(
        replace(case, days=pd.DataFrame({"date": [date], "weight": 1})),
        "PyPSA",
        peer_cost,
        f"on {date}, the day of peak load.\nBoth take the import's sizes and water, cycle storage "
        "within the day, and start from the network's initial state:",
        commitment=True,
        peer_cost_with_shedding=partial(peer_cost, LOST_LOAD_COST),
    )


def _matpower(path: Path, profiles: Path | None, segments: int, **reading: Any) -> Trial:
    case = read_matpower(path, None, segments, **reading | {"columns": None})
    return Trial(
        replace(case, reserves=pd.DataFrame(), reserve_offers=pd.DataFrame()),
        "PYPOWER",
        partial(pypower_cost, path, Reading(**reading)),
        "for 24 hours at the file's own load.\nEvery unit is on, and no reserve is held:",
        commitment=False,
    )


_TRIALS: dict[str, Callable[..., Trial]] = {"pypsa": _pypsa, "matpower": _matpower}


def _own_row(trial: Trial) -> pd.Series:
    results = run(
        replace(trial.case, notices=[]),
        storage=Storage(max_sites=0),
        spillage=SameAsRenewable(vors=0),
        commitment=trial.commitment,
        solver=Solver(mip_gap=_GAP, time_limit=_SECONDS),
        progress=False,
    )
    return results.results.iloc[0]
