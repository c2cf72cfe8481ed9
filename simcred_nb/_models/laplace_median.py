"""Changes in the median of heavy-tailed data.

As a function of the median m the integrand is exp(-h(m)), where h is convex and linear between the
sorted observations (the knots). So the integral is a sum of elementary pieces.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _checks
from .._checks import Floats
from .._compile import inlined, kernel
from .._fastmath import exp
from .base import Column, CompiledModel, Scorer

_NEGLIGIBLE = 34.0  # by convexity, what lies this far below the peak is under 2e-15 of the integral


@dataclass(frozen=True)
class LaplaceMedian(CompiledModel):
    """y ~ Laplace(m, noise_scale) within a segment, and m ~ Laplace(prior_median, prior_scale)."""

    noise_scale: float
    prior_median: float
    prior_scale: float

    def __post_init__(self) -> None:
        _checks.positive("noise_scale", self.noise_scale)
        _checks.finite("prior_median", self.prior_median)
        _checks.positive("prior_scale", self.prior_scale)

    @staticmethod
    def flat(noise_scale: float, density: float) -> "FlatLaplaceMedian":
        """The same noise, with an improper prior of constant `density` on m. It has no evidence."""
        return FlatLaplaceMedian(noise_scale, density)

    def level(self, y: Floats, times: Floats) -> float:
        return _posterior_mean(y, self.noise_scale, self.prior_median, self.noise_scale / self.prior_scale)

    def _scorer(self, column: Column) -> Scorer:
        pull = self.noise_scale / self.prior_scale
        return _scorer(column.y - self.prior_median, self.noise_scale, pull, 0.5 / self.prior_scale)


@dataclass(frozen=True, repr=False)
class FlatLaplaceMedian(CompiledModel):
    noise_scale: float
    density: float
    proper = False

    def __post_init__(self) -> None:
        _checks.positive("noise_scale", self.noise_scale)
        _checks.positive("density", self.density)

    def __repr__(self) -> str:
        return f"LaplaceMedian.flat(noise_scale={self.noise_scale!r}, density={self.density!r})"

    def level(self, y: Floats, times: Floats) -> float:
        return _posterior_mean(y, self.noise_scale, y[0], 0.0)

    def _scorer(self, column: Column) -> Scorer:
        return _scorer(column.y - np.median(column.y), self.noise_scale, 0.0, self.density)


def _scorer(centred: Floats, scale: float, pull: float, peak_density: float) -> Scorer:
    return Scorer(partial(_fill, centred / scale, pull, math.log(peak_density * scale), math.log(2 * scale)))


def _posterior_mean(y: Floats, scale: float, centre: float, pull: float) -> float:
    from scipy.special import exprel, hyp1f1

    z = np.append((y - centre) / scale, 0.0)
    order = np.argsort(z)
    knots, weights = z[order], np.append(np.ones(len(y)), pull)[order]
    steepest = weights.sum()
    widths, slopes = np.diff(knots), (2 * np.cumsum(weights) - steepest)[:-1]
    heights = np.append(0.0, np.cumsum(widths * slopes))
    density = np.exp(heights.min() - heights)
    # Each piece decays away from its higher end; the two tails are pieces of infinite width.
    high_end = np.arange(len(widths)) + (slopes < 0)
    decay = -np.abs(slopes) * widths
    masses = density[high_end] * widths * exprel(decay)
    offsets = np.where(slopes < 0, -1, 1) * density[high_end] * widths**2 * hyp1f1(2, 3, decay) / 2
    tails = density[[0, -1]] / steepest
    moment = (
        masses @ knots[high_end] + offsets.sum() + tails @ (knots[[0, -1]] + np.array([-1, 1]) / steepest)
    )
    return centre + scale * float(moment / (masses.sum() + tails.sum()))


@inlined
def _slope(knot: int, prior_knot: int, count: int, pull: float) -> float:
    """Of h, just right of a knot. The prior is one knot of weight `pull` among `count` of weight 1."""
    return 2.0 * knot - count + (pull if knot >= prior_knot else 2.0 - pull)


@kernel
def _fill(
    z: Floats, pull: float, log_prior: float, log_unit: float, low: int, first_stop: int, out: Floats
) -> None:
    size = first_stop + len(out) - low
    # Two copies take turns, so that inserting a knot and updating h is one vectorised pass.
    knots, heights, next_knots, next_heights = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    work = np.empty(size)
    for row in range(len(out)):
        stop = first_stop + row
        knots[0] = heights[0] = 0.0
        prior_knot = 0
        for count in range(stop - low):
            value = z[stop - 1 - count]
            at = np.searchsorted(knots[: count + 1], value)
            near = max(at - 1, 0)
            next_knots[at] = value
            next_heights[at] = heights[near] + _slope(at - 1, prior_knot, count, pull) * (value - knots[near])
            _add_distance(knots[:at], heights, value, next_knots, next_heights)
            _add_distance(
                knots[at : count + 1], heights[at:], value, next_knots[at + 1 :], next_heights[at + 1 :]
            )
            knots, next_knots, heights, next_heights = next_knots, knots, next_heights, heights
            prior_knot += at <= prior_knot
            integral = _log_integral(knots, heights, prior_knot, count + 1, pull, work)
            out[row, stop - 1 - count - low] = integral + log_prior - (count + 1) * log_unit


@inlined
def _add_distance(
    knots: Floats, heights: Floats, value: float, new_knots: Floats, new_heights: Floats
) -> None:
    for k in range(len(knots)):
        new_knots[k] = knots[k]
        new_heights[k] = heights[k] + abs(knots[k] - value)


@inlined
def _last_above_floor(heights: Floats, inside: int, outside: int, limit: float) -> int:
    """Bisect for the first knot past `limit` on the way from `inside` to `outside`, or the outermost."""
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        if heights[middle] > limit:
            outside = middle
        else:
            inside = middle
    return outside


@kernel
def _log_integral(
    knots: Floats, heights: Floats, prior_knot: int, count: int, pull: float, density: Floats
) -> float:
    mode, upper = 0, count
    while mode < upper:
        middle = (mode + upper) // 2
        if _slope(middle, prior_knot, count, pull) >= 0:
            upper = middle
        else:
            mode = middle + 1
    least = heights[mode]
    first = _last_above_floor(heights, mode, 0, least + _NEGLIGIBLE)
    last = _last_above_floor(heights, mode, count, least + _NEGLIGIBLE)
    relevant = heights[first : last + 1]
    for k in range(len(relevant)):
        density[k] = exp(least - relevant[k])
    total = (density[0] + density[last - first]) / (count + pull)
    for k in range(last - first):
        slope = _slope(first + k, prior_knot, count, pull)
        total += (density[k] - density[k + 1]) / slope if abs(slope) >= 0.25 else 0.0
    for k in range(max(first, mode - 2), min(last, mode + 2)):  # nearly flat pieces would cancel above
        slope = _slope(k, prior_knot, count, pull)
        if abs(slope) < 0.25:
            width, top = knots[k + 1] - knots[k], max(density[k - first], density[k + 1 - first])
            total += top * (width if slope == 0 else -math.expm1(-abs(slope) * width) / abs(slope))
    return math.log(total) - least
