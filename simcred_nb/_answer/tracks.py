"""What the outline simplifies: draws of each level, share and spread, on one scale."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._inference.paths import paths_of
from .._inference.scores import per_column
from .._models.adjusted import known_to
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .partition import Tracks
from .values import usual_values

_MOST_DRAWS = 300
#: What counts of the variance along a straight line, and of the rest that lasts a twentieth of the series.
#: In full, a long rise or one large swing would hide turns that anyone sees on it.
_TREND, _SLOW, _LASTING = 0.05, 0.3, 20
_CROWDED = 2000  # values, beyond which the eye averages the noise away
_FAINTEST_SPREAD = 0.1  # of the values' variance; changes far below it cannot be seen
_PLAIN_SPREAD = 0.05  # stands for the noise beside a log spread: a quarter more or less is nothing to tell
_MANY, _BRIEF, _FAR = 5, 50, 3.0  # excursions; each under n / _BRIEF values long and _FAR sds out
_MAD_TO_SD, _GRID = 1.4826, 4000


class Track(NamedTuple):
    column: int
    name: str | float  # "level", "spread", or the category whose share it is
    values: Floats  # [draw, place], in the data's units
    totals: Floats  # their weighted sums before each place
    mean: Floats  # over the draws
    noise: float  # the sd of the values about it

    @property
    def is_spread(self) -> bool:
        return self.name == "spread"


class Excursions(NamedTuple):
    """Brief departures of one column's level, from which it returns."""

    column: int
    firsts: Ints
    lasts: Ints
    bases: Floats
    peaks: Floats


class Tracked(NamedTuple):
    places: Ints  # without those in excursions
    tracks: list[Track]
    standardised: Tracks
    excursions: list[Excursions]


@once_per_object
def tracked(fit: Fit) -> Tracked:
    paths, times = paths_of(fit), fit.series.times
    seen = np.cumsum(np.mean(~np.isnan(usual_values(fit)), axis=1))
    weights = np.diff(seen[paths.places], prepend=0) / seen[-1]
    levels = [list(_levels(fit, k, weights)) for k in range(len(paths.columns))]
    excursions = [found for (own, _), *more in levels if not more and (found := _excursions(fit, own))]
    kept = np.ones(fit.n, np.bool_)
    for each in excursions:
        for first, last in zip(each.firsts, each.lasts, strict=True):
            kept[first : last + 1] = False
    at = np.flatnonzero(kept[paths.places])
    places, weights, changes = paths.places[at], weights[at], paths.changes[:_MOST_DRAWS]
    if excursions:  # a change during an excursion counts as one at its end
        changes = np.logical_or.reduceat(changes, np.append(0, at[:-1] + 1), axis=1)
    tracks, scaled = [], []
    for track, z in (each for own in levels for each in (*own, *_spread(fit, own[0][0]))):
        values, tame = (each[:, at] if excursions else each for each in (track.values, track.totals))
        totals = np.zeros((len(values), len(at) + 1))
        np.cumsum(tame * weights, axis=1, out=totals[:, 1:])
        tracks.append(track._replace(values=values, totals=totals, mean=track.mean[at]))
        scaled.append(z[:, at] if excursions else z)
    # A turn in one of many columns should still show, so their gains are more than averaged.
    stacked = np.empty((len(changes), len(tracks), len(at)))
    for k, z in enumerate(scaled):
        np.multiply(z, len(levels) ** -0.25, out=stacked[:, k])
    x, sloped = (times[places] - times[0]) / (np.ptp(times) or 1), [not each.is_spread for each in tracks]
    standardised = Tracks(x, weights, stacked, np.array(sloped), np.ascontiguousarray(changes))
    return Tracked(places, tracks, standardised, excursions)


