"""Best-first search for the recipes that matter. It changes one ingredient at a time, and knows none."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import cast

import numpy as np

from .._support.progress import when_slow
from .._support.threads import in_threads
from .options.option import Option
from .space import Choice, Choices, Recipe, Space
from .trials import Trial, judge

# These are in log evidence behind the best. Larger ones miss fewer models, and take longer.
_NEAR = 2.0  # a runner-up that is worth expanding
_FAR = 10.0  # a trial that may yet catch up
_FAR_PER_VALUE = 0.03  # further, since a poor setting loses a little at every value
_FAR_PER_CHANGE = 4.0  # further, for each change that a trial does without

_MOST_EXPANSIONS = 12
_FURTHER_RIVALS = 2  # with fewer changes than the best
_LEAST_POLISH = 1  # gain in log evidence that is worth another round of coordinate ascent
_WORTH_THREADS = 2000  # values

# A trial has clearly fewer changes if it expects so many less, and at most such a share.
_FEWER_BY = 0.5
_FEWER_SHARE = 0.7


def rounded_score(trial: Trial) -> float:
    """Return the score, rounded so that ties keep their order whatever the data's unit."""
    return round(trial.score, 6)


def by_score(trials: Iterable[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: -rounded_score(trial))


def _has_fewer_changes(trial: Trial, other: Trial) -> bool:
    return trial.expected < min(other.expected - _FEWER_BY, _FEWER_SHARE * other.expected)


class Search:
    def __init__(self, space: Space, plain: Recipe, min_length: int) -> None:
        self._space = space
        self._min_length = min_length
        self._n = len(plain.scale.y)
        self._trials = {plain.choices: judge(plain, None, -np.inf, min_length)}
        self._far = _FAR + _FAR_PER_VALUE * self._n
        self._expanded: set[tuple[Option, ...]] = set()
        self._best_at: dict[Option, int] = {}

    def ranked(self) -> list[Trial]:
        """Run the search, and return all its trials, best first."""
        for parent in when_slow(((each, 1) for each in self._parents()), _MOST_EXPANSIONS, "Trying models"):
            self._expand(parent)
        return by_score(self._trials.values())

    def _parents(self) -> Iterator[Trial]:
        """Yield the most promising trial whose options have not been expanded, as long as there is one."""
        for _ in range(_MOST_EXPANSIONS):
            best_by_options: dict[tuple[Option, ...], Trial] = {}
            for trial in by_score(self._trials.values()):
                best_by_options.setdefault(trial.recipe.options, trial)
            promising = self._promising(list(best_by_options.values()))
            fresh = [each for each in promising if each.recipe.options not in self._expanded]
            if not fresh:
                return
            yield fresh[0]

    def _promising(self, ranked: list[Trial]) -> list[Trial]:
        """Return the trials that are worth expanding, the most urgent first."""
        best = ranked[0]
        # Trials with ever fewer changes come first, so that no change is sure by neglect.
        rivals = [best]
        for trial in ranked:
            spared = best.expected - trial.expected
            may_catch_up = trial.score > best.score - self._far - _FAR_PER_CHANGE * spared
            if may_catch_up and _has_fewer_changes(trial, rivals[-1]):
                rivals.append(trial)
        in_reach = [each for each in ranked if each.score > best.score - self._far]
        rivals += [each for each in in_reach if _has_fewer_changes(each, best)][:_FURTHER_RIVALS]
        # A change of one ingredient seldom reaches another structure.
        best_by_structure = {each.recipe.structure: each for each in reversed(in_reach)}
        runner_up = [each for each in ranked[1:2] if each.score > best.score - _NEAR]
        return [*rivals, *best_by_structure.values(), *runner_up]

    def _expand(self, parent: Trial) -> None:
        """Tune the parent's own grids, and then try all other options."""
        self._expanded.add(parent.recipe.options)
        changes = tuple(by_score(self._trials.values())[0].changes.tolist())
        parent = self._polished(parent)
        for k in range(len(parent.recipe.choices)):
            options = self._space.options_after(self._start(parent, k))
            choices = [Choice(each, None, changes if each.uses_changes else ()) for each in options]
            best = self._varied(parent, k, choices)
            if self._has_far_better_scale(best, parent):
                parent = best

    def _has_far_better_scale(self, trial: Trial, parent: Trial) -> bool:
        """Tell whether the trial's transform or season is far better.

        Such a transform or season is adopted at once, since later options would be tuned in vain.
        """
        new = trial.recipe.scale
        old = parent.recipe.scale
        takes_same_options = (new.kind, new.atom, new.lags) == (old.kind, old.atom, old.lags)
        return new is not old and takes_same_options and trial.score > parent.score + 2 * self._far

    def _polished(self, trial: Trial) -> Trial:
        """Return the best trial with the same options, by coordinate ascent."""
        while True:
            before = trial
            for k, choice in enumerate(trial.recipe.choices):
                trial = self._varied(trial, k, [choice])
            if trial.score < before.score + _LEAST_POLISH:
                return trial

    def _start(self, trial: Trial, k: int) -> Recipe:
        """Return the trial's recipe up to ingredient k, without it."""
        return cast(Recipe, self._space.recipe(trial.recipe.choices[:k]))

    def _varied(self, parent: Trial, k: int, choices: list[Choice]) -> Trial:
        """Return the best of the parent, and of the trials with one of these grids for ingredient k."""
        start = self._start(parent, k)
        current = parent.recipe.choices[k]
        choices = [each for each in choices if self._has_untried_values(start, each, current)]
        threaded = len(choices) > 1 and self._n > _WORTH_THREADS
        tuned = list(chain(*in_threads(partial(self._tuned, parent, start), choices, threaded)))
        self._trials |= {each.recipe.choices: each for each in tuned}
        return by_score([parent, *tuned])[0] if tuned else parent

    def _has_untried_values(self, start: Recipe, choice: Choice, current: Choice) -> bool:
        """Tell whether a choice's grid is worth searching.

        The grid that the parent uses holds one value that is already scored.
        """
        is_current = choice.option is current.option and choice.changes == current.changes
        already_scored = 1 if is_current else 0
        return len(self._space.grid(start, choice)) > already_scored

    def _tuned(self, parent: Trial, start: Recipe, choice: Choice) -> list[Trial]:
        """Return the trials of a pattern search along one grid.

        It starts where its option last did best, or else from the best of a few probes.
        """
        k = len(start.choices)
        size = len(self._space.grid(start, choice))
        found: dict[int, Trial] = {}

        def try_place(at: int) -> None:
            if at in found or not 0 <= at < size:
                return
            choices: Choices = (*start.choices, choice._replace(at=at), *parent.recipe.choices[k + 1 :])
            if recipe := self._space.recipe(choices):
                known = self._trials.get(recipe.choices)
                found[at] = known or judge(recipe, parent, parent.score - _FAR, self._min_length)

        def best_place() -> int:
            return max(sorted(found), key=lambda at: rounded_score(found[at]))

        current = parent.recipe.choices[k]
        last = current.at if current.option is choice.option else self._best_at.get(choice.option)
        if last is None:
            probes = min(3, size // 3 + 1)
            for j in range(probes):
                try_place((2 * j + 1) * size // (2 * probes))
            step = max(size // 6, 1)
            hopeless = parent.score - self._far
        else:
            try_place(min(last, size - 1))
            step = max(size // 16, 1)
            hopeless = parent.score - _FAR
        if not found:
            return []

        at = best_place()
        while step and found[at].score > hopeless:
            try_place(at + step)
            if best_place() == at:
                try_place(at - step)
            if best_place() == at:
                step //= 2
            at = best_place()
        self._best_at[choice.option] = at
        return list(found.values())
