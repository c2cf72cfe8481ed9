"""Workbooks, JSON, Parquet, packed files, and text too long for Python's own parser."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import re
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import simcred_nb as sc
from files import quietly, read
from simcred_nb._reading import sources, text

Y = pd.Series([1.234, np.nan, -7.25, 20], pd.date_range("2024-01-05", periods=4, name="date"), name="v")
CSV = Y.to_csv().encode()
DAYS = Y.index.strftime("%Y-%m-%d").tolist()
CELLS = [1.234, None, -7.25, 20]


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(**members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def old_workbook():
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    sheet.write(0, 0, "date"), sheet.write(0, 1, "v")
    for row, (day, value) in enumerate(zip(Y.index, CELLS, strict=True), 1):
        sheet.write(row, 0, day, xlwt.easyxf(num_format_str="YYYY-MM-DD")), sheet.write(row, 1, value)
    return written(book.save)


RECORDS = [{"date": day, "v": value} for day, value in zip(DAYS, CELLS, strict=True)]
FORMATS = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(**{"API_1.csv": CSV, "Metadata_Country.csv": "a,b", "__MACOSX/._API_1.csv": "x"}),
    "xlsx": lambda: written(lambda stream: Y.to_excel(stream, startrow=2, startcol=1)),
    "zipped xlsx": lambda: zipped(book=written(Y.to_excel)),
    "xls": old_workbook,
    "ods": lambda: written(lambda stream: Y.to_excel(stream, engine="odf")),
    "Parquet": lambda: written(Y.to_frame().to_parquet),
    "JSON records": lambda: json.dumps(RECORDS[::-1], indent=1),
    "JSON lines": lambda: "\n".join(map(json.dumps, RECORDS)),
    "JSON in an envelope": lambda: json.dumps(
        [{"page": 1, "total": 4}, [each | {"area": {"id": "X"}} for each in RECORDS]]
    ),
    "JSON under a key": lambda: json.dumps({"count": 4, "data": {"observations": RECORDS}}),
    "JSON columns": lambda: json.dumps({"units": {"v": "m"}, "daily": {"time": DAYS, "v": CELLS}}),
    "JSON by date": lambda: json.dumps(
        {"meta": {"of": "x"}, "series": {each["date"]: {"v": each["v"]} for each in RECORDS}}
    ),
    **{
        f"JSON as pandas' {how}": lambda how=how: Y.to_frame().to_json(orient=how, date_format="iso")
        for how in ("columns", "index", "split", "table")
    },
}


@pytest.mark.parametrize("name", FORMATS)
def test_the_same_series_in_every_format(name):
    y = quietly(FORMATS[name]())
    assert (y.name, y.index.tolist()) == ("v", Y.index.tolist())
    np.testing.assert_array_equal(y, Y)


@pytest.mark.parametrize(
    "content",
    [
        zipped(a=CSV, b="v\n5\n6"),
        json.dumps({"a": RECORDS, "b": [[1678752000000, 5], [1678752060000, 6], [1678752120000, None]]}),
    ],
    ids=["zip", "JSON"],
)
def test_several_tables_in_one_file(content):
    with pytest.raises(ValueError, match=r"'a', 'b'.*sheet="):
        read(content)
    assert read(content, sheet="b").dropna().tolist() == [5, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(CSV, mtime=0)[:30], "cannot be unpacked"),
        ('[{"a": 1}, {"a": ', "not well formed"),
        ('{"error": "no key"}', "holds no list"),
        (b"PAR1 not really PAR1", "not readable Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "not a readable workbook"),
        ("<!DOCTYPE html><p>1 2 3</p>", "web page"),
    ],
)
def test_bad_files(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
def test_the_unpacked_size_is_limited(pack, monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 10**6)
    with pytest.raises(ValueError, match="unpacks to over 1 MB"):
        read(pack(b"1\n" * 10**6))


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    content = FORMATS["Parquet"]()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match="extra 'parquet'"):
        read(content)


def test_formulas_without_stored_values():
    book = openpyxl.Workbook()
    for row in (["year", "a", "b"], [2001, 1.5, "=B2*2"], [2002, "=B2+1", "=B3*2"], [2003, 7, "=B4*2"]):
        book.active.append(row)
    with pytest.warns(UserWarning, match="no stored values, and are gaps, from line 3"):
        np.testing.assert_array_equal(read(written(book.save), "a"), [1.5, np.nan, 7])
    with pytest.raises(ValueError, match="formulas in 'b' have no stored values"):
        read(written(book.save), "b")
    book.active["XFD1000000"] = 1
    with pytest.raises(ValueError, match="beyond the limit"):
        read(written(book.save), "a")


def test_running_out_of_memory_is_a_refusal(monkeypatch):
    monkeypatch.setattr(text, "_split", lambda *_: np.empty(2**55))
    with pytest.raises(sc.TooLargeError, match=r"f.csv: there is not enough memory"):
        read(CSV)


LONG = pd.Series(
    np.random.default_rng(0).normal(size=3000).round(2),
    pd.date_range("2020", periods=3000, name="t"),
    name="v",
)
LINES = LONG.to_csv().splitlines()
MIDDLES = [
    "",
    "# a, b, c, d",
    "t,v",
    "2100-01-01,",
    "2100-01-01",
    '2100-01-01,"1,234.5"',
    "2100-01-01," + "1" * 60,
    "2100-01-01,1,5",
    "2100-01-01,oops",
    "oops,1",
    '2100-01-01,"1',
    "2100-01-01 ,  7 ",
]


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("middle", MIDDLES)
def test_long_files_read_as_short_ones_do(middle, delimiter, monkeypatch):
    def outcome():
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                return read(content).to_json(date_format="iso", double_precision=15), [
                    str(each.message) for each in caught
                ]
            except ValueError as error:
                return str(error)

    content = "\n".join(["A title", *LINES[:2000], middle, *LINES[2000:], "The end"]).replace(",", delimiter)
    in_bulk = outcome()
    monkeypatch.setattr(text, "_HEAD", 10**6)
    assert in_bulk == outcome()


def test_a_long_file_is_read_in_bulk():
    assert len(text.from_text("\n".join(LINES).encode(), sources.Options()).bulk[0]) > 1000
    pd.testing.assert_series_equal(read("\n".join(LINES)), LONG, check_freq=False, check_index_type=False)


def workbook(values, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in [("year", "v"), *enumerate(values, 2001)]:
        book.active.append(row)
    change(book)
    return written(book.save)


def test_text_in_a_workbook_has_a_decimal_mark_of_its_own():
    with pytest.raises(ValueError, match=r"'2\.318' on line 3 may have a decimal mark or a thousands"):
        read(workbook([655.5, "2.318", 702]))
    assert read(workbook([655.5, "2.318", 702]), decimal=",").tolist() == [655.5, 2318, 702]
    assert read(workbook([655.5, "2.318", "7.5"])).tolist() == [655.5, 2.318, 7.5]
    assert read(workbook([655.5, 2.318, 702])).tolist() == [655.5, 2.318, 702]


def test_formulas_whose_value_is_zero_are_zero():
    with zipfile.ZipFile(io.BytesIO(workbook([4, "=1-1", "=2-2", 5, "=3-3"]))) as archive:
        parts = {
            name: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", archive.read(name)) for name in archive.namelist()
        }
    with pytest.warns(UserWarning, match="all formulas on a sheet are 0"):
        assert read(zipped(**parts)).tolist() == [4, 0, 0, 5, 0]


@pytest.mark.parametrize(
    "content", [workbook([4, "#DIV/0!", 5]), "year,v\n2001,4\n2002,#DIV/0!\n2003,5"], ids=["xlsx", "csv"]
)
def test_a_spreadsheets_error_is_a_gap_and_is_told(content):
    with pytest.warns(UserWarning, match="'#DIV/0!' on line 3"):
        np.testing.assert_array_equal(read(content), [4, np.nan, 5])


def test_hidden_sheets_are_read_only_when_asked_for():
    def with_a_hidden_sheet(book):
        hidden = book.create_sheet("lookup", 0)
        hidden.sheet_state, book.active = "hidden", 1
        for value in ("w", 7, 8):
            hidden.append([value])

    with pytest.warns(UserWarning, match="hidden sheet.*'lookup'"):
        assert read(workbook([1, 2], with_a_hidden_sheet)).tolist() == [1, 2]
    assert read(workbook([1, 2], with_a_hidden_sheet), sheet="lookup").tolist() == [7, 8]


@pytest.mark.parametrize("column", ["v", None])
def test_durations_become_seconds(column):
    lengths = [datetime.timedelta(seconds=each) for each in (371.5, 3725, 100_000)]
    for content in (workbook(lengths), "year;v\n2001;6:11,5\n2002;1:02:05\n2003;27:46:40"):
        with pytest.warns(UserWarning, match="gave them in seconds"):
            assert read(content, column).tolist() == [371.5, 3725, 100_000]


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(level):
    assert read(bz2.compress(b"v\n1\n2\n", level)).tolist() == [1, 2]


@pytest.mark.parametrize("key", ["date", "timestamp"])
def test_runs_with_their_measurements_in_a_list(key):
    runs = [
        {
            key: f"2024-05-0{day}",
            "tool": "t",
            "benches": [{"name": name, "value": day * k} for k, name in enumerate("abcde")],
        }
        for day in (1, 2, 3)
    ]
    y = read(json.dumps({"entries": runs}), where={"name": "c"})
    assert (y.tolist(), y.index.day.tolist()) == ([2, 4, 6], [1, 2, 3])


def test_a_file_that_is_beyond_us_points_to_frames():
    with pytest.raises(ValueError, match="any frame can be passed to fit"):
        read("<html></html>")
