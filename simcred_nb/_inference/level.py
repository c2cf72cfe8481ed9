"""The level of a series under given segmentations."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from .._input.series import Series
from .._models.base import Column
from .._support.checks import Floats
from .scores import Models, observed, plain_columns


def mean_level(series: Series, model: Models, segmentations: Iterable[np.ndarray]) -> Floats:
    """The average over segmentations of each segment's posterior mean level, shaped like the values."""
    n = len(series)
    segments = Counter(pair for changes in segmentations for pair in pairwise([0, *changes.tolist(), n]))
    levels = np.empty(series.values.shape)
    for k, (plain, y, season) in enumerate(plain_columns(model, series)):
        column = observed(y, series.times)
        rank = np.searchsorted(column.positions, np.arange(n + 1))
        total, weight = np.zeros(len(column.y)), np.zeros(len(column.y))
        for (start, stop), times_seen in segments.items():
            if rank[start] < rank[stop]:
                part = slice(rank[start], rank[stop])
                total[part] += times_seen * plain._level(Column._make(array[part] for array in column))
                weight[part] += times_seen
        levels[:, k] = np.interp(np.arange(n), column.positions, total / weight) + season
    return levels
