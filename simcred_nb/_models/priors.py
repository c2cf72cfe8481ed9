"""Priors over the set of changepoints, as log weights of segment lengths."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats

_HIGHEST_RATE = 0.5  # of changes; beyond it most values would be segments of their own
_NEGLIGIBLE = 60  # in a log weight, beside the largest
_UNDERFLOW = 1e-200
_TAIL_LENGTHS = 50  # times the length over which a geometric tail falls by e


class LengthWeights(NamedTuple):
    """Log weights by the segment's role. A segmentation's prior is the product over its segments."""

    opening: Floats  # [j] is the weight of y[:j]; [n] is the unbroken series
    inner: Floats  # [n - l] is the weight of length l, so that consecutive starts are consecutive entries
    closing: Floats  # [i] is the weight of y[i:]


@dataclass(frozen=True, repr=False)
class Prior(ABC):
    """With `min_length`, the prior is conditioned on every segment having at least that many positions."""

    min_length: int = field(default=1, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "min_length", checks.whole("min_length", self.min_length, 1))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in _arguments(self))})"

    @abstractmethod
    def _weights(self, n: int) -> LengthWeights:
        """Return the log weight of each segment, regardless of `min_length`."""

    @abstractmethod
    def _log_long_enough(self, n: int) -> float:
        """Return log P(no segment is shorter than `min_length`), before conditioning on that."""


@dataclass(frozen=True, repr=False)
class Geometric(Prior):
    """Each of the n - 1 positions is a changepoint independently, with success probability `p`."""

    p: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.probability("p", self.p)

    def _weights(self, n: int) -> LengthWeights:
        survival = np.arange(n, dtype=np.float64) * math.log1p(-self.p)
        ended = survival + math.log(self.p)
        return _by_role(ended, ended, survival, survival[-1])

    def _log_long_enough(self, n: int) -> float:
        k = np.arange(n // self.min_length)
        each_set = k * math.log(self.p) + (n - 1 - k) * math.log1p(-self.p)
        return float(np.logaddexp.reduce(_log_sets(n, k, self.min_length) + each_set))


@dataclass(frozen=True, repr=False)
class FixedCount(Prior):
    """Uniform over all sets of exactly `k` changepoints."""

    k: int

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "k", checks.whole("k", self.k))

    def _weights(self, n: int) -> LengthWeights:
        if self.k > n - 1:
            raise ValueError(f"k = {self.k} changepoints do not fit in {n} values. Use k <= {n - 1}.")
        share = math.lgamma(self.k + 1) + math.lgamma(n - self.k) - math.lgamma(n)
        return _by_role(np.zeros(n), np.zeros(n), np.full(n, share), share)

    def _log_long_enough(self, n: int) -> float:
        if (self.k + 1) * self.min_length > n:
            raise ValueError(
                f"k = {self.k} changepoints with min_length = {self.min_length} do not fit in {n} values. "
                f"Use k <= {n // self.min_length - 1}."
            )
        return float(_log_sets(n, self.k, self.min_length) - _log_sets(n, self.k, 1))


@dataclass(frozen=True, repr=False)
class NegativeBinomial(Prior):
    """A stationary renewal process whose segment lengths L have L - 1 ~ scipy.stats.nbinom(r, p).

    The first segment weighs P(L >= l) / E[L], the last P(L >= l), and an unbroken series the sum of
    P(L >= l) / E[L] over l >= n. r = 1 is `Geometric(p)`; a larger `r` discourages short segments.
    """

    r: float
    p: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("r", self.r)
        checks.probability("p", self.p)

    def _weights(self, n: int) -> LengthWeights:
        log_mean = math.log1p(self.r * (1 - self.p) / self.p)
        exactly = self._log_pmf(np.arange(n))
        tail, excess = self._log_tails(n - 1)
        at_least = np.logaddexp.accumulate(np.append(exactly[:-1], tail)[::-1])[::-1]
        return _by_role(at_least - log_mean, exactly, at_least, excess - log_mean)

    def _log_long_enough(self, n: int) -> float:
        weights = self._weights(n)
        least = self.min_length
        low = self.min_length
        forward = np.where(np.arange(n + 1) >= least, weights.opening, -np.inf)
        for stop in range(2 * least, n):
            terms = forward[low : stop + 1 - least] + weights.inner[n - stop + low : n + 1 - least]
            after_a_change = terms.max() + np.log(np.exp(terms - terms.max()).sum())
            forward[stop] = np.logaddexp(forward[stop], after_a_change)
            low += int(np.argmax(terms > terms.max() - _NEGLIGIBLE))  # older starts only fall further behind
        last = forward[: n + 1 - least] + weights.closing[: n + 1 - least]
        return float(np.logaddexp.reduce(last, initial=forward[n]))

    def _log_pmf(self, k: np.ndarray) -> Floats:
        from scipy.special import betaln

        ways = -betaln(self.r, k + 1) - np.log(k + self.r)
        return ways + self.r * math.log(self.p) + k * math.log1p(-self.p)

    def _log_tails(self, k: int) -> tuple[float, float]:
        """Return log P(K >= k), and the log of the sum of P(K >= m) over m >= k, for K = L - 1."""
        from scipy.special import betaincc, logsumexp

        def at_least(count: int, r: float) -> float:
            return float(betaincc(r, count, self.p)) if count > 0 else 1.0

        tail = at_least(k, self.r)
        if tail > _UNDERFLOW:
            mean = self.r * (1 - self.p) / self.p
            return math.log(tail), math.log(mean * at_least(k - 1, self.r + 1) - (k - 1) * tail)
        # So far out the closed form underflows, but the terms fall geometrically.
        ratio = (1 - self.p) * max(1.0, (k + self.r) / (k + 1))
        steps = np.arange(math.ceil(_TAIL_LENGTHS / (1 - ratio)))
        terms = self._log_pmf(k + steps)
        return float(logsumexp(terms)), float(logsumexp(terms, b=steps + 1))


def checked_prior(prior: object) -> Prior:
    if not isinstance(prior, Prior):
        raise ValueError(
            f"prior must be Geometric(p), FixedCount(k) or NegativeBinomial(r, p), got {prior!r}."
        )
    return prior


def with_success_probability(prior: Prior, p: float) -> Prior:
    """Return the same kind of prior at another p. A fixed count has no p, and becomes geometric."""
    if isinstance(prior, NegativeBinomial):
        return replace(prior, p=p)
    return Geometric(p, min_length=prior.min_length)


def rate_of(prior: Prior, n: int) -> float:
    """Return the share of n positions at which the prior expects a change, regardless of `min_length`."""
    if isinstance(prior, FixedCount):
        return prior.k / n
    if isinstance(prior, NegativeBinomial):
        return 1 / (1 + prior.r * (1 - prior.p) / prior.p)
    assert isinstance(prior, Geometric)
    return prior.p


def expecting_more(prior: Prior, factor: float, n: int) -> Prior:
    """Return the same kind of prior that expects `factor` times as many changes, as far as they fit."""
    if factor == 1:
        return prior
    if isinstance(prior, FixedCount):
        count = max(round(max(prior.k, 1) * factor), min(prior.k, 1))
        return replace(prior, k=min(count, n // prior.min_length - 1))
    rate = min(factor * rate_of(prior, n), max(rate_of(prior, n), _HIGHEST_RATE))
    if isinstance(prior, NegativeBinomial):
        return replace(prior, p=prior.r / (prior.r + 1 / rate - 1))
    return with_success_probability(prior, rate)


def describe(prior: Prior) -> str:
    arguments = ", ".join(f"{name} = {value:.3g}" for name, value in _arguments(prior))
    return f"{type(prior).__name__}({arguments})"


def _arguments(prior: Prior) -> list[tuple[str, float]]:
    ordered = sorted(fields(prior), key=lambda each: bool(each.kw_only))
    return [(each.name, value) for each in ordered if (value := getattr(prior, each.name)) != each.default]


def check_min_length(min_length: object, n: int) -> int:
    least = checks.whole("min_length", min_length, 1)
    if least > n:
        raise ValueError(f"min_length = {least} is more than the {n} values of y. Use at most {n}.")
    return least


def without_short_segments(prior: Prior, weights: LengthWeights) -> LengthWeights:
    """Return the prior's weights, conditioned on its `min_length`."""
    n = len(weights.inner)
    least = check_min_length(prior.min_length, n)
    if least == 1:
        return weights
    # Every segmentation has one opening segment, which therefore carries the normalising constant.
    opening = weights.opening - prior._log_long_enough(n)
    inner = weights.inner.copy()
    closing = weights.closing.copy()
    opening[:least] = -np.inf
    inner[n + 1 - least :] = -np.inf
    closing[n + 1 - least :] = -np.inf
    return LengthWeights(opening, inner, closing)


def _log_sets(n: int, k: Any, least: int) -> Floats:
    """Return the log number of sets of k changepoints that cut n values into segments at least so long."""
    from scipy.special import gammaln

    spare = n - (k + 1) * least
    return gammaln(spare + k + 1) - gammaln(k + 1) - gammaln(spare + 1)


def _by_role(first: Floats, inner: Floats, last: Floats, unbroken: float) -> LengthWeights:
    """Lay out weights that are given as arrays over the lengths 1..n."""
    opening = np.concatenate(([0.0], first[:-1], [unbroken]))
    return LengthWeights(opening, inner[::-1].copy(), last[::-1].copy())
