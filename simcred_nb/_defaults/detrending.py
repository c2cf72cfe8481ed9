"""Generalised least squares beside a level that moves: as a random walk, or in steps at known places."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .noise import carried_share, median, robust_sd

_JUMP_SDS = 5.0


class Regressed(NamedTuple):
    gram: Floats  # X'Σ⁻¹X
    moments: Floats  # X'Σ⁻¹z
    squares: Floats  # each column's χ² after the earlier ones
    freedom: int


def regression_within_segments(z: Floats, design: Floats, changes: Ints) -> Regressed:
    """Each segment has a level of its own, and the errors are AR(1)."""
    table = np.column_stack([design, z])
    changes = _needed(table, np.unique(changes[(changes > 0) & (changes < len(z))]))
    table = _about_means(table, changes)[0]
    carry = 0.0
    for _ in range(2):
        white = table[1:] - carry * table[:-1]
        products = white.T @ white
        gram, moments = _normal_equations(products, len(z))
        scores, coefficients = _solved(gram, moments)
        carry = carried_share(table @ np.append(-coefficients, 1))
    freedom = max(len(z) - len(changes) - 1 - len(gram), 1)
    return Regressed(gram, moments, _in_variances(scores, products[-1, -1], z, freedom), freedom)


def _needed(table: Floats, changes: Ints) -> Ints:
    """By backward elimination. The others only made up for a poorer estimate, and would keep it as it is."""
    least = 2 * math.log(len(table))  # about the price of a change
    while len(changes):
        squares = _squares_of_steps(table, changes)
        is_weakest = squares == ndimage.minimum_filter1d(squares, 3)  # its neighbours may gain by its going
        if not (is_needless := is_weakest & (squares < least)).any():
            break
        changes = changes[~is_needless]
    return changes


def _squares_of_steps(table: Floats, changes: Ints) -> Floats:
    """The χ² of each, given the others and the regressors. The last column is the response."""
    deviations, means, lengths = _about_means(table, changes)
    gram, moments = _normal_equations(deviations.T @ deviations, len(table))
    contrast = np.append(-np.linalg.solve(gram, moments), 1)
    residuals = deviations @ contrast
    carry = carried_share(residuals)
    long_run_variance = max(np.mean(residuals**2), 1e-280) * (1 + carry) / (1 - carry)
    rises = np.diff(means, axis=0)
    through_coefficients = np.sum(rises[:, :-1].T * np.linalg.solve(gram, rises[:, :-1].T), axis=0)
    variances = 1 / lengths[:-1] + 1 / lengths[1:] + through_coefficients
    return (rises @ contrast) ** 2 / (variances * long_run_variance)


def _about_means(table: Floats, changes: Ints) -> tuple[Floats, Floats, Ints]:
    """The deviations from the segments' means, those means, and the segments' lengths."""
    starts = np.append(0, changes)
    lengths = np.diff(starts, append=len(table))
    means = np.add.reduceat(table, starts) / lengths[:, None]
    return table - np.repeat(means, lengths, axis=0), means, lengths


def _normal_equations(products: Floats, rows: int) -> tuple[Floats, Floats]:
    """With a slight ridge, for regressors that the segments leave nothing of."""
    return products[:-1, :-1] + 1e-9 * rows * np.eye(len(products) - 1), products[:-1, -1]


def _solved(gram: Floats, moments: Floats) -> tuple[Floats, Floats]:
    """What each column adds to the earlier ones, and the coefficients."""
    factor = linalg.cholesky(gram, lower=True, check_finite=False)
    scores = linalg.solve_triangular(factor, moments, lower=True, check_finite=False)
    return scores, linalg.cho_solve((factor, True), moments, check_finite=False)


def _in_variances(scores: Floats, total: float, z: Floats, freedom: int) -> Floats:
    """Their squares, in units of what they leave of the `total` sum of squares."""
    left = max(total - float(scores @ scores), 1e-10 * float(np.ptp(z)) ** 2, 1e-280)
    return scores**2 / (left / freedom)


def regression_beside_a_walk(z: Floats, design: Floats, steps: Floats) -> Regressed:
    """The errors are white noise plus a random walk.

    The walk's largest steps are cut loose, so that neither changes nor spikes leak into the coefficients.
    Σ starts from differences, which no trend or change can fool, and is then fitted to the residuals.
    """
    spans, residuals, cut, drift = np.maximum(np.diff(steps), 0.1), z, np.zeros(len(z) - 1, np.bool_), 10.0
    design = design - design.mean(axis=0)
    table = np.column_stack([design, z])
    for step in range(3):
        if step:
            rises = np.diff(residuals)
            limit = _JUMP_SDS * max(robust_sd(rises), 1e-6 * np.ptp(z))
            cut = np.abs(rises - median(rises)) > limit
            drift = _likeliest_drift(residuals, spans, cut)
        weighted = _whitened(table, np.where(cut, 0.0, 1 / (spans * drift)))[0]
        products = design.T @ weighted
        gram, moments = products[:, :-1].copy(), products[:, -1]
        gram[np.diag_indices(len(gram))] += 1e-9 * (abs(gram.diagonal().max()) + len(z) * (1 + 1e-4 / drift))
        scores, coefficients = _solved(gram, moments)
        residuals = z - design @ coefficients
    freedom = max(len(z) - int(cut.sum()) - len(gram), 1)
    return Regressed(gram, moments, _in_variances(scores, float(z @ weighted[:, -1]), z, freedom), freedom)


def _likeliest_drift(residuals: Floats, spans: Floats, cut: np.ndarray) -> float:
    links, count, least = ~cut / spans, np.sum(~cut), max(1e-12 * float(residuals @ residuals), 1e-300)

    def deviance(drift: float) -> float:
        weighted, log_determinant = _whitened(residuals[:, None].copy(), links / drift)
        square = max(float(residuals @ weighted[:, 0]), least)
        return log_determinant + count * (math.log(drift) + math.log(square))

    return min(np.geomspace(max(1 / len(spans) ** 2, 1e-8), 10, 8), key=deviance)


@kernel
def _whitened(table: Floats, links: Floats) -> tuple[Floats, float]:
    """Σ⁻¹x = x - A⁻¹x for each column x, and log |A|.

    A = I + D'KD is tridiagonal: D takes differences, and K holds the precisions `links` of the walk's steps.
    """
    n, width = table.shape
    smooth, pivots, log_determinant = table.copy(), np.ones(n), 0.0
    for t in range(n):
        if t > 0:
            share = links[t - 1] / pivots[t - 1]
            pivots[t] += links[t - 1] * (1 - share)
            for k in range(width):
                smooth[t, k] += share * smooth[t - 1, k]
        pivots[t] += links[t] if t < n - 1 else 0.0
        log_determinant += math.log(pivots[t])
    smooth[n - 1] /= pivots[n - 1]
    for t in range(n - 2, -1, -1):
        link, inverse = links[t], 1 / pivots[t]
        for k in range(width):
            smooth[t, k] = (smooth[t, k] + link * smooth[t + 1, k]) * inverse
    return table - smooth, log_determinant
