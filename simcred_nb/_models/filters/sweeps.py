"""Running any filter: over every segment, along one segmentation, or over the likeliest few."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats, Ints
from ..._support.compile import kernel
from ..._support.fastmath import exp, log, rough_log
from ..base import Column, CompiledModel, Scorer
from .lanes import LANES, MISFIT, MOST_QUANTITIES, SCORE, absorb, start

_BEAM, _VECTOR = 16, 8
_TOO_YOUNG_TO_JUDGE = 4
_PRICELESS = 2**30


class FilterModel(CompiledModel):
    """A model that defines `_filter`, its NamedTuple for one column."""

    def level(self, y: Floats, times: Floats) -> Floats | float:
        return self._level(Column.on_its_own(y, times))

    def _filter(self, column: Column) -> Any:
        raise NotImplementedError

    def _scorer(self, column: Column) -> Scorer:
        return Scorer(partial(_fill, self._filter(column)))


@kernel
def _fresh_state(spec: Any, lanes: int, stop: int) -> Floats:
    state = np.zeros(MOST_QUANTITIES * LANES + _VECTOR)
    state = state[-(np.int64(state.ctypes.data) // 8) % _VECTOR :]  # so that no vector straddles cache lines
    for lane in range(lanes):
        start(spec, state, lane, stop)
    return state


@kernel
def _fill(spec: Any, low: int, stops: Ints, out: Floats) -> None:
    """A lane for each segment end."""
    for first in range(0, len(out), LANES):
        rows, ends = out[first : first + LANES], stops[first : first + LANES]
        lanes = len(rows) + -len(rows) % _VECTOR  # idle lanes cost less than a part of a vector
        state, waiting = _fresh_state(spec, lanes, ends[0]), len(rows)
        for t in range(ends[-1] - 1, low - 1, -1):
            if waiting and t < ends[waiting - 1]:
                waiting -= 1
                start(spec, state, waiting, t + 1)
                state[SCORE + waiting] = 0.0
            absorb(spec, state, lanes, t)
            if t - low < out.shape[1]:
                for lane in range(len(rows)):
                    rows[lane, np.uint64(t - low)] = state[SCORE + lane]


def trace(spec: Any, n: int, *, before: Sequence[int] = (), after: Sequence[int] = ()) -> Floats:
    """[q, t] is a quantity of one filter over all n values, just before or after it absorbs value t."""
    return traces(spec, one_segment(n), before=before, after=after)[..., 0]


def one_segment(n: int) -> NDArray[np.bool_]:
    return np.arange(n)[:, None] == 0


def traces(
    spec: Any, opens: NDArray[np.bool_], *, before: Sequence[int] = (), after: Sequence[int] = ()
) -> Floats:
    """The same as [q, t, k], for filters that start afresh in the segments that `opens[t, k]`."""
    seen = np.empty((len(before) + len(after), *opens.shape))
    _trace(spec, opens, np.array([*before, *after], np.int64), len(before), seen)
    return seen


@kernel
def _trace(spec: Any, opens: NDArray[np.bool_], quantities: Ints, before: int, seen: Floats) -> None:
    for first in range(0, opens.shape[1], LANES):
        lanes = min(LANES, opens.shape[1] - first)
        state = _fresh_state(spec, lanes, len(opens))
        for t in range(len(opens) - 1, -1, -1):
            for q in range(len(quantities)):
                if q == before:
                    absorb(spec, state, lanes, t)
                source, target = state[quantities[q] :], seen[q, t, first:]
                for k in range(lanes):
                    target[k] = source[k]
            if before == len(quantities):
                absorb(spec, state, lanes, t)
            for k in range(lanes):
                if opens[t, first + k]:
                    start(spec, state, k, t)


class Sketch(NamedTuple):
    """A quick approximation to a whole posterior."""

    log_evidences: Floats  # [t] is that of the values from position t on, given that a segment starts there
    expected: float  # number of changes
    misfit: float  # the expected sum of the filter's MISFIT
    changes: Ints  # one likely segmentation

    @property
    def log_evidence(self) -> float:
        return float(self.log_evidences[0])


class Gaps(NamedTuple):
    """How a filter's values lie in the series. Under a `Hurdle`, the values at its atom are gaps too."""

    rank: Ints  # [t] counts the filter's values before position t
    at_atom: Ints  # 1 or 0, and -1 where missing or where there is no hurdle
    memory: float  # of the hurdle
    stickiness: float
    unlagged: Ints = np.empty(0, np.int64)  # [t] positions lack their lags after a change at t
    heads: Floats = np.empty(0)  # [t] is their score, in place of the filter's

    def within(self, part: slice) -> "Gaps":
        return self._replace(
            rank=self.rank[part.start : part.stop + 1],
            at_atom=self.at_atom[part],
            unlagged=self.unlagged[part],
            heads=self.heads[part],
        )


def sketch(spec: Any, gaps: Gaps, p: float | Ints, min_length: int = 1) -> Sketch:
    """Under `Geometric(p)` in linear time; or exactly, given the changepoints in place of p."""
    n = len(gaps.at_atom)
    forced = np.zeros(n, np.bool_)
    if isinstance(p, np.ndarray):
        forced[p] = True
        return Sketch(*_beam(spec, gaps, 1, 0.0, forced))
    log_odds = math.log(p / (1 - p))
    evidences, count, misfit, changes = _beam(spec, gaps, _BEAM, log_odds, forced)
    if len(allowed := _far_apart(changes, n, min_length)) < len(changes):
        # The beam has too few lanes to wait for segments to grow, so its short ones are undone afterwards.
        free, bound = sketch(spec, gaps, changes), sketch(spec, gaps, allowed)
        fewer = len(changes) - len(allowed)
        evidences[0] += min(bound.log_evidence - free.log_evidence - fewer * log_odds, 0.0)
        count, misfit, changes = max(count - fewer, 0.0), bound.misfit, allowed
    return Sketch(evidences + np.arange(n - 1, -1, -1) * math.log1p(-p), count, misfit, changes)


