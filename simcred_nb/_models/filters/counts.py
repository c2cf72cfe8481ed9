"""Jumps in the rate of counts that may be overdispersed, and whose rate may also wander."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import Floats, Ints
from ..._support.compile import inlined, kernel, stepwise
from ..._support.fastmath import log
from ..base import Column, cycled, require, short_repr
from ..conjugate import log_ways
from ..paths import Segmentations, Split, Traits
from . import latent_counts, smoothing
from .lanes import SCORE, add_rising, own_quantities, register
from .latent_counts import LatentCounts
from .state_space import StateSpace
from .sweeps import FilterModel, trace, traces

_SHAPE, _RATE, _WINS, _LOSSES, _SIZE = own_quantities(5)


@dataclass(frozen=True, repr=False)
class Counts(FilterModel):
    """y has mean μ = exposure · theta and variance μ + dispersion · μ². With no options this is `Poisson`.

    theta starts from Gamma(shape, rate). Each value is negative binomial, with the mean and variance that
    the later values of its segment imply.

    drift_sd: theta also moves by about this share of itself at each position.
    swell_sd, autocorrelation: the log of the rate also has an AR(1) term with this sd, for bursts that pass.
    exposure: position t has exposure[t % len(exposure)], which serves for a season.

    With `trials`, theta is the odds of success, and the probability starts from Beta(shape, rate). Values are
    beta-binomial, `dispersion` is about the variance of their log odds, and no options give `Bernoulli`.
    """

    shape: float
    rate: float
    _: KW_ONLY
    dispersion: float = 0
    drift_sd: float = 0
    swell_sd: float = 0
    autocorrelation: float = 0
    exposure: tuple[float, ...] = ()

    __repr__ = short_repr
    _takes = ("trials", "exposure")

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("rate", self.rate)
        checks.not_negative("dispersion", self.dispersion)
        checks.not_negative("drift_sd", self.drift_sd)
        checks.not_negative("swell_sd", self.swell_sd)
        checks.not_negative("autocorrelation", checks.correlation("autocorrelation", self.autocorrelation))
        if self.autocorrelation and not self.swell_sd:
            raise ValueError("For Counts, autocorrelation needs a swell_sd.")
        object.__setattr__(self, "exposure", checks.each(checks.positive, "exposure", self.exposure))

    def _filter(self, column: Column) -> "_Gamma | LatentCounts":
        require(self, column, (column.y >= 0) & (column.y == np.floor(column.y)), "counts 0, 1, 2, ...")
        y = column.y.copy()
        sizes = column.sizes.copy()
        factors = cycled(self, "exposure", column, 1.0)
        are_trials = column.trials is not None
        if are_trials:
            log_ways(self, column)  # checks them
        if not self.swell_sd:
            settings = map(float, (self.shape, self.rate, self.dispersion, self.drift_sd**2))
            conjugate = _Beta if are_trials else _Gamma
            return conjugate(y, sizes, factors, column.positions, *settings)
        mean, variance = self._prior_of_log(column)
        logs = StateSpace(
            1, 0, variance**0.5,
            drift_sd=self.drift_sd, autocorrelation=self.autocorrelation, swell_sd=self.swell_sd,
        )  # fmt: skip
        offsets = mean + np.log(factors)
        return LatentCounts(logs._filter(column), y, sizes, offsets, float(self.dispersion), are_trials)

    def _prior_of_log(self, column: Column) -> tuple[float, float]:
        """Return the mean and variance of the log.

        The latent term is allowed for, so theta stays the mean rate.
        """
        are_trials = column.trials is not None
        mean, variance = latent_counts.log_moments(self.shape, self.rate, are_trials)
        return mean - (0 if are_trials else self.swell_sd**2 / 2), variance

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        spec = self._filter(segment)
        n = len(segment.y)
        both = (_SHAPE, _RATE)
        factors = cycled(self, "exposure", segment, 1.0) if seasonal else 1.0
        if isinstance(spec, LatentCounts):
            logs = self._prior_of_log(segment)[0] + smoothing.mean_level(spec, spec.logs)
            rate = latent_counts.usual_rate(spec, logs)
            return _rate(segment, rate * factors, 1 - rate) if spec.are_trials else rate * factors
        # What the later values know of theta, and what the earlier ones know.
        backwards: dict[str, Any] = {
            name: getattr(spec, name)[::-1].copy() for name in ("y", "sizes", "factors")
        }
        mirrored = spec._replace(positions=-spec.positions[::-1], **backwards)
        later = trace(spec, n, after=both)
        earlier = trace(mirrored, n, before=both)[:, ::-1]
        a, b = later + earlier
        if self.drift_sd == 0:  # both hold the prior, which a drift would have forgotten
            a -= self.shape
            b -= self.rate
        return _rate(segment, a * factors, b)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        spec = self._filter(column)
        if isinstance(spec, LatentCounts):
            seen = smoothing.filtered(spec, split.opens)
            factor = np.ones(split.opens.shape)
            logs = smoothing.drawn(spec.logs, seen, split.opens, factor, split.generator)[0]
            rates = latent_counts.usual_rate(spec, self._prior_of_log(column)[0] + logs)
            return {"level": split.filled(rates)}
        a, b = traces(spec, split.opens, after=(_SHAPE, _RATE))  # the drift has already discounted these
        drift = spec.drift * np.diff(column.positions, prepend=column.positions[0])[:, None]
        kept = np.maximum(1 - drift * (a if column.trials is None else a * b / (a + b)), 1e-12)
        a = a / kept
        b = b / kept
        if column.trials is None:
            return {"level": split.filled(split.discounted_gamma(a, b, kept))}
        wins, losses = (split.discounted_gamma(each, a + b, kept) for each in (a, b))
        return {"level": split.filled(wins / (wins + losses))}

    def _residuals(self, segment: Column) -> Floats:
        spec = self._filter(segment)
        if isinstance(spec, LatentCounts):
            mean, variance = latent_counts.predictive_moments(spec)
            return (segment.y - mean) / np.sqrt(variance)
        a, b = trace(spec, len(segment.y), before=[_SHAPE, _RATE])
        rate = _rate(segment, a * spec.factors, b)
        mean = spec.sizes * rate
        if segment.trials is None:
            variance = mean + mean**2 * (self.dispersion + (1 + self.dispersion) / a)
        else:
            concentration = _concentration(a, b, rate, self.dispersion)
            variance = mean * (1 - rate) * (1 + (spec.sizes - 1) / (1 + concentration))
        return (segment.y - mean) / np.sqrt(variance)


def _rate(segment: Column, a: Floats, b: Floats) -> Floats:
    return a / b if segment.trials is None else a / (a + b)


class _Gamma(NamedTuple):
    y: Floats
    sizes: Floats
    factors: Floats
    positions: Ints
    shape: float
    rate: float
    dispersion: float
    drift: float


class _Beta(_Gamma):
    __slots__ = ()


@inlined
def _start(spec: _Gamma, state: Floats, k: int, stop: int) -> None:
    state[_SHAPE + k] = spec.shape
    state[_RATE + k] = spec.rate


@stepwise
def _absorb(spec: _Gamma, state: Floats, lanes: int, t: int) -> None:
    """Score and learn from count t.

    theta ~ Gamma(a, b) gives y the mean μ = exposure · a / b, and 1 / size = φ + (1 + φ) / a.

    The value then counts with the weight 1 / (1 + φ μ), and the drift adds its variance to 1 / a.
    """
    y = spec.y[t]
    exposure = spec.sizes[t] * spec.factors[t]
    dispersion = spec.dispersion
    drift = spec.drift * (spec.positions[t] - spec.positions[max(t - 1, 0)])
    ways = math.lgamma(y + 1)
    for k in range(lanes):
        a = state[_SHAPE + k]
        b = state[_RATE + k]
        mean = exposure * a / b
        size = a / (1 + dispersion * (a + 1))
        odds = mean / size
        state[SCORE + k] += y * log(odds) - (size + y) * log(1 + odds) - ways
        state[_SIZE + k] = size
        weight = 1 / (1 + dispersion * mean)
        # Once more at the updated mean, since a vague prior's mean may be far off.
        weight = 1 / (1 + dispersion * exposure * (a + weight * y) / (b + weight * exposure))
        a += weight * y
        b += weight * exposure
        kept = 1 / (1 + drift * a)
        state[_SHAPE + k] = a * kept
        state[_RATE + k] = b * kept
    add_rising(state, lanes, SCORE, _SIZE, y, 1.0)


@kernel
def _concentration(a: Any, b: Any, share: Any, dispersion: float) -> Any:
    """Return a + b of the beta with mean `share` whose log odds vary by about 1 / a + 1 / b + dispersion."""
    return 1 / (share * (1 - share) * (1 / a + 1 / b + dispersion))


@stepwise
def _absorb_successes(spec: _Gamma, state: Floats, lanes: int, t: int) -> None:
    """Score and learn from the successes at t.

    Beta(a, b) gives the odds a / b, which the season multiplies by f.

    The n trials then count with the weight 1 / (1 + (n - 1) ρ), where ρ is their correlation.
    """
    won = spec.y[t]
    n = spec.sizes[t]
    factor = spec.factors[t]
    dispersion = spec.dispersion
    lost = n - won
    drift = spec.drift * (spec.positions[t] - spec.positions[max(t - 1, 0)])
    ways = math.lgamma(n + 1) - math.lgamma(won + 1) - math.lgamma(lost + 1)
    for k in range(lanes):
        a = state[_SHAPE + k]
        b = state[_RATE + k]
        share = a * factor / (a * factor + b)
        total = _concentration(a, b, share, dispersion)
        wins = total * share
        state[_WINS + k] = wins
        state[_LOSSES + k] = total * (1 - share)
        state[_SIZE + k] = total
        state[SCORE + k] += ways
        share = (won + wins) / (n + total)  # a vague prior's mean may be far off
        clumping = dispersion * share * (1 - share)
        weight = (a + b) / (a * factor + b) / (1 + (n - 1) * clumping / (1 + clumping))
        a = a + weight * won
        b = b + weight * lost * factor
        kept = 1 / (1 + drift * a * b / (a + b))
        state[_SHAPE + k] = a * kept
        state[_RATE + k] = b * kept
    add_rising(state, lanes, SCORE, _WINS, won, 1.0)
    add_rising(state, lanes, SCORE, _LOSSES, lost, 1.0)
    add_rising(state, lanes, SCORE, _SIZE, n, -1.0)


register(_Gamma, _start, _absorb)
register(_Beta, _start, _absorb_successes)
