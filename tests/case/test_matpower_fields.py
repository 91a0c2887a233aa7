"""DC lines, reserves, ratings and old layouts of MATPOWER files, and what is said of the rest."""

import numpy as np
import pytest
from scipy.io import savemat

from esmarket.case import load_case
from esmarket.io.importers.matpower.mfile import parse_m
from tests.case.helpers import MATPOWER, assert_same, daily_cost, noticed, refusal, saved

# 100 MW at bus 2, served at $12 from bus 1 or at $50 from bus 2, over a line of 20 MW.
TWO = (MATPOWER / "fixed_dcline.m").read_text(encoding="utf-8").partition("mpc.dcline")[0]
# MOST's example, with straight costs: 150 MW of reserve from three units.
RESERVES = """mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1; 2 2 0 0 0 0 2; 3 1 450 0 0 0 2];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 500 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1; 1 3 0 0.1 0 0 0 0 0 0 1; 2 3 0 0.1 0 0 0 0 0 0 1];
mpc.gencost = [2 0 0 2 25 0; 2 0 0 2 30 0; 2 0 0 2 40 0];
mpc.reserves.zones = [1 1 1];
mpc.reserves.req = 150;
mpc.reserves.cost = [1; 3; 5];
mpc.reserves.qty = [100; 100; 120];
"""


@pytest.fixture
def file(tmp_path):
    def file(text, *changes):
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        return saved(tmp_path, {"grid.m": text}) / "grid.m"

    return file


def dc_line(ends, low, high, loss_mw=0, loss=0, cost=None):
    line = f"mpc.dcline = [{ends} 1 0 0 0 0 1 1 {low} {high} 0 0 0 0 {loss_mw} {loss}];\n"
    return TWO + line + (f"mpc.dclinecost = [{cost}];\n" if cost else "")


@pytest.mark.parametrize(
    ("name", "commitment", "expected"),
    [
        ("fixed_dcline.m", False, 47_040),
        ("must_consume.m", False, 36_000),
        ("must_consume.m", True, 36_000),
        ("version_1.m", False, 24_000),
    ],
)
def test_files_cost_what_matpower_says(name, commitment, expected):
    assert daily_cost(MATPOWER / name, commitment=commitment) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "hourly"),
    [
        (dc_line("1 2", -5, 30), 50 * 12 + 50 * 50),
        (dc_line("2 1", -30, 5), 50 * 12 + 50 * 50),
        (dc_line("2 1", -30, -10), 50 * 12 + 50 * 50),
        (dc_line("2 1", 10, 30), 10 * 12 + 90 * 50),
        (dc_line("1 2", 0, 40, 1, 0.1), 60 * 12 + (80 - 35) * 50),
        (dc_line("2 1", -36, 36, 0, 0.1), 60 * 12 + (80 - 36) * 50),
        (dc_line("1 2", -40, 40, cost="2 0 0 2 3 0"), 60 * 12 + 40 * 3 + 40 * 50),
        (dc_line("1 2", 0, 40, cost="1 0 0 3 0 0 10 20 40 2000"), 30 * 12 + 20 + 70 * 50),
        (dc_line("2 1", -40, 0, cost="1 0 0 3 -40 2000 -10 20 0 0"), 30 * 12 + 20 + 70 * 50),
    ],
    ids=["uneven", "back", "only back", "forced", "lossy", "lossy back", "cost", "pieces", "both"],
)
def test_dc_lines_keep_their_limits_losses_and_costs(file, text, hourly):
    assert daily_cost(file(text)) == pytest.approx(24 * hourly)


def test_what_a_link_cannot_hold_is_said(file):
    case = load_case(file(dc_line("1 2", -36, 36, 0, 0.1, "2 0 0 2 0 7")))
    assert noticed(case, "backward flow", "36 MW") and noticed(case, "$7.00 an hour", "DC1")
    assert "row 1: PMIN is above PMAX" in refusal(file(dc_line("1 2", 5, 1)))


