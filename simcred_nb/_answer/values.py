"""The values as the level sees them: without their season, filled gaps and outliers."""

import numpy as np

from .._inference.fitted import Fit
from .._inference.level import level_under
from .._inference.scores import per_column
from .._models.base import has_season, option
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .filling import filled_positions


@once_per_object
def seasons(fit: Fit) -> Floats:
    """Return what the heaviest model's season and regressors add to each value."""
    series = fit.series
    model = fit.heaviest.model
    if not (fit.has_regressors or any(map(has_season, per_column(model, series)))):
        return np.zeros(series.values.shape)
    changes = [np.flatnonzero(np.diff(np.round(np.cumsum(fit.average.marginals)))) + 1]
    return level_under(series, model, changes) - level_under(series, model, changes, seasonal=False)


def without_season(fit: Fit) -> Floats:
    """Return the values less their season, with NaN where a gap was filled."""
    values = np.column_stack([gauge.y for gauge in fit.axis.gauges]) - seasons(fit)
    for column, filled in zip(values.T, filled_positions(fit), strict=True):
        column[filled] = np.nan
    return values


def outliers(fit: Fit, k: int) -> Ints:
    """Return the positions that column k's level ignores."""
    return np.array(option(per_column(fit.heaviest.model, fit.series)[k], "outliers", ()), int)


@once_per_object
def usual_values(fit: Fit) -> Floats:
    """Return the values less their season, with NaN at outliers and where a gap was filled."""
    values = np.column_stack([gauge.y for gauge in fit.axis.gauges]) - seasons(fit)
    for k, column in enumerate(values.T):
        column[outliers(fit, k)] = np.nan
    return values
