import numpy as np
import pandas as pd
import pytest

from esmarket.case import export_to_pypsa, load_case
from esmarket.errors import CaseError
from esmarket.model.spillage import SameAsRenewable
from esmarket.settings import Storage
from tests.case.helpers import assert_same, noticed, refusal, saved
from tests.case.mangling import survives

HOURS = pd.date_range("2030-05-01", periods=48, freq="h")
FILES = {
    "network.csv": "name\nsmall\n",
    "snapshots.csv": ",snapshot,objective\n"
    + "".join(f"{i},{t},{100 if i < 24 else 265}\n" for i, t in enumerate(HOURS)),
    "buses.csv": "name,v_nom,carrier,x,y\n"
    "007,200,AC,8,47\nNA,200,AC,9,48\nlow,20,AC,9,48\ntank,1,H2,9,48\n",
    "lines.csv": "name,bus0,bus1,x,s_nom,s_max_pu\nl,007,NA,40,100,0.7\nplanned,007,NA,40,0,1\n",
    "transformers.csv": "name,bus0,bus1,x,s_nom,tap_ratio,phase_shift\nl,NA,low,0.1,50,1.05,2\n",
    "links.csv": "name,bus0,bus1,p_nom,efficiency\n"
    "out,007,low,30,1\nback,low,007,30,1\nsplitter,NA,tank,5,0.7\n",
    "loads.csv": "name,bus,p_set\ntown,NA,0\nmill,low,10\ncars,tank,3\n",
    "loads-p_set.csv": ",town\n" + "".join(f"{i},{40 + i}\n" for i in range(48)),
    "generators.csv": "name,bus,p_nom,marginal_cost,committable,p_min_pu,start_up_cost,"
    "shut_down_cost,stand_by_cost,min_up_time,ramp_limit_up,active\n"
    "gas,007,100,30,True,0.2,400,50,70,3,0.5,True\n"
    "sun,low,40,0,False,0,0,0,0,0,,True\n"
    "old,NA,9,1,False,0,0,0,0,0,,False\n",
    "generators-p_max_pu.csv": ",sun\n" + "".join(f"{i},{i % 24 / 24}\n" for i in range(48)),
    "storage_units.csv": "name,bus,p_nom\ndam,NA,5\n",
}


def test_a_csv_folder_keeps_its_physics_and_lists_the_rest(tmp_path):
    case = load_case(saved(tmp_path, FILES))
    assert case.buses["lat"].to_dict() == {"007": 47, "NA": 48, "low": 48}
    # At 200 kV and 100 MVA, 1 p.u. is 400 ohms.
    assert case.lines.loc["l"].tolist() == ["007", "NA", 0.1, 70, 1, 0]
    assert case.lines.loc["transformer l"].tolist() == ["NA", "low", 0.2, 50, 1.05, 2]
    assert case.links.to_numpy().tolist() == [["007", "low", 30]]
    assert case.generators.iloc[:, :9].to_numpy().tolist() == [
        ["007", 20, 100, 30, 70, 450, 3, 1, 50]
    ]
    assert case.resources.loc["sun"].tolist()[:3] == ["low", "renewable", 40]
    town = case.loads.loc["town"]
    assert (town["mw"] * case.profiles[town["profile"]]).tolist() == pytest.approx(range(40, 88))
    assert list(case.loads.index) == ["town", "mill"] and case.days["weight"].tolist() == [100, 265]
    for name in ("tank", "planned", "old", "dam", "splitter"):
        assert noticed(case, name)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("loads-p_set.csv", "town", "twon", "'twon' is not one of the loads"),
        ("loads-p_set.csv", "47,87\n", "", "47 rows for 48 snapshots"),
        ("loads-p_set.csv", "0,40\n1,41", "1,41\n0,40", "in their order"),
        ("snapshots.csv", "snapshot,objective", "timestep,period", "investment periods"),
        (
            "generators.csv",
            "100,30",
            "big,30",
            "generators.csv, row 2: p_nom 'big' is not a number",
        ),
    ],
)
def test_a_fault_is_named(tmp_path, name, old, new, message):
    assert message in refusal(saved(tmp_path, FILES | {name: FILES[name].replace(old, new)}))