def _far_apart(changes: Ints, n: int, least: int) -> Ints:
    if least == 1 or np.diff(changes, prepend=0, append=n).min() >= least:
        return changes
    kept = [0]
    for change in changes[changes <= n - least].tolist():
        if change - kept[-1] >= least:
            kept.append(change)
    return np.array(kept[1:], np.int64)


@kernel
def _beam(
    spec: Any, gaps: Gaps, lanes: int, log_odds: float, forced: np.ndarray
) -> tuple[Floats, float, float, Ints]:
    """Each lane is one guess at where the current segment ends, with the weight of all that follows.

    At every position the lane of least worth hands its weight to its nearer neighbour, and starts anew.
    Weight alone is a poor guide: a segment pays for its parameters long before a faint change pays back.
    So a lane is worth more the wider the hole that it would leave, and young lanes may hope to catch up.
    """
    n, state = len(forced), _fresh_state(spec, lanes, gaps.rank[-1])
    ends, counts, weights = n + np.arange(_BEAM + 1), np.zeros(_BEAM + 1), np.zeros(_BEAM + 1)
    younger, older, holes = np.arange(-1, _BEAM), np.arange(1, _BEAM + 2), np.full(_BEAM + 1, 2.0)
    ends[_BEAM], holes[_BEAM - 1] = 3 * n + _BEAM, 2 * n + 2  # the oldest lane's neighbour lies far off
    youth, newest, end = 20 + 0.02 * math.exp(-log_odds), 0, n  # beyond it, holes count relative to the age
    at_atom, elsewhere = np.zeros(lanes), np.zeros(lanes)
    likeliest_end, evidences = np.empty(n, np.int64), np.empty(n)
    seen_from = np.zeros((len(gaps.heads) + 1, 3))  # evidence, count and misfit, as the lanes had them
    state[SCORE + 1 : SCORE + _BEAM] = -1e200
    evidence = count = misfit = 0.0
    neighbour = -1
    for t in range(n - 1, -1, -1):
        if gaps.rank[t] < gaps.rank[t + 1]:
            absorb(spec, state, lanes, gaps.rank[t])
        if gaps.at_atom[t] >= 0:
            same = at_atom if gaps.at_atom[t] else elsewhere
            for k in range(lanes):
                seen = at_atom[k] + elsewhere[k]
                sticks = gaps.stickiness if seen > 0 else 0.0
                fresh = (1 - sticks) * (same[k] + 1) / (seen + 2)
                probability = fresh + sticks * (gaps.at_atom[t] == neighbour)
                state[SCORE + k] += log(probability)
                same[k] += fresh / probability
                at_atom[k] *= gaps.memory
                elsewhere[k] *= gaps.memory
            neighbour = gaps.at_atom[t]
        # Each loop below is a reduction, which vectorises; a search for the place of a maximum would not.
        peak, leader = -np.inf, end
        for k in range(_BEAM):
            peak = np.fmax(peak, state[SCORE + k])
        end, cheapest = 0, _PRICELESS
        total = count = misfit = 0.0
        for k in range(_BEAM):
            behind, age = state[SCORE + k] - peak, ends[k] - t
            end = max(end, ends[k] * (behind == 0))
            weights[k] = exp(behind)
            total += weights[k]
            count += weights[k] * counts[k]
            misfit += weights[k] * state[MISFIT + k]
            hope = np.fmax(behind, 0.25 * behind + 0.75 * log_odds) if ends[k] < leader else behind
            worth = np.fmax(hope, -1e4) + rough_log(holes[k] / (age + youth))
            tagged = int(np.int32(1024 * worth)) * _BEAM + k  # the least then tells its lane
            cheapest = min(cheapest, tagged if (age > _TOO_YOUNG_TO_JUDGE) & (behind < 0) else _PRICELESS)
        evidence, count, misfit = peak + log(total), count / total, misfit / total
        likeliest_end[t], evidences[t] = end, evidence
        if len(gaps.heads) and t:
            seen_from[t, 0], seen_from[t, 1], seen_from[t, 2] = evidence, count, misfit
            resumed = min(t + gaps.unlagged[t], n)
            evidence, count, misfit = seen_from[resumed, 0], seen_from[resumed, 1], seen_from[resumed, 2]
            evidence += gaps.heads[t]
        if lanes == 1 and not forced[t]:
            continue
        lane = cheapest % _BEAM if lanes > 1 else 0
        before, after = younger[lane], older[lane]
        below, above = ends[lane] - ends[before], ends[after] - ends[lane]
        if lanes > 1 and weights[lane] > 1e-300:
            heir = after if above <= below else before
            both = weights[heir] + weights[lane]
            state[SCORE + heir] = peak + log(both)
            counts[heir] += weights[lane] / both * (counts[lane] - counts[heir])
        older[before], younger[after] = after, before
        holes[before] += above
        holes[after] += below
        start(spec, state, lane, gaps.rank[t])
        state[SCORE + lane], state[MISFIT + lane] = evidence + log_odds, misfit
        ends[lane], holes[lane], older[lane], younger[newest], newest = t, 2, newest, lane, lane
        counts[lane], at_atom[lane], elsewhere[lane] = count + 1, 0.0, 0.0
    found, t = 0, likeliest_end[0]
    while t < n:  # the changes overwrite entries that have been read
        likeliest_end[found], t = t, likeliest_end[t]
        found += 1
    return evidences, count, misfit, likeliest_end[:found].copy()
