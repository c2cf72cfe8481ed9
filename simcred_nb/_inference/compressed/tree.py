"""A few segment ends that stand for many, as seen from starts far enough back.

Ends are grouped in nodes of 64, 128, 256, ... positions. A node is scored exactly against the starts in its
own range. That shows which few of its ends span the rest, and only those go on to its parent, whose range
lies twice as far back. Where that would take many ends, a node is only as accurate as it is probable.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._models.priors import LengthWeights
from ..._support import checks
from ..._support.checks import Floats, Ints
from ..._support.progress import when_slow
from ..scores import Scores
from . import kernels

LEAF = 64
_PROBES = 96  # starts at which a node's ends are compared, at least; more take longer, and miss less
_ROUNDING = 1e-15  # relative, of a score; lanes that only span that would multiply from level to level
_MOST_LANES = 1500
_BYTES_PER_TERM = 24.0
_SAME_PRIOR = 1e-7  # in a log weight
_LEAST_TOTAL = 1e-3  # of a start's terms, so that one where they cancel does not dominate
_LEAST_CHANCE = 1e-99
_GAPPY = 0.8  # a range with a smaller share of values gets further probes among those
_WIDEST_LOG_ODDS = 5


class IncompressibleError(Exception):
    pass


class Accuracy(NamedTuple):
    reach: int  # how many of its own lengths before a node its range ends
    tolerance: float


class Node(NamedTuple):
    """Lane k stands for exp(scales[k]) · w(i, stops[k]), for the starts low <= i < high."""

    stops: Ints
    scales: Floats
    low: int
    high: int
    passed_on: Floats  # [lane of the parent, own lane]
    place: int  # of those lanes among the parent's
    slack: float  # the relative error of those lanes, if it exceeds the tolerance


class _Lanes(NamedTuple):
    stops: Ints
    scales: Floats
    counts: Floats  # the lanes sum to the node's ends with these factors


class Tree:
    """A tree holds the segments of one layer. Building it is the backward pass, which completes `backward`.

    `expected` has the probability of each stop, as far as an earlier pass has shown it.
    """

    def __init__(
        self,
        scores: Scores,
        prior: LengthWeights,
        min_length: int,
        accuracy: Accuracy,
        later: Floats,
        backward: Floats,
        expected: Floats,
    ) -> None:
        self.scores = scores
        self.prior = prior
        self.n = scores.n
        self.later = later
        self.backward = backward
        self._min_length = min_length
        self._accuracy = accuracy
        self._expected = expected
        usual = slice(min_length, self.n - min_length)
        by_length = prior.inner[::-1][min_length - 1 : -min_length - 1]
        self._first_differs = np.ptp(prior.opening[usual] - by_length) > _SAME_PRIOR
        self.nodes: dict[tuple[int, int], Node] = {}  # by level and number
        if later[self.n] > -np.inf:
            end = np.array([self.n])
            one = np.ones(1)
            kernels.sum_lanes(
                scores.between(0, self.n, end), 0, self.n, end, later[end], one, prior, backward
            )
        waiting: dict[int, _Lanes] = {}  # for each level, what its right-hand node passed on
        leaves = range((self.n - 1) // LEAF, -1, -1)
        for leaf in when_slow(((each, 1) for each in leaves), len(leaves), "Fitting"):
            self._climb(leaf, waiting)

    def _climb(self, number: int, waiting: dict[int, _Lanes]) -> None:
        """Build a leaf, and each ancestor that it completes."""
        first = number * LEAF
        level = 0
        stops = np.arange(max(first, 1), min(first + LEAF, self.n))
        lanes = _Lanes(stops, self.later[stops[0] : stops[-1] + 1], np.ones(len(stops)))
        high = first
        while True:
            low = min(self._limit(level, number // 2), high)
            passed, node = self._built(lanes, low, high, level, number)
            self.nodes[level, number] = node
            if low == 0:
                return
            if number % 2:
                waiting[level] = passed
                return
            if right := waiting.pop(level, None):
                sibling = (level, number + 1)
                self.nodes[sibling] = self.nodes[sibling]._replace(place=len(passed.stops))
                passed = _Lanes._make(map(np.concatenate, zip(passed, right, strict=True)))
            lanes = passed
            high = low
            level += 1
            number //= 2

    def _limit(self, level: int, parent: int) -> int:
        """Return the oldest start of two siblings. Only values that are there tell their ends apart."""
        size = LEAF << level
        reach = self._accuracy.reach
        first = 2 * parent * size
        end = min(2 * (parent + 1) * size, self.n)
        low = first - max(reach * size, 2 * self._min_length)
        for rank in self.scores.ranks:
            if seen := int(rank[end] - rank[first]):
                low = min(low, int(np.searchsorted(rank, rank[first] - reach * seen // 3, side="right")) - 1)
        return low if low > size else 0

    def _built(self, lanes: _Lanes, low: int, high: int, level: int, number: int) -> tuple[_Lanes, Node]:
        stops, scales, counts = lanes
        passed = _Lanes(stops[:0], scales[:0], counts[:0])
        transfer = np.empty((0, len(stops)))
        first = number * (LEAF << level)
        slack = 0.0
        if level == 0 and (self.later is self.backward or scales.max() > -np.inf):
            within = self.scores.between(first, stops[-1], stops)
            kernels.sum_within(within, first, stops, self.prior, self.later, self.backward)
        if len(stops) > _MOST_LANES:
            raise IncompressibleError
        # A range may be short, or empty, where that of the children had to cross a gap in the values.
        probed = max(high if level else 0, (low + first) // 2) if low else 0
        if max(high, probed) > low and scales.max(initial=-np.inf) > -np.inf:
            checks.fits_in_memory(_BYTES_PER_TERM * len(stops) * (max(high, probed) - low), "Compressing", "")
            terms = self.scores.between(low, max(high, probed), stops)
            noise = _ROUNDING * abs(terms[-1, 0])
            totals, shares = kernels.sum_lanes(
                terms, low, high - low, stops, scales, counts, self.prior, self.backward
            )
            if low:
                probes = self._probes(low, probed, max(_PROBES, 3 * len(stops) // 2)) - low
                rows = terms[:, probes] / np.maximum(totals[probes], _LEAST_TOTAL)
                tolerance = max(self._accuracy.tolerance, noise * rows.sum() / len(probes))
                chance = max(np.exp(shares[probes].max()), self._expected[self._span(level, number)].sum())
                passed, transfer, slack = self._skeleton(lanes, rows, tolerance, max(chance, _LEAST_CHANCE))
        return passed, Node(stops, scales, low, high, transfer, 0, slack)

    def _span(self, level: int, number: int) -> slice:
        return slice(number * (LEAF << level), min((number + 1) * (LEAF << level), self.n))

    def lost(self, visits: Floats) -> float:
        """Estimate the probability that the slack misplaces.

        It is much if a node is likelier than it seemed.
        """
        rough = ((key, node.slack) for key, node in self.nodes.items() if node.slack)
        return float(sum(slack * visits[self._span(*key)].sum() for key, slack in rough))

    def _probes(self, low: int, high: int, count: int) -> Ints:
        """Return starts that are spread over the range, and over the values that are there."""
        shares = np.arange(count) / count
        spread = [low + (shares * (high - low)).astype(np.int64)]
        for rank in self.scores.ranks:
            seen = rank[high] - rank[low]
            if 0 < seen < _GAPPY * (high - low):
                spread.append(np.searchsorted(rank, rank[low] + shares[::2] * seen, side="right") - 1)
        return np.concatenate(spread)

    def _skeleton(
        self, lanes: _Lanes, rows: Floats, tolerance: float, chance: float
    ) -> tuple[_Lanes, Floats, float]:
        if self._first_differs:  # the first segment has a prior of its own, which the lanes must span too
            with np.errstate(invalid="ignore"):
                log_odds = self.prior.opening[lanes.stops] - self.prior.inner[self.n - lanes.stops]
            log_odds = np.nan_to_num(log_odds, posinf=0, neginf=0)
            odds = np.exp(np.clip(log_odds - log_odds.mean(), -_WIDEST_LOG_ODDS, _WIDEST_LOG_ODDS))
            rows = np.hstack([rows, rows[:, ::4] * odds[:, None]])
        looser = self._accuracy.tolerance / chance
        chosen, transfer, slack = kernels.skeleton(np.ascontiguousarray(rows), tolerance, looser)
        masses = np.abs(transfer).sum(axis=1)
        transfer /= masses[:, None]
        passed = _Lanes(lanes.stops[chosen], lanes.scales[chosen] + np.log(masses), transfer @ lanes.counts)
        return passed, transfer, slack

    def _steps(self, stops: Ints, scales: Floats, low: int, high: int) -> Floats:
        steps = self.scores.between(low, high, stops)
        kernels.to_probabilities(steps, low, stops, scales, self.prior, self.backward)
        return steps

    def steps_to(self, stops: Ints) -> Floats:
        """Return the exact probability of stepping to each of these increasing stops from each start."""
        return self._steps(stops, self.later[stops], 0, stops[-1])

    def _leaf(self, number: int, first: int) -> tuple[int, int, Floats]:
        """Return a leaf's oldest start and first stop, not before `first`, and the steps from those on."""
        node = self.nodes[0, number]
        low = max(node.low, first)
        stop = max(int(node.stops[0]), first)
        steps = np.zeros((len(node.stops), node.stops[-1] + 1 - low))
        if low < node.stops[-1] and node.scales.max() > -np.inf:
            ends = slice(max(low + 1 - node.stops[0], 0), None)
            steps[ends, :-1] = self._steps(node.stops[ends], node.scales[ends], low, node.stops[-1])
        return low, stop, steps[stop - node.stops[0] :]

    def _lineage(self, leaf: int, first: int) -> Iterator[tuple[int, int]]:
        """Yield the leaf's ancestors that have starts at `first` or later, from the nearest."""
        level = 0
        number = leaf
        while self.nodes[level, number].low > first:
            level = level + 1
            number = number // 2
            yield level, number

    def _inherited(self, key: tuple[int, int], flows: dict[int, Floats], first: int) -> Floats:
        node = self.nodes[key]
        if node.low <= first:
            return np.zeros((len(node.stops), *flows[-1].shape[1:]))
        return node.passed_on.T @ flows[key[0] + 1][node.place : node.place + len(node.passed_on)]

    def push(self, sources: Floats, first: int, end: int) -> Iterator[tuple[slice, Floats, Floats]]:
        """Carry mass forward from the starts at `first` or later to the stops before `end`, a leaf at a time.

        Yields the leaf's stops, what reaches them from before the leaf, and the steps among them. The caller
        completes `sources` for those stops before it asks for the next.
        """
        flows = {-1: sources}
        current = dict[int, int]()
        leaves = range(first // LEAF, (min(end, self.n) - 1) // LEAF + 1)
        for leaf in when_slow(((each, 1) for each in leaves), len(leaves), "Summing"):
            for level, number in reversed(list(self._lineage(leaf, first))):
                if current.get(level) != number:
                    node = self.nodes[level, number]
                    current[level] = number
                    flows[level] = self._inherited((level, number), flows, first)
                    low = max(node.low, first)
                    if len(node.stops) and low < node.high:
                        steps = self._steps(node.stops, node.scales, low, node.high)
                        flows[level] += steps @ sources[low : node.high]
            low, stop, steps = self._leaf(leaf, first)
            from_afar = self._inherited((0, leaf), flows, first)[-len(steps) :]
            arrived = from_afar + steps[:, : stop - low] @ sources[low:stop]
            yield slice(stop, stop + len(steps)), arrived, np.ascontiguousarray(steps[:, stop - low :])

    def pull(self, values: Floats, targets: Floats, first: int, end: int) -> Iterator[tuple[slice, Floats]]:
        """Add to each start's target the expected value of its stop, if that is before `end`; see `push`.

        Yields each leaf's stops and the steps among them, and the caller completes `values` there.
        """
        gathered: dict[tuple[int, int], Floats] = {}
        leaves = range((min(end, self.n) - 1) // LEAF, first // LEAF - 1, -1)
        for leaf in when_slow(((each, 1) for each in leaves), len(leaves), "Summing"):
            low, stop, steps = self._leaf(leaf, first)
            yield slice(stop, stop + len(steps)), np.ascontiguousarray(steps[:, stop - low :])
            node = self.nodes[0, leaf]
            own = values[stop : stop + len(steps)]
            targets[low:stop] += own @ steps[:, : stop - low]
            for level, number in self._lineage(leaf, first):
                parent = self.nodes[level, number]
                lanes = gathered.setdefault((level, number), np.zeros(len(parent.stops)))
                lanes[node.place : node.place + len(node.passed_on)] += node.passed_on @ own
                if leaf != number << level:  # its left-hand leaves are still to come
                    break
                node = parent
                own = gathered.pop((level, number))
                low = max(node.low, first)
                if len(node.stops) and low < node.high:
                    targets[low : node.high] += own @ self._steps(node.stops, node.scales, low, node.high)