def _levels(fit: Fit, k: int, weights: Floats) -> Iterator[tuple[Track, Floats]]:
    """A column's level or its shares; and each in units of the variation that a turn must stand out from."""
    paths, gauge, y = paths_of(fit), fit.axis.gauges[k], usual_values(fit)[:, k]
    known = known_to(per_column(fit.heaviest.model, fit.series)[k])
    precisions = np.ones(fit.n) * (known.values ** (-2 if known.name == "sd" else 1) if known else 1)
    seen, times, found = np.flatnonzero(~np.isnan(y)), fit.series.times[paths.places], []
    times, variance = times - weights @ times, 0.0
    for name in gauge.categories or ["level"]:
        own = 1.0 * (y[seen] == name) if gauge.categories else y[seen]
        values = paths.columns[k][name][:_MOST_DRAWS]
        if gauge.period:
            values = tame = np.unwrap(values, period=gauge.period)
            values -= gauge.period * np.round((values - values[0]).mean(axis=1, keepdims=True) / gauge.period)
        else:  # the posterior of a segment of one or two values may have wild tails
            tame = np.clip(values, own.min(), own.max())
        mean = tame.mean(axis=0)
        residuals = gauge.near(own - np.interp(seen, paths.places, mean), 0.0)
        noise = float(np.average(residuals**2, weights=precisions[seen]))
        centred, base = tame - weights @ mean, _running_median(paths.places, mean, _LASTING)[paths.places]
        trend = (weights * times @ (mean - weights @ mean)) ** 2 / (weights @ times**2 or 1.0)
        quick = np.mean((tame - base) ** 2, axis=0) @ weights
        slow = max(np.mean(centred**2, axis=0) @ weights - trend - quick, 0.0)
        variance += quick + _SLOW * slow + _TREND * trend
        variance += noise * min(1, _CROWDED / len(seen)) + (1e-9 * np.abs(own).max()) ** 2
        found.append((Track(k, name, values, tame, mean, noise**0.5), centred))
    return ((track, centred / (variance**0.5 or 1.0)) for track, centred in found)


def _spread(fit: Fit, level: Track) -> Iterator[tuple[Track, Floats]]:
    """On a logarithmic scale, and without what merely follows the level through a transform."""
    traits, y = paths_of(fit).columns[k := level.column], usual_values(fit)[:, k]
    if "volatility" not in traits or not (has_one := traits["volatility"][:_MOST_DRAWS, 0] > 0).any():
        return
    spread, volatility = traits["spread"][:_MOST_DRAWS], traits["volatility"][:_MOST_DRAWS][has_one]
    coarse = slice(None, None, spread.shape[1] // 100 + 1)
    usual = np.median(volatility[:, coarse], axis=1, keepdims=True)
    unit = np.median(spread[has_one, coarse]) / np.where(usual > 0, usual, np.inf)
    visible = np.nanvar(y) * (fit.axis.gauges[k].period is None)
    logs, z = (
        0.5 * np.log((unit * volatility) ** 2 + _FAINTEST_SPREAD * visible + 1e-300),
        np.zeros(spread.shape),
    )
    # The spread is the story only where the level explains little.
    share = min(level.noise**2 / visible, 1) if visible else 1.0
    logs -= logs.mean(axis=1, keepdims=True)
    z[has_one] = np.nan_to_num(share**2 * logs / np.sqrt(_PLAIN_SPREAD + _SLOW * logs.var()))
    yield Track(k, "spread", spread, spread, np.zeros(spread.shape[1]), 0.0), z


def _running_median(places: Ints, level: Floats, parts: int) -> Floats:
    """At every position. It keeps steps and slopes, and drops what lasts less than one of so many parts."""
    grid = np.unique(np.linspace(0, places[-1], _GRID).round())
    reach = len(grid) // parts
    padded = pd.Series(np.pad(np.interp(grid, places, level), reach, "edge"))
    return np.interp(np.arange(places[-1] + 1), grid, padded.rolling(2 * reach + 1).median()[2 * reach :])


def _excursions(fit: Fit, track: Track) -> Excursions | None:
    """If there are many: where the level leaves its running median by abrupt changes, and comes back."""
    paths, y = paths_of(fit), usual_values(fit)[:, track.column]
    if fit.axis.gauges[track.column].period or paths.changes.sum() < _MANY * len(paths.changes):
        return None
    base = _running_median(paths.places, track.mean, _BRIEF)
    away = track.mean - base[paths.places]
    is_far = np.abs(away) > _FAR * _MAD_TO_SD * np.nanmedian(np.abs(y - base))
    is_far[[0, -1]] = False
    starts, ends = 1 + np.flatnonzero(np.diff(is_far)).reshape(-1, 2).T
    changes = np.cumsum(paths.changes.mean(axis=0))
    is_abrupt = changes[ends] - changes[np.maximum(starts - 2, 0)] > 1
    if is_abrupt.sum() < _MANY:
        return None
    starts, ends = starts[is_abrupt], ends[is_abrupt]
    tops = np.array([a + np.argmax(np.abs(away[a:b])) for a, b in zip(starts, ends, strict=True)])
    firsts, lasts = paths.places[starts], paths.places[ends] - 1
    return Excursions(track.column, firsts, lasts, base[paths.places[tops]], track.mean[tops])
