"""The phases of one level or share: the pieces of its fitted line, in the data's units and with intervals.

The line is fitted to the median of the draws. An interval comes from a line through that phase alone in each
draw. Leaving out the joins in this way allows for the corners lying a little to one side.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inference.fitted import Fit
from .._inference.level import level_is_the_data
from .._inference.paths import summarised
from .._support.checks import Floats, Ints
from .min_size import MinSize
from .partition import Lines, lines
from .sizes import Move, move_between
from .spline import fitted_spline
from .tracks import Track, Tracked, tracked

#: A phase rises or falls if it moves by this share of the level's range, or by so many sds of the values
#: about its line; and if that many of the draws agree. Lower limits tell more slight movement as a trend.
_OF_THE_RANGE = 0.1
_OF_THE_SCATTER = 2.0
_MOST_DRAWS = 0.8
_ROUNDING = 1e-7  # of a standardised level
_NARROWEST = 1e-5  # of a size; an interval that is narrower says nothing, and is left out


class Phase(NamedTuple):
    """One level or share between two turns."""

    first: int
    last: int
    kind: str  # "flat", "rise" or "fall"
    course: Move  # of the line, from its first position to its last
    slope: tuple[float, float, float]  # per unit of time, with its 95 % interval
    level: float  # the average
    spread: float  # the average; NaN where the models have just one spread
    is_restless: bool  # the level strays from the line by more than the noise

    def is_like(self, move: Move) -> bool:
        """Tell whether the move is about the same column and category."""
        return (self.course.column, self.course.category) == (move.column, move.category)

    def reaches(self, min_size: MinSize | None) -> bool:
        """Tell whether the phase rises or falls, and by at least so much."""
        is_large = min_size is None or min_size.reached(self.course.size, self.course.before)
        return self.kind != "flat" and bool(is_large)


class TrackFit(NamedTuple):
    phases: list[Phase]
    bends: list[Move]  # the change of slope at each inner knot


def fit_track(
    fit: Fit, number: int, knots: Ints, jumps: NDArray[np.bool_], starts: Ints, detail: float
) -> TrackFit:
    """Fit the line of one level or share, and describe its phases and bends.

    `knots` are the nodes of the line's corners and ends. `starts` are the phases' first positions, and n.

    With more `detail`, a smaller move counts as a rise or a fall.
    """
    own = tracked(fit)
    times = fit.series.times
    track = own.tracks[number]
    span = np.ptp(times) or 1.0
    # The line, in the data's units.
    standardised_limits = (np.array(track.limits) - track.centre) / track.unit
    spline = fitted_spline(own.median, number, knots, jumps, standardised_limits)
    firsts = starts[:-1]
    lasts = starts[1:] - 1
    first_x = (times[firsts] - times[0]) / span
    last_x = (times[lasts] - times[0]) / span
    is_level = np.abs(spline.slope) * (last_x - first_x) < _ROUNDING
    slopes = np.where(is_level, 0.0, spline.slope) * track.unit / span
    durations = times[lasts] - times[firsts]
    begins = np.clip(track.centre + track.unit * spline.at(first_x), *track.limits)
    ends = np.clip(begins + slopes * durations, *track.limits)

    # The intervals of its slopes.
    nodes = _nodes_at(own, starts)
    all_draws = np.arange(len(own.drawn.z))[:, None]
    drawn = lines(own.drawn, nodes[:-1], nodes[1:], all_draws).slope[..., number]
    drawn = np.where(np.abs(drawn) * (last_x - first_x) < _ROUNDING, 0.0, drawn) * track.unit / span
    is_exact = level_is_the_data(fit)[track.column]
    lows, highs = _intervals(slopes, drawn, is_exact)

    # Which phases rise or fall.
    bounds = np.searchsorted(own.mean.positions, starts)
    bounds[:-1] = np.minimum(bounds[:-1], bounds[1:] - 1).clip(0)
    alone = lines(own.median, bounds[:-1], np.maximum(bounds[1:], bounds[:-1] + 1))
    strays = _straying(own, number, bounds, alone)
    scatter = np.hypot(strays, track.noise)
    slight = np.minimum(_OF_THE_RANGE * np.ptp(track.mean), _OF_THE_SCATTER * scatter) / detail**0.5
    agreeing = np.mean(drawn * np.sign(slopes) * durations > slight, axis=0)
    is_moving = (agreeing > _MOST_DRAWS) & (np.abs(ends - begins) > slight)
    kinds = np.where(is_moving, np.where(slopes > 0, "rise", "fall"), "flat")
    spreads = np.full(len(firsts), np.nan)
    if track.column in own.spreads:
        spreads = summarised(_average_spreads(own, track.column, starts))[0]

    name = "level" if track.name == "level" else "share"
    phases = [
        Phase(
            first=int(firsts[k]),
            last=int(lasts[k]),
            kind=str(kinds[k]),
            course=_move(track, name, begins[k], ends[k], lows[k] * durations[k], highs[k] * durations[k]),
            slope=(float(slopes[k]), float(lows[k]), float(highs[k])),
            level=float(track.centre + track.unit * alone.mean[k, number]),
            spread=float(spreads[k]),
            is_restless=bool(strays[k] > max(track.noise, _ROUNDING * track.unit) / 2),
        )
        for k in range(len(firsts))
    ]
    bend_intervals = _intervals(np.diff(slopes), np.diff(drawn, axis=1), is_exact)
    sides = zip(slopes[:-1], slopes[1:], *bend_intervals, strict=True)
    return TrackFit(phases, [_move(track, "slope", *each) for each in sides])


def _move(track: Track, kind: str, before: float, after: float, low: float, high: float) -> Move:
    category = None if isinstance(track.name, str) else track.name
    size = float(after - before)
    # Rounding must not leave a size just outside its own interval.
    low = np.minimum(low, size)
    high = np.maximum(high, size)
    return Move(track.column, kind, category, float(before), float(after), float(low), float(high), 0.0)


def _intervals(estimates: Floats, draws: Floats, is_exact: bool) -> tuple[Floats, Floats]:
    """Return the draws' interval, widened by how far the estimate lies from their mean; NaN if exact."""
    mean, low, high = summarised(draws)
    low = low + np.minimum(estimates - mean, 0)
    high = high + np.maximum(estimates - mean, 0)
    is_left_out = is_exact | (high - low < _NARROWEST * np.abs(estimates))
    return np.where(is_left_out, np.nan, low), np.where(is_left_out, np.nan, high)


