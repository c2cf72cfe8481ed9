"""Workbooks: xlsx, xlsb, xls and ods."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from .kinds import kind_of
from .numbers import AS_TEXT, RECALCULATE, UNCALCULATED
from .options import Options, UnsettledError, listed
from .sheet import Sheet, check_extent, number_text

_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*)><f\b(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?')
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f\b[^>]*/>|<f\b[^<]*</f>)?<v>([^<]*)')
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,})\d+"[^>/]*>')


def from_workbook(content: bytes, options: Options) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    unread = {name: list(_unread(xml, options)) for name, xml in _sheets_of_xlsx(content)}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        sheets = {
            name: book.get_sheet_by_name(name)
            for name in ([options.sheet] if options.sheet in names else names)
        }
    except CalamineError as error:
        raise ValueError(
            f"it is not a readable workbook ({error}). Save it again as xlsx or CSV, without a password."
        ) from None
    filled = [
        name for name, sheet in sheets.items() if sheet.height and _has_data(_rows(sheet, 300, options))
    ]
    hidden = [each.name for each in book.sheets_metadata if each.visible != SheetVisibleEnum.Visible]
    passed = [name for name in filled if name in hidden]
    if options.sheet is None and 0 < len(passed) < len(filled):
        options.note(f"left out the hidden sheet(s) {listed(passed)}. sheet= chooses one.")
        filled = [name for name in filled if name not in passed]
    if options.sheet is None and len(filled) > 1:
        raise UnsettledError(
            f"it has data on several sheets: {listed(filled)}.", "Choose one with sheet=.", "sheet", filled
        )
    if options.sheet is not None and options.sheet not in filled:
        remedy = f"Choose one with sheet=: {listed(filled or names)}."
        raise UnsettledError(
            f"it has no data on a sheet {options.sheet!r}.", remedy, "sheet", filled or names
        )
    name = next(iter(filled or [name for name in sheets if unread.get(name)]), None)
    rows = _rows(sheets[name], None, options) if name and sheets[name].height else []
    for row, column, text in unread.get(name or "", []):
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    options.parts_read.append(f"sheet {name}")
    return Sheet(rows, range(1, len(rows) + 1), None)


def _rows(sheet: Any, count: int | None, options: Options) -> list[list[str]]:
    """Return the sheet's cells as text.

    A cell's number has no decimal mark of its own. Its text has, and is marked as text.
    """

    def written(value: Any) -> str:
        if isinstance(value, float):
            return number_text(value).replace(".", options.decimal or ".")
        has_a_mark = isinstance(value, str) and re.fullmatch(r"[\d\s+-]*[.,][\d\s.,]*", value)
        if has_a_mark and kind_of(value.strip()) == "number":
            return AS_TEXT + cell_text(value)
        return cell_text(value)

    check_extent(sheet.end[0], sheet.end[0] * sheet.end[1])
    rows = sheet.to_python(skip_empty_area=False, nrows=count)
    if count is None:
        _refuse_early_dates(rows)
    return [list(map(written, row)) for row in rows]


def _refuse_early_dates(rows: list[list[Any]]) -> None:
    """Refuse dates before 1900, which a spreadsheet cannot hold and gives back as midnights."""
    for column in zip(*rows, strict=True):
        if column.count(datetime.time()) > 1:
            times = {cell for cell in column if isinstance(cell, datetime.time)}
            if len(times) == 1 and any(isinstance(cell, datetime.date) for cell in column):
                raise ValueError(
                    "some of its dates lie before 1900, which a workbook cannot hold. Save it as CSV, or "
                    "write the dates as text."
                )


def _has_data(rows: list[list[str]]) -> bool:
    return any(kind_of(cell) in ("number", "date") for row in rows for cell in row)


def cell_text(value: Any) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
    if isinstance(value, float):
        return number_text(float(value))
    return "" if value is None else str(value).strip()


def _sheets_of_xlsx(content: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield each sheet's name and XML. Other workbooks have none, and calamine reports a bad one."""
    with (
        suppress(KeyError, zipfile.BadZipFile, ElementTree.ParseError),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
    ):
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            # calamine would set aside memory for the whole rectangle around a stray value.
            last_filled = xml.rfind(b'<c r="', 0, max(xml.rfind(b"</c>"), 0))
            last = re.match(rb'<c r="[A-Z]+(\d+)', xml[last_filled:][:30])
            rows = int(last[1]) if last else 0
            columns = max(map(_column, set(_FAR_CELL.findall(xml))), default=0)
            check_extent(rows, rows * columns)
            yield sheet.get("name", ""), xml


def _unread(xml: bytes, options: Options) -> Iterator[tuple[int, int, str]]:
    """Yield the cells that calamine leaves empty: errors, and formulas without a value.

    Programs that cannot calculate store none, or 0 for every formula.
    """
    for letters, row, error in _ERROR.findall(xml) if b't="e"' in xml else []:
        yield int(row) - 1, _column(letters), error.decode()
    formulas = _FORMULA.findall(xml) if b"<f" in xml else []
    if len(formulas) > 2 and all(value == b"0" for *_, value in formulas):
        options.note(
            f"all formulas on a sheet are 0, as programs that cannot calculate leave them. {RECALCULATE}"
        )
    for letters, row, attributes, value in formulas:
        if not value and b't="str"' not in attributes:
            yield int(row) - 1, _column(letters), UNCALCULATED


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1])) - 1
