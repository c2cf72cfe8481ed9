"""A chain inside a window, as a graph on which the coverage of any region is one pass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inference.chain import Chain
from .._inference.compressed.chain import CompressedChain
from .._support.checks import Floats, Ints
from .._support.compile import kernel

_NEGLIGIBLE_STEP = 1e-16  # leaving a step out can only understate coverage
_UNDERFLOW = 1e-100  # smaller values would end as subnormal numbers, which are slow


class Graph(NamedTuple):
    """The chain inside a window. Node v steps to the nodes first[v], first[v] + 1, ..., all before v."""

    point: Ints
    entry: Floats  # P(the node is the window's last change)
    exit: Floats  # P(it is the window's first change | it is a change)
    first: Ints
    offsets: Ints
    steps: Floats


def most_steps(chain: Chain, first: int, end: int) -> int:
    blocks = chain.blocks_of(first, end)
    layers = max(len(chain.layers) - 1, 1)
    return layers * sum(block.shape[0] * (block.end - max(block.low, first)) for block in blocks)


def graph_among(
    chain: CompressedChain, first: int, end: int, alive: NDArray[np.bool_]
) -> tuple[Graph, float]:
    """Return the same as `window_graph` for the positions that are `alive`, but with time reversed."""
    points = first + np.flatnonzero(alive)
    count = int(alive.sum())
    layers = [layer for layer, _ in chain.layers[: max(len(chain.layers) - 1, 1)]]
    if (first, end) == (1, chain.n):
        steps = chain.steps_among(np.concatenate(([0], points, [chain.n])))
        entries, exits = np.zeros((2, len(layers), count))
        entries[0] = steps[0, 1:-1, 0]
        exits[-1] = steps[-1, -1, 1:-1]
        unvisited = steps[0, -1, 0]
        steps = steps[:, 1:-1, 1:-1]
    else:
        barred = (np.arange(chain.n + 1) >= first) & (np.arange(chain.n + 1) < end)
        flow = chain.flow(barred, first, end)
        steps = chain.steps_among(points)
        entries = np.maximum(flow.first_hits[layers][:, points], 0)
        unvisited = 1 - flow.hit
        exits = 1 - chain.met_later(barred, first, end)[layers][:, points]
    # Each node's later points come first in the layer that it steps to, which is its own or the one before.
    later = np.tri(count, k=-1, dtype=np.bool_)
    renewal = chain.fixed_count is None
    onward = [steps[0]] if renewal else steps[-2:0:-1]
    lengths = np.tile(np.arange(count), len(onward))
    if not renewal:  # the last change has no later ones
        lengths = np.append(np.zeros(count, int), lengths)

    def by_node(by_layer: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(by_layer[::-1, ::-1]).ravel()

    graph = Graph(
        point=by_node(np.tile(points - first, (len(layers), 1))),
        entry=by_node(entries),
        exit=by_node(exits),
        first=np.repeat(np.maximum(np.arange(len(layers)) - 1, 0) * count, count),
        offsets=np.append(0, np.cumsum(lengths)),
        steps=np.concatenate([np.empty(0), *(each[::-1, ::-1].T[later] for each in onward)]),
    )
    return graph, float(unvisited)


def window_graph(chain: Chain, first: int, end: int) -> tuple[Graph, float]:
    """Return the chain's graph in the window, and the probability of no change there."""
    width = end - first
    layers = max(len(chain.layers) - 1, 1)
    lowest = chain.layers[0][0]
    entry = chain.visits[lowest : lowest + layers, first:end].flatten()
    nodes = len(entry)
    exits = np.zeros(nodes)
    firsts, starts, lengths = np.zeros((3, nodes), np.int64)
    steps = np.empty(most_steps(chain, first, end))
    used = 0
    for probabilities, low, first_stop, layer, below in chain.steps(first, end):
        if layer - lowest < layers:
            node = (layer - lowest) * width + first_stop - first
            rows = slice(node, node + len(probabilities))
            used = _store_rows(
                probabilities, low, first_stop, first, (below - lowest) * width, chain.visits[layer],
                entry, exits[rows], firsts[rows], starts[rows], lengths[rows], steps, used,
            )  # fmt: skip
    if layers > 1:  # blocks arrive by position, and nodes are ordered by layer
        steps = np.concatenate(
            [steps[start : start + size] for start, size in zip(starts, lengths, strict=True)]
        )
    entry = np.maximum(entry, 0.0)
    offsets = np.concatenate(([0], np.cumsum(lengths)))
    graph = Graph(np.tile(np.arange(width), layers), entry, exits, firsts, offsets, steps[:used])
    return graph, max(0.0, 1.0 - float(entry.sum()))


