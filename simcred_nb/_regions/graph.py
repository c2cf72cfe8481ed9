"""A chain inside a window, as a graph on which the coverage of any region is one pass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inference.chain import Chain
from .._inference.compressed.chain import CompressedChain
from .._support.checks import Floats, Ints
from .._support.compile import kernel

_NEGLIGIBLE_STEP = 1e-16  # leaving a step out can only understate coverage


class Graph(NamedTuple):
    """The chain inside a window. Node v steps to the nodes first[v], first[v] + 1, ..., all before v."""

    point: Ints
    entry: Floats  # P(the node is the window's last change)
    exit: Floats  # P(it is the window's first change | it is a change)
    first: Ints
    offsets: Ints
    steps: Floats


def most_steps(chain: Chain, first: int, end: int) -> int:
    blocks, layers = chain.blocks_of(first, end), max(len(chain.layers) - 1, 1)
    return layers * sum(block.shape[0] * (block.end - max(block.low, first)) for block in blocks)


def graph_among(
    chain: CompressedChain, first: int, end: int, alive: NDArray[np.bool_]
) -> tuple[Graph, float]:
    """The same as `window_graph` for the window's positions that are `alive`, but with time reversed."""
    points, count = first + np.flatnonzero(alive), int(alive.sum())
    layers = [layer for layer, _ in chain.layers[: max(len(chain.layers) - 1, 1)]]
    if (first, end) == (1, chain.n):
        steps = chain.steps_among(np.concatenate(([0], points, [chain.n])))
        entries, exits = np.zeros((2, len(layers), count))
        entries[0], exits[-1], unvisited = steps[0, 1:-1, 0], steps[-1, -1, 1:-1], steps[0, -1, 0]
        steps = steps[:, 1:-1, 1:-1]
    else:
        barred = (np.arange(chain.n + 1) >= first) & (np.arange(chain.n + 1) < end)
        flow, steps = chain.flow(barred, first, end), chain.steps_among(points)
        entries, unvisited = np.maximum(flow.first_hits[layers][:, points], 0), 1 - flow.hit
        exits = 1 - chain.met_later(barred, first, end)[layers][:, points]
    # Each node's later points come first in the layer that it steps to, which is its own or the one before.
    later, renewal = np.tri(count, k=-1, dtype=np.bool_), chain.fixed_count is None
    onward = [steps[0]] if renewal else steps[-2:0:-1]
    lengths = np.concatenate([np.zeros(count * (not renewal), int), np.tile(np.arange(count), len(onward))])
    firsts = np.repeat(np.maximum(np.arange(len(layers)) - 1, 0) * count, count)
    flat = np.concatenate([np.empty(0), *(each[::-1, ::-1].T[later] for each in onward)])
    nodes = (
        np.ascontiguousarray(each[::-1, ::-1]).ravel()
        for each in (np.tile(points - first, (len(layers), 1)), entries, exits)
    )
    return Graph._make([*nodes, firsts, np.append(0, np.cumsum(lengths)), flat]), float(unvisited)


def window_graph(chain: Chain, first: int, end: int) -> tuple[Graph, float]:
    """The graph, and the probability of no change in the window."""
    width, layers = end - first, max(len(chain.layers) - 1, 1)
    lowest = chain.layers[0][0]
    entry = chain.visits[lowest : lowest + layers, first:end].flatten()
    nodes = len(entry)
    exits, firsts, starts, lengths = np.zeros(nodes), *np.zeros((3, nodes), np.int64)
    steps, used = np.empty(most_steps(chain, first, end)), 0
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
        stop, from_here = first_stop + row, probabilities[row]
        exits[row] = from_here[:outside].sum()
        kept, mass = outside, visits[stop]
        while kept < stop - low and mass * from_here[kept] < _NEGLIGIBLE_STEP:
            kept += 1
        starts[row], lengths[row] = used, stop - low - kept
        if lengths[row]:
            firsts[row] = node_below + low + kept - window_start
            source, target, entries = from_here[kept : stop - low], steps[used:], entry[firsts[row] :]
            for i in range(len(source)):
                target[i] = source[i]
                entries[i] -= mass * source[i]
            used += lengths[row]
    return used


@kernel
def coverage_and_costs(graph: Graph, alive: NDArray[np.bool_], costs: Floats) -> float:
    """P(C meets the window, and only inside A = `alive`). Adds P(t ∈ C, C ⊆ A) to costs[t].

    onward[v] is P(the changes before v are in A | v), and reached[v] is P(v, and those after it are in A).
    """
    nodes = len(graph.point)
    onward, reached = np.zeros(nodes), graph.entry.copy()
    covered = 0.0
    for v in range(nodes):
        if alive[graph.point[v]]:
            steps, targets = graph.steps[graph.offsets[v] : graph.offsets[v + 1]], onward[graph.first[v] :]
            total = graph.exit[v]
            for i in range(len(steps)):
                total += steps[i] * targets[i]
            onward[v] = total if total > 1e-100 else 0.0
            covered += graph.entry[v] * total
    for v in range(nodes - 1, -1, -1):
        mass = reached[v]
        if alive[graph.point[v]] and mass > 1e-100:
            steps, targets = graph.steps[graph.offsets[v] : graph.offsets[v + 1]], reached[graph.first[v] :]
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
    steps, used, kept = graph.steps, 0, 0
    for v in range(len(keep)):
        if keep[v]:
            wanted, source = keep[graph.first[v] :], steps[graph.offsets[v] : graph.offsets[v + 1]]
            for i in range(len(source)):
                steps[np.uint64(used)] = source[i]
                used += wanted[i]
            kept += 1
            offsets[kept] = used
