"""The paper's Greedy: repeatedly drop the point that the fewest remaining samples contain."""

import numpy as np
from numpy.typing import NDArray

from .._checks import Ints
from .._compile import kernel

_GONE = 2**31 - 1


@kernel
def samples_lost(positions: NDArray[np.int32], offsets: Ints, n: int) -> Ints:
    """For each point, how many samples are uncovered once it has been dropped."""
    m = len(offsets) - 1
    counts = np.zeros(n, np.int32)
    for t in positions:
        counts[np.uint64(t)] += 1
    starts = np.zeros(n + 1, np.int64)
    starts[1:] = np.cumsum(counts.astype(np.int64))
    holders, cursor = np.empty(len(positions), np.int32), starts[:n].copy()
    for sample in range(m):
        for k in range(np.uint64(offsets[sample]), np.uint64(offsets[sample + 1])):
            t = np.uint64(positions[k])
            holders[np.uint64(cursor[t])] = sample
            cursor[t] += 1

    # Counts only fall, so the least of each group of points is cheap to keep up.
    shift = np.uint64(max(1, int(np.log2(n + 1) / 2)))
    group_size = 1 << np.int64(shift)
    least = np.array([counts[first : first + group_size].min() for first in range(0, n, group_size)])
    covered, lost, lost_after = np.ones(m, np.bool_), 0, np.full(n, m, np.int64)
    for _ in range(n):
        if lost == m:
            break
        group = np.argmin(least)
        members = counts[group * group_size : (group + 1) * group_size]
        point = group * group_size + np.argmin(members)
        for holder in holders[starts[point] : starts[point + 1]]:
            sample = np.uint64(holder)
            if covered[sample]:
                covered[sample] = False
                lost += 1
                for k in range(np.uint64(offsets[sample]), np.uint64(offsets[sample + np.uint64(1)])):
                    t = np.uint64(positions[k])
                    counts[t] -= 1
                    least[t >> shift] = min(least[t >> shift], counts[t])
        lost_after[point], counts[point] = lost, _GONE
        least[group] = members.min()
    return lost_after
