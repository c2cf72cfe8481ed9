"""A file's cells, before anything is known of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .cells import Cells

MOST_BYTES = 200_000_000
MOST_UNPACKED_BYTES = 400_000_000
MOST_ROWS = 5_000_000
_MOST_CELLS = 30_000_000
TOO_LARGE = "You can load it with pandas or polars: any frame can be passed to fit()."


class Sheet(NamedTuple):
    """The middle of a long text file is held by column, in `bulk`, and belongs before `rows[bulk_at]`."""

    rows: list[list[str]]  # trimmed; an empty line has no cells
    lines: Sequence[int]
    delimiter: str | None  # None if the format has cells of its own
    texts: Sequence[str] = ()  # the rows as written, if spaces are the delimiter
    bulk: Sequence[Cells] = ()
    bulk_at: int = 0

    @property
    def bulk_lines(self) -> np.ndarray:
        return self.lines[self.bulk_at - 1] + 1 + np.arange(len(self.bulk[0]))


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"it is {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f} MB. {TOO_LARGE}"
        )


def check_extent(rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > _MOST_CELLS:
        raise ValueError(
            f"it is beyond the limit of {MOST_ROWS:,} rows or {_MOST_CELLS:,} cells. {TOO_LARGE}"
        )


def number_text(value: float) -> str:
    """Write a number so that it cannot be misread: 1.234 must not pass for thousands."""
    text = repr(value).removesuffix(".0")
    has_three_decimals = len(text.partition(".")[2]) == 3 and "e" not in text
    return f"{text}0" if has_three_decimals else text
