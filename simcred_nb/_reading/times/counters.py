"""Columns that put the rows in order, or name them, without being dates."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._input.series import are_years
from ..._support.checks import Floats
from ..date_forms import SUMMARY, form_of
from ..date_numbers import LARGEST_WHOLE
from ..dates import in_order, parse_stamps
from ..series_keys import separating
from ..table import Table
from . import names
from .columns import Times, has_repeats, is_clock
from .names import plain_name

# Laxer limits would take measurements for the time, and stricter ones would miss a time with gaps.
_MOSTLY = 0.7  # of the steps must be alike
_SAME_STEP = 0.12  # of the usual step
_MOST_RESTARTS = 0.3  # of the steps

_PAST_MIDNIGHT = np.timedelta64(-20, "h")  # a clock that goes back further has begun a new day


def counters(table: Table, others: list[int], has_spare_numbers: bool) -> Iterator[int]:
    """Yield the columns that may count the rows, the likeliest first.

    Without `has_spare_numbers`, the table's only numbers are its values.
    """
    if has_spare_numbers:
        yield from (c for c in others if _is_a_named_counter(table, c))
    first = table.filled[0]
    if others[0] != first:
        return
    if not table.is_numeric(first):
        codes, distinct = table.columns[first].codes()
        is_unique = len(distinct) == len(codes)
        if is_unique or (is_clock(table, first) and separating(table, codes, others[1:])):
            yield first
    elif has_spare_numbers and _step_evenly(table.plain_numbers(first)):
        yield first


def _is_a_named_counter(table: Table, c: int) -> bool:
    name = plain_name(table, c)
    if table.kinds[c] != "number" or not names.COUNTER.fullmatch(name):
        return False
    cells = table.columns[c].sample()
    if names.MAY_HOLD_YEARS.search(name) and all(re.match(r"[12]\d{3}\b", cell) for cell in cells):
        return True
    values = table.plain_numbers(c)
    leads_with_a_full_name = c == table.filled[0] and len(name) > 2
    return _run_one_way(values) or (leads_with_a_full_name and not _are_measured(values))


def _step_evenly(values: Floats | None) -> bool:
    """Tell whether all steps are equal. Among years a few may differ."""
    if values is None or len(values) < 3:
        return False
    steps = np.diff(values)
    usual = np.median(steps)
    if usual == 0:
        return False
    are_distinct_years = are_years(values) and in_order(values) and not has_repeats(values)
    are_mostly_even = np.mean(np.abs(steps / usual - 1) < _SAME_STEP) > _MOSTLY
    return bool(np.allclose(steps, steps[0]) or (are_distinct_years and are_mostly_even))


def _are_measured(values: Floats | None) -> bool:
    """Tell whether a column called "time" holds measurements.

    A column called "time" may hold durations. Shuffled times would fall into even steps when sorted.
    """
    if values is None:
        return False
    distinct, counts = np.unique(values, return_counts=True)
    steps = np.diff(distinct)
    if len(steps) <= 2:
        return False
    is_regular = np.isclose(steps, np.median(steps)) & (counts[1:] == np.median(counts))
    return bool(np.mean(is_regular) < _MOSTLY)


def _run_one_way(values: Floats | None) -> bool:
    """Tell whether they do so throughout, or again and again from one start, as in a long table."""
    if values is None or np.ptp(values) == 0:
        return False
    direction = np.sign(np.median(np.diff(values)) or values[-1] - values[0])
    goes_back = np.diff(values) * direction < 0
    return bool(np.mean(goes_back) < _MOST_RESTARTS and (values[1:][goes_back] == values[0]).all())


def as_they_are(table: Table, c: int) -> Times:
    """Take a column's numbers, times of day or words as the labels."""
    if table.kinds[c] == "number":
        times = table.numbers(c)
        are_whole = ((times == np.round(times)) & (np.abs(times) < LARGEST_WHOLE)).all()
        return Times(pd.Index(times.astype(np.int64) if are_whole else times), [c])
    codes, texts = table.columns[c].distinct()
    if is_clock(table, c) and all(form_of(text, clock=True) or SUMMARY.search(text) for text in texts[:50]):
        since = _since_the_first_midnight(table, c)
        is_valid = ~np.isnat(since)
        others_are_totals = all(SUMMARY.search(texts[k]) for k in np.unique(codes[~is_valid]))
        if in_order(since[is_valid]) and others_are_totals:
            return Times(pd.TimedeltaIndex(since), [c])
    return Times(pd.Index(texts)[codes], [c])


def _since_the_first_midnight(table: Table, c: int) -> np.ndarray:
    stamps = parse_stamps(table.columns[c], table.lines, table.options, clock=True)
    since = stamps.wall - np.datetime64(0, "us")
    is_valid = ~np.isnat(since)
    steps = np.diff(since[is_valid], prepend=since[is_valid][:1])
    since[is_valid] += np.cumsum(steps < _PAST_MIDNIGHT).astype("m8[D]")
    return since
