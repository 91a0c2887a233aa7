"""The audit of projects, carbon and bids: a sound day passes, and each slip in it is caught."""

from dataclasses import replace

import pytest

from esmarket import Plan, Scenario, SizedProject
from esmarket.errors import AuditError
from esmarket.study.opening import open_auditor
from esmarket.study.point import Point
from tests.support.outcomes import shifted, with_day
from tests.support.solving import NO_STORAGE, market_of
from tests.support.tables import Tables

SETTINGS = {"scenario": Scenario(carbon_price=10), "security": "n_1"}
SIZES = {"sun": 20, "turbine": 10, "wires": 5, "cable": 4}
SUN, TURBINE = 0, 1


@pytest.fixture(scope="module")
def day():
    """Every project is at its limit, and the mill goes without."""
    tables = Tables().unit("A", 20, co2_t_per_mwh=1).unit("B", 300).load("B", 200)
    tables.line("A", "B", limit_mw=30).line("A", "B", limit_mw=99).link("B", "A", 6)
    tables.load("B", 8, value_per_mwh=100).reserve("lower", "down", 3, area="town")
    tables.buses[1]["area"] = "town"
    tables.project("sun", "renewable", 20, 1, bus="B", block_mw=10)
    tables.project("turbine", "generator", 10, 1, bus="B", marginal_cost=50, co2_t_per_mwh=0.5)
    tables.project("wires", "line", 5, 1, branch="L1").project("cable", "link", 4, 1, branch="K1")
    market = market_of(tables, **SETTINGS)
    outcome = market.clear(plan_of(SIZES)).outcome
    auditor = open_auditor(market._system, Point(**SETTINGS))
    return outcome, lambda changed: auditor.check(changed, NO_STORAGE)


def plan_of(sizes):
    return Plan((), tuple(SizedProject(name, mw) for name, mw in sizes.items()))


def resized(outcome, **changes):
    """Every project costs $1 a MW."""
    sizes = SIZES | changes
    outcome = replace(outcome, plan=plan_of(sizes), project_cost=sum(sizes.values()))
    return with_day(outcome, size_mw=sizes)


def with_sum(outcome, kind, name, change):
    sums = getattr(outcome.days[0], kind)
    return with_day(outcome, **{kind: {**sums, name: sums[name] + change}})


SLIPS = {
    "project sun.*its size is over": lambda x: resized(x, sun=30),
    "project sun.*misses whole blocks": lambda x: resized(x, sun=15),
    "no such project": lambda x: resized(x, moon=1),
    "the projects' cost is reported": lambda x: replace(x, project_cost=38),
    "size differs from the plan's": lambda x: with_day(x, size_mw=SIZES | {"wires": 6}),
    "project turbine.*its output is over": lambda x: resized(x, turbine=9),
    "project sun.*spillage is not": lambda x: shifted(x, ("project_spill_mw", 3, SUN, 1)),
    "line L1.*passes its emergency limit by 1 ": lambda x: resized(x, wires=4),
    "link K1.*under its lower limit": lambda x: resized(x, cable=3),
    "turbine.*reserves down pass": lambda x: shifted(x, ("project_reserve_mw", 3, TURBINE, 0, 11)),
    "sun.*reserves down pass": lambda x: shifted(x, ("project_reserve_mw", 3, SUN, 0, 1)),
    "load D2.*goes without is over": lambda x: shifted(x, ("unserved_mw", 3, 0, 1)),
    "emitted_co2_t is reported": lambda x: with_sum(x, "totals", "emitted_co2_t", -120),
    "generation cost is reported": lambda x: with_sum(x, "costs", "generation", -1200),
    "unserved_bids cost is reported": lambda x: with_sum(x, "costs", "unserved_bids", -100),
}


def test_a_sound_day_passes(day):
    outcome, check = day
    check(outcome)
    # After the loss of L2, L1 carries all 35 MW. The link brings 10 MW more.
    assert outcome.total("emitted_co2_t") == pytest.approx(24 * (45 + 5))


@pytest.mark.parametrize("message", SLIPS)
def test_a_slip_is_caught(day, message):
    outcome, check = day
    with pytest.raises(AuditError, match=message):
        check(SLIPS[message](outcome))
