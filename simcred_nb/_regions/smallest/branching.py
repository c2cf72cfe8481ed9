"""Branch and bound: can `size` points cover `required` samples?"""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats, Ints
from ..._support.threads import thread_count
from .hypergraph import FREE, IN, OUT, Hypergraph, bounds_without, even_out, loads_and_degrees, restrict

ROUNDING = 1e-2  # in samples; far above the rounding error of a sum of loads
_SERIAL_NODES = 300  # a search this long is worth threads
_BATCH = 4  # fixed, so that the answer does not depend on the number of threads
_MOST_POINTS_TO_PROBE = 1000

# More work at a node gives fewer nodes. These say when it has stopped paying.
ENOUGH_DECIDED = 0.05  # of the points; the node is then bounded again before it is split
_USEFUL_FALL = 0.1  # of the slack, in one sweep
_LARGE_SAMPLES = 3  # points on average, from which dropping one unloads several others


class _Node(NamedTuple):
    graph: Hypergraph
    decision: NDArray[np.int8]  # not yet applied to the graph
    chosen: Ints
    missing: int  # samples that `chosen` leaves to be covered


def region_of_size(graph: Hypergraph, size: int, required: int, deadline: float) -> Ints | None:
    """Return a region of at most `size` points, or None if none exists.

    Raise TimeoutError at the deadline.
    """
    stack = [_Node(graph, np.zeros(len(graph.points), np.int8), np.empty(0, np.int64), required)]
    expand = partial(_expand, size, deadline)
    visited = 0
    with ThreadPoolExecutor(min(thread_count(), _BATCH)) as pool:
        while stack:
            count = 1 if visited < _SERIAL_NODES else _BATCH
            batch = stack[-count:]
            stack = stack[:-count]
            visited += len(batch)
            outcomes = map(expand, batch) if count == 1 else pool.map(expand, batch)
            for outcome in outcomes:
                if not isinstance(outcome, list):
                    return np.sort(outcome)
                stack += outcome
    return None


def _expand(size: int, deadline: float, node: _Node) -> list[_Node] | Ints:
    """Return a region, or the subproblems that may still hold one."""
    chosen = np.concatenate([node.chosen, node.graph.points[node.decision == IN]])
    room = size - len(chosen)
    if room < 0:
        return []
    graph, covered = restrict(node.graph, node.decision, room)
    missing = node.missing - covered
    if missing <= 0:
        return chosen
    spare = int(graph.weights.sum()) - missing
    if spare < 0:
        return []
    if room >= len(graph.points):
        return np.concatenate([chosen, graph.points])
    loads, degrees = loads_and_degrees(graph)
    slack, ranked = _tighten(graph, loads, room, missing, deadline)
    if slack < 0:
        return []

    decision = np.zeros(len(loads), np.int8)
    decision[(ranked[-room] - loads > slack) | (degrees == 0)] = OUT
    decision[(loads - ranked[-room - 1] > slack) | (degrees > spare)] = IN
    if len(graph.members) > _LARGE_SAMPLES * len(graph.weights) and len(loads) <= _MOST_POINTS_TO_PROBE:
        decision[bounds_without(graph, loads, room) < missing - ROUNDING] = IN
    taken = _Node(graph, decision, chosen, missing)
    if np.mean(decision != FREE) > ENOUGH_DECIDED:
        return [taken]
    heaviest = np.argmax(np.where(decision == FREE, degrees, -1))
    left_out = taken._replace(decision=decision.copy())
    taken.decision[heaviest] = IN
    left_out.decision[heaviest] = OUT
    return [left_out, taken]


def _tighten(
    graph: Hypergraph, loads: Floats, room: int, missing: int, deadline: float
) -> tuple[float, Floats]:
    """Sweep while the bound falls usefully; return how far it lies above `missing`, and the sorted loads."""
    previous = np.inf
    while time.monotonic() < deadline:
        even_out(graph, loads)
        ranked = np.sort(loads)
        slack = float(ranked[-room:].sum()) - missing + ROUNDING
        if slack < 0 or previous - slack <= _USEFUL_FALL * slack:
            return slack, ranked
        previous = slack
    raise TimeoutError


def fewest_points(loads: Floats, required: int) -> int:
    """Return how many of the largest loads add up to the required samples. No fewer points cover those."""
    return int(np.searchsorted(np.cumsum(np.sort(loads)[::-1]), required - ROUNDING)) + 1
