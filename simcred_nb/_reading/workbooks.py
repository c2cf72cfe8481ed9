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
from .numbers import UNCALCULATED
from .options import Options, UnsettledError, listed
from .sheet import Sheet, check_extent, number_text

_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*)><f\b(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?')
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,})\d+"[^>/]*>')


def from_workbook(content: bytes, options: Options) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    uncalculated = {name: list(_uncalculated(xml)) for name, xml in _sheets_of_xlsx(content)}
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
    filled = [name for name, sheet in sheets.items() if sheet.height and _has_data(_rows(sheet, 300))]
    if options.sheet is None and len(filled) > 1:
        raise UnsettledError(
            f"it has data on several sheets: {listed(filled)}.", "Choose one with sheet=.", "sheet", filled
        )
    if options.sheet is not None and options.sheet not in filled:
        remedy = f"Choose one with sheet=: {listed(filled or names)}."
        raise UnsettledError(
            f"it has no data on a sheet {options.sheet!r}.", remedy, "sheet", filled or names
        )
    name = next(iter(filled or [name for name in sheets if uncalculated.get(name)]), None)
    rows = _rows(sheets[name], None) if name and sheets[name].height else []
    for row, column in uncalculated.get(name or "", []):
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = UNCALCULATED
    return Sheet(rows, range(1, len(rows) + 1), None)


def _rows(sheet: Any, count: int | None) -> list[list[str]]:
    check_extent(sheet.end[0], sheet.end[0] * sheet.end[1])
    return [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False, nrows=count)]


def _has_data(rows: list[list[str]]) -> bool:
    return any(kind_of(cell) in ("number", "date") for row in rows for cell in row)


def cell_text(value: Any) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return number_text(value) if isinstance(value, float) else "" if value is None else str(value).strip()


def _sheets_of_xlsx(content: bytes) -> Iterator[tuple[str, bytes]]:
    """Each one's name and XML. Other workbooks have none, and calamine says what is wrong with a bad one."""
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
            last = re.match(
                rb'<c r="[A-Z]+(\d+)', xml[xml.rfind(b'<c r="', 0, max(xml.rfind(b"</c>"), 0)) :][:30]
            )
            rows, columns = (
                int(last[1]) if last else 0,
                max(map(_column, set(_FAR_CELL.findall(xml))), default=0),
            )
            check_extent(rows, rows * columns)
            yield sheet.get("name", ""), xml


def _uncalculated(xml: bytes) -> Iterator[tuple[int, int]]:
    """Programs that cannot calculate store no value, or 0 for every formula."""
    formulas = _FORMULA.findall(xml) if b"<f" in xml else []
    all_zero = len(formulas) > 2 and all(value == b"0" for *_, value in formulas)
    for letters, row, attributes, value in formulas:
        if all_zero or (not value and b't="str"' not in attributes):
            yield int(row) - 1, _column(letters)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1])) - 1
