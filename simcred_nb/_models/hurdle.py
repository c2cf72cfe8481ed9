"""Data that are often exactly zero, or exactly some other value."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import Column, Scorer, Wrapper
from .combining import summed, with_gaps
from .filters.categorical import Categorical
from .filters.circular import period_of
from .paths import Segmentations, Traits


@dataclass(frozen=True)
class Hurdle(Wrapper):
    """y equals `value` with a probability that is uniform in each segment, and otherwise follows `model`.

    With `memory` below 1 that probability also wanders, and with `stickiness` the value comes in spells,
    as dry days do. Both are as in `Categorical`.
    """

    _: KW_ONLY
    value: float = 0
    memory: float = 1
    stickiness: float = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite("value", self.value)
        self._shares()  # checks its arguments

    def _shares(self) -> Categorical:
        return Categorical((0, 1), 1, self.memory, self.stickiness)

    def _inner(self, column: Column) -> tuple[np.ndarray, Column]:
        return column.y != self.value, column.where(column.y != self.value)

    def _gate(self, column: Column) -> tuple[Categorical, Column]:
        return self._shares(), column._replace(y=(column.y != self.value).astype(float))

    def _scorer(self, column: Column) -> Scorer:
        kept, inner = self._inner(column)
        gate, passed = self._gate(column)
        beyond = [with_gaps(self.model._scorer(inner), kept)] if kept.any() else []
        return summed([gate._scorer(passed), *beyond])

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        if period_of(self):  # still air has no direction
            return self._inner_level(segment, seasonal)
        gate, passed = self._gate(segment)
        beyond = np.nan_to_num(self._inner_level(segment, seasonal) - self.value)
        return self.value + gate._level(passed) * beyond

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        gate, passed = self._gate(column)
        share = gate._draw(passed, segmentations)["level"]
        beyond = super()._draw(column, segmentations)
        if not period_of(self):
            beyond["level"] = self.value + share * (beyond.get("level", self.value) - self.value)
            if "slope" in beyond:
                beyond["slope"] = share * beyond["slope"]
        return {"level": np.full(share.shape, float(self.value))} | beyond | {self.value: 1 - share}
