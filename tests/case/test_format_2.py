"""What format 2 adds, and that a case of format 1 is untouched by it."""

import numpy as np
import pandas as pd
import pytest

from esmarket.case import (
    load_case,
    read_case,
    representative_days,
    summarise,
    write_case,
    write_template,
)
from esmarket.case.case import in_newest_format
from esmarket.errors import SettingError
from esmarket.settings import Scenario
from tests.case.helpers import (
    FORMAT_1,
    FORMAT_2,
    ROOT,
    assert_same,
    edited,
    noticed,
    refusal,
    saved,
    texts,
)
from tests.case.mangling import survives

UNSTATED = texts(FORMAT_2) | {"case.yaml": None}


def test_the_frozen_folder_of_format_2_opens():
    case = read_case(FORMAT_2)
    assert (case.format, case.notices) == (2, [])

    def row(table, name, first):
        return case.table(table).loc[name, first:].tolist()

    assert row("lines", "L1", "emergency_mw") == [96.5, True]
    assert row("lines", "L2", "emergency_mw") == [40, False]
    assert row("generators", "gas", "profile") == ["demand", "demand", 45, 35, False, "Nord", 0]
    assert row("generators", "coal", "must_run") == [True, "", 0]
    assert row("resources", "pv", "owner") == ["Süd"]
    assert row("links", "cable", "limit_mw") == [25, 2, 0.94, 1.5]
    assert row("links", "tie", "limit_mw") == [10, -10, 1, 0]
    assert row("storage", "battery", "bus") == ["3", 10, 40, 10, 0.85, 0, 2.5, "Süd"]
    assert row("storage", "pumped", "bus") == ["007", 20, 1600, 12, 0.75, 0.002, 0, ""]
    assert row("reserves", "lower", "direction") == ["down", 4.5, "", "1", 5, 0.5, 150, False]
    offers = [["spin", "gas", np.inf, 1.25], ["spin", "coal", 8, 0]]
    assert case.table("reserve_offers").to_numpy().tolist() == offers


def test_writing_gives_that_same_folder(tmp_path):
    assert texts(write_case(read_case(FORMAT_2), tmp_path)) == texts(FORMAT_2)
    assert read_case(write_template(tmp_path / "new")).format == 3


def test_an_empty_cell_still_follows_its_column_after_an_edit():
    case = read_case(FORMAT_2)
    case.lines["limit_mw"] *= 0.5
    case.links["limit_mw"] *= 2
    case.storage["power_mw"] *= 3
    case = case.scaled(Scenario(thermal_cost_factor=2))
    assert case.table("lines")["emergency_mw"].tolist() == [96.5, 20]
    assert case.table("links")["min_mw"].tolist() == [2, -20]
    assert case.table("storage")["charge_mw"].tolist() == [30, 12]


def test_format_1_keeps_such_columns_as_the_users_own(tmp_path):
    case = read_case(saved(tmp_path, UNSTATED))
    assert (case.format, len(case.storage), len(case.reserves)) == (1, 0, 0)
    assert case.links["efficiency"].tolist() == [0.94, 1]
    assert case.table("links").loc["cable", "min_mw":].tolist() == [-25, 1, 0]
    units = case.table("generators")
    assert units["profile"].tolist() == ["", ""] and not units["must_run"].any()
    for name in ("'efficiency'", "'must_run'", "'owner'", "storage.csv", "reserve_offers.csv"):
        assert noticed(case, name, "case.format=2")
    stated = load_case(tmp_path, format=2)
    assert_same(stated, read_case(FORMAT_2))
    assert stated.fingerprint() != case.fingerprint()
    assert "case.yaml says format 2" in refusal(FORMAT_2, format=1)


def test_format_1_keeps_its_fingerprint():
    released = "4ee3f19bca7584ca3a063d8ef17480d98cb4b7c0f58bb1e97c611b664ad3c425"
    case = read_case(FORMAT_1)
    assert case.fingerprint() == in_newest_format(case).fingerprint() == released


def test_the_fingerprint_tells_a_used_column_from_ones_own():
    case = read_case(FORMAT_1)
    case.generators["must_run"] = True
    unused = case.fingerprint()
    case.format = 2
    assert case.fingerprint() != unused


