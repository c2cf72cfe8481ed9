"""Estimating repeating patterns beside a level that wanders and jumps.

A pattern is a sum of harmonics and sharp edges, each of which must pay for itself in evidence.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._support.checks import Floats, Ints
from .clock import Clock, Cycle, cycle_of
from .detrending import regression_beside_a_walk
from .noise import median, robust_sd
from .periods import is_regular_steps, likely_periods

_MOST_FREE_PERIODS = 3
_MOST_CELLS = 2e7  # of one design matrix
_WORTH_A_TRIAL = 2e4  # values times harmonics
_FEW_PHASES, _MOST_EDGES = 16, 100


class Season(NamedTuple):
    cycles: tuple[Cycle, ...]
    pattern: Floats
    parameters: int
    log_occam: float  # takes back what fitting the pattern to the same data has gained for nothing

    def one_cycle(self) -> tuple[float, ...]:
        """The pattern over positions: one cycle if it repeats exactly, and else in full."""
        pattern, n = self.pattern, len(self.pattern)
        lag = math.lcm(*(max(round(cycle.rows * (1 - 1 / n)), 1) for cycle in self.cycles))
        repeats = lag < n and np.abs(pattern[lag:] - pattern[:-lag]).max() <= 1e-9 * np.ptp(pattern)
        return tuple(pattern[: lag if repeats else n].tolist())


class _Term(NamedTuple):
    cycle: Cycle
    pattern: Floats
    parameters: int
    penalty: float
    gain: float  # in log evidence, after the penalty


def find_season(y: Floats, clock: Clock, wanted: float | str) -> Season | None:
    """For `y` with NaN in its gaps. `wanted` is "auto", a period, or a cycle of the calendar."""
    if np.isfinite(y).sum() < 4 or np.nanmin(y) == np.nanmax(y):
        return None
    terms: dict[str, _Term] = {}

    def rest(name: str = "") -> Floats:
        return y - sum(term.pattern for other, term in terms.items() if other != name)

    def consider(cycle: Cycle, price: float = 2.0) -> None:
        term = _fit(rest(cycle.name), clock, cycle, price)
        terms.pop(cycle.name, None)
        terms.update({cycle.name: term} if term.gain > 0 else {})

    if wanted == "auto":
        for cycle in clock.calendar:
            consider(cycle)
        free: list[tuple[Cycle, float]] = []
        while len(free) < _MOST_FREE_PERIODS and (found := _free_term(rest(), clock, terms)):
            terms[found[0].cycle.name] = found[0]
            free.append((found[0].cycle, found[1]))
        if terms and len(clock.calendar) + len(free) > 1:  # each once more, without the others in the way
            for cycle, price in [*((cycle, 2.0) for cycle in clock.calendar), *free]:
                consider(cycle, price)
    elif isinstance(wanted, str):
        for cycle in clock.calendar:
            if cycle.name == f"the {wanted}":
                terms[cycle.name] = _fit(rest(), clock, cycle, None)
            elif (cycle.name, wanted) == ("the day", "week"):  # the week's harmonics leave out the day's
                consider(cycle)
    else:
        terms["given"] = _given(y, clock, wanted)
    if not terms:
        return None
    cycles, patterns, parameters, penalties, _ = zip(*terms.values(), strict=True)
    return Season(cycles, np.sum(patterns, axis=0), sum(parameters), -sum(penalties))


def as_exposure(season: Season, rates: Floats, are_shares: bool) -> Season:
    """One that adds to the rates, as the log of a factor with mean 1. For shares it multiplies the odds."""
    level = np.abs(mean := np.nanmean(rates)) + season.pattern * np.sign(mean)
    level = np.maximum(level, 0.02 * abs(mean))
    if are_shares:
        level = np.minimum(level, 1 - 0.02 * (1 - mean))
        return season._replace(pattern=np.log(level / (1 - level) * (1 - level.mean()) / level.mean()))
    return season._replace(pattern=np.log(level / level.mean()))


def best_period(y: Floats, clock: Clock, periods: list[float]) -> float:
    """The shortest that explains nearly as much as any."""
    gains = {period: _given(y, clock, period).gain for period in periods}
    best = max(gains.values())
    return min(period for period, gain in gains.items() if gain >= best - 0.2 * abs(best))


def _given(y: Floats, clock: Clock, period: float) -> _Term:
    terms = [_fit(y, clock, cycle, None) for cycle in _cycles_of_period(clock, period)]
    return max(terms, key=lambda term: term.gain)


def _cycles_of_period(clock: Clock, period: float) -> Iterator[Cycle]:
    yield from (cycle_of(f"period {period:.4g}", count / period) for count in clock.counts())
    if not clock.regular or period > 60:  # five trading days make a week, and 365 days a year
        yield from (cycle for cycle in clock.calendar if abs(cycle.rows / period - 1) < 0.06)


def _free_term(y: Floats, clock: Clock, known: dict[str, _Term]) -> tuple[_Term, float] | None:
    """The best of the periods that the spectrum suggests, and the price of having looked for it."""
    options = []
    for count in clock.counts():
        for period in likely_periods(on_grid(y, count)):
            cycle = cycle_of(f"period {period:.4g}", count / period)
            if all(abs(cycle.rows / term.cycle.rows - 1) > 0.02 for term in known.values()):
                price = 2 + math.log(period) + (0 if period.is_integer() else math.log(len(y)))
                options.append((_fit(y, clock, cycle, price), price))
    best = max(options, key=lambda option: option[0].gain, default=None)
    if best is None or best[0].gain <= 0 or is_regular_steps(y, best[0].pattern, best[0].cycle.rows):
        return None
    return best


def on_grid(y: Floats, count: Floats) -> Floats:
    """The average at each whole step, and NaN where there is none. Empty if most would be NaN."""
    known = ~np.isnan(y)
    cells = np.round(count[known] - count[known][0]).astype(np.int64)
    if cells[-1] > 5 * len(y):
        return np.empty(0)
    sizes = np.bincount(cells)
    return np.bincount(cells, y[known]) / np.where(sizes, sizes, np.nan)


def _fit(y: Floats, clock: Clock, cycle: Cycle, price: float | None) -> _Term:
    """With no `price` the cycle was asked for, and keeps at least one harmonic."""
    edges, harmonics = _edges(y, cycle.phases), cycle.harmonics[: max(int(_MOST_CELLS / 2 / len(y)), 4)]
    counts = [count for count in (4, 14) if count < len(harmonics) > _WORTH_A_TRIAL / len(y)]
    best = None
    for count in [*counts, len(harmonics)]:  # many harmonics are dear, so each batch must earn the next
        term = _term(y, clock, cycle, edges, harmonics[:count], price)
        if best and term.gain <= best.gain + 1:
            break
        best = term
        if term.gain <= 0 and price is not None:
            break
    return best or term


def _term(
    y: Floats, clock: Clock, cycle: Cycle, edges: Floats, harmonics: Ints, price: float | None
) -> _Term:
    distinct, which = np.unique(cycle.phases, return_inverse=True)
    waves = np.exp(2j * np.pi * np.outer(distinct, harmonics)).view(float)  # cos, sin, cos, sin, ...
    shapes = np.hstack([(distinct[:, None] - edges) % 1 - 0.5, waves])
    known = np.flatnonzero(~np.isnan(y))
    trend = clock.steps[known] / max(clock.steps[-1], 1)
    gram, moments, squares, freedom = regression_beside_a_walk(
        y[known] - median(y[known]),
        np.column_stack([trend, shapes[which[known]]]),
        clock.steps[known],
    )
    at_edges, strengths = squares[1 : 1 + len(edges)], squares[1 + len(edges) :].reshape(-1, 2).sum(axis=1)
    chosen, penalty = _worthwhile(strengths, freedom, forced=price is None and len(edges) == 0)
    penalty += float(np.sum(np.log1p(at_edges) / 2 + math.log(len(distinct)))) + (price or 0.0)
    kept = np.concatenate(
        [np.ones(1 + len(edges), bool), np.repeat(chosen, 2) & (np.abs(waves).max(axis=0) > 1e-6)]
    )
    pattern = (shapes[:, kept[1:]] @ np.linalg.solve(gram[np.ix_(kept, kept)], moments[kept])[1:])[which]
    gain = freedom / 2 * math.log1p((at_edges.sum() + strengths[chosen].sum()) / freedom) - penalty
    return _Term(cycle, pattern - pattern.mean() * bool(len(edges)), int(kept[1:].sum()), penalty, gain)


def _edges(y: Floats, phases: Floats) -> Floats:
    """The phases into which the values jump in every cycle, as at opening time. Harmonics blur those."""
    known = np.flatnonzero(~np.isnan(np.diff(y)))
    order = known[np.lexsort((np.diff(y)[known], phases[known + 1]))]
    rises, (distinct, firsts, sizes) = (
        np.diff(y)[order],
        np.unique(phases[order + 1], True, return_counts=True),
    )
    if len(sizes) <= _FEW_PHASES or np.median(sizes) < 2:
        return np.empty(0)
    typical = (rises[firsts + sizes // 2] + rises[firsts + (sizes - 1) // 2]) / 2
    smooth, spared = ndimage.median_filter(typical, 7, mode="wrap"), 3 * (sizes - 1) // 10
    # One real change must not pass for an edge, so most cycles, and at least two, have to agree on it.
    agreed = np.maximum(rises[firsts + spared] - smooth, smooth - rises[firsts + sizes - 1 - spared]) * (
        sizes > 1
    )
    noise = max(robust_sd(rises - np.repeat(typical, sizes)), 1e-9 * np.ptp(rises))
    found = np.flatnonzero(agreed > noise * np.maximum(1.0, 4.5 / np.sqrt(sizes)))
    return np.sort(distinct[found[np.argsort(-agreed[found])][: min(_MOST_EDGES, len(sizes) // 3)]])


def _worthwhile(strengths: Floats, freedom: int, forced: bool) -> tuple[np.ndarray, float]:
    """Which harmonics to keep, given the χ² of each, and Occam's factor for them.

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
