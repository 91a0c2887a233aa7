"""The bundled experiments: the points that the paper asks for, and a reduced run of each."""

from itertools import product
from pathlib import Path

import pytest

from esmarket.case import CASES
from esmarket.cli.settings.conf_files import ConfFiles
from esmarket.results.result_folder import load_results

BETAS = (0, 0.001, 0.01, 0.1, 1)
LIC, HIC = (500, 20), (1500, 100)
# Costs, VoRS, sites, MWh a site, thermal cost factor, renewable factor
WECC = {
    "wecc_siting": product([LIC, HIC], [0, 40, 80], [1, 5, 10, 15], [25], [2], [1.4]),
    "wecc_energy_limit": product([LIC], [0], [10], [25, 50, 75, 100], [2], [1.4]),
    "wecc_thermal_cost": product([LIC], [0], [10], [100], [1, 2, 3, 4, 5], [1.4]),
    "wecc_renewables": product([LIC], [0], [10], [100], [2], [1, 1.2, 1.4, 1.6, 1.8]),
    "wecc_joint": [
        (LIC, 0, 10, 100, *factors) for factors in [(1, 1), (2, 1.2), (3, 1.4), (4, 1.6), (5, 1.8)]
    ],
}
# Words that shorten each experiment's lists, and the points left
REDUCED = {
    "wecc_siting": ("spillage.vors=40 storage.max_sites=[1,5]", 4),
    "wecc_energy_limit": ("storage.max_energy_mwh=[25,100]", 2),
    "wecc_thermal_cost": ("scenario.thermal_cost_factor=[1,5]", 2),
    "wecc_renewables": ("scenario.renewable_factor=[1,1.8]", 2),
    "wecc_joint": ("", 5),
    "caiso_base": ("", 1),
    "caiso_beta_sweep": ("perspective.beta=[0,1]", 2),
    "caiso_site_count": ("perspective.beta=1", 3),
    "caiso_fixed_spillage": ("spillage.vors=50", 2),
    "caiso_repricing": ("perspective.beta=0.1 storage.max_sites=1", 2),
    "caiso_gigawatts": ("storage.cost_per_kwh=10 storage.max_sites=1", 3),
    "caiso_alternatives": ("storage.cost_per_kwh=10 storage.max_energy_mwh=12", 3),
    "rts_batteries": ("storage.cost_per_kwh=10 security=none", 2),
    "caiso_competition": ("days.count=null storage.max_energy_mwh=12", 6),
    "cats_beta_sweep": ("perspective.beta=1 scenario.renewable_factor=[1,1.4]", 2),
    "california_2022": ("~days.count storage.max_energy_mwh=60", 4),
    "compare_perspectives": (
        "storage.candidate_buses=[B5] storage.max_energy_mwh=60 solver.mip_gap=0.01",
        5,
    ),
}
LONG = ("compare_perspectives", "wecc_joint", "caiso_competition")


def row(point):
    storage, scenario = point.storage, point.scenario
    return (
        (storage.cost_per_kw, storage.cost_per_kwh),
        point.spillage.vors,
        storage.max_sites,
        storage.max_energy_mwh,
        scenario.thermal_cost_factor,
        scenario.renewable_factor,
    )


@pytest.mark.parametrize("name", WECC)
def test_a_wecc_experiment_has_the_papers_points_on_either_case(read, name):
    study = read(f"+experiment={name}")
    assert study.shared["case.name"] == "wecc240"
    assert sorted(map(row, study.points)) == sorted(WECC[name])
    original = read(f"+experiment={name}", "case=wecc240_2011")
    assert (original.points, original.notices) == (study.points, [])


def test_the_headline_has_the_papers_points(read):
    study = read("+experiment=caiso_beta_sweep")
    assert study.shared["case.name"] == "caiso"
    assert tuple(point.perspective.beta for point in study.points) == BETAS
    assert set(map(row, study.points)) == {(LIC, 50, 10, 50, 1, 1)}


def test_every_case_and_experiment_is_covered():
    assert set(ConfFiles().choices("case")) == {*CASES, "template"}
    assert set(ConfFiles().choices("experiment")) == {*REDUCED, "peaker_owner"}


def test_the_owner_of_the_peakers_builds_nothing(esmarket):
    esmarket("+experiment=peaker_owner", "tracking=false", "report=false", "output_dir=out")
    results = load_results(Path("out"))
    assert results.results["power_mw"].tolist() == pytest.approx([290, 150, 200, 225, 150])
    assert results.results["status"].tolist() == ["optimal", *["equilibrium"] * 4]
    assert results.owners[["owner", "power_mw"]].values.tolist()[-2:] == [
        ["incumbent", 0],
        ["entrant", 150],
    ]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in LONG)) for name in REDUCED]
)
def test_a_reduced_form_runs(esmarket, convex, name):
    words, count = REDUCED[name]
    quick = ["storage.exclusive=false", "storage.candidate_buses=[B4,B5]"]
    quiet = ["tracking=false", "report=false", "output_dir=out"]
    esmarket(f"+experiment={name}", *convex[:2], *quick, *words.split(), *quiet)
    results = load_results(Path("out")).results
    assert len(results) == results["name"].nunique() == count
    assert results["operating_cost"].gt(0).all()
    builds = name not in ("caiso_base", "caiso_fixed_spillage")
    assert results["power_mw"].gt(0).any() == builds
