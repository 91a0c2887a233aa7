"""Hourly files load as they are published, or the refusal shows a setting that loads them."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from esmarket.case import load_case
from esmarket.case.parsing.columns import as_typed, read_pairs
from tests.case import downloads
from tests.case.downloads import local_hours, mw
from tests.case.helpers import MATPOWER, hourly_mw, noticed, refusal, saved

TWO = MATPOWER / "two.m"
CENTRAL, PACIFIC, EASTERN = "America/Chicago", "America/Los_Angeles", "America/New_York"
EUROPE = "Europe/Berlin"
GRID = """mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [2 3 10 0 0 0 1; 4 1 20 0 0 0 1; 21 1 70 0 0 0 3];
mpc.gen = [2 0 0 0 0 1 100 1 300 0; 4 0 0 0 0 1 100 1 30 0; 4 0 0 0 0 1 100 1 10 0;
           21 0 0 0 0 1 100 1 80 0];
mpc.branch = [2 4 0 0.1 0 0 0 0 0 0 1; 4 21 0 0.1 0 0 0 0 0 0 1];
mpc.gencost = [2 0 0 2 20 0; 2 0 0 2 0 0; 2 0 0 2 0 0; 2 0 0 2 0 0];
mpc.genfuel = {'ng'; 'wind'; 'wind'; 'solar'};
mpc.gen_name = {'2_CT_1' 'CT'; '4_WIND_1' 'WIND'; '4_WIND_2' 'WIND'; '21_CSP_1' 'CSP'};
"""


@pytest.fixture
def grid(tmp_path):
    return saved(tmp_path, {"grid.m": GRID}) / "grid.m"


@pytest.fixture
def hours(tmp_path):
    return lambda text: saved(tmp_path, {"hours.csv": text}) / "hours.csv"


def printed_setting(message):
    (word,) = shlex.split(re.search(r"case\.columns=(\".*\"|'.*')", message)[0])
    return word.removeprefix("case.columns=")


def first_hour(case):
    return hourly_mw(case).iloc[0].to_dict()


def assert_follows(case, days):
    """Each hour holds its own value, on the standard clock if the days include a change."""
    load_mw = hourly_mw(case)["load_2"]
    offset = min(moment.utcoffset() for moment in days)
    expected = [mw(t) for t in (load_mw.index - offset).tz_localize("UTC")]
    assert load_mw.tolist() == pytest.approx(expected)
    assert load_mw.index[0] == days[0].tz_localize(None)
    assert len(load_mw) == (48 if len(days) == 71 else 72)


@pytest.mark.parametrize("name", ["mwh.csv", "ercot_he.csv", "oasis.csv"])
def test_two_days_with_a_peak_at_18(name):
    load_mw = hourly_mw(load_case(TWO, profiles=MATPOWER / name))["load_2"]
    assert list(load_mw.index) == list(pd.date_range("2031-06-01", periods=48, freq="h"))
    assert load_mw.tolist() == pytest.approx(([50] * 18 + [150] + [50] * 5) * 2)


@pytest.mark.parametrize("name", ["dst_fall_he24.csv", "dst_fall_hournumber.csv"])
def test_hour_ending_files_pass_the_25_hour_day_as_start_stamps_do(hours, name):
    local = local_hours("2031-11-01", 3, CENTRAL)
    starts = downloads.table(
        "time,load (MW)", (f"{t:%Y-%m-%d %H:%M},{150 if t.hour == 18 else 50}" for t in local)
    )
    expected = hourly_mw(load_case(TWO, profiles=hours(starts), timezone=CENTRAL))
    read = hourly_mw(load_case(TWO, profiles=MATPOWER / name, timezone=CENTRAL))
    pd.testing.assert_frame_equal(read, expected)
    assert list(np.flatnonzero(read["load_2"] > 100)) == [17, 24 + 18, 48 + 18]
    assert "case.timezone" in refusal(TWO, profiles=MATPOWER / name)


SEASONS = {"plain": 0, "spring": 1, "autumn": 2}
US_DAYS = ("2031-01-02", "2031-03-08", "2031-11-01")
EUROPEAN_DAYS = ("2031-01-02", "2031-03-29", "2031-10-25")
# Each layout with its zone, whether the file itself tells that, and whether its headers say enough.
LAYOUTS = [
    (downloads.start_stamps, CENTRAL, False, True),
    (downloads.ercot_year, CENTRAL, False, False),
    (downloads.ercot_day, CENTRAL, False, False),
    (downloads.clock_at_the_end, CENTRAL, False, True),
    (downloads.midnight_closes_its_date, CENTRAL, False, True),
    (downloads.counted_hours, CENTRAL, False, True),
    (downloads.clock_hours, CENTRAL, False, True),
    (downloads.repeated_hour_as_25, PACIFIC, False, True),
    (downloads.oasis, PACIFIC, True, False),
    (downloads.entsoe, EUROPE, True, True),
    (downloads.entsoe_2025, EUROPE, True, True),
    (downloads.eia_export, PACIFIC, True, False),
    (downloads.eia_balance, PACIFIC, True, False),
    (downloads.nyiso_zones, EASTERN, False, False),
    (downloads.nyiso_stacked, EASTERN, True, False),
]


@pytest.mark.parametrize("season", SEASONS)
@pytest.mark.parametrize(("layout", "zone", "tells_zone", "plain"), LAYOUTS)
def test_each_layout_keeps_every_value_in_its_hour(hours, layout, zone, tells_zone, plain, season):
    start = (EUROPEAN_DAYS if zone == EUROPE else US_DAYS)[SEASONS[season]]
    days = local_hours(start, 3, zone)
    options = {"profiles": hours(layout(days))}
    if not plain:
        options["columns"] = printed_setting(refusal(TWO, **options))
    if season != "plain" and not tells_zone:
        assert "case.timezone" in refusal(TWO, **options)
        options["timezone"] = zone
    assert_follows(load_case(TWO, **options), days)


def test_quarter_hours_pass_the_skipped_hour(hours):
    days = local_hours("2031-03-29", 3, EUROPE, "15min")
    case = load_case(TWO, profiles=hours(downloads.entsoe(days)))
    assert_follows(case, days[::4])


def test_a_zone_in_the_header_is_not_overruled_by_the_zone_of_the_days(hours):
    days = local_hours("2031-01-02", 3, EUROPE)
    case = load_case(TWO, profiles=hours(downloads.entsoe(days)), timezone="Europe/London")
    assert hourly_mw(case)["load_2"]["2031-01-02 00:00"] == pytest.approx(mw(days[1]))


def test_energy_in_a_quarter_hour_is_four_times_the_power(hours):
    rows = (f"{t},25" for t in local_hours("2031-01-02", 1, None, "15min"))
    case = load_case(TWO, profiles=hours(downloads.table("time,Demand (MWh)", rows)))
    assert first_hour(case) == {"load_2": 100}


def test_an_export_that_starts_with_the_last_hour_of_a_day_loses_only_its_ends(hours):
    days = local_hours("2031-01-02", 3, PACIFIC) - downloads.HOUR
    path = hours(downloads.eia_export(days))
    case = load_case(TWO, profiles=path, columns={"CISO Demand (MWh)": "load"})
    assert hourly_mw(case)["load_2"].tolist() == pytest.approx([mw(t) for t in days[1:49]])
    assert noticed(case, "part of 2031-01-01, 2031-01-04")


def test_a_run_of_days_settles_the_order_of_a_downloads_dates_with_a_notice(hours):
    case = load_case(TWO, profiles=MATPOWER / "ercot_he.csv")
    assert noticed(case, "'06/01/2031' is read as 2031-06-01", "case.date_order")
    one_day = downloads.ercot_day(local_hours("2031-06-01", 1, CENTRAL))
    assert "is ambiguous" in refusal(TWO, profiles=hours(one_day), columns={"TOTAL": "load"})


def test_powerworlds_bus_2_is_not_bus_21(grid):
    case = load_case(grid, profiles=MATPOWER / "powerworld.csv")
    assert first_hour(case) == pytest.approx({"load_2": 5, "load_4": 3, "load_21": 70})
    assert noticed(case, "not used", "Total MW Load")


@pytest.mark.parametrize(
    ("header", "values", "expected"),
    [
        ("Bus 2 #1 MW,Bus 2 #2 MW,Bus 2 #1 MVAR", "1,0.5,9", {"load_2": 1.5}),
        ("Bus 21 #1 MW,bus 2.1", "6,9", {"load_21": 6}),
        ("Gen 4 #1 MW,Gen 4 #2 MW,Gen 21 #1 MW", "15,5,1", {"G2": 15, "G3": 5, "G4": 1}),
    ],
)
def test_powerworlds_parts_of_a_bus_add_up(grid, hours, header, values, expected):
    case = load_case(grid, profiles=hours(downloads.powerworld(header, values)))
    assert first_hour(case) == pytest.approx({"load_2": 10, "load_4": 20, "load_21": 70} | expected)


@pytest.mark.parametrize("header", ["Gen 4 #1 MW", "Gen 2 #1 MW"])
def test_a_unit_that_powerworlds_id_leaves_open_is_asked_for(grid, hours, header):
    path = hours(downloads.powerworld(header, "15"))
    setting = printed_setting(refusal(grid, profiles=path))
    assert load_case(grid, profiles=path, columns=setting).resources["bus"].tolist() == [header[4]]


@pytest.mark.parametrize("periods", [24, 288])
def test_rts_gmlcs_bare_numbers_are_areas(grid, hours, periods):
    text = downloads.rts_gmlc("1,3", lambda k: f"{30 + 3 * (k * 24 // periods)},140", periods)
    load_mw = hourly_mw(load_case(grid, profiles=hours(text)))
    assert load_mw.loc["2020-01-02 05:00"].tolist() == pytest.approx([15, 30, 140])


def test_rts_gmlcs_plants_go_by_their_names_or_are_added(grid, hours):
    text = downloads.rts_gmlc("4_WIND_2,21_CSP_1,2_PV_1,2_RTPV_1", lambda _: "8,60,1,0.5")
    resources = hourly_mw(load_case(grid, profiles=hours(text))).filter(regex="^(?!load)")
    assert resources.iloc[0].to_dict() == pytest.approx({"G3": 8, "G4": 60, "solar_2": 1.5})


@pytest.mark.parametrize(
    ("capacity_kw", "meaning", "name", "noon_mw"),
    [
        (1, None, "G4", 40),
        (20_000, None, "G4", 10),
        (20_000, "solar_2", "solar_2", 10),
        (1, "solar_2 (300 MW)", "solar_2", 150),
        (1, "solar_2 (kW)", "solar_2", 0.0005),
    ],
)
def test_renewables_ninja(grid, hours, capacity_kw, meaning, name, noon_mw):
    path = hours(downloads.ninja(lambda hour: 0.5 * (hour == 12), capacity_kw))
    columns = {"electricity": meaning} if meaning else printed_setting(refusal(grid, profiles=path))
    output = hourly_mw(load_case(grid, profiles=path, columns=columns))[name]
    assert output.tolist() == pytest.approx(([0] * 12 + [noon_mw] + [0] * 11) * 2)
    local = hourly_mw(load_case(grid, profiles=path, columns=columns, timezone=EUROPE))[name]
    assert str(local.idxmax()) == "2031-01-02 13:00:00"
    asked = dict(read_pairs(columns)) | {"local_time": "time"}
    assert hourly_mw(load_case(grid, profiles=path, columns=asked))[name].equals(local)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Capitl": "load_2", "Hud Vl": "area_3", "n.y.c.": "area 3"}, [64, 20, 60]),
        ({"load_4": "N.Y.C.", "load_21": "N.Y.C."}, [10, 40, 40]),
        ("{load:'NYISO'}", [12.4, 24.8, 86.8]),
        (r"{Hud\ Vl:load_4 (kW)}", [10, 0.02, 70]),
        ({"NYISO": "load (shape)"}, np.array([10, 20, 70]) * 124 / 147),
    ],
)
def test_columns_in_either_order_sum_scale_and_share(grid, hours, columns, expected):
    path = hours(downloads.nyiso_zones(local_hours("2031-01-02", 1, "UTC")))
    case = load_case(grid, profiles=path, columns=columns, date_order="mdy")
    assert list(first_hour(case).values()) == pytest.approx(expected)


def test_columns_beat_headers_and_name_the_time(hours):
    rows = (f"{t:%d.%m.%Y %H:%M};1;7,5;3" for t in local_hours("2031-01-02 01:00", 1, None))
    path = hours(downloads.table("Zeit bis;load;Last [GW];load_2", rows))
    assert printed_setting(refusal(TWO, profiles=path)) == "{'Zeit bis': 'time'}"
    columns = {"Zeit bis": "hour ending", "Last [GW]": "load", "load_2": None}
    case = load_case(TWO, profiles=path, columns=columns)
    assert first_hour(case) == {"load_2": 7500} and noticed(case, "7,500 MW", "(shape)")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"NYC": "load"}, "names 'NYC', which is not among its columns"),
        ({"load": "Capital"}, "Did you mean 'Capitl'?"),
        ({"NYISO": "lode"}, "gives 'NYISO' the meaning 'lode'"),
        ({"Capitl": "load (pu)", "NYISO": "load"}, "do not add up"),
        ("NYISO", "must give each header and its meaning"),
        (["NYISO"], "must give each header and its meaning"),
    ],
)
def test_a_wrong_setting_is_refused(hours, columns, message):
    path = hours(downloads.nyiso_zones(local_hours("2031-01-13", 1, "UTC")))
    assert message in refusal(TWO, profiles=path, columns=columns)


def test_columns_need_profiles():
    assert "case.profiles, which is not set" in refusal(TWO, columns={"a": "load"})


@pytest.mark.parametrize("header", ["A, b [MW]: c.d", "O'Hare", 'a "b" $HOME `c` \\ {d}!', "a\nü"])
def test_any_header_survives_the_shell(header):
    (word,) = shlex.split(as_typed({header: "load"}))
    assert read_pairs(word.removeprefix("case.columns=")) == ((header, "load"),)


def test_stacked_rows_name_their_series_and_their_faults(grid, hours):
    day = local_hours("2031-01-02", 1, None)
    rows = [f"{t},{bus},{bus + t.hour}" for t in day for bus in (2, 21)]
    load_mw = hourly_mw(load_case(grid, profiles=hours(downloads.table("time,bus,MW", rows))))
    assert load_mw.iloc[5].tolist() == pytest.approx([7, 20, 26])
    for changed, message in [
        ([*rows[:3], f"{day[1]},21,x", *rows[4:]], "row 5: bus 21 MW 'x' is not a number"),
        ([*rows[:3], *rows[4:]], "row 4: bus 21 MW is empty"),
        ([*rows, rows[3]], "01:00 appears twice"),
    ]:
        assert message in refusal(grid, profiles=hours(downloads.table("time,bus,MW", changed)))


def test_a_download_serves_as_a_folders_profiles(tmp_path):
    days = local_hours("2031-01-13", 1, EASTERN)
    files = {
        "buses.csv": "bus\na\n",
        "generators.csv": "generator,bus,p_min_mw,p_max_mw,marginal_cost\n",
        "loads.csv": "load,bus,mw,profile\nd,a,1,state\ne,a,1,CAPITL\n",
        "profiles.csv": downloads.nyiso_stacked(days),
    }
    assert "'state'" in printed_setting(refusal(saved(tmp_path, files)))
    case = load_case(tmp_path, columns={"CAPITL": "state", "N.Y.C.": "state"})
    assert first_hour(case) == {"d": mw(days[0]) + 9, "e": 9}


def test_a_year_out_of_range_is_called_that(hours):
    text = downloads.table("time,load", (f"2300-01-01 {hour}:00,50" for hour in range(24)))
    assert "is in the year 2300, but years must lie between 1700 and 2200" in refusal(
        TWO, profiles=hours(text)
    )


def test_a_stray_cell_does_not_split_stacked_series(hours):
    days = local_hours("2031-01-02", 3, PACIFIC)
    path = hours(downloads.oasis(days).replace(",ACTUAL,", ",Actual ,", 1))
    assert_follows(load_case(TWO, profiles=path, columns={"CA ISO-TAC": "load"}), days)


def test_a_titles_unit_holds_whatever_the_headers_case(grid, hours):
    text = downloads.ninja(lambda _: 0.5, 20_000).replace(",electricity\n", ",Electricity\n")
    case = load_case(grid, profiles=hours(text), columns={"electricity": "solar"})
    assert first_hour(case)["G4"] == pytest.approx(10)


def test_output_just_below_0_is_read_as_0(grid, hours):
    def path(night):
        return hours(downloads.rts_gmlc("solar", lambda k: 60 if k == 12 else night))

    case = load_case(grid, profiles=path(-0.5))
    assert first_hour(case)["G4"] == 0 and noticed(case, "0 where it is just below")
    assert "is negative at 2020-01-01 00:00" in refusal(grid, profiles=path(-5))


def test_stamps_that_are_wrongly_said_to_end_their_hour_are_refused():
    assert "Give whole days" in refusal(TWO, profiles=MATPOWER / "mwh.csv", stamps="end")
