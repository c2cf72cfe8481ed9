"""The few models that stand for all that were tried on one column."""

import math
from typing import NamedTuple

import numpy as np

from .._inference.scores import TABLE_LIMIT, Models
from .preparing import Prepared
from .space import Recipe
from .trials import Trial

NEGLIGIBLE = 7.0  # log evidence behind the best, which leaves less than a thousandth of the weight

# More models give a truer average, and slower sliders.
_WORK = 2.5e6  # models times squared length, up to which sliders keep up
_MOST_MODELS = 6
_MODELS_AT_LEAST = 3
_MODELS_OF_A_LONG_SERIES = 2
_HARMLESS_MERGER = 2e-3  # Ward's cost of a merger that is not worth a further model

# The distance between two trials, in standard deviations of the number of changes. Smaller weights let trials
# merge that would be described differently.
_TREND_OR_MEMORY_DISTANCE = 0.5
_COEFFICIENT_DISTANCE = 0.3
_LEAST_SQUARED_DISTANCE = 0.01

# A trial is kept for priors that expect few changes, if it expects less than this share of the best's.
_FEWER_SHARE = 0.9
_ANY_CHANGE = 0.5  # expected changes, below which no such trial is needed


class Description(NamedTuple):
    models: str
    remarks: list[str]  # on seasons and on values that were set aside
    has_period: bool  # whose length `models` tells


class Candidate(NamedTuple):
    """A model that is worth an exact fit."""

    model: Models
    log_weight: float  # its prior probability, with that of the models that it stands for
    score: float = 0.0  # about its log posterior probability, but for a constant
    expected: float | None = None  # about how many changes, if a search has told
    recipes: tuple[Recipe, ...] = ()  # for each column
    changes: tuple[int, ...] = ()  # one likely set
    log_no_change: float = -math.inf  # about the log probability of none
    is_flexible: bool = False  # as for a recipe
    description: Description | None = None


def most_models(n: int) -> int:
    if n > TABLE_LIMIT:
        return _MODELS_OF_A_LONG_SERIES
    return int(np.clip(_WORK / n**2, _MODELS_AT_LEAST, _MOST_MODELS))


def representatives(column: Prepared) -> list[Candidate]:
    """Return the candidates, best first.

    The last ones may be negligible: they stand ready for other priors.
    """
    best = column.trials[0]
    others = [trial for trial in column.trials if np.isfinite(trial.score)]
    reserve = []

    unchanging = max(column.trials, key=lambda trial: round(trial.score + trial.log_no_change, 6))
    clearly_fewer = _FEWER_SHARE * best.expected
    if clearly_fewer > _ANY_CHANGE and unchanging.expected < clearly_fewer:
        reserve.append(unchanging)
        others = [trial for trial in others if trial is not unchanging]

    near = [trial for trial in others if trial.score > best.score - NEGLIGIBLE]
    clearly_more = 2 * max(trial.expected for trial in near) + 1
    reserve += [trial for trial in others if trial.expected > clearly_more][:1]

    gains = _merged(near, len(column.scale.y))
    chosen = [(near[k], gain) for k, gain in gains.items()] + [(trial, 0.0) for trial in reserve]
    # The evidence is then in the best model's own measure: a probability wherever that gives one.
    measure = best.recipe.scale.log_cells
    return [
        Candidate(
            model=column.model(trial),
            log_weight=trial.log_weight + gain - trial.recipe.scale.log_cells + measure,
            score=trial.score + gain,
            expected=trial.expected,
            recipes=(trial.recipe,),
            changes=tuple(trial.changes.tolist()),
            log_no_change=trial.log_no_change,
            is_flexible=trial.recipe.is_flexible,
        )
        for trial, gain in chosen
    ]


def _coordinates(trial: Trial) -> list[float]:
    """Return a point that is near those of the trials that would give about the same answer."""
    return [
        2 * math.sqrt(trial.expected),
        _TREND_OR_MEMORY_DISTANCE if trial.recipe.has_trend_or_memory else 0.0,
        _COEFFICIENT_DISTANCE * min(trial.expected, 1) * trial.recipe.free_coefficients**0.5,
    ]


def _merged(trials: list[Trial], n: int) -> dict[int, float]:
    """Cluster the trials by Ward's rule, and return what the log prior of each cluster's likeliest gains.

    It gains each member's prior, scaled down by any evidence that this member lacks. So doubt that is spread
    over many light models still counts, and the priors still sum to at most 1.
    """
    posterior = np.exp([trial.score - trials[0].score for trial in trials])
    log_priors = np.array([trial.log_weight for trial in trials])
    points = np.array([_coordinates(each) for each in trials])
    apart = np.sum((points[:, None] - points) ** 2, axis=2) + _LEAST_SQUARED_DISTANCE
    apart[np.tril_indices(len(trials))] = np.inf
    weights = posterior / posterior.sum()
    owners = np.arange(len(trials))
    # Among many changes a few more hardly matter, and on a long series each fit takes seconds.
    tolerance = _HARMLESS_MERGER * max(trials[0].expected / 3, n / TABLE_LIMIT, 1)
    for remaining in range(len(trials), 1, -1):
        costs = apart * np.outer(weights, weights) / np.add.outer(weights, weights)
        kept, gone = np.unravel_index(np.argmin(costs), costs.shape)
        if remaining <= most_models(n) and costs[kept, gone] > tolerance:
            break
        weights[kept] += weights[gone]
        apart[gone, :] = np.inf
        apart[:, gone] = np.inf
        owners[owners == gone] = kept
    gains = np.minimum(np.log(posterior / posterior[owners]), log_priors - log_priors[owners])
    return {int(k): float(np.logaddexp.reduce(gains[owners == k])) for k in np.unique(owners)}
