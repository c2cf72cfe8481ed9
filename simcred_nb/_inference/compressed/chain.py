"""The same queries as `Chain`, through a `Tree` for each layer. Here steps go from start to stop."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._models.priors import Prior
from ..._support.checks import TINY, Floats, Ints, Small
from ..._support.lazy import lazy
from .. import recursions
from ..chain import BestPath, Chain, Rows
from ..pruning import Horizon
from ..scores import Scores
from . import kernels
from .tree import Accuracy, IncompressibleError, Tree

# The error is estimated at so many stops, and then multiplied, since the check sees only some.
_CHECKED_STOPS = 128
_CAUTION = 5.0
_CAUTION_AT_ONE_STOP = 2.0
_ROUNDING = 2e-15  # of the log evidence

_MOST_PASSES = 4
_MOST_LOST = 2e-7  # probability that rough nodes may misplace, before another pass
_FEW_POINTS = 500  # up to which a region's coverage is summed exactly, in time that grows with their square
_ENTRIES_AT_ONCE = 8e6

# A sample's step looks so far back at first, and so many times further until little probability is left.
_FIRST_REACH = 256
_FURTHER = 16
_MOST_LEFT = 1e-7

# The most probable set is sought among at most so many positions, and first among a part of them.
_WORK_FOR_MAXIMUM = 1000
_WORK_PER_CHANGE = 20
_FIRST_PART = 16
_LAST_COUNTS = 1e-12  # the probability that the highest counts may have, or more are computed


class Flow(NamedTuple):
    """A flow tells how the chain meets some barred positions. Its arrays have an entry for each state."""

    hit: float  # P(any of them is a change)
    spoiled: Floats  # P(the state is visited, and a barred change lies at it or before it)
    first_hits: Floats  # P(it is the first barred change)


class CompressedChain(Chain):
    def __init__(self, scores: Scores, prior: Prior, accuracy: Accuracy) -> None:
        self._accuracy = accuracy
        self._prior = prior
        super().__init__(scores, prior, prune=True)

    def _sum(self, prior: Prior, prune: bool) -> None:
        """Build the trees, in as many passes as they need.

        A faint change shows only from afar. Its nodes were then too rough, and another pass mends that.
        """
        expected = np.zeros_like(self.forward)
        for _ in range(_MOST_PASSES):
            self._grow_trees(prior, expected)
            evidence = self.backward[0, 0]
            if not np.isfinite(evidence):
                return
            self.visits = self._visits()
            lost = sum(tree.lost(self.visits[layer]) for tree, layer, _ in self._layers())
            if lost < _MOST_LOST:
                break
            expected = np.maximum(expected, self.visits)
        else:
            raise IncompressibleError
        possible = self.visits > 0
        self.forward[possible] = np.log(self.visits[possible]) - self.backward[possible] + evidence
        error, self.worst_marginal = self._estimated_errors()
        self.pruned_mass = error + lost

    def _grow_trees(self, prior: Prior, expected: Floats) -> None:
        self.backward = np.full_like(self.forward, -np.inf)
        self.backward[self.top, self.n] = 0.0
        self._rows = list(self.backward)  # a tree tells a renewal prior by meeting one row twice
        self.trees = [
            Tree(
                self.scores,
                self.weights,
                prior.min_length,
                self._accuracy,
                self._rows[layer],
                self._rows[below],
                expected[layer],
            )
            for layer, below in self.layers[::-1]
        ][::-1]

    def _layers(self) -> Iterator[tuple[Tree, int, int]]:
        return ((tree, *pair) for tree, pair in zip(self.trees, self.layers, strict=True))

    def _visits(self) -> Floats:
        start = np.zeros_like(self.forward)
        start[0, 0] = 1.0
        mass = self._pushed(start, np.zeros(self.n + 1, np.bool_), start, 0, self.n).spoiled
        # What is possible keeps some probability, however the approximation rounds it.
        layers = np.arange(len(mass))[:, None]
        has_room = (layers >= self.layers[0][0]) & (np.arange(self.n + 1) >= layers)  # for so many segments
        is_possible = np.isfinite(self.backward) & (self.weights.opening > -np.inf) & has_room
        mass = np.where(is_possible, np.clip(mass, TINY, 1.0), 0.0)
        mass[0, 0] = mass[self.top, self.n] = 1.0
        return mass

    def _pushed(self, mass: Floats, barred: np.ndarray, visits: Floats, first: int, end: int) -> Flow:
        hits = np.zeros_like(mass)
        for tree, layer, below in self._layers():
            if layer == self.top != below:  # a fixed count's last segment stops at n
                break
            for stops, arrived, steps in tree.push(mass[below], first, end):
                if layer != below:
                    arrived = arrived + steps @ mass[below, stops]
                    steps = np.zeros_like(steps)
                kernels.push_within(steps, arrived, barred[stops], visits[layer, stops], hits[layer, stops])
                mass[layer, stops] = arrived
        return Flow(float(np.clip(hits.sum(), 0, 1)), mass, hits)

    def flow(self, barred: np.ndarray, first: int, end: int) -> Flow:
        """Follow the chain through first..end-1, where the barred positions lie."""
        return self._pushed(np.zeros_like(self.forward), barred, self.visits, first, end)

    def met_later(self, barred: np.ndarray, first: int, end: int) -> Floats:
        """Return for each state in the stretch P(a barred change lies after it | it is visited)."""
        met, later = np.zeros((2, *self.forward.shape))
        for tree, layer, below in list(self._layers())[::-1]:
            for stops, steps in tree.pull(met[layer], later[below], first, end):
                met[layer, stops] = later[layer, stops]
                within_layer = steps if layer == below else np.zeros_like(steps)
                kernels.pull_within(within_layer, met[layer, stops], barred[stops])
                later[below, stops] += met[layer, stops] @ steps
        return np.clip(later, 0, 1)

    def coverage_and_costs(self, alive: np.ndarray, first: int, end: int) -> tuple[float, Floats]:
        """Return P(C ⊆ A) and P(t ∈ C, C ⊆ A), for the positions A that are `alive` in first..end-1."""
        if alive.all():
            return 1.0, self.marginals[first:end]
        barred = np.pad(~alive, (first, self.n + 1 - end))
        flow = self.flow(barred, first, end)
        costs = np.maximum(self.visits - flow.spoiled, 0.0) * (1 - self.met_later(barred, first, end))
        return 1 - flow.hit, costs[:, first:end].sum(axis=0)

    def meets(self, points: Ints) -> float:
        barred = np.zeros(self.n + 1, np.bool_)
        points = points[points > 0]
        barred[points] = True
        return self.flow(barred, int(points.min()), int(points.max()) + 1).hit if len(points) else 0.0

    def avoids(self, points: Ints) -> float:
        allowed = np.ones(self.n + 1, np.bool_)
        allowed[points] = allowed[0] = False
        if allowed.sum() > _FEW_POINTS:
            return 1.0 - self.meets(points)
        forward = self.start_of_series()
        for stops, scores in self._scored(np.flatnonzero(allowed)):
            for layer, below in self.layers:
                recursions.sum_forward(scores, 0, stops, forward[below], self.weights, forward[layer])
        return min(float(np.exp(forward[self.top, self.n] - self.log_evidence)), 1.0)

    def steps_among(self, points: Ints) -> Floats:
        """Return [layer's number, stop, start] for these increasing positions, which may be 0 and n."""
        steps = np.zeros((len(self.layers), len(points), len(points)))
        low = int(points[0])
        for stops, scores in self._scored(points[1:], low):
            rows = np.searchsorted(points, stops)
            starts = points[points < stops[-1]]
            for k, (layer, below) in enumerate(self.layers):
                terms = scores if k == len(self.layers) - 1 else scores.copy()
                kernels.to_probabilities(
                    terms, low, stops, self.backward[layer, stops], self.weights, self.backward[below]
                )
                steps[k, rows, : len(starts)] = terms[:, starts - low]
        return steps

    def _estimated_errors(self) -> tuple[float, float]:
        """Estimate the error in all and at any one stop, by summing likely and unlikely stops exactly."""
        error = worst = 0.0
        for tree, layer, below in self._layers():
            visits = self.visits[layer, 1:]
            weightings = (visits, np.sqrt(visits), (visits > 0).astype(float))
            chances = np.mean([each / each.sum() for each in weightings], axis=0)
            picked = np.searchsorted(np.cumsum(chances), (np.arange(_CHECKED_STOPS) + 0.5) / _CHECKED_STOPS)
            stops, times = np.unique(picked + 1, return_counts=True)
            exact = [tree.steps_to(some) @ self.visits[below, : some[-1]] for some in self._batches(stops)]
            errors = np.abs(np.concatenate(exact) - visits[stops - 1])
            error += np.sum(times * errors / chances[stops - 1]) / _CHECKED_STOPS
            worst = max(worst, errors.max())
        return float(_CAUTION * error + _ROUNDING * abs(self.backward[0, 0])), _CAUTION_AT_ONE_STOP * worst

    def _scored(self, stops: Ints, low: int = 0) -> Iterator[tuple[Ints, Floats]]:
        """Yield exact scores for these increasing stops and all starts from `low`, a few stops at a time."""
        return ((some, self.scores.between(low, some[-1], some)) for some in self._batches(stops))

    def _batches(self, stops: Ints) -> Iterator[Ints]:
        return (stops[first : first + self._at_once] for first in range(0, len(stops), self._at_once))

    @property
    def _at_once(self) -> int:
        return int(np.clip(_ENTRIES_AT_ONCE / self.n, 8, 64))

    @property
    def step_count(self) -> int:
        return self.n**2

    def rows_for(self, queues: Small) -> Iterator[Rows]:
        for layer, below in self.layers[::-1]:
            while len(stops := 1 + np.flatnonzero(queues[layer, 1:] >= 0)[-self._at_once :]):
                low, scores = self._likely_starts(stops, layer, below)
                steps = recursions.step_probabilities(scores, low, stops, self.forward[below], self.weights)
                yield Rows(steps, low, stops, layer, below)

    def _likely_starts(self, stops: Ints, layer: int, below: int) -> tuple[int, Floats]:
        """Return the first start that matters, and the scores from it on.

        Each stop's total is known, which shows how much is left.
        """
        reach = _FIRST_REACH
        totals = np.full(self.n + 1, -np.inf)
        while True:
            low = max(int(stops[0]) - reach, 0)
            scores = self.scores.between(low, stops[-1], stops)
            recursions.sum_forward(scores, low, stops, self.forward[below], self.weights, totals)
            if low == 0 or (totals[stops] > self.forward[layer, stops] - _MOST_LEFT).all():
                return low, scores
            reach *= _FURTHER

    def _segment_scores(self, starts: Ints, stops: Ints) -> Floats:
        found = np.empty(len(stops))
        for some in self._batches(np.unique(stops)):
            own = slice(*np.searchsorted(stops, [some[0], some[-1] + 1]))
            low = int(starts[own].min())
            scores = self.scores.between(low, int(starts[own].max()) + 1, some)
            found[own] = scores[np.searchsorted(some, stops[own]), starts[own] - low]
        return found

    @lazy
    def most_probable(self) -> Ints:
        """The likeliest set of changepoints is sought among the likeliest positions.

        A position whose marginal is below a set's probability cannot belong to a likelier set.
        """
        order = np.argsort(-self.marginals, kind="stable")
        budget = _WORK_FOR_MAXIMUM + _WORK_PER_CHANGE * int(self.marginals.sum())
        changes, log_probability = self._best_among(order[: budget // _FIRST_PART])
        least_marginal = 0.99 * np.exp(log_probability)  # with room for the compression's error
        needed = min(int(np.sum(self.marginals >= least_marginal)), budget)
        return changes if needed <= budget // _FIRST_PART else self._best_among(order[:needed])[0]

    def _best_among(self, points: Ints) -> tuple[Ints, float]:
        best = BestPath(self)
        horizon = Horizon(self.scores, self._prior)
        for stops in self._batches(np.append(np.sort(points[points > 0]), self.n)):
            scores = self.scores.between(horizon.low, stops[-1], stops)
            best.extend(scores, horizon.low, stops)
            if self.fixed_count is None:  # a start that is outweighed at all cannot be the best
                horizon.advance(best.weights[0], stops[-1], scores[-1], budget=0.5)
        return best.changes(), best.weights[self.top, self.n] - self.log_evidence

    @lazy
    def count_distribution(self) -> Floats:
        result = np.zeros(self.n)
        mean = float(self.marginals.sum())
        if self.fixed_count is not None:
            result[self.fixed_count] = 1.0
            return result
        most = int(mean + 10 * np.sqrt(mean + 1) + 10)
        while True:
            counts = np.zeros((self.n, most + 1))  # P(a change here, and it is the k-th)
            counts[0, 0] = 1.0
            for stops, arrived, steps in self.trees[0].push(counts, 0, self.n):
                recursions.add_one_segment(steps, arrived)
                counts[stops] = arrived
            found = np.maximum(self.trees[0].steps_to(np.array([self.n]))[0] @ counts, 0.0)
            if found[-3:].sum() < _LAST_COUNTS or most >= self.n:
                result[: most + 1] = found[: self.n]
                return result
            most *= 2
