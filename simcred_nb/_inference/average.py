"""A weighted average of chains. Every probability is the weighted sum of the chains' own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._support.checks import Floats, Ints, Small
from .._support.lazy import lazy
from . import sampling
from .chain import Chain
from .compressed.chain import CompressedChain
from .scores import TABLE_LIMIT, side_by_side

_MOST_KEPT_STEPS = 2e7  # 160 MB


class Average:
    """Chain k has the weight prior(k) · p(y | k), normalised."""

    def __init__(self, chains: Sequence[Chain], log_priors: Sequence[float]) -> None:
        self.chains = list(chains)
        self.n = chains[0].n
        joint = np.array(log_priors) + [chain.log_evidence for chain in chains]
        self.log_evidence = float(np.logaddexp.reduce(joint))
        odds = np.exp(joint - joint.max())
        self.weights = odds / odds.sum()

    def _mean(self, of: Callable[[Chain], Any], span: int | None = None) -> Any:
        values = side_by_side(of, self.chains, self.n if span is None else span)
        return np.minimum(self.weights @ np.array(values), 1.0)

    def keep_steps(self) -> None:
        """Keep the chains' step probabilities for sliders, which ask the same chains again and again."""
        if sum(chain.step_count for chain in self.chains) <= _MOST_KEPT_STEPS:
            side_by_side(Chain.keep_steps, self.chains, self.n)

    @property
    def pruned_mass(self) -> float:
        return float(self._mean(lambda chain: chain.pruned_mass, 0))

    @property
    def is_compressed(self) -> bool:
        return any(isinstance(chain, CompressedChain) for chain in self.chains)

    @lazy
    def marginals(self) -> Floats:
        return self._mean(lambda chain: chain.marginals)

    @lazy
    def count_distribution(self) -> Floats:
        return self._mean(lambda chain: chain.count_distribution)

    def meets(self, points: Ints) -> float:
        span = int(np.ptp(points)) if len(points) and self.n <= TABLE_LIMIT else 0
        return float(self._mean(lambda chain: chain.meets(points), span))

    def avoids(self, points: Ints) -> float:
        return float(self._mean(lambda chain: chain.avoids(points)))

    @property
    def most_probable(self) -> Ints:
        """This is the likeliest set under the heaviest chain.

        The likeliest set on average is often the empty set of a light chain, since uncertain locations split
        the probability of every other set.
        """
        return self.chains[int(np.argmax(self.weights))].most_probable

    def log_probabilities(self, positions: np.ndarray, offsets: Ints) -> Floats:
        """Return the log probability of each set positions[offsets[k]:offsets[k + 1]]."""
        starts = np.insert(positions, offsets[:-1], 0)
        stops = np.insert(positions, offsets[1:], self.n)
        segments, which = np.unique(stops * np.int64(self.n) + starts, return_inverse=True)
        firsts = offsets[:-1] + np.arange(len(offsets) - 1)
        total = np.full(len(offsets) - 1, -np.inf)
        for weight, chain in zip(self.weights, self.chains, strict=True):
            if weight > 0 and len(total):
                log_weights = chain.segment_weights(segments % self.n, segments // self.n)[which]
                own = np.add.reduceat(log_weights, firsts) - chain.log_evidence
                if chain.fixed_count is not None:
                    own[np.diff(offsets) != chain.fixed_count] = -np.inf
                total = np.logaddexp(total, np.log(weight) + own)
        return np.minimum(total, 0.0)

    def draw_by_chain(
        self, count: int, key: np.uint64, skip: int = 0
    ) -> list[tuple[Ints, Small, Ints, Floats]]:
        """Return for each chain the samples of skip..skip+count-1 that chose it, and what it drew."""
        sampling.check_size(count, float(self.marginals.sum()), averaged=True)
        numbers = np.arange(skip, skip + count)
        chosen = np.searchsorted(np.cumsum(self.weights)[:-1], sampling.first_uniforms(key, numbers))
        return [
            (numbers[chosen == k], *sampling.draw(chain, numbers[chosen == k], key))
            for k, chain in enumerate(self.chains)
        ]

    def draw(self, count: int, key: np.uint64, skip: int = 0) -> tuple[Small, Ints, Floats]:
        """Draw samples skip..skip+count-1 of a stream: positions end to end, offsets, log probabilities."""
        if len(self.chains) == 1:
            sampling.check_size(count, float(self.marginals.sum()), averaged=False)
            return sampling.draw(self.chains[0], range(skip, skip + count), key)
        parts = self.draw_by_chain(count, key, skip)
        sizes = np.zeros(count, np.int64)
        for numbers, _, offsets, _ in parts:
            sizes[numbers - skip] = np.diff(offsets)
        ends = np.concatenate(([0], np.cumsum(sizes)))
        merged = np.empty(ends[-1], np.int32)
        for numbers, positions, offsets, _ in parts:
            shifts = np.repeat(ends[numbers - skip] - offsets[:-1], np.diff(offsets))
            merged[shifts + np.arange(len(positions))] = positions
        return merged, ends, self.log_probabilities(merged, ends)
