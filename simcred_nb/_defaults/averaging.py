"""The default average: a few models that stand for all that were tried, under a few priors each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._inference.fitted import Component, Fit
from .._inference.scores import TABLE_LIMIT, per_column
from .._input.series import Series
from .._models.conditional import Conditional, checksum_of
from .._models.priors import Geometric, Prior, rate_of
from . import reasons
from .candidates import NEGLIGIBLE, Candidate
from .clock import Clock
from .columns import joint_candidates
from .ingredients import SEASON
from .named import FORMULAS
from .preparing import Prepared, Wishes, prepared, searched
from .rates import moved, rate_for, rate_for_all, rate_grid, rates_anywhere, rates_near
from .season import AUTO
from .sharing import Link, links
from .space import Space

_NEXT_TO_NO_CHANGE = 1e-9  # stands in for a fixed count of 0, which has no logarithm
_LEAST_WEIGHT = 0.002
_CHEAP = 1000  # values, up to which every model's whole grid of rates is searched
_DEAR = 20_000  # values, beyond which each model is fitted at one rate only


class Searched(NamedTuple):
    """All that was settled without a prior, and so serves for any."""

    blank: Fit  # without components
    given_model: Any
    wishes: list[Wishes]  # for each column
    candidates: list[Candidate]
    tried: int
    remarks: list[str]

    def fit(self, prior: Prior | None) -> tuple[Fit, list[str]]:
        """The average, and what was chosen, a sentence each."""
        family, min_length = self.wishes[0].family, self.wishes[0].min_length
        fit = averaged(self.blank.with_components([]), self.candidates, prior, min_length)
        choices = [*reasons.of_models(fit, self.candidates, family, self.tried), *self.remarks]
        return fit, [*choices, reasons.of_prior(fit)] if prior is None else choices

    def with_min_length(self, min_length: int) -> "Searched":
        """The search heeds that part of a prior."""
        if min_length == self.wishes[0].min_length:
            return self
        wishes = [each._replace(min_length=min_length) for each in self.wishes]
        return search(self.blank.series, self.given_model, wishes, self.blank.prune)


def search(series: Series, model: Any, by_column: list[Wishes], prune: bool) -> Searched:
    """For the models that matter among all that were left open."""
    family = by_column[0].family
    left_open = {"model": family is None, "outliers": by_column[0].finds_outliers}
    blank = Fit(series, [], prune, [name for name in left_open if left_open[name] and model is None])
    clock, linked, columns = Clock(series), dict[int, Link](), list[Prepared]()
    if model is not None:
        candidates = [Candidate(model, 0.0)]
    elif family in FORMULAS:
        columns = [
            prepared(y, clock, _as_they_are(w)) for y, w in zip(series.values.T, by_column, strict=True)
        ]
        candidates = _by_formula(columns, family)
    else:
        columns = [searched(y, clock, wishes) for y, wishes in zip(series.values.T, by_column, strict=True)]
        linked = links(columns) if family is None and len(columns) > 1 else {}
        candidates = _given_others(blank, columns, linked) if linked else joint_candidates(blank, columns)
    blank = blank.with_components([])  # the search's own chains are no longer needed
    blank.cycles = _cycles(candidates[::-1])
    described = [reasons.described(each, columns, series) for each in candidates]
    tried = sum(len(each.trials) for each in columns)
    return Searched(blank, model, by_column, described, tried, list(reasons.of_links(series.names, linked)))


def _cycles(candidates: Sequence[Candidate]) -> dict[int, Sequence[str]]:
    """For each column, the names of the cycles in the last candidate that has a season."""
    seasons = ((k, recipe.scale.season) for each in candidates for k, recipe in enumerate(each.recipes))
    return {k: [cycle.name for cycle in season.cycles] for k, season in seasons if season}


def _as_they_are(wishes: Wishes) -> Wishes:
    """All but one of the models with a formula take counts, waits or a known mean, which leave no choice."""
    if wishes.family == "LaplaceMedian":
        return wishes
    if wishes.season not in (AUTO, ()):
        raise ValueError(f"A season cannot be subtracted under {wishes.family}. Choose a Gaussian model.")
    return wishes._replace(season=(), finds_outliers=False)


def _by_formula(columns: list[Prepared], family: str) -> list[Candidate]:
    """With the seasons that were found, and without them unless they were asked for."""
    candidates = {}
    for allowed in ([SEASON], []):
        recipes = [
            Space(each.scale, allowed).completed(()) or Space(each.scale, []).completed(())
            for each in columns
        ]
        if all(recipes):
            own = [each for each in recipes if each]
            models = [
                column.with_outliers(recipe.scale.wrapped(FORMULAS[family](recipe.scale.column.y)))
                for column, recipe in zip(columns, own, strict=True)
            ]
            model, log_weight = models if len(models) > 1 else models[0], sum(each.log_prior for each in own)
            candidates[tuple(each.options for each in own)] = Candidate(model, log_weight, recipes=tuple(own))
    return [
        each._replace(log_weight=each.log_weight - np.log(len(candidates))) for each in candidates.values()
    ]


def _given_others(blank: Fit, columns: list[Prepared], linked: dict[int, Link]) -> list[Candidate]:
    """A linked column's remainder decides on the changes, and its own best model describes it."""
    values = {k: linked[k].remainder if k in linked else y for k, y in enumerate(blank.series.values.T)}
    voting = {k: y for k, y in values.items() if y is not None}
    series = Series(np.column_stack(list(voting.values())), blank.series.labels, tuple(map(str, voting)))
    deciding = [
        searched(y, columns[k].scale.clock, columns[k].wishes) if k in linked else columns[k]
        for k, y in voting.items()
    ]
    own = {k: columns[k].model(columns[k].trials[0]) for k in linked}

    def for_all_columns(candidate: Candidate) -> Candidate:
        models = dict(zip(voting, per_column(candidate.model, series), strict=True))
        recipes = dict(zip(voting, candidate.recipes, strict=True))
        for k, (_, explained, transform, pooled) in linked.items():
            checksum = checksum_of(blank.series.values[:, k])
            models[k] = Conditional(
                own[k], models.get(k), tuple(explained.tolist()), transform, pooled, checksum
            )
            recipes[k] = columns[k].trials[0].recipe
        return candidate._replace(
            model=[models[k] for k in values], recipes=tuple(recipes[k] for k in values)
        )

    return list(map(for_all_columns, joint_candidates(Fit(series, [], blank.prune, blank.chosen), deciding)))


