"""A bound for high alpha, where the logarithm of coverage is nearly concave. docs/method.md has the argument.

The positions are cut into blocks. With a price λ on each point, P(C ⊆ A) exp(-λ |A|) is bounded by letting
every node of the network choose the earlier points for itself. Branching makes the nodes agree: first on how
many points each block has, then on the points.
"""

import heapq
import math
import time
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import TINY, Floats, Ints
from ..._support.compile import kernel
from .hypergraph import FREE, IN, OUT
from .network import Mask, Network

_MOST_CUTS_TO_TRY = 40
_ONE = np.uint64(1)
_UNDERFLOW = 1e-280  # stands for whatever has underflowed
_ROUNDING = 1e-7  # of a size
_CUT_CHARGE = 0.1  # points, since each cut is one more thing to branch on
_REGION_EVERY = 16  # boxes

# Any price gives a valid bound. Each box tries one near its parent's, and the first tries several.
LEAST_PRICE = 1e-4
_MOST_PRICE = 20
_PRICE_STEP = 1.15
_STEP_BACK = 0.7  # of the last step, on a logarithmic scale
_FIRST_TRIES = 8


class Box(NamedTuple):
    """The regions with low[b] to high[b] undecided points in block b, beside those that are decided."""

    low: Ints
    high: Ints
    decision: NDArray[np.int8]
    price: float


@kernel
def _best_value(network: Network, cuts: Ints, box: Box) -> float:
    """Return a bound on P(C ⊆ A) exp(-λ |A|) over the regions A in the box.

    U[v] bounds what the blocks so far are worth to node v, less their price. V[v, r] is the same, before
    the price, when r undecided points of v's own block lie before it.
    """
    point = network.point
    targets = network.targets
    steps = network.steps
    roots = network.first_root
    U = network.exit.copy()
    cursor = network.offsets[:-1].copy()
    decision = box.decision
    first = 0
    for block in range(len(cuts) - 1):
        end = np.searchsorted(point[:roots], cuts[block + 1])
        most = box.high[block]
        # Both are indexed by most - r, so that the knapsack below vectorises in place.
        width = np.uint64(most + 1)
        V = np.empty((end - first) * (most + 1))
        best = np.empty(most + 1)
        prices = np.exp(-box.price * np.arange(most, -1, -1))
        for v in range(first, len(point)):
            k = cursor[v]
            stop = network.offsets[v + 1]
            if v >= end and (k == stop or targets[k] >= end):
                U[v] *= prices[most - box.low[block]]
                continue
            best[:] = U[v]
            while k < stop and targets[k] < end:  # a knapsack, in which a point's worth grows with its rank
                step = steps[k]
                row = np.uint64(targets[k] - first) * width
                decided = decision[point[targets[k]]]
                if decided == FREE:
                    for q in range(width - _ONE):
                        best[q] = np.fmax(best[q], best[q + _ONE] + step * V[row + q + _ONE])
                elif decided == IN:
                    for q in range(width):
                        best[q] += step * V[row + q]
                k += 1
            cursor[v] = k
            if v < end:
                V[(v - first) * (most + 1) : (v - first + 1) * (most + 1)] = best
            else:
                U[v] = 0.0
                for q in range(most + 1 - box.low[block]):
                    U[v] = max(U[v], best[q] * prices[q])
        first = end
    return U[roots:].sum()


def _least_size(network: Network, cuts: Ints, box: Box, required: float) -> float:
    """Return a lower bound on the size of a region in the box that covers that much."""
    by_price = (math.log(required) - math.log(_best_value(network, cuts, box) + _UNDERFLOW)) / box.price
    return max(by_price - _ROUNDING, box.low.sum()) + np.count_nonzero(box.decision == IN)


def _counts(inside: Mask, cuts: Ints) -> Ints:
    return np.diff(np.searchsorted(np.flatnonzero(inside), cuts))


