"""Values that remember several earlier ones, as in irregular cycles or after a shock."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.fastmath import LOG_2PI
from .base import Column, Scorer, SegmentModel, Wrapper, layers, option
from .combining import ceiling_of
from .paths import Segmentations, Split, Traits, with_spread

_HEADROOM_PER_LAG = 10.0  # a change forgets the values before it, which the pruning ceiling must allow for

_WALK = 0.95  # with a larger sum of coefficients, y never settles at a level other than itself
_MEDIAN_SIZE = 0.6745  # of a standard normal number
_SLOPES = ("slope_sd", "slope_drift_sd", "slope_precision")


@dataclass(frozen=True)
class Autoregressive(Wrapper):
    """`model` for u[t] = (y[t] - Σ φ[k] y[t - k]) / (1 - Σ φ[k]), whose level is that of y.

    φ[1], φ[2], ... are the `coefficients`, and lags count observed values. A segment's first values, which
    lack those lags, are independently N(start_mean, start_sd²).

    Where Σ φ exceeds 0.95, y hardly ever returns to that level, and its level is taken to be y itself.
    """

    coefficients: tuple[float, ...]
    start_mean: float
    start_sd: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "coefficients", checks.each(checks.finite, "coefficients", self.coefficients)
        )
        if not self.coefficients or sum(self.coefficients) >= 1:
            raise ValueError(f"coefficients must be numbers with a sum below 1, got {self.coefficients!r}.")
        checks.finite("start_mean", self.start_mean)
        checks.positive("start_sd", self.start_sd)

    def _inner(self, column: Column) -> tuple[np.ndarray, Column]:
        return np.arange(len(column.y)) >= len(self.coefficients), innovations(column, self.coefficients)

    def _scorer(self, column: Column) -> Scorer:
        lags = len(self.coefficients)
        inner = self._inner(column)[1]
        densities = -0.5 * (LOG_2PI + ((column.y - self.start_mean) / self.start_sd) ** 2)
        as_first = np.cumsum([0.0, *(densities - math.log(self.start_sd))])
        scorer = self.model._scorer(inner) if len(inner.y) else None
        log_slope = -math.log1p(-sum(self.coefficients))

        def fill(low: int, stops: Ints, out: Floats, ceiling: bool = False) -> None:
            starts = low + np.arange(min(out.shape[1], stops[-1] - low))
            out = out[:, : len(starts)]
            ends = stops[:, None]
            out[:] = as_first[np.minimum(starts + lags, ends)] - as_first[starts]
            # In the first rows no segment has an innovation.
            skipped = int(np.searchsorted(stops, low + lags + 1))
            if scorer and skipped < len(out):
                width = min(len(starts), stops[-1] - lags - low)
                later = np.zeros((len(out) - skipped, width))
                fill_inner = ceiling_of(scorer) if ceiling else scorer.fill
                fill_inner(low, stops[skipped:] - lags, later)
                counts = ends[skipped:] - lags - starts[:width]
                out[skipped:, :width] += np.where(counts > 0, later + counts * log_slope, 0.0)
            if ceiling:
                out += _HEADROOM_PER_LAG * (lags + 3)

        return Scorer(fill, partial(fill, ceiling=True))

    @property
    def _is_a_walk(self) -> bool:
        return sum(self.coefficients) > _WALK

    @property
    def _delay(self) -> float:
        """The mean of y lags by so many values behind a level of u that moves along a line."""
        lags = np.arange(1, len(self.coefficients) + 1)
        return float(lags @ self.coefficients) / (1 - sum(self.coefficients))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        inner = self._inner(segment)[1]
        if self._is_a_walk or len(inner.y) == 0:
            return segment.y
        level = self.model._level(inner, seasonal) * np.ones(len(inner.y))
        has_slope = any(option(self.model, name) for name in _SLOPES) and np.ptp(inner.times) > 0
        slope = (level[-1] - level[0]) / np.ptp(inner.times) if has_slope else 0.0
        first_times = segment.times[: len(self.coefficients)]
        first_levels = level[0] + slope * (first_times - inner.times[0])
        return np.append(first_levels, level) - slope * self._delay * _usual_interval(segment)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        """Draw the level of u. In a walk, and where a segment has no u, the level is y itself."""
        split = Split(segmentations, column.positions)
        traits = self._draw_inner(column, split)
        if "spread" in traits:
            traits = with_spread(traits, traits["spread"] * (1 - sum(self.coefficients)))
        values = np.tile(column.y[:, None], split.draws)
        if self._is_a_walk:  # only the missing values are unsure
            gained_variance = step_sd(column.y) ** 2 * np.arange(split.n)
            return traits | {"level": split.filled(values, walk=gained_variance)}
        has_innovations = split.held(split.counts > len(self.coefficients))
        return traits | {"level": np.where(has_innovations, traits["level"], split.filled(values))}

    def _draw_inner(self, column: Column, split: Split) -> Traits:
        """Draw the traits of the inner model.

        A segment's first innovations reach back across its change. They are cut off, and left out.
        """
        inner = self._inner(column)[1]
        if len(inner.y) == 0:
            return {"level": np.zeros((split.draws, split.n))}
        resumed = column.positions[np.minimum(split.starts + len(self.coefficients), split.stops - 1)]
        drawn = self.model._draw(inner, split.also_cut_at(resumed))
        sources = np.maximum(np.arange(split.n), split.held(resumed))
        traits = {name: np.take_along_axis(paths, sources, axis=1) for name, paths in drawn.items()}
        if "slope" in traits:
            time_back = split.times[sources] - split.times + self._delay * _usual_interval(column)
            traits["level"] -= traits["slope"] * time_back
        return traits


def _usual_interval(column: Column) -> float:
    return float(np.ptp(column.times)) / max(len(column.times) - 1, 1)


def step_sd(y: Floats) -> float:
    """Return the sd of a walk's ordinary steps, from their median size."""
    return float(np.median(np.abs(np.diff(y, append=y[-1])))) / _MEDIAN_SIZE


def is_a_walk(model: SegmentModel) -> bool:
    """Tell whether the model's level is simply the data."""
    return any(isinstance(layer, Autoregressive) and layer._is_a_walk for layer in layers(model))


def innovations(column: Column, coefficients: tuple[float, ...]) -> Column:
    later = column.where(slice(len(coefficients), None))
    if len(later.y) == 0:
        return later
    unexplained = np.convolve(column.y, [1, *-np.array(coefficients)], "valid")
    return later._replace(y=unexplained / (1 - sum(coefficients)))
