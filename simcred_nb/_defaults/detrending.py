"""Generalised least squares beside a level that moves: as a random walk, or in steps at known places."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage
from scipy.linalg import lapack

from .._support.checks import TINY, Floats, Ints
from .noise import carried_share, median, robust_sd

_JUMP_SDS = 5.0  # a step of the walk beyond this is cut loose; with a lower limit, edges of a season would be
_ROUNDS_WITHIN = 2
_ROUNDS_BESIDE = 3
_SHORTEST_SPAN = 0.1  # steps of the clock, so that rows of one time are not tied exactly

# The walk's variance in one step, over that of the white noise.
_LEAST_DRIFT = 1e-8
_MOST_DRIFT = 10.0
_DRIFTS_TRIED = 8

# These only keep exact data from dividing by zero.
_RIDGE = 1e-9
_LEAST_VARIANCE = 1e-280
_LEAST_SQUARES = 1e-10  # of the squared range
_LEAST_RISE_SD = 1e-6  # of the range
_LEAST_UNEXPLAINED = 1e-12  # of the residuals' squares

_STIFF_DRIFT = 1e-4  # below it, a walk loses digits in proportion, and the ridge grows to match


class Regressed(NamedTuple):
    gram: Floats  # X'Σ⁻¹X
    moments: Floats  # X'Σ⁻¹z
    squares: Floats  # each column's χ² after the earlier ones
    freedom: int


def regression_within_segments(z: Floats, design: Floats, changes: Ints) -> Regressed:
    """Regress z on the design, where each segment has a level of its own and the errors are AR(1)."""
    table = np.column_stack([design, z])
    changes = _needed(table, np.unique(changes[(changes > 0) & (changes < len(z))]))
    table = _about_means(table, changes)[0]
    carry = 0.0
    for _ in range(_ROUNDS_WITHIN):
        white = table[1:] - carry * table[:-1]
        products = white.T @ white
        gram, moments = _normal_equations(products, len(z))
        scores, coefficients = _solved(gram, moments)
        carry = carried_share(table @ np.append(-coefficients, 1))
    freedom = max(len(z) - len(changes) - 1 - len(gram), 1)
    return Regressed(gram, moments, _in_variances(scores, products[-1, -1], z, freedom), freedom)


def _needed(table: Floats, changes: Ints) -> Ints:
    """Return the changes that survive backward elimination.

    The others only made up for a poorer estimate, and would keep it as it is.
    """
    least = 2 * math.log(len(table))  # about the price of a change
    while len(changes):
        squares = _squares_of_steps(table, changes)
        is_weakest = squares == ndimage.minimum_filter1d(squares, 3)  # its neighbours may gain by its going
        is_needless = is_weakest & (squares < least)
        if not is_needless.any():
            break
        changes = changes[~is_needless]
    return changes


def _squares_of_steps(table: Floats, changes: Ints) -> Floats:
    """Return the χ² of each step, given the others and the regressors. The last column is the response."""
    deviations, means, lengths = _about_means(table, changes)
    gram, moments = _normal_equations(deviations.T @ deviations, len(table))
    contrast = np.append(-np.linalg.solve(gram, moments), 1)
    residuals = deviations @ contrast
    carry = carried_share(residuals)
    long_run_variance = max(np.mean(residuals**2), _LEAST_VARIANCE) * (1 + carry) / (1 - carry)
    rises = np.diff(means, axis=0)
    through_coefficients = np.sum(rises[:, :-1].T * np.linalg.solve(gram, rises[:, :-1].T), axis=0)
    variances = 1 / lengths[:-1] + 1 / lengths[1:] + through_coefficients
    return (rises @ contrast) ** 2 / (variances * long_run_variance)


def _about_means(table: Floats, changes: Ints) -> tuple[Floats, Floats, Ints]:
    """Return the deviations from the segments' means, those means, and the segments' lengths."""
    starts = np.append(0, changes)
    lengths = np.diff(starts, append=len(table))
    means = np.add.reduceat(table, starts) / lengths[:, None]
    return table - np.repeat(means, lengths, axis=0), means, lengths


def _normal_equations(products: Floats, rows: int) -> tuple[Floats, Floats]:
    """Return X'X and X'z, with a slight ridge for regressors that the segments leave nothing of."""
    return products[:-1, :-1] + _RIDGE * rows * np.eye(len(products) - 1), products[:-1, -1]


def _solved(gram: Floats, moments: Floats) -> tuple[Floats, Floats]:
    """Return what each column adds to the earlier ones, and the coefficients."""
    factor = linalg.cholesky(gram, lower=True, check_finite=False)
    scores = linalg.solve_triangular(factor, moments, lower=True, check_finite=False)
    return scores, linalg.cho_solve((factor, True), moments, check_finite=False)


def _in_variances(scores: Floats, total: float, z: Floats, freedom: int) -> Floats:
    """Return the scores' squares, in units of the variance that they leave of the `total` sum of squares."""
    left = max(total - float(scores @ scores), _LEAST_SQUARES * float(np.ptp(z)) ** 2, _LEAST_VARIANCE)
    return scores**2 / (left / freedom)


