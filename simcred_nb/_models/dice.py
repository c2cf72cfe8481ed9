"""Random draws of what a segment is like, given its values."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats

#: Draws by trait, as [draw, place] or what broadcasts to that. The keys are "level"; "slope" and "spread"
#: where each segment has its own; and values of y, for their shares. Places need not be jointly right.
Traits = dict[str | float, Floats]


class Dice(NamedTuple):
    """One throw serves for all places, so that a band is smooth."""

    generator: np.random.Generator
    draws: int

    def normal(self) -> Floats:
        return self.generator.standard_normal((self.draws, 1))

    def gamma(self, shape: Floats | float) -> Floats:
        """With rate 1. For many places at once, by Wilson and Hilferty's approximation."""
        if np.ptp(shape) == 0:
            return np.maximum(self.generator.gamma(np.max(shape), size=(self.draws, 1)), 1e-300)
        root = 1 - 1 / (9 * shape) + self.normal() / (3 * np.sqrt(shape))
        return shape * np.maximum(root, 1e-3) ** 3

    def beta(self, a: Floats | float, b: Floats | float) -> Floats:
        wins = self.gamma(a)
        return wins / (wins + self.gamma(b))

    def sd(self, freedom: Floats | float, variance: Floats | float) -> Floats:
        """Of noise whose variance is scaled inverse chi-squared."""
        return np.sqrt(variance * freedom / (2 * self.gamma(freedom / 2)))