def test_converting_renames_a_column_that_would_gain_a_meaning(tmp_path):
    files = UNSTATED | {
        "generators.csv": UNSTATED["generators.csv"].replace("must_run", "Must run")
    }
    case = in_newest_format(read_case(saved(tmp_path / "old", files)))
    assert noticed(case, "'Must run' is renamed 'own_Must run'")
    copy = read_case(write_case(case, tmp_path / "new"))
    assert copy.format == 3 and copy.links["own_efficiency"].tolist() == [0.94, 1]
    assert (copy.links["efficiency"] == 1).all() and not copy.generators["must_run"].any()


def test_a_new_table_from_python_makes_a_case_format_2():
    case = read_case(FORMAT_1)
    case.generators["must_run"] = ["yes", ""]
    case = case.checked()
    case.storage = pd.DataFrame({"bus": 3, "power_mw": 0, "energy_mwh": 8, "charge_mw": 2}, ["s"])
    case = case.checked()
    assert case.table("generators")["must_run"].tolist() == [True, False]
    assert noticed(case, "'must_run' is now used") and not noticed(case, "case.format=2")
    case.storage = pd.DataFrame()
    assert case.checked().format == 2


@pytest.mark.parametrize(
    ("table", "column", "cells", "expected", "is_noticed"),
    [
        ("generators", "must_run", ["", ""], [False, False], False),
        ("generators", "must_run", ["no", ""], [False, False], True),
        ("lines", "contingency", ["no", ""], [False, True], False),
        ("lines", "contingency", ["x", ""], [True, True], True),
        ("reserves", "storage", ["", "false"], [True, False], False),
    ],
)
def test_an_empty_flag_takes_its_default(table, column, cells, expected, is_noticed):
    case = read_case(FORMAT_2)
    getattr(case, table)[column] = cells
    case = case.checked()
    assert case.table(table)[column].tolist() == expected
    assert noticed(case, "empty cells") == is_noticed


def test_words_are_read_as_people_type_them(tmp_path):
    folder = edited(
        tmp_path, "reserves.csv", ("up,15,demand,", "UP,15,Demand,all"), source=FORMAT_2
    )
    assert_same(read_case(folder), read_case(FORMAT_2))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("storage", "battery,3", "battery,4", "row 2 (battery): bus '4' is not in buses.csv"),
        ("storage", "0.85", "85", "row 2 (battery): round_trip_efficiency is 85; it must be at m"),
        ("storage", "0.75", "0", "row 3 (pumped): round_trip_efficiency is 0; it must be above 0"),
        ("storage", ",12,", ",-12,", "row 3 (pumped): charge_mw is -12"),
        ("storage", "pumped", "battery", "row 3 (battery): this storage id is used more than once"),
        ("reserves", "down", "dwn", "row 3 (lower): direction 'dwn' is not one of up, down"),
        ("reserves", ",1,5,", ",9,5,", "row 3 (lower): area '9' is not in buses.csv"),
        ("reserves", ",1,5,", ",1,0,", "row 3 (lower): minutes is 0"),
        ("reserves", "demand", "demnd", "row 2 (spin): profile 'demnd' is not in profiles.csv"),
        ("reserve_offers", "spin,coal", "spin,gas", "row 3: this generator is listed twice"),
        ("reserve_offers", "spin,coal", "spin,pv", "row 3: generator 'pv' is not in generators"),
        ("reserve_offers", "spin,coal", "spn,coal", "row 3: reserve 'spn' is not in reserves.csv"),
        ("reserve_offers", "1.25", "-1", "row 2: cost is -1"),
        ("links", "25,2,", "25,,", "row 2 (cable): a link with losses or a cost runs one way"),
        ("links", ",,1,0", ",-1,1,3", "row 3 (tie): a link with losses or a cost runs one way"),
        ("links", "25,2,", "25,26,", "row 2 (cable): min_mw 26 is above limit_mw 25"),
        ("generators", ",45,", ",15,", "row 2 (gas): p_min_mw 20 is above startup_ramp_mw 15"),
        ("generators", "demand,45", "gas,45", "row 2 (gas): cost_profile 'gas' is not in profiles"),
        ("generators", "True", "often", "row 3 (coal): must_run 'often' is not true or false"),
        ("lines", "96.5", "-1", "row 2 (L1): emergency_mw is -1"),
    ],
)
def test_a_fault_is_named_by_file_row_and_cause(tmp_path, file, old, new, message):
    folder = edited(tmp_path, f"{file}.csv", (old, new), source=FORMAT_2)
    assert f"{file}.csv, {message}" in refusal(folder)


