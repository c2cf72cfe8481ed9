"""What a cell, or a column, seems to hold."""

from collections import Counter
from collections.abc import Iterable

from .cells import Cells
from .date_forms import form_of
from .numbers import TRUTH, UNCALCULATED, is_missing, written

#: A "measure" is a number with a unit, and a "truth" is yes or no. Either may as well be a column's name.
NUMERIC = ("number", "measure", "truth")
TYPED = (*NUMERIC, "date")
_SHAPE = str.maketrans("12345678", "99999999")


def kind_of(cell: str) -> str | None:
    """Return one of TYPED, "clock" or "text"; or None if the cell is missing."""
    if cell == UNCALCULATED:
        return "number"
    if is_missing(cell):
        return None
    if cell.lower() in TRUTH:
        return "truth"
    shape = cell[:80].translate(_SHAPE)
    number = written(shape)
    if number and not (number.unit or number.flag):
        return "number"
    if form := form_of(shape):
        return "date" if form.frequency else "clock"
    if number is None:
        return "text"
    return "measure" if number.unit else "number"


def commonest_kind(cells: Iterable[str]) -> str | None:
    counts = Counter((kind, kind == "number" and is_year(cell)) for cell in cells if (kind := kind_of(cell)))
    kinds = Counter[str]()
    for (kind, year), count in counts.items():  # years stand among quarters and months
        kinds["date" if year and ("date", False) in counts else kind] += count
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text", kind == "number"), default=None)


def column_kind(cells: Cells) -> str | None:
    if not cells.is_text:
        return "date" if cells.values.dtype.kind == "M" else "number"
    return commonest_kind(cells.sample()) or commonest_kind(cells.distinct()[1])


def is_year(cell: str) -> bool:
    return len(cell) == 4 and cell.isdecimal() and 1000 <= int(cell) <= 2300
