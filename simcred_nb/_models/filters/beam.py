"""Beam search: a filter's whole posterior under `Geometric(p)`, roughly and in linear time.

It is Fearnhead and Liu's (2007) online recursion, run from the end, with a fixed number of hypotheses. Each
is a guess at where the current segment stops, has a lane of the filter, and weighs all that follows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import TINY, Floats, Ints
from ..._support.compile import inlined, kernel
from ..._support.fastmath import exp, log, rough_log
from .lanes import MISFIT, SCORE, absorb, start
from .sweeps import fresh_state

_WIDTH = 16  # hypotheses; more follow a faint change better, and the time grows with them
_TOO_YOUNG_TO_JUDGE = 4  # values
_HOPE = 0.75  # of the way from a young lane's weight to a new change's, that it may yet catch up
# Up to about this age, holes count as they are: so many values, and this share of an expected segment.
_YOUTH = 20
_YOUTH_SHARE = 0.02
_IDLE = -1e200  # the score of a lane that holds no hypothesis yet

# A lane's worth is packed with its number into one integer, so that the least tells its lane.
_LEAST_WORTH = -1e4
_WORTH_STEPS = 1024
_PRICELESS = 2**30

# The columns of what is seen from a segment's start.
_EVIDENCE, _COUNT, _MISFIT = range(3)


class Found(NamedTuple):
    log_evidence: float
    expected: float  # number of changes
    misfit: float  # the expected sum of the filter's MISFIT
    log_no_change: float  # the probability of no change
    changes: Ints  # one likely set


class Layout(NamedTuple):
    """How a filter's values lie in the series. Under a `Hurdle`, those at its atom are gaps too."""

    rank: Ints  # [t] counts the filter's values before position t
    at_atom: Ints  # 1 or 0, and -1 where missing or where there is no hurdle
    stickiness: float = 0.0  # of the hurdle
    unlagged: Ints = np.empty(0, np.int64)  # [t] positions lack their lags after a change at t
    heads: Floats = np.empty(0)  # [t] is their score, in place of the filter's


class _Beam(NamedTuple):
    """Each array has an entry for each lane, and for one more that stands far beyond the oldest."""

    stops: Ints
    counts: Floats  # expected changes from there on
    weights: Floats  # relative to the heaviest
    younger: Ints  # its neighbours by age
    older: Ints
    holes: Floats  # the distance between those two
    tallies: Floats  # of the values off the atom, and then of those at it


def beam_search(spec: Any, layout: Layout, p: float, min_length: int) -> Found:
    n = len(layout.at_atom)
    lanes = np.arange(_WIDTH + 1)
    beam = _Beam(
        stops=n + lanes,
        counts=np.zeros(_WIDTH + 1),
        weights=np.zeros(_WIDTH + 1),
        younger=lanes - 1,
        older=lanes + 1,
        holes=np.full(_WIDTH + 1, 2.0),
        tallies=np.zeros(2 * _WIDTH),
    )
    beam.stops[_WIDTH] += 2 * n
    beam.holes[_WIDTH - 1] += 2 * n
    seen_from = np.zeros((n + 1, 3))
    likeliest = np.empty(n, np.int64)
    _search(spec, layout, beam, math.log(p / (1 - p)), min_length, seen_from, likeliest)
    changes = [int(likeliest[0])]
    while changes[-1] < n:
        changes.append(int(likeliest[changes[-1]]))
    evidence, count, misfit = seen_from[0].tolist()
    log_evidence = evidence + (n - 1) * math.log1p(-p)
    log_no_change = math.log(beam.weights[beam.stops >= n].sum() / beam.weights.sum() + TINY)
    return Found(log_evidence, count, misfit, log_no_change, np.array(changes[:-1], np.int64))


