"""Best-first search for the recipes that matter. It changes one ingredient at a time, and knows none."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import cast

import numpy as np

from .._support.progress import when_slow
from .._support.threads import in_threads
from .ingredients import Option
from .space import Choice, Choices, Recipe, Space
from .trials import Trial, judge

#: In log evidence behind the best: a runner-up that is worth expanding, and a trial that may yet catch up.
_NEAR, _FAR, _FAR_PER_VALUE = 2.0, 10.0, 0.03
_PER_CHANGE = 4.0  # further, for each change that it does without
_MOST_EXPANSIONS = 12
_WORTH_THREADS = 2000  # values


def by_score(trials: Iterable[Trial]) -> list[Trial]:
    """Rounding keeps the order of ties whatever the data's unit."""
    return sorted(trials, key=lambda trial: -round(trial.score, 6))


def _has_fewer(trial: Trial, other: Trial) -> bool:
    return trial.expected < min(other.expected - 0.5, 0.7 * other.expected)


class Search:
    def __init__(self, space: Space, plain: Recipe, min_length: int) -> None:
        self._space, self._min_length, self._n = space, min_length, len(plain.scale.y)
        self._trials = {plain.choices: judge(plain, None, -np.inf, min_length)}
        self._far = _FAR + _FAR_PER_VALUE * self._n
        self._expanded: set[tuple[Option, ...]] = set()
        self._best_at: dict[Option, int] = {}

    def ranked(self) -> list[Trial]:
        for parent in when_slow(((each, 1) for each in self._parents()), _MOST_EXPANSIONS, "Trying models"):
            self._expand(parent)
        return by_score(self._trials.values())

    def _parents(self) -> Iterator[Trial]:
        for _ in range(_MOST_EXPANSIONS):
            distinct: dict[tuple[Option, ...], Trial] = {}
            for trial in by_score(self._trials.values()):
                distinct.setdefault(trial.recipe.options, trial)
            promising = self._promising(list(distinct.values()))
            if not (fresh := [each for each in promising if each.recipe.options not in self._expanded]):
                return
            yield fresh[0]

    def _promising(self, ranked: list[Trial]) -> list[Trial]:
        """The best and a close runner-up; those with ever fewer changes, so that no change is sure by
        neglect; and the best of each structure, which one move seldom reaches.
        """
        best, rivals = ranked[0], ranked[:1]
        for trial in ranked:
            if trial.score > best.score - self._far - _PER_CHANGE * (
                best.expected - trial.expected
            ) and _has_fewer(trial, rivals[-1]):
                rivals.append(trial)
        others = [each for each in ranked if each.score > best.score - self._far]
        rivals += [each for each in others if _has_fewer(each, best)][:2]
        kinds = {each.recipe.structure: each for each in reversed(others)}
        return [*rivals, *kinds.values(), *(each for each in ranked[1:2] if each.score > best.score - _NEAR)]

    def _expand(self, parent: Trial) -> None:
        """Tune its own grids, then try all other options. A far better scale or season is adopted at once."""
        self._expanded.add(parent.recipe.options)
        changes = tuple(by_score(self._trials.values())[0].changes.tolist())
        parent = self._polished(parent)
        for k in range(len(parent.recipe.choices)):
            options = self._space.options_after(self._start(parent, k))
            best = self._varied(
                parent, k, [Choice(each, None, changes * each.uses_changes) for each in options]
            )
            new, old = best.recipe.scale, parent.recipe.scale
            is_alike = new is not old and (new.kind, new.atom, new.lags) == (old.kind, old.atom, old.lags)
            parent = best if is_alike and best.score > parent.score + 2 * self._far else parent

    def _polished(self, trial: Trial) -> Trial:
        """By coordinate ascent, among recipes with the same options."""
        while True:
            before = trial
            for k, choice in enumerate(trial.recipe.choices):
                trial = self._varied(trial, k, [choice])
            if trial.score < before.score + 1:
                return trial

    def _start(self, trial: Trial, k: int) -> Recipe:
        return cast(Recipe, self._space.recipe(trial.recipe.choices[:k]))

    def _varied(self, parent: Trial, k: int, choices: list[Choice]) -> Trial:
        """The best of the parent, and of those that have one of these grids for ingredient k."""
        start, own = self._start(parent, k), parent.recipe.choices[k]
        choices = [each for each in choices if len(self._space.grid(start, each)) > (each[::2] == own[::2])]
        threaded = len(choices) > 1 and self._n > _WORTH_THREADS
        tuned = list(chain(*in_threads(partial(self._tuned, parent, start), choices, threaded)))
        self._trials |= {each.recipe.choices: each for each in tuned}
        return by_score([parent, *tuned])[0] if tuned else parent

    def _tuned(self, parent: Trial, start: Recipe, choice: Choice) -> list[Trial]:
        """Pattern search along a grid, from where its option last did best or else from a few probes."""
        option = choice.option
        k, size, found = len(start.choices), len(self._space.grid(start, choice)), dict[int, Trial]()

        def best_of(*places: int) -> int:
            for at in places:
                choices: Choices = (*start.choices, choice._replace(at=at), *parent.recipe.choices[k + 1 :])
                if 0 <= at < size and at not in found and (recipe := self._space.recipe(choices)):
                    known = self._trials.get(recipe.choices)
                    found[at] = known or judge(recipe, parent, parent.score - _FAR, self._min_length)
            return max(sorted(found), key=lambda at: round(found[at].score, 6), default=-1)

        own = parent.recipe.choices[k]
        last = own.at if own.option is option else self._best_at.get(option)
        if last is None:
            probes = min(3, size // 3 + 1)
            at, step = best_of(*((2 * j + 1) * size // (2 * probes) for j in range(probes))), size // 6
        else:
            at, step = best_of(min(last, size - 1)), size // 16
        step = max(step, 1)
        while step and at >= 0 and found[at].score > parent.score - (self._far if last is None else _FAR):
            better = best_of(at + step)
            better = best_of(at - step) if better == at else better
            at, step = better, step // 2 if better == at else step
        self._best_at |= {option: at} if at >= 0 else {}
        return list(found.values())
