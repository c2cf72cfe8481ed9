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
from .named import FORMULAS
from .options.seasons import SEASON
from .preparing import Prepared, Wishes, prepared, searched
from .rates import moved, rate_for, rate_for_all, rate_grid, rates_anywhere, rates_near
from .season import AUTO
from .sharing import Link, links
from .space import Space

_NEXT_TO_NO_CHANGE = 1e-9  # stands in for a fixed count of 0, which has no logarithm
_LEAST_WEIGHT = 0.002  # of a component; lighter ones would slow every query, and move no answer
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
        """Return the average, and what was chosen, a sentence each."""
        family = self.wishes[0].family
        min_length = self.wishes[0].min_length
        fit = averaged(self.blank.with_components([]), self.candidates, prior, min_length)
        choices = [*reasons.of_models(fit, self.candidates, family, self.tried), *self.remarks]
        if prior is None:
            choices.append(reasons.of_prior(fit))
        return fit, choices

    def with_min_length(self, min_length: int) -> "Searched":
        """Search again if the minimum length differs, since that is the one part of a prior that it heeds."""
        if min_length == self.wishes[0].min_length:
            return self
        wishes = [each._replace(min_length=min_length) for each in self.wishes]
        return search(self.blank.series, self.given_model, wishes, self.blank.prune)


def search(series: Series, model: Any, by_column: list[Wishes], prune: bool) -> Searched:
    """Find the models that matter among all that were left open."""
    family = by_column[0].family
    left_open = []
    if model is None and family is None:
        left_open.append("model")
    if model is None and by_column[0].finds_outliers:
        left_open.append("outliers")
    blank = Fit(series, [], prune, left_open)
    clock = Clock(series)
    wished = list(zip(series.values.T, by_column, strict=True))

    columns: list[Prepared] = []
    linked: dict[int, Link] = {}
    if model is not None:
        candidates = [Candidate(model, 0.0)]
    elif family in FORMULAS:
        columns = [prepared(y, clock, _for_a_formula(wishes)) for y, wishes in wished]
        candidates = _by_formula(columns, family)
    else:
        columns = [searched(y, clock, wishes) for y, wishes in wished]
        if family is None and len(columns) > 1:
            linked = links(columns)
        candidates = _given_others(blank, columns, linked) if linked else joint_candidates(blank, columns)

    blank = blank.with_components([])  # the search's own chains are no longer needed
    blank.cycles = _cycles(candidates)
    described = [reasons.described(each, columns, series) for each in candidates]
    tried = sum(len(each.trials) for each in columns)
    return Searched(blank, model, by_column, described, tried, list(reasons.of_links(series.names, linked)))


def _cycles(candidates: Sequence[Candidate]) -> dict[int, Sequence[str]]:
    """Return, for each column, the names of the cycles in the best candidate that has a season."""
    names: dict[int, Sequence[str]] = {}
    for candidate in reversed(candidates):
        for k, recipe in enumerate(candidate.recipes):
            if recipe.scale.season:
                names[k] = [cycle.name for cycle in recipe.scale.season.cycles]
    return names


def _for_a_formula(wishes: Wishes) -> Wishes:
    """Leave the values as they are, where the model takes counts, waits or a known mean."""
    if wishes.family == "LaplaceMedian":
        return wishes
    if wishes.season not in (AUTO, ()):
        raise ValueError(f"A season cannot be subtracted under {wishes.family}. Choose a Gaussian model.")
    return wishes._replace(season=(), finds_outliers=False)


def _by_formula(columns: list[Prepared], family: str) -> list[Candidate]:
    """Return a candidate with the seasons that were found, and one without unless they were asked for."""
    candidates = {}
    for allowed in ([SEASON], []):
        found = [
            Space(each.scale, allowed).completed(()) or Space(each.scale, []).completed(())
            for each in columns
        ]
        recipes = tuple(each for each in found if each)
        if len(recipes) < len(columns):
            continue
        models = [
            column.with_outliers(recipe.scale.wrapped(FORMULAS[family](recipe.scale.column.y)))
            for column, recipe in zip(columns, recipes, strict=True)
        ]
        model = models if len(models) > 1 else models[0]
        log_weight = sum(each.log_prior for each in recipes)
        candidates[tuple(each.options for each in recipes)] = Candidate(model, log_weight, recipes=recipes)
    log_count = np.log(len(candidates))
    return [each._replace(log_weight=each.log_weight - log_count) for each in candidates.values()]


def _given_others(blank: Fit, columns: list[Prepared], linked: dict[int, Link]) -> list[Candidate]:
    """Return candidates for columns that share noise.

    A linked column's remainder decides on the changes, and its own best model describes it.
    """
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

    candidates = joint_candidates(Fit(series, [], blank.prune, blank.chosen), deciding)
    return [for_all_columns(each) for each in candidates]


def averaged(blank: Fit, candidates: Sequence[Candidate], prior: Prior | None, min_length: int = 1) -> Fit:
    """Fit the candidates that matter exactly, and keep the components that have any weight."""
    components = []
    for each in _in_reach(candidates, blank.n, prior):
        if prior:
            components.append(Component(each.model, prior, each.log_weight))
        else:
            components += _over_rates(blank, each, min_length)
    for component in components:  # one by one, so that a long fit can be interrupted
        blank.chain(component)
    weights = blank.with_components(components).average.weights
    order = np.argsort(-weights, kind="stable")
    return blank.with_components([components[k] for k in order if weights[k] >= _LEAST_WEIGHT])


def _in_reach(candidates: Sequence[Candidate], n: int, prior: Prior | None) -> list[Candidate]:
    """Return the candidates near the best: under the default prior, or by an estimate under the given one."""
    scores = np.array([each.score for each in candidates])
    under_prior = scores + [_gain_under(prior, each, n) for each in candidates]
    is_near = (scores > scores.max() - NEGLIGIBLE) | (under_prior > under_prior.max() - NEGLIGIBLE)
    return [candidates[k] for k in np.flatnonzero(is_near).tolist()]


def _gain_under(prior: Prior | None, candidate: Candidate, n: int) -> float:
    """Return the better of two lower bounds on what the candidate's log evidence gains under that prior."""
    if prior is None or candidate.expected is None:
        return 0.0
    old = rate_for(n, candidate.expected)
    new = rate_of(prior, n) or _NEXT_TO_NO_CHANGE / n
    with_its_changes = moved(n, old, candidate.expected, new)
    with_none = moved(n, old, 0, new) + candidate.log_no_change
    return float(max(with_its_changes, with_none))


def _over_rates(blank: Fit, candidate: Candidate, min_length: int) -> list[Component]:
    """Return a component for each success probability that matters under this model."""

    def under(p: float, log_share: float = 0.0) -> Component:
        return Component(
            candidate.model, Geometric(p, min_length=min_length), candidate.log_weight, log_share
        )

    def log_evidence(p: float) -> float:
        # The chains of a long series are too large to keep them all.
        keeper = blank if blank.n <= TABLE_LIMIT else blank.with_components([])
        return keeper.chain(under(p)).log_evidence

    is_flexible = "model" in blank.chosen and candidate.is_flexible
    if candidate.expected is not None and blank.n > _DEAR:
        return [under(*rate_for_all(blank.n, is_flexible, candidate.expected))]
    if candidate.expected is None or blank.n <= _CHEAP:
        places = rates_anywhere(blank.n, is_flexible, log_evidence)
    else:
        places = rates_near(blank.n, is_flexible, candidate.expected)
    rates, log_priors = rate_grid(blank.n, is_flexible)
    return [under(float(rates[at]), float(log_priors[at])) for at in places]
