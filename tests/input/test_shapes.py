"""Tables in the shapes that publishers export, with invented values."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import simcred_nb as sc
from files import quietly, read

VALUES = [10.2, 16.6, 13.5, 12.1]
MONTHS = list(pd.date_range("2021-11", periods=4, freq="MS"))
DAYS = list(pd.date_range("2023-03-14", periods=4))
YEARS = [2018, 2019, 2020, 2021]


def rows(layout, times=DAYS):
    return "".join(
        layout.format(t=t, v=v, k=k) + "\n" for k, (t, v) in enumerate(zip(times, VALUES, strict=True))
    )


HEADERS = {
    "names in a comment": (
        "% A title\n%\n% Year, Month,  v, Unc.\n \n" + rows(" {t.year} {t.month:4} {v:8} 0.05", MONTHS),
        MONTHS,
    ),
    "names after a hash": (
        "# Data from a place\n# year month v days\n" + rows("{t.year} {t.month} {v} 30", MONTHS),
        MONTHS,
    ),
    "names against a hash": (
        "#YY  MM DD hh mm v GST\n#yr  mo dy hr mn m/s m/s\n" + rows("{t:%Y %m %d} 00 00 {v} 9.{k}"),
        DAYS,
    ),
    "commented CSV": ('# "open, quote, and, commas\n# date,v\n' + rows("{t:%Y-%m-%d},{v}"), DAYS),
    "formats": (
        "# gauge\nagency\tsite_no\tdatetime\tv\tv_cd\n5s\t15s\t20d\t14n\t10s\n"
        + rows("XX\t0123\t{t:%Y-%m-%d}\t{v}\tA"),
        DAYS,
    ),
    "units": ("time,depth,v\nUTC,meters,degree_C\n" + rows("{t:%Y-%m-%d},5,{v}"), DAYS),
    "logger": (
        '"TOA5","site","CR1000","77","Std.32","prog","1","Day"\n'
        '"TIMESTAMP","RECORD","v","w"\n"TS","RN","Deg C","Volts"\n"","","Avg","Min"\n'
        + rows('"{t}",{k},{v},12'),
        DAYS,
    ),
    "tickers": ("Price,v,High\nTicker,ABC,ABC\nDate,,\n" + rows("{t:%Y-%m-%d},{v},99.5"), DAYS),
    "facts above": (
        "latitude,longitude,timezone\n52.5,13.4,GMT\n\ntime,v\n" + rows("{t:%Y-%m-%d},{v}"),
        DAYS,
    ),
    "numbers above": ("lat,lon\n52.5,13.4\n\nyear,v\n" + rows("{t},{v}", YEARS), YEARS),
    "flags and remarks": (
        "Station\n yyyy  mm   v    sun\n           degC hours\n"
        + rows(" {t.year} {t.month:3} {v}*   --- Provisional", MONTHS[:4]).replace(" Provisional", "", 3)
        + "Site closed\n",
        MONTHS,
    ),
    "letters as flags": ("TIME\tv\n" + rows("{t}\t{v} p", YEARS), YEARS),
    "units in cells": ("Time,v\n" + rows("{t},{v} ms"), DAYS),
    "date and time between spaces": ("time v\n" + rows("{t} {v}"), DAYS),
    "date and time apart": ("date time v\n" + rows("{t:%m/%d/%Y %I:%M %p} {v}"), DAYS),
    "R's row names": ('"year" "v"\n' + rows('"{k}" {t} {v}', YEARS), YEARS),
    "footnotes": (
        "Year,v\n" + rows("{t},{v}", YEARS) + '\n2021 is provisional,\n"Source: an office,\nand another",\n',
        YEARS,
    ),
    "a total without a label": ("day,v\n" + rows("{t},{v}") + ",52.4", DAYS),
    "a second table": (
        ",w,v\n" + rows("{t:%Y%m},1,{v}", MONTHS) + "\nAnnual\n,w,v\n2021,1,7\n2022,1,8\n",
        MONTHS,
    ),
    "a name over two lines": ('"the\nday",v\n' + rows("{t},{v}"), DAYS),
}


@pytest.mark.parametrize("name", HEADERS)
def test_the_right_column_under_its_own_name(name):
    content, times = HEADERS[name]
    y = quietly(content, "v")
    assert (y.name, y.tolist(), y.index.tolist()) == ("v", VALUES, times)
    with pytest.raises(ValueError, match=r"not among its columns: .*'v'"):
        quietly(content, "absent")


@pytest.mark.parametrize(
    "prose", ["# Mean of values", "This is sunshine", "# Station: north pier", "Monthly means at the pier"]
)
def test_prose_does_not_become_names(prose):
    y = quietly(f"{prose}\n" + rows("{t.year} {t.month} {v}", MONTHS))
    assert (y.name, y.tolist(), y.index.tolist()) == ("column 2", VALUES, MONTHS)


@pytest.mark.parametrize(
    ("content", "name"), [("NO\n5\n7\n", "NO"), ("No,v\n1,5\n2,7", "v"), ("NO,NO2\n5,3\n7,1", "NO")]
)
def test_no_is_a_name(content, name):
    assert read(content, name).tolist() == [5, 7]
    assert read("ok\nyes\nNo\n1").tolist() == [1, 0, 1]


def test_thousands_and_millions_but_no_mixed_units():
    with pytest.warns(UserWarning, match="after a value of 'v' as times"):
        assert read("v\n950\n1.2K\n3M").tolist() == [950, 1200, 3e6]
    with pytest.raises(ValueError, match="mixes units: '950 ms' on line 2 and '12 min'"):
        read("t,v\n1,950 ms\n2,12 min")


def test_positions_count_empty_columns():
    assert read("a,,Year,v\n" + rows("x,,{t},{v}", YEARS), 3).tolist() == VALUES
    with pytest.raises(ValueError, match="'Code' has no values"):
        read("a,Code,Year,v\n" + rows("x,,{t},{v}", YEARS), 1)


def test_an_empty_cell_between_spaces_shifts_nothing():
    content = (
        "year     a     b\n2001   1.5   7.5\n"
        "2002         8.5\n2003   2.5   9.5\n"
        "2004   3.5\n2005   4.5   6.5\n"
    )
    np.testing.assert_array_equal(
        read(content, ["a", "b"]).T, [[1.5, np.nan, 2.5, 3.5, 4.5], [7.5, 8.5, 9.5, np.nan, 6.5]]
    )
    with pytest.raises(ValueError, match="line 3 has 2 cells"):
        read(re.sub(" +", " ", content), "a")


def long(layout, times=YEARS):
    return rows(layout.replace("KEY", "Chad"), times) + rows(
        layout.replace("KEY", "Peru").replace("{v}", "9{k}"), times
    )


def wide(layout, times=YEARS):
    return "".join(layout.format(t=t, v=v) for t, v in zip(times, VALUES, strict=True))


SEVERAL = {
    "entities": ("Entity,Code,Year,v\n" + long("KEY,cKEY,{t},{v}"), "Entity", YEARS),
    "codes first": ("iso_code,location,date,v\n" + long("cKEY,KEY,{t},{v}", DAYS), "location", DAYS),
    "SDMX": (
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + long("X(1.0),21/03/24 23:00:00,M,KEY,{t:%Y-%m},{v},", MONTHS),
        "geo",
        MONTHS,
    ),
    "times that never meet": (
        "Series;Time;Value\n"
        + "".join(
            f"Chad;{t};{v}\nPeru;{t + pd.Timedelta('1s')};9{k}.5\n"
            for k, (t, v) in enumerate(zip(DAYS, VALUES, strict=True))
        ),
        "Series",
        DAYS,
    ),
    "years across": (
        '"Source","x",\n\n"Country Name","Country Code","2017",'
        + wide('"{t}",')
        + '\n"Chad","TCD","",'
        + wide('"{v}",')
        + '\n"Peru","PER","1",'
        + wide('"9",'),
        "Country Name",
        YEARS,
    ),
    "data bank": (
        "Country Name,Series Name"
        + wide(",{t} [YR{t}]")
        + "\nChad,GDP"
        + wide(",{v}")
        + "\nPeru,GDP"
        + wide(",..")
        + "\n,,,,,\nLast Updated: 2024,,,,,",
        "Country Name",
        YEARS,
    ),
    "days across": (
        "Province/State,Country/Region,Lat"
        + wide(",{t.month}/{t.day}/{t:%y}", DAYS)
        + "\n,Chad,15.4"
        + wide(",{v}")
        + "\n,Peru,-9.2"
        + wide(",0"),
        "Country/Region",
        DAYS,
    ),
    "packed keys": (
        "unit,geo\\TIME_PERIOD\t2022 \t2021 \t2020 \t2019 \t2018 \n"
        "PC,Chad\t: \t12.1 p\t13.5 \t16.6 be\t10.2 \nPC,Peru\t: c\t1 \t2 \t3 \t4 ",
        "geo",
        YEARS,
    ),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_several_series_are_refused_with_remedies_that_work(name):
    content, key, times = SEVERAL[name]
    with pytest.raises(ValueError, match=f"told apart by '{key}' .'Chad', 'Peru'.") as refusal:
        read(content)
    message = str(refusal.value)
    assert not re.search("repeated=|index=", message)
    y = quietly(content, where=ast.literal_eval(re.search(r"where=(\{.*\})", message)[1]))
    assert (y.tolist(), y.index.tolist()) == (VALUES, times)
    assert quietly(content, each=True).loc["Chad"].dropna().iloc[:, 0].tolist() == VALUES
    with pytest.raises(ValueError, match=r"no row has 'Chat'.*'Chad'"):
        read(content, where={key: "Chat"})


def test_keys_may_be_several_or_numbers():
    content = "store,unit,year,v\n" + "".join(
        rows(f"{store},{unit},{{t}},{store}{{v}}", YEARS) for store in (1, 2) for unit in "ab"
    )
    with pytest.raises(ValueError, match=r"'store' .*'unit'"):
        read(content)
    with pytest.raises(ValueError, match=r"where=\{'store': 2, 'unit': 'a'\}"):
        read(content, where={"store": 2})
    assert read(content, where={"store": 2, "UNIT": "b"}).tolist() == [200 + v for v in VALUES]


@pytest.mark.parametrize("option", [{"repeated": "sum"}, {"index": False}])
def test_mixing_series_on_purpose_is_reported(option):
    with pytest.warns(UserWarning, match="several series, told apart by 'Entity'"):
        read(SEVERAL["entities"][0], "v", **option)


def test_a_weekday_or_a_flag_separates_nothing():
    y = pd.DataFrame({"v": np.random.default_rng(0).normal(size=60)}, pd.date_range("2024-01-01", periods=60))
    assert len(read(y.assign(day=y.index.day_name(), flag=["A"] * 50 + ["P"] * 10).to_csv())) == 60


GRID = np.arange(36).reshape(3, 12) / 4
NAMES = [f"{month:%b}" for month in pd.date_range("2001", periods=12, freq="MS")]


@pytest.mark.parametrize(
    "content",
    [
        "A title\n"
        + pd.DataFrame(GRID, [2001, 2002, 2003], NAMES).assign(Annual=7).rename_axis("Year").to_csv()
        + "2004"
        + ",***" * 13,
        pd.DataFrame(GRID, [2001, 2002, 2003], range(1, 13)).rename_axis("YEAR").to_csv(),
        pd.DataFrame(GRID.T, NAMES, [2001, 2002, 2003]).rename_axis("Month").to_csv(),
        " 2001 2003\n"
        + pd.DataFrame(GRID, [2001, 2002, 2003]).to_string(header=False)
        + "\n -99.99\n An index\n",
    ],
    ids=["named", "numbered", "turned", "bare"],
)
def test_grids_of_years_by_months(content):
    y = quietly(content)
    assert y.tolist() == GRID.ravel().tolist()
    assert y.index.equals(pd.date_range("2001", periods=36, freq="MS"))


def test_a_column_of_a_grid_and_columns_named_by_year_can_still_be_read():
    assert read("Year,Jan,Feb,Mar,Mean\n2001,1,2,3,2\n2002,4,5,9,6", "Mean").to_dict() == {2001: 2, 2002: 6}
    assert read("day,2021,2022,2023\n1,5,6,7\n2,8,9,3\n3,1,1,1", "2022").to_dict() == {1: 6, 2: 9, 3: 1}


def test_mixed_frequencies():
    content = '"Title","Rate"\n"CDID","AB12"\n"Release date","17-02-2024"\n"Next release","soon"\n' + rows(
        "{t},{v}", YEARS
    )
    content += "2021 Q3,1\n2021 Q4,2\n" + rows("{t:%Y %b},{k}", MONTHS).upper()
    with pytest.raises(
        ValueError, match="frequency='yearly' or frequency='quarterly' or frequency='monthly'"
    ):
        read(content)
    assert quietly(content, frequency="yearly").to_dict() == dict(zip(YEARS, VALUES, strict=True))
    assert quietly(content, "AB12", frequency="quarterly").tolist() == [1, 2]
    assert quietly(content, frequency="monthly").index.tolist() == MONTHS
    assert quietly(content, frequency="monthly").name == "Rate"


@pytest.mark.parametrize(
    ("how", "expected"),
    [("half", [0.025, 3, 100]), ("limit", [0.05, 3, 100]), ("missing", [np.nan, 3, np.nan])],
)
def test_bounds(how, expected):
    with pytest.raises(ValueError, match=f"'<0.05' on line 2.*censored='{how}'"):
        read("v\n<0.05\n3\n> 100")
    np.testing.assert_array_equal(read("v\n<0.05\n3\n> 100", censored=how), expected)


NOISE = np.random.default_rng(0).normal(size=40)


@pytest.mark.parametrize(
    ("values", "fill"),
    [
        (400 + NOISE, -99.99),
        (10 * NOISE, -200),
        (np.abs(5 * NOISE).round(), -1),
        (NOISE, 9999.9),
        (5 + NOISE, 99),
        (NOISE, 1e20),
        (1000 + NOISE, 0),
        (NOISE, -32768),
    ],
)
def test_fill_values_are_reported_even_when_averaged_and_the_remedy_works(values, fill):
    filled = np.where(np.isin(np.arange(40), [3, 17]), fill, values)
    content = "year,v\n" + "".join(f"{2000 + k // 2},{value:.3f}\n" for k, value in enumerate(filled))
    with pytest.warns(UserWarning, match="stands for no value") as caught:
        read(content, repeated="mean")
    listed = ast.literal_eval(re.search(r"missing=(\[.*\])", str(caught[0].message))[1])
    assert listed == [fill]
    for spelling in (listed, [str(fill)], fill):
        assert np.flatnonzero(read(content, repeated="keep", missing=spelling).isna()).tolist() == [3, 17]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values",
    [
        NOISE,
        (3 * NOISE).round(),
        np.arange(100),
        np.exp(3 * NOISE),
        np.repeat([0, 1, 5], 9),
        np.arange(-1100, 0),
    ],
)
def test_ordinary_values_are_not_reported(values):
    assert len(read("v\n" + "\n".join(map(str, values)))) == len(values)


def test_each_series_of_a_file_goes_to_scan_and_a_bad_one_stops_nothing():
    frame = pd.DataFrame(
        {"a": NOISE + 9 * (np.arange(40) >= 20), "b": [*NOISE[:-1], "broken"]},
        pd.date_range("2024", periods=40),
    )
    with pytest.warns(UserWarning, match="'broken'"):
        table = sc.scan(read(frame.to_csv(), each=True))
    assert table[["column", "most_probable"]].values.tolist() == [["a", 20]]


def test_words_are_categories_only_when_asked():
    content = "day,weather\n2024-01-01,sun\n2024-01-02,none\n2024-01-03,\n"
    with pytest.raises(ValueError, match="holds numbers"):
        read(content)
    assert read(content, categories=True).cat.codes.tolist() == [1, 0, -1]
    assert read("weather\nsun\nrain\nsun", categories=True).tolist() == ["sun", "rain", "sun"]


SIXTEEN_MONTHS = pd.date_range("2021-01", periods=16, freq="MS")


def monthly(layout, after_december=""):
    return "".join(
        layout.format(t=t, v=k + 0.5, year=t.year if t.month == 1 else "")
        + after_december.format(t=t) * (t.month == 12)
        for k, t in enumerate(SIXTEEN_MONTHS)
    )


@pytest.mark.parametrize(
    "content",
    [
        "series,YYYYMM,v\n" + monthly("TE,{t:%Y%m},{v}\n", "TE,{t.year}13,72\n"),
        "Year,Month,v\n" + monthly("{t.year},{t:%B},{v}\n", "{t.year},Total,72\n"),
        "Year,Month,v\n" + monthly("{year},{t:%b},{v}\n", ",Annual average,72\n"),
    ],
)
def test_whole_years_among_their_months_are_another_frequency(content):
    with pytest.raises(ValueError, match="frequency='yearly' or frequency='monthly'"):
        read(content)
    assert quietly(content, frequency="yearly").to_dict() == {2021: 72}
    assert quietly(content, frequency="monthly").to_dict() == dict(
        zip(SIXTEEN_MONTHS, np.arange(0.5, 16), strict=True)
    )


@pytest.mark.parametrize("label", ["2021 Annual", "Total 2021", "Subtotal"])
def test_subtotals_are_left_out(label):
    with pytest.warns(UserWarning, match=f"sum up others, such as '{label}' on line 14"):
        y = read("month,v\n" + monthly("{t:%Y %b},{v}\n", f"{label},72\n"))
    assert y.to_dict() == dict(zip(SIXTEEN_MONTHS, np.arange(0.5, 16), strict=True))


@pytest.mark.parametrize(
    ("header", "once", "always", "step"),
    [
        ("Year,Month", "{t.year}", "{t.month}", "MS"),
        ("Year,Quarter", "{t.year}", "Q{t.quarter}", "QS"),
        ("Date,Time", "{t:%Y-%m-%d}", "{t:%H:%M}", "6h"),
    ],
)
def test_a_label_that_is_written_once_holds_for_its_block(header, once, always, step):
    times = pd.date_range("2020", periods=27, freq=step)
    labels = pd.Series([once.format(t=t) for t in times])
    cells = zip(labels.mask(labels.duplicated(), ""), times, strict=True)
    lines = [f"{label},{always.format(t=t)},{k}.5" for k, (label, t) in enumerate(cells)]
    with pytest.warns(UserWarning, match="as the one above them"):
        y = read("\n".join([header + ",v", *lines]))
    assert y.to_dict() == dict(zip(times, np.arange(0.5, 27), strict=True))


def test_merged_cells_name_the_series_of_a_long_table(tmp_path):
    index = pd.MultiIndex.from_product([["north", "south"], DAYS], names=["shop", "day"])
    pd.DataFrame({"v": [1.5, 2, 3, 4, *VALUES]}, index).to_excel(tmp_path / "pivot.xlsx")
    content = (tmp_path / "pivot.xlsx").read_bytes()
    with pytest.raises(ValueError, match="told apart by 'shop'"):
        read(content)
    assert quietly(content, where={"shop": "south"}).tolist() == VALUES


@pytest.mark.filterwarnings("error")
def test_a_rare_remark_is_not_filled_down():
    content = "note,date,v\n" + rows(",{t:%Y-%m-%d},{v}").replace(",", "launch,", 1)
    assert read(content).tolist() == VALUES


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [9, 3000])
def test_a_file_that_stops_within_a_line_is_reported(count):
    content = "t,v,w\n" + "".join(f"{k},{1000 + k}.5,7\n" for k in range(count))
    assert len(read(content.rstrip(), "v")) == count
    with pytest.warns(UserWarning, match=f"stops in the middle of line {count + 1},"):
        read(content[:-7], "v")


@pytest.mark.parametrize(("early", "late"), [("12", "12%"), ("£9", "$12")])
def test_a_column_that_switches_its_unit_is_reported(early, late):
    with pytest.warns(
        UserWarning, match=re.escape(f"may mix units: '{early}' on line 2 and '{late}' on line 4")
    ):
        read(f"v\n{early}\n{early}\n{late}\n{late}\n")


@pytest.mark.filterwarnings("error")
def test_a_bare_zero_among_percentages_is_no_other_unit():
    assert read("v\n5%\n0\n7%\n").tolist() == [0.05, 0, 0.07]


def test_years_are_not_silently_taken_for_values_that_cannot_be_read():
    with pytest.warns(UserWarning, match="read 'year' as the values, since 'v' has cells such as '10.2 ± 1'"):
        read("year,v\n" + rows("{t},{v} ± 1", YEARS))
