"""Building the default average: a few models that stand for all that were tried, under a few priors each."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from ..._inference.fitted import Component, Fit
from ..._inference.scores import TABLE_LIMIT, Models
from ..._input.series import Series
from ..._models.adjusted import Adjusted
from ..._models.base import SegmentModel
from ..._models.priors import FixedCount, Geometric, NegativeBinomial, Prior
from ..._models.unchanging import Unchanging
from . import reasons, settings
from .clock import Clock
from .columns import Combination, combinations
from .hyperparameters import RECIPES
from .rates import moved_to_grid, rate_for, rate_grid
from .scales import Scale
from .search import Search
from .selection import Prepared, Wishes, prepare, searched
from .trials import Trial

_NEGLIGIBLE = 7.0  # log evidence behind the best
_LEAST_WEIGHT = 0.002
_WORK = 2.5e6  # models times squared length, up to which sliders keep up


class Candidate(NamedTuple):
    model: Models
    log_weight: float
    expected: float  # number of changes, roughly
    scales: Sequence[Scale] = ()
    flexible: bool = False


def default_fit(
    series: Series, model: Any, prior: Prior | None, by_column: list[Wishes], prune: bool
) -> tuple[Fit, list[str]]:
    """The average over whatever was left open, and what was chosen, a sentence each."""
    family, season, outliers, min_length = by_column[0][:4]
    left_open = {"model": family is None, "outliers": isinstance(outliers, str)}
    blank = Fit(series, [], prune, [name for name in left_open if left_open[name] and model is None])
    if model is not None:
        fit = _averaged(blank, [Candidate(model, 0.0, 1.0)], prior, min_length)
        return fit, [reasons.of_prior(fit)]
    settled: dict[str, Any] = {"p": None if prior is None else _rate(prior, len(series))}
    clock = Clock(series)
    # These take counts, waits or a known mean as they are.
    if family in RECIPES and family != "LaplaceMedian":
        if season not in ("auto", None):
            raise ValueError(
                f"season={season!r} cannot be subtracted under {family}. Choose a Gaussian model."
            )
        settled |= {"season": None, "outliers": None if isinstance(outliers, str) else outliers}
    wished = [(y, wishes._replace(**settled)) for y, wishes in zip(series.values.T, by_column, strict=True)]
    if family in RECIPES:
        columns, tried = [prepare(y, series, clock, wishes) for y, wishes in wished], 1
        candidates = _from_recipe(columns, family)
    else:
        effort = min(1.0, math.sqrt(6000 / series.values.size), 1.5 / math.sqrt(len(series.names)))
        found = [searched(y, series, clock, wishes, effort) for y, wishes in wished]
        columns, searches = [column for column, _ in found], [search for _, search in found]
        tried = sum(len(search.trials) for search in searches)
        if len(columns) == 1:
            candidates = _representatives(searches[0].ranked(), columns[0])
        else:
            candidates = _combined(blank, searches, columns)
    fit = _averaged(blank, candidates, prior, min_length)
    scales = next(each.scales for each in candidates if each.model is fit.heaviest.model)
    chosen = [*reasons.of_models(fit, family, tried), *reasons.of_columns(fit.series.names, columns, scales)]
    return fit, [*chosen, reasons.of_prior(fit)] if prior is None else chosen


def _rate(prior: Prior, n: int) -> float:
    if isinstance(prior, FixedCount):
        return rate_for(n, prior.k)
    if isinstance(prior, NegativeBinomial):
        return 1 / (1 + prior.r * (1 - prior.p) / prior.p)
    assert isinstance(prior, Geometric)
    return prior.p


def _from_recipe(columns: list[Prepared], family: str) -> list[Candidate]:
    """Without seasons, and with them if there are any."""
    own = [
        [
            each
            for each in column.scales
            if each.kind == "real" and each.transform is None and each.atom is None
        ]
        for column in columns
    ]
    candidates = []
    for scales in dict.fromkeys(tuple(options[k] for options in own) for k in (0, -1)):
        models = [
            column.with_outliers(scale.wrapped(RECIPES[family](scale.column.y)))
            for column, scale in zip(columns, scales, strict=True)
        ]
        log_weight = sum(scale.log_weight for scale in scales)
        candidates.append(Candidate(models if len(models) > 1 else models[0], log_weight, 1.0, scales))
    return candidates


def _most_models(n: int, best: Trial) -> int:
    if n <= TABLE_LIMIT:
        return int(np.clip(_WORK / n**2, 3, 12))
    lengths = np.diff([0, *best.changes, n]).astype(float)
    reach = 8 if settings.is_gradual(best.setting) else 1  # wandering hides changes from the pruning
    work = float(lengths @ np.minimum(reach * lengths, 3000))  # longer segments are compressed
    return int(np.clip(4e8 / work, 1, 3))


def _representatives(ranked: list[Trial], column: Prepared) -> list[Candidate]:
    """Settings that tell the same story merge into the likeliest, which takes their weight (Ward's rule).

    So doubt that is spread over many light settings still counts.
    """
    trials = [trial for trial in ranked if trial.score > ranked[0].score - _NEGLIGIBLE]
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
    weights, most = own.copy(), _most_models(n, ranked[0])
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
        )
        for trial, gain, stands in zip(trials, np.log(weights / own), standing, strict=True)
        if stands
    ]


def _combined(blank: Fit, searches: list[Search], columns: list[Prepared]) -> list[Candidate]:
    """Where one column alone changes, it brings its whole average, and so its doubt."""

    def candidate(combination: Combination) -> Candidate:
        models = [
            column.with_outliers(trial.model() if involved else _unchanging(trial.model()))
            for column, trial, involved in zip(columns, combination.trials, combination.involved, strict=True)
        ]
        log_weight = combination.log_odds + sum(trial.log_weight for trial in combination.trials)
        scales = [trial.setting.scale for trial in combination.trials]
        return Candidate(models, log_weight, combination.expected, scales, combination.flexible)

    def shared_changes(combination: Combination) -> np.ndarray:
        prior = Geometric(rate_for(blank.n, combination.expected))
        return blank.with_components([Component(candidate(combination).model, prior)]).average.most_probable

    found = combinations(searches, shared_changes if blank.n <= TABLE_LIMIT else None)
    near = [each for each in found if each.score > found[0].score - 4 * _NEGLIGIBLE - 3 * each.expected]
    near = near[: _most_models(blank.n, found[0].trials[0]) + 1]
    changing = next((each for each in near if each.expected), None)
    if changing is None or sum(changing.involved) > 1:
        return [candidate(each) for each in near]
    k, whole = changing.involved.index(True), candidate(changing)
    others = cast(list[SegmentModel], whole.model)
    own = [
        each._replace(
            model=[*others[:k], cast(SegmentModel, each.model), *others[k + 1 :]],
            log_weight=whole.log_weight - changing.trials[k].log_weight + each.log_weight,
            scales=[*whole.scales[:k], *each.scales, *whole.scales[k + 1 :]],
        )
        for each in _representatives(searches[k].ranked(), columns[k])
    ]
    return own + [candidate(each) for each in near if not each.expected or each.involved != changing.involved]


def _unchanging(model: SegmentModel) -> SegmentModel:
    return replace(model, model=Unchanging(model.model)) if isinstance(model, Adjusted) else Unchanging(model)


def _averaged(blank: Fit, candidates: list[Candidate], prior: Prior | None, min_length: int) -> Fit:
    """Fit each candidate exactly, and keep the components that have any weight."""
    components = [
        component
        for each in candidates
        for component in (
            [Component(each.model, prior, each.log_weight)] if prior else _over_rates(blank, each, min_length)
        )
    ]
    for component in components:
        blank.chain(component)
    weights = blank.with_components(components).average.weights
    order = np.argsort(-weights, kind="stable")
    return blank.with_components([components[k] for k in order if weights[k] >= _LEAST_WEIGHT])


def _over_rates(blank: Fit, candidate: Candidate, min_length: int) -> list[Component]:
    """From the likeliest success probability outwards, while the next may matter."""
    n, (rates, log_shares) = blank.n, rate_grid(blank.n, candidate.flexible)
    reach = 3.5 if n <= 1000 else 2.0 if n <= TABLE_LIMIT else 0.0
    at = int(
        np.argmax(moved_to_grid(n, rate_for(n, candidate.expected), candidate.expected, candidate.flexible))
    )
    found: dict[int, tuple[Component, float]] = {}
    expected = np.full(len(rates), -np.inf)
    while True:
        component = Component(
            candidate.model,
            Geometric(float(rates[at]), min_length=min_length),
            candidate.log_weight,
            float(log_shares[at]),
        )
        chain = blank.chain(component)
        found[at] = component, chain.log_evidence + component.log_share
        # By Jensen's inequality this never overstates the evidence at another rate.
        moved = moved_to_grid(n, float(rates[at]), float(chain.marginals.sum()), candidate.flexible)
        expected = np.maximum(expected, chain.log_evidence + moved)
        expected[list(found)] = -np.inf
        at, best = int(np.argmax(expected)), max(score for _, score in found.values())
        if expected[at] < best - reach + (n > TABLE_LIMIT):
            return [component for component, score in found.values() if score >= best - reach]
