"""From a recipe and a noise sd to the model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._models import catalogue as models
from .._models.base import SegmentModel
from .._models.filters.sweeps import FilterModel
from .lags import WALK
from .noise import typical_size
from .scales import Kind, Scale
from .space import Recipe


def first_sd(recipe: Recipe) -> float:
    """The noise sd at which the model's differences would vary as much as the data's."""
    parts, scale = recipe.parts, recipe.scale
    if not scale.has_sd or scale.has_error_bars:
        return scale.usual_error if scale.has_sd else 1.0
    rho, latent, drift = (parts.get(name, 0) for name in ("autocorrelation", "swell_sd", "drift_sd"))
    white, memory = (2, 2 * (1 - rho) * latent**2) if latent else (0, 2 / (1 + rho))
    if "slope_sd" in parts:
        bending = 2 / 3 * parts.get("slope_drift_sd", 0) ** 2
        return scale.difference_sds[1] / math.sqrt(3 * white + (3 - rho) * memory + bending)
    return scale.difference_sds[0] / math.sqrt(white + memory + drift**2)


def _step_sd(recipe: Recipe) -> float:
    """Of all that is new in every value, in noise sds."""
    bending = 0 if "bend_near" in recipe.parts else recipe.parts.get("slope_drift_sd", 0)
    return math.hypot(1, recipe.parts.get("drift_sd", 0), bending / 3**0.5)


def least_sd(recipe: Recipe) -> float:
    """A filter with several states would lose all its digits to a prior that is much wider still."""
    has_states = bool({"slope_sd", "autocorrelation", "swell_sd"} & recipe.parts.keys())
    return max(recipe.scale.least_sd / _step_sd(recipe), 1e-6 * recipe.scale.level_sd * has_states)


def _level_sd(recipe: Recipe, sd: float) -> float:
    """At least twice the noise's long-run sd, or small changes would come cheaply as its slow part."""
    if recipe.scale.lags == WALK:  # here the level is the walk's drift, which a jump leaves alone
        return sd / 30
    rho, latent = max(recipe.parts.get("autocorrelation", 0), 0), recipe.parts.get("swell_sd", 0)
    lasting = math.sqrt(1 + latent**2 * (1 + rho) / (1 - rho)) if latent else 1 / (1 - rho)
    return max(recipe.scale.level_sd, 2 * sd * lasting)


def _rate_prior(scale: Scale) -> tuple[float, float]:
    """Vague, and about the mean. With no event at all, that would make a change cost nothing."""
    y, trials = scale.column.y, scale.column.trials
    rate = typical_size(y) / float(np.mean(scale.column.sizes))
    if not y.any() or np.all(y == trials):
        return 1.0, 1 / (len(y) * rate) if trials is None else 1.0
    failing = 1.0 if trials is None else 1 - rate
    count = min(1.0, max(0.1, rate * failing / scale.level_sd))  # so that a far higher level is within reach
    return count / failing, count / rate


def filter_model(recipe: Recipe, sd: float) -> FilterModel:
    scale = recipe.scale
    given: dict[str, Any] = {
        name: value(sd)
        if callable(value)
        else value * sd
        if name.endswith("_sd") and not isinstance(value, tuple)
        else value
        for name, value in recipe.parts.items()
        if name not in ("spells", "tuned")
    }
    if scale.kind is Kind.CATEGORIES:
        values = tuple(scale.grain.distinct.tolist())
        return models.Categorical(values, 1.0 if len(values) == 2 else 0.5, **given)
    if scale.kind is Kind.COUNTS:
        exposure = tuple(map(math.exp, scale.season.one_cycle())) if scale.season else ()
        return models.Counts(*_rate_prior(scale), exposure=exposure, **given)
    if scale.kind is Kind.ANGLES:
        return models.Circular((scale.period / math.tau / sd) ** 2, scale.period, **given)
    if not scale.clock.regular and {"drift_sd", "slope_sd", "swell_sd"} & given.keys():
        given["time_step"] = scale.clock.step
    given.setdefault("prior_sd", _level_sd(recipe, sd))
    if "coefficient_sd" in given:
        return models.Regression(sd, scale.centre, shape=given.pop("shape", None), **given)
    if "shape" in given:
        given["least_sd"] = least_sd(recipe) / scale.usual_error
    return models.StateSpace(sd / scale.usual_error, scale.centre, **given)


def whole_model(recipe: Recipe, sd: float, family: str | None) -> SegmentModel:
    """For the column as it was given, but for its outliers. One that was named keeps its class."""
    if family == "Regression":
        recipe = recipe._replace(parts={"coefficient_sd": 0} | recipe.parts)
    scale, model = recipe.scale, filter_model(recipe, sd)
    if type(model).__name__ == family:
        whole = scale.wrapped(model)
    else:
        if family and isinstance(model, models.StateSpace):  # without what its closed form lacks
            model = replace(model, least_sd=0, time_step=None if model.drift_sd else model.time_step)
        whole = scale.wrapped(_closed_form(model, scale) or model)
    if scale.atom is None:
        return whole
    return models.Hurdle(whole, value=scale.atom, stickiness=recipe.parts.get("spells", 0))


def _closed_form(model: FilterModel, scale: Scale) -> SegmentModel | None:
    """One that says the same, and is faster and better known."""
    if isinstance(model, models.Counts) and model == models.Counts(model.shape, model.rate):
        return (models.Poisson if scale.column.trials is None else models.Bernoulli)(model.shape, model.rate)
    if model == models.Categorical((0, 1)) and scale.grain.resolution:
        return models.Bernoulli()
    if not isinstance(model, models.StateSpace):
        return None
    plain = models.StateSpace(model.noise_sd, model.prior_mean, model.prior_sd)
    if model == plain:
        return models.GaussianMean(model.noise_sd, model.prior_mean, model.prior_sd)
    if model == replace(plain, drift_sd=model.drift_sd) and not scale.known:
        return models.DriftingMean(model.noise_sd, model.drift_sd, model.prior_mean, model.prior_sd)
    rho, rest = (
        model.autocorrelation,
        replace(model, slope_sd=0, time_step=None, least_sd=0, autocorrelation=0),
    )
    if not model.shape or rest != replace(plain, shape=model.shape):
        return None
    if scale.known or model.least_sd > model.noise_sd / 6:
        return None
    variance = model.noise_sd**2 / (1 - rho**2)
    prior = model.prior_mean, variance / model.prior_sd**2, model.shape, model.shape * variance
    if not model.slope_sd:
        return models.GaussianMeanVariance(*prior, autocorrelation=rho)
    return models.LinearTrend(
        *prior, variance * (scale.clock.step / model.slope_sd) ** 2, autocorrelation=rho
    )
