"""Finding the time and the series in a frame, by the rules for a file."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.series import time_axis
from .._support.checks import Ints
from .._support.session import warn
from .dates import in_order
from .options import Options, UnsettledError, listed
from .ordering import usable_times
from .records import typed_table
from .series_keys import separating, suspected
from .table import Table
from .time_columns import Times, are_years, is_plainly_time


class Arranged(NamedTuple):
    """`frame` has the time as its index, and its rows in that order."""

    frame: pd.DataFrame
    keys: pd.DataFrame  # what tells its series apart, row by row; no columns if it is one series
    rows: Ints  # where each stood before
    words: list[int]  # its columns that hold no numbers
    is_stacked: bool = False  # its index starts over for each series


def one_series(frame: pd.DataFrame, kept: Collection[Any] = (), text: bool = False) -> Arranged:
    """Without the columns that only describe it. The `kept` columns are neither its time nor its keys."""
    found = arranged(frame, kept, None, text, as_one=True)
    keys = found.keys if len(found.keys.columns) else _restarting_with(frame)
    if len(keys.columns):
        told = " and ".join(f"{name!r} ({listed(own.unique().tolist(), 4)})" for name, own in keys.items())
        remedy = "Select one, or give them all to scan. For changes that they share, give each a column."
        if len(found.keys.columns) and not (found.is_stacked and _are_in_blocks(keys)):
            raise ValueError(f"y holds several series, told apart by {told}. {remedy}")
        warn(f"y seems to hold several series, told apart by {told}. They are fitted end to end. {remedy}")
        if frame.index.nlevels > 1:
            found = found._replace(frame=found.frame.set_axis(frame.index[found.rows]))
    if (np.diff(found.rows) < 0).any():
        warn(
            "The times of y are not in increasing order, so its rows have been sorted. Positions in the "
            "answer count in time order, as after y.sort_index()."
        )
    if not found.words or len(found.words) + len(kept) == found.frame.shape[1]:
        return found
    if varying := [found.frame.columns[k] for k in found.words if found.frame.iloc[:, k].nunique() > 1]:
        warn(f"Left out of y what is not numbers: {listed(varying)}. For categories, use the category dtype.")
    return found._replace(frame=found.frame.iloc[:, np.setdiff1d(range(found.frame.shape[1]), found.words)])


def _are_in_blocks(keys: pd.DataFrame) -> bool:
    codes = keys.groupby(list(keys), dropna=False, sort=False).ngroup()
    return bool(codes.is_monotonic_increasing)


def _restarting_with(frame: pd.DataFrame) -> pd.DataFrame:
    """The first column that changes just where the index starts over; or none."""
    axis = time_axis(frame.index) if frame.index.nlevels == 1 else None
    has_repeats = axis is not None and axis.has_duplicates and not axis.hasnans
    if axis is not None and has_repeats and (restarts := axis[1:] < axis[:-1]).any():
        for k in range(frame.shape[1]):
            if np.array_equal(np.diff(pd.factorize(frame.iloc[:, k].astype(str))[0]) != 0, restarts):
                return frame.iloc[:, [k]]
    return pd.DataFrame()


def arranged(
    frame: pd.DataFrame, kept: Collection[Any], by: list[Any] | None, text: bool, as_one: bool = False
) -> Arranged:
    """`by` names the keys, if the user knows them. `as_one` keeps stacked series in their order."""
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)] * _says_something(
        frame.index
    )
    if time_axis(frame.columns) is not None and frame.columns.dtype.kind not in "iuf" and frame.shape[1] > 2:
        raise ValueError(
            "The times run across the columns. Give the frame a row for each time, as frame.T has."
        )
    columns = [*levels, *(frame.iloc[:, k] for k in range(frame.shape[1]))]
    names = [
        "" if each.name is None or each.name == k - len(levels) else str(each.name)
        for k, each in enumerate(columns)
    ]
    table = typed_table(names, columns, Options(repeated="keep"), np.arange(len(frame)))
    own = range(len(levels), len(columns))
    fixed = [
        c
        for c in own
        if columns[c].name in (*kept, *(by or ())) or _are_categories(columns[c], table, c, text)
    ]
    table, times = _times(table, levels, [c for c in own if c in fixed or frame.shape[1] == 1])
    labels, spent = (times.labels, times.columns) if times else (frame.index[table.lines], [])
    others = [c for c in range(len(columns)) if c not in spent and columns[c].name not in kept]
    values = [c for c in own if c not in spent]
    if by is not None:
        keys = [c for c in others if columns[c].name in by]
    else:
        keys = _keys(table, times, others, len(levels), values) if times else []
    values, axis = [c for c in values if c not in keys], time_axis(labels) if times else None
    order = np.arange(len(labels))
    is_stacked = bool(keys and times and min(times.columns) < len(levels))
    if axis is not None and times and not axis.is_monotonic_increasing:
        # A cycling number orders the rows within each series only.
        may_sort = not (is_stacked and as_one) if keys else is_plainly_time(table, times, counters=False)
        if may_sort:
            order = _in_order(axis)
    rows = table.lines[order]
    for note in table.options.notes:
        warn(f"y: {note.split(' If ')[0]}".replace("line", "row"))
    return Arranged(
        frame.iloc[rows, [c - len(levels) for c in values]].set_axis(labels[order]),
        pd.DataFrame({table.names[c]: np.asarray(columns[c], object)[rows] for c in keys}),
        rows,
        [k for k, c in enumerate(values) if c not in fixed and table.kinds[c] in ("text", "date", "clock")],
        is_stacked,
    )


def _says_something(index: pd.Index) -> bool:
    """Whole numbers without a name are what is left of the rows' numbers, unless they are years."""
    return index.name is not None or index.dtype.kind not in "iu" or are_years(index.to_numpy())


