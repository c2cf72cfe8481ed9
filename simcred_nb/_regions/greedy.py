"""The paper's Greedy: repeatedly drop the point that the fewest remaining samples contain."""

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Ints, Small
from .._support.compile import kernel

_GONE = 2**31 - 1


def samples_lost(positions: Small, offsets: Ints, n: int) -> Ints:
    """Return for each point how many samples are uncovered once it has been dropped."""
    m = len(offsets) - 1
    shift = n.bit_length() // 2
    counts = np.full(((n >> shift) + 1) << shift, _GONE, np.int32)
    counts[:n] = 0
    _count(positions, counts)
    ends = np.cumsum(counts[:n], dtype=np.int64)
    holders = np.empty(len(positions), np.int32)
    starts = ends.copy()
    _invert(positions, offsets, starts, holders)
    # Counts only fall, so the least of each group of 2**shift points is cheap to keep up.
    least = counts.reshape(-1, 1 << shift).min(axis=1)
    lost_after = np.full(n, m, np.int64)
    _drop_all(
        positions, offsets, holders, starts, ends, counts, least, shift, np.ones(m, np.bool_), lost_after
    )
    return lost_after


@kernel
def _count(positions: Small, counts: Small) -> None:
    for t in positions:
        counts[np.uint64(t)] += 1


@kernel
def _invert(positions: Small, offsets: Ints, cursor: Ints, holders: Small) -> None:
    """List each point's samples, moving its cursor from the end of its stretch to the start."""
    for sample in range(len(offsets) - 2, -1, -1):
        for k in range(np.uint64(offsets[sample]), np.uint64(offsets[sample + 1])):
            t = np.uint64(positions[k])
            cursor[t] -= 1
            holders[np.uint64(cursor[t])] = sample


@kernel
def _first_least(values: Small, start: int, stop: int) -> int:
    best = start
    for k in range(start + 1, stop):
        if values[k] < values[best]:
            best = k
    return best


@kernel
def _drop_all(
    positions: Small, offsets: Ints, holders: Small, starts: Ints, ends: Ints, counts: Small, least: Small,
    shift: int, covered: NDArray[np.bool_], lost_after: Ints,
) -> None:  # fmt: skip
    lost = 0
    for _ in range(len(lost_after)):
        if lost == len(covered):
            break
        group = _first_least(least, 0, len(least))
        point = _first_least(counts, group << shift, (group + 1) << shift)
        for h in range(starts[point], ends[point]):
            sample = np.uint64(holders[h])
            if covered[sample]:
                covered[sample] = False
                lost += 1
                for k in range(np.uint64(offsets[sample]), np.uint64(offsets[sample + np.uint64(1)])):
                    t = np.uint64(positions[k])
                    counts[t] -= 1
                    least[t >> np.uint64(shift)] = min(least[t >> np.uint64(shift)], counts[t])
        lost_after[point] = lost
        counts[point] = _GONE
        least[group] = counts[_first_least(counts, group << shift, (group + 1) << shift)]
