"""The level and the residuals of a series under given segmentations."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._input.series import Gauge, Series
from .._models import protocol
from .._models.autoregressive import is_a_walk
from .._models.base import Column, SegmentModel
from .._models.filters.circular import period_of
from .._models.gradual import noise_persists
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .fitted import Fit
from .scores import Models, observed, per_column

_NEGLIGIBLE = 0.05  # posterior weight


class Group(NamedTuple):
    """The samples of the changepoints that were drawn under one model, and their numbers in the stream."""

    model: Models
    numbers: Ints
    sets: list[np.ndarray]


def by_column(fit: Fit, holds: Callable[[SegmentModel], bool]) -> np.ndarray:
    """Return [component, column]: whether that holds for the model."""
    return np.array([list(map(holds, per_column(each.model, fit.series))) for each in fit.components])


@once_per_object
def level_is_the_data(fit: Fit) -> np.ndarray:
    """Tell for each column whether walks have most of the weight, and no rival explains it by a level."""
    of_walks = fit.average.weights @ by_column(fit, is_a_walk)
    of_rivals = 1 - fit.average.weights @ by_column(fit, noise_persists)
    return (of_walks > 0.5) & (of_rivals < _NEGLIGIBLE)


@once_per_object
def _with_one_meaning(fit: Fit) -> Fit | None:
    """Return the posterior given that the level means what it does for this fit; None if it always does.

    Under a walk the level is the data, and under other models it lies behind them. Draws that mixed the two
    would describe neither.
    """
    agrees = (by_column(fit, is_a_walk) == level_is_the_data(fit)).all(axis=1)
    if agrees.all() or not agrees.any():
        return None
    return fit.with_components([each for each, kept in zip(fit.components, agrees, strict=True) if kept])


def segmentations(fit: Fit, samples: int, key: np.uint64) -> list[Group]:
    fit = _with_one_meaning(fit) or fit
    groups: dict[int, Group] = {}
    drawn = fit.average.draw_by_chain(samples, key)
    for (model, *_), (numbers, positions, offsets, _) in zip(fit.components, drawn, strict=True):
        if len(numbers):
            _, earlier, sets = groups.get(id(model), (model, numbers[:0], []))
            sets += [positions[start:stop] for start, stop in pairwise(offsets.tolist())]
            groups[id(model)] = Group(model, np.append(earlier, numbers), sets)
    return list(groups.values())


def mean_level(fit: Fit, samples: int, key: np.uint64, seasonal: bool = True) -> Floats:
    """Return each segment's posterior mean level, averaged over sampled components and segmentations."""
    groups = segmentations(fit, samples, key)
    levels = np.array([level_under(fit.series, model, sets, seasonal) for model, _, sets in groups])
    weights = np.array([len(group.sets) for group in groups]) / samples
    columns = [gauge.number(weights @ gauge.point(levels[..., k])) for k, gauge in enumerate(fit.axis.gauges)]
    return np.column_stack(columns)


def level_under(
    series: Series, model: Models, segmentations: list[np.ndarray], seasonal: bool = True
) -> Floats:
    """Return the posterior mean level, averaged over these segmentations and shaped like the values."""
    levels = np.empty(series.values.shape)
    for k, each in enumerate(per_column(model, series)):
        gauge = Gauge("", series.values[:, k], period=period_of(each))
        total = 0 * gauge.point(np.zeros(len(series)))
        weight = np.zeros(len(series))
        column = observed(gauge.y, series.times)
        for segment, times_seen in segments(each, column, len(series), segmentations):
            level = protocol.level(each, segment, seasonal)
            known = ~np.isnan(level)  # a segment may hold nothing but outliers
            total[segment.positions[known]] += times_seen * gauge.point(level[known])
            weight[segment.positions[known]] += times_seen
        seen = np.flatnonzero(weight)
        levels[:, k] = gauge.number(np.interp(np.arange(len(series)), seen, total[seen] / weight[seen]))
    return levels


def residuals_under(series: Series, model: Models, changes: np.ndarray) -> Floats:
    """Return standardised residuals, shaped like the values, with NaN where the model sees no value."""
    residuals = np.full(series.values.shape, np.nan)
    for k, each in enumerate(per_column(model, series)):
        for segment, _ in segments(each, observed(series.values[:, k], series.times), len(series), [changes]):
            residuals[segment.positions, k] = protocol.residuals(each, segment)
    return residuals


def segments(
    model: SegmentModel, column: Column, n: int, segmentations: Iterable[np.ndarray]
) -> Iterator[tuple[Column, int]]:
    segmentations = [protocol.heeded(model, changes) for changes in segmentations]
    rank = np.searchsorted(column.positions, np.arange(n + 1))
    spans = Counter(pair for changes in segmentations for pair in pairwise([0, *changes.tolist(), n]))
    for (start, stop), times_seen in spans.items():
        if rank[start] < rank[stop]:
            yield column.where(slice(rank[start], rank[stop])), times_seen
