"""Options for what the noise remembers of earlier values."""

from dataclasses import replace

from ..._support.checks import Ints
from ..lags import WALK, fit_lags
from ..parts import Parts
from ..scales import Kind, Scale
from .option import (
    CORRELATIONS,
    STICKINESSES,
    Option,
    Variant,
    fixed_grid,
    geometric_grid,
    has_many_runs,
    is_plain_number,
)

_POSITIVE_CORRELATIONS = (0.15, *CORRELATIONS)
_NEGATIVE_CORRELATIONS = (-0.9, -0.7, -0.45, -0.2)
_LATENT_SDS = geometric_grid(0.25, 4, ratio=2)  # in noise sds
_LATENT_LOG_RATE_SDS = geometric_grid(0.07, 2.2, ratio=1.5)
_FEWEST_FOR_LAGS = 20  # values


def _first_order(scale: Scale, changes: Ints) -> list[Variant]:
    negative = _NEGATIVE_CORRELATIONS if scale.kind is Kind.REAL else ()
    return [Variant(Parts(autocorrelation=rho)) for rho in (*negative, *_POSITIVE_CORRELATIONS)]


def _takes_first_order(scale: Scale, chosen: Parts) -> bool:
    return scale.has_sd and not scale.known


def _takes_a_latent_term(scale: Scale, chosen: Parts) -> bool:
    return scale.kind in (Kind.REAL, Kind.COUNTS)


def _latent_sds(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(Parts(swell_sd=sd)) for sd in (_LATENT_SDS if scale.has_sd else _LATENT_LOG_RATE_SDS)]


def _may_have_further_noise(scale: Scale, chosen: Parts) -> bool:
    return scale.kind is Kind.REAL and (scale.clock.repeats or scale.known is not None)


def _autoregressions(scale: Scale, changes: Ints) -> list[Variant]:
    """Fit the lags once about the segments' levels, and once about a single level."""
    fits = (fit_lags(scale.column.y, cuts) for cuts in {(), tuple(scale.layout.rank[changes])})
    return [
        Variant(scale=replace(scale, lags=lags), log_occam=log_occam)
        for lags, log_occam in sorted(filter(None, fits))
    ]


def _takes_lags(scale: Scale, chosen: Parts) -> bool:
    level_wanders = chosen.drift_sd is not None or chosen.slope_drift_sd is not None
    if level_wanders or scale.atom is not None:
        return False
    return is_plain_number(scale, chosen) and len(scale.column.y) >= _FEWEST_FOR_LAGS


def _random_walk(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(scale=replace(scale, lags=WALK))]


def _may_be_a_walk(scale: Scale, chosen: Parts) -> bool:
    return _takes_lags(scale, chosen) and scale.grain.resolution < scale.difference_sds[0]


def _categories_come_in_runs(scale: Scale, chosen: Parts) -> bool:
    return scale.kind is Kind.CATEGORIES and has_many_runs(scale.column.y)


INDEPENDENT = Option("", 0.53)
AR1 = Option("AR(1) noise", 0.2, _first_order, _takes_first_order)
LATENT = Option(
    "a latent AR(1) term",
    0.1,
    fixed_grid(*(Parts(autocorrelation=rho, has_latent_term=True) for rho in CORRELATIONS)),
    _takes_a_latent_term,
)
SHARED = Option(
    "further noise that rows of one time share, or beyond the error bars",
    0.05,
    _latent_sds,
    _may_have_further_noise,
)
LAGS = Option("dependence on earlier values", 0.06, _autoregressions, _takes_lags, uses_changes=True)
RANDOM_WALK = Option("a random walk", 0.02, _random_walk, _may_be_a_walk)
REPEATS = Option(
    "values that repeat their neighbours",
    0.04,
    fixed_grid(*(Parts(stickiness=each) for each in STICKINESSES)),
    _categories_come_in_runs,
)

# The size of the latent term is an ingredient of its own, so that the search tunes one grid at a time.
LATENT_SIZE = Option("", 0.5, _latent_sds, lambda scale, chosen: chosen.has_latent_term)
NO_LATENT = Option("", 0.5, applies=lambda scale, chosen: not chosen.has_latent_term)
