"""Estimating how a value depends on those before it."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.checks import TINY, Floats
from .noise import median, robust_sd

_MOST_LAGS = 12
# With fewer values for each lag, the coefficients would be mostly noise.
_VALUES_PER_LAG = 20
_WHOLE_ROWS_PER_LAG = 10  # whose lags all lie in their own segment
_OUTLYING = 4  # sds of a first fit's errors, beyond which a row is left out
_LASTING = 0.985  # the largest sum of fitted coefficients; more is left to the random walk
_LEAST_UNEXPLAINED = 1e-12  # of the squares, so that exact data have a logarithm
WALK = (0.999,)  # stands in for a random walk


def fit_lags(z: Floats, cuts: tuple[int, ...]) -> tuple[tuple[float, ...], float] | None:
    """Fit an autoregression by least squares, about a line and a level for each segment.

    Its order follows Schwarz's criterion. Return the coefficients and their log Occam factor, or None if no
    stationary autoregression pays.
    """
    most = min(_MOST_LAGS, len(z) // _VALUES_PER_LAG)
    segments = np.searchsorted(cuts, np.arange(len(z)), side="right")
    rows = np.flatnonzero(segments[most:] == segments[:-most])
    if len(rows) < _WHOLE_ROWS_PER_LAG * most:
        return None
    # The columns are the time, the value and its lags, each about its segment's mean.
    table = np.column_stack([rows / len(z), sliding_window_view(z - z.mean(), most + 1)[rows, ::-1]])
    groups = np.unique(segments[rows], return_inverse=True)[1]
    table -= np.column_stack([np.bincount(groups, each) / np.bincount(groups) for each in table.T])[groups]
    target = table[:, 1]
    design = np.delete(table, 1, axis=1)
    errors = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    is_usual = np.abs(errors - median(errors)) <= _OUTLYING * robust_sd(errors)

    # The last column of R holds what each further lag explains.
    r = np.asarray(np.linalg.qr(np.column_stack([design, target])[is_usual], mode="r"))
    squares = np.cumsum(r[::-1, -1] ** 2)[::-1][1:] + _LEAST_UNEXPLAINED * (target @ target) + TINY
    log_occam = -0.5 * math.log(len(rows)) * np.arange(len(squares))
    order = int(np.argmax(log_occam - is_usual.sum() / 2 * np.log(squares)))
    if order == 0:
        return None
    coefficients = np.linalg.lstsq(r[: order + 1, : order + 1], r[: order + 1, -1], rcond=None)[0][1:]
    coefficients[0] -= max(coefficients.sum() - _LASTING, 0)
    is_stationary = np.abs(np.roots([1, *-coefficients])).max() < 1
    return (tuple(coefficients.tolist()), float(log_occam[order])) if is_stationary else None
