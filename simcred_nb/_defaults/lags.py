"""Estimating how a value depends on those before it."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.checks import Floats
from .noise import median, robust_sd

_MOST_LAGS = 12
_LASTING = 0.985  # the largest sum of fitted coefficients
WALK = (0.999,)  # stands in for a random walk


def fit_lags(z: Floats, cuts: tuple[int, ...]) -> tuple[tuple[float, ...], float] | None:
    """Least squares about a line and a level for each segment, with the order by Schwarz's criterion.

    Returns the coefficients and their log Occam factor; or None if no stationary autoregression pays.
    """
    most, segments = min(_MOST_LAGS, len(z) // 20), np.searchsorted(cuts, np.arange(len(z)), side="right")
    rows = np.flatnonzero(segments[most:] == segments[:-most])
    if len(rows) < 10 * most:
        return None
    table = np.column_stack([rows / len(z), sliding_window_view(z - z.mean(), most + 1)[rows, ::-1]])
    groups = np.unique(segments[rows], return_inverse=True)[1]
    table -= np.column_stack([np.bincount(groups, each) / np.bincount(groups) for each in table.T])[groups]
    target, design = table[:, 1], np.delete(table, 1, axis=1)
    errors = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    usual = np.abs(errors - median(errors)) <= 4 * robust_sd(errors)
    # The last column of R holds what each further lag explains.
    r = np.asarray(np.linalg.qr(np.column_stack([design, target])[usual], mode="r"))
    squares = np.cumsum(r[::-1, -1] ** 2)[::-1][1:] + 1e-12 * (target @ target) + 1e-300
    occam = -0.5 * math.log(len(rows)) * np.arange(len(squares))
    if not (order := int(np.argmax(occam - usual.sum() / 2 * np.log(squares)))):
        return None
    coefficients = np.linalg.lstsq(r[: order + 1, : order + 1], r[: order + 1, -1], rcond=None)[0][1:]
    coefficients[0] -= max(coefficients.sum() - _LASTING, 0)
    is_stationary = np.abs(np.roots([1, *-coefficients])).max() < 1
    return (tuple(coefficients.tolist()), float(occam[order])) if is_stationary else None
