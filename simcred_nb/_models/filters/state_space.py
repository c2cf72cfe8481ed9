"""Jumps in a level that may also wander, slope and bend, under noise of any shape."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np

from ..._support import checks
from ..._support.checks import TINY, Floats, Ints
from ..base import Column, short_repr
from ..mixture import NormalMixture, as_arrays, normal_scores
from ..paths import Segmentations, Split, Traits, with_spread
from . import kalman, smoothing
from .sweeps import FilterModel, trace

_NORMAL = NormalMixture((1,), (0,), (1,))


@dataclass(frozen=True, repr=False)
class StateSpace(FilterModel):
    """y = level + noise within a segment. With no options this is `GaussianMean`.

    At the segment's last value the level is N(prior_mean, prior_sd²), and its slope is N(0, slope_sd²).

    jump_sd: if given, that level lies about this far from the next observed value instead, so that segments
        may join up. The last segment keeps the prior above.
    drift_sd, slope_drift_sd: level and slope are Brownian motions that move this much in one step: the
        local level and local linear trend of Harvey (1989).
    bend_near: pairs (position, width), for a curve that decays, saturates or has humps. At a distance d from
        the nearest, the variance of the slope's drift is smaller by (1 + d / (6 width))⁶. So is that of the
        slope itself, by at most 400. A third entry takes the place of the exponent: 2 to 4 suit power laws.
    time_step: one step, in the index's units or in days. By default every position is a step.
    autocorrelation: the noise is AR(1) over positions, with innovations of sd `noise_sd`.
    swell_sd: if given, the autocorrelation belongs to a latent normal term with this sd, and decays over
        steps. Values of the same time share that term.
    noise: the shape of the noise, in units of `noise_sd`. The state is then kept normal by matching its mean
        and covariance after each value. For shocks that die away, use `Autoregressive`.
    shape: each segment multiplies all variances by its own factor from InverseGamma(shape, shape).
    spread_memory: below 1 that factor wanders about 1, and each value keeps this share of what it has learnt.
    least_sd: that factor never takes the noise below this, so that runs of rounded values pass for nothing.
    """

    noise_sd: float
    prior_mean: float
    prior_sd: float
    _: KW_ONLY
    jump_sd: float | None = None
    drift_sd: float = 0
    slope_sd: float = 0
    slope_drift_sd: float = 0
    bend_near: tuple[tuple[float, ...], ...] = ()
    time_step: float | None = None
    autocorrelation: float = 0
    swell_sd: float = 0
    noise: NormalMixture | None = None
    shape: float | None = None
    spread_memory: float = 1
    least_sd: float = 0

    __repr__ = short_repr
    _takes = ("sd", "beyond")
    _confirmations = 3  # a segment that ends on unusual values can mislead the filter, and score far too low

    def __post_init__(self) -> None:
        checks.finite("prior_mean", self.prior_mean)
        given = [name for name in ("jump_sd", "time_step", "shape") if getattr(self, name) is not None]
        for name in ("noise_sd", "prior_sd", *given):
            checks.positive(name, getattr(self, name))
        for name in ("drift_sd", "slope_sd", "slope_drift_sd", "swell_sd", "least_sd"):
            checks.not_negative(name, getattr(self, name))
        if checks.correlation("autocorrelation", self.autocorrelation) < 0 and self.swell_sd:
            raise ValueError(
                f"With swell_sd, autocorrelation must be at least 0, got {self.autocorrelation!r}."
            )
        if checks.share("spread_memory", self.spread_memory) < 1 and self.shape is None:
            raise ValueError("spread_memory needs a shape, since without one the variance is known.")
        if self.noise is not None and self._has_ar1_noise:
            raise ValueError(
                "With noise=, autocorrelation needs a swell_sd. Or wrap the model in Autoregressive."
            )
        bends = tuple(checks.each(checks.finite, "bend_near's entries", bend) for bend in self.bend_near)
        if any(len(bend) not in (2, 3) or min(bend[1:]) <= 0 for bend in bends):
            raise ValueError(f"bend_near must list positions with positive widths, got {self.bend_near!r}.")
        object.__setattr__(self, "bend_near", bends)
        if not isinstance(self.noise, NormalMixture | None):
            raise ValueError(f"noise must be a NormalMixture or None, got {self.noise!r}.")

    @property
    def _has_ar1_noise(self) -> bool:
        """The autocorrelation is that of the noise itself, and not of a latent term."""
        return bool(self.autocorrelation and not self.swell_sd)

    def _filter(self, column: Column) -> kalman.Kalman:
        if column.sd is not None and self._has_ar1_noise:
            raise ValueError("With error bars, autocorrelation needs a swell_sd.")
        if column.beyond is not None and (self.shape or self._has_ar1_noise):
            raise ValueError(
                "With a floor or a ceiling, leave out shape, and give autocorrelation a swell_sd."
            )

        def in_noise_variances(sd: float | None) -> float:
            return float((sd or 0) / self.noise_sd) ** 2

        n = len(column.y)
        freedom = 2.0 * (self.shape or 0)
        weights, means, sds = as_arrays(self.noise or _NORMAL)
        profiles = [_bending(column.positions, *bend) for bend in self.bend_near]
        return kalman.Kalman(
            z=(column.y - self.prior_mean) / self.noise_sd,
            errors=column.errors,
            beyond=np.zeros(n) if column.beyond is None else column.beyond,
            clock=column.times / self.time_step if self.time_step else column.positions.astype(float),
            positions=column.positions,
            log_unit=math.log(self.noise_sd),
            level_variance=in_noise_variances(self.prior_sd),
            slope_variance=in_noise_variances(self.slope_sd),
            jump_variance=in_noise_variances(self.jump_sd),
            drift=in_noise_variances(self.drift_sd),
            slope_drift=in_noise_variances(self.slope_drift_sd),
            bending=np.max(profiles, axis=0) if profiles else np.ones(n),
            correlation=float(self.autocorrelation),
            latent=in_noise_variances(self.swell_sd),
            parts=np.array([np.log(weights), means, sds**2]).T.copy(),
            freedom=freedom,
            discount=float(self.spread_memory),
            least_variance=max(in_noise_variances(self.least_sd), 1e-30),
            constants=t_constants(freedom, self.spread_memory, n),
        )

    def _in_units_of_y(self, level: Floats, column: Column) -> Floats:
        weights, means, _ = as_arrays(self.noise or _NORMAL)
        return self.prior_mean + self.noise_sd * (level + weights @ means * column.errors.mean())

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        spec = self._filter(segment)
        return self._in_units_of_y(smoothing.mean_level(spec, spec), segment)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        times = segmentations.times
        spec = self._filter(column)._replace(jump_variance=0.0)
        clock = times / self.time_step if self.time_step else np.arange(len(times), dtype=float)
        split = Split(segmentations._replace(times=clock), column.positions)
        also = (kalman.FREEDOM, kalman.VARIANCE) if self.shape else ()
        seen = smoothing.filtered(spec, split.opens, also)
        traits: Traits = {}
        factor = np.ones(split.opens.shape)
        if self.shape is not None:
            freedom, variance = seen[-2:]
            factor = split.discounted_gamma(freedom / 2, freedom * variance / 2, self.spread_memory) ** -0.5
            traits = with_spread(traits, self._scatter(column) * split.filled(factor))
        level, slope = smoothing.drawn(spec, seen, split.opens, factor, split.generator)
        slope = -self.noise_sd * slope  # the filter runs back in time
        walk = self._walk(spec, clock) if self.drift_sd or self.slope_drift_sd else None
        traits["level"] = split.filled(self._in_units_of_y(level, column), slope, walk)
        if self.slope_sd or self.slope_drift_sd:
            step = self.time_step or np.ptp(times) / max(split.n - 1, 1) or 1.0
            traits["slope"] = split.filled(slope) / step
        return traits

    def _walk(self, spec: kalman.Kalman, clock: Floats) -> Floats:
        """Return the variance that the level has gained by each position, as far as gaps are concerned.

        Midway through a gap of T steps, a drifting slope adds as much as a drift of T² / 48 times its own.
        """
        bent = np.cumsum(spec.bending * np.diff(spec.clock, prepend=spec.clock[0]) ** 3 / 48)
        return self.drift_sd**2 * clock + self.slope_drift_sd**2 * np.interp(clock, spec.clock, bent)

    def _scatter(self, segment: Column) -> float:
        """Return the sd of all that is random in a value, where the segment's own factor is 1."""
        weights, means, sds = as_arrays(self.noise or _NORMAL)
        noise = weights @ (sds**2 + (means - weights @ means) ** 2) * np.mean(segment.errors**2)
        noise /= 1 - (0 if self.swell_sd else self.autocorrelation**2)
        return math.sqrt(self.noise_sd**2 * noise + self.swell_sd**2 + self.drift_sd**2)

    def _innovations(self, segment: Column) -> tuple[Floats, Floats, Floats]:
        """Return for each value its distance from its prediction, the variance of that prediction, and s."""
        variances, innovations, predicted = trace(
            self._filter(segment),
            len(segment.y),
            before=[kalman.VARIANCE],
            after=[kalman.INNOVATION, kalman.PREDICTED],
        )
        return innovations, predicted, variances

    def _residuals(self, segment: Column) -> Floats:
        from scipy.special import ndtr, ndtri, stdtr

        innovations, predicted, variances = (each[:, None] for each in self._innovations(segment))
        weights, means, sds = as_arrays(self.noise or _NORMAL)
        errors = segment.errors[:, None]
        z = (innovations - means * errors) / np.sqrt(variances * (predicted + (sds * errors) ** 2))
        if self.shape is not None:
            freedom = _freedoms(2.0 * self.shape, self.spread_memory, len(z))[::-1, None]
            z = -np.sign(z) * ndtri(np.maximum(stdtr(freedom, -np.abs(z)), TINY))
        scores = normal_scores(z, weights)
        side = segment.beyond
        if side is None:
            return scores
        # A value beyond a limit gets a random place in its tail (Dunn and Smyth).
        tails = ndtr(-side * scores) * np.random.default_rng(0).uniform(1e-9, 1, len(side))
        return np.where(side == 0, scores, -side * ndtri(np.maximum(tails, TINY)))


def _bending(positions: Ints, at: float, width: float, exponent: float = 6) -> Floats:
    return (1 + np.abs(positions - at) / (6 * width)) ** -exponent


def _freedoms(first: float, discount: float, count: int) -> Floats:
    """Return ν after 0, 1, ... values, when each makes it discount · (ν + 1) + (1 - discount) · first."""
    if discount == 1:
        return first + np.arange(count, dtype=float)
    return first + discount / (1 - discount) * (1 - float(discount) ** np.arange(count))


def t_constants(first: float, discount: float, n: int) -> Floats:
    """Return the log of t_ν's constant factor after 0, 1, ... values; nothing if the variance is known."""
    power_of_two = 1 << n.bit_length()  # so that columns of about one length share a table
    return _t_constants(first, discount, power_of_two if first else 0)


@lru_cache(maxsize=64)
def _t_constants(first: float, discount: float, count: int) -> Floats:
    from scipy.special import betaln

    return -betaln(_freedoms(first, discount, count) / 2, 0.5)
