"""Scoring one recipe by beam search, with its noise sd and the success probability tuned by EM."""

import math
from typing import NamedTuple

import numpy as np

from .._models import protocol
from .._models.filters.beam import beam_search
from .._support.checks import TINY, Ints
from . import building
from .rates import moved_to_grid, rate_for
from .space import Recipe

_OVERFLOW = 1e150
_FIRST_COUNT = 0.5  # expected changes, before any trial has told

# Each round is a beam search. So tuning stops at differences that cannot alter which recipes matter.
_MOST_ROUNDS = 5
_SETTLED_GAIN = 1  # in log evidence
_SETTLED_LOG_RATE = 0.8
# It also stops if the score stays hopeless with so many times the last gain, and a margin.
_HOPED_GAINS = 3
_HOPED_MARGIN = 5

_LEAST_SD_FACTOR = 0.01  # in one step
_LONGEST_SCORING_STEP = 2  # in the log of a variance


class Trial(NamedTuple):
    """A recipe with its tuned noise sd, and how well it explains the column."""

    recipe: Recipe
    sd: float
    log_weight: float  # the prior, with all Occam factors
    score: float  # that and the log evidence, as a density
    expected: float  # number of changes
    log_no_change: float  # the log posterior probability of none
    changes: Ints  # one likely set


def judge(recipe: Recipe, like: Trial | None, hopeless: float, min_length: int) -> Trial:
    """Tune and score a recipe, starting from a trial `like` it.

    Tuning stops early if the score will stay below `hopeless`.
    """
    scale = recipe.scale
    n = len(scale.y)
    tunes_sd = recipe.parts.rescales_error_bars or (scale.has_sd and not scale.has_error_bars)
    has_own_spreads = recipe.parts.shape is not None
    count = like.expected if like else _FIRST_COUNT
    sd = building.first_sd(recipe)
    if tunes_sd and like and like.recipe.scale.has_sd:
        sd *= like.sd / building.first_sd(like.recipe)
    least = building.least_sd(recipe) if scale.has_sd else 0.0
    layout = scale.layout._replace(stickiness=recipe.parts.hurdle_stickiness or 0.0)

    for _ in range(_MOST_ROUNDS):
        sd = max(sd, least)
        p = rate_for(n, count)
        spec = protocol.filter_spec(building.filter_model(recipe, sd), scale.column)
        found = beam_search(spec, layout, p, min_length)
        is_finite = abs(found.log_evidence) + abs(found.misfit) < _OVERFLOW
        if not is_finite:  # as over gaps of many magnitudes
            return Trial(recipe, sd, 0.0, -np.inf, count, 0.0, found.changes[:0])
        count = found.expected
        gain = 0.0
        log_weight = recipe.log_prior
        if tunes_sd:
            information = _information(recipe, count)
            shape_price = 1 if has_own_spreads else 0
            log_weight -= 0.5 * math.log(max(2 * information, 1)) + shape_price
            if len(scale.grain.distinct) > 1:
                sd, gain = _better_sd(recipe, sd, least, found.misfit, information)
        score = log_weight + found.log_evidence + scale.log_jacobian - scale.log_cells
        score += float(np.logaddexp.reduce(moved_to_grid(n, p, count, recipe.is_flexible)))
        is_settled = gain < _SETTLED_GAIN and _is_near_rate(n, count, p)
        if is_settled or score + _HOPED_GAINS * gain + _HOPED_MARGIN < hopeless:
            break

    if tunes_sd and not has_own_spreads:
        sd *= _allowance_for_estimating(recipe)
    score += min(gain, _SETTLED_GAIN)
    return Trial(recipe, sd, log_weight, score, count, found.log_no_change, found.changes)


def _is_near_rate(n: int, count: float, p: float) -> bool:
    two_standard_errors = 2 / math.sqrt(count + 1)
    return abs(math.log(rate_for(n, count) / p)) < min(_SETTLED_LOG_RATE, two_standard_errors)


def _allowance_for_estimating(recipe: Recipe) -> float:
    """Return a factor on the noise sd, which is then taken as known. One too low would invent changes."""
    scale = recipe.scale
    seen = len(scale.column.y)
    spent = scale.season.parameters if scale.season else 0
    return math.sqrt((seen + 1) / max(seen - spent - 1, seen / 4))


def _information(recipe: Recipe, count: float) -> float:
    """Return the Fisher information on the log of the noise variance.

    Where each segment has a variance of its own, it is that on the log of the prior's guess.
    """
    parts = recipe.parts
    seen = len(recipe.scale.column.y)
    if parts.shape is None:
        slopes = 0 if parts.slope_sd is None else 1
        spent_per_segment = (1 + slopes + recipe.free_coefficients) / 2  # its first values tell little
        return max(seen - (count + 1) * spent_per_segment, 1) / 2
    memory = parts.spread_memory
    freedom = math.inf if memory is None else 2 * parts.shape + memory / (1 - memory)
    return seen * 2 * parts.shape**2 / (freedom * (freedom + 3)) + (count + 1) * parts.shape


def _better_sd(
    recipe: Recipe, sd: float, least: float, misfit: float, information: float
) -> tuple[float, float]:
    """Return the sd after one step of EM or of Fisher scoring, and about its gain in log evidence."""
    lowest = 2 * math.log(max(least / sd, _LEAST_SD_FACTOR))
    if recipe.parts.shape is not None:
        step = max(min(misfit / information, _LONGEST_SCORING_STEP), -_LONGEST_SCORING_STEP, lowest)
        gain = step * (misfit - step * information / 2)
    else:
        step = max(math.log(max(misfit, TINY) / (2 * information)), lowest)
        gain = information * (math.exp(step) - 1 - step)
    return sd * math.exp(step / 2), gain
