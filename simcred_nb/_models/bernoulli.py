"""Changes in the probability of yes-or-no outcomes."""

from dataclasses import dataclass

from .._support import checks
from .._support.checks import Floats
from .base import Column, CompiledModel, Scorer, require
from .conjugate import beta_scorer


@dataclass(frozen=True)
class Bernoulli(CompiledModel):
    """y is 1 with probability theta and else 0 within a segment, and theta ~ Beta(a, b)."""

    a: float = 1
    b: float = 1

    def __post_init__(self) -> None:
        checks.positive("a", self.a)
        checks.positive("b", self.b)

    def level(self, y: Floats, times: Floats) -> float:
        return (self.a + float(y.sum())) / (self.a + self.b + len(y))

    def _variance(self, level: Floats) -> Floats:
        return level * (1 - level)

    def _scorer(self, column: Column) -> Scorer:
        require(self, column, (column.y == 0) | (column.y == 1), "values of 0 or 1")
        return beta_scorer(self.a, self.b, column.y, 1 - column.y)
