"""A posterior as one sparse network, on which regions are scored, improved and bounded."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._inference.average import Average
from ..._support.checks import Floats, Ints, TooLargeError
from ..._support.compile import kernel
from ..graph import most_steps, window_graph

Mask = NDArray[np.bool_]
_MOST_STEPS = 2e7
_LEFT_OUT = 2e-6  # probability, which every bound then allows for
_ROUNDING = 1e-9
_LEAST_FLOW = 1e-14  # through a step that is kept
_LEAST_GAIN = 1e-12  # relative, of an exchange


class Network(NamedTuple):
    """Node v steps to targets[offsets[v]:offsets[v + 1]], which lie at increasing earlier positions.

    The nodes are sorted by position. Those at n are the roots, one for each chain of an average.
    """

    point: Ints
    exit: Floats  # P(no earlier change)
    offsets: Ints
    targets: Ints
    steps: Floats
    first_root: int


def network_of(average: Average) -> tuple[Network, float]:
    """Return the network without the least likely steps, and how much coverage it may understate."""
    n = average.n
    if average.is_compressed or sum(most_steps(chain, 1, n) for chain in average.chains) > _MOST_STEPS:
        raise TooLargeError(
            f"This posterior over {n:,} values is too large to search. Use post.regions(), whose regions are "
            "small and keep their coverage, or smallest(post.sample(m), alpha), or fit a part of the series."
        )
    parts = []
    count = 0
    for weight, chain in zip(average.weights, average.chains, strict=True):
        graph, unvisited = window_graph(chain, 1, n)
        nodes = len(graph.point)
        lengths = np.diff(graph.offsets)
        lowest = chain.layers[0][0]
        sources = np.append(np.repeat(np.arange(nodes), lengths), np.full(nodes, nodes))
        targets = np.append(
            np.repeat(graph.first - graph.offsets[:-1], lengths) + np.arange(len(graph.steps)),
            np.arange(nodes),
        )
        steps = np.append(graph.steps, weight * graph.entry)
        flows = steps * np.append(weight * chain.visits[lowest:, 1:n].ravel()[:nodes], 1.0)[sources]
        ordered = np.sort(flows)
        dropped = int(np.searchsorted(np.cumsum(ordered), _LEFT_OUT / len(average.chains)))
        kept = flows >= max(ordered[min(dropped, len(ordered) - 1)], _LEAST_FLOW)
        parts.append(
            (
                np.append(graph.point + 1, n),
                np.append(graph.exit, weight * unvisited),
                count + sources[kept],
                count + targets[kept],
                steps[kept],
            )
        )
        count += nodes + 1
    point, exits, sources, targets, steps = map(np.concatenate, zip(*parts, strict=True))
    used = np.flatnonzero(np.isin(np.arange(count), np.append(sources, targets)) | (point == n))
    used = used[np.argsort(point[used], kind="stable")]
    renamed = np.zeros(count, np.int64)
    renamed[used] = np.arange(len(used))
    order = np.lexsort((renamed[targets], renamed[sources]))
    offsets = np.searchsorted(renamed[sources][order], np.arange(len(used) + 1))
    network = Network(
        point[used], exits[used], offsets, renamed[targets][order], steps[order], len(used) - len(parts)
    )
    return network, max(1 - coverage(network, np.ones(n, np.bool_)), 0.0) + average.pruned_mass + _ROUNDING


@kernel
def _onward(network: Network, inside: Mask, everywhere: bool) -> tuple[Floats, Floats]:
    """Return P(the earlier changes are inside | the node); and the same with 0 for the nodes outside."""
    onward = np.zeros(len(network.point))
    passing = np.zeros(len(network.point))
    for v in range(len(onward)):
        passes = v >= network.first_root or inside[network.point[v]]
        if passes or everywhere:
            total = network.exit[v]
            for k in range(np.uint64(network.offsets[v]), np.uint64(network.offsets[v + 1])):
                total += network.steps[k] * passing[np.uint64(network.targets[k])]
            onward[v] = total
            passing[v] = total if passes else 0.0
    return onward, passing


def coverage(network: Network, inside: Mask) -> float:
    return float(_onward(network, inside, everywhere=False)[0][network.first_root :].sum())


@kernel
def worths(network: Network, inside: Mask) -> tuple[float, Floats]:
    """Return the coverage, and P(t ∈ C, C ⊆ A ∪ {t}): what dropping t loses, or adding it gains."""
    onward = _onward(network, inside, True)[0]
    reached = np.zeros(len(network.point))
    worth = np.zeros(len(inside))
    reached[network.first_root :] = 1.0
    for v in range(len(onward) - 1, -1, -1):
        mass = reached[v]
        if v < network.first_root:
            worth[network.point[v]] += mass * onward[v]
        if v >= network.first_root or inside[network.point[v]]:
            for k in range(np.uint64(network.offsets[v]), np.uint64(network.offsets[v + 1])):
                reached[np.uint64(network.targets[k])] += mass * network.steps[k]
    return onward[network.first_root :].sum(), worth


def exchanged(network: Network, inside: Mask, size: int) -> tuple[Mask, float]:
    """Bring the region to that size; then let the best point in and the worst out, while that helps."""
    inside = inside.copy()
    covered, worth = worths(network, inside)
    while (excess := int(inside.sum()) - size) != 0:
        count = max(abs(excess) // 4, 1)  # the worths change as points come and go, so only some move at once
        if excess > 0:
            inside[np.argsort(np.where(inside, worth, np.inf))[:count]] = False
        else:
            inside[np.argsort(np.where(inside, np.inf, -worth))[:count]] = True
        covered, worth = worths(network, inside)
    while 0 < size < len(inside):
        trial = inside.copy()
        trial[np.argmax(np.where(inside, -1.0, worth))] = True
        trial[np.argmin(np.where(trial, worths(network, trial)[1], np.inf))] = False
        better, its_worth = worths(network, trial)
        if better <= covered * (1 + _LEAST_GAIN):
            break
        inside = trial
        covered = better
        worth = its_worth
    return inside, covered
