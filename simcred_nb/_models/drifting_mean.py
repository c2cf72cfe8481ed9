"""Jumps in a level that also wanders."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.compile import inlined, kernel
from .._support.fastmath import LOG_2PI, log
from .base import Column, CompiledModel, Scorer
from .filters.state_space import StateSpace
from .paths import Segmentations, Traits

_FORGOTTEN = 1e-100  # smaller factors would end as subnormal numbers, which are slow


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

    @property
    def _mirror_image(self) -> StateSpace:
        """This filter is the model with time reversed, since a filter's prior is for the last value."""
        return StateSpace(self.noise_sd, self.prior_mean, self.prior_sd, drift_sd=self.drift_sd)

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        return self._mirror_image._level(segment.mirrored())[::-1]

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        backwards = column.mirrored(len(segmentations.times))
        return {"level": self._mirror_image._draw(backwards, segmentations.mirrored())["level"][::-1, ::-1]}

    def _variance(self, level: Floats) -> float:
        return self.noise_sd**2

    def _scorer(self, column: Column) -> Scorer:
        return Scorer(partial(_fill, *self._in_noise_units(column), math.log(self.noise_sd)))

    def _in_noise_units(self, column: Column) -> tuple[Floats, Floats, float]:
        steps = np.diff(column.positions) * (self.drift_sd / self.noise_sd) ** 2
        return (column.y - self.prior_mean) / self.noise_sd, steps, (self.prior_sd / self.noise_sd) ** 2


@kernel
def _fill(
    z: Floats, steps: Floats, prior_variance: float, log_unit: float, low: int, stops: Ints, out: Floats
) -> None:
    """Score values z in noise units. A Kalman filter runs back from each stop to the pivot, the first stop.

    It holds what its values say of the level: a normal likelihood with a `centre`, a `spread` and a factor
    exp(`evidence`). One more filter serves all earlier starts, and meets each of those at the pivot.
    """
    pivot = stops[0] - 1
    rows = len(out)
    width = min(out.shape[1], stops[-1] - low)
    centres = np.empty(rows)
    spreads = np.empty(rows)
    evidences = np.empty(rows)
    for k in range(rows):
        centres[k] = z[stops[k] - 1]
        spreads[k] = 1.0
        evidences[k] = -log_unit
    scores = np.empty(rows)
    begun = rows
    for t in range(stops[-1] - 1, pivot, -1):
        if stops[begun - 1] > t:
            begun -= 1
        centre_of = centres[begun:]
        spread_of = spreads[begun:]
        evidence_of = evidences[begun:]
        if t - low < width:
            for k in range(rows - begun):
                scores[k] = evidence_of[k] + _log_normal(centre_of[k], spread_of[k] + prior_variance)
            for k in range(rows - begun):
                out[begun + k, t - low] = scores[k]
        for k in range(rows - begun):
            spread_of[k] += steps[t - 1]
        if t - 1 == pivot:  # that value belongs to the filter below
            break
        for k in range(rows - begun):
            evidence_of[k] += _log_normal(z[t - 1] - centre_of[k], spread_of[k] + 1) - log_unit
            spread_of[k] /= spread_of[k] + 1
            centre_of[k] += (z[t - 1] - centre_of[k]) * spread_of[k]

    # Given the values from i to the pivot, the level there is shift + slope * (level at i) + a leftover.
    near = min(pivot + 1 - low, width)
    means = np.empty(near)
    variances = np.empty(near)
    own = out[0]
    centre = z[pivot]
    spread = 1.0
    evidence = -log_unit
    shift = 0.0
    slope = 1.0
    leftover = 0.0
    for i in range(pivot, low - 1, -1):
        if i < pivot:
            gain = steps[i] / (steps[i] + spread)
            leftover += slope * slope * gain * spread
            shift += slope * gain * centre
            slope = slope * (1 - gain) if slope > _FORGOTTEN else 0.0
            spread += steps[i]
            evidence += _log_normal(z[i] - centre, spread + 1) - log_unit
            spread /= spread + 1
            centre += (z[i] - centre) * spread
        if i - low < near:
            total = spread + prior_variance
            own[i - low] = evidence + _log_normal(centre, total)
            means[i - low] = shift + slope * centre * prior_variance / total
            variances[i - low] = leftover + slope * slope * spread * prior_variance / total
    for row in range(1, rows):
        centre = centres[row]
        spread = spreads[row]
        evidence = evidences[row]
        later = out[row]
        for i in range(near):
            later[i] = own[i] + evidence + _log_normal(centre - means[i], spread + variances[i])


@inlined
def _log_normal(x: float, variance: float) -> float:
    return -0.5 * (LOG_2PI + log(variance) + x * x / variance)
