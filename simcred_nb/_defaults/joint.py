"""The candidates for all columns together."""

from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np

from .._inference.fitted import Component, Fit
from .._inference.scores import TABLE_LIMIT
from .._input.series import Series
from .._models.adjusted import Adjusted
from .._models.base import SegmentModel
from .._models.conditional import Conditional, checksum_of
from .._models.priors import Geometric
from .._models.unchanging import Unchanging, takes_part
from .candidates import NEGLIGIBLE, Candidate, most_models, representatives
from .columns import Combination, best_given, combinations
from .rates import rate_for
from .search import Search
from .selection import Prepared
from .sharing import Link
from .trials import Trial

Searched = tuple[Prepared, Search]


def joint_candidates(
    blank: Fit, alone: list[Searched], links: dict[int, Link], remainders: dict[int, Searched]
) -> list[Candidate]:
    """A linked column's remainder decides on the changes, and its search `alone` describes it given those."""
    if not links:
        return _independent(blank, alone)
    values = {k: links[k].remainder if k in links else y for k, y in enumerate(blank.series.values.T)}
    voting = {k: y for k, y in values.items() if y is not None}
    series = Series(np.column_stack(list(voting.values())), blank.series.labels, tuple(map(str, voting)))
    describing = cache(lambda k, changes: best_given(alone[k][1], np.array(changes, np.int64)))

    def for_all_columns(candidate: Candidate) -> Candidate:
        own = candidate.model if isinstance(candidate.model, list) else [candidate.model]
        models = dict(zip(voting, cast(list[SegmentModel], own), strict=True))
        scales = dict(zip(voting, candidate.scales, strict=True))
        changing = {k for k, model in models.items() if takes_part(model)}
        for _ in links:  # a change passes on from predictors
            changing |= {k for k, link in links.items() if changing.intersection(link.predictors)}
        for k, link in links.items():
            trial = describing(k, candidate.changes * (k in changing))
            model, explained = _model(alone[k][0], trial, k in changing), tuple(link.explained.tolist())
            checksum = checksum_of(blank.series.values[:, k])
            models[k] = Conditional(model, models.get(k), explained, link.transform, link.pooled, checksum)
            scales[k] = trial.setting.scale
        return candidate._replace(model=[models[k] for k in values], scales=[scales[k] for k in values])

    found = [remainders.get(k, alone[k]) for k in voting]
    return list(map(for_all_columns, _independent(Fit(series, [], blank.prune, blank.chosen), found)))


def _independent(blank: Fit, found: list[Searched]) -> list[Candidate]:
    """Where one column alone changes, it brings its whole average, and so its doubt."""
    columns, searches = [column for column, _ in found], [search for _, search in found]
    if len(found) == 1:
        return representatives(searches[0].ranked(), columns[0])

    def candidate(combination: Combination) -> Candidate:
        trials = combination.trials
        return Candidate(
            list(map(_model, columns, trials, combination.involved)),
            combination.log_odds + sum(trial.log_weight for trial in trials),
            combination.expected,
            [trial.setting.scale for trial in trials],
            combination.flexible,
            tuple(trials[combination.involved.index(True)].changes.tolist()),
        )

    def shared_changes(combination: Combination) -> np.ndarray:
        prior = Geometric(rate_for(blank.n, combination.expected))
        return blank.with_components([Component(candidate(combination).model, prior)]).average.most_probable

    ranked = combinations(searches, shared_changes if blank.n <= TABLE_LIMIT else None)
    near = [each for each in ranked if each.score > ranked[0].score - 4 * NEGLIGIBLE - 3 * each.expected]
    near = near[: most_models(blank.n, ranked[0].trials[0]) + 1]
    changing = next((each for each in near if each.expected), None)
    if changing is None or sum(changing.involved) > 1:
        return [candidate(each) for each in near]
    k = changing.involved.index(True)
    own = representatives(searches[k].ranked(), columns[k])
    others = [candidate(each) for each in near if not each.expected or each.involved != changing.involved]
    return [_put_in(each, k, candidate(changing), changing.trials[k]) for each in own] + others


def _put_in(own: Candidate, k: int, whole: Candidate, replaced: Trial) -> Candidate:
    """Column k's own candidate, among the other columns of `whole`."""
    others = cast(list[SegmentModel], whole.model)
    return own._replace(
        model=[*others[:k], cast(SegmentModel, own.model), *others[k + 1 :]],
        log_weight=whole.log_weight - replaced.log_weight + own.log_weight,
        scales=[*whole.scales[:k], *own.scales, *whole.scales[k + 1 :]],
    )


def _model(column: Prepared, trial: Trial, involved: bool) -> SegmentModel:
    model = trial.model()
    if not involved:
        model = (
            replace(model, model=Unchanging(model.model))
            if isinstance(model, Adjusted)
            else Unchanging(model)
        )
    return column.with_outliers(model)
