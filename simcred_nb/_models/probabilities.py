"""Changes in a probability of success, seen through outcomes or through the waits for one."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import Column, CompiledModel, Scorer, require
from .combining import per_value, summed
from .conjugate import beta_scorer, log_ways
from .paths import Segmentations, Split, Traits


@dataclass(frozen=True)
class _BetaProbability(CompiledModel):
    a: float = 1
    b: float = 1

    def __post_init__(self) -> None:
        checks.positive("a", self.a)
        checks.positive("b", self.b)


@dataclass(frozen=True)
class Bernoulli(_BetaProbability):
    """y is 1 with probability theta and else 0 within a segment, and theta ~ Beta(a, b).

    With `trials`, y is binomial.
    """

    _takes = ("trials",)

    def level(self, y: Floats, times: Floats) -> float:
        return (self.a + float(y.sum())) / (self.a + self.b + len(y))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats | float:
        if segment.trials is None:
            return super()._level(segment)
        return (self.a + float(segment.y.sum())) / (self.a + self.b + float(segment.trials.sum()))

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        shares = split.beta(self.a + split.sums(column.y), self.b + split.sums(column.sizes - column.y))
        return {"level": split.held(shares)}

    def _variance(self, level: Floats) -> Floats:
        return level * (1 - level)

    def _scorer(self, column: Column) -> Scorer:
        if column.trials is None:
            require(self, column, (column.y == 0) | (column.y == 1), "values of 0 or 1, or trials=")
            return beta_scorer(self.a, self.b, column.y, 1 - column.y)
        ways = per_value(log_ways(self, column))
        return summed([beta_scorer(self.a, self.b, column.y, column.trials - column.y), ways])


@dataclass(frozen=True)
class GeometricWaits(_BetaProbability):
    """P(y) = theta * (1 - theta)^(y - 1) on 1, 2, ... within a segment, and theta ~ Beta(a, b)."""

    def level(self, y: Floats, times: Floats) -> float:
        return (self.a + self.b + float(y.sum()) - 1) / (self.a + (len(y) - 1))

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        return {"level": split.held(1 / split.beta(self.a + split.counts, self.b + split.sums(column.y - 1)))}

    def _variance(self, level: Floats) -> Floats:
        return level * (level - 1)

    def _scorer(self, column: Column) -> Scorer:
        y = column.y
        require(self, column, (y >= 1) & (y == np.floor(y)), "waits of 1, 2, 3, ...")
        return beta_scorer(self.a, self.b, np.ones(len(y)), y - 1)
