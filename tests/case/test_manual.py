"""The manual says what the code does."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from esmarket.case import limits, manual, read_case
from esmarket.case.schema import TABLES
from tests.case.helpers import ROOT


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_column_tables_are_the_schemas():
    stale = [name for name, x in TABLES.items() if manual.markdown(x) not in page("case-format")]
    assert stale == [], "paste the output of python -m esmarket.case.manual"


def test_every_limit_is_stated():
    counts = [x for name, x in vars(limits).items() if name[:4] == "MAX_" and isinstance(x, int)]
    assert counts and all(f"| {count:,} |" in page("limits") for count in counts)


@pytest.mark.slow
def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = blocks("case-format", "python")
    exec(code, {})
    assert read_case("weaker_grid").lines.loc["A1", "limit_mw"] == 0.8 * 175


@pytest.mark.slow
def test_the_tutorials_commands_lead_to_a_report(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "own_grid", tmp_path / "own grid")
    for command in blocks("tutorial", "sh"):
        done = subprocess.run(
            [sys.executable, "-m", *shlex.split(command)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
    first, sweep = (pd.read_csv(folder / name / "results.csv") for name in ("first", "sweep"))
    assert first["net_benefit"].item() > 0 and first["shed_mwh"].item() == pytest.approx(0)
    assert sweep["beta"].tolist() == [0, 1]
    assert sweep["operating_cost"][0] == pytest.approx(first["operating_cost"].item(), rel=1e-3)
    assert "Ridge" in (folder / "first" / "report.html").read_text(encoding="utf-8")
