import numpy as np
import pandas as pd
import pytest

from esmarket.case import Day, all_days, representative_days
from esmarket.errors import SettingError
from tests.case.helpers import one_bus


def flat_days(levels, **others):
    time = pd.date_range("2030-01-01", periods=24 * len(levels), freq="h")
    return pd.DataFrame(
        {name: np.repeat(x, 24) for name, x in {"x": levels, **others}.items()}, time
    )


def test_listed_weights_are_shares_whatever_their_scale(clean):
    assert representative_days(clean, None) == (
        Day("2030-04-14", 120 / 365),
        Day("2030-04-15", 245 / 365),
    )
    assert all_days(clean) == (Day("2030-04-14", 0.5), Day("2030-04-15", 0.5))
    with pytest.raises(SettingError, match="days.csv"):
        representative_days(clean, 2)


def test_each_cluster_is_its_medoid_weighted_by_its_size():
    # The mean of the low days is nearest 3, but their medoid is 2.
    case = one_bus(flat_days([100, 0, 1, 101, 2, 3, 10, 105]))
    assert representative_days(case, 2) == (Day("2030-01-04", 3 / 8), Day("2030-01-05", 5 / 8))


@pytest.mark.parametrize("fuel", ["wind", "solar", ""])
def test_a_small_renewable_counts_as_much_as_a_large_load(fuel):
    resources = pd.DataFrame(
        {"bus": "a", "kind": "renewable", "mw": 0.001, "profile": "r", "fuel": fuel}, ["r"]
    )
    case = one_bus(flat_days([100, 200, 300, 400], r=[0, 1, 0, 1]), resources=resources)
    assert representative_days(case, 2) == (Day("2030-01-01", 0.5), Day("2030-01-02", 0.5))


def test_few_or_identical_days_still_give_whole_weights():
    assert [day.weight for day in representative_days(one_bus(flat_days([1, 2])), 5)] == [0.5, 0.5]
    days = representative_days(one_bus(flat_days([1] * 9)), None)
    assert len(days) == 5 and sum(day.weight for day in days) == pytest.approx(1)
