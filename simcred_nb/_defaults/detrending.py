"""Generalised least squares where the errors are white noise plus a random walk.

The walk's largest steps are cut loose, so that neither changes nor spikes leak into the coefficients.
"""

import math

import numpy as np
from scipy import linalg

from .._support.checks import Floats
from .._support.compile import kernel
from .noise import median, robust_sd

_JUMP_SDS = 5.0


def regression_beside_a_walk(z: Floats, design: Floats, steps: Floats) -> tuple[Floats, Floats, Floats, int]:
    """X'Σ⁻¹X, X'Σ⁻¹z, each column's χ² after the earlier ones, and the degrees of freedom.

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
        factor = linalg.cholesky(gram, lower=True, check_finite=False)
        scores = linalg.solve_triangular(factor, moments, lower=True, check_finite=False)
        residuals = z - design @ linalg.cho_solve((factor, True), moments, check_finite=False)
    freedom = max(len(z) - int(cut.sum()) - len(gram), 1)
    variance = max(z @ weighted[:, -1] - scores @ scores, 1e-10 * np.ptp(z) ** 2, 1e-280) / freedom
    return gram, moments, scores**2 / variance, freedom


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
