"""Building the default average: a few models that stand for all that were tried, under a few priors each."""

import math
from typing import Any

import numpy as np

from .._inference.fitted import Component, Fit
from .._inference.scores import TABLE_LIMIT
from .._input.series import Series
from .._models.priors import FixedCount, Geometric, NegativeBinomial, Prior
from . import reasons
from .candidates import Candidate
from .clock import Clock
from .hyperparameters import RECIPES
from .joint import joint_candidates
from .rates import moved_to_grid, rate_for, rate_grid
from .selection import Prepared, Wishes, prepare, searched
from .sharing import Link, links

_LEAST_WEIGHT = 0.002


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
    linked: dict[int, Link] = {}
    if family in RECIPES:
        columns, tried = [prepare(y, series, clock, wishes) for y, wishes in wished], 1
        candidates = _from_recipe(columns, family)
    else:
        effort = min(1.0, math.sqrt(6000 / series.values.size), 1.5 / math.sqrt(len(series.names)))
        found = [searched(y, series, clock, wishes, effort) for y, wishes in wished]
        columns, searches = [column for column, _ in found], [search for _, search in found]
        tried = sum(len(search.trials) for search in searches)
        linked = links(searches) if family is None and len(columns) > 1 else {}
        remainders = {
            k: searched(link.remainder, series, clock, wished[k][1]._replace(is_remainder=True), effort)
            for k, link in linked.items()
            if link.remainder is not None
        }
        tried += sum(len(search.trials) for _, search in remainders.values())
        candidates = joint_candidates(blank, found, linked, remainders)
        for k, (rest, _) in remainders.items():
            columns[k] = columns[k]._replace(outliers=np.union1d(columns[k].outliers, rest.outliers))
    fit = _averaged(blank, candidates, prior, min_length)
    scales = next(each.scales for each in candidates if each.model is fit.heaviest.model)
    chosen = [*reasons.of_models(fit, family, tried), *reasons.of_columns(fit.series.names, columns, scales)]
    chosen += reasons.of_links(series.names, linked)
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
