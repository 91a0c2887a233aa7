"""MATPOWER files, with values that can be worked out on paper."""

import numpy as np
import pytest
from scipy.io import savemat

from esmarket.case import limits, load_case
from esmarket.io.importers.matpower.mfile import parse_m
from tests.case.helpers import assert_same, hourly_mw, noticed, refusal, saved

AWKWARD = """function grid = awkward  % a name of one's own
%{
grid.baseMVA = 1;
%}
grid.version = '2'; grid.baseMVA = 50;
grid.bus = [ % it's a comment; with ] and ...
  10, 3, 0, 0, 0, 0, 1, 1, 0, 12/sqrt(3), 1, 1.1, 0.9
  20  1  1.2e2 0 5 0 1 1 0 230 ... the row goes on
         1 1.1 0.9;
% 25  1  999 0 0 0 1 1 0 230 1 1.1 0.9;
  35  1  80 0 0 0 2 1 0 230 1 1.1 0.9; 99 4 7 0 0 0 2 1 0 230 1 1.1 0.9;
];
grid.gen = [
  10 0 0 Inf -Inf 1 100 1 Inf 0;
  20 0 0 0 0 1 100 0 50 0;
  20 0 0 0 0 1 100 1 60 20;
  35 0 0 0 0 1 100 1 40 -30;
  99 0 0 0 0 1 100 1 40 0;
];
grid.branch = [
  10 20 0 0.1 0 0 0 0 0 0 1 -360 360;
  10 20 0 0.1 0 50 0 0 0 0 0 -360 360;
  20 35 0 -0.2 0 Inf 0 0 0.9 -3 1 0 0;
  10 35 0 0.5 0 90 0 0 0 0 1 -30 30;
  35 99 0 0.1 0 50 0 0 0 0 1 0 0;
];
grid.gencost = [
  2 0 0 2 12 0 0 0 0 0 0 0;
  2 0 0 2 1 0 0 0 0 0 0 0;
  2 70 30 3 0.5 10 100 0 0 0 0 0;
  1 0 0 4 -30 -200 -10 -100 10 100 30 700;
  2 0 0 2 1 0 0 0 0 0 0 0;
  2 0 0 2 9 9 0 0 0 0 0 0; 2 0 0 2 9 9 0 0 0 0 0 0; 2 0 0 2 9 9 0 0 0 0 0 0;
  2 0 0 2 9 9 0 0 0 0 0 0; 2 0 0 2 9 9 0 0 0 0 0 0;
];
grid.bus_name = {'O''Hare 50%'; 'a;b'; "c]"; 'dead'};
grid.genfuel = {'coal'; 'coal'; 'ng'; 'wind'; 'wind'};
grid.dcline = [10 35 1 0 0 0 0 1 1 -20 25 0 0 0 0 0 0];
grid.reserves.req = 10;
end
"""


def file(folder, old="", new=""):
    assert old in AWKWARD
    return saved(folder, {"awkward.m": AWKWARD.replace(old, new)}) / "awkward.m"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    return load_case(file(tmp_path_factory.mktemp("matpower")), segments=2)


def test_buses_loads_and_shunts(awkward):
    assert awkward.buses["name"].to_dict() == {"10": "O'Hare 50%", "20": "a;b", "35": "c]"}
    assert awkward.loads["mw"].to_dict() == {"load_20": 120, "load_35": 80, "shunt_20": 5}
    assert len(awkward.profiles) == 24 and (awkward.loads["profile"] == "").all()


def test_branches_move_to_a_100_mva_base(awkward):
    assert list(awkward.lines.index) == ["L1", "L3", "L4"]
    assert awkward.lines.loc["L1", :"shift_deg"].tolist() == ["10", "20", 0.2, np.inf, 1, 0]
    assert awkward.lines.loc["L3", :"shift_deg"].tolist() == ["20", "35", -0.4, np.inf, 0.9, -3]
    assert awkward.lines.loc["L4", "limit_mw"] == pytest.approx(50 / 0.5 * np.pi / 6)
    assert awkward.links.loc["DC1"].tolist() == ["10", "35", 25, -20, 1, 0]


def test_costs_become_segments(awkward):
    units = awkward.generators[
        ["p_min_mw", "p_max_mw", "marginal_cost", "no_load_cost", "startup_cost"]
    ]
    assert list(units.index) == ["G1", "G3", "G4_piece1", "G4"]
    assert units.loc["G1", "p_max_mw"] > 205 + 30 and units.loc["G1", "marginal_cost"] == 12
    # 0.5p² + 10p + 100 is 500, 1300 and 2500 at 20, 40 and 60 MW.
    assert units.loc["G3"].tolist() == [20, 60, 40, 500 - 20 * 40, 100]
    assert units.loc["G4_piece1"].tolist() == [-20, 0, 5, 0, 0]
    assert units.loc["G4"].tolist() == [-10, 40, 10, 0, 0]
    assert awkward.cost_segments.to_numpy().tolist() == [
        ["G3", 40, 40],
        ["G3", 60, 60],
        ["G4", 10, 10],
        ["G4", 40, 30],
    ]


