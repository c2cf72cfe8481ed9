"""Which of the listed changes are large and lasting enough to be turns of the outline.

The mean of the draws is cut into straight pieces by optimal partitioning (Jackson et al. 2005). Each change
of slope has the price of a bend, and each jump has a lower price of its own. Only a listed change may jump.
So a stair on a ramp is no step: it would save nothing of the bend that the ramp needs anyway.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .partition import Lines, lines, piece_costs
from .sizes import Change
from .tracks import Tracked

_JUMP = 0.4  # the price of a jump, beside that of a bend; a lower one tells smaller and briefer steps
#: The posterior has already weighed a listed change against the noise. So that counts only this much in the
#: variation that a jump must stand out from.
_NOISE_AGAIN = 0.15
_DOUBT = 4  # the price is divided by this power of the probability that the change happened
_SIDE = 0.05  # of the series, on either side of a change, over which it is first judged
#: A jump that lasts so long is news even where sloping pieces could absorb it. So this share of its square is
#: taken off its price. A higher one tells more of a ramp's stairs as steps.
_MERIT = 0.002


class Steps(NamedTuple):
    changes: list[Change]  # in time order
    misfit: float  # the mean squared distance of the best pieces from the mean of the draws


def chosen_steps(tracked: Tracked, price: float, grid_size: int) -> Steps:
    """Return the listed changes that earn their price, where `grid_size` places are tried for a bend."""
    mean = tracked.mean
    changes, prices = _candidates(tracked, price, grid_size)
    jumps = _nodes_of(tracked, changes)
    grid = np.searchsorted(tracked.progress, np.arange(grid_size) / grid_size)
    bends = np.searchsorted(mean.positions, tracked.drawn.positions[grid])
    knots = np.unique(np.concatenate([bends, jumps, [len(mean.x)]]))
    is_step = np.zeros(len(mean.x) + 1, np.bool_)
    is_step[jumps] = True
    jump_prices = dict(zip(np.searchsorted(knots, jumps).tolist(), prices, strict=True))
    costs = piece_costs(mean, knots, is_step)
    with np.errstate(over="ignore"):  # pieces that run backwards are never used
        path = best_partition(costs, lines(mean, knots[:, None], knots), price, jump_prices)
    misfit = tracked.mean_square + costs[path[:-1], path[1:]].sum()
    taken = [change for node, change in zip(jumps, changes, strict=True) if node in knots[path]]
    return Steps(taken, max(float(misfit), 0.0))


def best_partition(costs: Floats, pieces: Lines, price: float, jump_prices: dict[int, float]) -> Ints:
    """Return the knots of the cheapest partition, with both ends.

    Costs and pieces are indexed [first knot, last].

    At a knot that jumps, the two pieces either pay the price of a bend, or the cost of sharing one slope.
    """
    count = len(costs)
    least = np.full((count, count), np.inf)  # [j, k]: up to knot k, with a last piece that begins at knot j
    least[0] = costs[0]
    origin = np.zeros((count, count), int)
    for j in range(1, count - 1):
        if j in jump_prices:
            differences = pieces.slope[:j, j, None] - pieces.slope[j, j + 1 :]
            variances = 1 / pieces.leverage[:j, j, None] + 1 / pieces.leverage[j, j + 1 :]
            sharing = np.sum(differences**2, axis=-1) / variances
            totals = least[:j, j, None] + jump_prices[j] + np.minimum(sharing, price)
        else:
            totals = least[:j, j, None] + price
        origin[j, j + 1 :] = totals.argmin(axis=0)
        least[j, j + 1 :] = totals.min(axis=0) + costs[j, j + 1 :]
    path = [count - 1, int(least[:, -1].argmin())]
    while path[-1] > 0:
        path.append(origin[path[-1], path[-2]])
    return np.array(path[::-1])


def _nodes_of(tracked: Tracked, changes: list[Change]) -> Ints:
    return np.searchsorted(tracked.mean.positions, [each.peak.most_probable for each in changes])


def _candidates(tracked: Tracked, price: float, most: int) -> tuple[list[Change], Floats]:
    """Return the most promising changes that are large enough to earn their price, and those prices."""
    mean = tracked.mean
    at = _nodes_of(tracked, tracked.changes)
    weight_before = mean.of_x[:, 0]
    starts = np.searchsorted(weight_before, weight_before[at] - _SIDE, "right") - 1
    ends = np.searchsorted(weight_before, weight_before[at] + _SIDE)
    before = lines(mean, np.maximum(starts, 0), at).mean
    after = lines(mean, at, np.minimum(ends, len(mean.x))).mean
    jumps = (mean.z[0][:, at] - mean.z[0][:, at - 1]).T
    lasting = np.sum(jumps * (after - before), axis=1)
    prices = price * np.array([_relative_price(tracked, change) for change in tracked.changes])
    # A jump in the very middle of the series would explain a quarter of its square.
    able = np.flatnonzero(np.sum(jumps**2, axis=1) / 4 > prices)
    chosen = np.sort(able[np.argsort(-lasting[able])[:most]])
    return [tracked.changes[k] for k in chosen], prices[chosen] - _MERIT * lasting[chosen]


def _relative_price(tracked: Tracked, change: Change) -> float:
    """Return a jump's price beside that of a bend. A change that may not have happened must explain more."""
    move = change.jumps[0]
    price = _JUMP / change.peak.happened**_DOUBT
    if move.is_of_spread:
        return price
    level = next(track for track in tracked.tracks if track.column == move.column)
    return price * (1 - (1 - _NOISE_AGAIN) * level.noise_share)
