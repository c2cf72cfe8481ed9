"""What changed at each listed change, and by how much."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._inference.paths import Paths, paths_of, summarised
from .._input.series import Gauge
from .._models.conditional import RELATIVE
from .._models.paths import Traits
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .peaks import likely_peaks

_PLAIN = 3.0  # standard errors, from which a trait has surely moved
_BARELY = 2.0


class Move(NamedTuple):
    """One trait of one column across one change."""

    column: int
    kind: str  # "level", "slope", "spread", "share" or one of RELATIVE
    category: float | None  # whose share it is
    before: float
    after: float
    low: float  # the 95 % interval of after - before
    high: float
    clarity: float  # the move in standard errors, less where only some models allow it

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
        _move(k, gauge, name, before[name], after[name])
        for name in RELATIVE
        if name in before and name in after
    ]
    return [move for move in found if move and move.clarity > _PLAIN]


def _of_column(k: int, gauge: Gauge, before: Traits, after: Traits) -> list[Move]:
    left_out = (*RELATIVE, "volatility", *["level"] * bool(gauge.categories))
    names = [name for name in before if name in after and name not in left_out]
    found = [move for name in names if (move := _move(k, gauge, name, before[name], after[name]))]

    def precedence(move: Move) -> float:
        """Spread and shares follow the level, so a level that has surely moved names the change."""
        if move.kind == "level":
            return np.inf if move.clarity > _PLAIN else move.clarity + 0.5
        return abs(move.size) + 0.05 * (move.size > 0) if gauge.categories else move.clarity

    ranked = sorted(found, key=precedence, reverse=True)
    follows = {"share"} if not gauge.categories and ranked and ranked[0].kind == "level" else set()
    return ranked[:1] + [move for move in ranked[1:3] if move.clarity > _PLAIN and move.kind not in follows]


def _move(k: int, gauge: Gauge, name: str | float, before: Floats, after: Floats) -> Move | None:
    known = np.isfinite(before) & np.isfinite(after)
    if not known.any():
        return None
    before, after = before[known], after[known]
    if name == "level" and gauge.period:
        before = gauge.near(before, gauge.number(gauge.point(before).mean()))
        turn = gauge.near(gauge.number(gauge.point(after - before).mean()), 0.0)
        after = before + gauge.near(after - before, turn)
    start, (size, low, high) = float(summarised(before)[0]), map(float, summarised(after - before))
    # A spread is judged by its ratio, which is far nearer to normal.
    compared = np.log((after + 1e-300) / (before + 1e-300)) if "spread" in str(name) else after - before
    lower, middle, upper = np.quantile(compared, [0.16, 0.5, 0.84])
    clarity = min(2 * abs(middle) / (upper - lower + 1e-300), 1e6) * min(2 * known.mean(), 1) ** 2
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
