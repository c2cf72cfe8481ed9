"""Finding the time and the series in a frame, by the rules for a file."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.series import are_years, time_axis
from .._support.checks import Ints
from .._support.session import warn
from .dates import in_order
from .options import Options, UnsettledError, listed
from .ordering import usable_times
from .records import typed_table
from .series_keys import separating, suspected
from .table import Table
from .times.columns import Times
from .times.finding import is_plainly_time


class Arranged(NamedTuple):
    """The `frame` has the time as its index, and its rows in that order."""

    frame: pd.DataFrame
    keys: pd.DataFrame  # what tells its series apart, row by row; no columns if it is one series
    rows: Ints  # where each stood before
    words: list[int]  # its columns that hold no numbers
    is_stacked: bool = False  # its index starts over for each series


def one_series(frame: pd.DataFrame, kept: Collection[Any] = (), text: bool = False) -> Arranged:
    """Arrange a frame as one series, without the columns that only describe it.

    The `kept` columns are neither its time nor its keys.
    """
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
    has_only_words = len(found.words) + len(kept) == found.frame.shape[1]
    if not found.words or has_only_words:
        return found
    varying = [found.frame.columns[k] for k in found.words if found.frame.iloc[:, k].nunique() > 1]
    if varying:
        warn(f"Left out of y what is not numbers: {listed(varying)}. For categories, use the category dtype.")
    return found._replace(frame=found.frame.iloc[:, np.setdiff1d(range(found.frame.shape[1]), found.words)])


def _are_in_blocks(keys: pd.DataFrame) -> bool:
    codes = keys.groupby(list(keys), dropna=False, sort=False).ngroup()
    return bool(codes.is_monotonic_increasing)


def _restarting_with(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the first column that changes just where the index starts over; or no column."""
    axis = time_axis(frame.index) if frame.index.nlevels == 1 else None
    if axis is None or axis.hasnans or not axis.has_duplicates or axis.is_monotonic_increasing:
        return pd.DataFrame()
    restarts = axis[1:] < axis[:-1]
    for k in range(frame.shape[1]):
        changes = np.diff(pd.factorize(frame.iloc[:, k].astype(str))[0]) != 0
        if np.array_equal(changes, restarts):
            return frame.iloc[:, [k]]
    return pd.DataFrame()


def arranged(
    frame: pd.DataFrame, kept: Collection[Any], by: list[Any] | None, text: bool, as_one: bool = False
) -> Arranged:
    """Find the frame's times, keys and values, and put its rows in time order.

    `by` names the keys, if the user knows them. `as_one` keeps stacked series in their order.
    """
    has_times_as_names = time_axis(frame.columns) is not None and frame.columns.dtype.kind not in "iuf"
    if has_times_as_names and frame.shape[1] > 2:
        raise ValueError(
            "The times run across the columns. Give the frame a row for each time, as frame.T has."
        )
    # In the table, the index's levels stand before the frame's own columns.
    levels = []
    if _says_something(frame.index):
        levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    columns = [*levels, *(frame.iloc[:, k] for k in range(frame.shape[1]))]
    names = [
        "" if each.name is None or each.name == k - len(levels) else str(each.name)
        for k, each in enumerate(columns)
    ]
    table = typed_table(names, columns, Options(repeated="keep"), np.arange(len(frame)))
    own = range(len(levels), len(columns))
    named = (*kept, *(by or ()))
    fixed = [c for c in own if columns[c].name in named or _are_categories(columns[c], table, c, text)]

    table, times = _times(table, levels, list(own) if frame.shape[1] == 1 else fixed)
    labels = times.labels if times else frame.index[table.lines]
    spent = times.columns if times else []
    others = [c for c in range(len(columns)) if c not in spent and columns[c].name not in kept]
    values = [c for c in own if c not in spent]
    if by is not None:
        keys = [c for c in others if columns[c].name in by]
    else:
        keys = _keys(table, times, others, len(levels), values) if times else []
    values = [c for c in values if c not in keys]

    order = np.arange(len(labels))
    axis = time_axis(labels) if times else None
    is_stacked = bool(keys and times and min(times.columns) < len(levels))
    if times and axis is not None and not axis.is_monotonic_increasing:
        # A cycling number orders the rows within each series only.
        may_sort = not (is_stacked and as_one) if keys else is_plainly_time(table, times, counters=False)
        if may_sort:
            order = _in_order(axis)
    rows = table.lines[order]
    for note in table.options.notes:
        without_remedy = note.split(" If ")[0]
        warn(f"y: {without_remedy}".replace("line", "row"))
    return Arranged(
        frame=frame.iloc[rows, [c - len(levels) for c in values]].set_axis(labels[order]),
        keys=pd.DataFrame({table.names[c]: np.asarray(columns[c], object)[rows] for c in keys}),
        rows=rows,
        words=[
            k for k, c in enumerate(values) if c not in fixed and table.kinds[c] in ("text", "date", "clock")
        ],
        is_stacked=is_stacked,
    )


