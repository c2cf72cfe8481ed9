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

from ..._support.checks import Floats, Ints
from ..._support.compile import kernel
from .hypergraph import FREE, IN, OUT
from .network import Mask, Network

_MOST_CUTS_TO_TRY = 40
_ONE = np.uint64(1)


class Box(NamedTuple):
    """The regions with low[b] to high[b] undecided points in block b, beside those that are decided."""

    low: Ints
    high: Ints
    decision: NDArray[np.int8]
    price: float


@kernel
def _best_value(network: Network, cuts: Ints, box: Box) -> float:
    """U[v] bounds what the blocks so far are worth to node v, less their price. V[v, r] is the same, before
    the price, when r undecided points of v's own block lie before it.
    """
    point, targets, steps, roots = network.point, network.targets, network.steps, network.first_root
    U, cursor, decision = network.exit.copy(), network.offsets[:-1].copy(), box.decision
    first = 0
    for block in range(len(cuts) - 1):
        end, most = np.searchsorted(point[:roots], cuts[block + 1]), box.high[block]
        # Both are indexed by most - r, so that the knapsack below vectorises in place.
        width = np.uint64(most + 1)
        V, best = np.empty((end - first) * (most + 1)), np.empty(most + 1)
        prices = np.exp(-box.price * np.arange(most, -1, -1))
        for v in range(first, len(point)):
            k, stop = cursor[v], network.offsets[v + 1]
            if v >= end and (k == stop or targets[k] >= end):
                U[v] *= prices[most - box.low[block]]
                continue
            best[:] = U[v]
            while k < stop and targets[k] < end:  # a knapsack, in which a point's worth grows with its rank
                step, row, decided = (
                    steps[k],
                    np.uint64(targets[k] - first) * width,
                    decision[point[targets[k]]],
                )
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
    """Of a region in the box that covers that much."""
    # The floor stands for whatever has underflowed.
    by_price = (math.log(required) - math.log(_best_value(network, cuts, box) + 1e-280)) / box.price
    return max(by_price - 1e-7, box.low.sum()) + np.count_nonzero(box.decision == IN)


def _counts(inside: Mask, cuts: Ints) -> Ints:
    return np.diff(np.searchsorted(np.flatnonzero(inside), cuts))


