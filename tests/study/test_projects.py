"""Projects from the command: their table, its mistakes, and the files of a result."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from esmarket import Storage, load_case, run, write_case
from esmarket.results.result_folder import load_results
from tests.support.tables import CASES

ALTERNATIVES = CASES / "alternatives"
STUDY = [
    *("case=folder", f"case.path={ALTERNATIVES}", "storage.max_sites=0", "spillage.vors=0"),
    *("tracking=false", "report=false"),
]
HEADER = "project,kind,bus,branch,max_mw,cost_per_kw,lifetime_years,profile"
WITH, WITHOUT = 107_606.05, 114_134.62  # from a separate solver


def test_points_with_and_without_projects_share_a_base_case(esmarket):
    esmarket(*STUDY, "projects=[false,true]", "replay=true", "output_dir=out")
    results = load_results("out")
    rows = results.results
    assert rows["objective"].tolist() == approx([WITHOUT, WITH], abs=0.01)
    assert rows["base"].tolist() == [0, 0] and set(results.projects["point"]) == {1}
    savings = results.replay.groupby("point")["savings"].mean()
    assert savings[1] > 0 and rows["year_net_benefit"].tolist() == approx(
        savings - rows["project_cost"]
    )

    judged = ["perspective=given", "perspective.projects=out/projects.csv", "output_dir=judged"]
    esmarket(*STUDY, *judged)
    assert load_results("judged").results["objective"].item() == approx(WITH, abs=0.01)
    esmarket(*STUDY, "projects=false", "output_dir=judged", "overwrite=true")
    assert not Path("judged/projects.csv").exists() and load_results("judged").projects.empty


def test_a_table_serves_any_case_and_an_edit_is_never_answered_from_the_cache(esmarket, write):
    shutil.copytree(CASES / "six_bus_convex", "old")
    loads = pd.read_csv("old/loads.csv").assign(value_per_mwh=1)  # the user's own, in format 1
    loads.to_csv("old/loads.csv", index=False)
    words = ["case=old", "storage.max_sites=0", "tracking=false", "report=false", "overwrite=true"]
    fingerprints = set()
    for max_mw in (3, 5):
        write("my (new) plants.csv", f"{HEADER},colour\nnew,generator,B5,,{max_mw},1,30,,red\n")
        said = esmarket(*words, "projects=my (new) plants.csv", "output_dir=out").out
        results = load_results("out")
        assert results.projects["size_mw"].tolist() == approx([max_mw])
        assert results.results["demand_response_mwh"].item() == 0
        assert "'colour' is not used" in said
        fingerprints.update(results.about["fingerprints"])
    assert len(fingerprints) == 2


@pytest.mark.parametrize("is_own", [True, False], ids=["in the case", "as a setting"])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x,renewable,B9,,10,100,20,sun", "bus 'B9' is not in"),
        ("x,line,,L9,10,100,20,", "branch 'L9' is not in"),
        ("x,link,,L1,10,100,20,", "branch 'L1' is not in"),
        ("x,line,,L2,10,100,20,", "the line 'L2' has no limit to raise"),
        ("x,generator,B1,,-10,100,20,", "max_mw is -10; it must be at least 0"),
        ("x,generator,B1,,10,,20,", "cost_per_kw is empty"),
        ("x,generator,,L1,10,100,20,", "a generator project needs a bus"),
        ("x,solar,B1,,10,100,20,", "kind 'solar' is not one of"),
        ("x,renewable,B1,,10,100,20,moon", "profile 'moon' is not in"),
    ],
)
def test_a_mistake_is_named_before_any_solve(esmarket, write, is_own, row, cause):
    shutil.copytree(ALTERNATIVES, "mine")
    path = "mine/projects.csv" if is_own else "others.csv"
    write(path, f"{HEADER}\nfine,line,,L1,10,100,20,\n{row}\n")
    said = esmarket("case=mine", *[f"projects={path}"] * (not is_own), "tracking=false", code=1)
    assert f"{Path(path).name}, row 3 (x): {cause}" in said.err
    assert "Base case" not in said.out


def test_a_given_project_must_be_known(esmarket, write):
    write("built.csv", "project,size_mw\nsun,5\nmoon,5\n")
    said = esmarket(*STUDY, "perspective=given", "perspective.projects=built.csv", code=1)
    assert "built.csv, row 3: the study has no project 'moon'" in said.err


def test_the_users_own_projects_are_never_overwritten(esmarket):
    shutil.copy(ALTERNATIVES / "projects.csv", ".")
    said = esmarket(*STUDY, "projects=projects.csv", "output_dir=.", "overwrite=true", code=1)
    assert "no study wrote" in said.err


def test_format_2_leaves_what_format_3_adds_unused(tmp_path):
    folder = shutil.copytree(ALTERNATIVES, tmp_path / "old")
    (folder / "case.yaml").write_text("format: 2\n")
    case = load_case(folder)
    assert case.projects.empty and sum("`format: 3`" in each for each in case.notices) == 3
    row = run(case, storage=Storage(max_sites=0)).results.iloc[0]
    assert pd.isna(row.emissions_t) and row.demand_response_mwh == 0


def test_format_3_is_written_as_it_was_read(tmp_path):
    case = load_case(ALTERNATIVES)
    copy = load_case(write_case(case, tmp_path / "copy"))
    assert (copy.format, copy.notices, copy.fingerprint()) == (3, [], case.fingerprint())


@pytest.mark.parametrize(
    ("name", "cost"), [("reserve_from_empty_plant", 51_200), ("audit_crash_no_supplier", 50_800)]
)
def test_reserves_of_an_existing_plant(name, cost):
    """The first cost is from a separate LP. The second is 2,440 MWh at $20, and 10 at $200."""
    results = run(load_case(CASES / name), storage=Storage(max_sites=0))
    assert results.results["base_operating_cost"].item() == approx(cost)
