"""The shape of the noise as a mixture of normals, with as many components as the data can pay for."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.special import ndtr, ndtri

from .._models.mixture import NormalMixture
from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .scales import Scale

_ROUNDS = 30  # of EM
_MOST_COMPONENTS = 4
_FEWEST_VALUES = 15
_NORMAL_ENOUGH = 5  # n(1 - W') of Shapiro and Francia; a lower limit fits mixtures in vain
_MOST_GROUPED = 10_000  # values, beyond which the groups get larger and no more numerous
_IMAGINED_WEIGHT = 0.1  # values in each component, so that none dies out
_WINDOW = 31  # of the running median

# A component that is too narrow piles up on a few values. A high floor would blur a true sharp peak.
_SMALL_RISE = 0.1  # the quantile of the differences, half of which is the least sd
_LEAST_SD = 1e-7  # of the values' own
_LEAST_STARTING_SD = 0.02  # likewise

# A start adds a wide component with this weight, and narrows the others by this factor.
_NEW_WEIGHT = 0.1
_NARROWING = 0.7

# These only keep an empty component from dividing by zero.
_LEAST_STARTING_MEMBERS = 1e-9
_LEAST_MEMBERS = 1e-12


def noise_shapes(scale: Scale, changes: Ints) -> list[tuple[Callable[[float], NormalMixture], float]]:
    """Fit mixtures to the distances from a running median, and to those from the segments' means.

    Return each as a function of the noise sd, with its log Occam factor.
    """
    y = scale.column.y
    levels: list[Floats | np.floating]
    if scale.lags:  # all shocks count, since those that pass for changes may be the noise's tail
        levels = [np.median(y)]
    else:
        cuts = np.unique(scale.layout.rank[[0, *changes, -1]])
        means = np.repeat(np.add.reduceat(y, cuts[:-1]) / np.diff(cuts), np.diff(cuts))
        levels = [ndimage.median_filter(y, _WINDOW, mode="mirror"), means]
    rises = np.abs(np.diff(y))
    small_rise = float(np.quantile(rises[rises > 0], _SMALL_RISE)) if rises.any() else 0.0
    least_sd = max(scale.least_sd, small_rise / 2)
    fits = filter(None, (_fit_mixture(_without_lone_extremes(y - level), least_sd) for level in levels))
    return [(partial(_for_sd, mixture, scale.least_sd), log_occam) for mixture, log_occam in fits]


def _without_lone_extremes(errors: Floats) -> Floats:
    """Drop an error that is unlike any other. It may be a step, and must not get a component of its own."""
    low, high = np.sort(errors)[[min(1, len(errors) - 1), -min(2, len(errors))]]
    return errors[np.abs(errors - np.clip(errors, low, high)) <= high - low]


def _for_sd(mixture: Floats, least_sd: float, sd: float) -> NormalMixture:
    """Give the commonest component that sd, and keep the others in proportion. The means stay put."""
    weights, means, sds = mixture
    means = (means - weights @ means) / sd
    sds = np.maximum(sds / sds[np.argmax(weights)], least_sd / sd)
    return NormalMixture(tuple(weights.tolist()), tuple(means.tolist()), tuple(sds.tolist()))


def _looks_normal(values: Floats) -> bool:
    normal_scores = ndtri((np.arange(len(values)) + 0.5) / len(values))
    shapiro_francia = np.corrcoef(np.sort(values), normal_scores)[0, 1] ** 2
    return bool(len(values) * (1 - shapiro_francia) < _NORMAL_ENOUGH)


def _fit_mixture(values: Floats, least_sd: float) -> tuple[Floats, float] | None:
    """Return rows of weights, means and sds, and their log Occam factor; None unless they beat one normal."""
    if len(values) < _FEWEST_VALUES or np.ptp(values) == 0 or _looks_normal(values):
        return None
    unit = np.std(values)
    x, sizes = _grouped((values - np.median(values)) / unit)
    least_sd = max(least_sd / unit, _LEAST_SD)
    per_component = 3 / 2 * math.log(len(values))  # Schwarz's penalty for its three parameters
    mixture = np.array([[1.0], [0.0], [1.0]])
    best_score = _improve(x, sizes, mixture, least_sd)
    best = None
    for count in range(2, _MOST_COMPONENTS + 1):
        fits = [(_improve(x, sizes, start, least_sd), start) for start in _starts(x, sizes, mixture, count)]
        likelihood, mixture = max(fits, key=lambda each: round(each[0], 6))
        weights, means, sds = mixture
        # The mean of a narrow component could have lain in many more places than that penalty allows for.
        places = np.maximum(np.abs(means), 1) / sds * np.sqrt(weights)
        penalty = (count - 1) * per_component + float(np.log(np.maximum(places, 1)).sum())
        score = likelihood - penalty
        if score > best_score:
            best_score = score
            best = np.array([weights, means * unit, sds * unit]), -penalty
        elif score < best_score - per_component:
            break
    return best


def _grouped(values: Floats) -> tuple[Floats, Floats]:
    """Return the means and sizes of groups of neighbouring values. The groups shrink towards the tails."""
    values = np.sort(values)
    normal_scores = np.linspace(-6, 6, 6 * math.isqrt(min(len(values), _MOST_GROUPED)))
    edges = np.unique(np.round(len(values) * ndtr(normal_scores)).astype(int))
    sizes = np.diff(edges)
    return np.add.reduceat(values, edges[:-1]) / sizes, sizes.astype(float)


def _starts(x: Floats, sizes: Floats, fewer: Floats, count: int) -> Iterator[Floats]:
    """Yield mixtures to start from: the last with a wide component added, equal shares, and equal ranges."""
    weights, means, sds = fewer
    lighter_and_narrower = np.array([(1 - _NEW_WEIGHT) * weights, means, _NARROWING * sds])
    wide = [_NEW_WEIGHT, 0.0, 2 * sds.max()]
    yield np.column_stack([lighter_and_narrower, wide])

    by_share = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    by_range = (x - x[0]) / (x[-1] - x[0])
    for place in (by_share, by_range):
        component = np.minimum(place * count, count - 1).astype(int)
        members = np.where(component == np.arange(count)[:, None], sizes, 0) + _LEAST_STARTING_MEMBERS
        totals = members.sum(axis=1)
        means = members @ x / totals
        sds = np.sqrt(np.sum(members * (x - means[:, None]) ** 2, axis=1) / totals)
        yield np.array([totals / sizes.sum(), means, np.maximum(sds, _LEAST_STARTING_SD)])


@kernel
def _improve(x: Floats, sizes: Floats, mixture: Floats, least_sd: float) -> float:
    """Run expectation-maximisation in place, and return the log likelihood but for a constant.

    Each component has one imagined value with the commonest one's spread, so that none shrinks onto a point.
    """
    weights = mixture[0]
    means = mixture[1]
    sds = mixture[2]
    count = len(weights)
    terms = np.empty(count)
    heights = np.empty(count)
    likelihood = 0.0
    for _ in range(_ROUNDS):
        members = np.zeros(count)
        distances = np.zeros(count)
        squares = np.zeros(count)
        likelihood = 0.0
        for k in range(count):
            sds[k] = max(sds[k], least_sd)
            heights[k] = math.log(weights[k] / sds[k])
        for i in range(len(x)):
            peak = -np.inf
            total = 0.0
            for k in range(count):
                terms[k] = heights[k] - 0.5 * ((x[i] - means[k]) / sds[k]) ** 2
                peak = max(peak, terms[k])
            for k in range(count):
                terms[k] = math.exp(terms[k] - peak)
                total += terms[k]
            likelihood += sizes[i] * (peak + math.log(total))
            for k in range(count):
                share = sizes[i] * terms[k] / total + _LEAST_MEMBERS
                distance = x[i] - means[k]
                members[k] += share
                distances[k] += share * distance
                squares[k] += share * distance * distance
        commonest_sd = sds[np.argmax(members)]
        for k in range(count):
            shift = distances[k] / members[k]
            scatter = max(squares[k] - shift * distances[k], 0.0)
            weights[k] = (members[k] + _IMAGINED_WEIGHT) / (sizes.sum() + _IMAGINED_WEIGHT * count)
            means[k] += shift
            sds[k] = max(math.sqrt((scatter + commonest_sd**2) / (members[k] + 1)), least_sd)
    return likelihood
