import errno

import numpy as np
import pandas as pd
import pytest

from esmarket.case import load_case, read_case, write_case, write_template
from esmarket.errors import CaseError
from tests.case.helpers import FORMAT_1, assert_same, texts


def test_the_frozen_folder_of_format_1_opens():
    case = read_case(FORMAT_1)
    assert case.name == "frozen" and case.notices == []
    assert case.buses.loc["007"].tolist() == ["Zürich", "1", 47.4, 8.5, True, "city"]
    assert case.lines.loc["L2"].tolist() == ["007", "NA", -0.5, np.inf, 0.95, 2]
    assert case.generators.loc["gas"].tolist() == [
        "007",
        20,
        100,
        30,
        50,
        400,
        3,
        2,
        40,
        60,
        5,
        35,
        "gas",
    ]
    assert case.loads.loc["roofs"].tolist() == ["3", -5, "sun"]
    assert case.resources.loc["dam"].tolist() == ["3", "hydro", 30, "", "hydro", 2, 200, 4]
    assert case.cost_segments.to_numpy().tolist() == [["gas", 60, 30], ["gas", 100, 45]]
    assert case.days.to_numpy().tolist() == [["2032-02-29", 365]]
    assert case.interfaces.loc["export"].tolist() == [-50, 70]
    assert case.interface_lines.iloc[1].tolist() == ["export", "L2", 0.5]
    assert case.links.loc["cable"].tolist() == ["NA", "3", 25]
    assert case.profiles.loc["2032-02-29 12:00"].tolist() == [0.74, 0.75]


def test_writing_gives_that_same_folder(tmp_path):
    assert texts(write_case(read_case(FORMAT_1), tmp_path / "new" / "copy")) == texts(FORMAT_1)


def test_an_empty_folder_is_filled_but_nothing_is_overwritten(tmp_path, clean):
    assert_same(read_case(write_case(clean, tmp_path)), clean)
    before = texts(tmp_path)
    for target in (tmp_path, tmp_path / "buses.csv"):
        with pytest.raises(CaseError, match="not overwritten"):
            write_template(target)
    assert texts(tmp_path) == before


def test_a_full_disk_leaves_nothing_behind(tmp_path, clean, monkeypatch):
    write = pd.DataFrame.to_csv

    def fill_up(frame, path, **options):
        if path.name == "profiles.csv":
            raise OSError(errno.ENOSPC, "No space left on device")
        write(frame, path, **options)

    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_up)
    with pytest.raises(CaseError, match="No space left"):
        write_case(clean, tmp_path / "copy")
    assert list(tmp_path.iterdir()) == []


def test_the_template_opens_with_no_notice(tmp_path):
    case = load_case(write_template(tmp_path / "my grid [1]"))
    assert (case.name, len(case.buses), case.notices) == ("my grid [1]", 3, [])
