"""Brief departures of the level from which it returns. Many of them are one finding, and no turns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._defaults.noise import MAD_TO_SD
from .._inference.fitted import Fit
from .._inference.paths import paths_of
from .._support.checks import Floats, Ints
from .values import usual_values

_FEWEST = 5  # a smaller number are told one by one, as turns
_BRIEF = 50  # an excursion lasts less than one of so many parts of the series
_FAR = 3.0  # sds of the values about their running median
_GRID = 4000  # positions at which a running median is taken


class Excursions(NamedTuple):
    """These are the excursions of one column. Each array has an entry for each of them."""

    column: int
    firsts: Ints
    lasts: Ints
    bases: Floats  # the level that it leaves
    peaks: Floats


def running_median(places: Ints, level: Floats, parts: int, padding: Any = "edge") -> Floats:
    """Return a running median at every position.

    It keeps steps and slopes, and drops what lasts less than one of so many parts of the series.
    """
    grid = np.unique(np.linspace(0, places[-1], _GRID).round())
    reach = len(grid) // parts
    padded = pd.Series(np.pad(np.interp(grid, places, level), reach, padding))
    medians = padded.rolling(2 * reach + 1).median()[2 * reach :]
    return np.interp(np.arange(places[-1] + 1), grid, medians)


def usual_level(places: Ints, level: Floats) -> Floats:
    """Return the level without its excursions, at every position.

    The ends are reflected, so that an extreme first value does not count for more.
    """
    return running_median(places, level, _BRIEF, "reflect")


def find_excursions(fit: Fit, column: int, level: Floats) -> Excursions | None:
    """Find where the mean `level` leaves its running median abruptly and comes back, if that is often."""
    paths = paths_of(fit)
    changes_so_far = np.cumsum(paths.changes.mean(axis=0))
    is_angle = bool(fit.axis.gauges[column].period)
    if is_angle or changes_so_far[-1] < _FEWEST:
        return None
    base = usual_level(paths.places, level)
    away = level - base[paths.places]
    scatter = MAD_TO_SD * np.nanmedian(np.abs(usual_values(fit)[:, column] - base))
    is_far = np.abs(away) > _FAR * scatter
    starts, ends = np.flatnonzero(np.diff(is_far, prepend=False, append=False)).reshape(-1, 2).T
    leaves_and_returns = (starts > 0) & (ends < len(is_far))
    starts = starts[leaves_and_returns]
    ends = ends[leaves_and_returns]
    is_abrupt = changes_so_far[ends] - changes_so_far[np.maximum(starts - 2, 0)] > 1
    if is_abrupt.sum() < _FEWEST:
        return None
    starts = starts[is_abrupt]
    ends = ends[is_abrupt]
    tops = np.array([a + np.argmax(np.abs(away[a:b])) for a, b in zip(starts, ends, strict=True)])
    return Excursions(
        column, paths.places[starts], paths.places[ends] - 1, base[paths.places[tops]], level[tops]
    )
