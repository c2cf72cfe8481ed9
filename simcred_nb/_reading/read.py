"""`read_series`: choose the time and value columns of a table, and put its rows in time order."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import TooLargeError
from .._support.session import warn
from .fill_values import fill_values
from .numbers import RECALCULATE, UNCALCULATED, is_missing, without_listed
from .options import Options, UnsettledError, listed
from .ordering import in_time_order, usable_times
from .series_keys import choose_rows, separating, several_series, suspected
from .sheet import TOO_LARGE, check_size
from .sources import read_table
from .table import Table
from .times.columns import Times
from .times.finding import is_plainly_time, unused_times

_MANY_COLUMNS = 20
_NO_MEMORY = f"there is not enough memory to read it. Close other programs, or cut it down. {TOO_LARGE}"
_MOSTLY = 0.8  # of the cells must begin with a digit, for words to be taken for spoiled numbers


def read_series(
    path: str | PathLike[str],
    column: str | int | Sequence[str | int] | None = None,
    *,
    index: str | int | bool | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    repeated: str | None = None,
    blank: str = "skip",
    missing: Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    where: Mapping[str, Any] | None = None,
    frequency: str | None = None,
    censored: str | None = None,
    beside: str | int | Sequence[str | int] | None = None,
    categories: bool = False,
    each: bool = False,
    dash: str | None = None,
) -> Any:
    """Read a text file, a workbook, JSON or Parquet, packed or not, as a pandas Series, oldest row first.

    What the file makes plain is detected. Where it is ambiguous, the error names the option to set, and
    every row that is left out is reported in a warning. `y.attrs["source"]` names the file and the sheet.

    column: a name, or a position counted from 0. A list gives a DataFrame.
    index: the column of dates or times; False numbers the rows.
    dayfirst: whether 01/02/2024 is in February.
    decimal: "." or ",".
    repeated: what to do with rows of the same time: "keep", "mean" or "sum".
    blank: "skip" empty rows, or count them as "missing" values.
    missing: further spellings of a missing value, or numbers that stand for one.
    encoding: of a text file.
    sheet: of a workbook; or a file in a zip archive, or a table in JSON.
    where: chooses one series of a long or wide table, such as {"Entity": "Chad"}.
    frequency: such as "yearly", "quarterly" or "monthly", where a file mixes them.
    censored: reads <0.05 as "half" of that limit, as the "limit", or as "missing".
    dash: reads a lone "-" as "zero" or as "missing".
    beside: a further column, such as error bars or trials. It comes last in a DataFrame, named as given.
        A list reads regressors, which may be words.
    categories: reads the values as categories, which may be words.
    each: gives a DataFrame of all the series in the file, for `scan`.
    """
    if not isinstance(path, str | PathLike):
        raise ValueError(f"path must be a file's name, got {path!r:.60}.")
    file = Path(path).expanduser()
    try:
        check_size(file.stat().st_size)
        content = file.read_bytes()
    except MemoryError:
        raise TooLargeError(f"{path}: {_NO_MEMORY}") from None
    except (OSError, ValueError) as error:
        cause = f"{error.strerror}. Check the path." if isinstance(error, OSError) else error
        kind = _NoSuchFileError if isinstance(error, FileNotFoundError) else ValueError
        raise kind(f"{path}: {cause}") from None
    return read_bytes(
        content, file.name, column, index=index, dayfirst=dayfirst, decimal=decimal,
        repeated=repeated, blank=blank, missing=missing, encoding=encoding, sheet=sheet, where=where,
        frequency=frequency, censored=censored, beside=beside, categories=categories, each=each, dash=dash,
    )  # fmt: skip


class _NoSuchFileError(FileNotFoundError, ValueError):
    pass


def _as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def read_bytes(content: bytes, name: str, column: Any = None, **settled: Any) -> Any:
    several = isinstance(column, list | tuple)
    options = Options(_as_list(column), **settled)
    try:
        frame = _frame(choose_rows(read_table(content, options)))
    except ValueError as error:
        is_beyond_us = not isinstance(error, UnsettledError) and TOO_LARGE not in str(error)
        way_out = f" {TOO_LARGE}" if is_beyond_us else ""
        error.args = (f"{name}: {error}{way_out}",)
        raise
    except MemoryError:
        frame = None  # raising here would keep all that memory alive in the traceback
    if frame is None:
        raise TooLargeError(f"{name}: {_NO_MEMORY}")
    for note in options.notes:
        warn(f"{name}: {note}")
    y = frame if several or options.each or options.beside is not None else frame.iloc[:, 0]
    chosen_rows = [f"{key} = {value}" for key, value in options.where.items()]
    y.attrs["source"] = ", ".join([name, *options.parts_read, *chosen_rows])
    return y


def _frame(table: Table) -> pd.DataFrame:
    options = table.options
    if table.melted:
        chosen = [len(table.names) - 1]
    else:
        chosen = [table.find("column", each) for each in options.columns]
    beside = {table.find("beside", each): str(each) for each in _as_list(options.beside)}
    if both := beside.keys() & set(chosen):
        raise ValueError(
            f"{beside[min(both)]!r} cannot both hold the values and describe them. Choose another column."
        )

    table, times = usable_times(table, [*chosen, *beside])
    ordering = times if times and times.labels.dtype.kind in "ifmM" else None  # words give no order
    spent = [*(times.columns if times else []), *(table.find("where", name) for name in options.where)]
    others = [c for c in table.filled if c not in (*spent, *chosen, *beside)]
    keys = separating(table, ordering.labels, others) if ordering else []
    if keys and not _takes_several_series(options):
        raise several_series(table, keys)

    chosen = chosen or _value_columns(table, [c for c in others if c not in keys], times)
    frame = pd.DataFrame({table.names[c]: _values(table, c) for c in chosen}, copy=False)
    are_regressors = isinstance(options.beside, list | tuple)
    for c, name in beside.items():
        frame[name] = (
            _categories(table, c) if are_regressors and table.kinds[c] == "text" else _values(table, c)
        )
    keys = keys or _suspected_keys(table, [c for c in others if c not in chosen], frame.iloc[:, 0], times)
    if keys and not options.each:
        options.note(
            f"its rows may be several series, told apart by {listed(table.names[c] for c in keys)}, "
            "and are read as one. where= chooses one."
        )

    is_numbered = options.index is False
    if not is_numbered:
        _note_unused_times(table, [*chosen, *beside, *(spent if ordering else [])], ordering is not None)
        if times:
            frame.index = times.labels
    is_stacked = bool(keys and options.each)
    if is_stacked:
        frame.index = pd.MultiIndex.from_arrays([*(_as_level(table, c) for c in keys), frame.index])
    if ordering:
        frame = _ordered(frame, table, ordering, is_stacked)
    return _trimmed(frame, table) if table.melted else frame


def _takes_several_series(options: Options) -> bool:
    return bool(options.each or options.repeated or options.index is False)


def _as_level(table: Table, c: int) -> pd.Index:
    codes, texts = table.columns[c].distinct()
    return pd.Index(texts, name=table.names[c])[codes]


def _note_unused_times(table: Table, used: list[int], is_ordered: bool) -> None:
    for c in unused_times(table, used, is_ordered):
        is_text = table.kinds[c] == "text"
        remedy = "Write it like 2024-01-31." if is_text else "index= chooses the column that does."
        table.options.note(f"{table.names[c]!r} looks like a time, but does not order the rows. {remedy}")


def _ordered(frame: pd.DataFrame, table: Table, times: Times, is_stacked: bool) -> pd.DataFrame:
    """Put the rows in time order, or say why they are kept as they stand."""
    options = table.options
    name = table.names[times.columns[0]]
    increases = times.labels.is_monotonic_increasing
    if options.index is False:
        if not increases:
            options.note(f"its rows are kept as they stand, though {name!r} does not increase.")
        return frame
    is_meant = options.index is not None or is_stacked
    if is_meant or increases or is_plainly_time(table, times, counters=True):
        return in_time_order(frame, table.lines, options)
    options.note(f"its rows are kept as they stand, since {name!r} is no plain time. index= makes it one.")
    return frame


def _suspected_keys(table: Table, candidates: list[int], values: pd.Series, times: Times | None) -> list[int]:
    if values.dtype.kind != "f":
        return []
    suspect = suspected(table, candidates, values.to_numpy(), times.labels if times else None)
    if suspect is None:
        return []
    if suspect.is_sure and not _takes_several_series(table.options):
        raise several_series(table, [suspect.column])
    return [suspect.column]


def _value_columns(table: Table, among: list[int], times: Times | None) -> list[int]:
    options = table.options
    usable = [c for c in among if table.is_numeric(c) or (options.categories and table.kinds[c] == "text")]
    usable = usable or [c for c in among if table.kinds[c] == "clock"]  # durations
    if options.each:
        words = [table.names[c] for c in among if c not in usable and len(set(table.columns[c].sample())) > 1]
        if words:
            options.note(f"left out what is not numbers: {listed(words)}.")
    if not usable:
        raise ValueError(f"none of its columns holds numbers, beside its times: {listed(table.names)}.")
    if options.each:
        return usable
    if len(usable) > 1:
        raise _which_column(table, [table.names[c] for c in usable], times)
    later_words = [c for c in among if table.kinds[c] in ("text", "clock") and c > usable[0]]
    _note_spoiled(table, later_words, usable[0])
    return usable


def _which_column(table: Table, names: list[str], times: Times | None) -> UnsettledError:
    if not times and _may_be_split_at_decimal_commas(table):
        problem = "it may hold one column with decimal commas, or two."
        return UnsettledError(problem, "Set decimal=',' or column=.", "decimal", names)
    if not table.has_header and len(names) > _MANY_COLUMNS:
        problem = f"it has {len(names)} columns of numbers without names."
        remedy = (
            "If each is a series, choose one with column=. If the values run along the rows, such as a day "
            "in each, reshape it with pandas: any frame can be passed to fit()."
        )
        return UnsettledError(problem, remedy, "column", names)
    kind = "columns" if table.options.categories else "columns of numbers"
    return UnsettledError(
        f"it has several {kind}: {listed(names)}.", "Choose one with column=.", "column", names
    )


def _may_be_split_at_decimal_commas(table: Table) -> bool:
    if table.delimiter != "," or len(table.names) != 2 or table.has_header or table.options.decimal:
        return False
    return not any("." in cell or "-" in cell[1:] for cells in table.columns for cell in cells.sample())


def _note_spoiled(table: Table, others: list[int], taken: int) -> None:
    """Warn of a column of spoiled numbers.

    Values such as 12 ± 3 pass for words, and would leave the years to be taken for the series.
    """
    for c in others:
        cells = table.columns[c].sample(50)
        like_numbers = [cell for cell in cells if re.match(r"[-+~≈]?\d", cell)]
        if len(set(cells)) > 2 and len(like_numbers) / len(cells) > _MOSTLY:
            table.options.note(
                f"read {table.names[taken]!r} as the values, since {table.names[c]!r} has cells such as "
                f"{cells[0]!r:.30}, which are not plain numbers."
            )


def _categories(table: Table, c: int) -> pd.Categorical:
    codes, texts = table.columns[c].distinct()
    absent = ("", "NA", "N/A", "NaN", "nan", "null")  # "none" may be a category
    return pd.Categorical(np.array([None if text in absent else text for text in texts], object)[codes])


def _values(table: Table, c: int) -> Any:
    options = table.options
    cells = table.columns[c]
    name = table.names[c]
    if table.kinds[c] is None and not options.each:
        where = " in the rows chosen" if options.where else ""
        raise ValueError(f"column {name!r} has no values{where}.")
    if options.categories:
        return _categories(table, c)
    try:
        values = without_listed(table.numbers(c), options)
    except ValueError as error:
        if not options.each or getattr(error, "option", "") in ("decimal", "censored"):
            raise
        options.note(f"{error}")  # `scan` will pass over it
        codes, texts = cells.distinct()
        return np.array([None if is_missing(text) else text for text in texts], object)[codes]
    if np.isnan(values).all() and UNCALCULATED in cells.sample() and not options.each:
        raise ValueError(f"the formulas in {name!r} have no stored values. {RECALCULATE}")
    if found := fill_values(values):
        shown = [f"{value:.10g}" for value in found]
        count = f"{np.isin(values, found).sum()} time(s) in {name!r}"
        options.note(
            f"kept {' and '.join(shown)} as a value, {count}. "
            f"If it stands for no value, set missing=[{', '.join(shown)}]."
        )
    return values


def _trimmed(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Drop the empty cells that a wide table has before a series begins and after it ends."""
    seen = np.flatnonzero(frame.notna().any(axis=1))
    if frame.index.nlevels > 1 or len(seen) == 0:
        return frame
    name = ", ".join(map(str, table.options.where.values())) or "value"
    return frame.iloc[seen[0] : seen[-1] + 1].rename(columns={"value": name})
