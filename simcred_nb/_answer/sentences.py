"""Changes in words: what moved, by how much, when, and how surely."""

import math
from collections.abc import Sequence

import numpy as np

from .._input.series import Axis, Gauge, are_positions, ordered_axis, position_text
from .._models.conditional import RELATIVE
from .sizes import Change, Move
from .tables import category_name

_MOST_MOVES = 4


def rounded_down(probability: float) -> str:
    return "above 0.99" if probability > 0.995 else f"{math.floor(probability * 100) / 100:.2f}"


def when(axis: Axis, first: int, last: int, likeliest: int) -> str:
    start, end, best = (position_text(axis.labels, t) for t in (first, last, likeliest))
    return f"at {start}" if start == end else f"between {start} and {end} (most likely at {best})"


def of_moves(axis: Axis, moves: Sequence[Move]) -> str:
    what = [_of_move(axis, move) for move in moves[:_MOST_MOVES]]
    return "; ".join(what + [f"and {len(moves) - len(what)} more"] * (len(moves) > len(what)))


def of_change(axis: Axis, change: Change, noun: str = "A change") -> str:
    (peak, moves), time = change, when(axis, *change.peak[:3])
    happened, there = rounded_down(peak.happened), rounded_down(peak.probability)
    then = (
        f", and {'at that time' if time.startswith('at') else 'within that stretch'} with probability {there}"
    )
    return (
        f"{noun} {time}{': ' * bool(moves)}{of_moves(axis, moves)}. "
        f"It happened with probability {happened}{then * (happened != there)}."
    )


def of_values(gauge: Gauge, numbers: Sequence[float], kind: str) -> list[str]:
    """Some values of a level, a share or a spread, with the digits that tell them apart."""
    is_percent = kind == "share" or gauge.per == "trials"
    values = np.array(numbers) * (100 if is_percent else 1)
    digits = _digits(np.ptp(values), np.abs(values).max())
    if gauge.period and kind == "level":
        values = gauge.number(gauge.point(np.round(values, digits) + 1e-9))
    return [_number(value, digits) + " %" * is_percent for value in values]


def subject(gauge: Gauge, move: Move) -> str:
    of = "" if gauge.name == "y" else f" of {gauge.name}"
    if move.kind == "share":
        name = category_name(gauge, move.category)
        return (
            f"the share of {name if gauge.categories else f'values of {name}'}{of.replace(' of ', ' in ', 1)}"
        )
    if move.regressor:
        return f"the coefficient of {move.regressor}{of.replace(' of ', ' for ', 1)}"
    if move.kind == "level" and (names := gauge.regressors):
        return f"{gauge.name if of else 'the level'} at average {'X' if names[1:] else names[0]}"
    if move.kind in RELATIVE:
        return "the spread of " * ("spread" in move.kind) + f"{gauge.name}, for given values of the others,"
    if move.kind == "slope" and move.category is not None:
        return f"the slope of {subject(gauge, move._replace(kind='share'))}"
    if move.kind != "level":
        return f"the {move.kind}{of}"
    if gauge.per:
        return f"the rate{of}"
    return gauge.name if of else "the direction" if gauge.period else "the level"


def _of_move(axis: Axis, move: Move) -> str:
    gauge, factor, unit = axis.gauges[move.column], 1.0, ""
    is_percent = move.category is not None or gauge.per == "trials"
    if move.kind == "slope":
        factor, unit = _time_unit(axis)
    before, after, low, high = (x * factor * (100 if is_percent else 1) for x in move[3:7])
    digits = _digits(
        min(high - low, 5 * abs(after - before) or np.inf) or abs(after - before),
        max(abs(before), abs(after)),
    )
    verb, ratio = "rose" if after > before else "fell", ""
    percent, points = " %" * is_percent, " points" * is_percent
    size = f"{_number(after - before, digits, '+')}{points}"
    interval = f"{_number(low, digits, '+')} to {_number(high, digits, '+')}"
    if move.kind == "level" and gauge.period:
        verb = "turned"
        before, after = gauge.number(gauge.point(np.round([before, after], digits) + 1e-9))
    elif move.kind in ("level", "spread") and not is_percent and _has_ratio(gauge, move):
        ratio = f"{_ratio(after / before)}, or "
    course = f"from {_number(before, digits)}{percent} to {_number(after, digits)}{percent}{unit}"
    return f"{subject(gauge, move)} {verb} {course} ({ratio}{size} with a 95 % interval {interval})"


def _has_ratio(gauge: Gauge, move: Move) -> bool:
    """Per cent mean nothing where the values cross zero."""
    positive = move.kind == "spread" or np.nanmin(gauge.y) >= 0
    telling = abs(move.size) > 1e-4 * move.before
    return bool(
        positive
        and telling
        and move.after >= 0
        and move.before > max((move.high - move.low) / 4, move.after / 1e4)
    )


def _ratio(ratio: float) -> str:
    percent = 100 * (ratio - 1)
    if ratio >= 10:
        return f"{ratio:,.0f} times as much"
    if percent < -99:
        return f"{max(percent, -99.9):+.1f} %"
    return f"{percent:+.0f} %" if abs(percent) > 9.5 else f"{percent:+.2g} %"


def _time_unit(axis: Axis) -> tuple[float, str]:
    """Slopes of dated series are per day, which suits neither seconds nor years."""
    scale = ordered_axis(axis.labels)
    if scale is None or are_positions(axis.labels):
        return 1.0, " per position"
    if scale.dtype.kind not in "mM":
        return 1.0, f" per {axis.labels.name or 'unit of the index'}"
    assert axis.series is not None
    step = np.ptp(axis.series.times) / len(scale)
    return (365.25, " per year") if step > 20 else (1.0, " per day") if step > 0.02 else (1 / 24, " per hour")


def _digits(doubt: float, size: float) -> int:
    """Decimals that show the doubt to one or two figures, and no number to more than ten."""
    return 1 - math.floor(math.log10(max(doubt, 1e-9 * size, 1e-300)))


def _number(value: float, digits: int, sign: str = "") -> str:
    value = round(float(value), digits) + 0.0
    if -10 < digits < 8:
        return f"{value:{sign},.{max(digits, 0)}f}"
    return f"{value:{sign}.10g}"
