"""Time is handled or refused by name, and never shifted in silence."""

import numpy as np
import pandas as pd
import pytest

from esmarket.case import read_case
from tests.case.helpers import noticed, one_bus, refusal, saved

PACIFIC = "America/Los_Angeles"
TWO_DAYS = pd.date_range("2030-04-13", periods=48, freq="h")


def folder(path, header, stamps):
    """A case whose profile counts its rows from 0."""
    rows = "".join(f"{stamp};{row}\n" for row, stamp in enumerate(stamps))
    return saved(
        path,
        {
            "buses.csv": "bus\na\n",
            "generators.csv": "generator,bus,p_min_mw,p_max_mw,marginal_cost\n",
            "loads.csv": "load,bus,mw,profile\nd,a,1,x\n",
            "profiles.csv": f"{header};x\n{rows}",
        },
    )


def assert_counts(case, start, values):
    assert list(case.profiles.index) == list(pd.date_range(start, periods=len(values), freq="h"))
    assert case.profiles["x"].tolist() == list(values)


SPELLINGS = [
    ("time", lambda t: f"{t:%Y-%m-%dT%H:%M:%S}.000"),
    ("Timestamp", lambda t: f"{t:%d.%m.%Y %H:%M}"),
    ("time", lambda t: f"{t.month}/{t.day}/{t:%y %I:%M %p}"),
    ("time", lambda t: f"{t:%a, %d %b %Y %H:%M}"),
    ("time", lambda t: f"{t:%B %d, %Y %I %p}"),
    ("", lambda t: f"{t:%Y/%m/%d %H:%M}".removesuffix(" 00:00")),
    ("time", lambda t: f"{47586 + (t - TWO_DAYS[0]).total_seconds() / 86400:.5f}"),
    ("Date;Time", lambda t: f"{t:%Y-%m-%d;%H:%M}"),
    ("date;hour", lambda t: f"{t:%Y%m%d};{t.hour}"),
]
FROM_ONE = [
    ("Date;Hour Ending", lambda t: f"{t:%Y-%m-%d};{t.hour + 1}"),
    ("Year;Month;Day;Period", lambda t: f"{t.year};{t.month};{t.day};{t.hour + 1}"),
    ("time", lambda t: f"{t:%Y-%m-%d} {t.hour + 1:02}:00"),
]


@pytest.mark.parametrize(("header", "spell"), SPELLINGS + FROM_ONE)
def test_spellings_give_the_same_hours(tmp_path, header, spell):
    case = read_case(folder(tmp_path, header, map(spell, TWO_DAYS)))
    assert_counts(case, "2030-04-13", range(48))
    assert bool(case.notices) == ((header, spell) in FROM_ONE)


@pytest.mark.parametrize("hours", [range(48), range(1, 49), [*range(1, 25)] * 2])
def test_bare_hour_numbers_get_dates_and_a_notice(tmp_path, hours):
    case = read_case(folder(tmp_path, "hour", hours))
    assert_counts(case, "2030-01-01", range(48))
    assert noticed(case, "no dates")


def test_times_that_end_their_hour_ask_for_the_setting(tmp_path):
    folder(tmp_path, "time", TWO_DAYS + pd.Timedelta(hours=1))
    assert "case.stamps=end" in refusal(tmp_path)
    assert_counts(read_case(tmp_path, stamps="end"), "2030-04-13", range(48))


def test_a_date_with_two_readings_asks_for_the_setting(tmp_path):
    folder(tmp_path, "time", [f"03/04/2030 {hour}:00" for hour in range(24)])
    assert "row 2: the date '03/04/2030' is ambiguous. Set case.date_order" in refusal(tmp_path)
    assert_counts(read_case(tmp_path, date_order="dmy"), "2030-04-03", range(24))
    assert_counts(read_case(tmp_path, date_order="mdy"), "2030-03-04", range(24))


def test_29_february_is_a_day_in_leap_years_only(tmp_path):
    hours = pd.date_range("2032-02-28", periods=72, freq="h")
    assert_counts(read_case(folder(tmp_path, "time", hours)), "2032-02-28", range(72))
    assert "29 February" in refusal(folder(tmp_path, "time", hours.strftime("2030-%m-%d %H:%M")))


def test_quarter_hours_are_averaged(tmp_path):
    quarters = pd.date_range("2030-04-13", periods=96, freq="15min")
    case = read_case(folder(tmp_path, "time", quarters))
    assert_counts(case, "2030-04-13", 1.5 + 4 * np.arange(24))
    assert noticed(case, "15-minute")
    assert "2030-04-13 10:15 is missing" in refusal(folder(tmp_path, "time", quarters.delete(41)))


@pytest.mark.parametrize(
    ("start", "end", "hours", "first_day", "kept"),
    [
        # On standard time, the last day lacks its 23:00.
        ("2030-03-09", "2030-03-12", 23, "2030-03-09", range(48)),
        # On standard time, the first row is 23:00 of the day before.
        ("2030-11-02", "2030-11-05", 25, "2030-11-02", range(1, 73)),
    ],
)
def test_daylight_saving_is_refused_or_put_on_standard_time(
    tmp_path, start, end, hours, first_day, kept
):
    local = pd.date_range(start, end, freq="h", tz=PACIFIC, inclusive="left")
    message = refusal(folder(tmp_path, "time", local.tz_localize(None)))
    assert f"{hours} hours" in message and "daylight saving, set case.timezone" in message
    by_zone = read_case(tmp_path, timezone=PACIFIC)
    by_offsets = read_case(folder(tmp_path, "time", local))
    from_frame = one_bus(pd.DataFrame({"x": range(len(local))}, local)).checked()
    for case in (by_zone, by_offsets, from_frame):
        assert_counts(case, first_day, kept)
        assert noticed(case, "UTC-8") and noticed(case, "left out")


def test_utc_stays_as_written_unless_a_zone_is_given(tmp_path):
    case = read_case(folder(tmp_path, "time", TWO_DAYS.strftime("%Y-%m-%dT%H:%MZ")))
    assert_counts(case, "2030-04-13", range(48))
    assert noticed(case, "UTC+0", "case.timezone")
    assert_counts(read_case(tmp_path, timezone=PACIFIC), "2030-04-13", range(7, 31))


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (TWO_DAYS[:-1], "2030-04-14 23:00 is missing"),
        (TWO_DAYS.delete(12).insert(0, TWO_DAYS[11]), "2030-04-13 11:00 appears twice"),
        (TWO_DAYS[::3], "180 minutes apart"),
        (TWO_DAYS + pd.Timedelta(minutes=30), "not on the hour"),
        (["2030-04-13 00:00Z", *TWO_DAYS[1:]], "this has none"),
    ],
)
def test_broken_days_are_refused_by_name(tmp_path, stamps, message):
    assert message in refusal(folder(tmp_path, "time", stamps))


def test_a_25th_hour_is_not_moved_to_the_next_day(tmp_path):
    stamps = [f"2030-11-03;{hour}" for hour in range(1, 26)]
    assert "row 26: this is a 25th hour" in refusal(folder(tmp_path, "date;hour", stamps))


def test_rows_in_any_order_keep_their_times(tmp_path):
    assert_counts(
        read_case(folder(tmp_path, "time", TWO_DAYS[::-1])), "2030-04-13", range(47, -1, -1)
    )
