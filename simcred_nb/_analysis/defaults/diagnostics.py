"""Do the residuals around the most probable segmentation look as the model says they should?

Each check needs an effect that is both beyond chance and large enough to matter for coverage.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._inference.level import level_under
from ..._inference.scores import Models, observed, plain_columns
from ..._input.series import Series
from ..._models import catalogue as models
from ..._models.base import SegmentModel
from ..._support.checks import Floats, Ints
from .row_season import strongest_period

_FEWEST_VALUES = 20
_NORMAL = (
    models.GaussianMean,
    models.GaussianVariance,
    models.GaussianMeanVariance,
    models.LinearTrend,
    models.DriftingMean,
)


def misfits(series: Series, model: Models, changes: Ints) -> list[str]:
    if len(series) < _FEWEST_VALUES:
        return []
    found, levels = [], level_under(series, model, [changes])
    if len(changes) >= 10 and len(changes) > len(series) / 15:
        found.append(
            f"The series is cut into {len(changes) + 1} short pieces, which suggests a trend, a season or "
            "autocorrelation that the model lacks."
        )
    residuals = np.full(levels.shape, np.nan)
    for k, (plain, y, season) in enumerate(plain_columns(model, series)):
        column = observed(y, series.times)
        segments = np.searchsorted(changes, column.positions, side="right")
        z = _standardised(plain, column.y, (levels[:, k] - season)[column.positions], segments)
        if len(z) >= _FEWEST_VALUES and np.std(z) > 0.1:
            residuals[column.positions, k] = z
            prefix = f"{series.names[k]}: " if len(series.names) > 1 else ""
            found += [prefix + message for message in _column_misfits(plain, z, residuals[:, k])]
    return found + list(_shared_noise(residuals))


def _standardised(model: SegmentModel, y: Floats, level: Floats, segments: Ints) -> Floats:
    """Residuals that are uncorrelated and of variance 1 if the model holds."""
    residuals = y - level
    carry = getattr(model, "autocorrelation", 0.0) * (np.diff(segments) == 0)
    residuals[1:] = (residuals[1:] - carry * residuals[:-1]) / np.sqrt(1 - carry**2)
    variance = model._variance(level)
    if variance is None:
        variance = (np.bincount(segments, residuals**2) / np.maximum(np.bincount(segments), 1))[segments]
        variance = np.maximum(
            variance, 1e-4 * getattr(model, "scale", 0.0)
        )  # noiseless data leave rounding error
    return residuals / np.sqrt(np.maximum(variance, 1e-300))


def _column_misfits(model: SegmentModel, z: Floats, with_gaps: Floats) -> Iterator[str]:
    chance, variance = 3.5 / math.sqrt(len(z)), float(np.mean(z**2))
    lag_one = float(np.mean(z[1:] * z[:-1])) / variance
    if lag_one > max(0.15, chance):
        yield (
            f"Neighbouring residuals are correlated ({lag_one:.2f}), so wandering may pass for changes. "
            "Try LinearTrend or DriftingMean, or difference the series."
        )
    if variance > 1 + max(0.5, chance * float(np.std(z**2))):
        yield (
            f"The residuals vary {variance:.1f} times as much as the model allows. Try GaussianMeanVariance."
        )
    extreme = int(np.sum(np.abs(z) > 4.5 * math.sqrt(variance)))
    if isinstance(model, _NORMAL) and extreme > 1 + 5e-5 * len(z):
        yield f"{extreme} residuals are too large for normal noise. Try LaplaceMedian, or take logarithms."
    elif isinstance(model, _NORMAL) and abs(skew := np.mean(z**3) / variance**1.5) > max(0.8, 3 * chance):
        yield f"The residuals are skewed ({skew:.1f}), so large values may pass for changes. Try logarithms."
    if period := strongest_period(with_gaps):
        yield (
            f"The residuals repeat with period {period:.4g}. Subtract that season, for instance with season=."
        )


def _shared_noise(residuals: Floats) -> Iterator[str]:
    filled = np.nan_to_num(residuals)
    norms = np.sqrt(np.sum(filled**2, axis=0)) + 1e-100
    largest = float(np.abs(np.triu(filled.T @ filled / np.outer(norms, norms), 1)).max())
    if largest > max(0.3, 4.5 / math.sqrt(len(residuals))):
        yield f"Two columns' residuals are correlated ({largest:.2f}), so their evidence is counted twice."
