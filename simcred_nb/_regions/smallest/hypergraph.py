"""Samples as a weighted hypergraph, and the bound that proves regions smallest.

Let every sample split its weight among its points, and call a point's total its load. A region covers
at most the sum of its loads, so k points cover at most the k largest loads. That holds for any split.
The most even split gives the minimum-cut bound, for all k at once, and is reached by letting each
sample in turn pour its weight into its least loaded points. A subproblem starts from its parent's split.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats, Ints, Small
from ..._support.compile import kernel

FREE = 0
IN = 1
OUT = 2


class Hypergraph(NamedTuple):
    """Distinct samples over the undecided points. `members` index `points`, which holds positions."""

    points: Ints
    members: Small
    offsets: Ints
    weights: Ints
    shares: Floats  # the split: one entry per member


@kernel
def _restrict(
    graph: Hypergraph,
    decision: NDArray[np.int8],
    renamed: Small,
    room: int,
    slots: Small,
    bits: int,
    out: Hypergraph,
) -> tuple[int, int]:
    """Write the restricted graph to `out`, and return its number of samples and the weight now covered.

    `slots` is an empty hash table of 2**bits entries, for finding equal samples.
    """
    _, members, offsets, weights, shares = out
    edges = len(graph.weights)
    kept = covered = 0
    for edge in range(edges):
        start = end = np.uint64(offsets[kept])
        digest = np.uint64(0)
        released = 0.0
        lost = False
        for k in range(np.uint64(graph.offsets[edge]), np.uint64(graph.offsets[edge + 1])):
            point = np.uint64(graph.members[k])
            if decision[point] == FREE:
                members[end] = renamed[point]
                shares[end] = graph.shares[k]
                digest = (digest ^ (digest >> np.uint64(29)) ^ point) * np.uint64(0x9E3779B97F4A7C15)
                end += np.uint64(1)
            elif decision[point] == IN:
                released += graph.shares[k]
            else:
                lost = True
                break
        size = np.int64(end - start)
        if lost or size > room:
            continue
        if size == 0:
            covered += graph.weights[edge]
            continue
        shares[start] += released
        slot = np.int64(digest >> np.uint64(64 - bits))
        twin = -1
        while slots[slot] >= 0 and twin < 0:
            twin = slots[slot]
            same = offsets[twin + 1] - offsets[twin] == size
            for k in range(size if same else 0):
                same &= members[offsets[twin] + k] == members[offsets[kept] + k]
            if not same:
                twin = -1
                slot = (slot + 1) & (len(slots) - 1)
        if twin >= 0:
            weights[twin] += graph.weights[edge]
            for k in range(size):
                shares[offsets[twin] + k] += shares[offsets[kept] + k]
        else:
            slots[slot] = kept
            weights[kept] = graph.weights[edge]
            offsets[kept + 1] = end
            kept += 1
    return kept, covered


def restrict(graph: Hypergraph, decision: NDArray[np.int8], room: int) -> tuple[Hypergraph, int]:
    """Apply decisions about points; return the smaller graph and the weight that is now covered.

    Samples that need an excluded point or more than `room` further points go, and equal ones merge.
    """
    free = decision == FREE
    bits = len(graph.weights).bit_length() + 1
    out = Hypergraph._make([graph.points[free], *(np.empty_like(array) for array in graph[1:])])
    out.offsets[0] = 0
    renamed = np.cumsum(free, dtype=np.int32) - 1
    slots = np.full(1 << bits, -1, np.int32)
    kept, covered = _restrict(graph, decision, renamed, room, slots, bits, out)
    used = out.offsets[kept]
    trimmed = out.members[:used], out.offsets[: kept + 1], out.weights[:kept], out.shares[:used]
    return Hypergraph(out.points, *trimmed), covered


def from_samples(positions: Small, offsets: Ints) -> tuple[Hypergraph, int]:
    """Return the graph, and the number of empty samples."""
    used = np.bincount(positions) > 0
    points = np.flatnonzero(used)
    members = (np.cumsum(used, dtype=np.int32) - 1)[positions]
    sizes = np.diff(offsets)
    shares = np.repeat(1 / np.maximum(sizes, 1), sizes)
    graph = Hypergraph(points, members, offsets.copy(), np.ones(len(sizes), np.int64), shares)
    return restrict(graph, np.zeros(len(points), np.int8), len(points))


@kernel
def loads_and_degrees(graph: Hypergraph) -> tuple[Floats, Ints]:
    """Return each point's load and degree. A point's degree is the weight of the samples that contain it."""
    loads = np.zeros(len(graph.points))
    degrees = np.zeros(len(graph.points), np.int64)
    for edge in range(len(graph.weights)):
        for k in range(np.uint64(graph.offsets[edge]), np.uint64(graph.offsets[edge + 1])):
            loads[np.uint64(graph.members[k])] += graph.shares[k]
            degrees[np.uint64(graph.members[k])] += graph.weights[edge]
    return loads, degrees


@kernel
def even_out(graph: Hypergraph, loads: Floats) -> None:
    """Let each sample in turn refill its points to a common level, as water would."""
    members = graph.members
    shares = graph.shares
    others = np.empty(len(loads))
    for edge in range(len(graph.weights)):
        start = np.uint64(graph.offsets[edge])
        size = np.uint64(graph.offsets[edge + 1]) - start
        if size == 1:
            continue
        weight = float(graph.weights[edge])
        lowest = np.inf
        for k in range(size):
            others[k] = loads[np.uint64(members[start + k])] - shares[start + k]
            lowest = min(lowest, others[k])
        level = lowest + weight
        flooded = -1
        while flooded != 1:
            total = weight
            count = 0
            for k in range(size):
                below = others[k] < level
                total += others[k] if below else 0.0
                count += below
            if count == flooded:
                break
            level = min(level, total / count)
            flooded = count
        for k in range(size):
            share = max(level - others[k], 0.0)
            shares[start + k] = share
            loads[np.uint64(members[start + k])] = others[k] + share


def bounds_without(graph: Hypergraph, loads: Floats, room: int) -> Floats:
    """Return for each point the bound on `room` points, once it and all its samples' shares are gone."""
    remaining = np.tile(loads, (len(loads), 1))
    _withdraw(graph, remaining)
    remaining.partition(len(loads) - room, axis=1)
    return remaining[:, -room:].sum(axis=1)


@kernel
def _withdraw(graph: Hypergraph, remaining: Floats) -> None:
    for edge in range(len(graph.weights)):
        start = np.uint64(graph.offsets[edge])
        end = np.uint64(graph.offsets[edge + 1])
        for k in range(start, end):
            if graph.shares[k] > 0:
                for other in range(start, end):
                    remaining[np.uint64(graph.members[other]), np.uint64(graph.members[k])] -= graph.shares[k]
