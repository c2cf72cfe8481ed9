"""Estimating what each regressor adds throughout the series, and which of those effects look unsteady."""

import math
from typing import NamedTuple

import numpy as np

from .._models.base import Column
from .._support.checks import Floats, Ints
from .noise import carried_share

_RIDGE = 1e-7  # for a segment in which a regressor is constant


class Effects(NamedTuple):
    """Per sd of each regressor."""

    sizes: Floats
    errors: Floats
    log_occam: float  # as if each had the prior sd of y itself


def fit_effects(y: Floats, design: Floats, changes: Ints) -> Effects:
    """Least squares in each segment under AR(1) noise (Prais and Winsten 1954), averaged by precision."""
    seen = np.flatnonzero(np.isfinite(y))
    table = np.column_stack([np.ones(len(seen)), design[seen], y[seen] - y[seen].mean()])
    segments = [
        each for each in np.split(table, np.searchsorted(seen, changes)) if len(each) > table.shape[1]
    ]
    segments, carry = segments or [table], 0.0
    for _ in range(3):
        coefficients, variances, squares = zip(*(_fitted(each, carry) for each in segments), strict=True)
        residuals = np.concatenate(
            [each @ [*-own, 1] for each, own in zip(segments, coefficients, strict=True)]
        )
        carry = carried_share(residuals)
    precisions, freedom = (
        1 / np.array(variances)[:, 1:],
        len(residuals) - len(segments) * (table.shape[1] - 1),
    )
    sizes = np.average(np.array(coefficients)[:, 1:], axis=0, weights=precisions)
    spread = float(np.std(table[:, -1])) or 1.0
    errors = np.maximum(np.sqrt(sum(squares) / max(freedom, 1) / precisions.sum(axis=0)), 1e-9 * spread)
    return Effects(sizes, errors, -float(np.log(np.maximum(spread / errors, 1)).sum()))


def _fitted(table: Floats, carry: float) -> tuple[Floats, Floats, float]:
    """The coefficients, their variances in units of the noise's, and the residual squares."""
    white = np.vstack([table[0] * math.sqrt(1 - carry**2), table[1:] - carry * table[:-1]])
    design, z = white[:, :-1], white[:, -1]
    covariance = np.linalg.inv(design.T @ design + _RIDGE * np.eye(design.shape[1]))
    coefficients = covariance @ (design.T @ z)
    return coefficients, covariance.diagonal(), float(np.sum((z - design @ coefficients) ** 2))


def least_steady_first(column: Column) -> Ints:
    """The regressors, by the largest cumulative sum of their coefficients' scores (Hansen 1992)."""
    assert column.design is not None
    scores = np.linalg.pinv(column.design - column.design.mean(axis=0)) * (column.y - column.y.mean())
    drifts = np.cumsum(scores - scores.mean(axis=1, keepdims=True), axis=1)
    return np.argsort(-(np.abs(drifts).max(axis=1) / (np.linalg.norm(scores, axis=1) + 1e-300)).round(6))