def choose_cuts(
    network: Network, marginals: Floats, region: Mask, price: float, earlier: Ints | None, deadline: float
) -> Ints:
    """The valleys that give the best bound for regions like this one, sought from the `earlier` ones."""
    n, smooth = len(marginals), np.convolve(marginals, [1, 2, 3, 2, 1], "full")[2:-2]
    dips = 1 + np.flatnonzero((smooth[1:-1] < smooth[:-2]) & (smooth[1:-1] <= smooth[2:]))
    total = np.cumsum(marginals)
    # One valley for each little bit of probability will do.
    bins = (total[dips] / max(total[-1], 1e-300) * _MOST_CUTS_TO_TRY).astype(int)
    valleys = [int(min(dips[bins == each], key=smooth.__getitem__)) for each in np.unique(bins)]

    def looseness(chosen: set[int]) -> float:
        """Each cut is charged a little, since it is one more thing to branch on."""
        counts = _counts(region, cuts := np.array([0, *sorted(chosen), n]))
        low, high = (np.maximum(counts + side * (2 + counts // 8), 0) for side in (-1, 1))
        return math.log(
            _best_value(network, cuts, Box(low, high, np.zeros(n, np.int8), price)) + 1e-280
        ) + 0.1 * price * len(chosen)

    chosen = {
        min((each for each in valleys if abs(total[each] - k) < 0.5), key=smooth.__getitem__, default=0)
        for k in range(1, round(total[-1]))
    } - {0}
    chosen = chosen if earlier is None else set(earlier[1:-1].tolist())
    least, improved = looseness(chosen), True
    while improved:
        improved = False
        for valley in valleys:
            nearest = min(chosen - {valley}, key=lambda each: abs(each - valley), default=valley)
            for trial in (chosen ^ {valley}, (chosen - {nearest}) | {valley}):
                if (
                    trial != chosen
                    and time.monotonic() < deadline
                    and (value := looseness(trial)) < least - 1e-9
                ):
                    chosen, least, improved = trial, value, True
    return np.array([0, *sorted(chosen), n])


class PriceSearch:
    """Best first, so that the least bound among the open boxes holds for all regions under `size` points."""

    def __init__(
        self, network: Network, cuts: Ints, worth: Floats, size: int, price: float, required: float
    ) -> None:
        self._network, self._cuts, self._worth, self._required, self.size = (
            network,
            cuts,
            worth,
            required,
            size,
        )
        self._open: list[tuple[float, int, Box]] = []
        self._numbers = count()
        decision = np.full(len(worth), OUT, np.int8)
        decision[network.point[: network.first_root]] = FREE
        high = np.minimum(_counts(decision == FREE, cuts), size - 1)
        self._add(Box(0 * high, high, decision, price), 0.0, tries=8)

    @property
    def bound(self) -> int:
        return min(math.ceil(self._open[0][0]), self.size) if self._open else self.size

    def _add(self, box: Box, inherited: float, tries: int = 1) -> None:
        room = self.size - 1 - np.count_nonzero(box.decision == IN)
        high = np.minimum(
            box.high, np.minimum(_counts(box.decision == FREE, self._cuts), room - box.low.sum() + box.low)
        )
        if (high < box.low).any():
            return
        box, number = box._replace(high=high), next(self._numbers)
        least, factor = (
            _least_size(self._network, self._cuts, box, self._required),
            1.15 if number // 2 % 2 else 1 / 1.15,
        )
        for _ in range(tries * (least <= self.size - 1)):
            trial = box._replace(price=float(np.clip(box.price * factor, 1e-4, 20)))
            if (other := _least_size(self._network, self._cuts, trial, self._required)) > least:
                box, least = trial, other
            else:
                factor **= -0.7
        if (least := max(least, inherited)) <= self.size - 1:
            heapq.heappush(self._open, (least, -number, box))

    def regions(self, deadline: float) -> Iterator[tuple[Mask, bool]]:
        """Work on, and yield a likely region now and then. One that is all of its box comes with True, and
        must be judged before the search goes on.
        """
        for turn in count():
            if self.bound >= self.size or time.monotonic() > deadline:
                return
            least, _, box = self._open[0]
            if (alone := not box.high.any()) or turn % 16 == 0:
                yield self._typical(box), alone
            heapq.heappop(self._open)
            for part in [] if alone else self._parts(box):
                self._add(part, least)

    def _ranked(self, box: Box, block: int) -> Ints:
        free = self._cuts[block] + np.flatnonzero(
            box.decision[self._cuts[block] : self._cuts[block + 1]] == FREE
        )
        return free[np.argsort(-self._worth[free], kind="stable")]

    def _typical(self, box: Box) -> Mask:
        inside = box.decision == IN
        for block, middle in enumerate((box.low + box.high) // 2):
            inside[self._ranked(box, block)[:middle]] = True
        return inside

    def _parts(self, box: Box) -> list[Box]:
        widths = box.high - box.low
        if widths.any():
            own, middle = np.arange(len(widths)) == np.argmax(widths), (box.low + box.high) // 2
            return [
                box._replace(high=np.where(own, middle, box.high)),
                box._replace(low=np.where(own, middle + 1, box.low)),
            ]
        own = np.arange(len(widths)) == (block := int(np.argmax(box.high)))
        point, (taken, left) = (
            self._ranked(box, block)[box.high[block] - 1],
            (box.decision.copy(), box.decision.copy()),
        )
        taken[point], left[point] = IN, OUT
        return [Box(box.low - own, box.high - own, taken, box.price), box._replace(decision=left)]
