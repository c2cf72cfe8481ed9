"""Choosing a model and a success probability by evidence."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._inference.fitted import Component, Fit
from ..._inference.scores import Models, observed
from ..._input.series import Series
from ..._models.adjusted import Adjusted
from ..._models.base import SegmentModel
from ..._models.priors import Geometric, Prior
from ..._support import checks
from ..._support.checks import Floats, Ints
from . import noise
from . import row_season as season
from .hyperparameters import RECIPES, Profile

_AUTOCORRELATIONS = (0.0, 0.3, 0.5, 0.7, 0.85, 0.95)
_COST_OF_COMPLEXITY = 3.0  # log evidence that each added ingredient must earn
_LARGEST_P = 0.05
_EXCERPTS, _EXCERPT_LENGTH = 8, 300
_DISCRETE = ("Poisson", "Bernoulli", "GeometricWaits")
_NEVER_ADJUSTED = (*_DISCRETE, "Exponential", "GaussianVariance")
_MEANING = {
    "GaussianMean": "steps in the mean under constant noise",
    "GaussianMeanVariance": "steps in the mean and the variance",
    "LinearTrend": "straight stretches, each with its own level, slope and variance",
    "Poisson": "counts whose rate steps",
    "Bernoulli": "yes-or-no outcomes whose probability steps",
}


class _Cleaned(NamedTuple):
    """One column with a season subtracted and outliers blanked."""

    values: Floats
    periods: list[float]
    pattern: Floats
    parameters: int
    outliers: Ints
    profile: Profile


class _Candidate(NamedTuple):
    score: float
    family: str
    autocorrelation: float
    models: list[SegmentModel]
    columns: list[_Cleaned]
    changes_per_position: float


def choose_model(
    series: Series, family: str | None, prior: Prior | None, period: Any, outliers: Any
) -> tuple[Models, float, list[str]]:
    """The model, a first guess at the success probability, and the reasons."""
    # A given prior speaks of the whole series, so it cannot judge excerpts.
    excerpt = _excerpt(len(series))
    prior = prior if len(excerpt) == len(series) else None
    candidates = [
        _scored(series, excerpt, columns, name, autocorrelation, prior)
        for columns, names in _treatments(series, family, period, outliers)
        for name in names
        for autocorrelation in (
            _AUTOCORRELATIONS if name in ("GaussianMeanVariance", "LinearTrend") else (0.0,)
        )
    ]
    best = max(candidates, key=lambda candidate: candidate.score)
    models = [
        Adjusted(model, season=_one_cycle(column), outliers=tuple(column.outliers))
        if column.periods or len(column.outliers)
        else model
        for model, column in zip(best.models, best.columns, strict=True)
    ]
    reasons = list(_reasons(best, candidates, series, len(excerpt), family is not None))
    return models[0] if len(models) == 1 else models, best.changes_per_position, reasons


def _one_cycle(column: _Cleaned) -> tuple[float, ...]:
    """A period that is no whole number never quite repeats, and is written out in full."""
    if not column.periods:
        return ()
    whole = all(float(period).is_integer() for period in column.periods)
    return tuple(column.pattern[: math.lcm(*map(int, column.periods)) if whole else None])


def with_tuned_prior(posterior: Fit, tolerance: float = 1.3) -> Fit:
    """Iterate p = (expected changes - 1/2) / n from the posterior's Geometric(p) until it settles."""
    for _ in range(8):
        assert isinstance(posterior.heaviest.prior, Geometric)
        p = success_probability(float(posterior.average.marginals.sum()), posterior.n)
        if abs(math.log(p / posterior.heaviest.prior.p)) < math.log(tolerance):
            break
        posterior = posterior.with_prior(Geometric(p))
    return posterior


def success_probability(changes: float, n: int) -> float:
    """Half a change is taken off, so that a chance bump cannot raise its own prior."""
    return min(max(changes - 0.5, 0.3) / n, _LARGEST_P)


def _excerpt(n: int) -> Ints:
    if n <= _EXCERPTS * _EXCERPT_LENGTH:
        return np.arange(n)
    starts = np.linspace(0, n - _EXCERPT_LENGTH, _EXCERPTS).astype(np.int64)
    return (starts[:, None] + np.arange(_EXCERPT_LENGTH)).ravel()


def _treatments(
    series: Series, family: str | None, period: Any, outliers: Any
) -> Iterator[tuple[list[_Cleaned], list[str]]]:
    """Ways to clean the columns, each with the models worth trying on the result."""
    profiles = [Profile(observed(y, series.times)) for y in series.values.T]
    seasonal = period not in ("auto", None)
    if family in _NEVER_ADJUSTED and seasonal:
        raise ValueError(f"season={period!r} cannot be subtracted under {family}. Choose a Gaussian model.")
    binary = all(profile.is_binary for profile in profiles)
    if family in _NEVER_ADJUSTED or (family is None and binary and not seasonal):
        listed = None if isinstance(outliers, str) else outliers
        yield [_clean(y, series.times, None, listed) for y in series.values.T], [family or "Bernoulli"]
        return
    names = [family] if family else ["GaussianMean", "GaussianMeanVariance", "LinearTrend"]
    if family is None and any(profile.has_atom for profile in profiles):
        names = ["GaussianMean"]
    plain = [_clean(y, series.times, None, outliers) for y in series.values.T]
    if family is None and not seasonal and all(profile.is_count for profile in profiles):
        counts = [column.profile for column in plain]
        dispersion = max(
            np.mean(np.diff(each.y, append=each.y[-1]) ** 2) / 2 / max(each.centre, 1e-9) for each in counts
        )
        if 0.5 < dispersion < 1.5 and any(each.has_atom for each in counts):
            names = []  # a density cannot be weighed against the probabilities of such small counts
        yield plain, ["Poisson"]
    if not seasonal:
        yield plain, names
    if period is not None:
        cleaned = [_clean(y, series.times, period, outliers) for y in series.values.T]
        if any(column.periods for column in cleaned):
            yield cleaned, names


