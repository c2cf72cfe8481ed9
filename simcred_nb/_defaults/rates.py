"""The success probabilities that the defaults average over."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .._support.checks import Floats

_LARGEST_P = 0.1
_FIRST_COUNTS = (0.3, 2, 6)  # of expected changes in the grid
# After those, the square roots of the counts rise evenly. A finer grid needs more fits, and a coarser one may
# miss the mode.
_FIRST_ROOT = 3.9
_ROOT_STEP = 1.7

# The prior's scale of the expected count. A larger one finds fainter changes, and invents more.
_COUNT_SCALE = 3.6
_VALUES_PER_COUNT = 54  # it shrinks with the length of a short series

# More changes than both of these are dense. They cost a flexible model so much log prior, or 1 for so many.
_DENSE_COUNT = 10
_DENSE_RATE = 0.035
_DENSE_PRICE = 4
_CHANGES_PER_PRICE = 7

_PRIOR_COUNT = 0.7  # added to a count of changes, so that none still gives a positive rate
_REACH = 3.5  # log evidence behind the best, beyond which a rate is left out


@lru_cache(maxsize=32)
def rate_grid(n: int, is_flexible: bool) -> tuple[Floats, Floats]:
    """Return the success probabilities, and their log prior probabilities.

    They expect 0.3, 2, 6, 15, ... changes, about two standard errors apart. A priori, more than x changes are
    expected with probability (1 + x / 3.6)⁻², whose median is 1.5. Series under 200 values expect fewer.
    In a flexible model dense changes can imitate any noise, the better the more they are, so they are rarer.
    """
    counts = np.append(_FIRST_COUNTS, np.arange(_FIRST_ROOT, np.sqrt(n), _ROOT_STEP) ** 2)
    counts[0] = min(counts[0], n * _LARGEST_P / 2)
    counts = counts[counts <= n * _LARGEST_P]
    edges = np.concatenate(([0], np.sqrt(counts[1:] * counts[:-1]), [np.inf]))
    log_priors = np.log(-np.diff((1 + edges / _count_scale(n)) ** -2))
    if is_flexible:
        is_dense = (counts > _DENSE_COUNT) & (counts > _DENSE_RATE * n)
        log_priors[is_dense] -= np.maximum(_DENSE_PRICE, counts[is_dense] / _CHANGES_PER_PRICE)
    return counts / n, log_priors - np.logaddexp.reduce(log_priors)


def _count_scale(n: int) -> float:
    return min(n / _VALUES_PER_COUNT, _COUNT_SCALE)


def median_count(n: int) -> float:
    """Return the prior's median of the expected number of changes."""
    return _count_scale(n) * (2**0.5 - 1)


def moved(n: int, p: float, count: float, to: Floats | float) -> Floats:
    """Return the least that the log evidence gains when p moves `to` other rates.

    The bound is Jensen's, given that p led to `count` expected changes.
    """
    return count * np.log(to / p) + (n - 1 - count) * (np.log1p(-to) - np.log1p(-p))


def moved_to_grid(n: int, p: float, count: float, is_flexible: bool) -> Floats:
    """Return that gain for each rate of the grid, with the rate's log prior."""
    rates, log_priors = rate_grid(n, is_flexible)
    return log_priors + moved(n, p, count, rates)


def rate_for(n: int, count: float) -> float:
    """Return the success probability that suits `count` changes."""
    return min((count + _PRIOR_COUNT) / n, _LARGEST_P)


def rates_anywhere(n: int, is_flexible: bool, log_evidence: Callable[[float], float]) -> list[int]:
    """Return the places in the grid that matter, however many modes there are, by branch and bound.

    Less (n - 1) log(1 - p), the log evidence is convex in the log odds of p. So chords bound it from above.
    """
    rates, log_priors = rate_grid(n, is_flexible)
    odds = np.log(rates / (1 - rates))
    base = (n - 1) * np.log1p(-rates)
    known: dict[int, float] = {}
    waiting = {0, len(rates) - 1}
    while waiting:
        known |= {at: log_evidence(float(rates[at])) - base[at] for at in sorted(waiting)}
        places = sorted(known)
        bounds = np.interp(odds, odds[places], [known[at] for at in places]) + base + log_priors
        hopeful = [at for at in np.argsort(-bounds).tolist() if bounds[at] > bounds[places].max() - _REACH]
        untried = [at for at in hopeful if at not in known]
        waiting = set(untried[:1])
    return hopeful


def rates_near(n: int, is_flexible: bool, count: float) -> list[int]:
    """Return the places in the grid that matter, about a mode that expects `count` changes."""
    scores = moved_to_grid(n, rate_for(n, count), count, is_flexible)
    return np.flatnonzero(scores > scores.max() - _REACH + 1).tolist()


def rate_for_all(n: int, is_flexible: bool, count: float) -> tuple[float, float]:
    """Return one rate that stands for the grid near `count` changes, and its log prior probability.

    It is the grid's posterior mean, which gives one further change the same odds as the whole grid does.
    """
    start = rate_for(n, count)
    scores = moved_to_grid(n, start, count, is_flexible)
    total = np.logaddexp.reduce(scores)
    rate = float(np.exp(scores - total) @ rate_grid(n, is_flexible)[0])
    return rate, min(float(total - moved(n, start, count, rate)), 0.0)