def test_version_1_is_told_from_a_file_that_only_lacks_its_version(file):
    short = (TWO, ("mpc.version = '2';", ""), ("0 20 0", "0 200 0"))
    assert load_case(file(*short, ("-360 360", "-1 1"))).lines["limit_mw"].item() < 20
    solved = load_case(file(*short, ("-360 360", "-1 1 1 -1")))
    assert solved.lines["limit_mw"].item() == 200 and noticed(solved, "the results of mpc.branch")


@pytest.mark.parametrize(
    ("ratings", "emergency_mw"),
    [("20 25 30", 30), ("20 25 0", 25), ("20 0 0", 20), ("0 0 0", np.inf)],
)
def test_emergency_ratings(file, ratings, emergency_mw):
    case = load_case(file(TWO, ("0 20 0 0", f"0 {ratings}")))
    assert case.table("lines")["emergency_mw"].item() == emergency_mw


def test_a_file_with_nothing_new_stays_in_format_1(file):
    assert load_case(file(dc_line("1 2", -30, 30), ("0 20 0 0", "0 20 20 20"))).format == 1


def test_reserves_are_bought_with_the_energy(file):
    # G3 holds its 120 MW. G2 holds 30 MW, and so leaves 30 MW of output to G3.
    energy = 200 * 25 + 170 * 30 + 80 * 40
    assert daily_cost(file(RESERVES)) == pytest.approx(24 * (energy + 120 * 5 + 30 * 3))


def test_reserve_offers_follow_the_rows_in_a_zone_and_in_service(file):
    ramps = " 0" * 7 + " {} 0 0 0"
    case = load_case(
        file(
            RESERVES,
            ("[1 0 0 0 0 1 100 1 200 0;", f"[1 0 0 0 0 1 100 1 200 0{ramps.format(0)};"),
            (" 1 0 0 0 0 1 100 1 200 0;", f" 1 0 0 0 0 1 100 0 200 0{ramps.format(0)};"),
            ("500 0]", f"500 0{ramps.format(90)}]"),
            ("[1 1 1]", "[0 1 1]"),
            ("[1; 3; 5]", "[3; 5]"),
            ("[100; 100; 120]", "[100; 120]"),
        )
    )
    assert case.reserve_offers.to_numpy().tolist() == [["zone_1", "G3", 90, 5]]
    assert not noticed(case, "RAMP_10")


def test_a_zone_inside_another_counts_toward_it(file):
    zones = ("[1 1 1]", "[1 1 1; 0 0 1]"), ("= 150", "= [150; 40]")
    case = load_case(file(RESERVES, *zones))
    assert case.reserves[["mw", "area"]].to_numpy().tolist() == [[110, ""], [40, "2"]]
    assert noticed(case, "limits of G3 apply in each", "30 MW more")


def test_zones_that_overlap_in_part_or_are_no_area_get_notices(file):
    case = load_case(file(RESERVES, ("[1 1 1]", "[1 1 0; 0 1 1]"), ("= 150", "= [50; 40]")))
    assert noticed(case, "overlap in part", "G2", "40 MW")
    assert case.reserves["storage"].tolist() == [True, False] and noticed(case, "storage does not")


def test_reserves_in_a_mat_file_or_switched_on_read_the_same(file, tmp_path):
    fields = parse_m(RESERVES, "")
    inner = {name[9:]: fields.pop(name) for name in list(fields) if name.startswith("reserves.")}
    savemat(tmp_path / "grid.mat", {"mpc": fields | {"reserves": inner}})
    toggled = load_case(file(RESERVES + "mpc = toggle_reserves(mpc, 'on');"))
    assert_same(load_case(tmp_path / "grid.mat"), toggled)
    assert len(toggled.reserve_offers) == 3


