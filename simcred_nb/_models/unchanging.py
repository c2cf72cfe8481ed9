"""A column that takes no part in the changes."""

from dataclasses import dataclass, replace

import numpy as np

from .._support.checks import Ints
from .adjusted import Adjusted
from .base import Column, Scorer, SegmentModel, Wrapper, layers
from .combining import per_value
from .known import KNOWN


@dataclass(frozen=True)
class Unchanging(Wrapper):
    """The whole column is one segment of `model`, wherever the other columns change."""

    _takes = (*KNOWN, "beyond")

    def _heeds(self, changes: Ints) -> np.ndarray:
        return np.zeros(len(changes), np.bool_)

    def _scorer(self, column: Column) -> Scorer:
        from_each_start = np.empty((1, len(column.y)))
        self.model._scorer(column).fill(0, np.array([len(column.y)]), from_each_start)
        return per_value(-np.diff(from_each_start[0], append=0.0))


def takes_part(model: SegmentModel) -> bool:
    return not any(isinstance(layer, Unchanging) for layer in layers(model))


def unchanging(model: SegmentModel) -> SegmentModel:
    return replace(model, model=Unchanging(model.model)) if isinstance(model, Adjusted) else Unchanging(model)