def _straying(own: Tracked, number: int, bounds: Ints, alone: Lines) -> Floats:
    """Return the root mean square distance of the level from each phase's own line."""
    level = own.median
    phase = np.searchsorted(bounds[1:-1], np.arange(len(level.x)), "right")
    line = alone.mean[phase, number] + alone.slope[phase, number] * (level.x - alone.centre[phase])
    squares = np.diff(level.of_x[:, 0]) * (level.z[0, number] - line) ** 2
    return own.tracks[number].unit * np.sqrt(np.bincount(phase, squares, len(alone.weight)) / alone.weight)


def _nodes_at(own: Tracked, starts: Ints) -> Ints:
    return np.searchsorted(own.drawn.positions, starts)


def _average_spreads(own: Tracked, column: int, starts: Ints) -> Floats:
    """Return [draw, phase]: the average spread, in the draws whose model has one."""
    nodes = _nodes_at(own, starts)
    sums = own.spreads[column]
    sums = sums[np.isfinite(sums[:, -1])]
    firsts = np.minimum(nodes[:-1], len(own.drawn.x) - 1)
    ends = np.maximum(nodes[1:], firsts + 1)
    return (sums[:, ends] - sums[:, firsts]) / (own.drawn.of_x[ends, 0] - own.drawn.of_x[firsts, 0])


def spread_move(fit: Fit, column: int, starts: Ints) -> Move:
    """Return the move from one phase's average spread to the next one's.

    `starts` are the bounds of the two.
    """
    before, after = _average_spreads(tracked(fit), column, starts).T
    move = move_between(column, fit.axis.gauges[column], "spread", before, after)
    assert move is not None
    return move._replace(after=float(summarised(after)[0]))
