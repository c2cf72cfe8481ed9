"""From a setting and a noise sd to the model."""

import math

import numpy as np

from .._models import catalogue as models
from .._models.base import SegmentModel
from .._models.filters.sweeps import FilterModel
from .._models.mixture import NormalMixture
from .noise import typical_size
from .scales import Scale
from .settings import GENTLE, LINE, SPREADS, Setting, start_boost


def first_sd(setting: Setting) -> float:
    """The noise sd at which the setting's differences would vary as much as the data's."""
    if setting.noise and setting.noise.sd:
        return setting.noise.sd
    if setting.scale.has_error_bars:
        return setting.scale.usual_error
    rho, (first, second) = setting.correlation, setting.scale.difference_sds
    memory = 2 * (1 - rho) * setting.swell**2 if setting.swell else 2 / (1 + rho)
    white = 2.0 * bool(setting.swell)
    if setting.slope:
        return second / math.sqrt(3 * white + (3 - rho) * memory + 2 * setting.drift + 2 * setting.slope / 3)
    return first / math.sqrt(white + memory + setting.drift)


def least_sd(setting: Setting) -> float:
    """A filter with several states would lose all its digits to a prior that is much wider still."""
    accurate = 1e-6 * setting.scale.level_sd * bool(setting.slope or setting.correlation or setting.swell)
    return max(setting.scale.least_sd / math.sqrt(1 + setting.drift + setting.slope / 3), accurate)


def _level_sd(setting: Setting, sd: float) -> float:
    """The prior of a level is worth less than one value, and under memory a value is worth little.

    With a narrower one, a few small changes would come cheaply as the slow part of the noise.
    """
    if setting.scale.is_walk:  # here the level is the walk's drift, which a jump leaves alone
        return sd / 30
    rho = max(setting.correlation, 0)
    lasting = math.sqrt(1 + setting.swell**2 * (1 + rho) / (1 - rho)) if setting.swell else 1 / (1 - rho)
    return max(setting.scale.level_sd, 2 * sd * lasting)


def first_level_refund(setting: Setting, sd: float) -> float:
    """In log weight. Changes should pay for that wider prior, but not the level that every model needs."""
    if setting.scale.kind != "real" or setting.correlation <= 0 or setting.one_level or setting.scale.is_walk:
        return 0.0
    return math.log(_level_sd(setting, sd) / max(setting.scale.level_sd, 2 * sd))


def filter_model(setting: Setting, sd: float) -> FilterModel:
    scale = setting.scale
    if scale.kind == "categories":
        values = scale.grain.distinct
        concentration = 0.5 / len(values) if setting.sparse else 1.0 if len(values) == 2 else 0.5
        return models.Categorical(
            tuple(values.tolist()), concentration, 1 - setting.drift, setting.correlation
        )
    if scale.kind == "counts":
        rate = typical_size(scale.column.y) / float(np.mean(scale.column.sizes))
        failing = 1.0 if scale.column.trials is None else max(1 - rate, 1 / scale.column.trials.sum())
        # A level far above the mean must not be out of the prior's reach.
        prior = setting.alike or min(1.0, max(0.1, rate * failing / (scale.level_sd or 1.0)))
        if not scale.column.y.any() or np.all(scale.column.y == scale.column.trials):
            # A prior at the very limit would make a change to the same rate cost nothing.
            prior, failing, rate = 1.0, 1.0, 1.0 if scale.column.trials is not None else len(scale.y) * rate
        return models.Counts(
            prior / failing, prior / rate, dispersion=setting.dispersion,
            drift_sd=math.sqrt(setting.drift), swell_sd=setting.swell, autocorrelation=setting.correlation,
            exposure=tuple(np.exp(scale.one_cycle).tolist()),
        )  # fmt: skip
    shape, memory, _ = SPREADS[setting.spread]
    if scale.kind == "angles":
        return models.Circular(
            (scale.period / math.tau / sd) ** 2, scale.period, drift_sd=sd * math.sqrt(setting.drift),
            autocorrelation=setting.correlation, strays=setting.strays, shape=shape, spread_memory=memory,
        )  # fmt: skip
    jump = setting.jump * math.sqrt(1 + setting.drift + setting.slope / 3)
    steepest = min(scale.slope_sd, 1e6 * sd / scale.clock.longest_gap)
    slope_sd = {0: 0, GENTLE: 3 * sd / max(scale.clock.steps[-1], 1)}.get(setting.slope, steepest)
    timed = (setting.drift or setting.slope or setting.swell) and not (scale.clock.regular or setting.by_rows)
    bends: tuple[tuple[float, ...], ...] = setting.bend
    if setting.start:
        bends = ((int(scale.column.positions[0]), setting.start, setting.fading or 6),)
        slope_sd *= 20 if setting.fading else 1  # a power law never levels off
    slope_drift = 0 if setting.slope <= LINE else setting.slope * start_boost(setting.start)
    return models.StateSpace(
        sd / scale.usual_error, scale.centre, sd / 1000 if setting.one_level else _level_sd(setting, sd),
        drift_sd=sd * math.sqrt(setting.drift),
        slope_sd=slope_sd, slope_drift_sd=sd * math.sqrt(slope_drift), bend_near=bends,
        time_step=scale.clock.step if timed else None, autocorrelation=setting.correlation,
        swell_sd=sd * setting.swell, noise=_mixture(setting, sd), shape=shape, spread_memory=memory,
        jump_sd=sd * math.hypot(1, jump) if setting.jump else None,
        least_sd=least_sd(setting) / scale.usual_error if shape and not setting.named else 0,
    )  # fmt: skip


def _mixture(setting: Setting, sd: float) -> NormalMixture | None:
    if (noise := setting.noise) is None or noise.sd is None:
        return noise and noise.mixture
    means = tuple(mean * noise.sd / sd for mean in noise.mixture.means)
    sds = tuple(max(part, least_sd(setting) / sd) for part in noise.mixture.sds)
    return NormalMixture(noise.mixture.weights, means, sds)


def plainest(model: FilterModel, scale: Scale) -> SegmentModel:
    """The model with a closed form that says the same, if there is one: it is faster and better known."""
    if isinstance(model, models.Counts) and model == models.Counts(model.shape, model.rate):
        return (models.Poisson if scale.column.trials is None else models.Bernoulli)(model.shape, model.rate)
    if model == models.Categorical((0, 1)) and not scale.nominal:
        return models.Bernoulli()
    if not isinstance(model, models.StateSpace) or scale.is_clipped:
        return model
    if model.noise or model.swell_sd or model.slope_drift_sd or model.spread_memory < 1 or model.jump_sd:
        return model
    if model.least_sd > model.noise_sd / 6 or (scale.known and (model.shape or model.drift_sd)):
        return model
    if model.shape is None:
        if model.slope_sd or model.autocorrelation or model.time_step:
            return model
        if model.drift_sd:
            return models.DriftingMean(model.noise_sd, model.drift_sd, model.prior_mean, model.prior_sd)
        return models.GaussianMean(model.noise_sd, model.prior_mean, model.prior_sd)
    if model.drift_sd or (model.slope_sd and not (model.time_step or scale.clock.regular)):
        return model
    variance = model.noise_sd**2 / (1 - model.autocorrelation**2)
    prior = model.prior_mean, variance / model.prior_sd**2, model.shape, model.shape * variance
    if not model.slope_sd:
        return models.GaussianMeanVariance(*prior, autocorrelation=model.autocorrelation)
    precision = variance * (scale.clock.step / model.slope_sd) ** 2
    return models.LinearTrend(*prior, precision, autocorrelation=model.autocorrelation)
