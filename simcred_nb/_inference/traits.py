"""The posterior of level, slope and spread, averaged over models and over where the changes lie.

Segmentations are sampled with a fixed seed, and each segment's own posterior is then drawn from.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._models.base import Column, SegmentModel
from .._models.dice import Dice, Traits
from .._models.unchanging import takes_part
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .._support.progress import when_slow
from .fitted import Fit
from .level import segmentations, segments
from .scores import Models, observed, per_column

_DRAWS_PER_CHANGE, _DRAWS_PER_PLACE = 4000, 800
_MOST_PLACES = 1500


class Band(NamedTuple):
    """A posterior mean with its 95 % interval, at some positions. Seasons are left out."""

    places: Ints
    mean: Floats
    low: Floats
    high: Floats


@once_per_object
def _sampled(fit: Fit) -> list[tuple[Models, list[np.ndarray]]]:
    """Fewer where each costs more."""
    changes, columns = float(fit.average.marginals.sum()) + 1, len(fit.series.names)
    return segmentations(
        fit, int(np.clip(min(12_000 / changes, 3e6 / fit.n) / columns, 24, 200)), np.uint64(0)
    )


def both_sides(fit: Fit, stretches: Ints) -> Iterator[list[tuple[Traits, Traits]]]:
    """For each stretch (first, last) and column: draws from just before its changes, and from just after.

    They are given that it holds a change. A trait is NaN in the draws whose model lacks it.
    """
    columns = [observed(y, fit.series.times) for y in fit.series.values.T]
    for first, last in when_slow(((each, 1) for each in stretches), len(stretches), "Measuring changes"):
        cases = [
            (model, around)
            for model, sets in _sampled(fit)
            for each in sets
            if (around := _around(each, first, last, fit.n))
        ]
        cases = cases or [(fit.heaviest.model, ((0, first), (last, fit.n)))]
        generator, sides = np.random.default_rng(first), []
        for k, column in enumerate(columns):
            models = [per_column(model, fit.series)[k] for model, _ in cases]
            before, after = (
                _one_side(column, models, [around[side] for _, around in cases], side, generator)
                for side in (0, 1)
            )
            sides.append((before, after))
        yield sides


def _around(changes: np.ndarray, first: int, last: int, n: int) -> tuple[tuple[int, int], ...]:
    """The segments that lead into and out of the changes in first..last."""
    low, high = np.searchsorted(changes, [first, last + 1])
    if low == high:
        return ()
    start, stop = changes[low - 1] if low else 0, changes[high] if high < len(changes) else n
    return (int(start), int(changes[low])), (int(changes[high - 1]), int(stop))


def _one_side(
    column: Column,
    models: list[SegmentModel],
    spans: list[tuple[int, int]],
    side: int,
    generator: np.random.Generator,
) -> Traits:
    each, alike = math.ceil(_DRAWS_PER_CHANGE / len(spans)), defaultdict(list)
    for case, (model, span) in enumerate(zip(models, spans, strict=True)):
        alike[id(model), span].append(case)
    traits: Traits = defaultdict(lambda: np.full((len(spans), each), np.nan))
    for (_, (start, stop)), cases in alike.items():
        model, segment = (
            models[cases[0]],
            column.where(slice(*np.searchsorted(column.positions, [start, stop]))),
        )
        if len(segment.y) and takes_part(model):
            place, dice = np.array([start if side else stop - 1]), Dice(generator, each * len(cases))
            for name, draws in model._draw(segment, place, dice).items():
                traits[name][cases] = draws.reshape(-1, each)
    return {name: draws.ravel() for name, draws in traits.items()}


def bands(fit: Fit, k: int, window: tuple[int, int], edges: Ints) -> dict[str | float, Band]:
    """Of column k's level, or of its categories' shares. A long window is thinned, but keeps the `edges`."""
    gauge, column = fit.axis.gauges[k], observed(fit.series.values[:, k], fit.series.times)
    places = np.linspace(window[0], window[1] - 1, _MOST_PLACES).round().astype(int)
    places = np.union1d(places, edges[(edges >= window[0]) & (edges < window[1])])
    samples = sum(len(sets) for _, sets in _sampled(fit))
    each, generator = math.ceil(_DRAWS_PER_PLACE / samples), np.random.default_rng(0)
    draws = {name: np.full((samples * each, len(places)), np.nan) for name in gauge.categories or ["level"]}
    filled = np.zeros(len(places), int)
    for models, sets in _sampled(fit):
        model = per_column(models, fit.series)[k]
        for segment, times_seen in segments(model, column, fit.n, sets):
            at = np.arange(*np.searchsorted(places, [segment.positions[0], segment.positions[-1] + 1]))
            if len(at):
                traits = model._draw(segment, places[at], Dice(generator, each * times_seen))
                rows = filled[at] + np.arange(each * times_seen)[:, None]
                filled[at] += each * times_seen
                for name in draws.keys() & traits.keys():
                    draws[name][rows, at] = traits[name]
    found = {}
    for name, values in draws.items():
        seen = ~np.isnan(values).all(axis=0)
        values = values[:, seen]
        centre = gauge.number(np.nanmean(gauge.point(values), axis=0))
        found[name] = Band(places[seen], *summarised(gauge.near(values, centre)))
    return found


def summarised(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and the 95 % interval along the first axis, without NaN.

    The outer 0.5 % on each side are pulled in, since a short segment's posterior may have no mean.
    """
    ordered, counts = np.sort(draws, axis=0), np.sum(~np.isnan(draws), axis=0)
    least, low, high, most = (
        np.take_along_axis(ordered, np.round(share * (counts - 1)).astype(int)[None], 0)[0]
        for share in (0.005, 0.025, 0.975, 0.995)
    )
    return np.nanmean(np.clip(ordered, least, most), axis=0), low, high