@kernel
def _search(
    spec: Any,
    layout: Layout,
    beam: _Beam,
    log_odds: float,
    min_length: int,
    seen_from: Floats,
    likeliest: Ints,
) -> None:
    """Given that a segment starts at t, fill in the evidence, count and misfit from there, and its stop."""
    n = len(likeliest)
    state = fresh_state(spec, _WIDTH, layout.rank[-1])
    state[SCORE + 1 : SCORE + _WIDTH] = _IDLE
    newest = 0
    neighbour = -1
    leader = n
    youth = _YOUTH + _YOUTH_SHARE * math.exp(-log_odds)
    for t in range(n - 1, -1, -1):
        if layout.rank[t] < layout.rank[t + 1]:
            absorb(spec, state, _WIDTH, layout.rank[t])
        if layout.at_atom[t] >= 0:
            _pass_hurdle(layout, beam, state, layout.at_atom[t], neighbour)
            neighbour = layout.at_atom[t]
        peak, leader, lane = _weigh(beam, state, t, leader, log_odds, youth)
        likeliest[t] = _sum_up(beam, state, peak, t + min_length, leader, seen_from[t])
        if t > n - min_length or t == 0:
            continue
        has_lags = len(layout.heads) > 0
        resumed = min(t + layout.unlagged[t], n) if has_lags else t
        head = layout.heads[t] if has_lags else 0.0
        _hand_over(beam, state, lane, peak)
        start(spec, state, lane, layout.rank[t])
        state[SCORE + lane] = seen_from[resumed, _EVIDENCE] + head + log_odds
        state[MISFIT + lane] = seen_from[resumed, _MISFIT]
        beam.stops[lane] = t
        beam.holes[lane] = 2
        beam.counts[lane] = seen_from[resumed, _COUNT] + 1
        beam.older[lane] = newest
        beam.younger[newest] = lane
        newest = lane
        beam.tallies[lane] = beam.tallies[_WIDTH + lane] = 0.0


@inlined
def _pass_hurdle(layout: Layout, beam: _Beam, state: Floats, side: int, neighbour: int) -> None:
    """Score on which side of the hurdle a value lies, as `Categorical` does for two values."""
    tallies = beam.tallies
    same = beam.tallies[side * _WIDTH :]
    for k in range(_WIDTH):
        seen = tallies[k] + tallies[_WIDTH + k]
        sticks = layout.stickiness if seen > 0 else 0.0
        fresh = (1 - sticks) * (same[k] + 1) / (seen + 2)
        probability = fresh + (sticks if side == neighbour else 0.0)
        state[SCORE + k] += log(probability)
        same[k] += fresh / probability


@inlined
def _weigh(
    beam: _Beam, state: Floats, t: int, leader: int, log_odds: float, youth: float
) -> tuple[float, int, int]:
    """Return the greatest log weight, its stop, and the lane of least worth.

    Weight alone is a poor guide: a segment pays for its parameters long before a faint change pays back. So
    young lanes may hope to catch up, and a lane is worth more the wider the hole that it would leave. Beyond
    their `youth`, holes count relative to the age. Each loop is a reduction, which vectorises.
    """
    peak = -np.inf
    stop = 0
    cheapest = _PRICELESS
    for k in range(_WIDTH):
        peak = np.fmax(peak, state[SCORE + k])
    for k in range(_WIDTH):
        behind = state[SCORE + k] - peak
        age = beam.stops[k] - t
        stop = max(stop, beam.stops[k] if behind == 0 else 0)
        beam.weights[k] = exp(behind)
        hope = np.fmax(behind, (1 - _HOPE) * behind + _HOPE * log_odds) if beam.stops[k] < leader else behind
        worth = np.fmax(hope, _LEAST_WORTH) + rough_log(beam.holes[k] / (age + youth))
        tagged = int(np.int32(_WORTH_STEPS * worth)) * _WIDTH + k
        may_go = (age > _TOO_YOUNG_TO_JUDGE) & (behind < 0)
        cheapest = min(cheapest, tagged if may_go else _PRICELESS)
    return peak, stop, cheapest % _WIDTH


@inlined
def _sum_up(beam: _Beam, state: Floats, peak: float, soonest: int, leader: int, out: Floats) -> int:
    """Sum over the lanes that stop no sooner than allowed, and return the likeliest of their stops."""
    total = count = misfit = 0.0
    for k in range(_WIDTH):
        weight = beam.weights[k] + TINY if beam.stops[k] >= soonest else 0.0
        total += weight
        count += weight * beam.counts[k]
        misfit += weight * state[MISFIT + k]
    total = max(total, TINY)
    out[_EVIDENCE] = peak + log(total)
    out[_COUNT] = count / total
    out[_MISFIT] = misfit / total
    return max(leader, soonest)


@inlined
def _hand_over(beam: _Beam, state: Floats, lane: int, peak: float) -> None:
    """Drop a lane, and give its weight to its nearer neighbour."""
    younger = beam.younger[lane]
    older = beam.older[lane]
    weight = beam.weights[lane]
    below = beam.stops[lane] - beam.stops[younger]
    above = beam.stops[older] - beam.stops[lane]
    if weight > TINY:
        heir = older if above <= below else younger
        both = beam.weights[heir] + weight
        state[SCORE + heir] = peak + log(both)
        beam.counts[heir] += weight / both * (beam.counts[lane] - beam.counts[heir])
    beam.older[younger] = older
    beam.younger[older] = younger
    beam.holes[younger] += above
    beam.holes[older] += below
