"""Changes in the variance of normal data."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .._support.fastmath import LOG_2PI
from .base import Column, CompiledModel, Scorer
from .conjugate import gamma_scorer
from .paths import Segmentations, Split, Traits, with_spread


@dataclass(frozen=True)
class GaussianVariance(CompiledModel):
    """y ~ N(mean, v) within a segment, and v ~ InverseGamma(shape, scale)."""

    shape: float
    scale: float
    mean: float = 0

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("scale", self.scale)
        checks.finite("mean", self.mean)

    def level(self, y: Floats, times: Floats) -> float:
        return self.mean

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        scales = self.scale + split.sums((column.y - self.mean) ** 2) / 2
        spread = split.held(np.sqrt(scales / split.gamma(self.shape + split.counts / 2)))
        return with_spread({"level": np.full(spread.shape, float(self.mean))}, spread)

    def _scorer(self, column: Column) -> Scorer:
        half = np.full(len(column.y), 0.5)
        return gamma_scorer(self.shape, self.scale, half, half * (column.y - self.mean) ** 2, -half * LOG_2PI)
