"""The shape of the noise as a mixture of normals, with as many parts as the data can pay for."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.special import ndtr, ndtri

from .._models.mixture import NormalMixture
from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .scales import Scale

_ROUNDS, _MOST_PARTS = 30, 4
_WINDOW = 31  # of the running median


def noise_shapes(scale: Scale, changes: Ints) -> list[dict[str, Any]]:
    """As parts of a model: of the distances from a running median, and from the segments' means."""
    y, cuts = scale.column.y, np.unique(scale.layout.rank[[0, *changes, -1]])
    means = np.repeat(np.add.reduceat(y, cuts[:-1]) / np.diff(cuts), np.diff(cuts))
    # Under lags all shocks count, since those that pass for changes may be the noise's tail.
    levels = [np.median(y)] if scale.lags else [ndimage.median_filter(y, _WINDOW, mode="mirror"), means]
    rises = np.abs(np.diff(y))
    least = max(scale.least_sd, 0.5 * float(np.quantile(rises[rises > 0], 0.1)) if rises.any() else 0.0)
    fits = filter(None, (_fit_mixture(_without_lone_extremes(y - level), least) for level in levels))
    return [{"noise": partial(_for_sd, parts, scale.least_sd), "occam": occam} for parts, occam in fits]


def _without_lone_extremes(errors: Floats) -> Floats:
    """One that is unlike any other may be a step, and must not get a part of its own."""
    low, high = np.sort(errors)[[min(1, len(errors) - 1), -min(2, len(errors))]]
    return errors[np.abs(errors - np.clip(errors, low, high)) <= high - low]


def _for_sd(parts: Floats, least_sd: float, sd: float) -> NormalMixture:
    """The commonest part gets that sd, and the others keep their proportion to it. The means stay put."""
    weights, means, sds = parts
    sds = np.maximum(sds / sds[np.argmax(weights)], least_sd / sd)
    return NormalMixture(*(tuple(each.tolist()) for each in (weights, (means - weights @ means) / sd, sds)))


def _looks_normal(values: Floats) -> bool:
    """By the statistic of Shapiro and Francia, beyond which a mixture might pay."""
    scores = ndtri((np.arange(len(values)) + 0.5) / len(values))
    return bool(len(values) * (1 - np.corrcoef(np.sort(values), scores)[0, 1] ** 2) < 5)


def _fit_mixture(values: Floats, least_sd: float) -> tuple[Floats, float] | None:
    """Rows of weights, means and sds, and their log Occam factor; None unless they beat one normal."""
    if len(values) < 15 or np.ptp(values) == 0 or _looks_normal(values):
        return None
    centre, unit, per_part = np.median(values), np.std(values), 1.5 * math.log(len(values))
    x, sizes = _grouped((values - centre) / unit)
    least_sd = max(least_sd / unit, 1e-7)
    parts = np.array([[1.0], [0.0], [1.0]])
    best_score, best = _improve(x, sizes, parts, least_sd), None
    for count in range(2, _MOST_PARTS + 1):
        fits = [(_improve(x, sizes, start, least_sd), start) for start in _starts(x, sizes, parts, count)]
        likelihood, parts = max(fits, key=lambda each: round(each[0], 6))
        # The mean of a narrow part could have lain in many more places than Schwarz's penalty allows for.
        places = np.maximum(np.abs(parts[1]), 1) / parts[2] * np.sqrt(parts[0])
        penalty = (count - 1) * per_part + float(np.log(np.maximum(places, 1)).sum())
        if (score := likelihood - penalty) > best_score:
            best_score, best = score, (parts * [[1], [unit], [unit]], -penalty)
        elif score < best_score - per_part:
            break
    return best


def _grouped(values: Floats) -> tuple[Floats, Floats]:
    """Sorted, and many values as weighted averages of neighbours, in groups that shrink towards the tails."""
    values = np.sort(values)
    edges = np.unique(
        np.round(len(values) * ndtr(np.linspace(-6, 6, 6 * math.isqrt(min(len(values), 10_000))))).astype(int)
    )
    return np.add.reduceat(values, edges[:-1]) / np.diff(edges), np.diff(edges).astype(float)


def _starts(x: Floats, sizes: Floats, fewer: Floats, count: int) -> Iterator[Floats]:
    """Rows of weights, means and sds: with a wide part added, in equal shares, and in equal ranges."""
    yield np.column_stack([fewer * [[0.9], [1], [0.7]], [0.1, 0.0, 2 * fewer[2].max()]])
    for place in ((np.cumsum(sizes) - sizes / 2) / sizes.sum(), (x - x[0]) / (x[-1] - x[0])):
        member = (
            np.minimum(place * count, count - 1).astype(int) == np.arange(count)[:, None]
        ) * sizes + 1e-9
        means = member @ x / member.sum(axis=1)
        sds = np.sqrt(np.sum(member * (x - means[:, None]) ** 2, axis=1) / member.sum(axis=1))
        yield np.array([member.sum(axis=1) / sizes.sum(), means, np.maximum(sds, 0.02)])


@kernel
def _improve(x: Floats, sizes: Floats, parts: Floats, least_sd: float) -> float:
    """Expectation-maximisation in place. Returns the log likelihood, but for a constant.

    Each part has one imagined value with the commonest part's spread, so that none shrinks onto a point.
    """
    count, likelihood = parts.shape[1], 0.0
    terms, sums, heights = np.empty(count), np.empty((3, count)), np.empty(count)
    for _ in range(_ROUNDS):
        sums[:], likelihood = 0.0, 0.0
        for k in range(count):
            parts[2, k] = max(parts[2, k], least_sd)
            heights[k] = math.log(parts[0, k] / parts[2, k])
        for i in range(len(x)):
            peak, total = -np.inf, 0.0
            for k in range(count):
                terms[k] = heights[k] - 0.5 * ((x[i] - parts[1, k]) / parts[2, k]) ** 2
                peak = max(peak, terms[k])
            for k in range(count):
                terms[k] = math.exp(terms[k] - peak)
                total += terms[k]
            likelihood += sizes[i] * (peak + math.log(total))
            for k in range(count):
                share, distance = sizes[i] * terms[k] / total + 1e-12, x[i] - parts[1, k]
                sums[0, k] += share
                sums[1, k] += share * distance
                sums[2, k] += share * distance * distance
        commonest = parts[2, np.argmax(sums[0])]
        for k in range(count):
            shift = sums[1, k] / sums[0, k]
            scatter = max(sums[2, k] - shift * sums[1, k], 0.0)
            parts[0, k], parts[1, k] = (sums[0, k] + 0.1) / (sizes.sum() + 0.1 * count), parts[1, k] + shift
            parts[2, k] = max(math.sqrt((scatter + commonest**2) / (sums[0, k] + 1)), least_sd)
    return likelihood
