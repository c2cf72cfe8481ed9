"""A column as a model's innermost filter sees it: transformed, less its season, and given its lags."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np
from scipy import ndimage

from .._inference.scores import observed
from .._input.regressors import Regressors
from .._models.adjusted import Adjusted, informed
from .._models.autoregressive import Autoregressive, innovations
from .._models.base import Column, SegmentModel
from .._models.covariates import Covariates
from .._models.filters.beam import Layout
from .._models.known import Known
from .._models.transforms import Power, Transform, on_scale
from .._support.checks import Floats, Ints
from .._support.lazy import lazy, once_per_object
from .clock import Clock
from .effects import Effects
from .grain import Grain
from .noise import difference_sd, robust_sd
from .season import Season, Wanted, find_season, within_segments

# The least noise sd, in steps of the resolution. From there on a normal density sums to 1 over the possible
# values, within 0.2 %. Uneven steps need more, or the density would claim more than all the probability.
LEAST_NOISE = 0.6
_LEAST_TRANSFORMED_NOISE = 0.9
_DIGITS = 1e-6  # of what was subtracted, which leaves this much rounding error behind
_FLOAT_DIGITS = 1e-14  # of the values' own size

_CURVATURE = 0.03  # of a small rise; in data without noise, a line is taken to be off by this much
_LEAST_BAR_FACTOR = 1e-3  # by which error bars may be too wide
_COMMON_SHARE = 0.02  # of the rows, from which a tied value decides how coarse the rounding is
_WIDE_STEP = 0.8  # or else this quantile of the transformed steps does

# Prior sds. Narrow ones miss a short stretch that lies far out, and wide ones make every change dear.
_FARTHEST_LEVEL = 2.5  # prior sds from the mean
_LASTING = 5  # values in a running median, which a level must outlast
_EXACT_LEVEL_FACTOR = 100.0
_START_FACTOR = 1.5  # on the values' sd, for those that have no lags
_SLOPE_PIECES = 15  # slopes are measured over this part of the series

_WORTH_A_POWER = 1.5  # the largest size over the smallest; within less, a power is nearly a line
# Zeros are moved off by so many times the least other size. Among counts that keeps the steps even.
_SHIFT = 0.5
_SHIFT_OF_COUNTS = 1.5
_LIMIT_STEPS = 1.5  # of the resolution, that a limit lies beyond the last value at least


class Kind(Enum):
    REAL = auto()
    COUNTS = auto()
    CATEGORIES = auto()
    ANGLES = auto()


@dataclass(frozen=True, eq=False)
class Scale:
    """All the scales of a column account for the same values, so their evidence can be compared."""

    kind: Kind
    y: Floats  # the whole column, with NaN for gaps and outliers
    clock: Clock
    grain: Grain
    known: Known | None
    wanted_season: Wanted  # empty for none
    period: float = 0  # of angles
    atom: float | None = None  # the value behind a hurdle
    transform: Transform | None = None
    season: Season | None = None  # subtracted from real values; the log of the exposure for counts
    lags: tuple[float, ...] = ()  # autoregressive coefficients
    regressors: Regressors | None = None
    effects: Effects | None = None  # of those; subtracted before all else
    seasons: dict[Any, Season | None] = field(default_factory=dict)  # shared by the column's scales

    @property
    def has_sd(self) -> bool:
        return self.kind in (Kind.REAL, Kind.ANGLES)

    @property
    def has_error_bars(self) -> bool:
        return self.known is not None and self.known.name == "sd"

    @lazy
    def _explained(self) -> Floats:
        if self.regressors and self.effects:
            return self.regressors.standardised @ self.effects.sizes
        return np.zeros(1)

    @lazy
    def _transformed(self) -> tuple[Column, Floats]:
        """These are the observed values after the regressors and the transform, and its log slope at each."""
        column = observed(np.where(self.y == self.atom, np.nan, self.y), self.clock.times)
        if self.regressors:
            design = self.regressors.standardised[column.positions]
            column = column._replace(y=column.y - self._explained[column.positions], design=design)
        if self.known:
            return self.known.attached(column, self.kind is Kind.COUNTS)
        return on_scale(column, self.transform, None, None)

    @lazy
    def _adjusted(self) -> Column:
        column = self._transformed[0]
        if self.season is None or self.kind is not Kind.REAL:
            return column
        return column._replace(y=column.y - self.season.pattern[column.positions])

    @lazy
    def column(self) -> Column:
        return innovations(self._adjusted, self.lags) if self.lags else self._adjusted

    def with_gaps(self) -> Floats:
        """Return the transformed column with its season still in it, and NaN where it has no value."""
        z = np.full(len(self.y), np.nan)
        column = self._transformed[0]
        z[column.positions] = column.y
        return z

    def found_season(self) -> Season | None:
        """Return the season beside a wandering level, if there is one.

        Seasons are costly to look for. So once a scale has shown none, no other is asked.
        """
        key = (self.atom, self.transform)
        hopeless = self.seasons and not any(self.seasons.values())
        if key not in self.seasons and self.wanted_season and not hopeless:
            self.seasons[key] = find_season(self.with_gaps(), self.clock, self.wanted_season)
        return self.seasons.get(key)

    def season_within(self, changes: Ints) -> Season | None:
        """Return the season with its slow cycles measured between these changes."""
        return within_segments(self.with_gaps(), self.clock, self.wanted_season, self.found_season(), changes)

    @lazy
    def log_jacobian(self) -> float:
        """This turns the filter's score into one of y. It includes the first values, which have no lags."""
        first = self._without_lags(self._adjusted.y[: len(self.lags)]).sum() if self.lags else 0
        return float(self._transformed[1].sum() + first - len(self.column.y) * math.log1p(-sum(self.lags)))

    @lazy
    def log_cells(self) -> float:
        """Subtracting this turns the probabilities among the filter's scores into densities."""
        counted = np.isfinite(self.y) if self.kind is Kind.CATEGORIES else self.y == self.atom
        return int(counted.sum()) * math.log(self.grain.cell)

    @lazy
    def _start(self) -> tuple[float, float]:
        """The values at the start of a segment have no lags, and get this mean and sd."""
        return float(np.mean(self._adjusted.y)), _START_FACTOR * float(np.std(self._adjusted.y)) or 1.0

    def _without_lags(self, values: Floats) -> Floats:
        """Return the log densities of these values at the start of a segment."""
        mean, sd = self._start
        return -0.5 * (((values - mean) / sd) ** 2 + math.log(math.tau * sd**2))

    @lazy
    def layout(self) -> Layout:
        n = len(self.y)
        positions = self.column.positions
        lags = len(self.lags)
        rank = np.searchsorted(positions, np.arange(n + 1))
        is_undecided = np.isnan(self.y) | (self.atom is None)
        plain = Layout(rank, np.where(is_undecided, -1, self.y == self.atom))
        if not lags:
            return plain
        totals = np.cumsum([0.0, *self._without_lags(self._adjusted.y[lags:]) + math.log1p(-sum(self.lags))])
        end = np.minimum(rank[:-1] + lags, len(positions))
        unlagged = np.maximum(positions[end - 1] + 1 - np.arange(n), 0)
        return plain._replace(unlagged=unlagged, heads=totals[end] - totals[rank[:-1]])

    @lazy
    def usual_error(self) -> float:
        """This is the error bar of average precision. A noise sd is that of a value which has it."""
        return float(np.mean(self.column.errors**-2) ** -0.5)

    @lazy
    def least_sd(self) -> float:
        """The noise sd may not be tuned below this floor."""
        if self.has_error_bars:
            return self.usual_error * _LEAST_BAR_FACTOR
        if self.known:
            return self.usual_error * (LEAST_NOISE * self.column.errors.max())
        # In data without noise, curvature and rounding error must not count as signal.
        z = self.column.y
        small_rise = np.sort(np.abs(np.diff(z, append=z[-1])))[len(z) // 4]
        rounding_error = max(_DIGITS * max(robust_sd(z), self._swing), _FLOAT_DIGITS * abs(self.centre))
        return max(self._least_sd_for_rounding(), _CURVATURE * small_rise, rounding_error)

    def _least_sd_for_rounding(self) -> float:
        step = self.grain.resolution / (1 - sum(self.lags))
        if not step or not self.transform:
            return step * LEAST_NOISE
        # A transform makes the steps uneven. Take them as wide as they are where values tie most.
        column, log_slopes = self._transformed
        _, which, times = np.unique(column.y, return_inverse=True, return_counts=True)
        is_common = times[which] >= max(3, _COMMON_SHARE * len(which))
        step *= math.exp(np.max(log_slopes[is_common], initial=np.quantile(log_slopes, _WIDE_STEP)))
        return step * _LEAST_TRANSFORMED_NOISE

    @property
    def is_exact(self) -> bool:
        """The values are constant but for their season and regressors, which leaves no noise."""
        return bool(np.ptp(self._adjusted.y) <= _DIGITS * self._swing)

    @lazy
    def _swing(self) -> float:
        """The swing is the range of the season and the effects that were subtracted."""
        season = self.season.pattern if self.season and self.kind is Kind.REAL else 0.0
        return float(np.ptp(self._explained + season))

    @lazy
    def centre(self) -> float:
        return float(np.average(self.column.y, weights=self.column.errors**-2))

    @lazy
    def level_sd(self) -> float:
        """The prior sd of a level is wide enough for a short stretch that lies far out."""
        if self.is_exact:  # a narrow prior would make a change to the very same level cost nothing
            return _EXACT_LEVEL_FACTOR * (self._swing or self.usual_error)
        z = self.column.y / self.column.sizes
        if self.has_error_bars:  # an imprecise value says little about how far levels lie apart
            z = (z - self.centre) * np.minimum(self.usual_error / self.column.errors, 1)
        lasting = ndimage.median_filter(z, _LASTING, mode="nearest")
        return max(float(np.std(z)), float(np.abs(lasting - np.mean(z)).max()) / _FARTHEST_LEVEL)

    @lazy
    def difference_sds(self) -> tuple[float, float]:
        z = np.unwrap(self.column.y, period=self.period) if self.period else self.column.y
        return difference_sd(z, 1), difference_sd(z, 2)

    @lazy
    def slope_sd(self) -> float:
        """The prior sd of a slope is that of the slopes in the data, per step of the clock."""
        z = self.column.y
        steps = self.clock.steps[self.column.positions]
        lag = max(1, len(z) // _SLOPE_PIECES)
        spans = steps[lag:] - steps[:-lag]
        slopes = (z[lag:] - z[:-lag])[spans > 0] / spans[spans > 0]
        if not slopes.any():
            return self.difference_sds[0]
        return min(math.sqrt(np.mean(slopes**2)), 2 * self.level_sd)

    def wrapped(self, model: SegmentModel) -> SegmentModel:
        """Wrap a model of this scale so that it takes the values as given, but for those at the atom."""
        season = self.season.one_cycle() if self.season and self.kind is Kind.REAL else ()
        if self.lags:
            model = Autoregressive(model, self.lags, *self._start)
        if self.regressors and self.effects:
            sizes, errors = (tuple(each.tolist()) for each in (self.effects.sizes, self.effects.errors))
            model = Covariates(
                model,
                self.regressors.names,
                self.regressors.as_tuples,
                sizes,
                errors,
                self.regressors.missing,
            )
        if season or self.transform:
            model = Adjusted(model, season=season, transform=self.transform)
        return informed(model, self.known)


def has_one_sign(scale: Scale) -> bool:
    """Tell whether the values have one sign, and differ enough in size for a power to be worth trying."""
    low, high = scale.grain.distinct[[0, -1]]
    if low < 0 < high:
        return False
    return bool(max(-low, high) > _WORTH_A_POWER * min(abs(low), abs(high)))


def powered(scale: Scale, exponent: float) -> Scale:
    """Return the scale of a power of the values. The exponent 0 stands for the logarithm."""
    sizes = np.abs(scale.column.y)
    sign = 1.0 if scale.column.y.max() > 0 else -1.0
    origin = 0.0
    if not sizes.all():
        shift = _SHIFT_OF_COUNTS if scale.grain.units else _SHIFT
        origin = -sign * float(sizes[sizes > 0].min()) * shift
    return replace(scale, transform=Power(exponent, origin, sign))


@once_per_object
def logarithmic(scale: Scale) -> Scale:
    return powered(scale, 0)


def beyond_a_limit(scale: Scale, distance: float) -> Scale:
    """Return the scale of the log distance from a limit, on the side where the values crowd.

    The limit lies beyond the last value by `distance` times that value's own from the median.
    """
    low, middle, high = np.quantile(scale.column.y, [0, 0.5, 1])
    end, sign = (low, 1.0) if middle - low < high - middle else (high, -1.0)
    gap = max(distance * abs(middle - end), _LIMIT_STEPS * scale.grain.resolution, _DIGITS * (high - low))
    return replace(scale, transform=Power(0, float(end - sign * gap), sign))
