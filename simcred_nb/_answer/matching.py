"""Which turns of different outlines are the same turn."""

import numpy as np

from .._support.checks import Ints
from .._support.compile import kernel

_REACH = 4  # lengths of its core, within which a turn's tails lie


def matched(at: Ints, owners: Ints, count: int) -> list[Ints]:
    """Return, for each turn that most of `count` outlines have, its indices in the sorted positions `at`.

    A turn's core is the shortest stretch in which more than half of the outlines turn. It claims the nearest
    turn of each outline, and what is left on either side is searched in the same way.
    """
    is_free = np.ones(len(at), np.bool_)
    cores = []
    waiting = [(0, len(at))]
    while waiting:
        start, end = waiting.pop()
        free = start + np.flatnonzero(is_free[start:end])
        i, j = shortest_run(at[free], owners[free], count, count // 2 + 1)
        if i >= 0:
            first, last = at[free[[i, j]]]
            cores.append((first, last))
            is_free[free[_nearest(at[free], owners[free], first, last)]] = False
            waiting += [(start, np.searchsorted(at, first)), (np.searchsorted(at, last, "right"), end)]
    if not cores:
        return []
    firsts, lasts = np.transpose(sorted(cores))
    # Neighbours share the room between them in proportion to their lengths.
    lengths = lasts - firsts + 1
    borders = lasts[:-1] + (firsts[1:] - lasts[:-1]) * lengths[:-1] / (lengths[:-1] + lengths[1:])
    rooms = np.split(np.arange(len(at)), np.searchsorted(at, borders))
    return [
        room[_nearest(at[room], owners[room], first, last)]
        for room, first, last in zip(rooms, firsts, lasts, strict=True)
    ]


def _nearest(at: Ints, owners: Ints, first: int, last: int) -> Ints:
    """Return each outline's turn that is nearest to a core, if any is within reach."""
    distances = np.abs(at - (first + last) / 2)
    order = np.argsort(distances, kind="stable")
    order = order[distances[order] <= _REACH * (last - first + 1) + 1]
    return order[np.unique(owners[order], return_index=True)[1]]


@kernel
def shortest_run(at: Ints, owners: Ints, count: int, needed: int) -> tuple[int, int]:
    """Return the first and last index of the shortest run of the sorted `at` with so many owners; or -1."""
    times = np.zeros(count, np.int64)
    different = 0
    i = 0
    best = (-1, -1)
    for j in range(len(at)):
        if times[owners[j]] == 0:
            different += 1
        times[owners[j]] += 1
        while different >= needed:
            if best[0] < 0 or at[j] - at[i] < at[best[1]] - at[best[0]]:
                best = i, j
            times[owners[i]] -= 1
            if times[owners[i]] == 0:
                different -= 1
            i += 1
    return best
