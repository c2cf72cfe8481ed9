"""`read_series`: choose the time and value columns of a table, and put its rows in time order."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._support import checks
from ..._support.checks import Floats
from ..._support.session import warn
from ..series import label_text
from .dates import dates_from_numbers, parse_dates
from .numbers import decimal_marks, parse_numbers
from .rows import check_size, read_rows
from .table import Table, find_table

_TIME_NAME = re.compile(
    r"(t|x|#|no\.?|id|index|obs|position|step|period|day|week|month|quarter|year|time|timestamp|date|datum|jahr)"
    r"( ?[(\[].*)?",
    re.IGNORECASE,
)
_SENTINELS = (-999, -9999, -99999, -999.9, -999.99)


class WhichColumnError(ValueError):
    def __init__(self, message: str, columns: list[str]) -> None:
        super().__init__(message)
        self.columns = columns


def read_series(
    path: str | PathLike[str],
    column: str | int | Sequence[str | int] | None = None,
    *,
    index: str | int | bool | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    repeated: str | None = None,
    blank: str = "skip",
    missing: Sequence[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> Any:
    """Read a CSV, TSV, plain text or xlsx file as a pandas Series, oldest row first.

    What the file makes plain is detected. Where it is ambiguous, the error names the option to set, and
    every row that is left out is reported in a warning.

    column: a name, or a position counted from 0. A list gives a DataFrame.
    index: the column of dates or times; False numbers the rows.
    dayfirst: whether 01/02/2024 is in February.
    decimal: "." or ",".
    repeated: what to do with rows of the same time: "keep", "mean" or "sum".
    blank: "skip" empty rows, or count them as "missing" values.
    missing: further spellings of a missing value.
    encoding, sheet: of a text file, and of a workbook.
    """
    if not isinstance(path, str | PathLike):
        raise ValueError(f"path must be a file's name, got {path!r:.60}.")
    file = Path(path).expanduser()
    try:
        check_size(file.stat().st_size)
        content = file.read_bytes()
    except (OSError, ValueError) as error:
        cause = f"{error.strerror}. Check the path." if isinstance(error, OSError) else error
        raise (_NoSuchFileError if isinstance(error, FileNotFoundError) else ValueError)(
            f"{path}: {cause}"
        ) from None
    return read_bytes(
        content, file.name, column, index=index, dayfirst=dayfirst, decimal=decimal,
        repeated=repeated, blank=blank, missing=missing, encoding=encoding, sheet=sheet,
    )  # fmt: skip


class _NoSuchFileError(FileNotFoundError, ValueError):
    pass


def read_bytes(
    content: bytes, name: str, column: Any = None, *, index: Any = None, dayfirst: bool | None = None,
    decimal: str | None = None, repeated: str | None = None, blank: str = "skip", missing: Sequence[str] = (),
    encoding: str | None = None, sheet: str | None = None,
) -> Any:  # fmt: skip
    checks.one_of("decimal", decimal or ".", (".", ","))
    checks.one_of("repeated", repeated or "keep", ("keep", "mean", "sum"))
    checks.one_of("blank", blank, ("skip", "missing"))
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True or False, got {dayfirst!r}.")
    several = isinstance(column, list | tuple)
    wanted = list(column) if several else [] if column is None else [column]
    notes: list[str] = []
    try:
        rows = read_rows(content, encoding, sheet, decimal, notes)
        if spellings := {str(each) for each in ([missing] if isinstance(missing, str) else missing)}:
            rows = rows._replace(
                cells=[["NA" if cell in spellings else cell for cell in row] for row in rows.cells]
            )
        table = find_table(
            rows, [each for each in wanted if isinstance(each, str)], blank == "missing", notes
        )
        usual = _usual_decimal(table, rows.delimiter)

        @cache  # a column is parsed to see whether it is the time, and again for use
        def numbers(c: int) -> Floats:
            return parse_numbers(table.columns[c], table.lines, table.names[c], decimal, usual)

        chosen = [_find(table, "column", each) for each in wanted]
        key = _key_column(table, index, chosen, numbers, rows.delimiter == "," and decimal is None)
        frame = pd.DataFrame({table.names[c]: numbers(c) for c in chosen or [_only_values(table, key)]})
        if key is not None:
            frame.index = _labels(table, key, numbers, dayfirst)
            frame = _in_time_order(frame, table.lines, repeated, notes)
    except ValueError as error:
        error.args = (f"{name}: {error}",)
        raise
    if (suspect := frame.to_numpy()[frame.isin(_SENTINELS).to_numpy()]).size:
        notes.append(f"kept {suspect[0]:g} as a value. If it stands for no value, list it in missing=.")
    for note in notes:
        warn(f"{name}: {note}")
    return frame if several else frame.iloc[:, 0]


def _usual_decimal(table: Table, delimiter: str | None) -> str | None:
    numeric = [cells for cells, kind in zip(table.columns, table.kinds, strict=True) if kind == "number"]
    proven = decimal_marks([cell for cells in numeric for cell in cells[:200]])
    if len(proven) == 1:
        return proven.pop()
    return None if delimiter == ";" or proven else "."


def _find(table: Table, option: str, wanted: Any) -> int:
    def folded(name: Any) -> str:
        return unicodedata.normalize("NFKC", str(name)).strip().casefold()

    if wanted in table.names:
        return table.names.index(wanted)
    alike = [
        c for c, name in enumerate(table.names) if isinstance(wanted, str) and folded(name) == folded(wanted)
    ]
    if len(alike) == 1:
        return alike[0]
    if str(wanted).isdecimal() and int(wanted) < len(table.names):
        return int(wanted)
    raise ValueError(
        f"{option}={wanted!r} is not among its columns: {', '.join(map(repr, table.names[:30]))}."
    )


def _key_column(
    table: Table, index: Any, chosen: list[int], numbers: Callable[[int], Floats], commas_in_doubt: bool
) -> int | None:
    if index is not None and not isinstance(index, bool):
        return _find(table, "index", index)
    others = [c for c in range(len(table.names)) if c not in chosen]
    dated = [c for c in others if table.kinds[c] == "date"]
    if index is False or len(table.names) == 1 or not others:
        return None
    if dated:
        return dated[0]
    if table.kinds.count("number") > 1:
        for c in others:
            if table.kinds[c] == "number" and _TIME_NAME.fullmatch(table.names[c]):
                steps = np.diff(numbers(c))
                if (c == 0 and len(table.names[c]) > 1) or (steps >= 0).all() or (steps <= 0).all():
                    return c
    if others[0] != 0:
        return None
    if table.kinds[0] != "number":
        return 0 if len(set(table.columns[0])) == len(table.lines) else None
    if table.kinds.count("number") > 1:
        steps = np.diff(numbers(0))
        if len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0]):  # a counter
            return 0
    bare_pair = commas_in_doubt and not table.has_header and not chosen and len(table.names) == 2
    if bare_pair and not any("." in cell or "-" in cell[1:] for cells in table.columns for cell in cells):
        raise ValueError("it may hold one column with decimal commas, or two. Set decimal=',' or column=.")
    return None


def _only_values(table: Table, key: int | None) -> int:
    numeric = [c for c, kind in enumerate(table.kinds) if kind == "number" and c != key]
    names = [table.names[c] for c in numeric]
    if len(numeric) > 1:
        listed = ", ".join(map(repr, names[:30])) + ", ..." * (len(names) > 30)
        raise WhichColumnError(
            f"it has several columns of numbers: {listed}. Choose one with column=.", names
        )
    if not numeric:
        raise ValueError(f"none of its columns holds numbers: {', '.join(map(repr, table.names[:30]))}.")
    return numeric[0]


def _labels(table: Table, key: int, numbers: Callable[[int], Floats], dayfirst: bool | None) -> pd.Index:
    cells, kind = table.columns[key], table.kinds[key]
    name = None if table.names[key] == f"column {key}" else table.names[key]
    if kind == "date":
        if table.kinds[key + 1 : key + 2] == ["clock"]:
            cells = [
                f"{day.removesuffix('T00:00:00')} {clock}"
                for day, clock in zip(cells, table.columns[key + 1], strict=True)
            ]
        return parse_dates(cells, table.lines, dayfirst).rename(name)
    if kind != "number":
        return pd.Index(cells, name=name)
    times = numbers(key)
    if np.isnan(times).any():
        line = table.lines[int(np.argmax(np.isnan(times)))]
        raise ValueError(
            f"line {line} has no {table.names[key]!r}. Fill it in, or use index=False to number the rows."
        )
    if re.search("dat(e|um)", name or "", re.IGNORECASE) and (dates := dates_from_numbers(times)) is not None:
        return dates.rename(name)
    return pd.Index(times.astype(np.int64) if (times == np.round(times)).all() else times, name=name)


def _in_time_order(
    frame: pd.DataFrame, lines: list[int], repeated: str | None, notes: list[str]
) -> pd.DataFrame:
    labels = frame.index
    if labels.dtype.kind not in "ifM":
        return frame
    if labels.has_duplicates and repeated is None:
        again = int(np.argmax(labels.duplicated()))
        first = int(np.argmax(labels == labels[again]))
        raise ValueError(
            f"{label_text(labels[again])} is repeated, on lines {lines[first]} and {lines[again]}. "
            "Settle it with repeated='keep', 'mean' or 'sum', or number the rows with index=False."
        )
    if labels.is_monotonic_decreasing and not labels.is_monotonic_increasing:
        frame = frame.iloc[::-1]
    elif not labels.is_monotonic_increasing:
        notes.append(
            "its rows were not in time order, and have been sorted. index=False keeps the file's order."
        )
        frame = frame.sort_index(kind="stable")
    if repeated in ("mean", "sum"):
        groups = frame.groupby(level=0)
        return groups.mean() if repeated == "mean" else groups.sum(min_count=1)
    return frame
