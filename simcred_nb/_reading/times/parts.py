"""Columns that hold one part of a date or a time, such as the month or the hour."""

import re
from typing import NamedTuple

import numpy as np

from ..._support.checks import Ints
from ..date_forms import SUMMARY, month_number
from ..table import Table
from .names import is_unnamed, names_part, plain_name

UNKNOWN = 99  # as a week or a month
WHOLE_YEAR = 13  # as a month, in labour and energy statistics; as a quarter it is 5
_RANGES = {
    "year": (0, 2300),
    "month": (1, WHOLE_YEAR),
    "day": (1, 31),
    "day of year": (1, 366),
    "week": (0, 53),
    "quarter": (1, 5),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
_INITIALS = "DJFMAMJJASONDJ"  # of the months, from December to January
_NO_PART = -1


class Part(NamedTuple):
    column: int
    values: Ints


def find_part(table: Table, part: str, among: list[int], unnamed: int | None = None) -> Part | None:
    """Return the first column that is named like that part and whose values fit it.

    The column `unnamed` counts too, if it has no name.
    """
    for c in among:
        is_expected_here = c == unnamed and is_unnamed(table, c)
        if is_expected_here or names_part(plain_name(table, c), part):
            values = _numbers(table, c, part)
            if values is not None and _fit(values, part):
                return Part(c, values.astype(np.int64))
    return None


def _numbers(table: Table, c: int, part: str) -> np.ndarray | None:
    if table.kinds[c] == "text" and part in ("month", "quarter", "week"):
        codes, texts = table.columns[c].distinct()
        return np.array([_number_of(text, part) for text in texts])[codes]
    if plain_name(table, c).startswith("seas"):  # a numbered season is no month
        return None
    return table.plain_numbers(c)


def _number_of(text: str, part: str) -> int:
    """Read words such as "Q3", "March" or "Annual". A season such as DJF stands at its middle month."""
    if numbered := re.fullmatch(rf"(?:{part}|{part[0]}|qtr) ?(\d\d?)", text, re.IGNORECASE):
        return int(numbered[1])
    if part != "week" and SUMMARY.search(text):
        return _RANGES[part][1]
    if part != "month":
        return _NO_PART
    if month := month_number(text):
        return month
    is_a_season = len(text) == 3 and text in _INITIALS
    return _INITIALS.index(text) + 1 if is_a_season else _NO_PART


def _fit(values: np.ndarray, part: str) -> bool:
    low, high = _RANGES[part]
    is_valid = (values >= low) & (values <= high) & (values % 1 == 0)
    if part in ("month", "week") and np.median(values) < UNKNOWN:
        is_valid |= values == UNKNOWN
    return bool(is_valid.all())
