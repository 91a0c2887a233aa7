"""The downloadable cases against their sources, and the download against a local server."""

import csv
import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import numpy as np
import pytest

from esmarket.case import load_case
from esmarket.case.days import total_mw
from esmarket.errors import CaseError
from esmarket.io.library import cats, sources, wecc240_2011
from tests.case import helpers
from tests.case.helpers import assert_same, noticed, refusal, saved


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Stands in for the host. It serves what is put in `files`, and lists what was `asked`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            host.asked.append(unquote(self.path[1:]))
            self.send_response(200 if host.asked[-1] in host.files else 404)
            self.end_headers()
            self.wfile.write(host.files.get(host.asked[-1], b""))

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as host:
        host.files, host.asked = {}, []
        threading.Thread(target=host.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(sources, "HOST", f"http://127.0.0.1:{host.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("ESMARKET_DOWNLOADS", str(tmp_path))
        yield host
        host.shutdown()


def test_a_file_is_fetched_once_and_only_with_its_checksum(server, tmp_path):
    wanted = {"a": sources.Source("grid", "repo/a & b.csv", hashlib.sha256(b"right").hexdigest())}
    server.files["repo/a & b.csv"] = b"wrong"
    with pytest.raises(CaseError, match="SHA-256"):
        sources.locate("grid", wanted, None)
    assert list((tmp_path / "grid").iterdir()) == []
    server.files["repo/a & b.csv"] = b"right"
    for _ in range(2):
        assert sources.locate("grid", wanted, None)[0]["a"].read_bytes() == b"right"
    assert len(server.asked) == 2
    (tmp_path / "grid" / "a & b.csv").write_text("damaged")
    assert sources.locate("grid", wanted, None)[0]["a"].read_bytes() == b"right"


def test_without_the_download_the_message_says_which_files_go_where(server, tmp_path):
    for message in (refusal("cats"), refusal("cats", tmp_path)):
        assert f"Put these files in {tmp_path}" in message
        assert all(f"{x.folder}/{x.name}  from  {x.url}" in message for x in cats.SOURCES.values())


@pytest.fixture(scope="module")
def wecc():
    return load_case("wecc240_2011", helpers.sources())


def sheet(name):
    with (helpers.sources() / "wecc240_2011" / f"{name}-Table 1.csv").open(
        encoding="utf-8"
    ) as file:
        return list(csv.DictReader(file))


def wecc_files():
    return {
        x.name: (helpers.sources() / x.folder / x.name).read_bytes()
        for x in wecc240_2011.SOURCES.values()
    }


def test_the_download_gives_the_same_case(server, wecc):
    server.files.update({x.remote: wecc_files()[x.name] for x in wecc240_2011.SOURCES.values()})
    assert_same(load_case("wecc240_2011"), wecc)


def test_changed_sources_are_noticed(tmp_path):
    files, name = wecc_files(), "Branches-Table 1.csv"
    saved(tmp_path, files | {name: files[name].replace(b",888,", b",900,")})
    assert noticed(load_case("wecc240_2011", tmp_path), name, "differ")
    assert "cannot be converted" in refusal("wecc240_2011", saved(tmp_path, {name: "a,b\n1,2\n"}))


def test_wecc_counts_are_the_papers(wecc):
    assert (len(wecc.buses), len(wecc.lines), len(wecc.generators), len(wecc.profiles)) == (
        240,
        448,
        71,
        28 * 24,
    )
    counts = {"hydro": 27, "biomass": 3, "geothermal": 6, "renewable": 11, "solar": 7, "wind": 32}
    assert wecc.resources["fuel"].value_counts().to_dict() == counts
    assert wecc.buses.loc[["3933", "3205", "3924", "8033"], "paper_bus"].tolist() == [
        155,
        90,
        150,
        239,
    ]
    by_kind = wecc.resources.groupby("kind")["capacity_mw"].sum()
    green_mw = by_kind["hydro"] + 1.4 * by_kind["renewable"]
    assert round(green_mw / (green_mw + wecc.generators["capacity_mw"].sum()), 3) == 0.496


def test_wecc_hourly_totals_are_the_sheets(wecc):
    hours = sheet("Typical Week Profiles")

    def total(chosen):
        return [sum(float(mw) for name, mw in hour.items() if chosen(name)) for hour in hours]

    tie_losses_mw = 3133.6 - 2773.8 + 2050.8 - 1863.9
    areas_mw = total(lambda name: name[0].isdigit() or name == "CISO DWR")
    assert total_mw(wecc, wecc.loads) - tie_losses_mw == pytest.approx(areas_mw)
    hydro = wecc.resources["kind"] == "hydro"
    assert total_mw(wecc, wecc.resources[hydro]) == pytest.approx(
        total(lambda name: "H future" in name)
    )
    varying = wecc.resources[~hydro & (wecc.resources["profile"] != "")]
    assert total_mw(wecc, varying) == pytest.approx(
        total(lambda name: "{" in name and "case" not in name)
    )


def test_wecc_quirks(wecc):
    assert (wecc.lines["x_pu"] < 0).sum() == 12
    *tie, value_per_mwh = wecc.loads.loc["dc_tie_2619"]
    assert tie == ["2619", -2773.8, ""] and np.isnan(value_per_mwh)
    pumps = wecc.loads[wecc.loads["profile"] == "CISO DWR"].set_index("bus")["mw"]
    assert (pumps / pumps.sum()).to_dict() == pytest.approx(
        {"2438": 0.512, "3835": 0.26, "3933": 0.228}
    )
    assert wecc.resources.loc[["2438 SH", "3731 NH", "3931 NH"], "mw"].tolist() == [1340, 255, 3696]
    assert wecc.generators.loc[["1032 C", "1034 C"], "p_max_mw"].tolist() == [1551, 3454]
    humboldt = wecc.cost_segments.query("generator == '3631 NG'")
    assert humboldt["up_to_mw"].tolist() == [53, 106, 143]
    assert humboldt["marginal_cost"].tolist() == pytest.approx([5 * 11.3, 5 * 12.1, 5 * 14.96])


def test_wecc_emission_rates(wecc):
    rates = wecc.generators.groupby("fuel")["co2_t_per_mwh"]
    humboldt_gj = 53 * 11.3 + 53 * 12.1 + 37 * 14.96
    gas = rates.get_group("gas")
    assert gas["3631 NG"] == pytest.approx(humboldt_gj / 143 / 1.055056 * 0.05306)
    assert gas.between(0.3, 0.7).all()
    assert rates.get_group("coal").to_numpy() == pytest.approx(10.5 * 0.09552)
    assert set(rates.get_group("nuclear")) == {0}


def test_wecc_has_interfaces_or_branch_limits(wecc):
    assert len(wecc.interfaces) == 28 and np.isinf(wecc.lines["limit_mw"]).all()
    assert len(wecc.interface_lines) == len(sheet("Interfaces"))
    assert wecc.interfaces.loc["Northwest Import (COI)"].tolist() == [-3650, 4800]
    assert wecc.interfaces.filter(like="SCIT", axis="index")["max_mw"].item() == 10_000
    branches = load_case("wecc240_2011", helpers.sources(), limits="branches")
    given = [float(row["Max Flow (MW)"].replace("99999", "inf")) for row in sheet("Branches")]
    assert branches.lines["limit_mw"].tolist() == given and branches.interfaces.empty


@pytest.fixture(scope="module")
def california():
    return load_case("cats", helpers.sources())


def test_cats_grid_and_fleet(california):
    assert (len(california.buses), len(california.lines)) == (8870, 10_823)
    assert california.buses["candidate"].sum() == 258 and california.buses["lat"].notna().all()
    with (helpers.sources() / "cats" / "CATS_gens.csv").open() as file:
        units = [row for row in csv.DictReader(file) if float(row["Pmax"]) > 0]
    kept = [
        row for row in units if row["FuelType"] not in ("Batteries", "Hydroelectric Pumped Storage")
    ]
    sizes = [*california.generators["p_max_mw"], *california.resources["mw"]]
    assert len(units) == 3892 - 1743
    assert sorted(sizes) == pytest.approx(sorted(float(row["Pmax"]) for row in kept))
    share = (
        california.generators.eval("p_min_mw / p_max_mw")
        .groupby(california.generators["fuel"])
        .mean()
    )
    assert share[share > 0].tolist() == pytest.approx([0.41, 0.49, 0.14])
    assert california.notices == []


def test_cats_units_emit_by_their_kind(california):
    rates = california.generators.groupby("fuel")["co2_t_per_mwh"]
    expected = {
        "natural gas fired combined cycle": 7.548 * 0.05306,
        "natural gas fired combustion turbine": 10.999 * 0.05306,
        "natural gas steam turbine": 10.337 * 0.05306,
        "natural gas internal combustion engine": 8.853 * 0.05306,
        "other natural gas": 8.853 * 0.05306,
        "other gases": 10.999 * 0.05306,
        "conventional steam coal": 10.5 * 0.09552,
        "petroleum coke": 10.5 * 0.09552,
        "petroleum liquids": 10.999 * 0.07396,
        "import": 0.428,
        "all other": 0,
        "landfill gas": 0,
        "municipal solid waste": 0,
        "other waste biomass": 0,
        "wood/wood waste biomass": 0,
    }
    assert rates.min().to_dict() == rates.max().to_dict() == pytest.approx(expected)


def test_cats_hours_are_caisos_in_local_time_with_gaps_filled(california):
    def recorded(name, key):
        hours = json.loads(
            (helpers.sources() / "caiso_2022" / f"eia_{name}_CAISO_2022.json").read_text()
        )
        return np.array([hour[key] for hour in hours])[8 : 8 + 364 * 24]

    assert str(california.profiles.index[0]) == "2022-01-01 00:00:00"
    demand_mw, load_mw = recorded("demand", "demand_mw"), total_mw(california, california.loads)
    gaps = np.flatnonzero(demand_mw == 0)
    assert len(gaps) == 3
    demand_mw[gaps] = (demand_mw[gaps - 1] + demand_mw[gaps + 1]) / 2
    assert np.allclose(load_mw, demand_mw)
    for fuel in ("solar", "wind", "hydro", "nuclear"):
        source_mw = recorded("hourly", fuel)
        output_mw = total_mw(california, california.resources[california.resources["fuel"] == fuel])
        assert np.allclose(output_mw[source_mw > 0], source_mw[source_mw > 0])
    assert california.profiles["hydro"].min() > 0 == california.profiles["solar"].min()
    assert california.profiles["solar"].groupby(lambda time: time.hour).mean().idxmax() in (11, 12)