def averaged(blank: Fit, candidates: Sequence[Candidate], prior: Prior | None, min_length: int = 1) -> Fit:
    """Fit the candidates that matter exactly, and keep the components that have any weight."""
    components = []
    for each in _in_reach(candidates, blank.n, prior):
        given = [Component(each.model, prior, each.log_weight)] if prior else []
        components += given or _over_rates(blank, each, min_length)
    for component in components:  # one by one, so that a long fit can be interrupted
        blank.chain(component)
    weights = blank.with_components(components).average.weights
    order = np.argsort(-weights, kind="stable")
    return blank.with_components([components[k] for k in order if weights[k] >= _LEAST_WEIGHT])


def _in_reach(candidates: Sequence[Candidate], n: int, prior: Prior | None) -> list[Candidate]:
    """Of the best: under the default prior, or by an estimate under the given one."""
    scores = np.array([[each.score for each in candidates]] * 2)
    for k, each in enumerate(candidates):
        if prior and each.expected is not None:
            old = rate_for(n, each.expected)
            new = rate_of(prior, n) or _NEXT_TO_NO_CHANGE / n
            scores[1, k] += max(moved(n, old, each.expected, new), moved(n, old, 0, new) + each.log_calm)
    near = (scores > scores.max(axis=1, keepdims=True) - NEGLIGIBLE).any(axis=0)
    return [each for each, is_near in zip(candidates, near, strict=True) if is_near]


def _over_rates(blank: Fit, candidate: Candidate, min_length: int) -> list[Component]:
    def under(p: float, log_share: float = 0.0) -> Component:
        return Component(
            candidate.model, Geometric(p, min_length=min_length), candidate.log_weight, log_share
        )

    def log_evidence(p: float) -> float:
        """The chains of a long series are too large to keep them all."""
        return (blank if blank.n <= TABLE_LIMIT else blank.with_components([])).chain(under(p)).log_evidence

    is_flexible = "model" in blank.chosen and candidate.is_flexible
    if candidate.expected is not None and blank.n > _DEAR:
        return [under(*rate_for_all(blank.n, is_flexible, candidate.expected))]
    if candidate.expected is None or blank.n <= _CHEAP:
        places = rates_anywhere(blank.n, is_flexible, log_evidence)
    else:
        places = rates_near(blank.n, is_flexible, candidate.expected)
    return [under(*pair) for pair in np.transpose(rate_grid(blank.n, is_flexible))[places].tolist()]
