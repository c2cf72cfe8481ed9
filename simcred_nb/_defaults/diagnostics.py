"""Do the residuals around the most probable segmentation look as the model says they should?

Each check needs an effect that is both beyond chance and large enough to matter for coverage.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._inference.fitted import Fit
from .._inference.level import residuals_under
from .._inference.scores import per_column
from .._input.series import Gauge
from .._models import catalogue as models
from .._models.base import SegmentModel, has_season, layers
from .._models.conditional import deciding
from .._models.unchanging import takes_part
from .._support.checks import Floats
from .clock import Clock
from .noise import robust_sd
from .periods import likely_periods
from .season import best_period, on_grid

_FEWEST_VALUES = 20
_LAGS = 4
_NORMAL = (
    models.GaussianMean,
    models.GaussianVariance,
    models.GaussianMeanVariance,
    models.LinearTrend,
    models.DriftingMean,
    models.Regression,
    models.StateSpace,  # its residuals are normal scores, whatever its noise
)
_LEAVE_OUT = "Leave the model out, so that fit averages over models that allow for this."


def misfits(fit: Fit) -> list[str]:
    """Of the heaviest component. If the model was free, no other would do, so advice concerns the data."""
    series, model, changes = fit.series, fit.heaviest.model, fit.average.most_probable
    free = "model" in fit.chosen
    if len(series) < _FEWEST_VALUES:
        return []
    found, residuals, clock = [], residuals_under(series, model, changes), Clock(series)
    sds = math.sqrt(3.5**2 + 2 * math.log(len(series.names)))  # so that more columns raise no more alarms
    if len(changes) >= 10 and len(changes) > len(series) / 15:
        advice = (
            "If values were repeated or interpolated, keep only the measured ones; else fit block averages."
        )
        found.append(
            f"The series is cut into {len(changes) + 1} short pieces, which may stand in for a trend, "
            f"a season or autocorrelation that the model lacks. {advice if free else _LEAVE_OUT}"
        )
    for gauge, each, z in zip(
        fit.axis.gauges, map(deciding, per_column(model, series)), residuals.T, strict=True
    ):
        inner, known = layers(each)[-1], z[~np.isnan(z)]
        # Residuals far smaller than the model expects, as on a curve without noise, invent nothing.
        telling = len(known) >= _FEWEST_VALUES and robust_sd(known) > (
            0.1 if isinstance(inner, _NORMAL) else 0.5
        )
        if telling and takes_part(each):
            prefix = f"{gauge.name}: " if len(series.names) > 1 else ""
            found += [prefix + message for message in _column_misfits(each, gauge, z, clock, free, sds)]
        else:
            z[:] = np.nan
    return found + list(_shared_noise(residuals, free))


def _column_misfits(
    model: SegmentModel, gauge: Gauge, with_gaps: Floats, clock: Clock, free: bool, sds: float
) -> Iterator[str]:
    z = with_gaps[~np.isnan(with_gaps)]
    chance, variance = sds / math.sqrt(len(z)), float(np.mean(z**2))
    # Averages and ranks would lose what the user has said of the values.
    only_as_given = gauge.categories or gauge.period or (free and (gauge.sd is not None or gauge.per))
    clipped = np.clip(z, -3 * variance**0.5, 3 * variance**0.5)
    correlations = [np.mean(clipped[k:] * clipped[:-k]) / np.mean(clipped**2) for k in range(1, _LAGS + 1)]
    repeats = list(_repeats(gauge, on_grid(with_gaps, clock.steps), clock, has_season(model), free))
    if not repeats and (correlation := max(correlations)) > max(0.15, chance):
        block = max(5, min(10, len(with_gaps) // 30))
        advice = (
            f"Fit averages of {block} values each, such as y.groupby(np.arange(len(y)) // {block}).mean()."
        )
        advice = advice if free else _LEAVE_OUT
        if only_as_given:
            advice = f"Keep one value in {block}, as y[::{block}] does."
        yield (
            f"Neighbouring residuals are correlated ({correlation:.2f}), so wandering may pass for changes. "
            f"{advice}"
        )
    advice = "Trust only changes that last, or fit their ranks, y.rank()." if free else _LEAVE_OUT
    if only_as_given:
        advice = "Trust only changes that last."
    normal = isinstance(layers(model)[-1], _NORMAL)
    extreme = int(np.sum(np.abs(z) > 4.5 * math.sqrt(variance)))
    if variance > 1 + max(0.5, chance * float(np.std(z**2))):
        yield f"The residuals vary {variance:.1f} times as much as the model allows. {advice}"
    elif normal and extreme > 1 + 5e-5 * len(z):
        yield f"{extreme} residuals are too large for the model's noise, and may pass for changes. {advice}"
    elif normal and abs(skew := np.mean(z**3) / variance**1.5) > max(0.8, 3 * chance):
        yield f"The residuals are skewed ({skew:.1f}), so large values may pass for changes. {advice}"
    yield from repeats


def _repeats(gauge: Gauge, z: Floats, clock: Clock, seasonal: bool, free: bool) -> Iterator[str]:
    periods = likely_periods(z)
    for period in periods[:1]:
        known = np.flatnonzero(~np.isnan(z))
        wave = np.mean(z[known] * np.exp(2j * np.pi * known / period))
        if 2 * abs(wave) ** 2 > 0.05 * np.mean(z[known] ** 2):
            period = best_period(gauge.y, clock, periods)  # the line may be a harmonic
            advice = f"Allow for it with season={period:.4g}." if free else _LEAVE_OUT
            if seasonal and free:
                advice = "The season is not constant: fit the average of each cycle, or a shorter stretch."
            if gauge.categories or gauge.period:
                advice = (
                    f"This model has no season: keep one value of each cycle, as y[::{round(period)}] does."
                )
            yield f"The residuals repeat with period {period:.4g}. {advice}"


def _shared_noise(residuals: Floats, free: bool) -> Iterator[str]:
    filled = np.nan_to_num(residuals)
    norms = np.sqrt(np.sum(filled**2, axis=0)) + 1e-100
    largest = float(np.abs(np.triu(filled.T @ filled / np.outer(norms, norms), 1)).max(initial=0))
    if largest > max(0.3, 4.5 / math.sqrt(len(residuals))):
        yield (
            f"Two columns' residuals are correlated ({largest:.2f}), so their evidence is counted twice. "
            f"{'Fit' if free else 'Leave the model out, or fit'} each column on its own."
        )
