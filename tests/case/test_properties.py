"""Seeded: what is written reads back the same, and mangled files never give a traceback."""

import random

import pytest

from esmarket.case import read_case, write_case
from tests.case.helpers import FORMAT_1, ROOT, assert_same, texts
from tests.case.mangling import PIECES, survives

EXAMPLE = ROOT / "examples" / "own_grid"


def awkward_case(seed):
    rng, case = random.Random(seed), read_case(FORMAT_1)
    names = set()
    while len(names) < 5:
        names |= {"".join(rng.choices(PIECES, k=rng.randint(1, 3))).strip()} - {""}
    new = dict(zip(["007", "NA", "3", "gas", "sun"], rng.sample(sorted(names), 5), strict=True))
    for name in ("buses", "lines", "generators", "loads", "resources", "cost_segments", "links"):
        setattr(case, name, getattr(case, name).replace(new).rename(new))
    case.profiles = case.profiles.rename(columns=new).map(lambda _: rng.random())
    case.lines["x_pu"] = [rng.uniform(-1, 1) * 10.0 ** rng.randint(-8, 3) for _ in range(2)]
    case.loads["mw"] = [1.234, rng.choice([1000, 12.345, -0.0])]
    case.buses["name"] = rng.choices(PIECES, k=3)
    case.buses["code"] = ["01", "002", rng.choice(["3", "NA"])]
    if seed % 2:
        case.buses = case.buses[[]]
    return case.checked()


@pytest.mark.parametrize("seed", range(8))
def test_what_is_written_reads_back_the_same(tmp_path, seed):
    case = awkward_case(seed)
    assert_same(read_case(write_case(case, tmp_path / "case")), case)


def test_a_mangled_folder_gives_a_case_or_our_error(tmp_path):
    assert {survives(tmp_path, texts(FORMAT_1), seed) for seed in range(30)} == {True, False}


def test_a_mangled_matpower_case_gives_a_case_or_our_error(tmp_path):
    files = {name: texts(EXAMPLE)[name] for name in ("valley.m", "hours.csv")}
    read = {survives(tmp_path, files, seed, "valley.m", profiles="hours.csv") for seed in range(20)}
    assert read == {True, False}
