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
from .dice import Dice, Traits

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

    def _draw(self, segment: Column, places: Ints, dice: Dice) -> Traits:
        traits, level = super()._draw(segment, places, dice), self._level(segment)[segment.nearest(places)]
        if not traits:
            return {"level": level + np.std(segment.y) * dice.normal()}
        if "spread" in traits:
            traits["spread"] = traits["spread"] * (1 - sum(self.coefficients))
        if sum(self.coefficients) > _WALK:  # what is unsure is how much of a jump was an ordinary step
            step = np.median(np.abs(np.diff(segment.y))) / 0.6745
            return traits | {"level": level + step / 2**0.5 * dice.normal()}
        return traits | {
            "level": level + traits["level"] - self._inner_level(segment, True)[segment.nearest(places)]
        }


def innovations(column: Column, coefficients: tuple[float, ...]) -> Column:
    later = column.where(slice(len(coefficients), None))
    if len(later.y) == 0:
        return later
    return later._replace(
        y=np.convolve(column.y, [1, *-np.array(coefficients)], "valid") / (1 - sum(coefficients))
    )
