"""From a recipe and a noise sd to the model."""

import math
from dataclasses import replace

import numpy as np

from .._models import catalogue as models
from .._models.base import SegmentModel
from .._models.filters.sweeps import FilterModel
from .lags import WALK
from .noise import typical_size
from .scales import Kind, Scale
from .space import Recipe

# A filter with several states would lose all its digits to a prior that is much wider than its noise.
_LEAST_NOISE_TO_PRIOR = 1e-6
# The prior sd of a level, in long-run noise sds. Under a narrower prior, small changes would come cheaply as
# the slow part of the noise. Under a wider one, they would be missed.
_NARROWEST_LEVEL_PRIOR = 2
_WALK_TO_DRIFT = 30  # a random walk's step sd over the prior sd of its drift
_LEAST_PRIOR_COUNT = 0.1  # events that the prior of a rate is worth; fewer would make every change dear
_JEFFREYS = 0.5  # the prior count of each category
_IGNORABLE_FLOOR = 6  # a floor this many times below the noise sd never binds


def first_sd(recipe: Recipe) -> float:
    """Return the noise sd at which the model's differences would vary as much as the data's."""
    parts = recipe.parts
    scale = recipe.scale
    if not scale.has_sd:
        return 1.0
    if scale.has_error_bars:
        return scale.usual_error
    # What each kind of noise adds to the variance of a difference, in noise variances.
    rho = parts.autocorrelation or 0
    if parts.swell_sd:
        white = 2
        correlated = 2 * (1 - rho) * parts.swell_sd**2
    else:
        white = 0
        correlated = 2 / (1 + rho)
    if parts.slope_sd is not None:  # a trend is gone from the second differences
        bending = 2 / 3 * (parts.slope_drift_sd or 0) ** 2
        return scale.difference_sds[1] / math.sqrt(3 * white + (3 - rho) * correlated + bending)
    return scale.difference_sds[0] / math.sqrt(white + correlated + (parts.drift_sd or 0) ** 2)


def _innovation_sd(recipe: Recipe) -> float:
    """Return the sd of all that is new in every value, in noise sds."""
    parts = recipe.parts
    bends_everywhere = parts.bend_near is None
    bending = (parts.slope_drift_sd or 0) if bends_everywhere else 0
    return math.hypot(1, parts.drift_sd or 0, bending / 3**0.5)


def least_sd(recipe: Recipe) -> float:
    """Return the floor under the noise sd, which the data's rounding and the filter's digits set."""
    parts = recipe.parts
    floor = recipe.scale.least_sd / _innovation_sd(recipe)
    has_several_states = any(
        each is not None for each in (parts.slope_sd, parts.autocorrelation, parts.swell_sd)
    )
    if has_several_states:
        return max(floor, _LEAST_NOISE_TO_PRIOR * recipe.scale.level_sd)
    return floor


def _level_sd(recipe: Recipe, sd: float) -> float:
    """Return the prior sd of a new segment's level."""
    if recipe.scale.lags == WALK:  # here the level is the walk's drift, which a jump leaves alone
        return sd / _WALK_TO_DRIFT
    rho = max(recipe.parts.autocorrelation or 0, 0)
    latent = recipe.parts.swell_sd
    long_run = math.sqrt(1 + latent**2 * (1 + rho) / (1 - rho)) if latent else 1 / (1 - rho)
    return max(recipe.scale.level_sd, _NARROWEST_LEVEL_PRIOR * sd * long_run)


def _rate_prior(scale: Scale) -> tuple[float, float]:
    """Return the parameters of a vague gamma or beta prior about the mean rate."""
    y = scale.column.y
    trials = scale.column.trials
    rate = typical_size(y) / float(np.mean(scale.column.sizes))
    if not y.any() or np.all(y == trials):  # a prior about the mean would make a change cost nothing
        return 1.0, 1 / (len(y) * rate) if trials is None else 1.0
    failing = 1.0 if trials is None else 1 - rate
    # The count is small where levels lie far apart, so that a far higher one is within reach.
    count = min(1.0, max(_LEAST_PRIOR_COUNT, rate * failing / scale.level_sd))
    return count / failing, count / rate


