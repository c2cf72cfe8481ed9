"""Several columns: which of them take part in which changes.

Each column brings its own candidates. They are combined about one guess at all the changes.
"""

import math
from collections import Counter
from itertools import product
from typing import cast

import numpy as np

from .._inference.fitted import Component, Fit
from .._inference.scores import TABLE_LIMIT, Scores
from .._input.series import Series
from .._models.base import SegmentModel
from .._models.priors import Geometric
from .._models.selective import Selective
from .._models.unchanging import unchanging
from .._support.checks import Ints
from .candidates import NEGLIGIBLE, Candidate, is_gradual, most_models, representatives
from .preparing import Prepared
from .rates import rate_for

_SURELY_CALM = 0.02  # expected changes
_FEW = 10  # changes; among more, the stretch that belongs to each is too short to tell it by
_SAME_CHANGE = 0.02  # of the series; two columns' changes that lie closer are taken for one


def joint_candidates(blank: Fit, columns: list[Prepared]) -> list[Candidate]:
    own = [representatives(column) for column in columns]
    if len(columns) == 1:
        return own[0]
    shared, guess = _all_in_step(blank, columns), np.empty(0, np.int64)
    if blank.n <= TABLE_LIMIT:  # this finds changes that are too faint for any one column
        prior = Geometric(rate_for(blank.n, shared.expected or 0))
        guess = blank.with_components([Component(shared.model, prior)]).average.most_probable
    reach = _SAME_CHANGE * blank.n / (1 + max(len(each[0].changes) for each in own) / 5)
    for t in sorted({t for each in own for t in each[0].changes}):
        guess = guess if np.any(np.abs(guess - t) <= reach) else np.sort(np.append(guess, t))
    likeliest = int(np.argmax([each[0].expected or 0 for each in own]))
    combinations: list[list[tuple[Candidate, bool]]] = [[]]
    for k, candidates in enumerate(own):
        series = Series(blank.series.values[:, [k]], blank.series.labels, ("y",))
        near = [each for each in candidates if each.score > candidates[0].score - NEGLIGIBLE]
        placed = [_placed(each, series, guess, k == likeliest) for each in near]
        combinations = [[*earlier, each] for earlier, each in product(combinations, placed)]
        combinations.sort(key=lambda parts: -sum(each.score for each, _ in parts))
        combinations = combinations[: most_models(blank.n)]
    return [*map(_together, combinations), *[shared] * (blank.n <= TABLE_LIMIT)]


def _all_in_step(blank: Fit, columns: list[Prepared]) -> Candidate:
    """Every column that might change at all does so at every change, under its best model of plain steps."""
    parts, is_calm = [], [column.trials[0].expected < _SURELY_CALM for column in columns]
    for column, stays in zip(columns, is_calm, strict=True):
        near = [each for each in column.trials if each.score > column.trials[0].score - NEGLIGIBLE]
        trial, stays = next((each for each in near if not is_gradual(each)), near[0]), stays > all(is_calm)
        (candidate,) = representatives(column._replace(trials=[trial]))
        model = cast(SegmentModel, candidate.model)
        parts.append((candidate._replace(model=unchanging(model) if stays else model), not stays))
    return _together(parts)


def _placed(candidate: Candidate, series: Series, guess: Ints, is_likeliest: bool) -> tuple[Candidate, bool]:
    """With the model told which of the changes are its own, and whether any is."""
    model = cast(SegmentModel, candidate.model)
    if len(guess) == 0:
        return candidate._replace(model=model if is_likeliest else unchanging(model)), is_likeliest
    is_own = _gains(Scores(series, model, keep=False), guess) > 0
    is_own[[np.argmin(np.abs(guess - t)) for t in candidate.changes]] = True
    if not is_own.any():
        model = unchanging(model)
    elif not is_own.all() and len(series) <= TABLE_LIMIT and len(guess) <= _FEW:
        model = Selective(model, tuple(guess[is_own].tolist()), tuple(guess[~is_own].tolist()))
    return candidate._replace(model=model, changes=tuple(guess[is_own].tolist())), bool(is_own.any())


def _gains(scores: Scores, changes: Ints) -> np.ndarray:
    """In log likelihood, of each change between its neighbours."""
    edges, gains = np.array([0, *changes, scores.n]), []
    for before, at, after in np.lib.stride_tricks.sliding_window_view(edges, 3).tolist():
        left, both = scores.between(before, at + 1, np.array([at, after]))
        gains.append(left[0] + both[-1] - both[0])
    return np.array(gains)


def _together(parts: list[tuple[Candidate, bool]]) -> Candidate:
    """A priori, every number of columns is equally likely to take part, and so is every set of that many.

    Where they take part in different changes, that holds for each change.
    """
    candidates, involved = [each for each, _ in parts], [each for each, takes_part in parts if takes_part]
    sizes = [len(involved)]
    if any(isinstance(each.model, Selective) for each in involved):
        sizes = list(Counter(t for each in involved for t in each.changes).values())
    log_prior = -sum(math.log((len(parts) + 1) * math.comb(len(parts), size)) for size in sizes)
    count = max(
        [len({t for each in involved for t in each.changes}), *(each.expected or 0 for each in involved)]
    )
    return Candidate(
        [cast(SegmentModel, each.model) for each in candidates],
        log_prior + sum(each.log_weight for each in candidates),
        0.0,  # only the exact fit can rank these
        count,
        tuple(each.recipes[0] for each in candidates),
        is_flexible=all(each.is_flexible for each in candidates),
    )
