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
from .._support.checks import TINY, Floats, Ints
from .._support.progress import when_slow
from .graph import Graph, compact, coverage_and_costs, graph_among, most_steps, window_graph

_ONE_AT_A_TIME = 2e9  # points times steps, up to which every drop gets its own pass
_ONE_AT_A_TIME_IN_AVERAGES = 2e7  # many chains must keep up with a slider too
_LEAST_COVERAGE = 1e-7  # below this one last ordering serves for all remaining points
_ROUNDING_MARGIN = 1e-10

# A batch may lose a share of the coverage between these. Larger ones need fewer passes, and give wider
# regions.
_LEAST_SHARE = 0.005
_LEAST_ROUGH_SHARE = 0.03
_MOST_SHARE = 0.05
_SHARE_PER_STEP = 4e-9  # so that dearer passes take larger batches
_HARDLY_READ = 0.01  # coverage, below which the batches are far larger
_TIED = 1e-12  # a budget that only drops points of next to no cost together
_COMPACT_AT = 0.85  # of the points at the last compaction

# A compressed chain's points are thinned out in about so many passes, which each lose such a share.
_THINNING_PASSES = 8
_THINNING_SHARES = (0.1, 0.3)
# So many are left, as compressed as this many pairs with the window's positions allow.
_POINTS_LEFT = (1500, 3500)
_MOST_PAIRS = 3e8


def drop_levels(average: Average, first: int, end: int, roughly: bool = False) -> Floats:
    """Return for each position the least alpha whose region does without it; 0 outside first..end-1.

    `roughly` drops points in large batches, which is enough to tell peaks apart.
    """
    levels = np.zeros(average.n)
    first = max(first, 1)
    if first >= end:
        return levels
    weighted = list(zip(average.weights, average.chains, strict=True))
    compressed = [(w, chain) for w, chain in weighted if isinstance(chain, CompressedChain)]
    plain = [(w, chain) for w, chain in weighted if not isinstance(chain, CompressedChain)]
    _check_size([chain for _, chain in plain], first, end)
    found = side_by_side(lambda each: _weighed(each[0], *window_graph(each[1], first, end)), plain, average.n)
    inside = levels[first:end]
    alive = np.ones(end - first, np.bool_)

    def dropping() -> Iterator[tuple[None, int]]:
        if compressed:
            yield from _thin_out(compressed, found, first, alive, inside)
        graphs = found + [_weighed(w, *graph_among(chain, first, end, alive)) for w, chain in compressed]
        no_change = sum(unvisited for _, unvisited in graphs)
        yield from _peel([graph for graph, _ in graphs], no_change, alive, inside, roughly)

    for _ in when_slow(dropping(), len(inside), "Finding regions"):
        pass
    margin = _ROUNDING_MARGIN + sum(w * chain.pruned_mass for w, chain in compressed)
    inside[:] = np.where(average.marginals[first:end] > 0, np.minimum(inside + margin, 1.0), 0.0)
    return levels


def _weighed(weight: float, graph: Graph, unvisited: float) -> tuple[Graph, float]:
    return graph._replace(entry=weight * graph.entry), weight * unvisited


def _thin_out(
    compressed: list[tuple[float, CompressedChain]],
    graphs: list[tuple[Graph, float]],
    first: int,
    alive: NDArray[np.bool_],
    levels: Floats,
) -> Iterator[tuple[None, int]]:
    """Drop points in large batches, until few enough are left to store the steps among them."""
    end = first + len(alive)
    layers = sum(len(chain.layers) for _, chain in compressed)
    few = int(np.clip(_MOST_PAIRS / len(alive), *_POINTS_LEFT) / layers**0.5)
    while (excess := int(alive.sum()) - few) > 0:
        costs = np.zeros(len(alive))
        remaining = np.flatnonzero(alive)
        coverage = sum(unvisited + coverage_and_costs(graph, alive, costs) for graph, unvisited in graphs)
        for weight, chain in compressed:
            covered, own = chain.coverage_and_costs(alive, first, end)
            coverage = coverage + weight * covered
            costs = costs + weight * own
        costs = costs[remaining]
        to_lose = np.partition(costs, excess)[:excess].sum() / max(coverage, TINY)
        budget = (
            coverage * np.clip(to_lose / _THINNING_PASSES, *_THINNING_SHARES)
            if coverage > _HARDLY_READ
            else np.inf
        )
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
    """Drop the cheapest points until none is left, and yield how many went in each pass."""
    remaining = np.flatnonzero(alive)
    compacted_at = len(levels)
    work = len(levels) * sum(len(graph.steps) for graph in graphs)
    one_at_a_time = work <= (_ONE_AT_A_TIME if len(graphs) == 1 else _ONE_AT_A_TIME_IN_AVERAGES)
    least_share = _LEAST_SHARE if len(graphs) == 1 and not roughly else _LEAST_ROUGH_SHARE
    while len(remaining):
        if len(remaining) < _COMPACT_AT * compacted_at:
            graphs = [compact(graph, alive) for graph in graphs]
            compacted_at = len(remaining)
        costs = np.zeros(len(alive))
        coverage = unvisited + sum(coverage_and_costs(graph, alive, costs) for graph in graphs)
        costs = costs[remaining]
        if coverage < _LEAST_COVERAGE:
            budget = np.inf
        elif one_at_a_time and not roughly:
            budget = _TIED
        elif coverage <= _HARDLY_READ:
            budget = coverage / 2
        else:
            steps = sum(len(graph.steps) for graph in graphs)
            budget = coverage * np.clip(steps * _SHARE_PER_STEP, least_share, _MOST_SHARE)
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