def test_only_a_cost_may_follow_a_negative_profile():
    case = read_case(FORMAT_2)
    case.profiles.iloc[1, 0] = -1
    message = refusal(case)
    assert "(gas): its profile 'demand' is -1" in message and "(spin): its profile" in message
    assert "cost_profile" not in message
    case.cost_segments = read_case(FORMAT_1).cost_segments
    assert "(gas): its cost_profile 'demand' is -1" in refusal(case)


def test_a_unit_that_must_run_cannot_be_kept_off():
    case = read_case(FORMAT_2)
    case.generators.loc["coal", ["initial_status_h", "min_down_h"]] = -1, 3
    assert "(coal): it must run, but initial_status_h" in refusal(case)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("lines", "96.5", "70", ("emergency_mw is below limit_mw", "L1")),
        ("links", "0.94", "94", ("percent", "cable")),
        ("profiles", "01:00,0.52", "01:00,1.52", ("counts as 1", "gas")),
        ("storage", "round_trip_efficiency", "efficiency", ("mean 'round_trip_efficiency'",)),
        ("storage", "10,40", "10,0.04", ("GWh", "battery")),
        ("reserves", "demand,,", "demand,2,", ("outside the product's area", "spin")),
    ],
)
def test_a_likely_slip_gets_a_notice(tmp_path, file, old, new, words):
    assert noticed(read_case(edited(tmp_path, f"{file}.csv", (old, new), source=FORMAT_2)), *words)


def test_an_unknown_table_gets_a_notice(tmp_path):
    files = texts(FORMAT_2) | {"batteries.csv": "a,b\n1,2\n", "README.txt": "Hello"}
    assert read_case(saved(tmp_path, files)).notices == [
        "Not read, as a case has no such table: batteries.csv."
    ]


def test_costs_in_segments_are_not_taken_for_the_wrong_unit():
    assert load_case(ROOT / "tests" / "cases" / "cournot").notices == []


def test_the_new_tables_read_from_a_workbook_and_with_decimal_commas(tmp_path):
    tables = {name: text for name, text in texts(FORMAT_2).items() if name.endswith(".csv")}
    german = {name: text.replace(",", ";").replace(".", ",") for name, text in tables.items()}
    german["buses.csv"] = tables["buses.csv"]
    assert_same(load_case(saved(tmp_path / "de", german), format=2), read_case(FORMAT_2))
    with pd.ExcelWriter(tmp_path / "grid.xlsx") as book:
        for name in tables:
            table = pd.read_csv(FORMAT_2 / name, dtype=str, keep_default_na=False)
            table.to_excel(book, sheet_name=name[:-4].replace("_", " ").title(), index=False)
    assert_same(load_case(tmp_path / "grid.xlsx", format=2), read_case(FORMAT_2))
    assert noticed(load_case(tmp_path / "grid.xlsx"), "Reserve Offers", "case.format=2")


def test_a_mangled_folder_gives_a_case_or_our_error(tmp_path):
    assert {survives(tmp_path, texts(FORMAT_2), seed) for seed in range(15)} == {True, False}


def test_the_summary_lists_plants_and_reserves():
    summary = summarise(read_case(FORMAT_2))
    assert "Existing storage plants: 2, with 30 MW and 1,640 MWh" in summary
    assert "Reserve spin: up, at most 14 MW, from 2 of the units and storage\n" in summary
    # 100 MW × 0.96 of gas and 60 MW of coal, at night.
    assert "when 156 MW is available, besides storage" in summary


def test_all_days_are_equally_weighted(clean):
    with pytest.raises(SettingError, match="lists its own days"):
        representative_days(clean, "all")
    case = clean.checked()
    case.days = pd.DataFrame()
    case.profiles = pd.DataFrame(
        1.0, pd.date_range("2030", periods=192, freq="h"), case.profiles.columns
    )
    assert [day.weight for day in representative_days(case, "all")] == [1 / 8] * 8
