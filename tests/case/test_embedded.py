"""The embedded cases hold what their recipes say."""

import runpy
from importlib.metadata import PackageNotFoundError

import pytest

from esmarket.case import load_case, write_case
from tests.case.helpers import ROOT, texts
from tests.support.tables import Tables


def test_caiso():
    case = load_case("caiso")
    assert (len(case.buses), len(case.lines), len(case.profiles)) == (4128, 5105, 8784)
    assert case.buses["candidate"].sum() == 530
    assert case.buses["candidate"].equals(case.buses["area"] == "3")
    assert case.loads.groupby("profile")["mw"].sum().to_dict() == pytest.approx(
        {"load": 52_000, "rooftop": -11_900}
    )
    assert case.resources.groupby("fuel")["mw"].sum()[["solar", "wind"]].tolist() == pytest.approx(
        [20_000, 8_000]
    )
    imports = case.generators[case.generators["fuel"] == "import"]
    assert (len(imports), imports["p_max_mw"].sum()) == (37, pytest.approx(10_000))
    assert imports["marginal_cost"].iloc[[0, -1]].tolist() == [30, 60]
    assert (case.profiles.max() == 1).all() and case.notices == []


def test_wecc240():
    case = load_case("wecc240")
    assert (len(case.buses), len(case.lines), (case.loads["mw"] < 0).sum()) == (240, 448, 2)
    installed_mw = case.resources.groupby("fuel")["mw"].sum() / [0.55, 1, 1]
    assert (installed_mw / installed_mw.sum()).tolist() == pytest.approx([0.6, 0.1, 0.3])
    total_mw = installed_mw.sum() + case.generators["p_max_mw"].sum()
    assert installed_mw.sum() / total_mw == pytest.approx(0.496)
    assert (case.generators.loc[case.generators["p_min_mw"] < 0, "startup_cost"] == 0).all()


def test_rts_gmlc():
    case = load_case("rts_gmlc")
    assert (len(case.buses), len(case.lines), len(case.generators)) == (73, 120, 73)
    assert case.loads["mw"].sum() == 8550
    # The source's own MATPOWER file gives this unit 1,085.78 $/h at its minimum of 8 MW.
    unit = case.generators.loc["101_CT_1"]
    assert unit["no_load_cost"] + 8 * unit["marginal_cost"] == pytest.approx(1085.77625)
    assert "this entire notice appears" in case.about["sources"][0]["notice"]


def test_rts_gmlc_reserves():
    case = load_case("rts_gmlc_reserves")
    assert (case.format, case.notices, len(case.generators)) == (3, [], 73)
    battery = case.table("storage").loc["313_STORAGE_1"]
    assert battery.iloc[:5].tolist() == ["313", 50, 150, 50, 0.85]
    assert case.lines.loc["A1", ["limit_mw", "emergency_mw"]].tolist() == [175, 200]
    # The source's first hour of 2 January, and its second of 1 January.
    assert case.profiles.loc["2020-01-02 00:00", ["Flex_Down", "Reg_Up"]].tolist() == [93, 64]
    assert case.profiles.loc["2020-01-01 01:00", "Spin_Up_R1"] == 29.572
    offers = case.reserve_offers.groupby("reserve")["generator"].agg(list)
    assert len(offers["Reg_Up"]) == 72 and "121_NUCLEAR_1" not in offers["Reg_Up"]
    assert {unit[0] for unit in offers["Spin_Up_R2"]} == {"2"}
    assert "this entire notice appears" in case.about["sources"][0]["notice"]


@pytest.mark.parametrize("name", ["rts_gmlc", "rts_gmlc_reserves"])
def test_rts_units_emit_their_sources_pounds_at_full_output(name):
    rates = load_case(name).generators["co2_t_per_mwh"]
    # MMBtu an hour at the minimum, and then for each of three increments.
    oil = 8 * 13.114 + 4 * (9.456 + 9.476 + 10.352)
    coal = 140 * 12.106 + 70 * (9.453 + 10.240 + 11.087)
    assert rates[["101_CT_1", "123_STEAM_3"]].tolist() == pytest.approx(
        [oil / 20 * 160 / 2204.623, coal / 350 * 210 / 2204.623], abs=1e-5
    )
    assert rates.index[rates == 0].tolist() == ["121_NUCLEAR_1"]


def test_caiso_units_emit_for_the_fuel_that_they_pay_for():
    units = load_case("caiso").generators.groupby("fuel")
    for fuel, t_per_mmbtu in (("gas", 0.05306), ("coal", 0.09552)):
        fleet = units.get_group(fuel)
        heat_rate = (fleet.eval("marginal_cost + no_load_cost / p_max_mw") - 3) / 6.5
        assert fleet["co2_t_per_mwh"].tolist() == pytest.approx(
            (heat_rate * t_per_mmbtu).tolist(), abs=1e-5
        )
    assert set(units.get_group("import")["co2_t_per_mwh"]) == {0.428}


def test_wecc240_units_emit_by_the_files_labels_unless_they_can_consume():
    units = load_case("wecc240").generators
    # The file labels these COW, NG, NUC and PEL.
    assert units.loc[["G1", "G3", "G4", "G15"], "co2_t_per_mwh"].tolist() == pytest.approx(
        [10.5 * 0.09552, 7.548 * 0.05306, 0, 10.999 * 0.07396], abs=1e-5
    )
    assert set(units.loc[units["p_min_mw"] < 0, "co2_t_per_mwh"]) == {0}


@pytest.mark.parametrize("name", ["town", "template"])
def test_the_made_up_cases_have_rates_that_rise_with_cost(name):
    case = load_case(name)
    rates = case.generators.sort_values("marginal_cost")["co2_t_per_mwh"]
    assert rates.is_monotonic_increasing and rates.between(0.35, 0.8).all()
    assert (case.format, case.notices) == (3, [])


@pytest.mark.slow
def test_the_script_rebuilds_the_committed_files(tmp_path):
    pytest.importorskip("networkx")
    try:
        runpy.run_path(str(ROOT / "data" / "rebuild.py"))["rebuild"](tmp_path)
    except PackageNotFoundError:
        pytest.skip("the data group is not installed")
    for folder in tmp_path.iterdir():
        committed = texts(ROOT / "data" / folder.name)
        assert [name for name, text in texts(folder).items() if text != committed.get(name)] == []


@pytest.mark.parametrize(("name", "bundled_buses"), [("town", 1), ("template", 3)])
def test_a_folder_keeps_its_name_when_a_case_of_that_name_is_bundled(
    name, bundled_buses, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert len(load_case(name).buses) == bundled_buses
    write_case(Tables().line("A", "B").unit("A", 20).load("B", 10).case(), name)
    assert list(load_case(name).buses.index) == ["A", "B"]
