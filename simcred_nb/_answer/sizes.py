"""What changed at each listed change, and by how much."""

from bisect import bisect
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._inference.level import level_is_the_data
from .._inference.paths import Paths, paths_of, summarised
from .._inference.scores import per_column
from .._input.series import Gauge
from .._models.autoregressive import step_sd
from .._models.base import is_users_own
from .._models.conditional import RELATIVE
from .._models.paths import COEFFICIENT, Traits
from .._support.checks import TINY, Floats, Ints
from .._support.lazy import once_per_object
from .min_size import MinSize
from .peaks import Peak, likely_peaks
from .values import usual_values

_PLAIN = 3.0  # standard errors, from which a trait has surely moved
_BARELY = 2.0  # and from which it probably has
_CLEAREST = 1e6
_FEWEST_DRAWS = 10  # that give a move an interval
_FEWEST_ALIKE = 3  # values on each side of a change that show it to have no noise
_MOST_OTHERS = 2  # further moves of one column that are named, beside its coefficients
_ONE_SD = np.array([0.16, 0.5, 0.84])  # quantiles

# Where two moves are about as clear, these decide which names the change.
_LEVEL_FIRST = 0.5  # standard errors
_RISE_FIRST = 0.05  # of a share


class Move(NamedTuple):
    """One trait of one column across one change, or along one phase."""

    column: int
    kind: str  # "level", "slope", "spread", "share", "coefficient" or one of RELATIVE
    category: float | None  # whose share it is
    before: float
    after: float
    low: float  # the 95 % interval of after - before; NaN where the level is simply the data
    high: float
    clarity: float  # the move in standard errors, less where only some models allow it
    regressor: str = ""  # whose coefficient it is
    is_as_seen: bool = False  # before and after are the values themselves, which have no noise

    @property
    def size(self) -> float:
        return self.after - self.before

    @property
    def is_of_spread(self) -> bool:
        return self.kind.endswith("spread")

    @property
    def trait(self) -> str | float:
        """The draws hold the quantity that moved under this key."""
        if self.kind == "coefficient":
            return COEFFICIENT + self.regressor
        return self.kind if self.category is None else self.category


class Change(NamedTuple):
    peak: Peak
    moves: list[Move]  # the one that names it, and then any others that are plain; none if that is unknown

    @property
    def jumps(self) -> list[Move]:
        """The jumps are the moves of a level, a share or a spread. A change of slope has none."""
        if self.moves and self.moves[0].kind == "slope":
            return []
        return [move for move in self.moves if move.kind not in ("slope", "coefficient")]


@once_per_object
def _all_changes(fit: Fit) -> list[Change]:
    peaks = likely_peaks(fit)
    # The stretches that surely lie between two changes.
    edges = np.array([0, *(t for peak in peaks for t in (peak.first, peak.last)), fit.n]).reshape(-1, 2)
    between = [slice(*pair) for pair in edges]
    return [
        Change(peak, _moves(fit, peak, *sides)) for peak, sides in zip(peaks, pairwise(between), strict=True)
    ]


def _moves(fit: Fit, peak: Peak, left: slice, right: slice) -> list[Move]:
    gauges = fit.axis.gauges
    sides = both_sides(paths_of(fit), *peak.surroundings)
    columns = [
        [_as_seen(move, gauge.y[left], gauge.y[right]) for move in _of_column(fit, k, *sides[k])]
        for k, gauge in enumerate(gauges)
    ]
    if all(own[0].clarity <= _PLAIN for own in columns if own):
        columns = [_relative(k, gauges[k], *sides[k]) or own for k, own in enumerate(columns)]

    def precedence(own: list[Move]) -> tuple[bool, float]:
        """Rank a column by its first move. A plain jump comes before even a clearer change of slope."""
        return own[0].kind != "slope" and own[0].clarity > _PLAIN, own[0].clarity

    ranked = sorted(filter(None, columns), key=precedence, reverse=True)
    moved = ranked[:1] + [own for own in ranked[1:] if own[0].clarity > _BARELY]
    return [move for own in moved for move in own]


def listed(fit: Fit, min_size: MinSize | None = None) -> list[Change]:
    """Return the changes that are likelier than not; with a `min_size`, those whose size reaches it."""
    if min_size is None:
        return _all_changes(fit)
    large = (at_least(fit, change, min_size) for change in _all_changes(fit))
    return [change for change in large if change]


