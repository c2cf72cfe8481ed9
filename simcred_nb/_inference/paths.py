"""Joint posterior draws of the level along the series: a model and its changepoints first, then the rest.

Sizes, the band and the outline all read the same draws, which have a fixed seed.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._models import protocol
from .._models.paths import Segmentations, Traits
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .._support.progress import when_slow
from .._support.threads import in_threads
from .fitted import Fit
from .level import Group, segmentations
from .scores import observed, per_column

_KEY = np.uint64(0)  # of the stream of samples
_FEWEST_DRAWS = 100
_MOST_DRAWS = 4000
_DRAWS_TIMES_ROOT_N = 10_000  # which keeps their cost a small part of the fit's
_BATCH = 2**20  # draws times positions that are worked on at once
_KEPT = 2**21  # and that are kept of each trait
_FEWEST_PLACES = 1000
_PLACES_IN_A_BAND = 1500
_LIKELY_EDGE = 0.05  # the share of draws that change at a place, from which a band keeps both its sides
_TAIL = 0.025  # on either side of an interval


class Paths(NamedTuple):
    """Arrays are [draw, place]. The places are a fine grid, and both sides of every changepoint drawn."""

    places: Ints
    changes: NDArray[np.bool_]
    columns: list[Traits]  # a trait is NaN in the draws whose model lacks it


class Band(NamedTuple):
    """A posterior mean with its 95 % interval, at some positions. Seasons are left out."""

    places: Ints
    mean: Floats
    low: Floats
    high: Floats


def _drawn(
    fit: Fit, groups: list[Group], key: np.uint64, kept: Callable[[Traits], Traits]
) -> Iterator[tuple[Ints, list[Traits]]]:
    """Yield in batches the numbers of the draws, and what is `kept` of each column's traits."""
    times = fit.series.times
    size = max(_BATCH // fit.n, 1)
    columns = [observed(y, times) for y in fit.series.values.T]
    batches = [
        Group(model, numbers[k : k + size], sets[k : k + size])
        for model, numbers, sets in groups
        for k in range(0, len(sets), size)
    ]

    def draw(batch: Group) -> tuple[Ints, list[Traits]]:
        generator = np.random.default_rng([int(key), batch.numbers[0]])
        cuts = Segmentations.of(batch.sets, times, generator)
        models = per_column(batch.model, fit.series)
        return batch.numbers, [
            kept(protocol.draw(each, column, cuts)) for each, column in zip(models, columns, strict=True)
        ]

    work = [len(batch.sets) for batch in batches]
    done = in_threads(draw, batches, sum(work) * fit.n > _BATCH / 2)
    return when_slow(zip(done, work, strict=True), sum(work), "Drawing levels")


def levels(fit: Fit, count: int, key: np.uint64) -> Floats:
    """Return [draw, position, column]. Draw k has the changepoints of sample k of the same stream."""
    checks.fits_in_memory(8.0 * count * fit.series.values.size, f"Drawing {count:,} levels", "Draw fewer.")
    found = np.empty((count, *fit.series.values.shape))
    groups = segmentations(fit, count, key)
    for numbers, columns in _drawn(fit, groups, key, lambda traits: {"level": traits["level"]}):
        for k, (gauge, traits) in enumerate(zip(fit.axis.gauges, columns, strict=True)):
            found[numbers, :, k] = gauge.number(gauge.point(traits["level"]))
    return found


@once_per_object
def paths_of(fit: Fit) -> Paths:
    """Return the draws that the whole answer shares."""
    count = int(np.clip(_DRAWS_TIMES_ROOT_N / fit.n**0.5, _FEWEST_DRAWS, _MOST_DRAWS))
    groups = segmentations(fit, count, _KEY)
    changepoints = np.concatenate([changes for group in groups for changes in group.sets])
    most_places = max(_KEPT // (count * len(fit.series.names)), _FEWEST_PLACES)
    is_place = np.zeros(fit.n, np.bool_)
    is_place[:: math.ceil(fit.n / most_places)] = True
    is_place[np.r_[changepoints - 1, changepoints, fit.n - 1]] = True
    return _paths_at(fit, groups, np.flatnonzero(is_place))


def paths_within(fit: Fit, start: int, stop: int) -> Paths:
    """Return draws at every position of a stretch, and more of them than the whole series has room for."""
    count = int(np.clip(_BATCH / fit.series.values.size, 2 * _FEWEST_DRAWS, _MOST_DRAWS))
    return _paths_at(fit, segmentations(fit, count, _KEY), np.arange(start, stop))


def _paths_at(fit: Fit, groups: list[Group], places: Ints) -> Paths:
    count = sum(len(group.sets) for group in groups)
    paths = Paths(places, np.zeros((count, len(places)), np.bool_), [{} for _ in fit.series.names])
    changepoints = np.concatenate([changes for group in groups for changes in group.sets])
    owners = np.concatenate([np.repeat(group.numbers, list(map(len, group.sets))) for group in groups])
    is_within = (places[0] <= changepoints) & (changepoints <= places[-1])
    paths.changes[owners[is_within], np.searchsorted(places, changepoints[is_within])] = True

    def at_places(traits: Traits) -> Traits:
        return traits if len(places) == fit.n else {name: each[:, places] for name, each in traits.items()}

    for numbers, columns in _drawn(fit, groups, _KEY, at_places):
        for everything, traits in zip(paths.columns, columns, strict=True):
            for name, values in traits.items():
                if name not in everything:
                    everything[name] = np.full(paths.changes.shape, np.nan)
                everything[name][numbers] = values
    return paths


def band(fit: Fit, k: int, name: str | float, window: tuple[int, int]) -> Band:
    """Return the band of column k's level, or of a category's share.

    A long window is thinned, but not at likely changes.
    """
    paths = paths_of(fit)
    gauge = fit.axis.gauges[k]
    first, end = np.searchsorted(paths.places, window)
    edges = first + np.flatnonzero(paths.changes[:, first:end].mean(axis=0) > _LIKELY_EDGE)
    even = np.searchsorted(paths.places, np.linspace(window[0], window[1] - 1, _PLACES_IN_A_BAND))
    at = np.unique(np.concatenate([even, edges, edges - 1]))
    values = paths.columns[k][name][:, at]
    centre = gauge.number(gauge.point(values).mean(axis=0))
    return Band(paths.places[at], *summarised(gauge.near(values, centre)))


def summarised(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean and the 95 % interval along the first axis.

    The k-th of m draws counts as the quantile k / (m + 1), so that few draws give no narrower interval. Draws
    outside it are pulled in, since a short segment's posterior may have no mean.
    """
    low, high = np.quantile(draws, [_TAIL, 1 - _TAIL], axis=0, method="weibull")
    return np.clip(np.clip(draws, low, high).mean(axis=0), low, high), low, high