def test_a_mangled_network_gives_a_case_or_our_error(tmp_path):
    assert {survives(tmp_path, FILES, seed) for seed in range(10)} == {True, False}


@pytest.fixture
def network():
    pypsa = pytest.importorskip("pypsa")
    shape = np.sin(np.arange(24) / 4) ** 2
    grid = pypsa.Network(snapshots=HOURS[:24])
    grid.add("Bus", ["west", "east", "c"], v_nom=[220, 220, 110])
    grid.add("Line", "a", bus0="west", bus1="east", x=20, s_nom=60)
    grid.add(
        "Line",
        "b",
        bus0="west",
        bus1="east",
        type="Al/St 240/40 2-bundle 220.0",
        length=90,
        s_nom=50,
    )
    grid.add(
        "Transformer", "t", bus0="west", bus1="c", x=0.1, s_nom=200, tap_ratio=0.95, phase_shift=1.5
    )
    grid.add(
        "Transformer",
        "u",
        bus0="east",
        bus1="c",
        type="100 MVA 220/110 kV",
        tap_position=2,
        s_nom=100,
    )
    grid.add("Link", "dc", bus0="west", bus1="east", p_nom=10, p_min_pu=-1)
    grid.add("Load", "d", bus="east", p_set=80 + 150 * shape)
    grid.add("Generator", "cheap", bus="west", p_nom=300, marginal_cost=10)
    grid.add("Generator", "must run", bus="east", p_nom=200, p_min_pu=0.1, marginal_cost=90)
    grid.add("Generator", "wind", bus="c", p_nom=30, p_max_pu=shape[::-1])
    grid.add("Generator", "waste", bus="east", p_nom=20, p_max_pu=shape, marginal_cost=40)
    return grid


def least_cost(network):
    assert network.optimize(log_to_console=False, include_objective_constant=False)[1] == "optimal"
    return network.objective


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_plan_goes_back_and_saves_pypsa_what_it_saves_here(tmp_path, network):
    from esmarket.study.run import run

    network.export_to_netcdf(tmp_path / "grid.nc")
    network.export_to_csv_folder(tmp_path / "grid")
    case = load_case(tmp_path / "grid.nc")
    assert_same(load_case(tmp_path / "grid"), case)
    storage = Storage(max_sites=1, max_energy_mwh=60, duration_h=3, cost_per_kw=100)
    results = run(case, storage=storage, spillage=SameAsRenewable(vors=0))
    (row,) = results.results.itertuples()
    assert row.savings > 100 and row.base_operating_cost == pytest.approx(
        least_cost(network), rel=1e-6
    )
    for source, target in (
        (network, None),
        (tmp_path / "grid.nc", tmp_path / "new.nc"),
        (tmp_path / "grid", tmp_path / "new"),
    ):
        planned = export_to_pypsa(source, results.sites, storage, target)
        assert least_cost(planned) == pytest.approx(row.operating_cost, rel=1e-6)
        assert target is None or noticed(load_case(target), "storage_units", "esmarket east")
    assert network.storage_units.empty


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_export_converts_power_at_the_cells_and_overwrites_nothing(tmp_path, network):
    sites = pd.DataFrame({"bus": ["west"], "power_mw": 10.0, "energy_mwh": 40.0})
    storage = Storage(efficiency=0.8)
    unit = export_to_pypsa(network, sites, storage, tmp_path / "new.nc").storage_units.iloc[0]
    ratings = [unit.p_nom, unit.p_nom * unit.p_min_pu, unit.p_nom * unit.max_hours]
    assert ratings == pytest.approx([8, -12.5, 40])
    with pytest.raises(CaseError, match="not overwritten"):
        export_to_pypsa(network, sites, storage, tmp_path / "new.nc")
    with pytest.raises(CaseError, match="no bus 7"):
        export_to_pypsa(network, sites.assign(bus=7), storage)
