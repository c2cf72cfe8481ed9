"""Where the rows of data start and stop, among titles, headers, totals and notes.

A row with a spoiled value stays inside, so that it is reported and not skipped.
"""

import re

from .kinds import TYPED, is_year, kind_of
from .numbers import is_missing

Row = list[str]

_SPOILED_NUMBER = re.compile(r".*\d[.,]\d+\s*\S?|[+-]?inf(inity)?|[\d.,+-]{2,}\S?", re.IGNORECASE)
_MOST_FACTS = 4  # rows that look like data, above a header
_NARROW = 4  # columns; in a wider table, a line with half the cells is a remark


def cell_at(row: Row, c: int) -> str:
    return row[c] if c < len(row) else ""


def _count_filled(row: Row) -> int:
    return sum(map(bool, row))


def extent(rows: list[Row], kinds: list[str | None], is_spaced: bool, is_wide: bool) -> tuple[int, int]:
    """Return the start and the stop of the data, whose cells have these `kinds`.

    `is_spaced` says that spaces part the cells, and `is_wide` that a header of times is known already.
    """
    if not any(kind in TYPED for kind in kinds):  # words alone, under a name
        return min(1, len(rows) - 1), len(rows)
    data = _Data(rows, kinds, is_spaced)
    start = data.start()
    if start == 0 and not is_wide and data.opens_with_a_blank_name():
        start = 1
    return start, data.stop(start)


class _Data:
    """Rows are judged by their key: the fullest column of dates, or else the first of numbers."""

    def __init__(self, rows: list[Row], kinds: list[str | None], is_spaced: bool) -> None:
        self._rows = rows
        self._kinds = kinds
        self._width = len(kinds)
        self._is_spaced = is_spaced
        self._typed = [c for c, kind in enumerate(kinds) if kind in TYPED]
        dated = [c for c in self._typed if kinds[c] == "date"]
        self._key = max(dated, key=self._count_in_column, default=self._typed[0])

    def start(self) -> int:
        rows = self._rows
        data = (k for k, row in enumerate(rows) if self._is_data(row))
        start = next(data, None)
        if start is None:
            raise ValueError("its rows have no layout in common.")
        # Facts about the data may stand above their header, and look like data.
        just_below = range(start, min(start + _MOST_FACTS, len(rows) - 2))
        headers = [k for k in just_below if self._is_header(rows[k]) and rows[k] not in rows[:start]]
        if headers:
            start = next((k for k in data if k > headers[-1]), start)
        while start > 0 and self._may_be_data(rows[start - 1]) and not self._is_header(rows[start - 1]):
            start -= 1
        return start

    def opens_with_a_blank_name(self) -> bool:
        """Tell whether the first row is a header as pandas writes it, with no name for its index."""
        first, *others = self._rows
        return len(self._typed) > 1 and len(others) > 0 and not first[0] and all(row[0] for row in others)

    def stop(self, start: int) -> int:
        rows = self._rows
        # A new title above a header begins another table.
        titles = (
            k
            for k in range(start, len(rows) - 2)
            if _count_filled(rows[k]) == 1 and rows[k] not in rows[:start]
        )
        stop = next(
            (k for k in titles if self._is_header(rows[k + 1]) and not self._is_data(rows[k])), len(rows)
        )
        # Where a date is written once for several rows, the label beside it shows which rows continue it.
        first_half = rows[start : (start + len(rows)) // 2]
        labels = {cell_at(row, self._key + 1) for row in first_half if not cell_at(row, self._key)}
        while stop > start + 1 and not self._may_be_last(rows[stop - 1], labels):
            stop -= 1
        return stop

    def _count_in_column(self, c: int) -> int:
        return sum(bool(cell_at(row, c)) for row in self._rows)

    def _fits(self, row: Row, c: int) -> bool:
        expected = self._kinds[c]
        kind = kind_of(row[c])
        is_truth_as_number = expected == "truth" and kind == "number"
        is_year_among_dates = expected == "date" and is_year(row[c])
        return kind == expected or is_truth_as_number or is_year_among_dates

    def _is_data(self, row: Row) -> bool:
        if self._is_spaced and self._width > _NARROW and len(row) <= self._width / 2:
            return False
        present = [c for c in self._typed if kind_of(cell_at(row, c))]
        if self._key in present:
            return self._fits(row, self._key)
        return bool(present) and all(self._fits(row, c) for c in present)

    def _may_be_data(self, row: Row) -> bool:
        """Tell whether the row is one of data whose key is missing or is a spoiled number."""
        cell = cell_at(row, self._key)
        is_full_width = len(row) == self._width
        has_a_label = self._key > 0 and is_full_width and bool(row[0])
        is_more_than_a_title = bool(cell) or _count_filled(row) > 1 or self._key == 1
        is_a_gap = is_missing(cell) and (self._width == 1 or (has_a_label and is_more_than_a_title))
        return is_a_gap or (is_full_width and _SPOILED_NUMBER.fullmatch(cell) is not None)

    def _has_a_spoiled_key(self, row: Row) -> bool:
        cell = cell_at(row, self._key)
        is_no_sentence = cell[:1].isdigit() and len(cell.split()) < 3
        return is_no_sentence and _count_filled(row) > (self._width / 2 if self._is_spaced else 1)

    def _is_header(self, row: Row) -> bool:
        named = self._typed if row[0] else self._typed[1:]
        return len(self._typed) > 1 and all(kind_of(cell_at(row, c)) == "text" for c in named)

    def _may_be_last(self, row: Row, labels: set[str]) -> bool:
        if self._width == 1:
            return True
        label = cell_at(row, self._key + 1)
        continues_a_date = label in labels and kind_of(label) in ("text", "clock")
        lacks_its_date = self._kinds[self._key] == "date" and not cell_at(row, self._key)
        if lacks_its_date and not continues_a_date:  # a row of totals
            return False
        return self._is_data(row) or self._may_be_data(row) or self._has_a_spoiled_key(row)
