"""The few models that stand for all that were tried on one column."""

import math
from typing import NamedTuple

import numpy as np

from .._inference.scores import TABLE_LIMIT, Models
from .preparing import Prepared
from .space import Recipe
from .trials import Trial

NEGLIGIBLE = 7.0  # log evidence behind the best
_WORK, _MOST_MODELS = 2.5e6, 6  # models times squared length, up to which sliders keep up
_SAME_STORY = 2e-3  # the error of a merger that is not worth a further model


class Description(NamedTuple):
    models: str
    remarks: list[str]  # on seasons and on values that were set aside
    has_period: bool  # whose length `models` tells


class Candidate(NamedTuple):
    model: Models
    log_weight: float  # its prior probability, with that of the models that it stands for
    score: float = 0.0  # about its log posterior probability, but for a constant
    expected: float | None = None  # about how many changes, if a search has told
    recipes: tuple[Recipe, ...] = ()  # for each column
    changes: tuple[int, ...] = ()  # one likely set
    log_calm: float = -math.inf  # about the probability of none
    is_flexible: bool = False  # as for a recipe
    description: Description | None = None


def most_models(n: int) -> int:
    return int(np.clip(_WORK / n**2, 3, _MOST_MODELS)) if n <= TABLE_LIMIT else 2


def is_gradual(trial: Trial) -> bool:
    parts = trial.recipe.parts
    return bool(
        {"drift_sd", "slope_sd", "memory", "autocorrelation"} & parts.keys() or trial.recipe.scale.lags
    )


def representatives(column: Prepared) -> list[Candidate]:
    """Best first. The last ones may be negligible: they stand ready for other priors."""
    best = column.trials[0]
    calmest = max(column.trials, key=lambda trial: round(trial.score + trial.log_calm, 6))
    reserve = [calmest] * (calmest.expected < 0.9 * best.expected > 0.5)
    others = [
        trial for trial in column.trials if np.isfinite(trial.score) and not (reserve and trial is calmest)
    ]
    near = [trial for trial in others if trial.score > best.score - NEGLIGIBLE]
    weights, most = _merged(near, len(column.scale.y)), max(trial.expected for trial in near)
    reserve += [trial for trial in others if trial.expected > 2 * most + 1][:1]
    chosen = [(near[k], weight) for k, weight in weights.items()] + [(each, 0.0) for each in reserve]
    # The evidence is then in the best model's own measure: a probability wherever that gives one.
    measure = best.recipe.scale.log_cells
    return [
        Candidate(
            column.model(trial),
            trial.log_weight + gain - trial.recipe.scale.log_cells + measure,
            trial.score + gain,
            trial.expected,
            (trial.recipe,),
            tuple(trial.changes.tolist()),
            trial.log_calm,
            trial.recipe.is_flexible,
        )
        for trial, gain in chosen
    ]


def _merged(trials: list[Trial], n: int) -> dict[int, float]:
    """Trials that tell the same story merge into the likeliest (Ward's rule), whose log prior gains so much.

    It gains each one's prior, scaled down by any evidence that this one lacks. So doubt that is spread over
    many light models still counts, and the priors still sum to at most 1.
    """
    posterior = np.exp([trial.score - trials[0].score for trial in trials])
    priors = np.array([trial.log_weight for trial in trials])
    stories = np.array(
        [
            [
                2 * math.sqrt(each.expected),
                0.5 * is_gradual(each),
                0.3 * min(each.expected, 1) * each.recipe.free_coefficients**0.5,
            ]
            for each in trials
        ]
    )
    apart = np.sum((stories[:, None] - stories) ** 2, axis=2) + 0.01
    apart[np.tril_indices(len(trials))] = np.inf
    weights, owners = posterior / posterior.sum(), np.arange(len(trials))
    # Among many changes a few more tell the same story, and on a long series each fit takes seconds.
    tolerance = _SAME_STORY * max(trials[0].expected / 3, n / TABLE_LIMIT, 1)
    for remaining in range(len(trials), 1, -1):
        costs = apart * np.outer(weights, weights) / np.add.outer(weights, weights)
        kept, gone = np.unravel_index(np.argmin(costs), costs.shape)
        if remaining <= most_models(n) and costs[kept, gone] > tolerance:
            break
        weights[kept] += weights[gone]
        apart[gone, :] = apart[:, gone] = np.inf
        owners[owners == gone] = kept
    gains = np.minimum(np.log(posterior / posterior[owners]), priors - priors[owners])
    return {int(k): float(np.logaddexp.reduce(gains[owners == k])) for k in np.unique(owners)}
