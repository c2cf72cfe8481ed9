"""Options for the spread and the shape of the noise."""

import math

from ..._models.mixture import NormalMixture
from ..._support.checks import Ints
from ..mixtures import noise_shapes
from ..parts import Parts
from ..scales import Kind, Scale
from .option import Option, Variant, fixed_grid

# `shape` is that of the inverse gamma prior on a variance. The smaller it is, the further spreads lie apart.
_OWN_SPREADS = (Parts(shape=3), Parts(shape=0.7))
_ABOUT_ONE_MEAN = Parts(shape=1.5)
_VOLATILITIES = (  # from slow to fast
    Parts(shape=0.7, spread_memory=0.98),
    Parts(shape=0.7, spread_memory=0.95),
    Parts(shape=1.5, spread_memory=0.9),
    Parts(shape=0.7, spread_memory=0.82),
    Parts(shape=0.7, spread_memory=0.65),
)
_FEWEST_FOR_ONE_MEAN = 100  # values; with fewer, that mean is too unsure to be taken as known

_HEAVY_TAILS = (
    NormalMixture((0.75, 0.25), (0, 0), (1, 2.3)),
    NormalMixture((0.7, 0.27, 0.03), (0, 0, 0), (1, 2.2, 8)),
    NormalMixture((0.97, 0.03), (0, 0), (1, 6)),
)
_STRAY_SHARES = (0.01, 0.03, 0.08, 0.2, 0.4)


def _has_sd(scale: Scale, chosen: Parts) -> bool:
    return scale.has_sd


def _about_one_mean(scale: Scale, changes: Ints) -> list[Variant]:
    """Hold each segment's level within a standard error of the overall mean, and pay for that mean."""
    n = len(scale.y)
    return [Variant(_ABOUT_ONE_MEAN._replace(prior_sd=n**-0.5), log_occam=-math.log(4 * n) / 2)]


def _may_have_one_mean(scale: Scale, chosen: Parts) -> bool:
    is_plain = scale.kind is Kind.REAL and chosen.is_plain and not scale.lags
    return is_plain and len(scale.y) >= _FEWEST_FOR_ONE_MEAN


ONE_SPREAD = Option("", 0.8)
OWN_SPREAD = Option("a spread of each segment's own", 0.1, fixed_grid(*_OWN_SPREADS), _has_sd)
SPREAD_ALONE = Option(
    "a spread of each segment's own, about one mean", 0.03, _about_one_mean, _may_have_one_mean
)
VOLATILITY = Option("a spread that wanders", 0.07, fixed_grid(*_VOLATILITIES), _has_sd)


def _takes_a_mixture(scale: Scale, chosen: Parts) -> bool:
    has_white_noise = chosen.autocorrelation is None or chosen.has_latent_term
    return scale.kind is Kind.REAL and has_white_noise


def _takes_a_fitted_mixture(scale: Scale, chosen: Parts) -> bool:
    return _takes_a_mixture(scale, chosen) and not scale.known


def _fitted_mixtures(scale: Scale, changes: Ints) -> list[Variant]:
    shapes = noise_shapes(scale, changes)
    return [Variant(Parts(noise=mixture), log_occam=log_occam) for mixture, log_occam in shapes]


NORMAL = Option("", 0.8)
HEAVY_TAILS = Option(
    "heavy tails", 0.1, fixed_grid(*(Parts(noise=each) for each in _HEAVY_TAILS)), _takes_a_mixture
)
MIXTURE = Option(
    "noise that is a mixture of normals", 0.05, _fitted_mixtures, _takes_a_fitted_mixture, uses_changes=True
)
STRAYS = Option(
    "values that point anywhere",
    0.05,
    fixed_grid(*(Parts(strays=share) for share in _STRAY_SHARES)),
    lambda scale, chosen: scale.kind is Kind.ANGLES,
)

TRUE_BARS = Option("", 0.7)
SCALED_BARS = Option(
    "error bars that are off by one factor",
    0.3,
    fixed_grid(Parts(rescales_error_bars=True)),
    lambda scale, chosen: scale.has_error_bars,
)
