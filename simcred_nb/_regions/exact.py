"""Greedy's limit for infinitely many samples, from the posterior chain itself.

A pass over the region A gives its exact coverage and P(t in C, C ⊆ A) for every t. The cheapest points
are dropped; where several go at once, the union bound keeps each region in between valid.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._inference.average import Average
from .._inference.chain import Chain
from .._inference.compressed.chain import CompressedChain
from .._inference.scores import side_by_side
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.progress import when_slow
from .graph import Graph, compact, coverage_and_costs, graph_among, most_steps, window_graph

_ONE_AT_A_TIME = 2e9  # points times steps, up to which every drop gets its own pass
_ONE_AT_A_TIME_IN_AVERAGES = 2e7  # many chains must keep up with a slider too
_LEAST_COVERAGE = 1e-7  # below this one last ordering serves for all remaining points
_ROUNDING_MARGIN = 1e-10


def drop_levels(average: Average, first: int, end: int, roughly: bool = False) -> Floats:
    """For each position, the least alpha whose region does without it; 0 outside first..end-1.

    `roughly` drops points in large batches, which is enough to tell peaks apart.
    """
    levels, first = np.zeros(average.n), max(first, 1)
    if first >= end:
        return levels
    weighted = list(zip(average.weights, average.chains, strict=True))
    far = [(w, chain) for w, chain in weighted if isinstance(chain, CompressedChain)]
    near = [(w, chain) for w, chain in weighted if not isinstance(chain, CompressedChain)]
    _check_size([chain for _, chain in near], first, end)
    found = side_by_side(lambda each: _weighed(each[0], *window_graph(each[1], first, end)), near, average.n)
    inside, alive = levels[first:end], np.ones(end - first, np.bool_)

    def dropping() -> Iterator[tuple[None, int]]:
        if far:
            yield from _thin_out(far, found, first, alive, inside)
        graphs = found + [_weighed(w, *graph_among(chain, first, end, alive)) for w, chain in far]
        yield from _peel(
            [graph for graph, _ in graphs], sum(unvisited for _, unvisited in graphs), alive, inside, roughly
        )

    for _ in when_slow(dropping(), len(inside), "Finding regions"):
        pass
    margin = _ROUNDING_MARGIN + sum(w * chain.pruned_mass for w, chain in far)
    inside[:] = np.where(average.marginals[first:end] > 0, np.minimum(inside + margin, 1.0), 0.0)
    return levels


def _weighed(weight: float, graph: Graph, unvisited: float) -> tuple[Graph, float]:
    return graph._replace(entry=weight * graph.entry), weight * unvisited


def _thin_out(
    far: list[tuple[float, CompressedChain]],
    graphs: list[tuple[Graph, float]],
    first: int,
    alive: NDArray[np.bool_],
    levels: Floats,
) -> Iterator[tuple[None, int]]:
    """In large batches, until few enough points are left to store the steps among them."""
    end, layers = first + len(alive), sum(len(chain.layers) for _, chain in far)
    few = int(min(max(3e8 / len(alive), 1500), 3500) / layers**0.5)
    while (excess := int(alive.sum()) - few) > 0:
        costs, remaining = np.zeros(len(alive)), np.flatnonzero(alive)
        coverage = sum(unvisited + coverage_and_costs(graph, alive, costs) for graph, unvisited in graphs)
        for weight, chain in far:
            covered, own = chain.coverage_and_costs(alive, first, end)
            coverage, costs = coverage + weight * covered, costs + weight * own
        costs = costs[remaining]
        to_lose = np.partition(costs, excess)[:excess].sum() / max(coverage, 1e-300)
        budget = coverage * np.clip(to_lose / 8, 0.1, 0.3) if coverage > 0.01 else np.inf
        dropped = _drop(remaining, costs, coverage, budget, excess, levels)
        alive[dropped] = False
        yield None, len(dropped)


def _drop(remaining: Ints, costs: Floats, coverage: float, budget: float, most: int, levels: Floats) -> Ints:
    """Give the cheapest points their levels by the union bound, and return them."""
    cheap = np.flatnonzero(costs <= max(budget, costs.min()))
    cheap = cheap[np.argsort(costs[cheap], kind="stable")]
    spent = np.cumsum(costs[cheap])
    count = min(max(1, int(np.searchsorted(spent, budget, side="right"))), most)
    levels[remaining[cheap[:count]]] = np.maximum(1 - coverage + spent[:count], levels.max())
    return remaining[cheap[:count]]


def _peel(
    graphs: list[Graph], unvisited: float, alive: NDArray[np.bool_], levels: Floats, roughly: bool
) -> Iterator[tuple[None, int]]:
    remaining, compacted_at = np.flatnonzero(alive), len(levels)
    work = len(levels) * sum(len(graph.steps) for graph in graphs)
    one_at_a_time = work <= (_ONE_AT_A_TIME if len(graphs) == 1 else _ONE_AT_A_TIME_IN_AVERAGES)
    least_share = 0.005 if len(graphs) == 1 and not roughly else 0.03
    while len(remaining):
        if len(remaining) < 0.85 * compacted_at:
            graphs, compacted_at = [compact(graph, alive) for graph in graphs], len(remaining)
        costs = np.zeros(len(alive))
        coverage = unvisited + sum(coverage_and_costs(graph, alive, costs) for graph in graphs)
        costs = costs[remaining]
        if coverage < _LEAST_COVERAGE:
            budget = np.inf
        elif one_at_a_time and not roughly:
            budget = 1e-12
        else:
            # Dearer passes take larger batches, as do the levels near 1 that nobody reads.
            share = np.clip(sum(len(graph.steps) for graph in graphs) * 4e-9, least_share, 0.05)
            budget = coverage * (share if coverage > 0.01 else 0.5)
        dropped = _drop(remaining, costs, coverage, budget, len(remaining), levels)
        alive[dropped] = False
        remaining = remaining[alive[remaining]]
        yield None, len(dropped)


def _check_size(chains: list[Chain], first: int, end: int) -> None:
    checks.fits_in_memory(
        8.0 * sum(most_steps(chain, first, end) for chain in chains),
        f"Finding regions over {end - first:,} positions",
        "Take a stretch at a time with regions(window=(a, b)), or use greedy(post.sample(m)).",
    )
