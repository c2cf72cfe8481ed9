"""The gradual turns between the steps: sampled outlines, and the turns that most of them share.

Where the level is well known, every draw has the same best partition, and a bend in a smooth curve would seem
sure to the row. Yet many partitions fit about as well. So outlines are sampled: each takes a draw of the
level and a price of its own, and then a partition with the weight exp(-cost / temperature).
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import TINY, Floats, Ints
from .matching import matched, shortest_run
from .partition import lines, sampled_knots
from .peaks import STRETCH_SHARE
from .steps import Steps
from .tracks import Tracked

_OUTLINES = 300  # more give steadier probabilities, and a slower answer
_PRICE_SD = 0.5  # of its logarithm; a larger one makes borderline turns less sure
#: The temperature is the lesser of these shares of the price and of the best outline's misfit. A higher one
#: widens the stretches, and adds turns. Through the misfit, a level that is truly straight keeps sharp
#: corners.
_OF_THE_PRICE = 0.08
_OF_THE_MISFIT = 0.5
_COLDEST = 1e-4  # of the price
_BATCH = 10_000  # outlines
_FLAT_BESIDE_A_BULGE = 3**0.5  # a jump between flat pieces explains as much as a bulge so many times as high


class Outlines(NamedTuple):
    """The turns of sampled outlines, sorted by outline and then by node."""

    total: int
    owners: Ints  # the outline that each turn belongs to
    nodes: Ints
    draws: Ints  # for each outline, the draw of the level that it simplifies


class Bend(NamedTuple):
    """A gradual turn of a level, a share or a spread."""

    first: int
    last: int
    usual: int  # the commonest position
    probability: float  # the share of the outlines with a turn in first..last
    happened: float  # the share that have this turn, going the same way
    track: int  # the one that turns most


class Sampler(NamedTuple):
    """The sampler draws outlines that all have the same steps, and bends of their own."""

    tracked: Tracked
    steps: Steps
    price: float
    grid_size: int

    @property
    def is_step(self) -> np.ndarray:
        """Entry k is whether node k is a step. The last entry stands for the end of the series."""
        at = [each.peak.most_probable for each in self.steps.changes]
        positions = self.tracked.drawn.positions
        return np.isin(np.arange(len(positions) + 1), np.searchsorted(positions, at))

    def outlines(self, runs: int, generator: np.random.Generator, repeats: int = 1) -> Outlines:
        """Sample outlines. Each run gives `repeats`, which share their draw of the level, price and grid."""
        for_draws, for_prices, for_grids, for_knots = generator.spawn(4)
        drawn = self.tracked.drawn
        is_step = self.is_step
        draws = for_draws.integers(len(drawn.z), size=runs)
        prices = self.price * np.exp(_PRICE_SD * for_prices.standard_normal(runs))
        temperatures = np.clip(_OF_THE_MISFIT * self.steps.misfit, _COLDEST * prices, _OF_THE_PRICE * prices)
        shifts = for_grids.random(runs)
        owners = [np.empty(0, int)]
        nodes = [np.empty(0, int)]
        for first in range(0, runs, _BATCH):
            part = slice(first, first + _BATCH)
            knots = self._knots(shifts[part])
            taken = sampled_knots(
                drawn, draws[part], knots, is_step, prices[part], temperatures[part], repeats, for_knots
            )
            run, repeat, k = np.nonzero(taken)
            owners.append((first + run) * repeats + repeat)
            nodes.append(knots[run, k])
        return Outlines(runs * repeats, np.concatenate(owners), np.concatenate(nodes), draws.repeat(repeats))

    def _knots(self, shifts: Floats) -> Ints:
        """Return a row of knots for each shift: the grid moved by that share of a cell, the steps and the
        ends.
        """
        progress = self.tracked.progress
        grid = np.searchsorted(progress, (np.arange(self.grid_size) + shifts[:, None]) / self.grid_size)
        inner = np.minimum(grid, max(len(progress) - 2, 0))
        always = np.array([0, *np.flatnonzero(self.is_step), len(progress)])
        return np.sort(np.hstack([inner, np.tile(always, (len(shifts), 1))]), axis=1)


def shared_bends(sampler: Sampler) -> list[Bend]:
    """Return the bends that more than half of the sampled outlines have, going the same way."""
    outlines = sampler.outlines(_OUTLINES, np.random.default_rng(0))
    positions = sampler.tracked.drawn.positions
    at = positions[outlines.nodes]
    turning = _turning(sampler.tracked, outlines)
    is_step = sampler.is_step[outlines.nodes]
    steps_before = np.cumsum(sampler.is_step)[outlines.nodes]
    bends = []
    for stretch in np.unique(steps_before):
        between = np.flatnonzero(~is_step & (steps_before == stretch))
        between = between[np.argsort(at[between], kind="stable")]
        for members in matched(at[between], outlines.owners[between], outlines.total):
            own = between[members]
            on_average = turning[own].mean(axis=0)
            track = int(np.argmax(np.abs(on_average)))
            goes_the_same_way = turning[own, track] * on_average[track] > 0
            own = own[goes_the_same_way]
            if len(own) > outlines.total / 2:
                bends.append(_bend(outlines, positions, np.sort(outlines.nodes[own]), track))
    return bends


def _turning(tracked: Tracked, outlines: Outlines) -> Floats:
    """Return [turn, track]: how far the track leaves a straight course there, or how far a spread jumps."""
    sums = tracked.drawn
    _, owners, nodes, draws = outlines
    is_first = np.diff(owners, prepend=-1) > 0
    is_last = np.diff(owners, append=outlines.total) > 0
    starts = np.where(is_first, 0, np.roll(nodes, 1))
    ends = np.where(is_last, len(sums.x), np.roll(nodes, -1))
    before = lines(sums, starts, nodes, draws[owners])
    after = lines(sums, nodes, ends, draws[owners])
    x = np.append(sums.x, sums.x[-1])
    left = x[nodes] - x[starts]
    right = x[ends] - x[nodes]
    bulges = (after.slope - before.slope) * (left * right / (left + right + TINY))[:, None]
    return np.where(sums.is_sloped, bulges, _FLAT_BESIDE_A_BULGE * (after.mean - before.mean))


def _bend(outlines: Outlines, positions: Ints, nodes: Ints, track: int) -> Bend:
    """Return the bend with these sorted nodes. Its stretch is the shortest that holds 95 % of them."""
    count = len(nodes)
    i, j = shortest_run(positions[nodes], np.arange(count), count, int(np.ceil(STRETCH_SHARE * count)))
    low = nodes[i]
    high = nodes[j]
    is_within = (low <= outlines.nodes) & (outlines.nodes <= high)
    return Bend(
        first=int(positions[low - 1]) + 1,
        last=int(positions[high]),
        usual=_half_sample_mode(positions[nodes[i : j + 1]]),
        probability=len(np.unique(outlines.owners[is_within])) / outlines.total,
        happened=count / outlines.total,
        track=track,
    )


def _half_sample_mode(values: Ints) -> int:
    """Estimate the mode of sorted values: keep the half that lies closest together, again and again."""
    while len(values) > 2:
        half = (len(values) + 1) // 2
        widths = values[half - 1 :] - values[: len(values) - half + 1]
        ties = np.flatnonzero(widths == widths.min())
        values = values[ties[len(ties) // 2] :][:half]
    return int(values[0])