def _says_something(index: pd.Index) -> bool:
    """Tell whether the index may hold times or keys.

    Whole numbers without a name are what is left of the rows' numbers, unless they are years.
    """
    return index.name is not None or index.dtype.kind not in "iu" or are_years(index.to_numpy())


def _are_categories(column: pd.Series, table: Table, c: int, text: bool) -> bool:
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    are_words_wanted = text and column.dtype.kind == "O"
    return table.kinds[c] != "date" and (is_declared or are_words_wanted)


def _times(table: Table, levels: list[pd.Index], values: list[int]) -> tuple[Table, Times | None]:
    """Find the frame's times.

    An index of times or of rising numbers keeps its labels. Dates in the columns then only repeat it.
    """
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
        found = table
        times = None
    is_dated = times is not None and times.labels.dtype.kind == "M"
    if typed:
        table.options.notes.clear()
        return table, Times(levels[typed[0]], [typed[0], *(times.columns if times and is_dated else [])])
    if levels and levels[-1].dtype.kind in "iuf" and not is_dated and _numbers_are_the_time(levels, times):
        return table, Times(levels[-1], [len(levels) - 1])
    return found, times


def _numbers_are_the_time(levels: list[pd.Index], found: Times | None) -> bool:
    """Tell whether the index's last level is the time, given the times that the rules for a file `found`."""
    numbers = levels[-1]
    if len(levels) > 1:
        return found is None and numbers.has_duplicates
    was_found = found is not None and found.columns == [0]
    return numbers.is_monotonic_increasing or are_years(numbers.to_numpy()) or was_found


def _keys(table: Table, times: Times, others: list[int], levels: int, values: list[int]) -> list[int]:
    """Return the columns that tell series apart.

    Any other level of an index is one, unless the times run one way throughout.
    """
    is_one_run = times.labels.is_unique and in_order(times.labels)
    if is_one_run and levels:
        return []
    varying_levels = [c for c in others if c < levels and len(table.columns[c].codes()[1]) > 1]
    measured = [c for c in values if table.is_numeric(c)]
    if varying_levels or not measured:
        return varying_levels
    if keys := separating(table, times.labels, [c for c in others if c != measured[-1]]):
        return keys
    words = [c for c in others if not table.is_numeric(c)]
    y = table.columns[measured[-1]]
    suspect = suspected(table, words, None if y.is_text else np.asarray(y.values), times.labels)
    return [suspect.column] if suspect and (suspect.is_sure or not is_one_run) else []


def _in_order(axis: pd.Index) -> Ints:
    """Return the order of the rows in time. Those of one time keep their order, or all are reversed."""
    if axis.hasnans:
        return np.arange(len(axis))
    return np.arange(len(axis))[::-1] if axis.is_monotonic_decreasing else axis.argsort(kind="stable")
