"""Estimating what each regressor adds throughout the series, and which of those effects look unsteady."""

import math
from typing import NamedTuple

import numpy as np

from .._models.base import Column
from .._support.checks import TINY, Floats, Ints
from .noise import carried_share

_RIDGE = 1e-7  # for a segment in which a regressor is constant
_LEAST_ERROR = 1e-9  # of the sd of y, for a relation without noise
_ROUNDS = 3  # of least squares and of estimating the autocorrelation, in turn


class Effects(NamedTuple):
    """What each regressor adds to y, per sd of that regressor."""

    sizes: Floats
    errors: Floats
    log_occam: float  # as if each had the prior sd of y itself


def fit_effects(y: Floats, design: Floats, changes: Ints) -> Effects:
    """Fit each segment by least squares under AR(1) noise (Prais and Winsten 1954); average by precision."""
    seen = np.flatnonzero(np.isfinite(y))
    table = np.column_stack([np.ones(len(seen)), design[seen], y[seen] - y[seen].mean()])
    pieces = np.split(table, np.searchsorted(seen, changes))
    segments = [each for each in pieces if len(each) > table.shape[1]] or [table]
    carry = 0.0
    for _ in range(_ROUNDS):
        coefficients, variances, squares = zip(*(_fitted(each, carry) for each in segments), strict=True)
        residuals = np.concatenate(
            [each @ [*-own, 1] for each, own in zip(segments, coefficients, strict=True)]
        )
        carry = carried_share(residuals)
    precisions = 1 / np.array(variances)[:, 1:]
    sizes = np.average(np.array(coefficients)[:, 1:], axis=0, weights=precisions)
    freedom = len(residuals) - len(segments) * (table.shape[1] - 1)
    noise_variance = sum(squares) / max(freedom, 1)
    spread = float(np.std(table[:, -1])) or 1.0
    errors = np.maximum(np.sqrt(noise_variance / precisions.sum(axis=0)), _LEAST_ERROR * spread)
    return Effects(sizes, errors, -float(np.log(np.maximum(spread / errors, 1)).sum()))


def _fitted(table: Floats, carry: float) -> tuple[Floats, Floats, float]:
    """Return the coefficients, their variances in units of the noise's, and the residual squares."""
    white = np.vstack([table[0] * math.sqrt(1 - carry**2), table[1:] - carry * table[:-1]])
    design = white[:, :-1]
    z = white[:, -1]
    covariance = np.linalg.inv(design.T @ design + _RIDGE * np.eye(design.shape[1]))
    coefficients = covariance @ (design.T @ z)
    return coefficients, covariance.diagonal(), float(np.sum((z - design @ coefficients) ** 2))


def least_steady_first(column: Column) -> Ints:
    """Order the regressors by the largest cumulative sum of their coefficients' scores (Hansen 1992)."""
    assert column.design is not None
    scores = np.linalg.pinv(column.design - column.design.mean(axis=0)) * (column.y - column.y.mean())
    drifts = np.cumsum(scores - scores.mean(axis=1, keepdims=True), axis=1)
    unsteadiness = np.abs(drifts).max(axis=1) / (np.linalg.norm(scores, axis=1) + TINY)
    return np.argsort(-unsteadiness.round(6))
