"""Changes in the median of heavy-tailed data.

As a function of the median m the integrand is exp(-h(m)), where h is convex and linear between the
sorted observations (the knots). So the integral is a sum of elementary pieces.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.compile import inlined, kernel
from .._support.fastmath import exp
from .base import Column, CompiledModel, Scorer
from .paths import Segmentations, Split, Traits

_NEGLIGIBLE = 28.0  # by convexity, what lies this far below the peak is under 1e-12 of the integral
_NEARLY_FLAT = 0.25
_DRAWN_WITHIN = 12  # of the least h; less than 1e-5 of the posterior lies beyond
_GRID = 400  # points on which a draw inverts the distribution function


@dataclass(frozen=True)
class LaplaceMedian(CompiledModel):
    """y ~ Laplace(m, noise_scale) within a segment, and m ~ Laplace(prior_median, prior_scale)."""

    noise_scale: float
    prior_median: float
    prior_scale: float

    def __post_init__(self) -> None:
        checks.positive("noise_scale", self.noise_scale)
        checks.finite("prior_median", self.prior_median)
        checks.positive("prior_scale", self.prior_scale)

    @staticmethod
    def flat(noise_scale: float, density: float) -> "FlatLaplaceMedian":
        """Return the model with an improper prior of constant `density` on m. It has no evidence."""
        return FlatLaplaceMedian(noise_scale, density)

    def level(self, y: Floats, times: Floats) -> float:
        return _posterior_mean(y, self.noise_scale, self.prior_median, self.noise_scale / self.prior_scale)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        pull = self.noise_scale / self.prior_scale
        return _drawn(column, segmentations, self.noise_scale, self.prior_median, pull)

    def _scorer(self, column: Column) -> Scorer:
        pull = self.noise_scale / self.prior_scale
        return _scorer(column.y - self.prior_median, self.noise_scale, pull, 0.5 / self.prior_scale)


@dataclass(frozen=True, repr=False)
class FlatLaplaceMedian(CompiledModel):
    noise_scale: float
    density: float
    proper = False

    def __post_init__(self) -> None:
        checks.positive("noise_scale", self.noise_scale)
        checks.positive("density", self.density)

    def __repr__(self) -> str:
        return f"LaplaceMedian.flat(noise_scale={self.noise_scale!r}, density={self.density!r})"

    def level(self, y: Floats, times: Floats) -> float:
        return _posterior_mean(y, self.noise_scale, y[0], 0.0)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        return _drawn(column, segmentations, self.noise_scale, column.y[0], 0.0)

    def _scorer(self, column: Column) -> Scorer:
        return _scorer(column.y - np.median(column.y), self.noise_scale, 0.0, self.density)


def _scorer(centred: Floats, scale: float, pull: float, peak_density: float) -> Scorer:
    reach = len(centred) // 2 + 2
    # [right of the prior's knot?, parity of the count, knot - count // 2 + reach]
    slopes = (
        2.0 * np.arange(-reach, reach) - np.arange(2)[:, None] + np.array([2 - pull, pull])[:, None, None]
    )
    inverses = np.divide(1, slopes, out=np.zeros(slopes.shape), where=np.abs(slopes) >= _NEARLY_FLAT)
    return Scorer(
        partial(_fill, centred / scale, pull, inverses, math.log(peak_density * scale), math.log(2 * scale))
    )


def _pieces(z: Floats, pull: float) -> tuple[Floats, Floats, Floats]:
    """Return the knots of h, its heights at them, and its slopes between them."""
    z = np.append(z, 0.0)  # the prior's knot
    order = np.argsort(z)
    knots = z[order]
    weights = np.append(np.ones(len(z) - 1), pull)[order]
    slopes = (2 * np.cumsum(weights) - weights.sum())[:-1]
    return knots, np.append(0.0, np.cumsum(np.diff(knots) * slopes)), slopes


def _drawn(column: Column, segmentations: Segmentations, scale: float, centre: float, pull: float) -> Traits:
    split = Split(segmentations, column.positions)
    medians = split.generator.random(len(split.starts))
    for values, segments in split.alike():
        medians[segments] = _quantiles((column.y[values] - centre) / scale, pull, medians[segments])
    return {"level": split.held(centre + scale * medians)}


def _quantiles(z: Floats, pull: float, shares: Floats) -> Floats:
    """Return the median's quantiles, by inverting its distribution function on a grid."""
    knots, heights, _ = _pieces(z, pull)
    reach = _NEGLIGIBLE / (len(z) + pull)
    least = int(np.argmin(heights)) + 1
    knots = np.concatenate(([knots[0] - reach], knots, [knots[-1] + reach]))
    heights = (
        np.concatenate(([heights[0] + _NEGLIGIBLE], heights, [heights[-1] + _NEGLIGIBLE])) - heights.min()
    )
    left = np.interp(_DRAWN_WITHIN, heights[least::-1], knots[least::-1])
    right = np.interp(_DRAWN_WITHIN, heights[least:], knots[least:])
    grid = np.linspace(left, right, _GRID)
    mass = np.cumsum(np.exp(-np.interp((grid[1:] + grid[:-1]) / 2, knots, heights)))
    return np.interp(shares, np.append(0, mass / mass[-1]), grid)


def _posterior_mean(y: Floats, scale: float, centre: float, pull: float) -> float:
    from scipy.special import exprel, hyp1f1

    knots, heights, slopes = _pieces((y - centre) / scale, pull)
    widths = np.diff(knots)
    steepest = len(y) + pull
    density = np.exp(heights.min() - heights)
    # Each piece decays away from its higher end; the two tails are pieces of infinite width.
    high_end = np.arange(len(widths)) + np.where(slopes < 0, 1, 0)
    decay = -np.abs(slopes) * widths
    masses = density[high_end] * widths * exprel(decay)
    offsets = np.where(slopes < 0, -1, 1) * density[high_end] * widths**2 * hyp1f1(2, 3, decay) / 2
    tails = density[[0, -1]] / steepest
    tail_means = knots[[0, -1]] + np.array([-1, 1]) / steepest
    moment = masses @ knots[high_end] + offsets.sum() + tails @ tail_means
    return centre + scale * float(moment / (masses.sum() + tails.sum()))


@inlined
def _slope(knot: int, prior_knot: int, count: int, pull: float) -> float:
    """Return the slope of h just right of a knot.

    The prior is a knot of weight `pull` among those of weight 1.
    """
    return 2.0 * knot - count + (pull if knot >= prior_knot else 2.0 - pull)


@kernel
def _fill(
    z: Floats, pull: float, inverses: Floats, log_prior: float, log_unit: float,
    low: int, stops: Ints, out: Floats,
) -> None:  # fmt: skip
    """The score of `count` values z is log ∫ exp(-h(m)) dm + log_prior - count · log_unit, where

        h(m) = Σ |z - m| + pull · |m|.

    Each segment grows leftwards. `heights` holds h at the knots first..last only, where exp(-h) matters.
    """
    size = stops[-1] - low + 2
    knots = np.empty(size)
    heights = np.empty(size)
    spare = np.empty(size)
    density = np.empty(size)
    for row in range(len(out)):
        knots[0] = heights[0] = 0.0
        prior_knot = first = last = mode = 0
        for count in range(1, stops[row] - low + 1):
            value = z[stops[row] - count]
            at = _insert(knots, count, value)
            if first < at <= last:
                rise = _slope(at - 1, prior_knot, count - 1, pull) * (value - knots[at - 1])
                spare[at] = heights[at - 1] + rise
            below = min(at, last + 1)
            above = max(at, first)
            _add_distance(knots[first:below], heights[first:], value, spare[first:])
            _add_distance(knots[above + 1 : last + 2], heights[above:], value, spare[above + 1 :])
            heights, spare = spare, heights
            # The knots from `at` on have moved up by one.
            first += 1 if at <= first else 0
            last += 1 if at <= last else 0
            prior_knot += 1 if at <= prior_knot else 0

            while _slope(mode, prior_knot, count, pull) < 0:
                mode += 1
            while mode > 0 and _slope(mode - 1, prior_knot, count, pull) >= 0:
                mode -= 1
            first, last = _move_window(knots, heights, first, last, mode, prior_knot, count, pull)
            column = stops[row] - count - low
            if column < out.shape[1]:
                integral = _log_integral(
                    knots, heights, first, last, mode, prior_knot, count, pull, inverses, density
                )
                out[row, column] = integral + log_prior - count * log_unit


@inlined
def _insert(knots: Floats, count: int, value: float) -> int:
    at = 0
    span = count
    while span > 1:
        at += span // 2 if knots[np.uint64(at + span // 2)] < value else 0
        span -= span // 2
    at += 1 if knots[at] < value else 0
    for k in range(count - at):
        knots[np.uint64(count - k)] = knots[np.uint64(count - k - 1)]
    knots[at] = value
    return at


@inlined
def _add_distance(knots: Floats, heights: Floats, value: float, new_heights: Floats) -> None:
    for k in range(len(knots)):
        new_heights[k] = heights[k] + abs(knots[k] - value)


@inlined
def _extend_right(knots: Floats, heights: Floats, last: int, prior_knot: int, count: int, pull: float) -> int:
    width = knots[last + 1] - knots[last]
    heights[last + 1] = heights[last] + _slope(last, prior_knot, count, pull) * width
    return last + 1


@inlined
def _move_window(
    knots: Floats, heights: Floats, first: int, last: int, mode: int, prior_knot: int, count: int, pull: float
) -> tuple[int, int]:
    """Let each end rest on the first negligible knot, or on the outermost."""
    while last < mode:
        last = _extend_right(knots, heights, last, prior_knot, count, pull)
    while first > 0 and (first >= mode or heights[first] < heights[mode] + _NEGLIGIBLE):
        first -= 1
        width = knots[first + 1] - knots[first]
        heights[first] = heights[first + 1] - _slope(first, prior_knot, count, pull) * width
    while last < count and (last <= mode or heights[last] < heights[mode] + _NEGLIGIBLE):
        last = _extend_right(knots, heights, last, prior_knot, count, pull)
    while first + 1 < mode and heights[first + 1] > heights[mode] + _NEGLIGIBLE:
        first += 1
    while last - 1 > mode and heights[last - 1] > heights[mode] + _NEGLIGIBLE:
        last -= 1
    return first, last


@inlined
def _log_integral(
    knots: Floats, heights: Floats, first: int, last: int, mode: int, prior_knot: int, count: int,
    pull: float, inverses: Floats, density: Floats,
) -> float:  # fmt: skip
    """Return log ∫ exp(-h).

    A piece between two knots contributes the fall of exp(-h) across it, divided by h's slope.
    """
    least = heights[mode]
    relevant = heights[first : last + 1]
    for k in range(len(relevant)):
        density[k] = exp(least - relevant[k])
    total = (density[0] + density[last - first]) / (count + pull)
    split = min(max(prior_knot, first), last)
    for side, start, stop in ((0, first, split), (1, split, last)):
        # Slopes go up in twos, so their inverses are consecutive entries of a table.
        inverse = inverses[side, count % 2, start - count // 2 + inverses.shape[2] // 2 :]
        here = density[start - first :]
        following = density[start - first + 1 :]
        for k in range(stop - start):
            total += (here[k] - following[k]) * inverse[k]
    for k in range(max(first, mode - 2), min(last, mode + 2)):  # nearly flat pieces would cancel above
        slope = _slope(k, prior_knot, count, pull)
        if abs(slope) < _NEARLY_FLAT:
            width = knots[k + 1] - knots[k]
            top = max(density[k - first], density[k + 1 - first])
            total += top * (width if slope == 0 else -math.expm1(-abs(slope) * width) / abs(slope))
    return math.log(total) - least
