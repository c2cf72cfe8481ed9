"""The scales on which a column may be modelled. Each accounts for the same values, so evidence compares."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from .._inference.scores import observed
from .._models.adjusted import Adjusted, informed
from .._models.autoregressive import Autoregressive, innovations
from .._models.base import Column, SegmentModel
from .._models.filters.categorical import MOST_VALUES
from .._models.hurdle import Hurdle
from .._models.known import Known
from .._models.transforms import NormalScores, Power, Transform, WholeUnits, on_scale
from .._support.checks import Floats, Ints
from .clock import Clock
from .grain import Grain
from .lags import WALK
from .limits import fit_limits
from .mixtures import fit_mixture
from .noise import difference_sd, robust_sd
from .season import Season

# The least noise sd, in steps of the resolution. From there on a normal density sums to 1 over the possible
# values, within 0.2 %. Uneven steps need more, or the density would claim more than all the probability.
_LEAST_NOISE, _LEAST_TRANSFORMED_NOISE = 0.6, 0.9
_POWERS = {0.0: -1.5, 1 / 3: -2.5}  # exponent: log prior odds against the data's own scale
_PILE_WIDTH = 0.02  # of the range
_WORTH_A_POWER = 1.5  # the ratio of largest to smallest value


@dataclass(frozen=True, eq=False)
class Scale:
    kind: str  # "real", "counts", "categories" or "angles"
    y: Floats  # the whole column, with NaN for gaps and outliers
    clock: Clock
    times: Floats
    grain: Grain
    atom: float | None = None  # the value behind a hurdle
    transform: Transform | None = None
    log_odds: float = 0.0
    season: Season | None = None  # subtracted from real values; the log of the exposure for counts
    lags: tuple[float, ...] = ()  # autoregressive coefficients
    known: Known | None = None
    nominal: bool = False
    period: float = 0  # of angles
    floor: float | None = None  # in place of a hurdle, if the common value is the least or the greatest
    ceiling: float | None = None

    @property
    def is_clipped(self) -> bool:
        return self.floor is not None or self.ceiling is not None

    @property
    def is_walk(self) -> bool:
        return self.lags == WALK

    @cached_property
    def measured(self) -> int:
        """How many of the model's values are not just bounds."""
        return len(self.column.y) if self.column.beyond is None else int(np.sum(self.column.beyond == 0))

    @property
    def has_sd(self) -> bool:
        return self.kind in ("real", "angles")

    @property
    def has_error_bars(self) -> bool:
        return self.known is not None and self.known.name == "sd"

    @cached_property
    def _transformed(self) -> tuple[Column, Floats]:
        column = observed(np.where(self.y == self.atom, np.nan, self.y), self.times)
        if self.known:
            return self.known.attached(column, self.kind == "counts")
        return on_scale(column, self.transform, self.floor, self.ceiling)

    @cached_property
    def column(self) -> Column:
        """As the innermost model sees it."""
        return innovations(self.adjusted, self.lags) if self.lags else self.adjusted

    @cached_property
    def adjusted(self) -> Column:
        """Transformed, and less its season."""
        column = self._transformed[0]
        if self.season is None or self.kind != "real":
            return column
        return column._replace(y=column.y - self.season.pattern[column.positions])

    def with_gaps(self) -> Floats:
        """Transformed, with its season still in it."""
        z, column = np.full(len(self.y), np.nan), self._transformed[0]
        z[column.positions] = column.y
        return z

    @cached_property
    def _log_jacobians(self) -> Floats:
        """For each position. The first values, which have no lags, have their density here."""
        terms, lags = np.zeros(len(self.y)), len(self.lags)
        terms[self.adjusted.positions] = self._transformed[1]
        terms[self.adjusted.positions[:lags]] += self._without_lags(self.adjusted.y[:lags])
        terms[self.column.positions] -= math.log1p(-sum(self.lags))
        return terms

    def _without_lags(self, values: Floats) -> Floats:
        """Their log densities at the start of a segment."""
        mean, sd = self._start
        return -0.5 * (((values - mean) / sd) ** 2 + math.log(2 * math.pi * sd**2))

    @cached_property
    def restarts(self) -> tuple[Ints, Floats]:
        """For a change at each position: how many positions then lack their lags, and their score."""
        if not self.lags or self.atom is not None:
            return np.empty(0, np.int64), np.empty(0)
        scores = self._without_lags(self.adjusted.y[len(self.lags) :]) + math.log1p(-sum(self.lags))
        first, totals = self.rank[:-1], np.cumsum([0.0, *scores])
        end = np.minimum(first + len(self.lags), len(scores))
        spans = self.column.positions[end - 1] + 1 - np.arange(len(self.y))
        return np.maximum(spans, 0), totals[end] - totals[first]

    @cached_property
    def _start(self) -> tuple[float, float]:
        return float(np.mean(self.adjusted.y)), 1.5 * float(np.std(self.adjusted.y)) or 1.0

    @cached_property
    def _log_cells(self) -> Floats:
        """For each position, what turns a probability into a density."""
        counted = np.isfinite(self.y) if self.kind == "categories" else self.y == self.atom
        if self.column.beyond is not None:
            counted[self.column.positions] |= self.column.beyond != 0
        return counted * math.log(self.grain.cell)

    @cached_property
    def log_jacobian(self) -> float:
        return float(self._log_jacobians.sum())

    @cached_property
    def log_measures(self) -> Floats:
        """For each position, what turns the innermost model's score into a density of y."""
        return self._log_jacobians - self._log_cells

    @cached_property
    def log_weight(self) -> float:
        return self.log_odds - float(self._log_cells.sum()) - (self.season.charge if self.season else 0.0)

    @cached_property
    def rank(self) -> Ints:
        return np.searchsorted(self.column.positions, np.arange(len(self.y) + 1))

    @cached_property
    def at_atom(self) -> Ints:
        return np.where(np.isnan(self.y) | (self.atom is None), -1, self.y == self.atom)

    @cached_property
    def usual_error(self) -> float:
        """Settings state the noise sd of a value with this error bar."""
        return float(np.mean(self.column.errors**-2) ** -0.5)

    @cached_property
    def least_rises(self) -> Floats | float:
        """What neighbours differ by anyway, through rounding, their error bars or the chance in a count."""
        if self.known is None:
            return 2 * self.least_sd
        errors = self.column.errors
        if not self.has_error_bars:
            errors = errors * np.sqrt(np.mean(self._transformed[0].y) + errors**2)
        return 1.5 * ndimage.maximum_filter1d(errors, 3)

    @cached_property
    def least_sd(self) -> float:
        if self.known:
            return self.usual_error * (
                1e-3 if self.has_error_bars else _LEAST_NOISE * self.column.errors.max()
            )
        column, log_slopes = self._transformed
        if column.beyond is not None:
            column, log_slopes = column.where(column.beyond == 0), log_slopes[column.beyond == 0]
        _, which, times = np.unique(column.y, return_inverse=True, return_counts=True)
        common = log_slopes[times[which] >= max(3, 0.02 * len(which))]
        steep = math.exp(np.max(common, initial=np.quantile(log_slopes, 0.8))) / (1 - sum(self.lags))
        z = self.column.y
        usual_rise = float(np.quantile(np.abs(np.diff(z, append=z[-1])), 0.25))
        # For data without noise, whose rounding and curvature must not count as signal.
        floors = 0.03 * usual_rise, 1e-6 * robust_sd(z), 1e-6 * self._swing, 1e-14 * abs(self.centre)
        return max(
            (_LEAST_TRANSFORMED_NOISE if self.transform else _LEAST_NOISE) * self.grain.resolution * steep,
            *floors,
        )

    @property
    def is_exact(self) -> bool:
        """Whether the values are constant but for their season, so that no noise is left to model."""
        return bool(np.ptp(self.adjusted.y) <= 1e-6 * self._swing)

    @property
    def _swing(self) -> float:
        """Of a season that was subtracted, and so leaves its own rounding error behind."""
        return float(np.ptp(self.season.pattern)) if self.season and self.kind == "real" else 0.0

    @cached_property
    def centre(self) -> float:
        return float(np.average(self.column.y, weights=self.column.errors**-2))

    @cached_property
    def level_sd(self) -> float:
        """Wide enough for a short stretch that lies far out."""
        if self.is_exact:  # a narrow prior would make a change to the very same level cost nothing
            return 100.0 * (self._swing or self.usual_error)
        z = self.column.y / self.column.sizes
        if self.has_error_bars:  # an imprecise value says little about how far levels lie apart
            z = (z - self.centre) * np.minimum(self.usual_error / self.column.errors, 1)
        lasting = ndimage.median_filter(z, 5, mode="nearest")
        return max(float(np.std(z)), float(np.abs(lasting - np.mean(z)).max()) / 2.5)

    @cached_property
    def difference_sds(self) -> tuple[float, float]:
        z = np.unwrap(self.column.y, period=self.period) if self.period else self.column.y
        return difference_sd(z, 1), difference_sd(z, 2)

    @cached_property
    def slope_sd(self) -> float:
        """Per step of the clock."""
        z, steps = self.column.y, self.clock.steps[self.column.positions]
        lag = max(1, len(z) // 15)
        spans = steps[lag:] - steps[:-lag]
        slopes = (z[lag:] - z[:-lag])[spans > 0] / spans[spans > 0]
        return (
            min(math.sqrt(np.mean(slopes**2)), 2 * self.level_sd) if slopes.any() else self.difference_sds[0]
        )

    @cached_property
    def one_cycle(self) -> Floats:
        """The season over positions: one cycle if it repeats exactly, and else in full."""
        if self.season is None:
            return np.empty(0)
        pattern = self.season.pattern
        guess = round(
            math.lcm(*(max(round(cycle.rows * (1 - 1 / len(pattern))), 1) for cycle in self.season.cycles))
        )
        repeats = guess < len(pattern) and np.allclose(
            pattern[guess:], pattern[:-guess], 0, 1e-9 * np.ptp(pattern)
        )
        return pattern[:guess] if repeats else pattern

    def wrapped(self, model: SegmentModel, memory: float = 1, stickiness: float = 0) -> SegmentModel:
        """The model for the column as it was given, but for its outliers."""
        season = tuple(self.one_cycle.tolist()) if self.kind == "real" else ()
        if self.lags:
            model = Autoregressive(model, self.lags, *self._start)
        if season or self.transform or self.is_clipped:
            model = Adjusted(
                model, season=season, transform=self.transform, floor=self.floor, ceiling=self.ceiling
            )
        model = informed(model, self.known)
        return (
            model
            if self.atom is None
            else Hurdle(model, value=self.atom, memory=memory, stickiness=stickiness)
        )


def scales_for(own: Scale) -> Iterator[Scale]:
    """All that suit the column, without seasons. `own` is its own scale."""
    grain, n = own.grain, np.isfinite(own.y).sum()
    for k, plain in enumerate(_with_hurdles(own)):
        yield plain
        yield from _powers(plain)
        if k == 0 and (fitted := fit_mixture(plain.column.y, least_part_sd(plain), 5)):
            yield replace(plain, transform=NormalScores(fitted[0]), log_odds=-2 - fitted[1])
        if grain.units is not None and n > 1:
            units = replace(grain.units, origin=grain.units.unit if plain.atom == 0 else 0.0)
            transform = None if units == WholeUnits() else units
            yield replace(plain, kind="counts", transform=transform, log_odds=plain.log_odds + 2)
    if grain.resolution and len(grain.distinct) <= min(MOST_VALUES, max(n / 5, 2)):
        # It is told which values occur, and pays for the ways to pick the inner ones.
        inner, places = (
            len(grain.distinct) - 2,
            max(np.ptp(grain.distinct) / grain.cell - 1, len(grain.distinct) - 2),
        )
        ways = math.lgamma(places + 1) - math.lgamma(inner + 1) - math.lgamma(places - inner + 1)
        yield replace(own, kind="categories", log_odds=-ways if inner else 3.0)


def _with_hurdles(own: Scale) -> list[Scale]:
    """Among continuous values an atom has no density, so every scale must set it apart."""
    atom = own.grain.atom
    if atom is None or not own.grain.resolution:
        return [replace(own, atom=atom)]
    return [own, replace(own, atom=atom, log_odds=-2.0)]


def limited_scales(plain: Scale) -> Iterator[Scale]:
    """Shares, and amounts above a base, vary less as they near their limits."""
    if fitted := fit_limits(plain.column.y, plain.grain.resolution):
        yield replace(plain, transform=fitted[0], log_odds=plain.log_odds + _POWERS[0] - fitted[1])


def clipped_scales(own: Scale) -> Iterator[Scale]:
    """Where values pile up at an end, something that moves gradually may have run into a limit there."""
    grain, enough = own.grain, max(5, 0.03 * np.isfinite(own.y).sum())
    if len(grain.distinct) <= 3:
        return
    ends, inward = grain.distinct[[0, -1]], np.array([1.0, -1.0])
    counts = np.sum(own.y[:, None] == ends, axis=0)
    piled, at_atom = counts >= enough, ends == grain.atom
    if not piled.any() or not (grain.resolution or (piled & at_atom).any()):
        return
    half_steps = inward * np.minimum(grain.resolution or np.inf, np.diff(grain.distinct)[[0, -1]]) / 2
    limits = ends + half_steps * bool(grain.resolution)  # all that rounds to an end counts as beyond
    floor, ceiling = (float(limit) if used else None for limit, used in zip(limits, piled, strict=True))
    log_odds = 0.0 if at_atom.any() else -2.0
    if not grain.resolution:  # the other scales give a second pile a density, so it needs a width
        log_odds -= counts[piled & ~at_atom].sum() * math.log(np.ptp(ends) * _PILE_WIDTH)
    yield (clipped := replace(own, floor=floor, ceiling=ceiling, log_odds=log_odds))
    k = int(np.argmax(counts))
    for exponent in (1 / 2, 1 / 3):
        root = Power(exponent, float(ends[k] - half_steps[k]), float(inward[k]))
        yield replace(clipped, transform=root, log_odds=log_odds - 1.5)


def informed_scales(own: Scale, known: Known) -> Iterator[Scale]:
    """Counts also compete as rates with normal noise, which may then trend, bend or have heavy tails."""
    own = replace(own, known=known, grain=own.grain._replace(atom=None, resolution=0.0, units=None))
    yield own
    if known.name != "sd":
        yield replace(own, kind="counts", log_odds=4.0)


def circular_scales(own: Scale) -> list[Scale]:
    low, high = own.grain.distinct[[0, -1]]
    for period in (math.tau, 24.0, 360.0):
        # Noise may carry unwrapped degrees a little past the full turn.
        if max(high - low, high, -low) <= period * (1.5 if period == 360 else 1.001):
            return _with_hurdles(replace(own, kind="angles", period=period))
    raise ValueError(
        f"Circular expects degrees, hours or radians, but y runs from {low:g} to {high:g}. Convert it to "
        "degrees with y * 360 / period, and write missing values as NaN."
    )


def least_part_sd(scale: Scale) -> float:
    """A mixture's part may not be much narrower than the usual distance between close values."""
    distances = np.abs(np.diff(scale.column.y))
    close = float(np.quantile(distances[distances > 0], 0.1)) if distances.any() else 0.0
    return max(scale.least_sd, 0.5 * close)


def _powers(plain: Scale) -> Iterator[Scale]:
    """For values of one sign. Zeros are moved off, and among rounded values far enough to keep steps even."""
    y = plain.column.y
    sizes = np.abs(y)
    if y.min() < 0 < y.max() or sizes.max() <= _WORTH_A_POWER * sizes.min():
        return
    sign = 1.0 if y.max() > 0 else -1.0
    origin = (
        -sign * float(sizes[sizes > 0].min()) * (1.5 if plain.grain.units else 0.5)
        if sizes.min() == 0
        else 0.0
    )
    for exponent, log_odds in _POWERS.items():
        yield replace(plain, transform=Power(exponent, origin, sign), log_odds=plain.log_odds + log_odds)


def as_exposure(season: Season, real: Scale) -> Season:
    """A season that was found on a real scale, as the log of a factor with mean 1."""
    level = np.nanmean(real.with_gaps()) + season.pattern
    factor = np.abs(real.transform._back(level)) if real.transform else level * np.sign(np.mean(level))
    if real.known and real.known.name == "trials":  # it multiplies the odds
        share = np.clip(factor, 0.02 * np.mean(factor), 1 - 0.02 * (1 - np.mean(factor)))
        return season._replace(pattern=np.log(share / (1 - share) * (1 - share.mean()) / share.mean()))
    factor = np.maximum(factor / np.mean(factor), 0.02)
    return season._replace(pattern=np.log(factor))
