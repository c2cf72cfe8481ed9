"""Features: the peaks of the region plot.

Every local maximum above alpha starts as a peak. Neighbours then merge, across the highest valleys
first, while they look like one ragged peak and do not each hold a change of their own.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.compile import kernel

_FLOOR = 1 / 30  # the plot's lowest line; a wide valley below it parts two peaks
_RESOLUTION = 5  # positions; a narrower notch does not part two peaks


class Basin(NamedTuple):
    """A peak and its slopes: the positions start <= t < stop."""

    start: int
    stop: int
    height: float
    mass: float  # expected number of changes
    first: int  # first and last position of the region above half the height
    last: int

    @property
    def width(self) -> int:
        return self.last - self.first


def basins(levels: Floats, marginals: Floats, alpha: float) -> list[Basin]:
    profile = levels + 1e-9 * marginals  # so that a plateau peaks where changes are likeliest
    padded = np.pad(profile, 1)
    tops = (profile > padded[:-2]) & (profile >= padded[2:])
    summits = np.flatnonzero((levels > alpha) & (tops | (marginals > 0.5)))
    if len(summits) == 0:
        return []
    cuts = [int(a + 1 + np.argmin(profile[a + 1 : b + 1])) for a, b in pairwise(summits)]
    total = np.concatenate(([0.0], np.cumsum(marginals)))

    def basin(start: int, stop: int) -> Basin:
        height, first, last = _upper_half(levels, start, stop, alpha)
        return Basin(start, stop, height, total[stop] - total[start], first, last)

    starting = {a: basin(a, b) for a, b in zip([0, *cuts], [*cuts, len(levels)], strict=True)}
    stopping = {each.stop: each for each in starting.values()}
    open_cuts, merged_any = sorted(cuts, key=lambda cut: -profile[cut]), True
    while merged_any:
        merged_any = False
        for cut in open_cuts:
            left, right = stopping[cut], starting[cut]
            if _one_peak(left, right, levels[cut]):
                del stopping[cut], starting[cut]
                starting[left.start] = stopping[right.stop] = basin(left.start, right.stop)
                merged_any = True
        open_cuts = [cut for cut in open_cuts if cut in starting]
    return sorted(starting.values())


@kernel
def _upper_half(levels: Floats, first: int, stop: int, alpha: float) -> tuple[float, int, int]:
    """The greatest level in first..stop-1, and the outermost positions above half of that and above alpha."""
    height, last = 0.0, stop - 1
    for t in range(first, stop):
        height = max(height, levels[t])
    while first < last and levels[first] <= max(height / 2, alpha):
        first += 1
    while first < last and levels[last] <= max(height / 2, alpha):
        last -= 1
    return height, first, last


def _one_peak(left: Basin, right: Basin, valley: float) -> bool:
    if min(left.mass, right.mass) >= 0.5 and left.mass + right.mass >= 1.5:
        return False
    light, heavy = sorted((left, right), key=lambda side: side.mass)
    lower, sure = min(left.height, right.height), heavy.mass >= 0.95
    if sure and light.mass >= 0.1 and light.width > heavy.width:  # a needle, and a hill of its own beside it
        return valley > 0.8 * lower
    gap = right.first - left.last - 1
    if valley > 0.5 * lower or gap <= _RESOLUTION:
        return True
    # Until one side is a sure change by itself, a nearby peak is another place for the same change.
    return not sure and valley > _FLOOR and gap <= 0.75 * max(left.width, right.width)


def shortest_stretch(marginals: Floats, mass: float) -> tuple[int, int]:
    """First and last index of the shortest run that holds `mass`; of several, the heaviest."""
    total = np.concatenate(([0.0], np.cumsum(marginals)))
    stops = np.searchsorted(total, total[:-1] + mass)
    starts = np.flatnonzero(stops < len(total))
    best = starts[np.lexsort((total[starts] - total[stops[starts]], stops[starts] - starts))[0]]
    return int(best), int(stops[best]) - 1
