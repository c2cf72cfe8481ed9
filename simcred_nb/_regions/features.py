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

# Masses are expected numbers of changes. Laxer rules join two changes, and stricter ones split one.
_LIKELY = 0.5
_TWO_CHANGES = 1.5
_SURE = 0.95
_HILL = 0.1
_SHALLOW = 0.5  # of the lower peak; a higher valley is a notch
_SHALLOW_BESIDE_A_NEEDLE = 0.8
_NEARBY = 0.75  # of the wider peak's width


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
    summits = np.flatnonzero((levels > alpha) & (tops | (marginals > _LIKELY)))
    if len(summits) == 0:
        return []
    cuts = [int(a + 1 + np.argmin(profile[a + 1 : b + 1])) for a, b in pairwise(summits)]
    total = np.concatenate(([0.0], np.cumsum(marginals)))

    def basin(start: int, stop: int) -> Basin:
        height, first, last = _upper_half(levels, start, stop, alpha)
        return Basin(start, stop, height, total[stop] - total[start], first, last)

    starting = {a: basin(a, b) for a, b in zip([0, *cuts], [*cuts, len(levels)], strict=True)}
    stopping = {each.stop: each for each in starting.values()}
    open_cuts = sorted(cuts, key=lambda cut: -profile[cut])
    merged_any = True
    while merged_any:
        merged_any = False
        for cut in open_cuts:
            left = stopping[cut]
            right = starting[cut]
            if _one_peak(left, right, levels[cut]):
                del stopping[cut], starting[cut]
                starting[left.start] = stopping[right.stop] = basin(left.start, right.stop)
                merged_any = True
        open_cuts = [cut for cut in open_cuts if cut in starting]
    return sorted(starting.values())


@kernel
def _upper_half(levels: Floats, first: int, stop: int, alpha: float) -> tuple[float, int, int]:
    """Return the greatest level in first..stop-1, and the outermost positions above half of it and alpha."""
    height = 0.0
    last = stop - 1
    for t in range(first, stop):
        height = max(height, levels[t])
    while first < last and levels[first] <= max(height / 2, alpha):
        first += 1
    while first < last and levels[last] <= max(height / 2, alpha):
        last -= 1
    return height, first, last


def _one_peak(left: Basin, right: Basin, valley: float) -> bool:
    if min(left.mass, right.mass) >= _LIKELY and left.mass + right.mass >= _TWO_CHANGES:
        return False
    light, heavy = sorted((left, right), key=lambda side: side.mass)
    lower = min(left.height, right.height)
    sure = heavy.mass >= _SURE
    if (
        sure and light.mass >= _HILL and light.width > heavy.width
    ):  # a needle, and a hill of its own beside it
        return valley > _SHALLOW_BESIDE_A_NEEDLE * lower
    gap = right.first - left.last - 1
    if valley > _SHALLOW * lower or gap <= _RESOLUTION:
        return True
    # Until one side is a sure change by itself, a nearby peak is another place for the same change.
    return not sure and valley > _FLOOR and gap <= _NEARBY * max(left.width, right.width)


def shortest_stretch(marginals: Floats, mass: float) -> tuple[int, int]:
    """Return the first and last index of the shortest run that holds `mass`; of several, the heaviest."""
    total = np.concatenate(([0.0], np.cumsum(marginals)))
    stops = np.searchsorted(total, total[:-1] + mass)
    starts = np.flatnonzero(stops < len(total))
    lengths = stops[starts] - starts
    masses = total[stops[starts]] - total[starts]
    best = starts[np.lexsort((-masses, lengths))[0]]
    return int(best), int(stops[best]) - 1
