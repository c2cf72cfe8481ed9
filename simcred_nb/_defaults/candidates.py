"""The few models that stand for all that were tried on one column."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._inference.scores import TABLE_LIMIT, Models
from . import settings
from .scales import Scale
from .selection import Prepared
from .trials import Trial

NEGLIGIBLE = 7.0  # log evidence behind the best
_WORK = 2.5e6  # models times squared length, up to which sliders keep up


class Candidate(NamedTuple):
    model: Models
    log_weight: float
    expected: float  # number of changes, roughly
    scales: Sequence[Scale] = ()
    flexible: bool = False
    changes: tuple[int, ...] = ()  # one likely set


def most_models(n: int, best: Trial) -> int:
    if n <= TABLE_LIMIT:
        return int(np.clip(_WORK / n**2, 3, 12))
    lengths = np.diff([0, *best.changes, n]).astype(float)
    reach = 8 if settings.is_gradual(best.setting) else 1  # wandering hides changes from the pruning
    work = float(lengths @ np.minimum(reach * lengths, 3000))  # longer segments are compressed
    return int(np.clip(4e8 / work, 1, 3))


def representatives(ranked: list[Trial], column: Prepared) -> list[Candidate]:
    """Settings that tell the same story merge into the likeliest, which takes their weight (Ward's rule).

    So doubt that is spread over many light settings still counts.
    """
    trials = [trial for trial in ranked if trial.score > ranked[0].score - NEGLIGIBLE]
    own = np.exp([trial.score - ranked[0].score for trial in trials])
    standing = np.ones(len(trials), np.bool_)
    traits = np.array(
        [
            [
                2 * math.sqrt(trial.expected),
                settings.is_gradual(trial.setting),
                0.5 * bool(trial.setting.spread),
            ]
            for trial in trials
        ]
    )
    apart = np.sum((traits[:, None] - traits) ** 2, axis=2) + 0.01
    apart[np.tril_indices(len(trials))] = np.inf
    n = len(column.scales[0].y)
    weights, most = own.copy(), most_models(n, ranked[0])
    # Among hundreds of changes a few more or fewer tell the same story, and each fit takes seconds.
    alike = 1e-3 * own.sum() * (max(ranked[0].expected / 3, 1) if n > TABLE_LIMIT else 1)
    for remaining in range(len(trials), 1, -1):
        costs = apart * np.outer(weights, weights) / np.add.outer(weights, weights)
        kept, gone = np.unravel_index(np.argmin(costs), costs.shape)
        if remaining <= most and costs[kept, gone] > alike:
            break
        weights[kept] += weights[gone]
        apart[gone, :] = apart[:, gone] = np.inf
        standing[gone] = False
    return [
        Candidate(
            column.with_outliers(trial.model()),
            trial.log_weight + gain,
            trial.expected,
            [trial.setting.scale],
            settings.is_flexible(trial.setting),
            tuple(trial.changes.tolist()),
        )
        for trial, gain, stands in zip(trials, np.log(weights / own), standing, strict=True)
        if stands
    ]
