"""Options for regressors: what they add throughout, and which coefficients may change."""

import math
from dataclasses import replace

import numpy as np

from ..._support.checks import Ints
from ..effects import fit_effects, least_steady_first
from ..parts import Parts
from ..scales import Scale
from .option import Option, Variant

_FINE_ROUNDING = 3  # steps of the resolution in the sd of a difference, from which rounding can be ignored


def _has_regressors(scale: Scale, chosen: Parts) -> bool:
    return bool(scale.regressors)


def _effects_overall(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(log_occam=scale.effects.log_occam if scale.effects else 0)]


def _effects_within_segments(scale: Scale, changes: Ints) -> list[Variant]:
    assert scale.regressors is not None
    if len(changes) == 0:
        return []
    effects = fit_effects(scale.y, scale.regressors.standardised, changes)
    return [Variant(scale=replace(scale, effects=effects), log_occam=effects.log_occam)]


OVERALL = Option("", 0.5, _effects_overall)
WITHIN = Option(
    "effects measured within segments", 0.5, _effects_within_segments, _has_regressors, uses_changes=True
)


def _least_steady(scale: Scale, changes: Ints) -> list[Variant]:
    """Let the least steady coefficient change, then the two least steady, and so on.

    Their effects throughout are then known only as closely as segments agree, and cost no Occam factor.
    """
    assert scale.effects is not None
    order = least_steady_first(scale.column)
    prior_sd = scale.level_sd
    variants = []
    for count in range(1, len(order) + 1):
        free = order[:count]
        sds = tuple(prior_sd if k in free else 0.0 for k in range(len(order)))
        refund = np.log(np.maximum(prior_sd / scale.effects.errors[free], 1)).sum()
        log_ways = math.log(math.comb(len(order), count))
        variants.append(Variant(Parts(coefficient_sd=sds), log_occam=refund - log_ways))
    return variants


def _suits_regression(scale: Scale, chosen: Parts) -> bool:
    """Tell whether `Regression` has all the parts that were chosen."""
    if not scale.regressors or scale.lags:
        return False
    unsupported = chosen._replace(autocorrelation=None, slope_sd=None)
    # `Regression` has no floor under a segment's own noise, which coarse rounding would need.
    if scale.grain.resolution < scale.difference_sds[0] / _FINE_ROUNDING:
        unsupported = unsupported._replace(shape=None)
    return unsupported.is_plain


STEADY = Option("", 0.5)
CHANGING = Option("coefficients of each segment's own", 0.5, _least_steady, _suits_regression)