def choose_cuts(
    network: Network, marginals: Floats, region: Mask, price: float, earlier: Ints | None, deadline: float
) -> Ints:
    """Return the valleys that best bound regions like this one, sought from the `earlier` ones."""
    n = len(marginals)
    smooth = np.convolve(marginals, [1, 2, 3, 2, 1], "full")[2:-2]
    dips = 1 + np.flatnonzero((smooth[1:-1] < smooth[:-2]) & (smooth[1:-1] <= smooth[2:]))
    total = np.cumsum(marginals)
    # One valley for each little bit of probability will do.
    bins = (total[dips] / max(total[-1], TINY) * _MOST_CUTS_TO_TRY).astype(int)
    valleys = [int(min(dips[bins == each], key=smooth.__getitem__)) for each in np.unique(bins)]

    def looseness(chosen: set[int]) -> float:
        cuts = np.array([0, *sorted(chosen), n])
        counts = _counts(region, cuts)
        room = 2 + counts // 8  # for the regions near this one
        box = Box(np.maximum(counts - room, 0), counts + room, np.zeros(n, np.int8), price)
        return math.log(_best_value(network, cuts, box) + _UNDERFLOW) + _CUT_CHARGE * price * len(chosen)

    def valley_after(changes: int) -> int:
        near = [each for each in valleys if abs(total[each] - changes) < 0.5]
        return min(near, key=smooth.__getitem__, default=0)

    if earlier is None:
        chosen = {valley_after(k) for k in range(1, round(total[-1]))} - {0}
    else:
        chosen = set(earlier[1:-1].tolist())
    least = looseness(chosen)
    improved = True
    while improved:
        improved = False
        for valley in valleys:
            nearest = min(chosen - {valley}, key=lambda each: abs(each - valley), default=valley)
            for trial in (chosen ^ {valley}, (chosen - {nearest}) | {valley}):
                if trial == chosen or time.monotonic() >= deadline:
                    continue
                value = looseness(trial)
                if value < least - 1e-9:
                    chosen = trial
                    least = value
                    improved = True
    return np.array([0, *sorted(chosen), n])


class PriceSearch:
    """This searches best first, so the open boxes' least bound holds for all regions under `size` points."""

    def __init__(
        self, network: Network, cuts: Ints, worth: Floats, size: int, price: float, required: float
    ) -> None:
        self._network = network
        self._cuts = cuts
        self._worth = worth
        self._required = required
        self.size = size
        self._open: list[tuple[float, int, Box]] = []
        self._numbers = count()
        decision = np.full(len(worth), OUT, np.int8)
        decision[network.point[: network.first_root]] = FREE
        high = np.minimum(_counts(decision == FREE, cuts), size - 1)
        self._add(Box(np.zeros_like(high), high, decision, price), inherited=0.0, tries=_FIRST_TRIES)

    @property
    def bound(self) -> int:
        return min(math.ceil(self._open[0][0]), self.size) if self._open else self.size

    def _add(self, box: Box, inherited: float, tries: int = 1) -> None:
        room = self.size - 1 - np.count_nonzero(box.decision == IN)
        undecided = _counts(box.decision == FREE, self._cuts)
        left_by_other_blocks = room - box.low.sum() + box.low
        high = np.minimum(box.high, np.minimum(undecided, left_by_other_blocks))
        if (high < box.low).any():
            return
        box = box._replace(high=high)
        number = next(self._numbers)
        least = _least_size(self._network, self._cuts, box, self._required)
        if least > self.size - 1:
            return
        factor = _PRICE_STEP if number // 2 % 2 else 1 / _PRICE_STEP  # pairs of siblings take turns
        for _ in range(tries):
            trial = box._replace(price=float(np.clip(box.price * factor, LEAST_PRICE, _MOST_PRICE)))
            other = _least_size(self._network, self._cuts, trial, self._required)
            if other > least:
                box = trial
                least = other
            else:
                factor **= -_STEP_BACK
        least = max(least, inherited)
        if least <= self.size - 1:
            heapq.heappush(self._open, (least, -number, box))

    def regions(self, deadline: float) -> Iterator[tuple[Mask, bool]]:
        """Continue the branch and bound until the deadline, and yield promising regions.

        One that is all of its box comes with True, and must be judged before the search goes on.
        """
        for turn in count():
            if self.bound >= self.size or time.monotonic() > deadline:
                return
            least, _, box = self._open[0]
            alone = not box.high.any()
            if alone or turn % _REGION_EVERY == 0:
                yield self._typical(box), alone
            heapq.heappop(self._open)
            if not alone:
                for part in self._parts(box):
                    self._add(part, least)

    def _ranked(self, box: Box, block: int) -> Ints:
        start, stop = self._cuts[block : block + 2]
        free = start + np.flatnonzero(box.decision[start:stop] == FREE)
        return free[np.argsort(-self._worth[free], kind="stable")]

    def _typical(self, box: Box) -> Mask:
        inside = box.decision == IN
        for block, middle in enumerate((box.low + box.high) // 2):
            inside[self._ranked(box, block)[:middle]] = True
        return inside

    def _parts(self, box: Box) -> list[Box]:
        widths = box.high - box.low
        if widths.any():
            own = np.arange(len(widths)) == np.argmax(widths)
            middle = (box.low + box.high) // 2
            return [
                box._replace(high=np.where(own, middle, box.high)),
                box._replace(low=np.where(own, middle + 1, box.low)),
            ]
        block = int(np.argmax(box.high))
        point = self._ranked(box, block)[box.high[block] - 1]
        taken = box.decision.copy()
        taken[point] = IN
        left_out = box.decision.copy()
        left_out[point] = OUT
        one_fewer = np.where(np.arange(len(widths)) == block, 1, 0)
        return [
            Box(box.low - one_fewer, box.high - one_fewer, taken, box.price),
            box._replace(decision=left_out),
        ]
