"""Every way to write the time gives the same rows, oldest first and with their gaps."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from files import quietly, read

DAYS = pd.DatetimeIndex(["2022-11-28", "2022-11-29", "2022-11-30", "2022-12-01", "2022-12-14", "2023-01-13"])
HOURS = pd.DatetimeIndex(
    [
        "2023-03-14 00:00",
        "2023-03-14 07:00",
        "2023-03-14 12:00",
        "2023-03-14 23:00",
        "2023-03-15 01:00",
        "2023-03-15 02:00",
    ]
)
MONTHS = pd.DatetimeIndex(["2021-10", "2021-11", "2021-12", "2022-01", "2022-02", "2022-06"])
MONDAYS = pd.DatetimeIndex(
    ["2020-12-14", "2020-12-21", "2020-12-28", "2021-01-04", "2021-01-11", "2021-03-01"]
)
VALUES = [3.5, 1.25, 8, 2.5, 7.75, 4]

LAYOUTS = [
    *[
        (DAYS, "date", layout)
        for layout in (
            "%Y/%m/%d",
            "%d.%m.%y",
            "%d-%b-%y",
            "%d%b%Y",
            '"%A, %B %d, %Y"',
            "%Y-%b-%d",
            "%Y年%m月%d日",
            "%YM%mD%d",
            "%G-W%V-%u",
            "%y/%m/%d",
        )
    ],
    *[(DAYS, name, "%Y%m%d") for name in ("MESS_DATUM", "YYYYMMDD", "day", "when")],
    *[(DAYS, "Date", layout) for layout in ("%Y%j", "%d%m%Y", "%m%d%Y", "%y%m%d", "%d%m%y")],
    *[(MONTHS, "Date", layout) for layout in ("%Y.%m", "%m.%Y")],
    *[(DAYS, "week", f"%Y-%m-%d{between}2023-02-01") for between in ("/", " to ")],
    (DAYS, "year,month,day", "%Y,%m,%d"),
    (DAYS, "Day,Month,Year", "%d,%B,%Y"),
    (DAYS, "YEAR,DOY", "%Y,%j"),
    (DAYS, "Jahr,Monat,Tag", "%Y,%m,%d"),
    (DAYS, "updated,date", "2024-05-05,%Y-%m-%d"),
    *[
        (HOURS, "time", layout)
        for layout in (
            "%Y-%m-%dT%H:%M",
            "%m/%d/%Y %I:%M:%S %p",
            "%H:%M %d/%m/%Y",
            "%d/%m/%Y %H.%M.%S",
            "%Y%m%dT%H%M",
            "%Y%m%d %H:%M",
            "%a %b %d %H:%M:%S %Y",
            "%d/%b/%Y:%H:%M:%S",
            '"%b %d, %Y, %I:%M\u202f%p"',
            "%Y-%m-%d %H",
            "%d %b %Y %I%p",
            "%Y%m%d%H",
            "%Y%m%d%H%M",
            "%Y%m%d%H%M%S",
        )
    ],
    (HOURS, "Date,Time", "%d/%m/%Y,%H.%M.%S"),
    (HOURS, "Time,Date", "%H:%M,%Y-%m-%d"),
    (HOURS, "date,hour", "%Y-%m-%d,%H"),
    (HOURS, "DATE,TIME", "%Y%m%d,%H%M"),
    (HOURS, "YEAR,MO,DY,HR", "%Y,%m,%d,%H"),
    *[
        (MONTHS, "TIME_PERIOD", layout)
        for layout in ("%Y-%m", "%YM%m", "%Y-M%m", "%Y %b", "%b-%y", "%B %Y", "%m/%Y", "%Y%m")
    ],
    (MONTHS, "yyyy,mm", "%Y,%m"),
    (MONTHS, "Year,Period", "%Y,M%m"),
    (MONTHS, "Year,Month", "%Y,%b"),
    *[(MONDAYS, "week", layout) for layout in ("%G-W%V", "%GW%V", "%G%V")],
    (MONDAYS, "year_week", "%G-%V"),
    (HOURS, "MTU", "%d.%m.%Y %H:%M - 31.12.2099 00:00"),
    (MONDAYS, "YEAR,WEEK", "%G,%V"),
]


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    ("times", "header", "layout"), LAYOUTS, ids=lambda each: each if isinstance(each, str) else ""
)
def test_layouts(times, header, layout, order):
    rows = [f"{time.strftime(layout)},{value}" for time, value in zip(times, VALUES, strict=True)]
    y = quietly("\n".join([f"{header},v", *rows[::order]]))
    assert (list(y.index), y.tolist()) == (list(times), VALUES)


@pytest.mark.parametrize("name", ["timestamp", "ts", "open_time", "anything"])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_time_since_1970(name, per_second):
    seconds = 1678752000 + 60 * np.array([9, 4, 3, 2, 1, 0])
    y = read(f"{name},v\n" + "".join(f"{t * per_second},{v}\n" for t, v in zip(seconds, VALUES, strict=True)))
    assert y.index.equals(pd.to_datetime(seconds[::-1], unit="s"))
    assert y.tolist() == VALUES[::-1]


def test_large_growing_values_are_not_taken_for_times():
    content = "people,gdp\n" + "".join(
        f"{1_300_000_000 + k * 9_000_000 + k * k * 999},{k * k}\n" for k in range(9)
    )
    with pytest.raises(ValueError, match="several columns"):
        read(content)


@pytest.mark.parametrize("name", ["decimal date", "year", "when"])
def test_decimal_years(name):
    years = [2001.625, 2001.292, 2001.208, 2001.125, 2001.042]
    y = read(f"{name},v\n" + "".join(f"{year},{k * k}\n" for k, year in enumerate(years)))
    assert y.index.tolist() == years[::-1]


def test_months_in_other_languages_and_as_seasons():
    for content in (
        "d,v\nMärz 2021,1\nOkt. 2021,2",
        "d,v\nmars-21,1\noct.-21,2",
        "SEAS,YR,v\nFMA,2021,1\nSON,2021,2",
    ):
        assert read(content).to_dict() == {pd.Timestamp("2021-03"): 1, pd.Timestamp("2021-10"): 2}


def test_quarters_and_the_weeks_of_health_reports():
    for rows in (
        "q,v\n2021-Q4,1\n2022-Q1,2",
        "q,v\nQ4 2021,1\nQ1 2022,2",
        "year,quarter,v\n2021,3,\n2021,4,1\n2022,1,2",
    ):
        assert read(rows).dropna().to_dict() == {pd.Timestamp("2021-10"): 1, pd.Timestamp("2022-01"): 2}
    assert read("YEAR,WEEK,v\n2014,52,1\n2014,53,5\n2015,1,2").index.equals(
        pd.date_range("2014-12-21", periods=3, freq="7D")
    )


@pytest.mark.parametrize(("first", "last"), [(1970, 1999), (1962, 2020), (1900, 2020), (1995, 2024)])
@pytest.mark.parametrize("layout", ["%d-%b-%y", "%m/%d/%y"])
def test_two_digit_years_keep_the_rows_in_order(first, last, layout):
    dates = [pd.Timestamp(year, 7, 17) for year in range(first, last + 1)]
    assert (
        quietly(
            "d,v\n" + "".join(f"{date.strftime(layout)},{date.year}.5\n" for date in dates)
        ).index.tolist()
        == dates
    )


def test_two_digit_years_in_the_far_future_are_reported():
    with pytest.warns(UserWarning, match="gives 2067"):
        read("d,v\n17-Jul-66,1\n17-Jul-67,2")


@pytest.mark.parametrize("layout", ["{}-{:02}", "{}/{:02}", "FY {}-{:02}", "{}–{:02}"])
@pytest.mark.parametrize("first", [1998, 2008, 2010])
def test_fiscal_years(layout, first):
    years = range(first, first + (2 if first == 2010 else 6))
    with pytest.warns(UserWarning, match="years that span two"):
        y = read("year,v\n" + "".join(f"{layout.format(year, (year + 1) % 100)},1.5\n" for year in years))
    assert y.index.tolist() == list(years)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Adelaide"])
@pytest.mark.parametrize("step", ["D", "h"])
def test_summer_time_keeps_both_the_clock_and_the_instants(zone, step):
    times = pd.date_range("2023-03-01", "2023-11-20", freq=step, tz=zone)
    y = read(pd.Series(1.5, times).rename_axis("t").to_csv())
    assert y.index.tz_localize(None).equals(times.tz_localize(None))
    assert (y.index == times).all()


def test_a_column_of_zones_tells_the_repeated_hour_apart():
    y = read(
        "datetime\ttz_cd\tv\n2023-11-05 01:00\tEDT\t1.5\n2023-11-05 01:30\tEDT\t2\n"
        "2023-11-05 01:00\tEST\t3\n2023-11-05 01:30\tEST\t4"
    )
    assert np.diff(y.index).tolist() == [pd.Timedelta("30min")] * 3


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("when,v\nspring 2021,1.5\nwinter 2021,2\nautumn 2020,7", "when"),
        ("v,month\n1.5,Mar\n2,Feb\n7,Jan", "month"),
        ("start,end,v\n2021-01-01,2021-01-05,1\n2021-02-01,2021-02-09,2", "end"),
        ("v,seen\n1.5,1678752900\n2,1678752070\n9,1678752000", "seen"),
    ],
)
def test_a_column_that_looks_like_time_and_is_not_used_is_reported(content, name):
    with pytest.warns(UserWarning, match=f"'{name}' looks like a time"):
        read(content, "v")


def test_numbering_rows_that_run_backwards_is_reported():
    with pytest.warns(UserWarning, match="'d' does not increase"):
        assert read("d,v\n2024-01-02,1\n2024-01-01,2", index=False).tolist() == [1, 2]


def test_values_that_are_named_like_parts_of_a_date_stay_values():
    assert read("date,min,mm\n2024-01-01,3,1\n2024-01-02,5,12", ["min", "mm"]).index.day.tolist() == [1, 2]
    assert read("year,mm,v\n2001,3,1.5\n2002,9,2", "v").index.tolist() == [2001, 2002]


@given(
    st.lists(st.datetimes(pd.Timestamp("1700"), pd.Timestamp("2200")), min_size=2, max_size=8, unique=True),
    st.sampled_from(["%Y-%m-%d %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S.%f", "%d %B %Y %I:%M:%S.%f %p"]),
)
def test_any_times_come_back(times, layout):
    assert quietly(
        "t,v\n" + "".join(f"{time.strftime(layout)},1\n" for time in times)
    ).index.tolist() == sorted(times)


@pytest.mark.parametrize(
    "layout", ["[%d/%b/%Y:%H:%M:%S +0100]", "%a %b %d %Y %H:%M:%S GMT+0100 (Central Time)"]
)
def test_times_from_logs_and_browsers(layout):
    y = read("time,v\n" + "".join(f"{t:{layout}},{v}\n" for t, v in zip(HOURS, VALUES, strict=True)))
    assert y.index.tz_convert("UTC").tolist() == (HOURS - pd.Timedelta("1h")).tz_localize("UTC").tolist()


def test_days_without_a_year_are_not_taken_for_years():
    content = "Date,v\n" + "".join(
        f"{t:%b %d},{k}\n" for k, t in enumerate(pd.date_range("2023-12-05", periods=70))
    )
    with pytest.raises(ValueError, match="have no year, such as 'Dec 05' on line 2"):
        read(content)
    assert read(content, index=False).tolist() == list(range(70))


def test_numbered_parts_of_a_day_can_be_kept_in_order():
    content = "date,Settlement Period,v\n" + "".join(
        f"{DAYS[k // 48]:%Y-%m-%d},{k % 48 + 1},{k}.5\n" for k in range(144)
    )
    with pytest.raises(ValueError, match="only divides the time further, repeated='keep'"):
        read(content, "v")
    assert quietly(content, "v", repeated="keep").tolist() == np.arange(0.5, 144).tolist()


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("t,v\n20240131:2350,1\n20240131:2355,2\n20240201:0005,3", {}),
        ("t,v\n20240131_235000,1\n20240131_235500,2\n20240201_000500,3", {}),
        ("t,v\n2024-01-31 2350,1\n2024-01-31 2355,2\n2024-02-01 0005,3", {}),
        ("obs_date,obs_time,v\n20240131,235000,1\n20240131,235500,2\n20240201,000500,3", {}),
        (
            "#YY MM DD hh mm v w\n#yr mo dy hr mn m m\n"
            "2024 01 31 23 50 1 MM\n2024 01 31 23 55 2 4\n2024 02 01 00 05 3 4",
            {"missing": "MM"},
        ),
    ],
)
def test_times_of_day_in_digits(content, options):
    times = pd.to_datetime(["2024-01-31 23:50", "2024-01-31 23:55", "2024-02-01 00:05"])
    assert read(content, "v", **options).index.tolist() == times.tolist()


def test_week_99_is_an_unknown_week():
    with pytest.warns(UserWarning, match="1 row.* of unknown time"):
        assert read("year,week,v\n2020,52,1\n2020,53,2\n2020,99,9\n2021,1,3", "v").tolist() == [1, 2, 3]


@pytest.mark.filterwarnings("ignore:.*left out")
def test_blocks_of_a_monitor_run_on_past_midnight():
    rows = [
        f"{clock} {cpu} {k + 1} 9"
        for k, clock in enumerate(["23:40:00", "23:50:00", "00:00:00", "00:10:00"])
        for cpu in ("all", "0")
    ]
    content = "\n".join(
        [
            "23:30:00 CPU %user %idle",
            *rows[:4],
            "",
            "23:50:00 CPU %user %idle",
            *rows[4:],
            "Average: all 2.5 9",
        ]
    )
    y = read(content, "%user", where={"CPU": "all"})
    assert (y.tolist(), y.index[-1]) == ([1, 2, 3, 4], pd.Timedelta("24:10:00"))
    with pytest.raises(ValueError, match="told apart by 'CPU'"):
        read(content, "%user")


def test_dotted_dates_that_day_first_would_tear_apart_are_asked_about():
    hours = pd.date_range("2022-03-05 20:00", periods=40, freq="h")
    content = "time,v\n" + "".join(f"{t:%m.%d.%y %H:%M},{k}\n" for k, t in enumerate(hours))
    with pytest.raises(ValueError, match="dayfirst"):
        read(content)
    assert read(content, dayfirst=False).index.tolist() == hours.tolist()


def test_the_end_of_a_period_is_no_offset_from_utc():
    starts = pd.date_range("2024-01-31", periods=40, freq="15min")
    rows = [f"{t:%Y-%m-%d %H:%M}-{t + starts.freq:%H:%M},{k}\n" for k, t in enumerate(starts)]
    assert read("time,v\n" + "".join(rows)).index.tolist() == starts.tolist()
