"""`cats_2022` against its sources. No test looks at how near its prices come to the record."""

import json
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esmarket.case import load_case
from esmarket.case.days import total_mw
from esmarket.case.options import ASSUMPTIONS_2022
from esmarket.io.library.cats_2022.facts import HEAT_RATES
from experiments.california_gap import growing_table, steps
from tests.case.helpers import refusal, sources
from tests.support.tables import Tables, hours

RELEASED_CATS = "b545299a725958563a960e60b09c4c4f35f8a0568cdb206907c986b901063626"


def only(*names):
    return load_case("cats_2022", sources(), **{x: x in names for x in ASSUMPTIONS_2022})


@pytest.fixture(scope="module")
def case():
    return load_case("cats_2022", sources())


@pytest.fixture(scope="module")
def bare():
    return only()


def recorded(name, period):
    rows = json.loads((sources() / "caiso_2022" / f"eia_{name}_CAISO_2022.json").read_text())
    return next(row for row in rows if row["period"] == period)


def at(case, rows, time):
    return total_mw(case, rows)[case.profiles.index.get_loc(time)]


def gas(case):
    return case.generators[case.generators["fuel"].str.startswith("natural gas")]


def full_cost(case, units):
    """$/h at full output, before any profile."""
    segments = case.cost_segments[case.cost_segments["generator"].isin(units.index)]
    mw = segments["up_to_mw"] - segments.groupby("generator")["up_to_mw"].shift(fill_value=0)
    plain = units.drop(segments["generator"].unique()).eval("marginal_cost * p_max_mw")
    return units["no_load_cost"].sum() + plain.sum() + mw @ segments["marginal_cost"]


def test_cats_is_as_released_and_is_what_no_assumption_leaves(bare):
    cats = load_case("cats", sources())
    without_rates = replace(cats, generators=cats.generators.drop(columns="co2_t_per_mwh"))
    assert without_rates.fingerprint() == RELEASED_CATS
    for name in ("profiles", "loads"):
        pd.testing.assert_frame_equal(getattr(bare, name), getattr(cats, name))
    assert bare.lines["limit_mw"].equals(cats.lines["limit_mw"])
    assert bare.storage.empty and bare.reserves.empty and bare.links.empty
    sizes = ["p_min_mw", "p_max_mw"]
    pd.testing.assert_frame_equal(*(x.generators.groupby("bus")[sizes].sum() for x in (bare, cats)))
    assert full_cost(bare, bare.generators) == approx(full_cost(cats, cats.generators))
    tonnes = [x.generators.eval("co2_t_per_mwh * p_max_mw").sum() for x in (bare, cats)]
    assert tonnes[0] == approx(tonnes[1])
    assert bare.about["left_out"] == list(ASSUMPTIONS_2022)


def test_a_plants_cost_is_its_fuel_carbon_and_upkeep(case):
    plants = pd.read_csv(sources() / "cats" / "CATS_gens.csv")
    (bus,) = plants.query("PlantCode == 56532")["bus"].unique()  # Colusa, at 7.33 MMBtu/MWh
    unit = gas(case).query(f"bus == '{bus}'")
    scale = case.profiles[unit["cost_profile"].item()]
    for date, gas_price in (("2022-03-10", 5.57), ("2022-12-10", 28.68)):
        per_mwh = full_cost(case, unit) * scale[date].mean() / unit["p_max_mw"].item()
        assert per_mwh == approx(7.33 * (gas_price / 1.036 + 1.531 + 2.17 / 7.548), abs=0.01)
    assert unit.eval("startup_cost / p_max_mw").item() == approx(81 * 1.301, abs=0.01)
    available = case.profiles[unit["profile"].item()]["2022-04-10"]
    assert available.to_numpy() == approx(0.95 * (1 - 0.233))


def test_a_plant_emits_by_its_own_heat_rate_and_merging_keeps_the_tonnes(case):
    plants = pd.read_csv(sources() / "cats" / "CATS_gens.csv")
    (bus,) = plants.query("PlantCode == 56532")["bus"].unique()
    assert gas(case).query(f"bus == '{bus}'")["co2_t_per_mwh"].item() == approx(7.33 * 0.05306)
    assert set(case.generators.query("fuel == 'import'")["co2_t_per_mwh"]) == {0.428}
    turbines = plants.query("FuelType == 'Natural Gas Fired Combustion Turbine'")
    mmbtu = turbines["PlantCode"].map(HEAT_RATES).fillna(10.999) @ turbines["Pmax"]
    merged = only("heat_rates").generators.query("fuel == 'natural gas fired combustion turbine'")
    assert merged["co2_t_per_mwh"] @ merged["p_max_mw"] == approx(mmbtu * 0.05306)


