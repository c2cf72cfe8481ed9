"""Changes in the rate of counts."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import Column, CompiledModel, Scorer, require
from .conjugate import gamma_scorer


@dataclass(frozen=True)
class Poisson(CompiledModel):
    """y ~ Poisson(theta) within a segment, and theta ~ Gamma(shape, rate)."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("rate", self.rate)

    def level(self, y: Floats, times: Floats) -> float:
        return (self.shape + float(y.sum())) / (self.rate + len(y))

    def _variance(self, level: Floats) -> Floats:
        return level

    def _scorer(self, column: Column) -> Scorer:
        from scipy.special import gammaln

        y = column.y
        require(self, column, (y >= 0) & (y == np.floor(y)), "counts 0, 1, 2, ...")
        return gamma_scorer(self.shape, self.rate, y, np.ones(len(y)), -gammaln(y + 1))
