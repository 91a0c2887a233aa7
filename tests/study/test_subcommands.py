"""The subcommands, as a user types them."""

from pathlib import Path

import pytest

from esmarket.case import load_case
from esmarket.results.result_folder import load_results

QUIET = ["tracking=false", "report=false", "output_dir=out"]


def test_a_template_can_be_checked_solved_and_never_overwritten(esmarket):
    assert 'case.path="my grid, [1]"' in esmarket("template", "my grid, [1]").out
    assert "valid case" in esmarket("check", "my grid, [1]").out
    esmarket("case.path=my grid, [1]", *QUIET)
    assert load_results("out").results["net_benefit"][0] > 0
    Path("my grid, [1]/buses.csv").write_text("mine")
    esmarket("template", "my grid, [1]", code=1)
    assert Path("my grid, [1]/buses.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "form",
    [
        "{} copy",
        "{} copy decimal=point",
        "folder copy case.path={}",
        "case=folder {} copy",
        "case=folder case.path={} copy case.decimal=point",
        "case.path={} output_dir=copy",
    ],
)
def test_a_source_can_be_named_in_several_ways(esmarket, convex, form):
    source = convex[1].removeprefix("case.path=")
    esmarket("convert", *(word.format(source) for word in form.split()))
    assert load_case("copy").fingerprint() == load_case(source).fingerprint()


def test_check_lists_all_problems_at_once(esmarket):
    esmarket("template", "grid")
    Path("grid/loads.csv").write_text("load,bus,mw\nD1,nowhere,5\n")
    Path("grid/links.csv").write_text("link,from_bus,to_bus,limit_mw\nK1,here,there,5\n")
    error = esmarket("check", "grid", code=1).err
    assert all(word in error for word in ("loads.csv", "nowhere", "links.csv", "there"))


def test_a_folder_is_not_mistaken_for_the_case_of_its_name(esmarket):
    esmarket("template", "caiso")
    assert "Buses: 3;" in esmarket("check", "caiso").out


def test_check_counts_projects_and_loads_that_bid(esmarket):
    cases = Path(__file__).parents[1] / "cases"
    said = esmarket("check", cases / "alternatives").out
    assert "Projects: 6 (1 renewable, 1 generator, 3 line, 1 link)\nLoads that bid: 2\n" in said
    said = esmarket("check", cases / "six_bus_convex").out
    assert "Projects" not in said and "that bid" not in said


def test_list_shows_every_kind_of_choice(esmarket):
    listed = esmarket("list").out
    assert {"caiso", "matpower", "wecc_siting", "merchant", "hic", "gurobi"} <= set(listed.split())
    assert "Table 3" in listed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("template", "Usage: esmarket template FOLDER"),
        ("check", "Usage"),
        ("convert caiso", "Usage"),
        ("check caisso", "Did you mean caiso?"),
        ("check no/such.m", "no/such.m"),
        ("check folder decimel=comma", "Did you mean case.decimal?"),
        ("report .", "not a result folder"),
        ("report . --figures doc", "svg"),
        ("export a b", "Usage"),
    ],
)
def test_a_mistake_gets_a_short_message(esmarket, words, message):
    assert message in esmarket(*words.split(), code=1).err


def test_export_adds_the_chosen_points_plan(esmarket, convex):
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network()
    network.add("Bus", [f"B{number}" for number in range(1, 7)])
    network.export_to_netcdf("grid.nc")
    esmarket(*convex, "storage.efficiency=[0.9,0.95]", *QUIET)
    assert "--point" in esmarket("export", "out", "grid.nc", "planned.nc", code=1).err
    esmarket("export", "out", "grid.nc", "planned.nc", "--point", "1")
    units = pypsa.Network("planned.nc").storage_units
    sites = load_results("out").sites.query("point == 1")
    assert sorted(units["bus"]) == sorted(sites["bus"]) != []
    assert set(units["efficiency_store"]) == {0.95}
    assert (units["p_nom"] * units["max_hours"]).sum() == pytest.approx(sites["energy_mwh"].sum())


def test_export_gives_each_plant_its_own_technology(esmarket, convex, write):
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network()
    network.add("Bus", "B4")
    network.export_to_netcdf("grid.nc")
    write("plan.csv", "bus,power_mw,energy_mwh,technology\nB4,10,40,li_ion\nB4,5,30,lic\n")
    given = ["perspective=given", "perspective.plan=plan.csv", "technologies=[li_ion,lic]"]
    assert "B4 li_ion (10.0, 40.0), B4 lic" in esmarket(*convex, *given, *QUIET).out
    esmarket("export", "out", "grid.nc", "planned.nc")
    units = pypsa.Network("planned.nc").storage_units.sort_values("efficiency_store")
    assert units["efficiency_store"].tolist() == pytest.approx([0.9, 0.85**0.5])
    assert (units["p_nom"] * units["p_max_pu"]).tolist() == pytest.approx([0.9 * 5, 10])


def test_export_names_the_projects_that_it_leaves_out(esmarket, convex, write):
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network()
    network.add("Bus", [f"B{number}" for number in range(1, 7)])
    network.export_to_netcdf("grid.nc")
    write("sun.csv", "project,kind,bus,max_mw,cost_per_kw,lifetime_years\nsun,renewable,B5,5,1,20")
    esmarket(*convex, "projects=[false,sun.csv]", "storage.max_sites=0", *QUIET)
    assert "Notice" not in esmarket("export", "out", "grid.nc", "a.nc", "--point", "0").out
    said = esmarket("export", "out", "grid.nc", "b.nc", "--point", "1").out
    assert "The plan's projects are left out: sun (5.0 MW)." in said


def test_a_folder_of_format_1_is_exported_at_its_efficiency(esmarket):
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network()
    network.add("Bus", [f"B{number}" for number in range(1, 7)])
    network.export_to_netcdf("grid.nc")
    esmarket("export", Path(__file__).parent / "format_1", "grid.nc", "new.nc", "--point", "0")
    assert pypsa.Network("new.nc").storage_units["efficiency_store"].tolist() == [0.9, 0.9]
