"""Judging one recipe by beam search, with its noise sd and the success probability tuned by EM."""

import math
from typing import NamedTuple

import numpy as np

from .._models import protocol
from .._models.filters.beam import beam_search
from .._support.checks import Ints
from . import building
from .rates import moved_to_grid, rate_for
from .space import Recipe

_OVERFLOW, _MOST_ROUNDS = 1e150, 5


class Trial(NamedTuple):
    recipe: Recipe
    sd: float
    log_weight: float  # the prior, with all Occam factors
    score: float  # that and the log evidence, as a density
    expected: float  # number of changes
    log_calm: float  # the probability of none
    changes: Ints  # one likely set


def judge(recipe: Recipe, like: Trial | None, hopeless: float, min_length: int) -> Trial:
    """Tuning starts from a trial `like` it, and stops early if the score will stay below `hopeless`."""
    scale, n = recipe.scale, len(recipe.scale.y)
    tuned = recipe.parts.get("tuned", scale.has_sd and not scale.has_error_bars)
    sd, count = building.first_sd(recipe), like.expected if like else 0.5
    if tuned and like and like.recipe.scale.has_sd:
        sd *= like.sd / building.first_sd(like.recipe)
    least = building.least_sd(recipe) if scale.has_sd else 0.0
    layout = scale.layout._replace(stickiness=recipe.parts.get("spells", 0.0))
    for _ in range(_MOST_ROUNDS):
        sd, p = max(sd, least), rate_for(n, count)
        found = beam_search(
            protocol.filter_spec(building.filter_model(recipe, sd), scale.column), layout, p, min_length
        )
        if not abs(found.log_evidence) + abs(found.misfit) < _OVERFLOW:  # as over gaps of many magnitudes
            return Trial(recipe, sd, 0.0, -np.inf, count, 0.0, found.changes[:0])
        count, gain, log_weight = found.expected, 0.0, recipe.log_prior
        if tuned:
            information = _information(recipe, count)
            log_weight -= 0.5 * math.log(max(2 * information, 1)) + ("shape" in recipe.parts)
            if len(scale.grain.distinct) > 1:
                sd, gain = _better_sd(recipe, sd, least, found.misfit, information)
        score = log_weight + found.log_evidence + scale.log_jacobian - scale.log_cells
        score += float(np.logaddexp.reduce(moved_to_grid(n, p, count, recipe.is_flexible)))
        is_settled = gain < 1 and abs(math.log(rate_for(n, count) / p)) < min(0.8, 2 / math.sqrt(count + 1))
        if is_settled or score + 3 * gain + 5 < hopeless:
            break
    if tuned and "shape" not in recipe.parts:  # it is then taken as known, and one too low invents changes
        seen, spent = len(scale.column.y), scale.season.parameters if scale.season else 0
        sd *= math.sqrt((seen + 1) / max(seen - spent - 1, seen / 4))
    return Trial(recipe, sd, log_weight, score + min(gain, 1), count, found.log_calm, found.changes)


def _information(recipe: Recipe, count: float) -> float:
    """Fisher's, about the log of the noise variance; or of its prior guess, where it has a `shape`."""
    seen, shape = len(recipe.scale.column.y), recipe.parts.get("shape")
    if shape is None:  # a segment's first value tells little
        spent = 0.5 + 0.5 * ("slope_sd" in recipe.parts) + 0.5 * recipe.free_coefficients
        return max(seen - (count + 1) * spent, 1) / 2
    memory = recipe.parts.get("spread_memory", 1)
    freedom = 2 * shape + memory / (1 - memory) if memory < 1 else math.inf
    return seen * 2 * shape**2 / (freedom * (freedom + 3)) + (count + 1) * shape


def _better_sd(
    recipe: Recipe, sd: float, least: float, misfit: float, information: float
) -> tuple[float, float]:
    """One step of EM, or with a `shape` of Fisher scoring; and about its gain in log evidence."""
    lowest = 2 * math.log(max(least / sd, 0.01))
    if "shape" in recipe.parts:
        step = max(min(misfit / information, 2), -2, lowest)
        return sd * math.exp(step / 2), step * (misfit - step * information / 2)
    step = max(math.log(max(misfit, 1e-300) / (2 * information)), lowest)
    return sd * math.exp(step / 2), information * (math.exp(step) - 1 - step)
