"""Estimating how a value depends on those before it."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.checks import Floats, Ints
from .noise import robust_sd

_MOST_LAGS = 12
_LASTING = 0.985  # the largest sum of fitted coefficients
WALK = (0.999,)  # stands in for a random walk


def fit_lags(z: Floats, cuts: Ints) -> tuple[tuple[float, ...], float] | None:
    """Autoregressive coefficients around a line and a level per segment, and Schwarz's charge for them."""
    most = min(_MOST_LAGS, len(z) // 20)
    if most == 0:
        return None
    segments = np.searchsorted(cuts, np.arange(len(z)), side="right")
    rows = np.flatnonzero(segments[most:] == segments[:-most])
    if len(rows) < 10 * most:
        return None
    table = np.column_stack([rows / len(z), sliding_window_view(z - z.mean(), most + 1)[rows, ::-1]])
    groups = np.unique(segments[rows], return_inverse=True)[1]
    table -= np.column_stack([np.bincount(groups, each) / np.bincount(groups) for each in table.T])[groups]
    target, design, price = table[:, 1], np.delete(table, 1, axis=1), 0.5 * math.log(len(rows)) + 0.5

    errors = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    usual = np.abs(errors - np.median(errors)) <= 4 * robust_sd(errors)
    # A few rows with the same least squares as all the usual ones.
    few = np.asarray(np.linalg.qr(np.column_stack([design, target])[usual], mode="r"))
    count, least = int(usual.sum()), 1e-12 * np.mean(target**2) + 1e-300

    def solved(lags: list[int]) -> tuple[Floats, float]:
        chosen = few[:, [0, *lags]]
        coefficients = np.linalg.lstsq(chosen, few[:, -1], rcond=1e-16 * count)[0]
        return coefficients[1:], float(np.sum((few[:, -1] - chosen @ coefficients) ** 2)) / count

    def cost(lags: list[int]) -> float:
        return count / 2 * math.log(solved(lags)[1] + least) + sum(price + math.log(lag) for lag in lags)

    lags: list[int] = []
    while len(lags) < most:
        better = min(([*lags, lag] for lag in range(1, most + 1) if lag not in lags), key=cost)
        if cost(better) >= cost(lags):
            break
        lags = better
    if not lags:
        return None
    coefficients = np.zeros(max(lags))
    coefficients[np.array(lags) - 1] = solved(lags)[0]
    coefficients[0] -= max(coefficients.sum() - _LASTING, 0)
    if np.abs(np.roots([1, *-coefficients])).max() >= 1:
        return None
    return tuple(coefficients.tolist()), sum(price + math.log(lag) for lag in lags)
