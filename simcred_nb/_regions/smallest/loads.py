"""Branch and bound for low and middle alpha: the split of `hypergraph.py`, for the posterior itself.

Let the points come in by stages, and give each set's probability to points of the stage that completes it.
What a point gets is its load. No region covers more than its loads, under one order of the points or under
any average of orders. Wolfe's method finds the most even average. docs/method.md has the argument.
"""

import heapq
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import TINY, Floats, Ints
from ..._support.compile import kernel
from ..._support.threads import thread_count
from .branching import ENOUGH_DECIDED
from .hypergraph import FREE, IN, OUT
from .network import Mask, Network

_STAGES = 32  # stage 0 holds the points that are decided to be inside
_ORDERS_HANDED_ON = 3
_BATCH = 4  # fixed, so that the answer does not depend on the number of threads
_REGION_EVERY = 8  # batches

# Orders are added until so many have taken less than this share off the slack. More give fewer boxes.
_USEFUL_FALL = 0.2
_PATIENCE = 1
_PATIENCE_AT_THE_ROOT = 6  # where one order may be all there is so far


class Steps(NamedTuple):
    """A sparse matrix by rows. Node v has the value start[v] + Σ steps[k] · value[targets[k]]."""

    start: Floats
    offsets: Ints
    targets: Ints
    steps: Floats


def both_ways(network: Network) -> tuple[Steps, Steps]:
    """Return the steps from each node on to the series' start, and those from the roots to each node."""
    from scipy.sparse import csr_array

    nodes = len(network.point)
    back = csr_array((network.steps, network.targets, network.offsets), (nodes, nodes)).T.tocsr()
    is_root = (np.arange(nodes) >= network.first_root).astype(np.float64)
    return (
        Steps(network.exit, network.offsets, network.targets, network.steps),
        Steps(is_root, back.indptr.astype(np.int64), back.indices.astype(np.int64), back.data),
    )


@kernel
def _by_stage(matrix: Steps, stage: Ints, nodes: Ints) -> Floats:
    """Return for each node v and stage j the value of the paths whose other nodes have come in by stage j."""
    values = np.zeros((len(stage), _STAGES))
    passing = np.zeros((len(stage), _STAGES))
    targets = np.empty(len(stage) + 3, np.uint64)
    steps = np.empty(len(stage) + 3)
    total = np.empty(_STAGES)
    for v in nodes:
        kept = np.uint64(0)
        for k in range(np.uint64(matrix.offsets[v]), np.uint64(matrix.offsets[v + 1])):
            target = np.uint64(matrix.targets[k])
            targets[kept] = target
            steps[kept] = matrix.steps[k]
            kept += np.uint64(stage[target] < _STAGES)
        end = np.int64(kept)
        targets[end : end + 3] = 0
        steps[end : end + 3] = 0.0
        total[:] = matrix.start[v]
        for k in range(0, end, 4):  # four at a time, or the loop waits for its own stores
            a = targets[k]
            b = targets[k + 1]
            c = targets[k + 2]
            d = targets[k + 3]
            p = steps[k]
            q = steps[k + 1]
            r = steps[k + 2]
            s = steps[k + 3]
            for j in range(_STAGES):
                total[j] += (p * passing[a, j] + q * passing[b, j]) + (r * passing[c, j] + s * passing[d, j])
        for j in range(_STAGES):
            values[v, j] = total[j]
            passing[v, j] = total[j] if j >= stage[v] else 0.0
    return values


class Split(NamedTuple):
    key: Floats  # the points came in by falling key
    loads: Floats
    degrees: Floats  # what the loss of each point would cost the most generous region
    decided: float  # the coverage of the points that are decided to be inside
    generous: float  # and of all that are not decided to be outside


def split_by(network: Network, ways: tuple[Steps, Steps], decision: NDArray[np.int8], key: Floats) -> Split:
    """Return the loads when the points come in by falling key.

    Within a stage, half of a set's probability goes to its first point, and half to its last.
    """
    free = np.flatnonzero(decision == FREE)
    stage = np.append(np.where(decision == IN, 0, _STAGES), 0)  # the roots lie at n
    stage[free[np.argsort(-key[free], kind="stable")]] = 1 + np.arange(len(free)) * (_STAGES - 1) // len(free)
    stage = stage[network.point]
    nodes = np.flatnonzero(stage < _STAGES)
    onward = _by_stage(ways[0], stage, nodes)
    reached = _by_stage(ways[1], stage, nodes[::-1].copy())
    v = nodes[stage[nodes] > 0]
    j = stage[v]
    points = network.point[v]
    covered = onward[network.first_root :].sum(axis=0)
    loads = (reached[v, j - 1] * onward[v, j] + reached[v, j] * onward[v, j - 1]) / 2
    degrees = reached[v, -1] * onward[v, -1]
    loads, degrees = (np.bincount(points, each, len(decision)).astype(float) for each in (loads, degrees))
    return Split(key, loads, degrees, covered[0], covered[-1])


