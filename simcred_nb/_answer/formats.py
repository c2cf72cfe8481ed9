"""How the numbers of an answer are written: one format for all that share a unit."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._input.series import Axis, are_positions, ordered_axis
from .sizes import Move

_WORDS = {6: " million", 9: " billion", 12: " trillion"}  # by the power of ten
# Beyond which an exponent is shorter.
_MOST_DECIMALS = 9
_MOST_DIGITS = 15
_DAYS_IN_A_YEAR = 365.25
_ABOUT_MONTHLY = 20  # days or more between rows, so that slopes are per year
_ABOUT_HALF_HOURLY = 0.02  # days or less between rows, so that slopes are per hour
_ROUNDS_TO_ONE = 0.995


class NumberFormat(NamedTuple):
    exponent: int  # values are written as multiples of this power of ten
    decimals: int

    @classmethod
    def showing(cls, largest: float, finest: float) -> "NumberFormat":
        """Return the format for numbers up to `largest`, among which a difference of `finest` must show."""
        largest = largest or 1.0
        first_digit = math.floor(math.log10(largest))
        finest = finest or largest / 100
        last_digit = math.floor(math.log10(finest) + 1e-6)  # 0.0999999 stands for 0.1
        last_digit = max(last_digit, first_digit - _MOST_DIGITS + 1)
        if last_digit < -_MOST_DECIMALS or first_digit >= _MOST_DIGITS:
            return cls(first_digit, max(first_digit - last_digit, 0))
        exponent = first_digit // 3 * 3
        # A word pays for as many decimals as it saves commas.
        if exponent in _WORDS and exponent - last_digit <= exponent // 3:
            return cls(exponent, max(exponent - last_digit, 0))
        return cls(0, max(-last_digit, 0))

    @property
    def suffix(self) -> str:
        return _WORDS.get(self.exponent, f"e{self.exponent:+03d}") if self.exponent else ""

    def rounded(self, value: float) -> float:
        return round(value / 10.0**self.exponent, self.decimals) * 10.0**self.exponent

    def digits(self, value: float, sign: str = "") -> str:
        """Write the value without a word such as "billion", which a pair of numbers needs only once."""
        digits = f"{value / 10.0**self.exponent:{sign}z,.{self.decimals}f}"
        return digits if self.exponent in _WORDS else digits + self.suffix

    def text(self, value: float, sign: str = "") -> str:
        return self.digits(value, sign) + _WORDS.get(self.exponent, "")


class Writer:
    """A writer formats the numbers of some moves, so that each of their sizes and intervals shows."""

    def __init__(self, axis: Axis, moves: Iterable[Move]) -> None:
        self._axis = axis
        self._time_factor, self.per_time = _time_unit(axis)
        by_unit: dict[tuple[int, str], list[Move]] = {}
        for move in moves:
            by_unit.setdefault(_unit_of(move), []).append(move)
        self._formats = {unit: self._format_for(own) for unit, own in by_unit.items()}

    def _format_for(self, moves: list[Move]) -> NumberFormat:
        factor = self._factor(moves[0])
        largest = np.nanmax(np.abs([(move.before, move.after, move.size) for move in moves]))
        finest = min(filter(None, map(_finest, moves)), default=0.0)
        return NumberFormat.showing(float(factor * largest), factor * finest)

    def _is_in_percent(self, move: Move) -> bool:
        return move.category is not None or self._axis.gauges[move.column].per == "trials"

    def _factor(self, move: Move) -> float:
        to_percent = 100 if self._is_in_percent(move) else 1
        return to_percent * (self._time_factor if move.kind == "slope" else 1.0)

    def value(self, move: Move, value: float) -> str:
        """Write any value of the quantity that moved."""
        form = self._formats[_unit_of(move)]
        gauge = self._axis.gauges[move.column]
        value *= self._factor(move)
        if gauge.period and move.kind == "level":  # rounded first, so that 359.97 becomes 0.0
            value = float(gauge.number(gauge.point(np.array(form.rounded(value) + 1e-9))))
        return form.text(value) + (" %" if self._is_in_percent(move) else "")

    def size(self, move: Move, sign: str = "+") -> str:
        size = self._factor(move) * (move.size if sign else abs(move.size))
        unit = " points" if self._is_in_percent(move) else ""
        return self._formats[_unit_of(move)].text(size, sign) + unit

    def interval(self, move: Move) -> str:
        """Write the interval of the size, or nothing if it has none."""
        if math.isnan(move.low):
            return ""
        form = self._formats[_unit_of(move)]
        factor = self._factor(move)
        return f"{form.digits(factor * move.low, '+')} to {form.text(factor * move.high, '+')}"


def _unit_of(move: Move) -> tuple[int, str]:
    """Return a key for the move's unit. A column's level and its spread share a unit."""
    has_its_own = move.kind in ("slope", "share", "coefficient")
    return move.column, (move.kind + move.regressor if has_its_own else "")


def _finest(move: Move) -> float:
    """Return the least difference to show: two digits of the size, three if it is exact, and the interval."""
    size = abs(move.size)
    width = move.high - move.low
    if move.is_as_seen or math.isnan(width):
        return size / 100
    if move.low <= 0 <= move.high:  # the size itself may be next to nothing
        return width / 4
    return min(size / 10, max(width / 4, size / 1e4))


def _time_unit(axis: Axis) -> tuple[float, str]:
    """Return the factor on slopes, and the words for their unit.

    The tables' slopes of dated series are per day, which suits neither seconds nor years.
    """
    scale = ordered_axis(axis.labels)
    if scale is None or are_positions(axis.labels):
        return 1.0, "per position"
    if scale.dtype.kind not in "mM":
        return 1.0, f"per {axis.labels.name or 'unit of the index'}"
    assert axis.series is not None
    days_per_row = np.ptp(axis.series.times) / len(scale)
    if days_per_row > _ABOUT_MONTHLY:
        return _DAYS_IN_A_YEAR, "per year"
    return (1.0, "per day") if days_per_row > _ABOUT_HALF_HOURLY else (1 / 24, "per hour")


def rounded_down(probability: float) -> str:
    return "above 0.99" if probability > _ROUNDS_TO_ONE else f"{math.floor(probability * 100) / 100:.2f}"
