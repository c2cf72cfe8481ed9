"""The compiled steps. A *lane* is a segment end; it has a row of `scores` for the starts low, low + 1, ...

`backward[i]` is the log weight of all segmentations of y[i:], given a change at i.
"""

import math

import numpy as np

from ..._models.priors import LengthWeights
from ..._support.checks import TINY, Floats, Ints
from ..._support.compile import inlined, kernel
from ..._support.fastmath import exp, log

_NOTHING = -1e300
_SPANNED = 1e-60  # a squared length, below which nothing is left of a row
_LARGEST_LOG_STEP = 100.0  # keeps a start that is next to impossible from overflowing

# From so many lanes on, accuracy is traded for time, and in full from so many.
_CHEAP = 32  # about what two parameters need
_DEAR = 128


@inlined
def _with_lengths(scores: Floats, low: int, stop: int, prior: LengthWeights, shift: float) -> None:
    """Add the prior's weights and the shift. Starts that do not come before the stop get -inf."""
    n = len(prior.inner)
    count = min(stop - low, len(scores))
    opening = scores[0] + prior.opening[stop] + shift
    lengths = prior.closing[low:] if stop == n else prior.inner[n - stop + low :]
    for i in range(count):
        scores[i] += lengths[i] + shift
    scores[max(count, 0) :] = -np.inf
    if low == 0:
        scores[0] = opening


@inlined
def _add_logs(a: float, b: float) -> float:
    larger = max(max(a, b), _NOTHING)
    total = exp(a - larger) + exp(b - larger)
    return larger + log(total) if total > 0 else -np.inf


@kernel
def sum_within(
    scores: Floats, low: int, stops: Ints, prior: LengthWeights, later: Floats, backward: Floats
) -> None:
    """Sum the segments that start at `low` or later, from the last start back, since each may be a stop."""
    terms = np.empty(len(stops))
    for lane in range(len(stops)):
        _with_lengths(scores[lane], low, stops[lane], prior, 0.0)
    ends = later[stops[0] : stops[-1] + 1]
    for i in range(scores.shape[1] - 1, -1, -1):
        peak = _NOTHING
        total = 0.0
        for lane in range(len(stops)):
            terms[lane] = scores[lane, i] + ends[lane]
            peak = np.fmax(peak, terms[lane])
        for lane in range(len(stops)):
            total += exp(terms[lane] - peak)
        if total > 0:
            backward[low + i] = _add_logs(backward[low + i], peak + math.log(total))


@kernel
def sum_lanes(
    scores: Floats, low: int, used: int, stops: Ints, scales: Floats, counts: Floats, prior: LengthWeights,
    backward: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Add Σ counts · exp(scales) · w(i, stop) to backward[i] for the first `used` starts.

    The terms are left in `scores`, relative to each start's largest, and their sums are returned. So is
    the log of the share that they now have in backward[i].
    """
    width = scores.shape[1]
    common = max(scales.max(), _NOTHING)  # kept apart, since adding it would round every term
    peaks = np.full(width, _NOTHING)
    totals = np.zeros(width)
    for lane in range(len(stops)):
        terms = scores[lane]
        _with_lengths(terms, low, stops[lane], prior, scales[lane] - common)
        for i in range(width):
            peaks[i] = np.fmax(peaks[i], terms[i])
    for lane in range(len(stops)):
        terms = scores[lane]
        count = counts[lane]
        for i in range(width):
            terms[i] = exp(terms[i] - peaks[i])
            totals[i] += count * terms[i]
    target = backward[low:]
    shares = np.zeros(width)
    for i in range(used):
        own = peaks[i] + log(max(totals[i], TINY)) + common if totals[i] > TINY else -np.inf
        target[i] = _add_logs(target[i], own)
        shares[i] = max(own, _NOTHING) - max(target[i], _NOTHING)
    return totals, shares


@kernel
def to_probabilities(
    scores: Floats, low: int, stops: Ints, scales: Floats, prior: LengthWeights, backward: Floats
) -> None:
    """Turn the scores into exp(scale) · w(i, stop) / exp(backward[i]), the step from i to a real end."""
    common = max(scales.max(), _NOTHING)
    shifts = backward[low : low + scores.shape[1]].copy()
    for i in range(len(shifts)):
        shifts[i] = common - shifts[i] if shifts[i] > -np.inf else -np.inf
    for lane in range(len(stops)):
        terms = scores[lane]
        _with_lengths(terms, low, stops[lane], prior, scales[lane] - common)
        for i in range(len(terms)):
            terms[i] = exp(min(terms[i] + shifts[i], _LARGEST_LOG_STEP))


@kernel
def skeleton(rows: Floats, tolerance: float, looser: float) -> tuple[Ints, Floats, float]:
    """Return a few of the rows, and X with rows ≈ X.T @ rows[those].

    The method is pivoted Gram-Schmidt, which overwrites the rows.

    It stops once the root mean squares of what is left of the rows sum to less than the tolerance. The
    more rows it takes, the nearer that moves to the looser one. What is left above the first is returned too.
    """
    lanes, width = rows.shape
    chosen = np.empty(lanes, np.int64)
    parts = np.zeros((lanes, lanes))
    squares = np.empty(lanes)
    for lane in range(lanes):
        row = rows[lane]
        square = 0.0
        for i in range(width):
            square += row[i] * row[i]
        squares[lane] = square
    rank = 0
    left = np.sqrt(squares / width).sum()
    while left > tolerance and (rank < _CHEAP or left > looser * min(rank / _DEAR, 1.0) ** 4):
        chosen[rank] = best = np.argmax(squares)
        pivot = rows[best]
        length = squares[best]
        parts[rank, best] = 1.0
        squares[best] = 0.0
        for lane in range(lanes):
            if squares[lane] > _SPANNED:
                row = rows[lane]
                along = 0.0
                square = 0.0
                for i in range(width):
                    along += row[i] * pivot[i]
                along /= length
                for i in range(width):
                    row[i] -= along * pivot[i]
                    square += row[i] * row[i]
                parts[rank, lane] = along
                squares[lane] = square
        rank = rank + 1
        left = np.sqrt(squares / width).sum()
    for k in range(rank - 1, 0, -1):
        for earlier in range(k):
            weight = parts[earlier, chosen[k]]
            row = parts[earlier]
            other = parts[k]
            for lane in range(lanes):
                row[lane] -= weight * other[lane]
    order = np.argsort(chosen[:rank])
    return chosen[order], parts[order], left if left > tolerance else 0.0


@kernel
def push_within(steps: Floats, arrived: Floats, barred: np.ndarray, visits: Floats, hits: Floats) -> None:
    """Finish `arrived` for a block whose stops are its starts too. A barred stop passes on all its visits."""
    for lane in range(len(arrived)):
        total = arrived[lane]
        row = steps[lane]
        for i in range(lane):
            total += row[i] * arrived[i]
        hits[lane] = visits[lane] - total if barred[lane] else 0.0
        arrived[lane] = visits[lane] if barred[lane] else total


@kernel
def pull_within(steps: Floats, met: Floats, barred: np.ndarray) -> None:
    """Finish `met` within a block: met[i] is the probability of a barred change at i or after it."""
    for lane in range(len(met) - 1, -1, -1):
        weight = met[lane] = 1.0 if barred[lane] else met[lane]
        row = steps[lane]
        for i in range(lane):
            met[i] += weight * row[i]
