"""The models that the defaults average over. Each is one option of every ingredient, taken in this order.

To let something new compete, declare it here. docs/defaults.md has a table that is generated from this file.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._models.filters.categorical import MOST_VALUES
from .._models.mixture import NormalMixture
from .._models.transforms import WholeUnits
from .._support.checks import Ints
from .._support.lazy import once_per_object
from .effects import fit_effects, least_steady_first
from .lags import WALK, fit_lags
from .mixtures import noise_shapes
from .scales import Kind, Scale, beyond_a_limit, has_one_sign, logarithmic, powered
from .season import AUTO, Season, as_exposure, rivals

#: Arguments of the filter model. A number that is an sd is in units of the noise's, and a function is called
#: with the noise sd. Beside them: a new "scale", the log "occam" factor of what was estimated, the stickiness
#: of "spells" behind a hurdle, and whether the noise sd is "tuned".
Part = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Option:
    """probability: a priori. It is shared evenly by its grid, and renormalised over the options that apply.
    grid: its variants in order, from the scale; and from one likely set of changepoints if it `uses_changes`.
    applies: given the scale and the names of the parts that the earlier ingredients have chosen.
    """

    name: str
    probability: float
    grid: Callable[[Scale, Ints], Sequence[Part]] = lambda scale, changes: [{}]
    applies: Callable[[Scale, Part], object] = lambda scale, chosen: True
    uses_changes: bool = False


def _each(name: str, values: Sequence[Any], **others: Any) -> Callable[[Scale, Ints], list[Part]]:
    return lambda scale, changes: [{name: value, **others} for value in values]


def _geometric(lowest: float, highest: float, ratio: float) -> list[float]:
    return [highest / ratio**k for k in range(max(int(math.log(highest / lowest, ratio)), 0), -1, -1)]


def _of_kind(*kinds: Kind) -> Callable[[Scale, Part], bool]:
    return lambda scale, chosen: scale.kind in kinds


_is_real = _of_kind(Kind.REAL)
_NARROWEST_BEND = 7  # values; anything sharper is a change
_CORRELATIONS = (0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95)

# Values that recur. Among continuous values, one that is far more common than its neighbours has no density.


def _are_few(scale: Scale, chosen: Part) -> object:
    is_few = len(scale.grain.distinct) <= min(MOST_VALUES, max(len(scale.column.y) / 5, 2))
    return scale.kind is Kind.REAL and scale.grain.resolution and is_few and not scale.regressors


def _as_categories(scale: Scale, changes: Ints) -> list[Part]:
    """The model is told which values occur, and pays for the ways to pick the inner ones."""
    inner = len(scale.grain.distinct) - 2
    places = max(np.ptp(scale.grain.distinct) / scale.grain.cell - 1, inner)
    ways = math.lgamma(places + 1) - math.lgamma(inner + 1) - math.lgamma(places - inner + 1)
    return [{"scale": replace(scale, kind=Kind.CATEGORIES), "occam": -ways}]


NO_HURDLE = Option("", 0.6, applies=lambda scale, _: scale.grain.atom is None or scale.grain.resolution)
HURDLE = Option(
    "a share of values that are all the same",
    0.1,
    lambda scale, _: [{"scale": replace(scale, atom=scale.grain.atom)}],
    lambda scale, _: scale.grain.atom is not None and scale.kind is not Kind.CATEGORIES,
)
CATEGORIES = Option("shares of a few values", 0.3, _as_categories, _are_few)

# What the regressors add throughout.


def _effects_within(scale: Scale, changes: Ints) -> list[Part]:
    assert scale.regressors is not None
    fits = [fit_effects(scale.y, scale.regressors.standardised, changes)] if len(changes) else []
    return [{"scale": replace(scale, effects=each), "occam": each.log_occam} for each in fits]


OVERALL = Option("", 0.5, lambda scale, _: [{"occam": scale.effects.log_occam if scale.effects else 0}])
WITHIN = Option(
    "effects measured within segments", 0.5, _effects_within, lambda scale, _: scale.regressors, True
)

# The scale.


def _is_plain_number(scale: Scale, chosen: Part) -> bool:
    return scale.kind is Kind.REAL and scale.known is None


def _takes_powers(scale: Scale, chosen: Part) -> bool:
    return _is_plain_number(scale, chosen) and not scale.regressors and has_one_sign(scale)


def _are_counts(scale: Scale, chosen: Part) -> object:
    return scale.kind is Kind.REAL and ((scale.known and not scale.has_error_bars) or scale.grain.units)


@once_per_object
def _as_counts(scale: Scale) -> Scale:
    """Behind a hurdle at zero, they start from one."""
    units = scale.grain.units and replace(
        scale.grain.units, origin=scale.grain.units.unit * (scale.atom == 0)
    )
    return replace(scale, kind=Kind.COUNTS, transform=None if units == WholeUnits() else units)


def _overdispersed(scale: Scale, changes: Ints) -> list[Part]:
    """The grid is as fine as the data can tell, since changes would make up for a dispersion too low."""
    ratio = 1 + min(0.6, 12 / len(scale.y) ** 0.5)
    return [{"scale": _as_counts(scale), "dispersion": each} for each in _geometric(0.002, 12, ratio)]


AS_GIVEN = Option("", 0.15)
LOGARITHMS = Option("logarithms", 0.035, lambda scale, _: [{"scale": logarithmic(scale)}], _takes_powers)
SHIFTED = Option(
    "logarithms of the distance from a limit",
    0.01,
    lambda scale, _: [{"scale": beyond_a_limit(scale, distance)} for distance in (0.01, 0.1, 0.6)],
    lambda scale, chosen: (
        _is_plain_number(scale, chosen) and not scale.regressors and len(scale.grain.distinct) >= 30
    ),
)
ROOTS = Option("cube roots", 0.015, lambda scale, _: [{"scale": powered(scale, 1 / 3)}], _takes_powers)
COUNTS = Option("counts", 0.45, lambda scale, _: [{"scale": _as_counts(scale)}], _are_counts)
OVERDISPERSED = Option("overdispersed counts", 0.34, _overdispersed, _are_counts)

# The season.


def _seasonal(scale: Scale, estimate: Callable[[Scale], list[Season]]) -> list[Part]:
    """Counts take theirs from the values as real numbers."""
    real = replace(scale, kind=Kind.REAL, transform=None) if scale.kind is Kind.COUNTS else scale
    seasons = estimate(real)
    if real is not scale:
        are_shares = bool(scale.known and scale.known.name == "trials")
        seasons = [as_exposure(each, real.with_gaps(), are_shares) for each in seasons]
    return [{"scale": replace(scale, season=each), "occam": each.log_occam} for each in seasons]


def _seasons_beside_a_walk(scale: Scale, changes: Ints) -> list[Part]:
    return _seasonal(scale, lambda real: rivals(real.found_season()))


def _seasons_within(scale: Scale, changes: Ints) -> list[Part]:
    return _seasonal(scale, lambda real: list(filter(None, [real.season_within(changes)])))


def _may_have_a_season(scale: Scale, chosen: Part) -> bool:
    """One that adds to the level, or multiplies it."""
    is_root = getattr(scale.transform, "exponent", 0)
    return bool(scale.wanted_season) and scale.kind in (Kind.REAL, Kind.COUNTS) and not is_root


NO_SEASON = Option(
    "", 0.42, applies=lambda scale, _: scale.wanted_season in (AUTO, ()) or len(scale.grain.distinct) == 1
)
SEASON = Option("a season", 0.42, _seasons_beside_a_walk, _may_have_a_season)
SEASON_WITHIN = Option("a season measured within segments", 0.16, _seasons_within, _may_have_a_season, True)

# The level between changes. The least drifts move it by a few standard errors over the whole series.


def _slope_sd(scale: Scale, sd: float) -> float:
    """Capped where the filter would lose its digits."""
    return min(scale.slope_sd, 1e6 * sd / scale.clock.longest_gap)


def _trend(scale: Scale, slope_drift_sd: float) -> Part:
    return {"slope_sd": partial(_slope_sd, scale), "slope_drift_sd": slope_drift_sd}


def _local_linear_trends(scale: Scale, changes: Ints) -> list[Part]:
    return [_trend(scale, sd) for sd in _geometric(20 / len(scale.y) ** 2, 6, 3)]


def _bends_near_changes(scale: Scale, changes: Ints) -> list[Part]:
    """A smooth turn in place of each cluster of changes. A lone change stays one."""
    n = len(scale.y)
    clusters = [
        each for each in np.split(changes, 1 + np.flatnonzero(np.diff(changes) > n / 8)) if len(each) > 1
    ]
    bends = tuple((t, _NARROWEST_BEND) for each in clusters for t in each.tolist())
    part = {"bend_near": bends, "occam": -len(clusters) * math.log(n / _NARROWEST_BEND)}
    return [_trend(scale, sd) | part for sd in _geometric(0.01, 1, 3) if 0 < len(bends) <= 20]


def _power_laws(scale: Scale, changes: Ints) -> list[Part]:
    """They bend about as much as the first values do. They never level off, so their last slope is free."""
    z, first = scale.column.y, int(scale.column.positions[0])
    curvature = max(abs(z[0] - 2 * z[2] + z[4]) / (scale.difference_sds[1] / 6**0.5), 2) / 4
    trend = {"slope_sd": lambda sd: 20 * _slope_sd(scale, sd), "slope_drift_sd": curvature}
    return [trend | {"bend_near": ((first, 0.45, exponent),)} for exponent in (2, 3, 4, 5)]


def _may_curve(scale: Scale, chosen: Part) -> bool:
    return scale.kind is Kind.REAL and len(scale.column.y) >= 30


def _starts_steeply(scale: Scale, chosen: Part) -> bool:
    z = scale.column.y
    return _may_curve(scale, chosen) and np.abs(z[:3] - z[10:20].mean()).max() > 1.6 * scale.difference_sds[1]


def _local_levels(scale: Scale, changes: Ints) -> list[Part]:
    n = len(scale.y)
    if scale.kind is Kind.CATEGORIES:
        return [{"memory": 1 - lost} for lost in _geometric(3 / n, 0.16, 2)]
    sds = _geometric(8 / n, 9, 2) if scale.has_sd else _geometric(2 / n, 0.3, 1.5)
    return [{"drift_sd": sd} for sd in sds]


CONSTANT = Option("", 0.53)
LINE = Option("a straight trend", 0.1, lambda scale, _: [{"slope_sd": partial(_slope_sd, scale)}], _is_real)
LOCAL_LINEAR_TREND = Option("a trend that bends", 0.06, _local_linear_trends, _is_real)
IN_PLACES = Option("a trend that bends in a few places", 0.1, _bends_near_changes, _may_curve, True)
POWER_LAW = Option("a steep start", 0.03, _power_laws, _starts_steeply)
LOCAL_LEVEL = Option("a level that wanders", 0.18, _local_levels)

# What the noise remembers.


def _autoregressions(scale: Scale, changes: Ints) -> list[Part]:
    """Fitted about the segments, and about one."""
    fits = (fit_lags(scale.column.y, cuts) for cuts in {(), tuple(scale.layout.rank[changes])})
    return [
        {"scale": replace(scale, lags=lags), "occam": occam} for lags, occam in sorted(filter(None, fits))
    ]


def _takes_lags(scale: Scale, chosen: Part) -> bool:
    moves = {"drift_sd", "slope_drift_sd"} & chosen.keys()
    return _is_plain_number(scale, chosen) and scale.atom is None and not moves and len(scale.column.y) >= 20


def _first_order(scale: Scale, changes: Ints) -> list[Part]:
    negative = (-0.9, -0.7, -0.45, -0.2) * (scale.kind is Kind.REAL)
    return [{"autocorrelation": rho} for rho in (*negative, 0.15, *_CORRELATIONS)]


def _latent_sds(scale: Scale, changes: Ints) -> list[Part]:
    return [{"swell_sd": sd} for sd in _geometric(*(0.25, 4, 2) if scale.has_sd else (0.07, 2.2, 1.5))]


def _has_a_latent_term(scale: Scale, chosen: Part) -> bool:
    return {"autocorrelation", "swell_sd"} <= chosen.keys()


def _has_many_runs(values: np.ndarray) -> bool:
    """A few long runs are segments."""
    return int(np.count_nonzero(np.diff(values))) >= max(12, len(values) / 15)


INDEPENDENT = Option("", 0.53)
AR1 = Option("AR(1) noise", 0.2, _first_order, lambda scale, _: scale.has_sd and not scale.known)
LATENT = Option(
    "a latent AR(1) term",
    0.1,
    _each("autocorrelation", _CORRELATIONS, swell_sd=None),
    _of_kind(Kind.REAL, Kind.COUNTS),
)
SHARED = Option(
    "further noise that rows of one time share, or beyond the error bars",
    0.05,
    _latent_sds,
    lambda scale, _: scale.kind is Kind.REAL and (scale.clock.repeats or scale.known),
)
LAGS = Option("dependence on earlier values", 0.06, _autoregressions, _takes_lags, True)
RANDOM_WALK = Option(
    "a random walk",
    0.02,
    lambda scale, _: [{"scale": replace(scale, lags=WALK)}],
    lambda scale, chosen: _takes_lags(scale, chosen) and scale.grain.resolution < scale.difference_sds[0],
)
REPEATS = Option(
    "values that repeat their neighbours",
    0.04,
    _each("stickiness", _CORRELATIONS[:-2]),
    lambda scale, _: scale.kind is Kind.CATEGORIES and _has_many_runs(scale.column.y),
)

LATENT_SIZE = Option("", 0.5, _latent_sds, _has_a_latent_term)
NO_LATENT = Option("", 0.5, applies=lambda scale, chosen: not _has_a_latent_term(scale, chosen))

# The spread and the shape of the noise.


def _stochastic_volatility(scale: Scale, changes: Ints) -> list[Part]:
    """From slow to fast."""
    pairs = (0.7, 0.98), (0.7, 0.95), (1.5, 0.9), (0.7, 0.82), (0.7, 0.65)
    return [{"shape": shape, "spread_memory": memory} for shape, memory in pairs]


ONE_SPREAD = Option("", 0.8)
OWN_SPREAD = Option(
    "a spread of each segment's own", 0.1, _each("shape", (3, 0.7)), lambda scale, _: scale.has_sd
)
SPREAD_ALONE = Option(
    "a spread of each segment's own, about one mean",
    0.03,
    lambda scale, _: [{"shape": 1.5, "prior_sd": (n := len(scale.y)) ** -0.5, "occam": -math.log(4 * n) / 2}],
    lambda scale, chosen: scale.kind is Kind.REAL and not chosen and not scale.lags and len(scale.y) >= 100,
)
VOLATILITY = Option("a spread that wanders", 0.07, _stochastic_volatility, lambda scale, _: scale.has_sd)


def _takes_a_mixture(scale: Scale, chosen: Part) -> bool:
    return scale.kind is Kind.REAL and ("autocorrelation" not in chosen or "swell_sd" in chosen)


_HEAVY_TAILS = (
    NormalMixture((0.75, 0.25), (0, 0), (1, 2.3)),
    NormalMixture((0.7, 0.27, 0.03), (0, 0, 0), (1, 2.2, 8)),
    NormalMixture((0.97, 0.03), (0, 0), (1, 6)),
)
NORMAL = Option("", 0.8)
HEAVY_TAILS = Option("heavy tails", 0.1, _each("noise", _HEAVY_TAILS), _takes_a_mixture)
MIXTURE = Option(
    "noise that is a mixture of normals",
    0.05,
    noise_shapes,
    lambda scale, chosen: _takes_a_mixture(scale, chosen) and not scale.known,
    uses_changes=True,
)
STRAYS = Option(
    "values that point anywhere", 0.05, _each("strays", (0.01, 0.03, 0.08, 0.2, 0.4)), _of_kind(Kind.ANGLES)
)

TRUE_BARS = Option("", 0.7)
SCALED_BARS = Option(
    "error bars that are off by one factor",
    0.3,
    _each("tuned", [True]),
    lambda scale, _: scale.has_error_bars,
)

# The coefficients that may change.


def _least_steady(scale: Scale, changes: Ints) -> list[Part]:
    """One, two, ... of them. Their effects throughout are then known only as closely as segments agree."""
    assert scale.effects is not None
    order, width, parts = least_steady_first(scale.column), scale.level_sd, []
    for count in range(1, len(order) + 1):
        sds = tuple(width * (k in order[:count]) for k in range(len(order)))
        spared = np.log(np.maximum(width / scale.effects.errors[order[:count]], 1)).sum()
        parts.append({"coefficient_sd": sds, "occam": spared - math.log(math.comb(len(order), count))})
    return parts


def _is_a_regression(scale: Scale, chosen: Part) -> object:
    """`Regression` has no floor under a segment's own noise, which coarse rounding would need."""
    own_spread = {"shape"} if scale.grain.resolution < scale.difference_sds[0] / 3 else set()
    return (
        scale.regressors and not scale.lags and chosen.keys() <= {"autocorrelation", "slope_sd", *own_spread}
    )


