"""Several columns: which of them take part in which changes.

Each column brings its own candidates. They are combined about one guess at all the changes.
"""

import math
from collections import Counter
from itertools import product
from typing import NamedTuple, cast

import numpy as np

from .._inference.fitted import Component, Fit
from .._inference.scores import TABLE_LIMIT, Scores
from .._input.series import Series
from .._models.base import SegmentModel
from .._models.priors import Geometric
from .._models.selective import Selective
from .._models.unchanging import unchanging
from .._support.checks import Ints
from .candidates import NEGLIGIBLE, Candidate, most_models, representatives
from .preparing import Prepared
from .rates import rate_for

_SURELY_UNCHANGING = 0.02  # expected changes; a higher limit would leave faint shared steps unpooled
_FEW = 10  # changes; among more, the stretch that belongs to each is too short to tell it by
_SAME_CHANGE = 0.02  # of the series; two columns' changes that lie closer are taken for one
_CROWDED = 5  # changes in one column, at which that distance is halved


class _Member(NamedTuple):
    """One column's share in a joint candidate."""

    candidate: Candidate
    takes_part: bool


def joint_candidates(blank: Fit, columns: list[Prepared]) -> list[Candidate]:
    """Return the likeliest combinations of the columns' own candidates."""
    own = [representatives(column) for column in columns]
    if len(columns) == 1:
        return own[0]
    in_step = _all_in_step(blank, columns)
    guess = _guess_at_changes(blank, in_step, [each[0] for each in own])
    likeliest_to_change = int(np.argmax([each[0].expected or 0 for each in own]))
    combinations: list[list[_Member]] = [[]]
    for k, candidates in enumerate(own):
        series = Series(blank.series.values[:, [k]], blank.series.labels, ("y",))
        near = [each for each in candidates if each.score > candidates[0].score - NEGLIGIBLE]
        members = [_placed(each, series, guess, k == likeliest_to_change) for each in near]
        combinations = [[*earlier, each] for earlier, each in product(combinations, members)]
        combinations.sort(key=lambda members: -sum(each.candidate.score for each in members))
        combinations = combinations[: most_models(blank.n)]
    joint = [_together(members) for members in combinations]
    if blank.n <= TABLE_LIMIT:
        joint.append(in_step)
    return joint


def _guess_at_changes(blank: Fit, in_step: Candidate, best_by_column: list[Candidate]) -> Ints:
    """Return the changes that the columns show together, and those that any shows alone."""
    guess = np.empty(0, np.int64)
    if blank.n <= TABLE_LIMIT:  # this finds changes that are too faint for any one column
        prior = Geometric(rate_for(blank.n, in_step.expected or 0))
        guess = blank.with_components([Component(in_step.model, prior)]).average.most_probable
    most_changes = max(len(each.changes) for each in best_by_column)
    reach = _SAME_CHANGE * blank.n / (1 + most_changes / _CROWDED)
    for t in sorted({t for each in best_by_column for t in each.changes}):
        if not np.any(np.abs(guess - t) <= reach):
            guess = np.sort(np.append(guess, t))
    return guess


def _all_in_step(blank: Fit, columns: list[Prepared]) -> Candidate:
    """Let every column that might change do so at every change, under its best model of plain steps."""
    might_change = [column.trials[0].expected >= _SURELY_UNCHANGING for column in columns]
    members = []
    for column, might in zip(columns, might_change, strict=True):
        near = [each for each in column.trials if each.score > column.trials[0].score - NEGLIGIBLE]
        trial = next((each for each in near if not each.recipe.has_trend_or_memory), near[0])
        (candidate,) = representatives(column._replace(trials=[trial]))
        takes_part = might or not any(might_change)
        if not takes_part:
            candidate = candidate._replace(model=unchanging(cast(SegmentModel, candidate.model)))
        members.append(_Member(candidate, takes_part))
    return _together(members)


def _placed(candidate: Candidate, series: Series, guess: Ints, is_likeliest: bool) -> _Member:
    """Tell a column's model which of the guessed changes are its own."""
    model = cast(SegmentModel, candidate.model)
    if len(guess) == 0:
        return _Member(candidate._replace(model=model if is_likeliest else unchanging(model)), is_likeliest)
    is_own = _gains(Scores(series, model, keep=False), guess) > 0
    is_own[[np.argmin(np.abs(guess - t)) for t in candidate.changes]] = True
    own_changes = tuple(guess[is_own].tolist())
    can_select = len(series) <= TABLE_LIMIT and len(guess) <= _FEW
    if not own_changes:
        model = unchanging(model)
    elif can_select and not is_own.all():
        model = Selective(model, own_changes, tuple(guess[~is_own].tolist()))
    return _Member(candidate._replace(model=model, changes=own_changes), bool(own_changes))


def _gains(scores: Scores, changes: Ints) -> np.ndarray:
    """Return what each change adds to the log likelihood, given its neighbours."""
    edges = np.array([0, *changes, scores.n])
    gains = []
    for before, at, after in np.lib.stride_tricks.sliding_window_view(edges, 3).tolist():
        up_to_change, up_to_next = scores.between(before, at + 1, np.array([at, after]))
        gains.append(up_to_change[0] + up_to_next[-1] - up_to_next[0])
    return np.array(gains)


def _together(members: list[_Member]) -> Candidate:
    """Join the columns' candidates into one.

    A priori, every number of columns is equally likely to take part, and so is every set of that many.
    Where they take part in different changes, that holds for each change.
    """
    candidates = [each.candidate for each in members]
    involved = [each.candidate for each in members if each.takes_part]
    columns_by_change = Counter(t for each in involved for t in each.changes)
    is_selective = any(isinstance(each.model, Selective) for each in involved)
    sizes = list(columns_by_change.values()) if is_selective else [len(involved)]
    log_prior = -sum(math.log((len(members) + 1) * math.comb(len(members), size)) for size in sizes)
    return Candidate(
        model=[cast(SegmentModel, each.model) for each in candidates],
        log_weight=log_prior + sum(each.log_weight for each in candidates),
        score=0.0,  # only the exact fit can rank these
        expected=max([len(columns_by_change), *(each.expected or 0 for each in involved)]),
        recipes=tuple(each.recipes[0] for each in candidates),
        is_flexible=all(each.is_flexible for each in candidates),
    )
