"""What changed at each listed change, and by how much."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._inference.paths import Paths, paths_of, summarised
from .._input.series import Gauge
from .._models.conditional import RELATIVE
from .._models.paths import COEFFICIENT, Traits
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .min_size import MinSize
from .peaks import Peak, likely_peaks

_PLAIN = 3.0  # standard errors, from which a trait has surely moved
_BARELY, _CLEAREST = 2.0, 1e6


class Move(NamedTuple):
    """One trait of one column across one change."""

    column: int
    kind: str  # "level", "slope", "spread", "share", "coefficient" or one of RELATIVE
    category: float | None  # whose share it is
    before: float
    after: float
    low: float  # the 95 % interval of after - before
    high: float
    clarity: float  # the move in standard errors, less where only some models allow it
    regressor: str = ""  # whose coefficient it is

    @property
    def size(self) -> float:
        return self.after - self.before


@once_per_object
def moves(fit: Fit) -> list[list[Move]]:
    """For each listed change, the move that names it, and then any others that are plain."""
    peaks, found = likely_peaks(fit), []
    edges = np.array([0, *(t for peak in peaks for t in peak[:2]), fit.n]).reshape(-1, 2)
    for peak, (left, right) in zip(peaks, pairwise(edges), strict=True):
        sides = both_sides(paths_of(fit), *peak.surroundings)
        columns = [
            [
                _as_seen(move, gauge.y[slice(*left)], gauge.y[slice(*right)])
                for move in _of_column(k, gauge, *sides[k])
            ]
            for k, gauge in enumerate(fit.axis.gauges)
        ]
        if all(own[0].clarity <= _PLAIN for own in columns if own):
            columns = [_relative(k, fit.axis.gauges[k], *sides[k]) or own for k, own in enumerate(columns)]
        columns = sorted(filter(None, columns), key=lambda own: -own[0].clarity)
        moved = columns[:1] + [own for own in columns[1:] if own[0].clarity > _BARELY]
        found.append([move for own in moved for move in own])
    return found


class Change(NamedTuple):
    peak: Peak
    moves: list[Move]


def listed(fit: Fit, min_size: MinSize | None = None) -> list[Change]:
    """With a `min_size`, the probabilities are those of a change that is at least so large."""
    changes = [Change(*each) for each in zip(likely_peaks(fit), moves(fit), strict=True)]
    if min_size is None:
        return changes
    times = fit.series.times[[*(each.peak.most_probable for each in changes), -1]]
    large = [_at_least(fit, each, time, min_size) for each, time in zip(changes, np.diff(times), strict=True)]
    return [each for each in large if each.peak.probability > 0.5]


def _at_least(fit: Fit, change: Change, time: float, min_size: MinSize) -> Change:
    """A slope counts by how far it moves the level in the `time` to the next change."""
    (peak, own), sides = change, both_sides(paths_of(fit), *change.peak.surroundings)
    reached = []
    for move in own:
        name = (
            COEFFICIENT + move.regressor
            if move.regressor
            else move.kind
            if move.category is None
            else move.category
        )
        before, after = (side[name] for side in sides[move.column])
        size, level = after - before, sides[move.column][0]["level"]
        if move.kind == "slope":
            size, before = size * time, level
        elif "spread" in move.kind:  # beside a high level, a spread that doubles may still be negligible
            before = np.fmax(before, np.abs(level))
        elif move.kind == "level":
            size = fit.axis.gauges[move.column].near(size, 0.0)
        reached.append(np.where(np.isnan(size), np.nan, min_size.reached(size, before)))
    shares = np.nanmean(reached, axis=1) if own else np.zeros(0)
    share = float(np.nanmean(np.fmax.reduce(reached))) if own else 0.0
    order = sorted(range(len(own)), key=lambda k: shares[k] <= 0.5)
    peak = peak._replace(probability=peak.probability * share, happened=peak.happened * share)
    return Change(peak, [own[k] for k in order])


def share_with_a_jump(fit: Fit, min_size: MinSize, end: int) -> float:
    """Of the draws that have a change before `end`, those in which a level or a spread jumps that far."""
    paths = paths_of(fit)
    draws, after = np.nonzero(paths.changes & (paths.places < end))
    reached = np.zeros(len(draws), np.bool_)
    for gauge, traits in zip(fit.axis.gauges, paths.columns, strict=True):
        names = gauge.categories or {"level", "spread", *(COEFFICIENT + each for each in gauge.regressors)}
        for name in traits.keys() & names:
            before = traits[name][draws, after - 1]
            base = np.fmax(before, np.abs(traits["level"][draws, after - 1])) if name == "spread" else before
            reached |= min_size.reached(gauge.near(traits[name][draws, after] - before, 0.0), base)
    return len(np.unique(draws[reached])) / len(np.unique(draws)) if len(draws) else 1.0


def largest_first(fit: Fit, changes: Sequence[Change]) -> list[int]:
    """Their numbers. Levels lead, since sizes of different kinds do not compare."""
    scales = [1.0 if gauge.categories else float(np.nanstd(gauge.y)) or 1.0 for gauge in fit.axis.gauges]

    def weight(own: list[Move]) -> tuple[bool, float]:
        if own and own[0].kind == "level":
            return True, abs(own[0].size) / scales[own[0].column]
        return False, own[0].clarity if own else 0.0

    return sorted(range(len(changes)), key=lambda k: weight(changes[k].moves), reverse=True)


def both_sides(paths: Paths, first: int, last: int) -> list[tuple[Traits, Traits]]:
    """For each column: just before the changes in first..last and just after, in the draws that have any."""
    low, end = np.searchsorted(paths.places, [first, last + 1])
    within = paths.changes[:, low:end]
    draws = np.flatnonzero(within.any(axis=1))
    before, after = low - 1 + within[draws].argmax(axis=1), end - 1 - within[draws, ::-1].argmax(axis=1)

    def at(traits: Traits, places: Ints) -> Traits:
        return {name: values[draws, places] for name, values in traits.items()}

    return [(at(traits, before), at(traits, after)) for traits in paths.columns]


def _relative(k: int, gauge: Gauge, before: Traits, after: Traits) -> list[Move]:
    """A move that shared noise hides in the column itself may be plain beside the others."""
    found = [
        move_between(k, gauge, name, before[name], after[name])
        for name in RELATIVE
        if name in before and name in after
    ]
    return [move for move in found if move and move.clarity > _PLAIN]


def _of_column(k: int, gauge: Gauge, before: Traits, after: Traits) -> list[Move]:
    left_out = (*RELATIVE, "volatility", *["level"] * bool(gauge.categories))
    names = [name for name in before if name in after and name not in left_out]
    found = [move for name in names if (move := move_between(k, gauge, name, before[name], after[name]))]

    def precedence(move: Move) -> float:
        """Spread and shares follow the level, as that does a coefficient. So those name the change."""
        if move.regressor and move.clarity > _PLAIN:
            return 2 * _CLEAREST + move.clarity
        if move.kind == "level":
            return 2 * _CLEAREST if move.clarity > _PLAIN else move.clarity + 0.5
        return abs(move.size) + 0.05 * (move.size > 0) if gauge.categories else move.clarity

    ranked = sorted(found, key=precedence, reverse=True)
    follows = {"share"} if not gauge.categories and ranked and ranked[0].kind == "level" else set()
    return ranked[:1] + [
        move
        for move in ranked[1 : 3 + len(gauge.regressors)]
        if move.clarity > _PLAIN and move.kind not in follows
    ]


def move_between(
    k: int, gauge: Gauge, name: str | float, before: Floats, after: Floats, wraps: bool = True
) -> Move | None:
    """From draws of both sides. Angles turn the short way round, unless it is known that none `wraps`."""
    known = np.isfinite(before) & np.isfinite(after)
    if not known.any():
        return None
    before, after = before[known], after[known]
    if name == "level" and gauge.period:
        turns, before = after - before, gauge.near(before, gauge.number(gauge.point(before).mean()))
        usual = gauge.near(gauge.number(gauge.point(turns).mean()), 0.0)
        after = before + (gauge.near(turns, usual) if wraps else turns)
    start, (size, low, high) = float(summarised(before)[0]), map(float, summarised(after - before))
    # A spread is judged by its ratio, which is far nearer to normal.
    compared = (
        np.log((after + 1e-300) / (before + 1e-300))
        if name in ("spread", "relative spread")
        else after - before
    )
    lower, middle, upper = np.sort(compared)[(np.array([0.16, 0.5, 0.84]) * len(compared)).astype(int)]
    clarity = min(2 * abs(middle) / (upper - lower + 1e-300), _CLEAREST) * min(2 * known.mean(), 1) ** 2
    if isinstance(name, str) and name.startswith(COEFFICIENT):
        return Move(
            k,
            "coefficient",
            None,
            start,
            start + size,
            low,
            high,
            float(clarity),
            name.removeprefix(COEFFICIENT),
        )
    kind, category = (name, None) if isinstance(name, str) else ("share", name)
    return Move(k, kind, category, start, start + size, low, high, float(clarity))


def _as_seen(move: Move, left: Floats, right: Floats) -> Move:
    """A price or a setting has no noise, and goes from one value to the other whatever a prior expects."""
    before, after = (np.unique(side[~np.isnan(side)]) for side in (left, right))
    if move.kind != "level" or len(before) != 1 or len(after) != 1 or min(len(left), len(right)) < 3:
        return move
    size = float(after[0] - before[0])
    if abs(size - move.size) > abs(size) / 2:  # an angle that went the other way round
        return move
    return move._replace(
        before=float(before[0]), after=float(after[0]), low=min(move.low, size), high=max(move.high, size)
    )
