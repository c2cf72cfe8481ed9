"""Jumps in a level that also wanders."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .._support.fastmath import LOG_2PI, log
from .base import Column, CompiledModel, Scorer
from .dice import Dice, Traits


@dataclass(frozen=True)
class DriftingMean(CompiledModel):
    """y ~ N(mu_t, noise_sd²), where mu_t is a random walk within a segment.

    It starts from N(prior_mean, prior_sd²) at the segment's first observed value, and each position adds
    a step from N(0, drift_sd²). With drift_sd = 0 this is `GaussianMean`.
    """

    noise_sd: float
    drift_sd: float
    prior_mean: float
    prior_sd: float

    def __post_init__(self) -> None:
        checks.positive("noise_sd", self.noise_sd)
        checks.not_negative("drift_sd", self.drift_sd)
        checks.finite("prior_mean", self.prior_mean)
        checks.positive("prior_sd", self.prior_sd)

    def level(self, y: Floats, times: Floats) -> Floats:
        return self._level(Column.on_its_own(y, times))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        return self.prior_mean + self.noise_sd * _smooth(*self._in_noise_units(segment))[0]

    def _draw(self, segment: Column, places: Ints, dice: Dice) -> Traits:
        means, variances = (each[segment.nearest(places)] for each in _smooth(*self._in_noise_units(segment)))
        return {"level": self.prior_mean + self.noise_sd * (means + np.sqrt(variances) * dice.normal())}

    def _variance(self, level: Floats) -> float:
        return self.noise_sd**2

    def _scorer(self, column: Column) -> Scorer:
        return Scorer(partial(_fill, *self._in_noise_units(column), math.log(self.noise_sd)))

    def _in_noise_units(self, column: Column) -> tuple[Floats, Floats, float]:
        steps = np.diff(column.positions) * (self.drift_sd / self.noise_sd) ** 2
        return (column.y - self.prior_mean) / self.noise_sd, steps, (self.prior_sd / self.noise_sd) ** 2


@kernel
def _fill(
    z: Floats, steps: Floats, prior_variance: float, log_unit: float, low: int, first_stop: int, out: Floats
) -> None:
    """One Kalman filter per start, all advanced together, on values z in noise units.

    The level has `means` m and `variances` P, and P grows by `steps` between values. Each value adds
    log N(z; m, P + 1) to the score, then m moves by (z - m) P / (P + 1) and P becomes P / (P + 1).
    """
    last = first_stop + len(out) - 1
    means, variances, scores = np.zeros(last - low), np.full(last - low, prior_variance), np.zeros(last - low)
    # A backward filter catches the older starts up to the first stop in one sweep: given the later values
    # up to `pivot`, the level at `pivot` is shift + slope * (level at i) + noise of variance `leftover`.
    pivot = first_stop - 1
    centre, spread, evidence, shift, slope, leftover = z[pivot], 1.0, 0.0, 0.0, 1.0, 0.0
    for i in range(pivot, low - 1, -1):
        if i < pivot:
            gain = steps[i] / (steps[i] + spread)
            leftover += slope * slope * gain * spread
            shift += slope * gain * centre
            slope *= 1 - gain
            spread += steps[i]
            evidence -= 0.5 * (LOG_2PI + log(spread + 1) + (z[i] - centre) ** 2 / (spread + 1))
            centre += (z[i] - centre) * spread / (spread + 1)
            spread /= spread + 1
        total = spread + prior_variance
        scores[i - low] = evidence - 0.5 * (LOG_2PI + log(total) + centre**2 / total)
        scores[i - low] -= (first_stop - i) * log_unit
        out[0, i - low] = scores[i - low]
        means[i - low] = shift + slope * centre * prior_variance / total
        variances[i - low] = leftover + slope * slope * spread * prior_variance / total
    for t in range(first_stop, last):
        for i in range(t - low):
            variances[i] += steps[t - 1]
        newest, row = z[t], out[t + 1 - first_stop]
        for i in range(t + 1 - low):
            inverse, surprise = 1 / (variances[i] + 1), newest - means[i]
            scores[i] -= 0.5 * (LOG_2PI - log(inverse) + surprise * surprise * inverse) + log_unit
            variances[i] *= inverse
            means[i] += variances[i] * surprise
            row[i] = scores[i]


@kernel
def _smooth(z: Floats, steps: Floats, prior_variance: float) -> tuple[Floats, Floats]:
    """The same filter, then Rauch, Tung and Striebel's backward pass."""
    means, variances = np.empty(len(z)), np.empty(len(z))
    mean, variance = 0.0, prior_variance
    for t in range(len(z)):
        if t > 0:
            variance += steps[t - 1]
        variance /= variance + 1
        mean += variance * (z[t] - mean)
        means[t], variances[t] = mean, variance
    for t in range(len(z) - 2, -1, -1):
        gain = variances[t] / (variances[t] + steps[t])
        means[t] += gain * (means[t + 1] - means[t])
        variances[t] = gain * (steps[t] + gain * variances[t + 1])
    return means, variances
