"""Values that remember several earlier ones, as in irregular cycles or after a shock."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.fastmath import LOG_2PI
from .base import Column, Scorer, Wrapper
from .combining import ceiling_of
from .paths import Segmentations, Split, Traits, with_spread

_HEADROOM_PER_LAG = 10.0  # a change forgets the values before it, which the pruning ceiling must allow for

_WALK = 0.95  # with a larger sum of coefficients, y never settles at a level other than itself


@dataclass(frozen=True)
class Autoregressive(Wrapper):
    """`model` for u[t] = (y[t] - Σ φ[k] y[t - k]) / (1 - Σ φ[k]), whose level is that of y.

    φ[1], φ[2], ... are the `coefficients`, and lags count observed values. A segment's first values, which
    lack those lags, are independently N(start_mean, start_sd²).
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
        lags, inner = len(self.coefficients), self._inner(column)[1]
        densities = -0.5 * (LOG_2PI + ((column.y - self.start_mean) / self.start_sd) ** 2)
        as_first = np.cumsum([0.0, *(densities - math.log(self.start_sd))])
        scorer, log_slope = (
            self.model._scorer(inner) if len(inner.y) else None,
            -math.log1p(-sum(self.coefficients)),
        )

        def fill(low: int, stops: Ints, out: Floats, ceiling: bool = False) -> None:
            starts = low + np.arange(min(out.shape[1], stops[-1] - low))
            out, ends = out[:, : len(starts)], stops[:, None]
            out[:] = as_first[np.minimum(starts + lags, ends)] - as_first[starts]
            skipped = int(
                np.searchsorted(stops, low + lags + 1)
            )  # rows in which no segment has an innovation
            if scorer and skipped < len(out):
                later = np.zeros((len(out) - skipped, width := min(len(starts), stops[-1] - lags - low)))
                (ceiling_of(scorer) if ceiling else scorer.fill)(low, stops[skipped:] - lags, later)
                counts = ends[skipped:] - lags - starts[:width]
                out[skipped:, :width] += np.where(counts > 0, later + counts * log_slope, 0.0)
            out += ceiling * _HEADROOM_PER_LAG * (lags + 3)

        return Scorer(fill, partial(fill, ceiling=True))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        """y lags behind a level that moves, so the level is shifted to y's own average."""
        if sum(self.coefficients) > _WALK:
            return segment.y
        level = np.nan_to_num(self._inner_level(segment, seasonal))
        return level + np.mean(segment.y - level)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        """As in `_level`, each segment is shifted to y's own average. Two draws tell how unsure that is."""
        split, lags = Split(segmentations, column.positions), len(self.coefficients)
        first, second = (self._draw_inner(column, split) for _ in range(2))
        if "spread" in first:
            first = with_spread(first, first["spread"] * (1 - sum(self.coefficients)))
        if sum(self.coefficients) > _WALK:  # what is unsure is how much of a jump was an ordinary step
            step = float(np.median(np.abs(np.diff(column.y, append=column.y[-1])))) / 0.6745
            level = split.filled(np.tile(column.y[:, None], split.draws), walk=step**2 * np.arange(split.n))
            return first | {"level": level + split.held(step / 2**0.5 * split.normal())}
        own, other = (split.means(each["level"]) for each in (first, second))
        lagless = np.std(column.y) * split.normal()
        errors = np.where(split.counts > lags, (own - other) / 2**0.5, lagless)
        shifts = split.sums(column.y) / split.counts - own + errors
        return first | {"level": first["level"] + split.held(shifts)}

    def _draw_inner(self, column: Column, split: Split) -> Traits:
        """A segment's first innovations reach back across its change. They are cut off, and left out."""
        inner, lags = self._inner(column)[1], len(self.coefficients)
        if len(inner.y) == 0:
            return {"level": np.zeros((split.draws, split.n))}
        resumed = column.positions[np.minimum(split.starts + lags, split.stops - 1)]
        traits = self.model._draw(inner, split.also_cut_at(resumed))
        sources = np.maximum(np.arange(split.n), split.held(resumed))
        return {name: np.take_along_axis(paths, sources, axis=1) for name, paths in traits.items()}


def innovations(column: Column, coefficients: tuple[float, ...]) -> Column:
    later = column.where(slice(len(coefficients), None))
    if len(later.y) == 0:
        return later
    return later._replace(
        y=np.convolve(column.y, [1, *-np.array(coefficients)], "valid") / (1 - sum(coefficients))
    )
