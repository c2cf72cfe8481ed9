"""Several columns: which of them take part in the changes, and under which settings.

There are far too many combinations to try. So for each of a few likely segmentations, every column takes
the setting that suits it best, or stays out. The evidence then weighs these combinations.
"""

import math
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._support.checks import Ints
from . import settings
from .rates import moved_to_grid, rate_for
from .search import Search
from .trials import Trial, judge

_SHORTLIST = 8
_MOST_LEADERS = 3
_SURELY_CALM = 0.02  # expected changes


class Combination(NamedTuple):
    trials: tuple[Trial, ...]
    involved: tuple[bool, ...]
    log_odds: float
    expected: float
    score: float  # rough: at its own segmentation only

    @property
    def flexible(self) -> bool:
        return _is_flexible(self.trials, self.involved)


def _is_flexible(trials: tuple[Trial, ...], involved: tuple[bool, ...]) -> bool:
    """One plain column among those that change vouches for dense changes."""
    return all(settings.is_flexible(trial.setting) for trial in compress(trials, involved))


def combinations(
    searches: list[Search], shared_changes: Callable[[Combination], Ints] | None
) -> list[Combination]:
    """`shared_changes` fits a combination exactly, which finds changes too faint for any one column."""
    n, leaders = len(searches[0].scales[0].y), [search.ranked()[0] for search in searches]
    calm = [best_given(search, np.empty(0, np.int64)) for search in searches]
    could_change = tuple(trial.expected > _SURELY_CALM for trial in leaders)
    could_change = could_change if any(could_change) else (True,) * len(searches)
    found = [Combination(tuple(calm), could_change, 0.0, 0.0, sum(trial.score for trial in calm))]

    guesses = [each.changes for each in sorted(leaders, key=lambda trial: -trial.expected)[:_MOST_LEADERS]]
    guesses.append(_merged([trial.changes for trial in leaders]))
    if shared_changes is not None:
        steady = map(_steady, searches)
        trials = tuple(a[0] if free else b for a, b, free in zip(steady, calm, could_change, strict=True))
        guesses.append(shared_changes(Combination(trials, could_change, 0.0, len(guesses[-1]), 0.0)))
    for changes in {tuple(each): each for each in guesses if len(each)}.values():
        changing = [best_given(search, changes) for search in searches]
        involved = tuple(a.score > b.score for a, b in zip(changing, calm, strict=True))
        if any(involved):
            trials = tuple(
                a if takes_part else b for a, b, takes_part in zip(changing, calm, involved, strict=True)
            )
            log_odds = -math.log(len(searches) * math.comb(len(searches), sum(involved)))
            p, k = rate_for(n, len(changes)), len(changes)
            moved = moved_to_grid(n, p, k, _is_flexible(trials, involved))
            prior = k * math.log(p) + (n - 1 - k) * math.log1p(-p) + moved.max()
            found.append(
                Combination(trials, involved, log_odds, k, sum(t.score for t in trials) + log_odds + prior)
            )
    distinct: dict[object, Combination] = {}
    for each in sorted(found, key=lambda each: -each.score):
        distinct.setdefault((tuple(trial.setting for trial in each.trials), each.involved), each)
    return list(distinct.values())


def best_given(search: Search, changes: Ints) -> Trial:
    """Among the best overall, the best that do not move gradually, and the best without a change."""
    calm = [trial for trial in search.ranked() if trial.expected < 0.5]
    shortlist = {each.setting: each for each in search.ranked()[:_SHORTLIST] + _steady(search)[:3] + calm[:2]}
    return max(
        (judge(each.setting, each, changes) for each in shortlist.values()), key=lambda trial: trial.score
    )


def _steady(search: Search) -> list[Trial]:
    return search.ranked(lambda setting: not settings.is_gradual(setting)) or search.ranked()


def _merged(sets: list[Ints]) -> Ints:
    """All the changes, of which those within three positions count as one."""
    changes = np.unique(np.concatenate(sets))
    return changes[np.diff(changes, prepend=-9) > 3]