def filter_model(recipe: Recipe, sd: float) -> FilterModel:
    """Return the model for the column as its scale shows it."""
    scale = recipe.scale
    arguments = recipe.parts.filter_arguments(sd)
    if scale.kind is Kind.CATEGORIES:
        values = tuple(scale.grain.distinct.tolist())
        return models.Categorical(values, 1.0 if len(values) == 2 else _JEFFREYS, **arguments)
    if scale.kind is Kind.COUNTS:
        exposure = tuple(map(math.exp, scale.season.one_cycle())) if scale.season else ()
        return models.Counts(*_rate_prior(scale), exposure=exposure, **arguments)
    if scale.kind is Kind.ANGLES:
        concentration = (scale.period / math.tau / sd) ** 2
        return models.Circular(concentration, scale.period, **arguments)

    parts = recipe.parts
    moves_with_time = any(each is not None for each in (parts.drift_sd, parts.slope_sd, parts.swell_sd))
    if moves_with_time and not scale.clock.regular:
        arguments["time_step"] = scale.clock.step
    if parts.prior_sd is None:
        arguments["prior_sd"] = _level_sd(recipe, sd)
    if parts.coefficient_sd is not None:
        arguments["shape"] = parts.shape  # None too, which is not its default
        return models.Regression(sd, scale.centre, **arguments)
    if parts.shape is not None:
        arguments["least_sd"] = least_sd(recipe) / scale.usual_error
    return models.StateSpace(sd / scale.usual_error, scale.centre, **arguments)


def whole_model(recipe: Recipe, sd: float, family: str | None) -> SegmentModel:
    """Return the model for the column as it was given, but for its outliers.

    If a `family` was asked for, the model has that class.
    """
    if family == "Regression" and recipe.parts.coefficient_sd is None:
        recipe = recipe._replace(parts=recipe.parts._replace(coefficient_sd=0))
    scale = recipe.scale
    model = filter_model(recipe, sd)
    if type(model).__name__ == family:
        whole = scale.wrapped(model)
    else:
        if family and isinstance(model, models.StateSpace):  # drop what its closed form lacks
            model = replace(model, least_sd=0, time_step=None if model.drift_sd else model.time_step)
        whole = scale.wrapped(_closed_form(model, scale) or model)
    if scale.atom is None:
        return whole
    return models.Hurdle(whole, value=scale.atom, stickiness=recipe.parts.hurdle_stickiness or 0)


def _closed_form(model: FilterModel, scale: Scale) -> SegmentModel | None:
    """Return a model that says the same and is faster and better known, if there is one."""
    if isinstance(model, models.Counts) and model == models.Counts(model.shape, model.rate):
        conjugate = models.Poisson if scale.column.trials is None else models.Bernoulli
        return conjugate(model.shape, model.rate)
    if model == models.Categorical((0, 1)) and scale.grain.resolution:
        return models.Bernoulli()
    if not isinstance(model, models.StateSpace):
        return None
    plain = models.StateSpace(model.noise_sd, model.prior_mean, model.prior_sd)
    if model == plain:
        return models.GaussianMean(model.noise_sd, model.prior_mean, model.prior_sd)
    if scale.known:
        return None
    if model == replace(plain, drift_sd=model.drift_sd):
        return models.DriftingMean(model.noise_sd, model.drift_sd, model.prior_mean, model.prior_sd)

    other_parts = replace(model, slope_sd=0, time_step=None, least_sd=0, autocorrelation=0)
    needs_its_floor = model.least_sd > model.noise_sd / _IGNORABLE_FLOOR
    if not model.shape or other_parts != replace(plain, shape=model.shape) or needs_its_floor:
        return None
    rho = model.autocorrelation
    variance = model.noise_sd**2 / (1 - rho**2)
    prior = model.prior_mean, variance / model.prior_sd**2, model.shape, model.shape * variance
    if not model.slope_sd:
        return models.GaussianMeanVariance(*prior, autocorrelation=rho)
    slope_precision = variance * (scale.clock.step / model.slope_sd) ** 2
    return models.LinearTrend(*prior, slope_precision, autocorrelation=rho)