def _clean(y: Floats, times: Floats, period: Any, outliers: Any) -> _Cleaned:
    periods: list[float] = []
    pattern, parameters = np.zeros(len(y)), 0
    if period == "auto":
        periods, pattern, parameters = season.find_seasons(y)
    elif period is not None:
        periods, (pattern, parameters) = [period], season.estimate(y, period)
    values, known = y - pattern, np.flatnonzero(~np.isnan(y))
    if isinstance(outliers, str):
        dropped = known[noise.spikes(values[known])]
    else:
        dropped = np.intersect1d(
            checks.positions("outliers", [] if outliers is None else outliers, len(y)), known
        )
    if len(dropped) == len(known):
        raise ValueError("outliers covers every observed value of y. Leave at least one.")
    values[dropped] = np.nan
    return _Cleaned(
        values, periods, pattern, parameters, dropped, Profile(observed(values, times), len(dropped))
    )


def _scored(
    series: Series,
    excerpt: Ints,
    columns: list[_Cleaned],
    family: str,
    autocorrelation: float,
    prior: Prior | None,
) -> _Candidate:
    models = [RECIPES[family](column.profile, autocorrelation) for column in columns]
    values = np.column_stack([column.values[excerpt] for column in columns])
    part = replace(series, values=values, labels=series.labels[excerpt])
    if np.isnan(values).all(axis=0).any():  # the excerpts missed a sparse column altogether
        part = replace(series, values=np.column_stack([column.values for column in columns]))
    posterior = Fit(part, [Component(models, prior or Geometric(success_probability(2, len(part))))])
    if prior is None:
        posterior = with_tuned_prior(posterior)
    ingredients = {"GaussianMeanVariance": 1, "LinearTrend": 2, "Poisson": -1}.get(family, 0) + (
        autocorrelation > 0
    )
    score = posterior.average.log_evidence - _COST_OF_COMPLEXITY * ingredients
    for column, y in zip(columns, series.values.T, strict=True):
        # Season and outliers were fitted to the data; charge for them, so that treatments compare fairly.
        score -= 0.5 * column.parameters * math.log(len(series)) * len(part) / len(series)
        spread = float(np.nanmax(y) - np.nanmin(y)) or 1.0
        score -= np.isin(column.outliers, excerpt).sum() * math.log(spread * len(part))
    changes = float(posterior.average.marginals.sum())
    if prior is None:  # so was p: a Beta(1, n) prior on it would halve the evidence with each change
        score -= changes * math.log(2)
    return _Candidate(score, family, autocorrelation, models, columns, changes / len(part))


def _reasons(
    best: _Candidate, candidates: list[_Candidate], series: Series, judged: int, given: bool
) -> Iterator[str]:
    rivals = [candidate for candidate in candidates if candidate.family != best.family]
    if given:
        why = "as you asked"
    elif rivals:
        rival = max(rivals, key=lambda candidate: candidate.score)
        why = (
            f"its log evidence, less a charge for complexity, leads {rival.family} by "
            f"{best.score - rival.score:.1f}"
        )
        why += f" on {judged:,} values from across the series" if judged < len(series) else ""
    else:
        why = {"Bernoulli": "every value is 0 or 1", "Poisson": "the values are small counts"}.get(
            best.family, "one value is so common that a changing variance would mislead"
        )
    meaning = f" ({_MEANING[best.family]})" if best.family in _MEANING else ""
    yield f"Chose {best.family}{meaning}: {why}. Its hyperparameters follow the data's level and noise."
    if best.autocorrelation:
        yield f"Allowed for autocorrelation {best.autocorrelation:g} in the noise, which raised the evidence."
    if best.autocorrelation == _AUTOCORRELATIONS[-1]:
        yield (
            "That is close to a random walk, whose chance turns can look like changes: read faint "
            "ones with care."
        )
    for name, column in zip(series.names, best.columns, strict=True):
        where = f" from {name}" if len(series.names) > 1 else ""
        if column.periods:
            periods = " and ".join(f"{period:.4g}" for period in column.periods)
            yield f"Subtracted a season of period {periods}{where}; season=None keeps it."
        if count := len(column.outliers):
            listed = ", ".join(map(str, column.outliers[:8])) + (", ..." if count > 8 else "")
            yield (
                f"Set aside {count} outlier{'s' * (count > 1)}{where}, at position {listed}; "
                "outliers=None keeps all."
            )