def _are_categories(column: pd.Series, table: Table, c: int, text: bool) -> bool:
    return table.kinds[c] != "date" and (
        isinstance(column.dtype, pd.CategoricalDtype) or (text and column.dtype.kind == "O")
    )


def _times(table: Table, levels: list[pd.Index], values: list[int]) -> tuple[Table, Times | None]:
    """An index of times or of rising numbers keeps its labels. Dates in the columns then only repeat it."""
    typed = [
        k for k, level in enumerate(levels) if time_axis(level) is not None and level.dtype.kind not in "iuf"
    ]
    try:
        found, times = usable_times(table, [*values, *typed])
    except ValueError as error:
        if not levels:
            problem = error.problem if isinstance(error, UnsettledError) else str(error)
            remedy = "Convert the times with pd.to_datetime, and drop the rows that have none."
            raise ValueError(f"y: {problem.replace('line', 'row')} {remedy}") from None
        table.options.notes.clear()
        found, times = table, None
    is_dated = times is not None and times.labels.dtype.kind == "M"
    if typed:
        table.options.notes.clear()
        return table, Times(levels[typed[0]], [typed[0], *(times.columns if times and is_dated else [])])
    if levels and (own := levels[-1]).dtype.kind in "iuf" and not is_dated:
        is_time = own.is_monotonic_increasing or are_years(own.to_numpy()) or (times and times.columns == [0])
        if is_time if len(levels) == 1 else times is None and own.has_duplicates:
            return table, Times(own, [len(levels) - 1])
    return found, times


def _keys(table: Table, times: Times, others: list[int], levels: int, values: list[int]) -> list[int]:
    """Any other level of an index is one, unless the times run one way throughout."""
    is_one_run = times.labels.is_unique and in_order(times.labels)
    keys = [c for c in others if c < levels and not is_one_run and len(table.columns[c].codes()[1]) > 1]
    if keys or (is_one_run and levels) or not (measured := [c for c in values if table.is_numeric(c)]):
        return keys
    if keys := separating(table, times.labels, [c for c in others if c != measured[-1]]):
        return keys
    described, y = [c for c in others if not table.is_numeric(c)], table.columns[measured[-1]]
    found = suspected(table, described, None if y.is_text else np.asarray(y.values), times.labels)
    return [found[0]] if found and (found[1] or not is_one_run) else []


def _in_order(axis: pd.Index) -> Ints:
    """Rows of one time keep their order, or all are reversed."""
    if axis.hasnans:
        return np.arange(len(axis))
    return np.arange(len(axis))[::-1] if axis.is_monotonic_decreasing else axis.argsort(kind="stable")
