"""The posterior as a Markov chain that steps from the end of the series back to its start.

A state is (layer, position). A renewal prior has one layer. Under a fixed count the layer is the number
of segments before the position, and every step goes down one layer.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._models import protocol
from .._models.priors import FixedCount, Prior, without_short_segments
from .._support import checks
from .._support.checks import Floats, Ints, Small
from .._support.lazy import lazy
from .._support.progress import when_slow
from .._support.session import warn
from . import recursions
from .pruning import Horizon
from .scores import Block, Scores

_PRUNING_BUDGET = 1e-9  # posterior mass that pruning may drop over the whole series

# Pruning alone is given up beyond this much work. More patience wastes time before compressing, and less
# compresses what pruning would have done exactly.
_SHORT_ENOUGH = 2000  # starts for each stop
_PATIENCE = 300  # further ones, on average
_RESERVED = 0.95  # of the patience that later stops are due, which costly scores may not spend ahead

_BYTES_PER_STATE = 32.0
_LARGEST_ACCURATE_LOG = 1e11
_NEGLIGIBLE_COUNT = 1e-40


class Steps(NamedTuple):
    """Step probabilities from the ends first_stop, ... in `layer` to the starts low, ... in `below`."""

    probabilities: Floats
    low: int
    first_stop: int
    layer: int
    below: int


class Rows(NamedTuple):
    """The same for any increasing stops."""

    probabilities: Floats
    low: int
    stops: Ints
    layer: int
    below: int


class LongSegmentsError(Exception):
    """Pruning has not kept the work linear."""


class Chain:
    def __init__(self, scores: Scores, prior: Prior, prune: bool, give_up: bool = False) -> None:
        """Run the forward pass.

        With `give_up`, raise LongSegmentsError before spending much on long segments.
        """
        self.scores = scores
        self.n = scores.n
        self.weights = without_short_segments(prior, protocol.length_weights(prior, self.n))
        self._patience = _PATIENCE * self.n if give_up else np.inf
        self.fixed_count = prior.k if isinstance(prior, FixedCount) else None
        # Each layer is paired with the one that its steps lead to.
        if self.fixed_count is None:
            self.layers = [(0, 0)]
        else:
            self.layers = [(c + 1, c) for c in range(self.fixed_count + 1)]
        self.top = self.layers[-1][0]
        checks.fits_in_memory(
            _BYTES_PER_STATE * (self.top + 1) * self.n,
            f"{prior!r} on {self.n:,} values",
            "Use a Geometric prior.",
        )
        self.forward = self.start_of_series()
        self.blocks: list[Block] = []
        self.pruned_mass = 0.0
        self._maximum: Ints | None = None
        self._kept: dict[tuple[Block, int], Floats] = {}
        self._sum(prior, prune and self.fixed_count is None)
        self._block_ends = np.array([block.end for block in self.blocks])
        self.log_evidence = float(self.forward[self.top, self.n])
        if not np.isfinite(self.log_evidence):
            raise ValueError("The model gives y probability 0, or overflows on it. Check the model's scale.")

        if abs(self.log_evidence) > _LARGEST_ACCURATE_LOG:
            warn(
                f"The model fits y so badly (log evidence {self.log_evidence:.1e}) that rounding spoils the "
                "probabilities. Check its scale, and replace fill values with NaN."
            )

    def start_of_series(self) -> Floats:
        weights = np.full((self.top + 1, self.n + 1), -np.inf)
        weights[0, 0] = 0.0
        return weights

    def _sum(self, prior: Prior, prune: bool) -> None:
        horizon = Horizon(self.scores, prior)

        def blocks() -> Iterator[tuple[Block, int]]:
            first_stop = 1
            while first_stop <= self.n:
                block = self.scores.block(horizon.low, first_stop)
                yield block, block.shape[0]
                first_stop = block.end

        best = BestPath(self) if self.scores.costly else None
        for block in when_slow(blocks(), self.n, "Fitting"):
            self.blocks.append(block)
            self._patience -= block.shape[0] * max(block.shape[1] - _SHORT_ENOUGH, 0)
            reserve = max(_PATIENCE * (_RESERVED * self.n - block.end), 0) if self.scores.costly else 0
            if self._patience < reserve:
                raise LongSegmentsError
            scores = self.scores.of(block)
            for layer, below in self.layers:
                recursions.sum_forward(
                    scores, block.low, block.stops, self.forward[below], self.weights, self.forward[layer]
                )
            if best:
                best.extend(scores, block.low, block.stops)
            if prune:
                budget = _PRUNING_BUDGET * block.shape[0] / self.n
                horizon.advance(self.forward[0], block.end - 1, scores[-1], budget)
        self.pruned_mass = horizon.dropped
        self._maximum = best.changes() if best else None

    def blocks_of(self, first: int, end: int) -> list[Block]:
        """Return the blocks that hold the segment ends first..end-1."""
        low, high = np.searchsorted(self._block_ends, [first, end - 1], side="right")
        return self.blocks[low : high + 1]

    def steps(self, first: int, end: int, *, backward: bool = False) -> Iterator[Steps]:
        """Yield the step probabilities for the segment ends first..end-1, in an order fit for a recursion."""
        order = -1 if backward else 1
        blocks = self.blocks_of(first, end)[::order]
        work = [block.shape[0] * block.shape[1] for block in blocks]
        for block in when_slow(zip(blocks, work, strict=True), sum(work), "Summing"):
            first_stop = max(first, block.first_stop)
            rows = slice(first_stop - block.first_stop, end - block.first_stop)
            scores = None if self._kept else self.scores.of(block)
            for layer, below in self.layers[::order]:
                if scores is None:
                    probabilities = self._kept[block, layer][rows]
                else:
                    probabilities = recursions.step_probabilities(
                        scores[rows], block.low, block.stops[rows], self.forward[below], self.weights
                    )
                yield Steps(probabilities, block.low, first_stop, layer, below)

    @property
    def step_count(self) -> int:
        return len(self.layers) * sum(block.shape[0] * block.shape[1] for block in self.blocks)

    def keep_steps(self) -> None:
        """Spend memory to make every later pass several times as fast."""
        if not self._kept:
            keys = [(block, layer) for block in self.blocks for layer, _ in self.layers]
            steps = [each.probabilities for each in self.steps(1, self.n + 1)]
            self._kept = dict(zip(keys, steps, strict=True))

    def segment_weights(self, starts: Ints, stops: Ints) -> Floats:
        """Return the log likelihood plus log prior weight of each y[start:stop], sorted by stop."""
        prior = self.weights
        inner = self.n - stops + starts
        weights = np.where(stops == self.n, prior.closing[starts], prior.inner[inner])
        weights = np.where(starts == 0, prior.opening[stops], weights)
        return weights + self._segment_scores(starts, stops)

    def _segment_scores(self, starts: Ints, stops: Ints) -> Floats:
        found = np.empty(len(stops))
        cuts = np.searchsorted(stops, [1, *self._block_ends])
        for block, (first, end) in zip(self.blocks, pairwise(cuts), strict=True):
            if first < end:
                rows = stops[first:end] - block.first_stop
                columns = starts[first:end] - block.low
                is_pruned = columns < 0
                found[first:end] = np.where(is_pruned, -np.inf, self.scores.of(block)[rows, columns.clip(0)])
        return found

    def rows_for(self, queues: Small) -> Iterator[Rows]:
        """Yield steps from the last stop back, while samples wait. The caller moves them on meanwhile."""
        for probabilities, low, first_stop, layer, below in self.steps(1, self.n + 1, backward=True):
            yield Rows(probabilities, low, first_stop + np.arange(len(probabilities)), layer, below)

    @lazy
    def visits(self) -> Floats:
        """The visits are the probabilities that the chain passes through each state."""
        mass = np.zeros_like(self.forward)
        mass[self.top, self.n] = 1.0
        for probabilities, low, first_stop, layer, below in self.steps(1, self.n + 1, backward=True):
            recursions.push_back(probabilities, low, first_stop, mass[layer], mass[below])
        return mass

    @lazy
    def marginals(self) -> Floats:
        marginals = np.minimum(self.visits[:, : self.n].sum(axis=0), 1.0)
        marginals[0] = 0.0
        return marginals

    def meets(self, points: Ints) -> float:
        """Return P(C meets points). Only the stretch that the points span is visited."""
        points = points[points > 0]
        if len(points) == 0:
            return 0.0
        return min(self._avoid(points, int(points.min()), int(points.max()) + 1)[0], 1.0)

    def avoids(self, points: Ints) -> float:
        """Return P(C misses points), accurate near 0 as well as near 1."""
        hit, clear = self._avoid(points, 1, self.n + 1)
        return 1.0 - hit if hit < 0.5 else float(clear[self.top, self.n])

    def _avoid(self, points: Ints, first: int, end: int) -> tuple[float, Floats]:
        barred: NDArray[np.bool_] = np.zeros(self.n + 1, np.bool_)
        barred[points] = True
        clear = np.empty_like(self.forward)
        clear[:, self.blocks_of(first, end)[0].low : end] = 1.0
        hit = 0.0
        for probabilities, low, first_stop, layer, below in self.steps(first, end):
            hit += recursions.avoid(
                probabilities, low, first_stop, barred, self.visits[layer], clear[below], clear[layer]
            )
        return hit, clear

    @lazy
    def most_probable(self) -> Ints:
        if self._maximum is not None:
            return self._maximum
        best = BestPath(self)
        for block in when_slow(((block, 1) for block in self.blocks), len(self.blocks), "Maximising"):
            best.extend(self.scores.of(block), block.low, block.stops)
        return best.changes()

    @lazy
    def count_distribution(self) -> Floats:
        result = np.zeros(self.n)
        if self.fixed_count is not None:
            result[self.fixed_count] = 1.0
            return result
        # counts[t - oldest, k] is P(y[:t] has fewest + k segments | a change at t), where that matters.
        counts = np.ones((1, 1))
        oldest = 0
        fewest = 0
        for probabilities, low, first_stop, _, _ in self.steps(1, self.n + 1):
            counts = counts[low - oldest :]
            oldest = low
            rows = len(probabilities)
            newer = np.pad(probabilities[:, : first_stop - low] @ counts, ((0, 0), (0, rows)))
            recursions.add_one_segment(np.ascontiguousarray(probabilities[:, first_stop - low :]), newer)
            most = int(np.flatnonzero(newer.max(axis=0) > _NEGLIGIBLE_COUNT).max(initial=0))
            width = max(counts.shape[1], most + 1)
            counts = np.vstack([np.pad(counts, ((0, 0), (0, width - counts.shape[1]))), newer[:, :width]])
            skipped = int(np.argmax(counts.max(axis=0) > _NEGLIGIBLE_COUNT))
            counts = counts[:, skipped:]
            fewest = fewest + skipped
        by_segments = np.concatenate([np.zeros(fewest), counts[-1]])[1:]
        result[: len(by_segments)] = by_segments
        return result


class BestPath:
    """The likeliest changes before each stop, built up from the start of the series."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self.weights = chain.start_of_series()
        self._origin = np.zeros(self.weights.shape, np.int64)

    def extend(self, scores: Floats, low: int, stops: Ints) -> None:
        prior = self._chain.weights
        best = self.weights
        for layer, below in self._chain.layers:
            recursions.max_forward(scores, low, stops, best[below], prior, best[layer], self._origin[layer])

    def changes(self) -> Ints:
        changes = []
        layer = self._chain.top
        position = self._chain.n
        while position := int(self._origin[layer, position]):
            changes.append(position)
            layer = max(layer - 1, 0)
        return np.array(changes[::-1], np.int64)