def at_least(fit: Fit, change: Change, min_size: MinSize) -> Change | None:
    """Return the change if one of its moves is so large, with the probabilities of being so large.

    A change whose size is unknown stays as it is.
    """
    if not change.moves:
        return change
    sides = both_sides(paths_of(fit), *change.peak.surroundings)
    duration = _time_to_the_next(fit, change.peak)
    is_stated_large = []
    is_drawn_large = []
    for move in change.moves:
        before, after = (side[move.trait] for side in sides[move.column])
        sizes = after - before
        if move.is_as_seen:
            sizes = np.full_like(sizes, move.size)
            before = np.full_like(before, move.before)
        elif move.kind == "level":
            sizes = fit.axis.gauges[move.column].near(sizes, 0.0)
        level = sides[move.column][0]["level"]
        is_stated_large.append(_reaches(min_size, move, move.size, move.before, level.mean(), duration))
        is_large = _reaches(min_size, move, sizes, before, level, duration)
        is_drawn_large.append(np.where(np.isnan(sizes), np.nan, is_large))
    if not any(is_stated_large):
        return None
    share = float(np.nanmean(np.fmax.reduce(is_drawn_large)))
    peak = change.peak
    peak = peak._replace(probability=peak.probability * share, happened=peak.happened * share)
    return change._replace(peak=peak)


def _reaches(min_size: MinSize, move: Move, size: Any, before: Any, level: Any, duration: float) -> Any:
    """Apply the one rule for a least size.

    Per cent are of the value before, or of the level if that says more.
    """
    if move.kind == "slope":  # it counts by how far it moves the level
        return min_size.reached(size * (duration if min_size.in_percent else max(duration, 1)), level)
    if move.is_of_spread:  # beside a high level, a spread that doubles may still be negligible
        return min_size.reached(size, np.fmax(before, np.abs(level)))
    return min_size.reached(size, before)


def _time_to_the_next(fit: Fit, peak: Peak) -> float:
    """Return the time to the next listed change, or to the end."""
    peaks = likely_peaks(fit)
    following = bisect(peaks, peak.most_probable, key=lambda each: each.most_probable)
    end = peaks[following].most_probable if following < len(peaks) else -1
    return float(fit.series.times[end] - fit.series.times[peak.most_probable])


def share_with_a_jump(fit: Fit, min_size: MinSize, end: int) -> float:
    """Of the draws with a change before `end`, return the share whose level or spread jumps that far."""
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
    """Return the changes' indices, largest first.

    Levels lead, since sizes of different kinds do not compare.
    """
    scales = [1.0 if gauge.categories else float(np.nanstd(gauge.y)) or 1.0 for gauge in fit.axis.gauges]

    def weight(own: list[Move]) -> tuple[bool, float]:
        if own and own[0].kind == "level":
            return True, abs(own[0].size) / scales[own[0].column]
        return False, own[0].clarity if own else 0.0

    return sorted(range(len(changes)), key=lambda k: weight(changes[k].moves), reverse=True)


def both_sides(paths: Paths, first: int, last: int) -> list[tuple[Traits, Traits]]:
    """Return each column's traits before and after the changes in first..last, in the draws with any."""
    low, end = np.searchsorted(paths.places, [first, last + 1])
    within = paths.changes[:, low:end]
    draws = np.flatnonzero(within.any(axis=1))
    before = low - 1 + within[draws].argmax(axis=1)
    after = end - 1 - within[draws, ::-1].argmax(axis=1)

    def at(traits: Traits, places: Ints) -> Traits:
        return {name: values[draws, places] for name, values in traits.items()}

    return [(at(traits, before), at(traits, after)) for traits in paths.columns]


def _relative(k: int, gauge: Gauge, before: Traits, after: Traits) -> list[Move]:
    """Return the moves that are plain beside the other columns, though shared noise hides them here."""
    found = [
        move_between(k, gauge, name, before[name], after[name])
        for name in RELATIVE
        if name in before and name in after
    ]
    return [move for move in found if move and move.clarity > _PLAIN]


