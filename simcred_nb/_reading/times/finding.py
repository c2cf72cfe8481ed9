"""Choosing the columns that give a table its times."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._input.series import are_years
from ..date_forms import month_number
from ..date_numbers import dates_from_numbers
from ..dates import in_order
from ..table import Table
from . import names
from .columns import Times, is_date
from .counters import as_they_are, counters
from .dated import from_dates, from_digits, from_parts
from .names import is_unnamed, plain_name

_NEARLY_ALL = 0.9  # of the rows
_MOSTLY = 0.7  # of the rows or of the steps between them; in shuffled rows half of the steps go one way
_SAMPLE = 97  # cells; a prime, so that no cycle of the rows hides a value
_YEAR_OR_TIME_WITHIN = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|\d[/:]\d")
_PACKED_DATE = re.compile(r"(19|20)\d\d([01]\d([0-3]\d)?)?")


def find_times(table: Table, chosen: list[int], index: int | None) -> Times | None:
    """Return the times of the column `index`, or else of the columns that are not `chosen` as values."""
    others = [c for c in table.filled if c not in chosen]
    if index is None:
        dated = [
            c for c in others if is_date(table, c) and not names.OF_A_PERSON.search(plain_name(table, c))
        ]
        index = _likeliest_dates(table, dated, others) if dated else None
    if index is None:
        return _without_dates(table, others, are_values_chosen=bool(chosen))
    if is_date(table, index):
        return from_dates(table, index, others)
    dates = from_parts(table, others, index) or from_digits(table, index, others, asked=True)
    return dates or as_they_are(table, index)


def _without_dates(table: Table, others: list[int], are_values_chosen: bool) -> Times | None:
    """Look for times among the numbers and words, and leave a column for the values."""
    if len(table.filled) == 1 or not others:
        return None
    numbers = [c for c in table.filled if table.is_numeric(c)]
    durations = [
        c for c in others[1:] if table.kinds[c] == "clock" and not names.CLOCK.fullmatch(plain_name(table, c))
    ]
    has_spare_numbers = are_values_chosen or len(numbers) + len(durations) > 1
    if has_spare_numbers:
        found = from_parts(table, others, None)
        if found and (are_values_chosen or any(c not in found.columns for c in numbers)):
            return found
        for c in others:
            if found := from_digits(table, c, others):
                return found
    counter = next(counters(table, others, has_spare_numbers), None)
    return None if counter is None else as_they_are(table, counter)


def _likeliest_dates(table: Table, dated: list[int], others: list[int]) -> int:
    """Return the first column that varies, unlike the date of a download.

    Complete and ordered ones are preferred. So of a period's start and end it is the start.
    """
    counts = {c: len(set(table.columns[c].sample())) for c in dated}
    varying = [c for c in dated if counts[c] >= max(counts.values()) / 2]

    def merit(c: int) -> tuple[bool, bool]:
        try:  # on a copy of the options, so that nothing is noted twice
            labels = from_dates(replace(table, options=replace(table.options)), c, others).labels
        except ValueError:  # whether the day comes first is asked later
            return True, True
        return labels.notna().mean() > _NEARLY_ALL, in_order(labels.dropna())

    return max(varying, key=merit) if len(varying) > 1 else varying[0]


def is_plainly_time(table: Table, times: Times, counters: bool) -> bool:
    """Tell whether the labels may reorder the rows. With `counters`, a running number such as an id may."""
    labels = times.labels
    name = plain_name(table, times.columns[0])
    if labels.dtype.kind not in "iuf" or are_years(labels.to_numpy()):
        return True
    if names.names_a_cycle(name) and len(labels) > 2:
        steps = np.diff(labels.to_numpy(float))
        starts_over = not in_order(labels) and max(np.mean(steps >= 0), np.mean(steps <= 0)) > _MOSTLY
        if starts_over:
            return False
    if names.ROW_NUMBER.fullmatch(name) or is_unnamed(table, times.columns[0]):
        return counters
    return bool(names.COUNTER.fullmatch(name) or names.DATE.fullmatch(name) or names.ELAPSED.search(name))


def unused_times(table: Table, used: list[int], is_ordered: bool) -> Iterator[int]:
    """Yield the other columns that look like time.

    Once the rows have their order, only dates and clocks do.
    """
    for c in table.filled:
        if c in used or len(set(table.columns[c].sample(_SAMPLE))) < 2:
            continue
        if table.kinds[c] in ("date", "clock") or (not is_ordered and _hints_at_time(table, c)):
            yield c


def _hints_at_time(table: Table, c: int) -> bool:
    name = plain_name(table, c)
    if names.DATE.fullmatch(name) or names.names_a_year(name) or names.names_a_cycle(name):
        return True
    cells = table.columns[c].sample(_SAMPLE)
    has_dates_in_words = all(_YEAR_OR_TIME_WITHIN.search(cell) or month_number(cell[:3]) for cell in cells)
    if table.kinds[c] == "text" and has_dates_in_words:
        return True
    packed_dates = [cell for cell in cells if _PACKED_DATE.fullmatch(cell)]
    if c == table.filled[0] and len(packed_dates) > _MOSTLY * len(cells):
        return True
    values = table.plain_numbers(c)
    return values is not None and in_order(values) and dates_from_numbers(values, "") is not None
