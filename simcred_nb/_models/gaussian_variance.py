"""Changes in the variance of normal data."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.fastmath import LOG_2PI
from .base import Column, CompiledModel, Scorer
from .conjugate import gamma_scorer
from .dice import Dice, Traits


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

    def _draw(self, segment: Column, places: Ints, dice: Dice) -> Traits:
        scale = self.scale + float(np.sum((segment.y - self.mean) ** 2)) / 2
        spread = np.sqrt(scale / dice.gamma(self.shape + len(segment.y) / 2))
        return {"level": np.full(spread.shape, float(self.mean)), "spread": spread}

    def _scorer(self, column: Column) -> Scorer:
        half = np.full(len(column.y), 0.5)
        return gamma_scorer(self.shape, self.scale, half, half * (column.y - self.mean) ** 2, -half * LOG_2PI)