@kernel
def _store_rows(
    probabilities: Floats, low: int, first_stop: int, window_start: int, node_below: int, visits: Floats,
    entry: Floats, exits: Floats, firsts: Ints, starts: Ints, lengths: Ints, steps: Floats, used: int,
) -> int:  # fmt: skip
    outside = max(window_start - low, 0)
    for row in range(len(probabilities)):
        stop = first_stop + row
        from_here = probabilities[row]
        exits[row] = from_here[:outside].sum()
        kept = outside
        mass = visits[stop]
        while kept < stop - low and mass * from_here[kept] < _NEGLIGIBLE_STEP:
            kept += 1
        starts[row] = used
        lengths[row] = stop - low - kept
        if lengths[row]:
            firsts[row] = node_below + low + kept - window_start
            source = from_here[kept : stop - low]
            target = steps[used:]
            entries = entry[firsts[row] :]
            for i in range(len(source)):
                target[i] = source[i]
                entries[i] -= mass * source[i]
            used += lengths[row]
    return used


@kernel
def coverage_and_costs(graph: Graph, alive: NDArray[np.bool_], costs: Floats) -> float:
    """Return P(C meets the window, and only inside A = `alive`), and add P(t ∈ C, C ⊆ A) to costs[t].

    onward[v] is P(the changes before v are in A | v), and reached[v] is P(v, and those after it are in A).
    """
    nodes = len(graph.point)
    onward = np.zeros(nodes)
    reached = graph.entry.copy()
    covered = 0.0
    for v in range(nodes):
        if alive[graph.point[v]]:
            steps = graph.steps[graph.offsets[v] : graph.offsets[v + 1]]
            targets = onward[graph.first[v] :]
            total = graph.exit[v]
            for i in range(len(steps)):
                total += steps[i] * targets[i]
            onward[v] = total if total > _UNDERFLOW else 0.0
            covered += graph.entry[v] * total
    for v in range(nodes - 1, -1, -1):
        mass = reached[v]
        if alive[graph.point[v]] and mass > _UNDERFLOW:
            steps = graph.steps[graph.offsets[v] : graph.offsets[v + 1]]
            targets = reached[graph.first[v] :]
            for i in range(len(steps)):
                targets[i] += mass * steps[i]
            costs[graph.point[v]] += mass * onward[v]
    return covered


def compact(graph: Graph, alive: NDArray[np.bool_]) -> Graph:
    """Remove the dropped nodes, reusing the storage of the steps."""
    keep = alive[graph.point]
    rank: Ints = np.cumsum(keep) - keep
    offsets = np.zeros(keep.sum() + 1, np.int64)
    _squeeze(graph, keep, offsets)
    nodes = graph.point[keep], graph.entry[keep], graph.exit[keep], rank[graph.first[keep]]
    return Graph(*nodes, offsets, graph.steps[: offsets[-1]])


@kernel
def _squeeze(graph: Graph, keep: NDArray[np.bool_], offsets: Ints) -> None:
    steps = graph.steps
    used = 0
    kept = 0
    for v in range(len(keep)):
        if keep[v]:
            wanted = keep[graph.first[v] :]
            source = steps[graph.offsets[v] : graph.offsets[v + 1]]
            for i in range(len(source)):
                steps[np.uint64(used)] = source[i]
                used += wanted[i]  # a branch here would be mispredicted half the time
            kept += 1
            offsets[kept] = used
