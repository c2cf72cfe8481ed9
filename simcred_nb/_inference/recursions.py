"""The compiled recursions. Each handles one block of segment ends in one layer.

`forward[j]` is the log weight of all segmentations of y[:j]. `before` is the same array for the layer
that a segment starts from, which is `forward` itself unless the number of changes is fixed.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._models.priors import LengthWeights
from .._support.checks import Floats, Ints
from .._support.compile import inlined, kernel
from .._support.fastmath import exp


@inlined
def _log_terms(
    scores: Floats, low: int, stop: int, before: Floats, prior: LengthWeights, out: Floats
) -> float:
    """Set out[i - low] to the log weight of reaching `stop` from start i, and return the largest."""
    n = len(prior.inner)
    lengths = prior.closing[low:] if stop == n else prior.inner[n - stop + low :]
    earlier = before[low:stop]
    for i in range(stop - low):
        out[i] = earlier[i] + scores[i] + lengths[i]
    if low == 0:
        out[0] = before[0] + scores[0] + prior.opening[stop]
    peak = -np.inf
    for i in range(stop - low):
        peak = np.fmax(peak, out[i])
    return peak


@inlined
def _exponentiate(terms: Floats, count: int, peak: float) -> float:
    total = 0.0
    for i in range(count):
        terms[i] = exp(terms[i] - peak)
        total += terms[i]
    return total


@kernel
def sum_forward(
    scores: Floats, low: int, stops: Ints, before: Floats, prior: LengthWeights, forward: Floats
) -> None:
    """Set forward[j] = log Σ_i exp(before[i] + score(i, j) + log weight of that length)."""
    terms = np.empty(scores.shape[1])
    for row in range(len(scores)):
        stop = stops[row]
        peak = _log_terms(scores[row], low, stop, before, prior, terms)
        if peak > -np.inf:
            forward[stop] = peak + math.log(_exponentiate(terms, stop - low, peak))


@kernel
def max_forward(
    scores: Floats,
    low: int,
    stops: Ints,
    before: Floats,
    prior: LengthWeights,
    best: Floats,
    origin: Ints,
) -> None:
    """Fill best[j] with the log weight of the best cuts of y[:j], and origin[j] with their last start."""
    terms = np.empty(scores.shape[1])
    for row in range(len(scores)):
        stop = stops[row]
        best[stop] = _log_terms(scores[row], low, stop, before, prior, terms)
        start = 0
        while start < stop - low - 1 and terms[start] != best[stop]:
            start += 1
        origin[stop] = low + start


@kernel
def step_probabilities(scores: Floats, low: int, stops: Ints, before: Floats, prior: LengthWeights) -> Floats:
    """Return [row, i - low]: P(the segment starts at i | it stops at stops[row], y)."""
    steps = np.empty(scores.shape)
    for row in range(len(scores)):
        count = stops[row] - low
        terms = steps[row]
        peak = _log_terms(scores[row], low, stops[row], before, prior, terms)
        if peak > -np.inf:
            scale = 1 / _exponentiate(terms, count, peak)
            for i in range(count):
                terms[i] *= scale
            terms[count:] = 0.0
        else:
            terms[:] = 0.0
    return steps


@kernel
def push_back(steps: Floats, low: int, first_stop: int, mass: Floats, mass_before: Floats) -> None:
    """Add up P(the chain visits i) = Σ_j P(it visits j) P(j → i), with the visits in `mass`."""
    target = mass_before[low:]
    for row in range(len(steps) - 1, -1, -1):
        weight = mass[first_stop + row]
        probabilities = steps[row]
        if weight > 0:
            for i in range(first_stop + row - low):
                target[i] += weight * probabilities[i]


@kernel
def avoid(
    steps: Floats, low: int, first_stop: int, barred: NDArray[np.bool_], mass: Floats,
    clear_before: Floats, clear: Floats,
) -> float:  # fmt: skip
    """Set clear[j] to P(no barred change at or before j | change at j).

    Returns the probability that the earliest barred change lies in this block.
    """
    hit = 0.0
    earlier = clear_before[low:]
    for row in range(len(steps)):
        stop = first_stop + row
        probabilities = steps[row]
        total = 0.0
        for i in range(stop - low):
            total += probabilities[i] * earlier[i]
        clear[stop] = 0.0 if barred[stop] else total
        if barred[stop]:
            hit += mass[stop] * total
    return hit


@kernel
def negligible_starts(
    ceiling: Floats, low: int, stop: int, forward: Floats, prior: LengthWeights, budget: float
) -> tuple[int, float]:
    """Return how many of the oldest starts to drop, and a bound on the posterior mass that goes with them.

    For any later end k, p(y[i:k]) <= ceiling(y[i:stop]) * p(y[stop:k]). So start i can never weigh more
    than a known multiple of start `stop`. The ratio of length weights is monotone in k for our priors,
    which leaves three values of k to try.
    """
    n = len(prior.inner)
    dropped = 0.0
    for i in range(low, stop):
        ratio = (prior.closing[i] if i else prior.opening[n]) - prior.closing[stop]
        for k in (stop + 1, n - 1):
            if stop < k < n:
                own = prior.inner[n - k + i] if i else prior.opening[k]
                ratio = max(ratio, own - prior.inner[n - k + stop])
        share = np.exp(forward[i] + ceiling[i - low] + ratio - forward[stop]) if forward[i] > -np.inf else 0.0
        if dropped + share > budget:
            return i - low, dropped
        dropped += share
    return stop - low, dropped


@kernel
def add_one_segment(steps: Floats, counts: Floats) -> None:
    """Finish a block of count distributions, whose rows so far hold only the steps that leave the block."""
    for row in range(len(counts)):
        current = counts[row]
        for earlier in range(row):
            weight = steps[row, earlier]
            other = counts[earlier]
            for k in range(len(current)):
                current[k] += weight * other[k]
        for k in range(len(current) - 1, 0, -1):
            current[k] = current[k - 1]
        current[0] = 0.0
