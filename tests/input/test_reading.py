import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simcred_nb as sc
from files import read
from simcred_nb._reading import sheet

DATES = pd.DatetimeIndex(["2024-01-05", "2024-01-13", "2024-02-01", "2024-02-02"])
VALUES = [1234.5, np.nan, -7.25, 20.0]
CLEAN = "date,Umsätze\n2024-01-05,1234.5\n2024-01-13,\n2024-02-01,-7.25\n2024-02-02,20\n"
HEADER, *BODY = CLEAN.splitlines(keepends=True)


def dated(layout, delimiter=",", cells=("1234.5", "", "-7.25", "20")):
    return f"date{delimiter}Umsätze\n" + "".join(
        f"{d:{layout}}{delimiter}{c}\n" for d, c in zip(DATES, cells, strict=True)
    )


def assert_clean(y, name="Umsätze"):
    assert (y.name, list(y.index)) == (name, list(DATES))
    np.testing.assert_array_equal(y, VALUES)


SAME = {
    "clean": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "Windows": CLEAN.replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": dated("%Y-%m-%d", "   ", ["1234.5", "NA", "-7.25", "20"]),
    "German": dated("%d.%m.%Y", ";", ["1.234,50", "#NV", "-7,25", "20"]),
    "French": dated("%d/%m/%Y", ";", ["1\u202f234,5", "n.d.", "−7,25", "20"]),
    "American": dated("%m/%d/%y", ",", ['"$1,234.50"', "N/A", "(7.25)", "20"]),
    "Swiss": dated("%d %b %Y", ";", ["1'234.5", "null", "-7.25", "2e1"]),
    "month names": dated('"%B %d, %Y"'),
    "compact dates": dated("%Y%m%d"),
    "clock": dated("%m/%d/%Y 12:00 AM"),
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "newest first": HEADER + "".join(BODY[::-1]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAME)
def test_the_same_table_however_it_was_saved(form):
    assert_clean(read(SAME[form]))


REPORTED = {
    "read as cp1252": CLEAN.encode("cp1252"),
    "line 1, 2 above": "Sales report\nRows,4\n\n" + CLEAN,
    "line 2 above": HEADER + ",(EUR)\n" + "".join(BODY),
    "line 6 below": CLEAN + "Total,1247.25\n",
    "2 empty row": HEADER + BODY[0] + "\n,\n" + "".join(BODY[1:]),
    "repeated header": HEADER + BODY[0] + HEADER + "".join(BODY[1:]),
    "sorted": HEADER + "".join(BODY[k] for k in (1, 0, 3, 2)),
}


@pytest.mark.parametrize("note", REPORTED)
def test_what_is_left_out_or_assumed_is_reported(note):
    with pytest.warns(UserWarning, match=note):
        assert_clean(read(REPORTED[note]))


def test_no_header():
    assert_clean(read("".join(BODY)), "column 1")


@pytest.mark.parametrize(
    "content", ["NA\n1.5\n1234\n", 'v\n""\n1.5\n1234', "v\nnan\n1,5\n1.234\n", "v\n?\n1.5\n1 234\n"]
)
def test_one_column(content):
    np.testing.assert_array_equal(read(content), [np.nan, 1.5, 1234])


AMBIGUOUS = [
    ("a,b\n1.5,2\n3,4\n0,1", "column=", {"column": "b"}, [2, 4, 1]),
    ("d,v\n01/02/2024,1\n02/01/2024,2", "dayfirst=", {"dayfirst": True}, [2, 1]),
    ("d,v\n2024-01-01,1\n2024-01-01,2", "lines 2 and 3.*repeated=", {"repeated": "mean"}, [1.5]),
    ("d;v\n2024-01-01;1.234\n2024-01-02;5.678", "decimal=", {"decimal": ","}, [1234, 5678]),
    ("v\n1,234\n5,678", "decimal=", {"decimal": ","}, [1.234, 5.678]),
    ("1,5\n7,25\n3,0", "decimal=", {"decimal": ","}, [1.5, 7.25, 3]),
    ("v\n1\nbroken\n2\n3", "'broken' on line 3.*missing=", {"missing": ["broken"]}, [1, np.nan, 2, 3]),
    ("d,v\n2024-01-01,1\n2024-13-45,2", "line 3.*index=False", {"index": False}, [1, 2]),
]


@pytest.mark.parametrize(("content", "message", "option", "expected"), AMBIGUOUS)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, option, expected):
    with pytest.raises(ValueError, match=message):
        read(content)
    np.testing.assert_array_equal(read(content, **option), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no numbers"),
        ("v\nabout 1.5\n2\n3", "line 2"),
        ("v\n1\ninf\n3", "line 3"),
        ("d,v\n2024-01-01,5\n2024-01-02,1,234\n2024-01-03,7", "line 3 has 3 cells"),
        ("d,v\n2024-01-01,1,5\n2024-01-02,2,5", "header has 2 cells"),
        ('d,v\n2024-01-01,"1\n2024-01-02,2\n2024-01-03,3\n2024-01-04,4', "quotation mark on line 2"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not text"),
        (b"PK\x03\x04 broken", "xlsx"),
    ],
)
def test_bad_files(content, message):
    with pytest.raises(ValueError, match=f"f.csv: .*{message}"):
        read(content)


