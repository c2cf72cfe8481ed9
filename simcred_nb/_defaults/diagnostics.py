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
_CLIPPED_SDS = 3
_LEAST_NORM = 1e-100  # so that a column without residuals does not divide by zero

# How far beyond chance an effect must be, in standard errors. Lower limits raise false doubts.
_BEYOND_CHANCE = 3.5
_FAR_BEYOND_CHANCE = 4.5

# How large an effect must be. With lower limits every long series would be doubted, to no purpose.
_LEAST_AUTOCORRELATION = 0.15
_LEAST_CROSS_CORRELATION = 0.3
_LEAST_EXCESS_VARIANCE = 0.5
_LEAST_SKEW = 0.8
_LEAST_SEASONAL_SHARE = 0.05  # of the residuals' variance
_LEAST_EXTREME_SHARE = 5e-5  # of the residuals, beyond the first one
_MANY_CHANGES = 10
_SHORT_SEGMENT = 15  # values on average

# Residuals with a smaller sd than this, as on a curve without noise, invent nothing.
_QUIET_NORMAL_NOISE = 0.1
_QUIET_OTHER_NOISE = 0.5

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
    """Return a sentence for each way in which the residuals contradict the heaviest component.

    If the model was left open, no other would do, so the advice concerns the data.
    """
    series = fit.series
    if len(series) < _FEWEST_VALUES:
        return []
    model = fit.heaviest.model
    changes = fit.average.most_probable
    was_open = "model" in fit.chosen
    residuals = residuals_under(series, model, changes)
    clock = Clock(series)
    # The limit rises with the columns, so that more of them raise no more alarms.
    sds = math.sqrt(_BEYOND_CHANCE**2 + 2 * math.log(len(series.names)))

    found = list(_short_pieces(len(changes), len(series), was_open))
    column_models = map(deciding, per_column(model, series))
    for gauge, own, z in zip(fit.axis.gauges, column_models, residuals.T, strict=True):
        if _can_mislead(own, z):
            prefix = f"{gauge.name}: " if len(series.names) > 1 else ""
            found += [prefix + message for message in _column_misfits(own, gauge, z, clock, was_open, sds)]
        else:
            z[:] = np.nan
    return found + list(_shared_noise(residuals, was_open))


def _is_normal(model: SegmentModel) -> bool:
    return isinstance(layers(model)[-1], _NORMAL)


def _can_mislead(model: SegmentModel, residuals: Floats) -> bool:
    known = residuals[~np.isnan(residuals)]
    quiet = _QUIET_NORMAL_NOISE if _is_normal(model) else _QUIET_OTHER_NOISE
    return len(known) >= _FEWEST_VALUES and robust_sd(known) > quiet and takes_part(model)


def _short_pieces(changes: int, n: int, was_open: bool) -> Iterator[str]:
    if changes >= _MANY_CHANGES and changes > n / _SHORT_SEGMENT:
        advice = (
            "If values were repeated or interpolated, keep only the measured ones; else fit block averages."
        )
        yield (
            f"The series is cut into {changes + 1} short pieces, which may stand in for a trend, "
            f"a season or autocorrelation that the model lacks. {advice if was_open else _LEAVE_OUT}"
        )


