"""What `Samples` and `Regions` hold: the part that storage and views read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inference.fitted import Fit
from .._input.series import Axis
from .._reading.locating import Locator
from .._support import checks
from .._support.checks import Floats, Ints, Small

LEVELS = tuple(k / 30 for k in range(1, 30))  # the paper draws these


@dataclass(frozen=True, eq=False)
class Draws:
    """Sample k is positions[offsets[k]:offsets[k + 1]]."""

    positions: Small
    offsets: Ints
    axis: Axis
    log_probabilities: Floats | None = None
    fit: Fit | None = None

    def count_inside(self, points: Any) -> int:
        is_outside = ~Locator(self.axis.labels, "points").mask(points)
        return len(self.offsets) - 1 - self.count_meeting(is_outside)

    def count_meeting(self, chosen: NDArray[np.bool_]) -> int:
        met = np.zeros(len(self.offsets) - 1, np.bool_)
        met[self._owners[chosen[self.positions]]] = True
        return int(met.sum())

    @cached_property
    def _owners(self) -> Small:
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))


@dataclass(frozen=True, eq=False)
class Family:
    """Position t of the window belongs to the regions with alpha < levels[t]."""

    levels: Floats
    method: str
    axis: Axis
    marginals: Floats
    window: tuple[int, int]
    fit: Fit | None = None
    draws: Draws | None = None

    def at(self, alpha: float) -> Ints:
        first, end = self.window
        return first + np.flatnonzero(self.levels[first:end] > checks.as_written(checks.level(alpha)))
