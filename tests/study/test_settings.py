"""From a command line and experiment files to points."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from esmarket.cli.settings.words import read_words
from esmarket.model.spillage import HighPenalty
from esmarket.perspectives.beta_weighted import BetaWeighted
from esmarket.settings import Storage
from esmarket.study.point import Point

HEADLINE = "+experiment=caiso_beta_sweep"


def test_the_defaults_are_those_of_the_python_api(read):
    study = read()
    assert study.points == [Point(storage=Storage(name="lic"))]
    assert study.shared["case.name"] == "rts_gmlc"


def test_a_study_is_the_product_of_its_lists(read):
    words = "perspective=beta_weighted perspective.beta=[0,0.1,1] storage.max_sites=[1,5,10]"
    points = read(*words.split()).points
    expected = [(beta, sites) for beta in (0, 0.1, 1) for sites in (1, 5, 10)]
    assert sorted((each.perspective.beta, each.storage.max_sites) for each in points) == expected
    for point in points:
        assert point.labels == {
            "perspective.beta": point.perspective.beta,
            "storage.max_sites": point.storage.max_sites,
        }


def test_a_list_of_choices_is_swept_and_a_setting_applies_where_it_can(read):
    points = read("spillage=[same_as_renewable,high_penalty]", "spillage.penalty=700").points
    assert [each.labels for each in points] == [
        {"spillage": "same_as_renewable"},
        {"spillage": "high_penalty"},
    ]
    assert points[1].spillage == HighPenalty(penalty=700)


def test_a_chosen_group_beats_the_experiment_only_in_its_own_keys(read, write):
    write("conf/experiment/mine.yaml", "storage: {cost_per_kw: 7, cost_per_kwh: 8, max_sites: 3}")
    assert read("+experiment=mine").points[0].storage.cost_per_kw == 7
    chosen = read("+experiment=mine", "storage=hic").points[0].storage
    assert chosen == Storage(cost_per_kw=1500, cost_per_kwh=100, max_sites=3, name="hic")
    typed = read("+experiment=mine", "storage.cost_per_kw=9", "storage=hic").points[0].storage
    assert (typed.cost_per_kw, typed.cost_per_kwh) == (9, 100)


def test_another_perspective_keeps_beta_only_if_it_has_one(read):
    iterated = read(HEADLINE, "perspective=iterated_lmp")
    assert [each.perspective.beta for each in iterated.points] == [0, 0.001, 0.01, 0.1, 1]
    merchant = read(HEADLINE, "perspective=merchant")
    assert len(merchant.points) == 1
    assert "Dropped perspective.beta" in merchant.notices[0]


def test_another_case_drops_the_old_ones_path_and_candidates(read, write):
    write(
        "experiment/mine.yaml",
        """
        # @package _global_
        defaults:
          - override /case: folder
        case: {path: old, decimal: comma}
        storage: {candidate_buses: [B1]}
        """,
    )
    same = read("+experiment=mine", "case=folder")
    assert (same.points[0].storage.candidate_buses, same.notices) == (("B1",), [])
    other = read("+experiment=mine", "case=caiso")
    assert other.points[0].storage.candidate_buses is None
    assert "case.path" not in other.shared
    assert any("storage.candidate_buses" in notice for notice in other.notices)
    moved = read("+experiment=mine", "case=folder", "case.path=new")
    assert moved.points[0].storage.candidate_buses is None


def test_an_experiment_that_names_no_case_keeps_its_candidates(read, write):
    write("mine.yaml", "storage: {candidate_buses: [B1]}")
    for word, case in [("case=caiso", "caiso"), ("case.path=caiso", "./caiso")]:
        study = read("+experiment=mine", word)
        assert study.shared["case.name"] == case
        assert study.points[0].storage.candidate_buses == ("B1",)


def test_the_command_line_beats_named_points(read, write):
    only_hic = read("+experiment=wecc_siting", "storage=hic").points
    assert [each.storage.cost_per_kw for each in only_hic] == [1500] * 12
    joint = read("+experiment=wecc_joint", "scenario.renewable_factor=1").points
    assert [each.scenario.renewable_factor for each in joint] == [1] * 5
    assert [each.name for each in joint] == list("abcde")
    write("conf/storage/cheap.yaml", "cost_per_kw: 50")
    cheap = read("+experiment=wecc_siting", "storage=cheap").points
    assert [(each.storage.cost_per_kw, each.name) for each in cheap] == [(50, "")] * 12


def test_a_users_file_comes_before_ours_and_may_build_on_it(read, write):
    write("conf/experiment/caiso_base.yaml", "defaults: [caiso_beta_sweep]\nstorage: hic")
    points = read("+experiment=caiso_base", "perspective.beta=1e-3").points
    assert [(each.perspective, each.storage.cost_per_kw) for each in points] == [
        (BetaWeighted(0.001), 1500)
    ]


def test_an_interpolation_sees_the_command_line(read, write):
    write("mine.yaml", "storage:\n  max_power_mw: ${storage.max_energy_mwh}")
    assert read("+experiment=mine", "storage.max_energy_mwh=7").points[0].storage.max_power_mw == 7


def test_ids_stay_text(read, write):
    ids = ("007", "010", "1.10", "1e3", "NA", "NO", "true", "a b")
    typed = read(f"storage.candidate_buses=[{','.join(ids)}]")
    assert [each.storage.candidate_buses for each in typed.points] == [ids]
    Path("mine.yaml").write_text(f"storage.candidate_areas: [{', '.join(ids)}]", "utf-16")
    assert [each.storage.candidate_areas for each in read("+experiment=mine").points] == [ids]


@pytest.mark.parametrize(
    "path", ["my grid", "a,b", "[2030] (v2)", "x=$y", "Bob's", r"C:\né", "007"]
)
def test_a_path_is_taken_as_typed(read, path):
    shared = read("case=folder", f"case.path={path}", f"output_dir={path}").shared
    assert (shared["case.path"], shared["output_dir"]) == (path, path)


def test_multirun_splits_a_path_only_if_it_does_not_exist():
    assert len(read_words(["case.path=a,b", "days.count=range(1,4)"], multirun=True)) == 6
    Path("a,b").mkdir()
    assert read_words(["case.path=a,b"], multirun=True) == [{"case.path": "a,b"}]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("storage.max_site=3", "Did you mean storage.max_sites?"),
        ("+storge.max_sites=3", "Did you mean storage.max_sites?"),
        ("beta=1", "Did you mean perspective.beta?"),
        ("days=3", "Did you mean days.count?"),
        ("storage=hci", "Choices: hic, li_ion, lic"),
        ("case=caisso", "Did you mean caiso?"),
        ("case=folder case.pth=x", "Did you mean case.path?"),
        ("perspective=merchnt", "Did you mean merchant?"),
        ("perspective=beta_weighted perspective.betta=1", "Did you mean perspective.beta?"),
        ("perspective.beta=1", "centralized has no setting perspective.beta"),
        (f"{HEADLINE} perspective=merchant perspective.beta=1", "merchant has no setting"),
        ("+experiment=caiso_beta_swep", "Did you mean caiso_beta_sweep?"),
        ("method=monolitic", "Did you mean monolithic?"),
        ("storage.efficiency=[0.9,1.2]", "storage.efficiency must be a number"),
        ("storage.max_sites=2.5", "whole number"),
        ("storage.max_sites=[]", "list of values"),
        ("storage.max_sites=1,5", "storage.max_sites=[1,5]"),
        ("storage.max_sites=[1,", "Cannot read the value"),
        ("storage.candidate_buses=[[1],[2]]", "never swept"),
        ("spillage.vors=lots", "spillage.vors must be a number"),
        ("cache=maybe", "cache must be true or false"),
        ("solver.time_limit=[1,2]", "cannot be swept"),
        ("blocks=[nothing]", "There is no block nothing"),
        ("perspective._target_=os.system", "has no setting"),
        ("hydra/launcher=joblib", "only with --multirun"),
        ("chek x", "Did you mean check?"),
        ("--fast", "--fast"),
        ("-m days.count=range(1,100) storage.max_sites=range(0,99)", "limited to 1,000 jobs"),
        (f"{HEADLINE} spillage.vors={list(range(201))}".replace(", ", ","), "1,005 points"),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_is_refused_before_anything_is_written(esmarket, words, message):
    assert message in esmarket(*words.split(), code=1).err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("storage:\n  max_sites: [1", "mine.yaml, line 2"),
        ("- a list", "must hold settings"),
        ("storage: {max_site: 1}", "Did you mean storage.max_sites?"),
        ("defaults: [mine]", "builds on itself"),
        ("defaults: [{override /storge: hic}]", "Did you mean storage?"),
        ("points: [a, b]", "points must give"),
        ("points: {a: {case: caiso}}", "which a whole study shares"),
        ("points: {a: {perspective.beta: 1}}", "has no setting perspective.beta"),
        ("method: ${nowhere}", "nowhere"),
        ("a: &a [*a]", "mine.yaml"),
        ("hydra: {callbacks: {x: {_target_: os.mkdir, path: ran}}}", "could run code"),
        ("defaults: [{override /hydra/launcher: joblib}]", "could run code"),
        ("perspective: {_target_: os.mkdir, path: ran}", "could run code"),
        ("method: !!python/object/apply:os.mkdir [ran]", "YAML tag"),
    ],
)
def test_a_bad_file_is_refused_and_runs_nothing(esmarket, write, text, message):
    write("mine.yaml", text)
    assert message in esmarket("+experiment=mine", code=1).err
    assert not Path("ran").exists()


def test_the_shown_configuration_is_an_experiment_with_the_same_points(esmarket, read, write):
    words = ["+experiment=compare_perspectives", "storage=hic", "storage.candidate_buses=[007]"]
    shown = esmarket(*words, "--cfg", "job").out
    assert yaml.safe_load(shown)["storage"]["duration_h"] == 6
    write("again.yaml", shown)

    def settings(study):
        return [{**vars(point), "labels": None} for point in study.points]

    assert settings(read("+experiment=again.yaml")) == settings(read(*words))


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [([], "hydra pandas"), (["storage.efficiency=2"], "pandas pyomo mlflow")],
)
def test_help_and_refusals_import_nothing_heavy(words, unwanted):
    code = f"import sys, esmarket.__main__ as m; m.execute({words}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "+experiment=caiso_beta_sweep" in done.stdout or "efficiency" in done.stderr
    assert not set(unwanted.split()) & set(done.stdout.splitlines()[-1].split())


def test_a_setting_that_one_named_point_changes_is_a_column_for_all(read, write):
    write("mine.yaml", "points: {usual: {}, dear: {storage: hic, storage.max_sites: 3}}")
    assert [(each.name, each.labels) for each in read("+experiment=mine").points] == [
        ("usual", {"storage": "lic", "storage.max_sites": 10}),
        ("dear", {"storage": "hic", "storage.max_sites": 3}),
    ]