def _column_misfits(
    model: SegmentModel, gauge: Gauge, with_gaps: Floats, clock: Clock, was_open: bool, sds: float
) -> Iterator[str]:
    z = with_gaps[~np.isnan(with_gaps)]
    by_chance = sds / math.sqrt(len(z))
    block = max(5, min(10, len(with_gaps) // 30))  # values to a block, which leaves about 30 blocks

    # Averages and ranks would lose what the user has said of the values.
    has_given_precision = was_open and (gauge.sd is not None or gauge.per)
    if gauge.categories or gauge.period or has_given_precision:
        against_memory = f"Keep one value in {block}, as y[::{block}] does."
        against_tails = "Trust only changes that last."
    elif was_open:
        against_memory = (
            f"Fit averages of {block} values each, such as y.groupby(np.arange(len(y)) // {block}).mean()."
        )
        against_tails = "Trust only changes that last, or fit their ranks, y.rank()."
    else:
        against_memory = against_tails = _LEAVE_OUT

    repeats = list(_repeats(gauge, on_grid(with_gaps, clock.steps), clock, has_season(model), was_open))
    correlation = _largest_autocorrelation(z)
    if not repeats and correlation > max(_LEAST_AUTOCORRELATION, by_chance):
        yield (
            f"Neighbouring residuals are correlated ({correlation:.2f}), so wandering may pass for changes. "
            f"{against_memory}"
        )
    if fault := _wrong_distribution(z, _is_normal(model), by_chance):
        yield f"{fault} {against_tails}"
    yield from repeats


def _largest_autocorrelation(z: Floats) -> float:
    """Return the largest over the first lags, after clipping, so that a few large residuals cannot decide."""
    limit = _CLIPPED_SDS * float(np.mean(z**2)) ** 0.5
    clipped = np.clip(z, -limit, limit)
    covariances = [np.mean(clipped[k:] * clipped[:-k]) for k in range(1, _LAGS + 1)]
    return float(max(covariances) / np.mean(clipped**2))


def _wrong_distribution(z: Floats, should_be_normal: bool, by_chance: float) -> str | None:
    variance = float(np.mean(z**2))
    if variance > 1 + max(_LEAST_EXCESS_VARIANCE, by_chance * float(np.std(z**2))):
        return f"The residuals vary {variance:.1f} times as much as the model allows."
    if not should_be_normal:
        return None
    extreme = int(np.sum(np.abs(z) > _FAR_BEYOND_CHANCE * math.sqrt(variance)))
    if extreme > 1 + _LEAST_EXTREME_SHARE * len(z):
        return f"{extreme} residuals are too large for the model's noise, and may pass for changes."
    skew = np.mean(z**3) / variance**1.5
    skew_by_chance = 3 * by_chance  # its standard error is nearly three times a correlation's
    if abs(skew) > max(_LEAST_SKEW, skew_by_chance):
        return f"The residuals are skewed ({skew:.1f}), so large values may pass for changes."
    return None


def _repeats(gauge: Gauge, z: Floats, clock: Clock, is_seasonal: bool, was_open: bool) -> Iterator[str]:
    periods = likely_periods(z)
    if not periods:
        return
    known = np.flatnonzero(~np.isnan(z))
    wave = np.mean(z[known] * np.exp(2j * np.pi * known / periods[0]))
    if 2 * abs(wave) ** 2 <= _LEAST_SEASONAL_SHARE * np.mean(z[known] ** 2):
        return
    period = best_period(gauge.y, clock, periods)  # the line may be a harmonic
    if gauge.categories or gauge.period:
        advice = f"This model has no season: keep one value of each cycle, as y[::{round(period)}] does."
    elif not was_open:
        advice = _LEAVE_OUT
    elif is_seasonal:
        advice = "The season is not constant: fit the average of each cycle, or a shorter stretch."
    else:
        advice = f"Allow for it with season={period:.4g}."
    yield f"The residuals repeat with period {period:.4g}. {advice}"


def _shared_noise(residuals: Floats, was_open: bool) -> Iterator[str]:
    filled = np.nan_to_num(residuals)
    norms = np.sqrt(np.sum(filled**2, axis=0)) + _LEAST_NORM
    correlations = filled.T @ filled / np.outer(norms, norms)
    largest = float(np.abs(np.triu(correlations, 1)).max(initial=0))
    if largest > max(_LEAST_CROSS_CORRELATION, _FAR_BEYOND_CHANCE / math.sqrt(len(residuals))):
        yield (
            f"Two columns' residuals are correlated ({largest:.2f}), so their evidence is counted twice. "
            f"{'Fit' if was_open else 'Leave the model out, or fit'} each column on its own."
        )
