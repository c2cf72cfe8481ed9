"""Cutting paths into straight pieces: what a piece costs, and random partitions that favour the cheap ones.

A draw has one or more standardised paths, which share their knots. A partition costs

    the mean squared distance of its pieces from the paths + a price for each bend.

At a knot, a piece must pass close to its path. So the pieces jump only where the path does, and a ramp is
never cut into steps. At the two ends of the series they are free.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats, Ints
from .._support.compile import inlined, kernel

_SLACK = 0.5  # lets a piece miss its path a little, so that a rough path does not tilt it
_NEARLY_ZERO = 1e-13  # keeps pieces of one value, or of none, from dividing by zero
_NEGLIGIBLE = -15.0  # a log weight, beside the largest, whose exponential is not worth computing
#: Rows of a table of knots: the five sums, the point at which a piece starts or ends there, and whether it
#: must.
_ROWS = 10
_WEIGHT, _X, _XX, _Z, _XZ, _START_X, _START_Z, _END_X, _END_Z, _IS_HELD = range(_ROWS)


class Sums(NamedTuple):
    """This holds paths at some nodes, with weighted sums up to each node and over everything.

    So a piece from node i up to node j has its least-squares line from two entries of each sum.
    """

    positions: Ints  # of the nodes in the series
    x: Floats  # their times, from 0 to 1
    z: Floats  # [draw, path, node]
    of_x: Floats  # [node, 3]: of 1, x and x²
    of_z: Floats  # [draw, path, node, 2]: of z and x z
    is_sloped: NDArray[np.bool_]  # for each path; the others have flat pieces, which jump freely

    @classmethod
    def of(
        cls, positions: Ints, x: Floats, weights: Floats, z: list[Floats], is_sloped: list[bool], nodes: Ints
    ) -> "Sums":
        """Sum the paths z[path][draw, place], and keep only the places that are `nodes`."""

        def before_each_node(terms: Floats) -> Floats:
            sums = np.zeros((*terms.shape[:-1], len(nodes) + 1))
            np.cumsum(np.add.reduceat(terms, nodes, axis=-1), axis=-1, out=sums[..., 1:])
            return sums

        of_x = np.column_stack([before_each_node(weights * x**power) for power in range(3)])
        of_z = np.empty((len(z[0]), len(z), len(nodes) + 1, 2))
        for k, path in enumerate(z):
            of_z[:, k, :, 0] = before_each_node(path * weights)
            of_z[:, k, :, 1] = before_each_node(path * (weights * x))
        at_nodes = np.ascontiguousarray(np.stack([path[:, nodes] for path in z], axis=1))
        return cls(positions[nodes], x[nodes], at_nodes, of_x, of_z, np.array(is_sloped))


class Lines(NamedTuple):
    """The least-squares line of each piece on its own."""

    weight: Floats
    centre: Floats  # the mean of x
    leverage: Floats  # the weighted sum of squares of x about that
    mean: Floats  # this and the slope have a last axis for the paths
    slope: Floats

    def at(self, x: Floats) -> Floats:
        return self.mean + self.slope * (x - self.centre)[..., None]


def lines(sums: Sums, starts: Ints | int, ends: Ints | int, draws: Ints | int = 0) -> Lines:
    """Fit a line to each piece that holds the nodes starts..ends-1. The three arguments are broadcast."""
    weight, sum_x, sum_xx = np.moveaxis(sums.of_x[ends] - sums.of_x[starts], -1, 0)
    weight = np.maximum(weight, _NEARLY_ZERO)
    centre = sum_x / weight
    leverage = np.maximum(sum_xx - sum_x * centre, 0) + _NEARLY_ZERO
    sum_z, sum_xz = np.moveaxis(sums.of_z[draws, :, ends] - sums.of_z[draws, :, starts], -1, 0)
    slope = (sum_xz - centre[..., None] * sum_z) / leverage[..., None]
    return Lines(weight, centre, leverage, sum_z / weight[..., None], slope * sums.is_sloped)


@kernel
def _at_knots(sums: Sums, draw: int, knots: Ints, is_step: NDArray[np.bool_]) -> Floats:
    """Return [path, row, knot]: what the costs need, laid out so that a loop over the knots vectorises."""
    table = np.empty((len(sums.is_sloped), _ROWS, len(knots)))
    last = len(sums.x) - 1
    for k in range(len(table)):
        for j, node in enumerate(knots):
            start = min(node, last)
            end = node - 1 if is_step[node] else start
            table[k, _WEIGHT, j] = sums.of_x[node, 0]
            table[k, _X, j] = sums.of_x[node, 1]
            table[k, _XX, j] = sums.of_x[node, 2]
            table[k, _Z, j] = sums.of_z[draw, k, node, 0]
            table[k, _XZ, j] = sums.of_z[draw, k, node, 1]
            table[k, _START_X, j] = sums.x[start]
            table[k, _START_Z, j] = sums.z[draw, k, start]
            table[k, _END_X, j] = sums.x[end]
            table[k, _END_Z, j] = sums.z[draw, k, end]
            table[k, _IS_HELD, j] = 0 < node <= last
    return table


@inlined
def _add_costs(table: Floats, is_sloped: bool, first: int, j: int, costs: Floats) -> None:
    """Add to costs[i - first] the cost of one path's piece from knot i to knot j, less its sum of squares.

    The least-squares line misses the path by d at the two knots. Holding it there adds d·C⁻¹·d, where C is
    the covariance that the line would have at those knots under noise of variance 1, plus the slack.
    """
    weight = table[_WEIGHT, first:]
    x = table[_X, first:]
    xx = table[_XX, first:]
    z = table[_Z, first:]
    xz = table[_XZ, first:]
    start_x = table[_START_X, first:]
    start_z = table[_START_Z, first:]
    is_held = table[_IS_HELD, first:]
    end_x = table[_END_X, j]
    end_z = table[_END_Z, j]
    end = j - first
    slope_counts = 1.0 if is_sloped else 0.0
    for i in range(end):
        per_weight = 1 / (weight[end] - weight[i] + _NEARLY_ZERO)
        sum_x = x[end] - x[i]
        sum_z = z[end] - z[i]
        centre = sum_x * per_weight
        mean = sum_z * per_weight
        per_leverage = 1 / (max(xx[end] - xx[i] - sum_x * centre, 0.0) + _NEARLY_ZERO)
        covariance = xz[end] - xz[i] - sum_x * mean
        slope = covariance * per_leverage
        left = start_x[i] - centre
        right = end_x - centre
        miss_left = is_held[i] * (start_z[i] - mean - slope * left)
        miss_right = is_held[end] * (end_z - mean - slope * right)
        c_left = per_weight * (1 + _SLACK) + left * left * per_leverage
        c_right = per_weight * (1 + _SLACK) + right * right * per_leverage
        c_both = is_held[i] * is_held[end] * (per_weight + left * right * per_leverage)
        determinant = max(c_left * c_right - c_both * c_both, _NEARLY_ZERO)
        holding = (
            miss_left * miss_left * c_right
            - 2 * miss_left * miss_right * c_both
            + miss_right * miss_right * c_left
        ) / determinant
        costs[i] += slope_counts * (holding - covariance * slope) - mean * sum_z


@kernel
def piece_costs(sums: Sums, knots: Ints, is_step: NDArray[np.bool_]) -> Floats:
    """Entry [i, j] is the cost of the first draw's piece from knot i to knot j; infinite unless i < j."""
    table = _at_knots(sums, 0, knots, is_step)
    to_knot = np.zeros((len(knots), len(knots)))
    for j in range(len(knots)):
        to_knot[j, j:] = np.inf
        for k in range(len(table)):
            _add_costs(table[k], sums.is_sloped[k], 0, j, to_knot[j])
    return to_knot.T


