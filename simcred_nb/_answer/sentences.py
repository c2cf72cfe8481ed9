"""One change in words: what moved, by how much, when, and how surely."""

import math
from collections.abc import Sequence

import numpy as np

from .._input.series import Axis, Gauge, are_positions, ordered_axis, position_text
from .._models.conditional import RELATIVE
from .peaks import Peak
from .sizes import Move
from .tables import category_name

_MOST_MOVES = 4


def rounded_down(probability: float) -> str:
    return "above 0.99" if probability > 0.995 else f"{math.floor(probability * 100) / 100:.2f}"


def of_change(axis: Axis, peak: Peak, moves: Sequence[Move]) -> str:
    first, last, likeliest = (position_text(axis.labels, t) for t in peak[:3])
    when = f"at {first}" if first == last else f"between {first} and {last} (most likely at {likeliest})"
    what = [_of_move(axis, move) for move in moves[:_MOST_MOVES]]
    what += [f"and {len(moves) - len(what)} more"] * (len(moves) > len(what))
    happened, there = rounded_down(peak.happened), rounded_down(peak.probability)
    then = f", and {'at that time' if first == last else 'within that stretch'} with probability {there}"
    return (
        f"A change {when}{': ' * bool(what)}{'; '.join(what)}. "
        f"It happened with probability {happened}{then * (happened != there)}."
    )


def _subject(gauge: Gauge, move: Move) -> str:
    of = "" if gauge.name == "y" else f" of {gauge.name}"
    if move.kind == "share":
        name = category_name(gauge, move.category)
        return (
            f"the share of {name if gauge.categories else f'values of {name}'}{of.replace(' of ', ' in ', 1)}"
        )
    if move.kind in RELATIVE:
        return "the spread of " * ("spread" in move.kind) + f"{gauge.name}, for given values of the others,"
    if move.kind != "level":
        return f"the {move.kind}{of}"
    if gauge.per:
        return f"the rate{of}"
    return gauge.name if of else "the direction" if gauge.period else "the level"


def _of_move(axis: Axis, move: Move) -> str:
    gauge, factor, unit = axis.gauges[move.column], 1.0, ""
    is_percent = move.kind == "share" or gauge.per == "trials"
    if move.kind == "slope":
        factor, unit = _time_unit(axis)
    before, after, low, high = (x * factor * (100 if is_percent else 1) for x in move[3:7])
    digits = _digits(
        min(high - low, 5 * abs(after - before) or np.inf) or abs(after - before),
        max(abs(before), abs(after)),
    )
    verb, remarks, size = "rose" if after > before else "fell", [], ""
    if move.kind == "level" and gauge.period:
        verb, remarks = "turned", [_number(after - before, digits, "+")]
        before, after = gauge.number(gauge.point(np.round([before, after], digits) + 1e-9))
    elif move.kind in ("level", "spread") and not is_percent and _has_ratio(gauge, move):
        remarks = [_ratio(after / before)]
        size = f"or {_number(after - before, digits, '+')} with a "  # or the interval would read as per cent
    percent, points = " %" * is_percent, " points" * is_percent
    remarks.append(f"{size}95 % interval {_number(low, digits, '+')} to {_number(high, digits, '+')}{points}")
    course = f"from {_number(before, digits)}{percent} to {_number(after, digits)}{percent}{unit}"
    return f"{_subject(gauge, move)} {verb} {course} ({', '.join(remarks)})"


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