def test_a_unit_that_follows_a_column_holds_no_reserve(file, tmp_path):
    rows = "".join(f"2030-07-01 {hour}:00,0.5\n" for hour in range(24))
    hours = saved(tmp_path, {"hours.csv": f"time,G1\n{rows}"}) / "hours.csv"
    case = load_case(file(RESERVES), profiles=hours)
    assert case.reserve_offers["generator"].tolist() == ["G2", "G3"]
    assert noticed(case, "hold no reserve: G1")
    assert "every unit" in refusal(file(RESERVES, ("[1 1 1]", "[1 0 0]")), profiles=hours)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[1 1 1]", "[1 1]", "a column for each of the 3 generators"),
        ("[1 1 1]", "[0 0 0]", "zone 1 of mpc.reserves has no unit in service"),
        ("[1; 3; 5]", "[1; 3]", "mpc.reserves.cost needs a number for each"),
        ("[1; 3; 5]", "[1; -3; 5]", "reserves of mpc.gen, row 2"),
    ],
)
def test_faulty_reserves_are_named(file, old, new, message):
    assert message in refusal(file(RESERVES, (old, new)))


COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT "
    "LOSS0 LOSS1",
}


@pytest.mark.slow
@pytest.mark.parametrize("matrix", COLUMNS)
def test_each_column_changes_the_case_or_is_named(file, matrix):
    def loaded(fields):
        text = "".join(f"mpc.{name} = {np.asarray(x).tolist()};\n" for name, x in fields.items())
        return load_case(file(text.replace("], [", "; ").replace("[[", "[").replace("]]", "]")))

    names = COLUMNS[matrix].split()
    fields = parse_m(dc_line("1 2", -30, 30).replace("0 20 0", "0 200 0"), "") | {"version": 2}
    given = fields[matrix]
    values = np.pad(given, ((0, 0), (0, len(names) - given.shape[1])))
    plain = loaded(fields | {matrix: values})
    for at, name in enumerate(names):
        if not name.endswith(("BUS", "BUS_I", "TYPE", "STATUS")):
            changed = values.copy()
            changed[0, at] = 0.5
            case = loaded(fields | {matrix: changed})
            assert case.fingerprint() != plain.fingerprint() or noticed(case, name, "not used"), (
                name
            )


def test_what_may_change_the_dispatch_comes_first_with_its_size(file):
    ramp = " 0" * 8 + " 15 0 0;"
    extra = "mpc.areas = [1 1]; mpc.mine = 3; mpc.if.map = [1 1]; mpc.if.lims = [1 -15 25];"
    case = load_case(file(TWO + extra, ("200 0;", f"200 0{ramp}")))
    interface, mine, ramps, *_, rest = case.notices
    assert "mpc.if is not used" in interface and "25 MW" in interface
    assert "mpc.mine is not used" in mine and "100 MW" in mine
    assert "RAMP_30" in ramps and "400 MW" in ramps
    assert "no effect" in rest and "BASE_KV" in rest and "mpc.areas" in rest and "QD" not in rest


def test_the_error_of_segments_is_stated(file):
    # Chords of 50 MW lie 0.1·25² above 0.1·p² at their middle, and are 0.1·50 off at their ends.
    case = load_case(file(TWO, ("2 0 0 2 12 0", "2 0 0 3 0.1 12 0")))
    assert noticed(case, "case.segments", f"${24 * 62.5:,.2f} a day", "$5.00/MWh")


@pytest.mark.parametrize("name", ["grid.raw", "grid.m"])
def test_a_psse_file_is_called_that(tmp_path, name):
    path = saved(tmp_path, {name: "0,   100.00, 33, 0, 0, 60.00 / PSS(R)E 33\n\n\n1,'A',230.0,3\n"})
    for message in (refusal(path / name), refusal("matpower", path / name)):
        assert "is a PSS/E file" in message and "psse2mpc" in message and "is code" not in message


def test_other_text_is_not_called_code(file):
    assert "is not a MATPOWER case" in refusal(file("bus,load\n1,2\n"))
