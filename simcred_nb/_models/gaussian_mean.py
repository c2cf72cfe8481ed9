"""Changes in the mean of normal data."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .._support.fastmath import LOG_2PI
from .base import Column, CompiledModel, Scorer, split_at_leaps
from .filters.state_space import StateSpace
from .paths import Segmentations, Split, Traits


@dataclass(frozen=True)
class GaussianMean(CompiledModel):
    """y ~ N(mu, noise_sd²) within a segment, and mu ~ N(prior_mean, prior_sd²)."""

    noise_sd: float
    prior_mean: float
    prior_sd: float

    _takes = ("sd",)

    def __post_init__(self) -> None:
        checks.positive("noise_sd", self.noise_sd)
        checks.finite("prior_mean", self.prior_mean)
        checks.positive("prior_sd", self.prior_sd)

    def level(self, y: Floats, times: Floats) -> float:
        return self._mean(Column.on_its_own(y, times))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats | float:
        return super()._level(segment) if segment.sd is None else self._mean(segment)

    def _mean(self, segment: Column) -> float:
        weights = segment.errors**-2
        count = float(weights.sum()) + (self.noise_sd / self.prior_sd) ** 2
        return self.prior_mean + float(weights @ (segment.y - self.prior_mean)) / count

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        weights = column.errors**-2
        counts = split.sums(weights) + (self.noise_sd / self.prior_sd) ** 2
        means = self.prior_mean + split.sums(weights * (column.y - self.prior_mean)) / counts
        return {"level": split.held(means + self.noise_sd * split.normal() / np.sqrt(counts))}

    def _variance(self, level: Floats) -> float:
        return self.noise_sd**2

    def _scorer(self, column: Column) -> Scorer:
        if column.sd is not None:
            return StateSpace(self.noise_sd, self.prior_mean, self.prior_sd)._scorer(column)
        z = (column.y - self.prior_mean) / self.noise_sd
        lengths = np.arange(len(z), 0, -1.0)
        spread = 1 + lengths * (self.prior_sd / self.noise_sd) ** 2
        constant = -lengths * (0.5 * LOG_2PI + math.log(self.noise_sd))
        fill = partial(_fill, z, 1 / lengths, lengths / spread, constant - 0.5 * np.log(spread))
        best_fit = partial(_fill, z, 1 / lengths, np.zeros(len(z)), constant)
        return Scorer(split_at_leaps(fill, z), best_fit)


@kernel
def _fill(
    z: Floats, inverse: Floats, pull: Floats, constant: Floats, low: int, stops: Ints, out: Floats
) -> None:
    """A segment of m values z, in noise units about the prior mean, has the score

        constant - (Σ (z - mean)² + pull · mean²) / 2,

    where `pull` is m / (1 + m v), v is the prior's variance, and `constant` is -m log(noise_sd √2π)
    - log(1 + m v) / 2. These two and `inverse`, 1 / m, are tables over m = n..1.
    """
    # Sums relative to a nearby value keep their digits however far the series has wandered.
    pivot = stops[0] - 1
    width = min(out.shape[1], stops[-1] - low)
    # From each start to the pivot.
    anchor = z[pivot]
    sums = np.empty(width)
    squares = np.empty(width)
    total = total_square = 0.0
    for i in range(pivot - low - 1, -1, -1):
        total += z[low + i] - anchor
        total_square += (z[low + i] - anchor) ** 2
        sums[min(i, width - 1)] = total
        squares[min(i, width - 1)] = total_square
    head = head_square = 0.0  # from the pivot to the stop
    for row in range(len(out)):
        for t in range(stops[row - 1] if row else pivot, stops[row]):
            if t - low < width:
                sums[t - low] = -head
                squares[t - low] = -head_square
            head += z[t] - anchor
            head_square += (z[t] - anchor) ** 2
        count = stops[row] - low
        inverses = inverse[-count:]
        pulls = pull[-count:]
        constants = constant[-count:]
        scores = out[row]
        for i in range(min(count, width)):
            total = sums[i] + head
            mean = total * inverses[i]
            scores[i] = constants[i] - 0.5 * (
                squares[i] + head_square - total * mean + pulls[i] * (mean + anchor) ** 2
            )