@pytest.mark.parametrize(
    "words",
    [
        "mpc.gen, row 2, 5",
        "mpc.branch, row 2, 5",
        "mpc.bus, row 4",
        "reactive",
        "reserves",
        "infinite",
        "angle limits",
    ],
)
def test_what_is_not_carried_over_is_listed(awkward, words):
    assert noticed(awkward, words)


def test_a_mat_file_reads_the_same(tmp_path, awkward):
    fields = parse_m(AWKWARD, "")
    fields["reserves"] = {"req": fields.pop("reserves.req")}
    cells = {name: np.array(fields[name], dtype=object) for name in ("bus_name", "genfuel")}
    savemat(tmp_path / "awkward.mat", {"mpc": fields | cells})
    assert_same(load_case(tmp_path / "awkward.mat", segments=2), awkward)


def test_a_mat_file_that_crashes_scipy_gets_our_error(tmp_path):
    savemat(tmp_path / "damaged.mat", {"bus": np.ones((1, 13))})
    data = bytearray((tmp_path / "damaged.mat").read_bytes())
    assert data[176] == 9  # The type of the values: double.
    data[176] = 0
    assert "cannot be read as a MAT-file" in refusal(
        saved(tmp_path, {"damaged.mat": data}) / "damaged.mat"
    )


@pytest.mark.parametrize(
    "code",
    [
        "grid.bus(:, 3) = grid.bus(:, 3) / 1e3;",
        "grid = scale_load(2, grid);",
        "grid.baseMVA = 100;",
        "grid.extra = [1 2]';",
        "system('touch ran');",
        "if 0, grid.extra = 1; end",
    ],
)
def test_code_is_refused_rather_than_run_or_ignored(tmp_path, code):
    message = refusal(file(tmp_path, "grid.reserves.req = 10;", code))
    assert message.startswith("awkward.m, line 39:") and "is code" in message


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 0.5 0 90", "0 0 0 90", "mpc.branch, row 4 (L4): x_pu is 0"),
        ("0 0.5 0 90", "0 0.5 90", "line 24: this row of grid.branch has 12 values"),
        ("0 0.5 0 90", "0 0.5 0 NaN", "mpc.branch, row 4: RATE_A is NaN"),
        ("1.2e2", "load", "line 8: 'load' in grid.bus is not a number"),
        ("30 700", "30 150", "mpc.gencost, row 4: the cost is not convex"),
        ("1 0 0 4", "1 0 0 5", "mpc.gencost, row 4: NCOST is 5"),
        ("grid.gencost", "grid.other", "has no mpc.gencost"),
        ("35 0 0 0 0 1 100", "36 0 0 0 0 1 100", "mpc.gen, row 4 (G4): bus '36' is not in"),
        ("0.9;\n];", "0.9;", "line 6: a bracket has no partner"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    assert message in refusal(file(tmp_path, old, new))


def with_hours(folder, header, *values):
    rows = "".join(f"2030-07-01 {hour}:00,{values[hour % len(values)]}\n" for hour in range(24))
    return file(folder), saved(folder, {"hours.csv": f"time,{header}\n{rows}"}) / "hours.csv"


@pytest.mark.parametrize(
    ("header", "value", "expected_mw"),
    [
        ("Demand", "0.5", {"load_20": 60, "load_35": 40}),
        ("load", "300", {"load_20": 180, "load_35": 120}),
        ("Load (GW)", "0.3", {"load_20": 180, "load_35": 120}),
        ("load [%]", "50", {"load_20": 60, "load_35": 40}),
        ("area 2,load", "0.25,0.5", {"load_20": 60, "load_35": 20}),
        ("bus 20,load_10", "90,15", {"load_20": 90, "load_35": 80, "load_10": 15}),
        (
            "load,wind,Solar at bus 20",
            "1,0.5,35",
            {"load_20": 120, "load_35": 80, "G4": 20, "solar_20": 35},
        ),
        ("load,G3", "1,45", {"load_20": 120, "load_35": 80, "G3": 45}),
    ],
)
def test_each_column_of_hours_drives_what_its_header_names(tmp_path, header, value, expected_mw):
    grid, hours = with_hours(tmp_path, header, value)
    case = load_case(grid, profiles=hours)
    first_hour_mw = hourly_mw(case).iloc[0].to_dict()
    assert first_hour_mw == pytest.approx(expected_mw | {"shunt_20": 5})
    assert not case.generators.index.isin(expected_mw).any() and noticed(case, "is read as")


@pytest.mark.parametrize(
    ("header", "value", "message"),
    [
        ("load", "30", "could be percent, GW or MW"),
        ("price", "30", "no column is understood"),
        ("load_77", "30", "names bus 77"),
        ("solar", "0.5", "matches no unit"),
        ("solar_20", "0.5", "give it in MW"),
        ("load,demand", "1,1", "mean the same"),
    ],
)
def test_unclear_hours_are_refused(tmp_path, header, value, message):
    grid, hours = with_hours(tmp_path, header, value)
    assert message in refusal(grid, profiles=hours)


def test_a_mat_file_is_measured_unpacked(tmp_path, monkeypatch):
    savemat(tmp_path / "zeros.mat", {"bus": np.zeros((2000, 13))}, do_compression=True)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    assert "bytes unpacked; the limit" in refusal(tmp_path / "zeros.mat")