@kernel
def sampled_knots(
    sums: Sums,
    draws: Ints,
    knots: Ints,
    is_step: NDArray[np.bool_],
    prices: Floats,
    temperatures: Floats,
    repeats: int,
    generator: np.random.Generator,
) -> NDArray[np.bool_]:
    """Entry [run, repeat, k] is whether that partition has the inner knot knots[run, k].

    A run has its own draw, price, temperature, and sorted knots to choose from, which include both ends.
    Every step is taken. A partition has the weight exp(-cost / temperature), and is sampled as the
    changepoints are: a forward sum, and then a walk back from the end.
    """
    runs, count = knots.shape
    taken = np.zeros((runs, repeats, count), np.bool_)
    log_totals = np.zeros(count)
    cumulative = np.zeros((count, count))  # [j, i] is the weight of reaching knot j from knot i or before
    for run in range(runs):
        own = knots[run]
        table = _at_knots(sums, draws[run], own, is_step)
        coldness = 1 / temperatures[run]
        last_step = 0
        for j in range(1, count):
            if own[j] == own[j - 1]:  # a repeated knot counts once
                log_totals[j] = -np.inf
                continue
            cumulative[j, :j] = 0.0
            weights = cumulative[j, last_step:j]
            for k in range(len(table)):
                _add_costs(table[k], sums.is_sloped[k], last_step, j, weights)
            largest = -np.inf
            for i in range(len(weights)):
                weights[i] = log_totals[last_step + i] - (weights[i] + prices[run]) * coldness
                largest = max(largest, weights[i])
            total = 0.0
            for i in range(len(weights)):
                if weights[i] - largest > _NEGLIGIBLE:
                    total += math.exp(weights[i] - largest)
                weights[i] = total
            log_totals[j] = largest + math.log(total)
            if is_step[own[j]]:
                last_step = j
        for repeat in range(repeats):
            j = count - 1
            while j > 0:
                target = generator.random() * cumulative[j, j - 1]
                i = 0
                while i < j - 1 and cumulative[j, i] <= target:
                    i += 1
                taken[run, repeat, i] = i > 0
                j = i
    return taken
