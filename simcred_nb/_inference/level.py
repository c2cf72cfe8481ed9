"""The level and the residuals of a series under given segmentations."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from .._input.series import Series
from .._models.base import Column, SegmentModel
from .._models.unchanging import takes_part
from .._support.checks import Floats
from .fitted import Fit
from .scores import Models, observed, per_column


def mean_level(fit: Fit, samples: int, key: np.uint64, seasonal: bool = True) -> Floats:
    """Each segment's posterior mean level, averaged over sampled components and segmentations."""
    drawn: dict[int, list[np.ndarray]] = {}
    models = {id(each.model): each.model for each in fit.components}
    for component, (numbers, positions, offsets, _) in zip(
        fit.components, fit.average.draw_by_chain(samples, key), strict=True
    ):
        if len(numbers):
            drawn.setdefault(id(component.model), []).extend(np.split(positions, offsets[1:-1]))
    parts = [
        len(sets) * level_under(fit.series, models[which], sets, seasonal) for which, sets in drawn.items()
    ]
    return np.sum(parts, axis=0) / samples


def level_under(
    series: Series, model: Models, segmentations: list[np.ndarray], seasonal: bool = True
) -> Floats:
    """Shaped like the values."""
    levels = np.empty(series.values.shape)
    for k, each in enumerate(per_column(model, series)):
        column, (total, weight) = observed(series.values[:, k], series.times), np.zeros((2, len(series)))
        for segment, times_seen in _segments(each, column, len(series), segmentations):
            level = each._level(segment, seasonal) * np.ones(len(segment.y))
            known = ~np.isnan(level)  # a segment may hold nothing but outliers
            total[segment.positions[known]] += times_seen * level[known]
            weight[segment.positions[known]] += times_seen
        seen = np.flatnonzero(weight)
        levels[:, k] = np.interp(np.arange(len(series)), seen, total[seen] / weight[seen])
    return levels


def residuals_under(series: Series, model: Models, changes: np.ndarray) -> Floats:
    """Standardised, shaped like the values, and NaN where the model sees no value."""
    residuals = np.full(series.values.shape, np.nan)
    for k, each in enumerate(per_column(model, series)):
        for segment, _ in _segments(
            each, observed(series.values[:, k], series.times), len(series), [changes]
        ):
            residuals[segment.positions, k] = each._residuals(segment)
    return residuals


def _segments(
    model: SegmentModel, column: Column, n: int, segmentations: Iterable[np.ndarray]
) -> Iterator[tuple[Column, int]]:
    if not takes_part(model):
        segmentations = [np.empty(0, int)]
    rank = np.searchsorted(column.positions, np.arange(n + 1))
    segments = Counter(pair for changes in segmentations for pair in pairwise([0, *changes.tolist(), n]))
    for (start, stop), times_seen in segments.items():
        if rank[start] < rank[stop]:
            yield column.where(slice(rank[start], rank[stop])), times_seen
