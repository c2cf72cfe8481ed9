"""Which turns of different draws are the same turn."""

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Ints
from .._support.compile import kernel

_REACH = 4  # lengths of its core, within which a turn's tails lie


def matched(turns: NDArray[np.bool_], places: Ints) -> Ints:
    """[turn, draw] is the index of the turn's place in that draw, or -1 where the draw lacks it.

    A turn's core is the shortest stretch in which more than half of the draws turn. It claims the nearest
    turn of each draw, and what is left on either side is searched in the same way.
    """
    indices, draws = np.nonzero(turns.T)
    at, free, count = places[indices], np.ones(len(draws), np.bool_), len(turns)
    cores, waiting = [], [(0, len(at))]
    while waiting:
        start, end = waiting.pop()
        open_ = start + np.flatnonzero(free[start:end])
        i, j = shortest_run(at[open_], draws[open_], count, count // 2 + 1)
        if i >= 0:
            cores.append((first := at[open_[i]], last := at[open_[j]]))
            free[open_[_nearest(at[open_], draws[open_], first, last)]] = False
            waiting += [(start, np.searchsorted(at, first)), (np.searchsorted(at, last, "right"), end)]
    firsts, lasts = np.array(sorted(cores), np.int64).reshape(-1, 2).T
    # Neighbours share the room between them in proportion to their lengths.
    lengths = lasts - firsts + 1
    borders = lasts[:-1] + (firsts[1:] - lasts[:-1]) * lengths[:-1] / (lengths[:-1] + lengths[1:])
    found = np.full((len(cores), count), -1)
    for k, own in enumerate(np.split(np.arange(len(at)), np.searchsorted(at, borders))[: len(cores)]):
        own = own[_nearest(at[own], draws[own], firsts[k], lasts[k])]
        found[k, draws[own]] = indices[own]
    return found


def _nearest(at: Ints, draws: Ints, first: int, last: int) -> Ints:
    """Of each draw, the turn that is nearest to a core, if any is within reach."""
    distances = np.abs(at - (first + last) / 2)
    order = np.argsort(distances, kind="stable")
    order = order[distances[order] <= _REACH * (last - first + 1) + 1]
    return order[np.unique(draws[order], return_index=True)[1]]


@kernel
def shortest_run(at: Ints, draws: Ints, count: int, needed: int) -> tuple[int, int]:
    """First and last index of the shortest run of the sorted `at` with so many different draws; or -1."""
    times, different, i, best = np.zeros(count, np.int64), 0, 0, (-1, -1)
    for j in range(len(at)):
        different += times[draws[j]] == 0
        times[draws[j]] += 1
        while different >= needed:
            if best[0] < 0 or at[j] - at[i] < at[best[1]] - at[best[0]]:
                best = i, j
            times[draws[i]] -= 1
            different -= times[draws[i]] == 0
            i += 1
    return best