STEADY = Option("", 0.5)
CHANGING = Option("coefficients of each segment's own", 0.5, _least_steady, _is_a_regression)

# The share of values behind a hurdle.

STEADY_SHARE = Option("", 0.8)
SPELLS = Option(
    "spells of that value",
    0.2,
    _each("spells", _CORRELATIONS[:-2]),
    lambda scale, _: scale.atom is not None and _has_many_runs(scale.y[np.isfinite(scale.y)] == scale.atom),
)

#: The first option is the plain one. One that no longer applies gives way to the next that does.
INGREDIENTS: dict[str, tuple[Option, ...]] = {
    "values that recur": (NO_HURDLE, HURDLE, CATEGORIES),
    "regressors": (OVERALL, WITHIN),
    "scale": (AS_GIVEN, LOGARITHMS, SHIFTED, ROOTS, COUNTS, OVERDISPERSED),
    "season": (NO_SEASON, SEASON_WITHIN, SEASON),
    "level": (CONSTANT, LINE, IN_PLACES, POWER_LAW, LOCAL_LINEAR_TREND, LOCAL_LEVEL),
    "memory": (INDEPENDENT, AR1, LATENT, SHARED, LAGS, RANDOM_WALK, REPEATS),
    "size of the latent term": (NO_LATENT, LATENT_SIZE),
    "spread": (ONE_SPREAD, OWN_SPREAD, SPREAD_ALONE, VOLATILITY),
    "noise": (NORMAL, HEAVY_TAILS, MIXTURE, STRAYS),
    "coefficients": (STEADY, CHANGING),
    "error bars": (TRUE_BARS, SCALED_BARS),
    "the common value's share": (STEADY_SHARE, SPELLS),
}
