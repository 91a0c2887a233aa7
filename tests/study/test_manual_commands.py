"""Every command and snippet of the manual runs. The tutorial and plugins have their own tests."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import esmarket as package
from esmarket.cli.commands import job
from tests.support.tables import Tables, hours

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL_CASES = ("folder", "matpower", "template", "town")
# These need other machines, or processes that would solve the real case, so are only checked.
ELSEWHERE = ("cluster=", "hydra/launcher=")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def commands(page):
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    lines += re.findall(r"\| `(esmarket [^`…A-Z]*)` \|", page.read_text(encoding="utf-8"))
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("esmarket ")]


@pytest.fixture
def stand_in(monkeypatch):
    """Two buses in place of every large case."""
    tables = Tables().line("A", "309", limit_mw=80).unit("A", 20).unit("309", 120)
    case = tables.load("309", hours((50, 16), (100, 6), (50, 2))).case()
    case.days, load_source = case.days[:0], job.load_source

    def small(settings):
        return load_source(settings) if settings["case.name"] in SMALL_CASES else case

    monkeypatch.setattr(job, "load_source", small)
    monkeypatch.setattr(package, "load_case", lambda name: case, raising=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if commands(p) and p.stem != "tutorial"],
    ids=lambda page: f"{page.parent.name}/{page.stem}",
)
def test_the_commands_run(page, esmarket, stand_in):
    for name in ("my_battery.csv", "my_plan.csv"):
        Path(name).write_text(blocks(ROOT / "docs" / "README.md", "csv")[0])
    Path("projects.csv").write_text(blocks(ROOT / "docs" / "projects.md", "csv")[0])
    Path("budgeted.py").write_text(blocks(ROOT / "docs" / "plugins.md", "python")[0])
    for name in ("cycle_limit.py", "risk_averse.py"):
        shutil.copy(ROOT / "examples" / name, ".")
    shutil.copy(ROOT / "examples" / "own_grid" / "valley.m", "my_grid.m")
    esmarket("output_dir=outputs/my_study", "tracking=false", "report=false")
    for words in commands(page):
        if "=" not in words[0] and words[0][0] != "-" or "--cfg" in words:
            esmarket(*words)
        elif any(word.startswith(ELSEWHERE) for word in words):
            esmarket(
                *(word.replace("$address", "tcp://node:8786") for word in words), "--cfg", "job"
            )
        else:
            assert "Results:" in esmarket(*words, "tracking=false", "report=false").out


@pytest.mark.slow
def test_the_snippets_on_results_run(esmarket, stand_in):
    esmarket("output_dir=outputs/my_study", "tracking=false", "report=false")
    names = {}
    for page in ("README.md", "docs/outputs.md", "docs/report.md"):
        exec("\n".join(blocks(ROOT / page, "python")), names)
    assert len(names["study"].results) == 2 and "<svg" in names["html"]
    assert Path("a_copy/results.csv").exists() and Path("figures/map.pdf").exists()


@pytest.mark.slow
def test_the_battery_earns_what_the_manual_says(esmarket):
    page = ROOT / "docs" / "README.md"
    Path("my_battery.csv").write_text(blocks(page, "csv")[0])
    esmarket(*commands(page)[0], "tracking=false", "report=false")
    names = {}
    exec(blocks(page, "python")[0], names)
    said = dict(re.findall(r"\| `(\w+)` \| ([\d,]+) \|", page.read_text(encoding="utf-8")))
    said = {name: approx(float(text.replace(",", "")), abs=60) for name, text in said.items()}
    assert len(said) == 4
    for table in (pd.read_csv("my_battery/results.csv"), names["study"].results):
        assert table.iloc[0][list(said)].to_dict() == said


def test_the_reference_has_every_public_name_as_it_is_now():
    made = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert sorted(" ".join(made["GROUPS"].values()).split()) == package.__all__
    written = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert written == made["page"](), "run python docs/reference.py"


def test_every_link_leads_somewhere():
    def anchors(page):
        page = page / "README.md" if page.is_dir() else page
        titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    broken = []
    for page in [*PAGES, *(ROOT / "experiments").rglob("README.md")]:
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []
