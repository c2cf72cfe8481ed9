"""The line of the outline: a linear spline that joins at bends and jumps at steps, by least squares.

Everything here is in the standardised units of the tracks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats, Ints
from .partition import Sums, lines

_SHORTEST = 1e-12  # of the series' time span; a piece that lasts less has no slope


class Spline(NamedTuple):
    """Each piece runs through the point (x, z) with its slope."""

    x: Floats
    z: Floats
    slope: Floats

    def at(self, x: Floats) -> Floats:
        """Return the value of each piece at its own entry of x."""
        return self.z + self.slope * (x - self.x)


def best_corner(mean: Sums, path: int, start: int, end: int, candidates: Ints) -> int:
    """Return the node at which two joined lines over start..end-1 come closest to the path."""
    before = lines(mean, start, candidates)
    after = lines(mean, candidates, end)
    x = mean.x[candidates]
    explained = np.zeros(len(x))
    variance_of_gap = np.zeros(len(x))
    for side in (before, after):
        explained += side.weight * side.mean[:, path] ** 2 + side.leverage * side.slope[:, path] ** 2
        variance_of_gap += 1 / side.weight + (x - side.centre) ** 2 / side.leverage
    gap = (after.at(x) - before.at(x))[:, path]
    return int(candidates[np.argmax(explained - gap**2 / variance_of_gap)])


def fitted_spline(level: Sums, path: int, knots: Ints, jumps: NDArray[np.bool_], limits: Floats) -> Spline:
    """Fit the spline whose `knots` include both ends. `jumps` has an entry for each inner knot.

    The unknowns are the values at the ends of the pieces, which stay within the `limits`. A piece's squared
    distance from the path is, but for a constant, its weighted distance from its own least-squares line.
    """
    count = len(knots) - 1
    ends_apart = np.append(jumps, True)
    left_x = level.x[knots[:-1]]
    right_x = level.x[np.where(ends_apart, knots[1:] - 1, knots[1:])]
    duration = np.maximum(right_x - left_x, _SHORTEST)
    own = lines(level, knots[:-1], knots[1:])
    is_instant = duration <= _SHORTEST
    along = np.where(is_instant, 0.5, (own.centre - left_x) / duration)
    rise_weight = np.where(is_instant, own.weight, own.leverage / duration**2)

    # A row for each piece's mean, and one for its rise.
    new_unknowns = np.where(ends_apart, 2, 1)
    left = np.append(0, np.cumsum(new_unknowns)[:-1])
    rows = np.arange(count)
    design = np.zeros((2, count, left[-1] + 2))
    design[0, rows, left] = 1 - along
    design[0, rows, left + 1] = along
    design[1, rows, left] = -1
    design[1, rows, left + 1] = 1
    target = np.concatenate([own.mean[:, path], own.slope[:, path] * duration])
    scale = np.sqrt(np.concatenate([own.weight, rise_weight]))
    values = _least_squares(scale[:, None] * np.concatenate(design), scale * target, limits)
    slope = np.where(is_instant, 0.0, (values[left + 1] - values[left]) / duration)
    return Spline(left_x, values[left], slope)


def _least_squares(design: Floats, target: Floats, limits: Floats) -> Floats:
    values = np.linalg.lstsq(design, target, rcond=None)[0]
    low, high = limits
    if low < high and (values.min() < low or values.max() > high):
        from scipy.optimize import lsq_linear  # slow to import

        values = lsq_linear(design, target, (low, high), method="bvls").x
    return np.clip(values, low, high)
