"""How columns move together: from one value to the next, and slowly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .._support.checks import Floats, Ints
from .noise import robust_sd

FEWEST_ROWS = 20
_LONGEST_GAP, _MOST_LOST = 5, 0.3  # where a predictor is missing, the explained column has no say
# In log likelihood. A needless link does little harm, and the slow ones have few stretches to show in.
_BEYOND_CHANCE, _SLOWLY_BEYOND_CHANCE, _HINT = 8.0, 3.5, 1.2


@dataclass(frozen=True, eq=False)
class Track:
    """A column, or a combination of columns, with NaN where it has no value."""

    values: Floats
    plain: Floats  # less the season
    rises: Floats  # of that, with NaN at changes and leaps, which would pass for shared noise

    @classmethod
    def of(cls, values: Floats, season: Floats | float, changes: Ints) -> "Track":
        values = values - np.nanmean(values)
        rises = np.diff(values - season, prepend=np.nan)
        rises[changes] = np.nan
        return cls(values, values - season, _without_leaps(rises, 4, 1))

    def less(self, slopes: Floats | list[float], others: list["Track"]) -> "Track":
        parts = np.array([(each.values, each.plain, each.rises) for each in (self, *others)])
        return Track(*np.einsum("k,k...", [1, *np.negative(slopes)], parts))

    @cached_property
    def present(self) -> np.ndarray:
        return np.isfinite(self.values)

    @cached_property
    def slow_rises(self) -> dict[int, Floats]:
        """By width: how far the mean of so many values lies above that of those before."""
        counts, totals = (np.cumsum(np.append(0, each)) for each in (self.present, np.nan_to_num(self.plain)))
        found = {}
        for width in (3 << k for k in range(8) if 30 << k <= len(self.values)):
            seen = counts[width:] - counts[:-width]
            means = (totals[width:] - totals[:-width]) / np.where(seen > width / 2, seen, np.nan)
            found[width] = _without_leaps(means[width:] - means[:-width], 3.5, 2 * width)[:: width // 3]
        return found


def _without_leaps(rises: Floats, sds: float, width: int) -> Floats:
    if len(known := rises[np.isfinite(rises)]) < FEWEST_ROWS:
        return np.full(len(rises), np.nan)
    rises = rises - np.median(known)
    return np.where(ndimage.maximum_filter1d(np.abs(rises) > sds * robust_sd(known), width), np.nan, rises)


def slopes_on(target: Floats, predictors: list[Floats]) -> Floats:
    """Least squares over the complete rows, whatever the columns' units."""
    table = np.column_stack([target, *predictors])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < 2:
        return np.zeros(len(predictors))
    table -= table.mean(axis=0)
    units = np.abs(table).max(axis=0) + 1e-300
    table /= units
    return np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=1e-9)[0] * units[0] / units[1:]


def predictors_among(tracks: list[Track]) -> Iterator[list[int]]:
    """For each track, the earlier ones that explain its rises, by forward selection."""
    correlations, rows = _correlations(np.column_stack([each.rises for each in tracks]))
    for k, track in enumerate(tracks):
        partial, left, chosen = correlations[: k + 1, : k + 1].copy(), track.present, list[int]()
        while len(chosen) < min(k, rows[k, k] // 10):
            variances = np.maximum(np.diag(partial), 1e-3)
            shares = (variances[:k] > 1e-3) * partial[k, :k] ** 2 / variances[:k] / variances[k]
            gains = -rows[k, :k] / 2 * np.log1p(-np.minimum(shares, 0.999))
            worthy = np.argsort(-gains.round(6), kind="stable")[
                : np.sum(gains > _BEYOND_CHANCE + math.log(k))
            ]
            best = next(
                (int(i) for i in worthy if loses_little(track.present, left & tracks[i].present)), None
            )
            if best is None:
                break
            chosen.append(best)
            left = left & tracks[best].present
            partial -= np.outer(partial[best], partial[best]) / partial[best, best]
        yield chosen


def _correlations(table: Floats) -> tuple[Floats, Ints]:
    """Of each pair of centred columns over the rows that both have, and the number of those rows."""
    known, filled = np.isfinite(table).astype(float), np.nan_to_num(table)
    filled /= np.abs(filled).max(axis=0) + 1e-300
    squares = (filled**2).T @ known
    return filled.T @ filled / np.sqrt(squares * squares.T + 1e-300), (known.T @ known).astype(int)


def loses_little(present: np.ndarray, left: np.ndarray) -> bool:
    """At the end, even three lost values could hide a change."""
    left = left & present
    lost = np.append(~left[present], [True] * (_LONGEST_GAP - 2))
    long_gap = ndimage.minimum_filter1d(lost, _LONGEST_GAP + 1, mode="constant").any()
    return not long_gap and left.sum() >= (1 - _MOST_LOST) * present.sum()


def followers(lead: Track, others: list[Track]) -> Iterator[tuple[int, float]]:
    """Those that follow the lead's slow movement further than their rises show, each with its slope.

    Each column's own noise hides a movement that they share from one value to the next.
    """
    fits = [_slow_fit(each, lead) for each in others]
    count, total = len(fits), sum(min(gain, 5 * _HINT) for gain, _ in fits)
    together = count > 1 and total > 1.1 * count + 2.2 * math.sqrt(count)
    least = _HINT if together else _SLOWLY_BEYOND_CHANCE + math.log(count or 1)
    return ((k, slope) for k, (gain, slope) in enumerate(fits) if gain > least)


def _slow_fit(target: Track, lead: Track) -> tuple[float, float]:
    """The gain in log likelihood at the width that shows it best, and the slope."""
    quick, white = slopes_on(target.rises, [lead.rises])[0], np.nanmean(lead.rises**2)

    def slope(x: Floats, y: Floats, width: float) -> float:
        """The lead's own noise would make it too flat."""
        return float(
            quick + np.mean(x * (y - quick * x)) / max(np.mean(x**2) - white / width, white / width / 2)
        )

    best = 0.0, 0.0
    for width, own in target.slow_rises.items():
        rows = np.isfinite(own + lead.slow_rises[width])
        x, y = lead.slow_rises[width][rows], own[rows]
        if len(x) >= FEWEST_ROWS and np.mean(x**2) > 1.5 * white / width:
            share = np.mean(x * (y - quick * x)) ** 2 / (
                np.mean(x**2) * np.mean((y - quick * x) ** 2) + 1e-300
            )
            best = max(best, (-(len(x) / 3 - 2) / 2 * math.log1p(-min(share, 0.999)), slope(x, y, width)))
    if best[0] > _HINT:  # if the two never drift apart, their levels give a far more precise slope
        rows = target.present & lead.present
        x, y = (each.plain[rows] - each.plain[rows].mean() for each in (lead, target))
        if np.var(apart := y - slope(x, y, 2) * x) < 0.8 * np.var(np.diff(apart)):
            return best[0], slope(x, y, 2)
    return best