def regression_beside_a_walk(z: Floats, design: Floats, steps: Floats) -> Regressed:
    """Regress z on the design, where the errors are white noise plus a random walk.

    The walk's largest steps are cut loose, so that neither changes nor spikes leak into the coefficients.
    Σ starts from differences, which no trend or change can fool, and is then fitted to the residuals.
    """
    spans = np.maximum(np.diff(steps), _SHORTEST_SPAN)
    design = design - design.mean(axis=0)
    table = np.column_stack([design, z])
    residuals = z
    is_cut = np.zeros(len(z) - 1, np.bool_)
    drift = _MOST_DRIFT
    for round_ in range(_ROUNDS_BESIDE):
        if round_ > 0:
            rises = np.diff(residuals)
            limit = _JUMP_SDS * max(robust_sd(rises), _LEAST_RISE_SD * np.ptp(z))
            is_cut = np.abs(rises - median(rises)) > limit
            drift = _likeliest_drift(residuals, spans, is_cut)
        weighted = _whitened(table, np.where(is_cut, 0.0, 1 / (spans * drift)))[0]
        products = design.T @ weighted
        gram = products[:, :-1].copy()
        moments = products[:, -1]
        stiffness = 1 + _STIFF_DRIFT / drift
        rounding_error = abs(gram.diagonal().max()) + len(z) * stiffness
        gram[np.diag_indices(len(gram))] += _RIDGE * rounding_error
        scores, coefficients = _solved(gram, moments)
        residuals = z - design @ coefficients
    freedom = max(len(z) - int(is_cut.sum()) - len(gram), 1)
    return Regressed(gram, moments, _in_variances(scores, float(z @ weighted[:, -1]), z, freedom), freedom)


def _likeliest_drift(residuals: Floats, spans: Floats, is_cut: np.ndarray) -> float:
    """Return the walk's variance per step, in noise variances, by maximum likelihood on a grid."""
    links = ~is_cut / spans
    count = np.sum(~is_cut)
    least = max(_LEAST_UNEXPLAINED * float(residuals @ residuals), TINY)

    def deviance(drift: float) -> float:
        weighted, log_determinant = _whitened(residuals[:, None], links / drift)
        square = max(float(residuals @ weighted[:, 0]), least)
        return log_determinant + count * (math.log(drift) + math.log(square))

    least_visible = max(1 / len(spans) ** 2, _LEAST_DRIFT)
    return min(np.geomspace(least_visible, _MOST_DRIFT, _DRIFTS_TRIED), key=deviance)


def _whitened(table: Floats, links: Floats) -> tuple[Floats, float]:
    """Return Σ⁻¹x = x - A⁻¹x for each column x, and log |A|.

    A = I + D'KD is tridiagonal: D takes differences, and K holds the precisions `links` of the walk's steps.
    """
    diagonal = np.ones(len(table))
    diagonal[1:] += links
    diagonal[:-1] += links
    # LAPACK's tridiagonal LDL' is several times faster than `linalg.cholesky_banded`.
    pivots, multipliers, _ = lapack.dpttrf(diagonal, -links)
    smooth, _ = lapack.dpttrs(pivots, multipliers, table)
    return table - smooth, float(np.log(pivots).sum())