def _of_column(fit: Fit, k: int, before: Traits, after: Traits) -> list[Move]:
    """Return the move that names the change in this column, and then any others that are plain."""
    gauge = fit.axis.gauges[k]
    left_out = {*RELATIVE, "volatility", "level"} if gauge.categories else {*RELATIVE, "volatility"}
    names = [name for name in before if name in after and name not in left_out]
    found = [move for name in names if (move := move_between(k, gauge, name, before[name], after[name]))]
    if level_is_the_data(fit)[k]:
        found = [_of_a_walk(fit, move) if move.kind == "level" else move for move in found]
    if is_users_own(per_column(fit.heaviest.model, fit.series)[k]):
        # We do not know what such a model lets change, so we name only what is seen to have moved.
        found = [move for move in found if move.clarity > _BARELY]

    def precedence(move: Move) -> float:
        """Rank a move by how well it names the change.

        A coefficient that moves also moves the level, and the level moves the spread and the shares. So
        causes come first.
        """
        if move.kind == "coefficient" and move.clarity > _PLAIN:
            return 2 * _CLEAREST + move.clarity
        if move.kind == "level":
            return 2 * _CLEAREST if move.clarity > _PLAIN else move.clarity + _LEVEL_FIRST
        if gauge.categories:  # of two shares that move alike, the one that rises
            return abs(move.size) + (_RISE_FIRST if move.size > 0 else 0)
        return move.clarity

    ranked = sorted(found, key=precedence, reverse=True)
    others = [move for move in ranked[1 : 1 + _MOST_OTHERS + len(gauge.regressors)] if move.clarity > _PLAIN]
    if ranked and ranked[0].kind == "level":
        others = [move for move in others if move.kind != "share"]
    return ranked[:1] + others


@once_per_object
def _step_sds(fit: Fit) -> list[float]:
    return [step_sd(y[~np.isnan(y)]) for y in usual_values(fit).T]


def _of_a_walk(fit: Fit, move: Move) -> Move:
    """Take the interval from a random walk's jump.

    It is as clear as it stands out from the walk's other steps.
    """
    clarity = min(abs(move.size) / (_step_sds(fit)[move.column] or TINY), move.clarity)
    return move._replace(low=np.nan, high=np.nan, clarity=clarity)


def move_between(k: int, gauge: Gauge, name: str | float, before: Floats, after: Floats) -> Move | None:
    """Summarise draws of both sides as a move; None if hardly any draw has that trait.

    Angles turn the short way round.
    """
    known = np.isfinite(before) & np.isfinite(after)
    if not known.any() or known.sum() < min(_FEWEST_DRAWS, len(known) / 2):
        return None
    before = before[known]
    after = after[known]
    if name == "level" and gauge.period:
        turns = after - before
        usual_turn = gauge.near(gauge.number(gauge.point(turns).mean()), 0.0)
        before = gauge.near(before, gauge.number(gauge.point(before).mean()))
        after = before + gauge.near(turns, usual_turn)
    start = float(summarised(before)[0])
    size, low, high = map(float, summarised(after - before))
    if name in ("spread", "relative spread"):  # its ratio is far nearer to normal
        clarity = _standard_errors(np.log((after + TINY) / (before + TINY)))
    else:
        clarity = _standard_errors(after - before)
    clarity *= min(2 * float(known.mean()), 1) ** 2  # less, if most draws lack the trait
    numbers = start, start + size, low, high, clarity
    if not isinstance(name, str):
        return Move(k, "share", name, *numbers)
    if name.startswith(COEFFICIENT):
        return Move(k, "coefficient", None, *numbers, name.removeprefix(COEFFICIENT))
    return Move(k, name, None, *numbers)


def _standard_errors(draws: Floats) -> float:
    """Return how many sds the draws' median lies from zero, with the sd taken from their middle 68 %."""
    lower, middle, upper = np.sort(draws)[(_ONE_SD * len(draws)).astype(int)]
    return min(2 * abs(float(middle)) / (float(upper - lower) + TINY), _CLEAREST)


def _as_seen(move: Move, left: Floats, right: Floats) -> Move:
    """Use the values themselves where they have no noise, as a price has none, whatever a prior expects."""
    before, after = (np.unique(side[~np.isnan(side)]) for side in (left, right))
    is_constant = len(before) == len(after) == 1 and min(len(left), len(right)) >= _FEWEST_ALIKE
    if move.kind != "level" or not is_constant:
        return move
    size = float(after[0] - before[0])
    if abs(size - move.size) > abs(size) / 2:  # an angle that went the other way round
        return move
    move = move._replace(before=float(before[0]), after=float(after[0]), is_as_seen=True)
    return move._replace(low=min(move.low, size), high=max(move.high, size))