@pytest.mark.parametrize(
    ("time", "period"),
    [
        ("2022-03-10 12:00", "2022-03-10T20"),  # CAISO stamped the start
        ("2022-06-14 12:00", "2022-06-14T21"),
        ("2022-06-15 12:00", "2022-06-15T20"),
        ("2022-09-06 17:00", "2022-09-07T02"),  # and then the end
    ],
)
def test_gas_and_batteries_are_left_what_they_really_supplied(case, time, period):
    output, loads = recorded("hourly", period), case.loads
    demand_mw = at(case, loads[loads["profile"] == "load"], time)
    assert demand_mw == approx(recorded("demand", period)["demand_mw"])
    left_mw = at(case, loads, time) - at(case, case.resources, time)
    assert left_mw == approx(output["gas"] + output["other"])
    units = gas(case).rename(columns={"p_max_mw": "mw"})
    assert at(case, units, time) >= output["gas"]


def test_the_sun_is_highest_at_noon_all_year(case):
    """Over California's solar plants, noon is near 11:55, give or take 15 minutes."""
    solar = case.profiles["solar"]
    months, middles = solar.index.month, solar.index.hour + 0.5
    noon = (solar * middles).groupby(months).sum() / solar.groupby(months).sum()
    assert noon.between(11.4, 12.45).all()


def test_batteries_and_prices(case):
    plants = case.storage.join(case.buses, on="bus")
    assert 2472 < plants["power_mw"].sum() < 4876  # at the year's start and at its end
    # Moss Landing has 400 MW all year, and Elkhorn's 182.5 MW beside it from the middle of April.
    there = plants[np.hypot(plants["lat"] - 36.805, plants["lon"] + 121.78) < 0.02]
    assert there[["power_mw", "energy_mwh"]].sum().tolist() == approx(
        np.array([1, 4]) * (400 + 182.5 * 8.5 / 12)
    )
    prices = pd.read_csv(next((sources() / "np15_2022").glob("*.csv")), index_col=0).iloc[:, 0]
    assert case.observed_prices.at["2022-09-06 18:00", "NP15"] == prices["2022-09-07 02:00:00"]
    assert case.notices == []
    candidates = case.buses[case.buses["candidate"]]
    assert set(candidates["area"]) == {"NP15", "South"} and candidates["voltage_kv"].min() == 230


@pytest.mark.slow
def test_each_assumption_stands_alone(bare):
    fingerprints = {only(name).fingerprint() for name in ASSUMPTIONS_2022}
    assert len(fingerprints - {bare.fingerprint()}) == len(ASSUMPTIONS_2022)


@pytest.mark.slow
def test_the_steps_add_one_assumption_at_a_time_on_the_same_days():
    (none, first), (name, second) = islice(steps(sources(), 3), 2)
    assert (none, first.about["left_out"]) == ("none", [name, *second.about["left_out"]])
    assert len(first.checked().days) == 3 and first.days.equals(second.days)


def test_a_switch_is_true_or_false():
    assert "case.carbon must be true or false" in refusal("cats_2022", carbon="off")


def test_the_table_of_what_each_step_closes():
    def priced(day, evening):
        tables = Tables(format=2).unit("A", day, p_max_mw=10).unit("A", evening)
        case = tables.load("A", hours((5, 20), (20, 4))).case()
        case.observed_prices = pd.DataFrame({"A": hours((34, 20), (160, 4))}, case.profiles.index)
        return case

    *_, table = growing_table([("none", priced(17, 40)), ("more", priced(17, 100))], cache=False)
    # Four hours at 85% buy 80/17 MWh: the spreads earn 80, 320 and, as recorded, 480 a day.
    assert table["per_kw_year_closed"].tolist() == approx([0, (320 - 80) / (480 - 80)])
    assert table["mean_closed"].tolist() == approx([0, (740 - 500) / (1320 - 500)])