def test_blank_rows_can_be_gaps_and_columns_can_be_several():
    np.testing.assert_array_equal(read("v\n1\n\n3\n", blank="missing"), [1, np.nan, 3])
    assert read("a,year,b\n5,1990,7\n6,1995,8", ["b", 0]).to_dict() == {
        "b": {1990: 7, 1995: 8},
        "a": {1990: 5, 1995: 6},
    }


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "Umsätze"])
    for date, value in zip(DATES, VALUES, strict=True):
        book.active.append([date.date(), None if np.isnan(value) else value])
    book.create_sheet("notes").append(["nothing here"])
    book.save(tmp_path / "f.xlsx")
    assert_clean(sc.read_series(tmp_path / "f.xlsx"))
    book.create_sheet("more").append([datetime.date(2020, 1, 1), 1.234])
    book.save(tmp_path / "f.xlsx")
    with pytest.raises(ValueError, match="sheet="):
        sc.read_series(tmp_path / "f.xlsx")
    assert sc.read_series(tmp_path / "f.xlsx", sheet="more").tolist() == [1.234]


def test_size_limits_and_missing_files(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sheet.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="limit is 200 MB"):
        sc.read_series(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="5,000,000 rows"):
        read(b"1\n" * (sheet.MOST_ROWS + 1))
    with pytest.raises(FileNotFoundError, match="Check the path"):
        sc.read_series(tmp_path / "absent.csv")


@given(
    st.lists(st.floats(-1e9, 1e9) | st.none(), min_size=2, max_size=20).filter(any),
    st.sampled_from([(",", "."), ("\t", "."), (";", ","), ("\t", ",")]),
    st.booleans(),
)
def test_whatever_pandas_writes(values, marks, with_dates):
    y = pd.Series([*values, 0.5], pd.date_range("2020-01-01", periods=len(values) + 1), float, "v")
    back = read(y.to_csv(sep=marks[0], decimal=marks[1], index=with_dates))
    np.testing.assert_array_equal(back, y)
    assert back.index.equals(y.index if with_dates else pd.RangeIndex(len(y)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.text('0123456789,;.-/ \t\n"ab#', max_size=60))
def test_any_text_gives_numbers_or_a_clear_error(content):
    try:
        assert read(content).dtype == float
    except ValueError as error:
        assert str(error).startswith("f.csv: ")
        assert str(error).endswith(".")


def test_a_dash_may_be_zero_or_missing():
    content = "year,v\n2001,4\n2002,-\n2003,5"
    with pytest.warns(UserWarning, match="'-' on line 3.*dash='zero'"):
        assert read(content).isna().sum() == 1
    assert read(content, dash="zero").tolist() == [4, 0, 5]
    assert read(content, dash="missing").isna().sum() == read(content, missing="-").isna().sum() == 1
