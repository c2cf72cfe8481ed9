"""Estimating repeating patterns beside a level that wanders, or that steps at known places.

A pattern is a sum of harmonics and sharp edges, each of which must pay for itself in evidence.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._support.checks import Floats, Ints
from .clock import Clock, Cycle, cycle_of
from .detrending import regression_beside_a_walk, regression_within_segments
from .noise import median, robust_sd
from .periods import is_regular_steps, likely_periods

#: Names of the calendar's cycles, and periods in rows; or `AUTO`.
Wanted = tuple[str | float, ...]
AUTO: Wanted = ("auto",)

_CALENDAR_PRICE = 2.0  # log prior odds against a cycle of the calendar
_FEWEST_VALUES = 4
_MOST_FREE_PERIODS = 3
_LEAST_RATE = 0.02  # of the mean rate, at a season's trough
_MOST_EMPTY_STEPS = 5  # for each row, beyond which a spectrum would be of the gaps
_ROUNDING = 1e-9  # of a range; less is no difference
_FAINTEST_WAVE = 1e-6  # a sine that stays below it is zero at every phase

# A slow cycle is measured a second time, which costs time. Over a faster one, changes average out.
_SHORTEST_SLOW = 32  # rows in a cycle
_MANY_TURNS = 20

# Periods that differ by less than these shares are taken for one.
_SAME_PERIOD = 0.02
_SAME_AS_CALENDAR = 0.06
_ROUGH_PERIOD = 60  # rows, beyond which a given period may stand for an uneven one, as 365 for the year
_NEARLY_AS_GOOD = 0.2  # of the best gain, that a shorter period may fall short by

# Many harmonics are dear, so they are tried in batches, and each batch must earn the next.
_BATCHES = (4, 14)
_WORTH_BATCHES = 2e4  # values times harmonics
_MOST_CELLS = 2e7  # of one design matrix

# An edge that is missed leaves ripples. A false one takes up part of a real change.
_FEW_PHASES = 16  # up to which the harmonics give each phase its own level anyway
_MOST_EDGES = 100
_EDGE_SDS = 4.5  # standard errors
_EDGE_NEIGHBOURS = 7  # phases


class Term(NamedTuple):
    """The pattern of one cycle."""

    cycle: Cycle
    pattern: Floats
    parameters: int
    penalty: float
    gain: float  # in log evidence, after the penalty
    price: float | None  # of having looked for this cycle; None if it was asked for


class Season(NamedTuple):
    terms: tuple[Term, ...]  # the shortest cycle first
    pattern: Floats

    @property
    def cycles(self) -> list[Cycle]:
        return [term.cycle for term in self.terms]

    @property
    def parameters(self) -> int:
        return sum(term.parameters for term in self.terms)

    @property
    def log_occam(self) -> float:
        """This takes back what fitting the pattern to the same data has gained for nothing."""
        return -sum(term.penalty for term in self.terms)

    def one_cycle(self) -> tuple[float, ...]:
        """Return the pattern over positions: one cycle if it repeats exactly, and else in full."""
        pattern = self.pattern
        n = len(self.pattern)
        lag = math.lcm(*(max(round(cycle.rows * (1 - 1 / n)), 1) for cycle in self.cycles))
        repeats = lag < n and np.abs(pattern[lag:] - pattern[:-lag]).max() <= _ROUNDING * np.ptp(pattern)
        return tuple((pattern[:lag] if repeats else pattern).tolist())


def _season_of(terms: Iterable[Term]) -> Season | None:
    ordered = tuple(sorted(terms, key=lambda term: term.cycle.rows))
    return Season(ordered, np.sum([term.pattern for term in ordered], axis=0)) if ordered else None


class _Backfitting:
    """Backfitting estimates one cycle at a time, from what the others leave."""

    def __init__(
        self, y: Floats, clock: Clock, terms: Iterable[Term] = (), changes: Ints | None = None
    ) -> None:
        self._y = y
        self._clock = clock
        self._changes = changes
        self.terms = {term.cycle.name: term for term in terms}

    def rest(self, name: str = "") -> Floats:
        return self._y - sum(term.pattern for other, term in self.terms.items() if other != name)

    def consider(self, cycle: Cycle, price: float | None) -> None:
        term = _fit(self.rest(cycle.name), self._clock, cycle, price, self._changes)
        self.terms.pop(cycle.name, None)
        if price is None or term.gain > 0:
            self.terms[cycle.name] = term


def _can_show_a_season(y: Floats) -> bool:
    return bool(np.isfinite(y).sum() >= _FEWEST_VALUES and np.nanmin(y) != np.nanmax(y))


def find_season(y: Floats, clock: Clock, wanted: Wanted) -> Season | None:
    """Return the season of `y`, which has NaN in its gaps, before anything is known of its changes."""
    if not _can_show_a_season(y):
        return None
    fitting = _Backfitting(y, clock)
    tried = _calendar_cycles(clock, wanted)
    for cycle, price in tried:
        fitting.consider(cycle, price)
    for period in wanted:
        if not isinstance(period, str):
            term = _given(fitting.rest(), clock, period)
            fitting.terms[term.cycle.name] = term
            tried.append((term.cycle, None))
    free_periods = _MOST_FREE_PERIODS if wanted == AUTO else 0
    for _ in range(free_periods):
        free = _free_term(fitting.rest(), clock, fitting.terms)
        if free is None:
            break
        fitting.terms[free.cycle.name] = free
        tried.append((free.cycle, free.price))
    if fitting.terms and len(tried) > 1:  # each once more, without the others in the way
        for cycle, price in tried:
            fitting.consider(cycle, price)
    return _season_of(fitting.terms.values())


def _calendar_cycles(clock: Clock, wanted: Wanted) -> list[tuple[Cycle, float | None]]:
    """Return the calendar's cycles that are wanted, each with its price.

    The week's harmonics leave out the day's, so asking for a week lets the day in.
    """
    asked = [f"the {name}" for name in wanted]
    return [
        (cycle, None if cycle.name in asked else _CALENDAR_PRICE)
        for cycle in clock.calendar
        if wanted == AUTO or cycle.name in asked or (cycle.name == "the day" and "week" in wanted)
    ]


def within_segments(
    y: Floats, clock: Clock, wanted: Wanted, first: Season | None, changes: Ints
) -> Season | None:
    """Measure the slow cycles once more, beside a line and these changes. Return None if none is left.

    Beside a walk they are ill measured: it takes up a true one, and a step passes for one that is not there.
    """
    terms = first.terms if first else ()
    cycles = {cycle.name: (cycle, price) for cycle, price in _calendar_cycles(clock, wanted)}
    cycles |= {term.cycle.name: (term.cycle, term.price) for term in terms}
    slow = {name: pair for name, pair in cycles.items() if is_slow(pair[0])}
    if not slow or not _can_show_a_season(y):
        return None
    fitting = _Backfitting(y, clock, terms, changes)
    for cycle, price in reversed(slow.values()):  # the longest is the most in the way of others
        fitting.consider(cycle, price)
    has_slow_cycle = any(name in fitting.terms for name in slow)
    return _season_of(fitting.terms.values()) if has_slow_cycle else None


def is_slow(cycle: Cycle) -> bool:
    """Tell whether a few changes could be taken for this cycle."""
    return cycle.rows > _SHORTEST_SLOW and len(cycle.phases) < _MANY_TURNS * cycle.rows


def rivals(season: Season | None) -> list[Season]:
    """Return the season and, before it, what is left without slow cycles that changes can stand in for."""
    if season is None:
        return []
    *shorter, longest = season.terms
    was_asked_for = longest.price is None
    if was_asked_for or not is_slow(longest.cycle):
        return [season]
    return [*rivals(_season_of(shorter)), season]


def as_exposure(season: Season, rates: Floats, are_shares: bool) -> Season:
    """Turn a season that adds to the rates into the log of a factor with mean 1.

    For shares it multiplies the odds.
    """
    mean = np.nanmean(rates)
    level = np.abs(mean) + season.pattern * np.sign(mean)
    level = np.maximum(level, _LEAST_RATE * abs(mean))
    if are_shares:
        level = np.minimum(level, 1 - _LEAST_RATE * (1 - mean))
        return season._replace(pattern=np.log(level / (1 - level) * (1 - level.mean()) / level.mean()))
    return season._replace(pattern=np.log(level / level.mean()))


def best_period(y: Floats, clock: Clock, periods: list[float]) -> float:
    """Return the shortest period that explains nearly as much as any."""
    gains = {period: _given(y, clock, period).gain for period in periods}
    best = max(gains.values())
    return min(period for period, gain in gains.items() if gain >= best - _NEARLY_AS_GOOD * abs(best))


def _given(y: Floats, clock: Clock, period: float) -> Term:
    terms = [_fit(y, clock, cycle, None) for cycle in _cycles_of_period(clock, period)]
    return max(terms, key=lambda term: term.gain)


def _cycles_of_period(clock: Clock, period: float) -> Iterator[Cycle]:
    yield from (cycle_of(f"period {period:.4g}", count / period) for count in clock.counts())
    if not clock.regular or period > _ROUGH_PERIOD:  # five trading days make a week, and 365 days a year
        yield from (cycle for cycle in clock.calendar if abs(cycle.rows / period - 1) < _SAME_AS_CALENDAR)


def _free_term(y: Floats, clock: Clock, known: dict[str, Term]) -> Term | None:
    """Return the best of the periods that the spectrum suggests."""
    options = []
    for count in clock.counts():
        for period in likely_periods(on_grid(y, count)):
            cycle = cycle_of(f"period {period:.4g}", count / period)
            is_new = all(abs(cycle.rows / term.cycle.rows - 1) > _SAME_PERIOD for term in known.values())
            if is_new:
                price_of_fraction = 0 if period.is_integer() else math.log(len(y))
                price = _CALENDAR_PRICE + math.log(period) + price_of_fraction
                options.append(_fit(y, clock, cycle, price))
    best = max(options, key=lambda option: option.gain, default=None)
    if best is None or best.gain <= 0 or is_regular_steps(y, best.pattern, best.cycle.rows):
        return None
    return best


def on_grid(y: Floats, count: Floats) -> Floats:
    """Return the average at each whole step, and NaN where there is none; nothing if most would be NaN."""
    known = ~np.isnan(y)
    cells = np.round(count[known] - count[known][0]).astype(np.int64)
    if cells[-1] > _MOST_EMPTY_STEPS * len(y):
        return np.empty(0)
    sizes = np.bincount(cells)
    return np.bincount(cells, y[known]) / np.where(sizes, sizes, np.nan)


def _fit(y: Floats, clock: Clock, cycle: Cycle, price: float | None, changes: Ints | None = None) -> Term:
    """Fit one cycle's pattern.

    With no `price` the cycle was asked for, and keeps a harmonic. With no `changes` the level wanders.
    """
    edges = _edges(y, cycle.phases)
    harmonics = cycle.harmonics[: max(int(_MOST_CELLS / 2 / len(y)), 4)]
    is_dear = len(harmonics) > _WORTH_BATCHES / len(y)
    counts = [count for count in _BATCHES if is_dear and count < len(harmonics)]
    best = None
    for count in [*counts, len(harmonics)]:
        term = _term(y, clock, cycle, edges, harmonics[:count], price, changes)
        if best and term.gain <= best.gain + 1:
            break
        best = term
        if term.gain <= 0 and price is not None:
            break
    return best or term


def _term(
    y: Floats,
    clock: Clock,
    cycle: Cycle,
    edges: Floats,
    harmonics: Ints,
    price: float | None,
    changes: Ints | None,
) -> Term:
    """Regress y on a line, a sawtooth for each edge and these harmonics, and keep the harmonics that pay."""
    distinct, which = np.unique(cycle.phases, return_inverse=True)
    waves = np.exp(2j * np.pi * np.outer(distinct, harmonics)).view(float)  # cos, sin, cos, sin, ...
    sawteeth = (distinct[:, None] - edges) % 1 - 0.5
    shapes = np.hstack([sawteeth, waves])
    known = np.flatnonzero(~np.isnan(y))
    trend = clock.steps[known] / max(clock.steps[-1], 1)
    z = y[known] - median(y[known])
    design = np.column_stack([trend, shapes[which[known]]])
    if changes is None:
        gram, moments, squares, freedom = regression_beside_a_walk(z, design, clock.steps[known])
    else:
        gram, moments, squares, freedom = regression_within_segments(z, design, known.searchsorted(changes))
    at_edges = squares[1 : 1 + len(edges)]
    strengths = squares[1 + len(edges) :].reshape(-1, 2).sum(axis=1)
    chosen, penalty = _worthwhile(strengths, freedom, forced=price is None and len(edges) == 0)
    penalty += float(np.sum(np.log1p(at_edges) / 2 + math.log(len(distinct)))) + (price or 0.0)
    gain = freedom / 2 * math.log1p((at_edges.sum() + strengths[chosen].sum()) / freedom) - penalty

    # The sine of the highest harmonic may vanish at every phase.
    is_visible = np.abs(waves).max(axis=0) > _FAINTEST_WAVE
    kept_shapes = np.append(np.ones(len(edges), bool), np.repeat(chosen, 2) & is_visible)
    kept = np.append(True, kept_shapes)  # with the trend
    coefficients = np.linalg.solve(gram[np.ix_(kept, kept)], moments[kept])[1:]
    pattern = (shapes[:, kept_shapes] @ coefficients)[which]
    if len(edges):
        pattern -= pattern.mean()
    return Term(cycle, pattern, int(kept_shapes.sum()), penalty, gain, price)


def _edges(y: Floats, phases: Floats) -> Floats:
    """Return the phases into which the values jump in every cycle, as at opening time.

    Harmonics blur those.
    """
    known = np.flatnonzero(~np.isnan(np.diff(y)))
    order = known[np.lexsort((np.diff(y)[known], phases[known + 1]))]
    rises = np.diff(y)[order]
    distinct, firsts, sizes = np.unique(phases[order + 1], return_index=True, return_counts=True)
    if len(sizes) <= _FEW_PHASES or np.median(sizes) < 2:
        return np.empty(0)
    typical = (rises[firsts + sizes // 2] + rises[firsts + (sizes - 1) // 2]) / 2
    smooth = ndimage.median_filter(typical, _EDGE_NEIGHBOURS, mode="wrap")
    # One real change must not pass for an edge, so 7 in 10 cycles, and at least two, have to agree on it.
    spared = 3 * (sizes - 1) // 10
    agreed_rise = rises[firsts + spared] - smooth
    agreed_fall = smooth - rises[firsts + sizes - 1 - spared]
    agreed = np.where(sizes > 1, np.maximum(agreed_rise, agreed_fall), 0.0)
    noise = max(robust_sd(rises - np.repeat(typical, sizes)), _ROUNDING * np.ptp(rises))
    found = np.flatnonzero(agreed > noise * np.maximum(1.0, _EDGE_SDS / np.sqrt(sizes)))
    largest_first = found[np.argsort(-agreed[found])]
    return np.sort(distinct[largest_first[: min(_MOST_EDGES, len(sizes) // 3)]])


def _worthwhile(strengths: Floats, freedom: int, forced: bool) -> tuple[np.ndarray, float]:
    """Return which harmonics to keep, given the χ² of each, and Occam's factor for them.

    A smooth pattern has a few strong ones, each with its own prior. A sharp one needs all, which share one.
    """
    luck = 1 + 2 * len(strengths) / freedom  # with few values to spare, the variance itself is unsure
    own = np.log1p(strengths / 2) + luck + np.log(2 + np.arange(len(strengths)))
    strong = strengths / 2 > own
    strong[np.argmax(strengths)] |= forced
    shared = len(strengths) * (math.log1p(strengths.mean() / 2) + luck)
    if strengths.sum() / 2 - shared > np.sum((strengths / 2 - own)[strong]):
        return np.ones(len(strengths), np.bool_), shared
    return strong, float(own[strong].sum())
