"""A column that takes no part in the changes."""

from dataclasses import dataclass

import numpy as np

from .base import Column, Scorer, SegmentModel, Wrapper, layers
from .combining import per_value
from .known import KNOWN
from .paths import Segmentations, Traits


@dataclass(frozen=True)
class Unchanging(Wrapper):
    """The whole column is one segment of `model`, wherever the other columns change."""

    _takes = (*KNOWN, "beyond")

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        return self.model._draw(column, segmentations.without_changes())

    def _scorer(self, column: Column) -> Scorer:
        from_each_start = np.empty((1, len(column.y)))
        self.model._scorer(column).fill(0, np.array([len(column.y)]), from_each_start)
        return per_value(-np.diff(from_each_start[0], append=0.0))


def takes_part(model: SegmentModel) -> bool:
    return not any(isinstance(layer, Unchanging) for layer in layers(model))
