import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esmarket import Storage, run
from tests.support.solving import _chosen
from tests.support.tables import Tables, hours
from tests.support.two_towns import COST_PER_MW, VALUE_PER_MW


@pytest.mark.parametrize("method", ["monolithic", "as_large"])
def test_a_plan_chosen_on_one_day_is_replayed_on_all(method):
    # The line is congested on the last day of June and on one of two days in July.
    busy, quiet = hours((50, 16), (100, 6), (50, 2)), hours((50, 24))
    tables = Tables(weights=(1, 1, 1), first_day="2030-06-30")
    tables.line("A", "B", limit_mw=80).unit("A", 20).unit("B", 120)
    case = tables.load("B", np.concatenate([busy, quiet, busy])).case()
    case.days = pd.DataFrame({"date": ["2030-06-30"], "weight": [1.0]})
    with _chosen(method) as how:
        results = run(case, storage=Storage(max_energy_mwh=60), replay=True, **how)
    (row,) = results.results.itertuples()
    daily = 10 * VALUE_PER_MW
    assert results.replay["savings"].tolist() == approx([daily, 0, daily], abs=1e-4)
    assert (row.savings, row.year_savings) == approx((daily, 2 / 3 * daily))
    assert row.year_net_benefit == approx(2 / 3 * daily - 10 * COST_PER_MW, rel=1e-5)
    months = results.replay_months.set_index("month")
    assert months.loc["2030-07", ["days", "market_profit", "savings_max"]].tolist() == approx(
        [2, daily / 2, daily]
    )
