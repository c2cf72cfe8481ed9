"""The outline: the turns that most draws of the level share, and the phases between them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._inference.paths import paths_of, summarised
from .._inference.scores import TABLE_LIMIT
from .._support.checks import Floats, Ints
from .._support.lazy import lazy, once_per_object
from .matching import matched, shortest_run
from .min_size import MinSize
from .partition import turns_of
from .sizes import Move, move_between
from .tracks import Track, tracked

#: A turn must explain this share of the variance; or a quarter of that at one of the draw's changepoints.
_PRICE, _PRICE_AT_A_CHANGE = 0.08, 0.02
_SLIGHT = 0.1  # of the range of the level; a phase that moves less is flat
_MOST_DRAWS, _FEWEST_DRAWS = 0.8, 20


class Turn(NamedTuple):
    first: int
    last: int
    most_probable: int
    probability: float  # of a turn in first..last
    kind: str  # "step", "bend" or "spread"
    moves: list[Move]  # the one that names it, and then those of other columns


class Phase(NamedTuple):
    """One track between two turns."""

    first: int
    last: int
    kind: str  # "flat", "rise" or "fall"
    course: Move  # from its start to its end
    level: tuple[float, float, float]  # the average, with its 95 % interval
    spread: tuple[float, float, float]  # the same; NaN where the models have just one spread
    range: tuple[float, float] | None  # within which the level moves about, if it is flat but restless


class Outlined:
    """All sizes are measured between each draw's own turns, in the draws that have them."""

    def __init__(self, fit: Fit, detail: float, min_size: MinSize | None) -> None:
        self.fit, self.detail, self.min_size, self._tracked = fit, detail, min_size, tracked(fit)
        standardised, places = self._tracked.standardised, self._tracked.places
        drawn = turns_of(
            standardised, _PRICE / detail, _PRICE_AT_A_CHANGE / detail, int(20 + 12 * detail**0.5)
        )
        #: The turns of all draws: which draw, and which of the places.
        self.owners, self.indices = np.nonzero(drawn)
        self.draws, self._found = len(drawn), matched(drawn, places)
        self.turns, large = self._measured()
        if not large.all():
            self._found = self._found[large]
            self.turns = self._measured()[0]

    def _measured(self) -> tuple[list[Turn], np.ndarray]:
        """The turns, and which of them are likelier than not to go the usual way, and far enough."""
        usual = np.array([_half_sample_mode(own[own >= 0]) for own in self._found], int)
        inner = np.where(self._found >= 0, self._found, usual[:, None])
        ends = np.array([[0], [len(self._tracked.places)]]).repeat(self.draws, axis=1)
        self._bounds = np.concatenate([ends[:1], inner, ends[1:]])
        measured = [self._turn(k, int(index)) for k, index in enumerate(usual)]
        return [turn for turn, _ in measured], np.array([large > 0.5 for _, large in measured], np.bool_)

    def _turn(self, k: int, usual: int) -> tuple[Turn, float]:
        """With the probability that it is there, goes the usual way, and goes far enough."""
        places, draws = self._tracked.places, np.flatnonzero(self._found[k] >= 0)
        own = np.sort(self._found[k, draws])
        low, high = own[
            list(shortest_run(places[own], np.arange(len(own)), len(own), -(-19 * len(own) // 20)))
        ]
        first, last = int(places[low - 1]) + 1, int(places[high])
        probability = len(np.unique(self.owners[(low <= self.indices) & (self.indices <= high)])) / self.draws
        bounds = self._bounds[k : k + 3, draws]
        ranked = sorted(
            (self._kind(track, draws, bounds) for track in range(len(self._tracked.tracks))), reverse=True
        )
        (strongest, kind, leader), moves, large = ranked[0], list[Move](), np.zeros(len(draws), np.bool_)
        for strength, its_kind, track in ranked:
            if track == leader or strength > strongest / 2:
                move, reached = self._move(self._tracked.tracks[track], its_kind, draws, bounds)
                if track == leader or move.clarity > 3:
                    moves, large = [*moves, move], large | reached
        likeliest, marginals = (
            int(places[np.clip(usual, low, high)]),
            self.fit.average.marginals[first : last + 1],
        )
        if kind != "bend" and marginals.sum() > 0.5:
            likeliest = first + int(np.argmax(marginals))  # as in the table of changes
        chance = len(draws) / self.draws * float(large.mean())
        return Turn(first, last, likeliest, probability, kind, moves), chance

    def _kind(self, track: int, draws: Ints, bounds: Ints) -> tuple[float, str, int]:
        """How strongly a track turns, and whether by a jump or by leaving a straight course."""
        standardised = self._tracked.standardised
        z, x = standardised.paths[:, track], standardised.x
        if self._tracked.tracks[track].is_spread:
            before, after = (z[draws, _inside(a, b)].mean(axis=0) for a, b in pairwise(bounds))
            return abs(float(np.mean(after - before))), "spread", track
        (left, left_time), (right, right_time) = (_slope(z, x, draws, a, b) for a, b in pairwise(bounds))
        at = bounds[1]
        jump = z[draws, at] - z[draws, at - 1] - (left + right) / 2 * (x[at] - x[at - 1])
        bulge = (right - left) * left_time * right_time / (left_time + right_time + 1e-300)
        step, bend = abs(float(np.mean(jump))), abs(float(np.mean(bulge)))
        # Models with steps climb a ramp by stairs, so a jump that goes the way of the slopes must be larger.
        needed = np.abs(bulge) * np.where(jump * (left + right) > 0, 1, 1 / 3)
        is_step = np.mean(np.sign(np.mean(jump)) * jump > needed) > 0.5
        return max(step, bend), "step" if is_step else "bend", track

    def _move(self, track: Track, kind: str, draws: Ints, bounds: Ints) -> tuple[Move, np.ndarray]:
        """And the draws in which it goes that way, by the least size. A bend counts by its effect."""
        times, at = self.fit.series.times[self._tracked.places], bounds[1]
        base, name, gauge = track.values[draws, at - 1], track.name, self.fit.axis.gauges[track.column]
        if kind == "spread":
            before, after = (self._average(track, draws, a, b) for a, b in pairwise(bounds))
            level = next(each for each in self._tracked.tracks if each.column == track.column)
            size, base = after - before, np.fmax(before, np.abs(level.values[draws, at - 1]))
        elif kind == "step":
            before, after = base, track.values[draws, at]
            size = after - before
        else:
            (before, _), (after, time) = (
                _slope(track.values, times, draws, a, b) for a, b in pairwise(bounds)
            )
            size, name = (after - before) * time, "slope"
        move = move_between(track.column, gauge, name, before, after)
        assert move is not None
        move = move if isinstance(track.name, str) else move._replace(category=track.name)
        agrees = gauge.near(after - before, move.size if kind == "step" else 0.0) * move.size > 0
        return move, agrees & (self.min_size.reached(size, base) if self.min_size else True)

    def _average(self, track: Track, draws: Ints, starts: Ints, ends: Ints) -> Floats:
        total = np.append(0, np.cumsum(self._tracked.standardised.weights))
        sums, weights = track.totals[draws, ends] - track.totals[draws, starts], total[ends] - total[starts]
        return np.divide(sums, weights, out=track.values[draws, starts], where=weights > 1e-12)

    @lazy
    def phases(self) -> list[list[Phase]]:
        """For each stretch between turns, those of its levels and shares."""
        spans = pairwise([0, *(turn.most_probable for turn in self.turns), self.fit.n])
        has = np.pad(self._found >= 0, ((1, 1), (0, 0)), constant_values=True)
        found = []
        for k, span in enumerate(spans):
            draws = np.flatnonzero(has[k] & has[k + 1])
            draws = draws if len(draws) >= _FEWEST_DRAWS else np.arange(self.draws)
            levels = (track for track in self._tracked.tracks if not track.is_spread)
            found.append(
                [self._phase(track, span, draws, *self._bounds[k : k + 2, draws]) for track in levels]
            )
        return found

    def _phase(self, track: Track, span: tuple[int, int], draws: Ints, starts: Ints, ends: Ints) -> Phase:
        gauge, standardised = self.fit.axis.gauges[track.column], self._tracked.standardised
        sides = track.values[draws, starts], track.values[draws, ends - 1]
        course = move_between(track.column, gauge, track.name, *sides, wraps=False)
        assert course is not None
        core = slice(int(np.median(starts)), int(np.median(ends)))
        x, mean = standardised.x[core] - standardised.x[core].mean(), track.mean[core]
        # A burst at either end moves the ends, but hardly the line of least squares.
        trend = np.ptp(x) * (x @ (mean - mean.mean())) / (x @ x or 1.0) * np.sign(course.size)
        slight = max(_SLIGHT * np.ptp(track.mean), 1e-9 * np.abs(track.mean).max())
        agreeing = np.mean((sides[1] - sides[0]) * np.sign(course.size) > slight)
        moves = agreeing > _MOST_DRAWS and trend > slight
        if moves and self.min_size:
            moves = self.min_size.reached(course.size, course.before)
        low, high = np.sort(mean)[[len(mean) // 40, -1 - len(mean) // 40]]
        restless = not moves and high - low > max(2 * slight, track.noise)
        spreads = (each for each in self._tracked.tracks if each.is_spread and each.column == track.column)
        spread = next((self._average(each, draws, starts, ends) for each in spreads), np.empty(0))
        level = self._average(track, draws, starts, ends)
        return Phase(
            span[0],
            span[1] - 1,
            "flat" if not moves else "rise" if course.size > 0 else "fall",
            course,
            _with_interval(gauge.near(level, gauge.number(gauge.point(level).mean()))),
            _with_interval(spread[np.isfinite(spread)]),
            (float(low), float(high)) if restless else None,
        )

    def corners(self, phases: Sequence[Phase]) -> tuple[Ints, Floats]:
        """Of the line that shows one track's phases. At a bend it is unbroken, and flat stays flat."""
        flat = np.array([each.kind == "flat" for each in phases])
        ends = np.array([(each.course.before, each.course.after) for each in phases])
        ends[flat] = np.array([each.level[0] for each in phases])[flat, None]
        for k, turn in enumerate(self.turns):
            if turn.kind == "bend" and not flat[k : k + 2].all():
                sides = ends[k, 1], ends[k + 1, 0]
                ends[k, 1] = ends[k + 1, 0] = np.average(sides, weights=~flat[[k + 1, k]])
        return np.ravel([each[:2] for each in phases]), ends.ravel()

    @lazy
    def abrupt(self) -> list[float]:
        """For each turn, P(C meets its stretch). On a long series it is the share of the draws."""
        if self.fit.n <= TABLE_LIMIT:
            return [self.fit.average.meets(np.arange(turn.first, turn.last + 1)) for turn in self.turns]
        paths = paths_of(self.fit)
        stretches = (np.searchsorted(paths.places, [turn.first, turn.last + 1]) for turn in self.turns)
        return [float(paths.changes[:, low:end].any(axis=1).mean()) for low, end in stretches]


@once_per_object
def _outlines(fit: Fit) -> dict[tuple[float, MinSize | None], Outlined]:
    return {}


def outlined(fit: Fit, detail: float = 1.0, min_size: MinSize | None = None) -> Outlined:
    if (key := (detail, min_size)) not in _outlines(fit):
        _outlines(fit)[key] = Outlined(fit, *key)
    return _outlines(fit)[key]


def _inside(starts: Ints, ends: Ints) -> Ints:
    """[k, draw]: a few places that stand for each piece, clear of its ends where a smooth draw rounds off."""
    return (starts + np.linspace(0.08, 0.92, 9)[:, None] * (ends - starts)).astype(int)


def _slope(values: Floats, times: Floats, draws: Ints, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
    """Of each piece by least squares, and how long it lasts."""
    at = _inside(starts, ends)
    x, y = times[at] - times[starts], values[draws, at] - values[draws, starts]
    x -= x.mean(axis=0)
    return np.sum(x * y, axis=0) / np.maximum(np.sum(x * x, axis=0), 1e-300), times[ends - 1] - times[starts]


def _half_sample_mode(values: Ints) -> int:
    """Bickel's: keep the half that lies closest together, again and again."""
    values = np.sort(values)
    while len(values) > 2:
        half = (len(values) + 1) // 2
        widths = values[half - 1 :] - values[: len(values) - half + 1]
        ties = np.flatnonzero(widths == widths.min())
        values = values[ties[len(ties) // 2] :][:half]
    return int(values[0])


def _with_interval(draws: Floats) -> tuple[float, float, float]:
    mean, low, high = map(float, summarised(draws)) if len(draws) else [np.nan] * 3
    return mean, low, high