class _Box(NamedTuple):
    decision: NDArray[np.int8]
    keys: list[Floats]  # the orders that served its parent best


def _evenest(splits: list[Split], free: Ints) -> tuple[list[Split], Floats]:
    """Return the splits that take part in the most even average, largest share first, and that average."""
    from scipy.optimize import nnls

    loads = np.array([split.loads for split in splits])
    system = np.vstack([loads[:, free].T / max(loads[:, free].mean(), TINY), np.ones(len(splits))])
    shares = nnls(system, np.append(np.zeros(len(free)), 1.0), maxiter=1000)[0]
    return [splits[k] for k in np.argsort(-shares) if shares[k] > 0], shares / shares.sum() @ loads


class LoadSearch:
    """This searches best first, so the open boxes' least bound holds for all regions under `size` points."""

    def __init__(
        self, network: Network, ways: tuple[Steps, Steps], levels: Floats, size: int, required: float
    ) -> None:
        self._network = network
        self._ways = ways
        self._required = required
        self.size = size
        decision = np.full(len(levels), OUT, np.int8)
        decision[network.point[: network.first_root]] = FREE
        self._open = [(0, 0, _Box(decision, [levels]))]
        self._numbers = count(1)

    @property
    def bound(self) -> int:
        return min(self._open[0][0], self.size) if self._open else self.size

    def regions(self, deadline: float) -> Iterator[tuple[Mask, bool]]:
        """Continue the branch and bound until the deadline, and yield promising regions.

        One that covers most of all in its box comes with True, and must be judged before the search goes on.
        """
        with ThreadPoolExecutor(min(thread_count(), _BATCH)) as pool:
            for turn in count():
                if self.bound >= self.size or time.monotonic() > deadline:
                    return
                batch = heapq.nsmallest(_BATCH, self._open)
                size = self.size
                outcomes = list(pool.map(self._expand, [box for _, _, box in batch], repeat(deadline)))
                for k, (_, region, parts) in enumerate(outcomes):
                    is_due = k == 0 and turn % _REGION_EVERY == 0
                    if region is not None and (is_due or not parts):
                        yield region, not parts
                if self.size < size:
                    continue  # a box whose fullest region covers enough may hold a smaller one that does
                for _ in batch:
                    heapq.heappop(self._open)
                for (inherited, _, _), (least, _, parts) in zip(batch, outcomes, strict=True):
                    for part in parts:
                        heapq.heappush(self._open, (max(least, inherited), next(self._numbers), part))

    def _expand(self, box: _Box, deadline: float) -> tuple[int, Mask | None, list[_Box]]:
        """Return the box's least size, its likeliest region, and the parts that may hold a smaller one."""
        inside = box.decision == IN
        free = np.flatnonzero(box.decision == FREE)
        room = self.size - 1 - int(inside.sum())
        if room < 0:
            return 0, None, []
        if room == 0 or room >= len(free):
            return 0, box.decision != OUT if room else inside, []
        splits, loads, slack = self._tighten(box, free, room, deadline)
        spare = splits[0].generous - self._required
        if slack < 0 or spare < 0:
            return 0, None, []
        ranked = free[np.argsort(-loads[free], kind="stable")]
        covered = splits[0].decided + np.cumsum(np.append(0.0, loads[ranked]))
        least = int(inside.sum() + np.searchsorted(covered, self._required))
        inside[ranked[:room]] = True

        degrees = splits[0].degrees
        taken = box.decision.copy()
        taken[free[loads[ranked[room - 1]] - loads[free] > slack]] = OUT
        taken[free[(loads[free] - loads[ranked[room]] > slack) | (degrees[free] > spare)]] = IN
        keys = [split.key for split in splits[:_ORDERS_HANDED_ON]]
        if np.mean(taken[free] != FREE) > ENOUGH_DECIDED:
            return least, inside, [_Box(taken, keys)]
        heaviest = np.argmax(np.where(taken == FREE, degrees, -1.0))
        left_out = taken.copy()
        taken[heaviest] = IN
        left_out[heaviest] = OUT
        return least, inside, [_Box(left_out, keys), _Box(taken, keys)]

    def _tighten(
        self, box: _Box, free: Ints, room: int, deadline: float
    ) -> tuple[list[Split], Floats, float]:
        """Add orders while the bound falls usefully. The slack is how far it lies above what is required."""
        splits = [split_by(self._network, self._ways, box.decision, key) for key in box.keys]
        slacks = []
        patience = _PATIENCE if (box.decision == IN).any() else _PATIENCE_AT_THE_ROOT
        while True:
            splits, loads = _evenest(splits, free)
            slack = splits[0].decided + np.sort(loads[free])[-room:].sum() - self._required
            slacks.append(slack)
            stalled = len(slacks) > patience and slacks[-1 - patience] - slack <= _USEFUL_FALL * slack
            if slack < 0 or stalled or time.monotonic() > deadline:
                return splits, loads, slack
            splits.append(split_by(self._network, self._ways, box.decision, loads))
