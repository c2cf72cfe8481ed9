"""Giving every row a time, and putting the rows in that order."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._input.series import label_text
from .._support.checks import Ints
from .date_forms import SUMMARY
from .dates import FREQUENCIES
from .numbers import is_missing
from .options import Options, UnsettledError
from .series_keys import separating
from .table import Table
from .times.columns import Times
from .times.finding import find_times
from .times.names import is_unnamed
from .times.parts import UNKNOWN


def usable_times(table: Table, chosen: list[int]) -> tuple[Table, Times | None]:
    """Return the rows of one frequency that have a time, and those times.

    If the rows are to be numbered, the times only serve for warnings.
    """
    options = table.options
    if options.index is False and not table.melted:
        try:
            times = find_times(replace(table, options=Options(dayfirst=options.dayfirst)), chosen, None)
        except ValueError:
            return table, None
        are_whole_dates = times and times.labels.dtype.kind == "M" and not times.labels.hasnans
        return table, times if are_whole_dates else None
    is_named = options.index is not None and not isinstance(options.index, bool)
    times = find_times(table, chosen, table.find("index", options.index) if is_named else None)
    if times is None:
        return table, None
    kept = _of_one_frequency(times, options) & _with_a_time(table, times, chosen)
    if not kept.all():  # the rest may tell more, such as their zone
        return usable_times(table.rows(kept), chosen)
    labels = times.labels
    are_all_yearly = times.frequencies is not None and not times.frequencies.any()
    if are_all_yearly:
        labels = pd.Index(labels.year, np.int64)
    first = times.columns[0]
    is_in_parts = labels.dtype.kind == "M" and table.kinds[first] == "number" and len(times.columns) > 1
    name = None if is_unnamed(table, first) else table.names[first]
    return table, times._replace(labels=labels.rename("date" if is_in_parts else name))


def _of_one_frequency(times: Times, options: Options) -> np.ndarray:
    valid = times.labels.notna()
    if times.frequencies is None or not valid.any():
        return np.ones(len(valid), np.bool_)
    present = [FREQUENCIES[k] for k in np.flatnonzero(np.bincount(times.frequencies[valid]))]
    if options.frequency in present:
        return (times.frequencies == FREQUENCIES.index(options.frequency)) | ~valid
    # Months that are written as their first days look daily.
    if len(present) > 1 or (options.frequency and present != ["daily"]):
        remedy = f"Choose with {' or '.join(f'frequency={each!r}' for each in present)}."
        raise UnsettledError(f"its values are {' and '.join(present)}.", remedy, "frequency", present)
    return np.ones(len(valid), np.bool_)


def _with_a_time(table: Table, times: Times, chosen: list[int]) -> np.ndarray:
    """Tell which rows have a time, and refuse others that cannot be left out.

    A row without a time may go only if it has no value, sums up others, or has 99 for its week.
    """
    valid = times.labels.notna()
    gaps = []
    reasons: dict[str, list[int]] = {}
    values = chosen or [c for c in table.filled if c not in times.columns and table.is_numeric(c)]
    for row in np.flatnonzero(~valid).tolist():
        if not valid.any():
            raise _no_time(table, times, row)
        first, last = (table.columns[c].text(row) for c in (times.columns[0], times.columns[-1]))
        is_unknown = re.search(rf"(?<!\d){UNKNOWN}$", last) and not re.search(r"\d[/.:]\d", last)
        if SUMMARY.search(first):
            reasons.setdefault("sum up others", []).append(row)
        elif is_unknown:
            reasons.setdefault("are of unknown time", []).append(row)
        elif all(is_missing(table.columns[c].text(row)) for c in values):
            gaps.append(row)
        else:
            raise _no_time(table, times, row)
    for reason, rows in reasons.items():
        table.options.note(
            f"left out {len(rows)} row(s) that {reason}, such as "
            f"{table.columns[times.columns[0]].text(rows[0])!r:.40} on line {table.lines[rows[0]]}."
        )
    if gaps and table.options.blank == "skip":
        table.options.note(
            f"left out {len(gaps)} row(s) without a time or a value, from line {table.lines[gaps[0]]}."
        )
    return valid


def _no_time(table: Table, times: Times, row: int) -> ValueError:
    written = " ".join(table.columns[c].text(row) for c in times.columns).strip()
    options = table.options
    if written:
        problem = f"{written!r:.40} on line {table.lines[row]} is not a date."
    else:
        problem = f"line {table.lines[row]} has no {table.names[times.columns[0]]!r}."
    if options.dayfirst is not None:
        other_way = replace(options, dayfirst=not options.dayfirst)
        other = find_times(replace(table, options=other_way), [], times.columns[0])
        if other and not other.labels.hasnans:
            return UnsettledError(problem, f"Set dayfirst={not options.dayfirst}.", "dayfirst")
    valid = times.labels.notna()
    others = [c for c in table.filled if c not in times.columns]
    if table.melted or (valid.any() and separating(table.rows(valid), times.labels[valid], others)):
        return ValueError(f"{problem} Correct it.")
    return UnsettledError(problem, "Correct it, or use index=False to number the rows.", "index")


def in_time_order(frame: pd.DataFrame, lines: Ints, options: Options) -> pd.DataFrame:
    labels = frame.index
    if labels.has_duplicates and options.repeated is None:
        again = int(np.argmax(labels.duplicated()))
        first = int(np.argmax(labels.isin(labels[[again]])))
        raise UnsettledError(
            f"{label_text(labels.get_level_values(-1)[again])} is repeated, "
            f"on lines {lines[first]} and {lines[again]}.",
            "Settle it with repeated='keep', 'mean' or 'sum'.",
            "repeated",
        )
    if labels.nlevels == 1 and labels.is_monotonic_decreasing and not labels.is_monotonic_increasing:
        frame = frame.iloc[::-1]
    elif not labels.is_monotonic_increasing:
        if labels.nlevels == 1 and (np.diff(lines) > 0).all():
            options.note(
                "its rows were not in time order, and have been sorted. index=False keeps the file's order."
            )
        frame = frame.sort_index(kind="stable")
    if options.repeated in ("mean", "sum"):
        if options.categories:
            raise UnsettledError("categories have no mean or sum.", "Use repeated='keep'.", "repeated")
        groups = frame.groupby(level=list(range(labels.nlevels)))
        if options.repeated == "mean":
            return groups.mean(numeric_only=True)
        return groups.sum(numeric_only=True, min_count=1)
    return frame
