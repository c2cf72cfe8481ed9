"""Simplifying each draw of the level to a few straight pieces, by optimal partitioning (Jackson et al. 2005).

A draw has one or more tracks: standardised paths that share their turns. The pieces minimise

    the mean squared distance from the tracks + a price for each turn.

Beside a turn a piece must pass through its track. So the outline jumps only where the track does, and a
ramp is never cut into steps. At the two ends of the series it is free.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats, Ints
from .._support.compile import inlined, kernel

_GRID = 96  # places where a turn is first tried, beside the draw's own changepoints
_SLACK = 0.5  # lets a piece miss its track a little, so that a rough track does not tilt it
_TINY = 1e-13  # keeps pieces of one value, or of none, from dividing by zero


class Tracks(NamedTuple):
    x: Floats  # the time of each place, from 0 to 1
    weights: Floats  # its share of the values
    paths: Floats  # [draw, track, place]
    sloped: NDArray[np.bool_]  # for each track; the others have flat pieces, which jump freely
    changes: NDArray[np.bool_]  # [draw, place]


@inlined
def _cost(tracks: Tracks, paths: Floats, sums: Floats, i: int, j: int) -> float:
    """Of the places i..j-1 as one piece, less their sum of squares.

    Holding the least-squares line at its ends, where it is off by d, adds d·C⁻¹·d. There C is the
    covariance that the line would have at those ends under noise of variance 1, plus the slack.
    """
    unit = 1 / (sums[j, 0] - sums[i, 0] + _TINY)
    sum_x = sums[j, 1] - sums[i, 1]
    per_xx = 1 / (max(sums[j, 2] - sums[i, 2] - sum_x * sum_x * unit, 0.0) + _TINY)
    u, v = tracks.x[i] - sum_x * unit, tracks.x[j - 1] - sum_x * unit
    left, right = 1.0 * (i > 0), 1.0 * (j < len(tracks.x))
    uu, vv = unit * (1 + _SLACK) + u * u * per_xx, unit * (1 + _SLACK) + v * v * per_xx
    uv = left * right * (unit + u * v * per_xx)
    inverse, cost = 1 / max(uu * vv - uv * uv, _TINY), 0.0
    for k in range(len(paths)):
        sum_y = sums[j, 3 + 2 * k] - sums[i, 3 + 2 * k]
        mean = sum_y * unit
        cost -= mean * sum_y
        if tracks.sloped[k]:
            xy = sums[j, 4 + 2 * k] - sums[i, 4 + 2 * k] - sum_x * mean
            a = left * (paths[k, i] - mean - xy * per_xx * u)
            b = right * (paths[k, j - 1] - mean - xy * per_xx * v)
            cost += (a * a * vv - 2 * a * b * uv + b * b * uu) * inverse - xy * xy * per_xx
    return cost


@kernel
def turns_of(tracks: Tracks, price: float, price_at_a_change: float, most: int) -> NDArray[np.bool_]:
    """[draw, place] is whether a piece begins there. The best are picked from `most` candidates."""
    places, turns = len(tracks.x), np.zeros(tracks.changes.shape, np.bool_)
    sums, knots = np.zeros((places + 1, 3 + 2 * len(tracks.sloped))), np.empty(places + 1, np.int64)
    prices, stride = np.zeros(places + 1), places // _GRID + 1
    for draw in range(len(turns)):
        paths, count = tracks.paths[draw], 0
        for t in range(places):
            weight, x = tracks.weights[t], tracks.x[t]
            sums[t + 1, 0], sums[t + 1, 1] = sums[t, 0] + weight, sums[t, 1] + weight * x
            sums[t + 1, 2] = sums[t, 2] + weight * x * x
            for k in range(len(paths)):
                sums[t + 1, 3 + 2 * k] = sums[t, 3 + 2 * k] + weight * paths[k, t]
                sums[t + 1, 4 + 2 * k] = sums[t, 4 + 2 * k] + weight * x * paths[k, t]
            prices[t] = price_at_a_change if tracks.changes[draw, t] else price
            knots[count] = t
            count += tracks.changes[draw, t] or t % stride == 0
        knots[count] = places
        candidates = _thinned(tracks, paths, sums, knots[: count + 1], price_at_a_change / 100, most)
        best = _partitioned(tracks, paths, sums, prices, candidates)
        _refine(tracks, paths, sums, prices, best, 2 * stride)
        for t in best[1:-1]:
            turns[draw, t] = True
    return turns


@kernel
def _thinned(tracks: Tracks, paths: Floats, sums: Floats, knots: Ints, least: float, most: int) -> Ints:
    """Bottom-up merging (Keogh et al. 2001): the cheapest knots go first, but no two neighbours at once."""
    while len(knots) > most and least < 1e9:
        kept, spared = 1, False
        for k in range(1, len(knots) - 1):
            before, knot, after = knots[kept - 1], knots[k], knots[k + 1]
            if not spared:
                apart = _cost(tracks, paths, sums, before, knot) + _cost(tracks, paths, sums, knot, after)
                if _cost(tracks, paths, sums, before, after) - apart <= least:
                    spared = True
                    continue
            knots[kept], kept, spared = knot, kept + 1, False
        knots[kept] = knots[-1]
        least *= 1 if kept < 0.8 * len(knots) else 2
        knots = knots[: kept + 1]
    return knots


@kernel
def _partitioned(tracks: Tracks, paths: Floats, sums: Floats, prices: Floats, knots: Ints) -> Ints:
    """The best of all subsets of the knots, with both ends."""
    best, origin = np.zeros(len(knots)), np.zeros(len(knots), np.int64)
    for j in range(1, len(knots)):
        for i in range(j):
            total = best[i] + _cost(tracks, paths, sums, knots[i], knots[j]) + prices[knots[j]]
            if i == 0 or total < best[j]:
                best[j], origin[j] = total, i
    j = filled = len(knots) - 1
    while j:
        j, filled = origin[j], filled - 1
        knots[filled] = knots[j]
    return knots[filled:]


@kernel
def _refine(
    tracks: Tracks, paths: Floats, sums: Floats, prices: Floats, knots: Ints, first_step: int
) -> None:
    """Move each turn to the best place nearby, in ever smaller steps."""
    for k in range(1, len(knots) - 1):
        before, after, step, least = knots[k - 1], knots[k + 1], first_step, np.inf
        while step:
            start = knots[k]
            for t in (start, start - step, start + step):
                if before < t < after:
                    cost = _cost(tracks, paths, sums, before, t) + _cost(tracks, paths, sums, t, after)
                    if cost + prices[t] < least - _TINY:
                        least, knots[k] = cost + prices[t], t
            step //= 1 + (knots[k] == start)
