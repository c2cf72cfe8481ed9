"""The words for what moved, which way, and when."""

from collections.abc import Sequence

import numpy as np

from .._input.series import Axis, label_text, position_text
from .._models.conditional import RELATIVE
from .sizes import Move
from .tables import category_name

# Of a move to the value before, for it to be told in per cent.
_FAINTEST_RATIO = 1e-4
_LARGEST_RATIO = 1e4
_NEARLY_ALL = 99  # per cent; a larger fall is never rounded to 100
_TWO_DIGITS = 9.5  # per cent


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def as_sentence(clause: str) -> str:
    """Begin a clause with a capital and end it with a full stop. A column's name keeps its case."""
    is_ours = clause.startswith(("the ", "something "))
    return f"{clause[0].upper() if is_ours else clause[0]}{clause[1:]}."


def column_name(axis: Axis, column: int) -> str:
    """Return the column's name, or nothing for a single series without one."""
    name = axis.gauges[column].name
    return "" if name == "y" and len(axis.gauges) == 1 else name


def of_column(axis: Axis, column: int) -> str:
    """Return words such as " of sales", or nothing if there is just one column."""
    return f" of {axis.gauges[column].name}" if len(axis.gauges) > 1 else ""


def span(axis: Axis, first: int, last: int) -> str:
    return f"{position_text(axis.labels, first)} to {label_text(axis.labels[last])}"


def is_one_time(axis: Axis, first: int, last: int) -> bool:
    """Tell whether the two rows have the same time."""
    return label_text(axis.labels[first]) == label_text(axis.labels[last])


def subject(axis: Axis, move: Move) -> str:
    """Return words such as "sales", "the spread of flow" or "the share of wet"."""
    gauge = axis.gauges[move.column]
    name = column_name(axis, move.column)

    def of_the_column(preposition: str) -> str:
        return f" {preposition} {name}" if name else ""

    if move.kind == "share":
        category = category_name(gauge, move.category)
        whose = category if gauge.categories else f"values of {category}"
        return f"the share of {whose}{of_the_column('in')}"
    if move.kind == "coefficient":
        return f"the coefficient of {move.regressor}{of_the_column('for')}"
    if move.kind in RELATIVE:
        whose = f"the spread of {gauge.name}" if move.is_of_spread else gauge.name
        return f"{whose}, for given values of the others,"
    if move.kind != "level":
        return f"the {move.kind}{of_the_column('of')}"
    if gauge.regressors:
        regressor = gauge.regressors[0] if len(gauge.regressors) == 1 else "X"
        return f"{name or 'the level'} at average {regressor}"
    if gauge.per:
        return f"the rate{of_the_column('of')}"
    return name or ("the direction" if gauge.period else "the level")


def moved(axis: Axis, move: Move) -> str:
    """Return words such as "sales rose". A direction rises clockwise."""
    return f"{subject(axis, move)} {'rose' if move.size > 0 else 'fell'}"


def in_percent(axis: Axis, move: Move) -> str:
    """Write a level's move in per cent of its value before; nothing where that misleads, as across zero."""
    gauge = axis.gauges[move.column]
    is_an_amount = not gauge.period and gauge.per != "trials" and np.nanmin(gauge.y) >= 0
    if move.kind != "level" or not is_an_amount:
        return ""
    standard_error = np.nan_to_num(move.high - move.low) / 4
    if move.after < 0 or move.before <= standard_error:
        return ""
    if not _FAINTEST_RATIO < abs(move.size) / move.before < _LARGEST_RATIO:
        return ""
    percent = 100 * move.size / move.before
    if percent < -_NEARLY_ALL:
        return f"{max(percent, -99.9):+.1f} %"
    return f"{percent:+,.0f} %" if abs(percent) > _TWO_DIGITS else f"{percent:+.2g} %"
