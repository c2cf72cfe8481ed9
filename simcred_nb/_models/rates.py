"""Changes in a rate, seen through counts or through waiting times."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import Column, CompiledModel, Scorer, require
from .conjugate import gamma_scorer
from .paths import Segmentations, Split, Traits


@dataclass(frozen=True)
class _GammaRate(CompiledModel):
    shape: float
    rate: float

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("rate", self.rate)


@dataclass(frozen=True)
class Poisson(_GammaRate):
    """y ~ Poisson(theta) within a segment, and theta ~ Gamma(shape, rate)."""

    _takes = ("exposure",)

    def level(self, y: Floats, times: Floats) -> float:
        return (self.shape + float(y.sum())) / (self.rate + len(y))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats | float:
        if segment.exposure is None:
            return super()._level(segment)
        return (self.shape + float(segment.y.sum())) / (self.rate + float(segment.exposure.sum()))

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        rates = split.gamma(self.shape + split.sums(column.y)) / (self.rate + split.sums(column.sizes))
        return {"level": split.held(rates)}

    def _variance(self, level: Floats) -> Floats:
        return level

    def _scorer(self, column: Column) -> Scorer:
        from scipy.special import gammaln

        y = column.y
        require(self, column, (y >= 0) & (y == np.floor(y)), "counts 0, 1, 2, ...")
        return gamma_scorer(self.shape, self.rate, y, column.sizes, y * np.log(column.sizes) - gammaln(y + 1))


@dataclass(frozen=True)
class Exponential(_GammaRate):
    """y has density theta * exp(-theta * y) within a segment, and theta ~ Gamma(shape, rate)."""

    def level(self, y: Floats, times: Floats) -> float:
        return (self.rate + float(y.sum())) / (self.shape + (len(y) - 1))

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        means = (self.rate + split.sums(column.y)) / split.gamma(self.shape + split.counts)
        return {"level": split.held(means)}

    def _variance(self, level: Floats) -> Floats:
        return level**2

    def _scorer(self, column: Column) -> Scorer:
        y = column.y
        require(self, column, y >= 0, "waiting times of at least 0")
        return gamma_scorer(self.shape, self.rate, np.ones(len(y)), y, np.zeros(len(y)))
