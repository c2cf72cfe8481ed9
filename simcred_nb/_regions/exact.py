"""Greedy's limit for infinitely many samples, from the posterior chain itself.

A pass over the region A gives its exact coverage and P(t in C, C ⊆ A) for every t. The cheapest points
are dropped; where several go at once, the union bound keeps each region in between valid.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inference.average import Average
from .._inference.chain import Chain
from .._inference.scores import side_by_side
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .._support.progress import when_slow

_NEGLIGIBLE_STEP = 1e-16  # leaving a step out can only understate coverage
_ONE_AT_A_TIME = 2e9  # points times steps, up to which every drop gets its own pass
_ONE_AT_A_TIME_IN_AVERAGES = 2e7  # many chains must keep up with a slider too
_LEAST_COVERAGE = 1e-7  # below this one last ordering serves for all remaining points
_ROUNDING_MARGIN = 1e-10


class Graph(NamedTuple):
    """The chain inside a window. Node v steps to the nodes first[v], first[v] + 1, ..., all before v."""

    point: Ints
    entry: Floats  # P(the node is the window's last change)
    exit: Floats  # P(it is the window's first change | it is a change)
    first: Ints
    offsets: Ints
    steps: Floats


def drop_levels(average: Average, first: int, end: int) -> Floats:
    """For each position, the least alpha whose region does without it; 0 outside first..end-1."""
    levels, first = np.zeros(average.n), max(first, 1)
    if first >= end:
        return levels
    _check_size(average, first, end)
    found = side_by_side(lambda chain: _window_graph(chain, first, end), average.chains, average.n)
    graphs = [
        graph._replace(entry=w * graph.entry) for w, (graph, _) in zip(average.weights, found, strict=True)
    ]
    unvisited = float(average.weights @ [no_change for _, no_change in found])
    inside = levels[first:end]
    for _ in when_slow(_peel(graphs, unvisited, inside), len(inside), "Finding regions"):
        pass
    inside[:] = np.where(average.marginals[first:end] > 0, np.minimum(inside + _ROUNDING_MARGIN, 1.0), 0.0)
    return levels


def _peel(graphs: list[Graph], unvisited: float, levels: Floats) -> Iterator[tuple[None, int]]:
    alive = np.ones(len(levels), np.bool_)
    remaining, compacted_at = np.arange(len(levels)), len(levels)
    work = len(levels) * sum(len(graph.steps) for graph in graphs)
    one_at_a_time = work <= (_ONE_AT_A_TIME if len(graphs) == 1 else _ONE_AT_A_TIME_IN_AVERAGES)
    level, least_share = 0.0, 0.005 if len(graphs) == 1 else 0.03
    while len(remaining):
        if len(remaining) < 0.85 * compacted_at:
            graphs, compacted_at = [_compact(graph, alive) for graph in graphs], len(remaining)
        costs = np.zeros(len(alive))
        coverage = unvisited + sum(_coverage_and_costs(graph, alive, costs) for graph in graphs)
        costs = costs[remaining]
        if coverage < _LEAST_COVERAGE:
            budget = np.inf
        elif one_at_a_time:
            budget = 1e-12
        else:
            # Dearer passes take larger batches, as do the levels near 1 that nobody reads.
            share = np.clip(sum(len(graph.steps) for graph in graphs) * 4e-9, least_share, 0.05)
            budget = coverage * (share if coverage > 0.01 else 0.5)
        cheap = np.flatnonzero(costs <= max(budget, costs.min()))
        cheap = cheap[np.argsort(costs[cheap], kind="stable")]
        spent = np.cumsum(costs[cheap])
        count = max(1, int(np.searchsorted(spent, budget, side="right")))
        dropped = remaining[cheap[:count]]
        levels[dropped] = np.maximum(1 - coverage + spent[:count], level)
        level, alive[dropped] = levels[dropped[-1]], False
        remaining = remaining[alive[remaining]]
        yield None, count


def _most_steps(chain: Chain, first: int, end: int) -> int:
    blocks, layers = chain.blocks_of(first, end), max(len(chain.layers) - 1, 1)
    return layers * sum(block.shape[0] * (block.end - max(block.low, first)) for block in blocks)


def _check_size(average: Average, first: int, end: int) -> None:
    checks.fits_in_memory(
        8.0 * sum(_most_steps(chain, first, end) for chain in average.chains),
        f"Finding regions over {end - first:,} positions",
        "Take a stretch at a time with regions(window=(a, b)), or use greedy(post.sample(m)).",
    )


def _window_graph(chain: Chain, first: int, end: int) -> tuple[Graph, float]:
    """The graph, and the probability of no change in the window."""
    width, layers = end - first, max(len(chain.layers) - 1, 1)
    lowest = chain.layers[0][0]
    entry = chain.visits[lowest : lowest + layers, first:end].flatten()
    nodes = len(entry)
    exits, firsts, starts, lengths = np.zeros(nodes), *np.zeros((3, nodes), np.int64)
    steps, used = np.empty(_most_steps(chain, first, end)), 0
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
def _coverage_and_costs(graph: Graph, alive: NDArray[np.bool_], costs: Floats) -> float:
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


def _compact(graph: Graph, alive: NDArray[np.bool_]) -> Graph:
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
