"""Which starts of segments still matter, as a pass moves forward."""

from collections import deque

import numpy as np

from .._models import protocol
from .._models.priors import Prior
from .._support.checks import Floats
from . import recursions
from .scores import Scores


class Horizon:
    """A start is dropped in favour of a later one, so only once that one may begin a segment."""

    def __init__(self, scores: Scores, prior: Prior) -> None:
        self._scores = scores
        self._any_length = protocol.length_weights(prior, scores.n)
        self._min_length = prior.min_length
        self._cuts = deque([0], scores.confirmations)
        self._pending: deque[tuple[int, int]] = deque()
        self.low = 0  # the oldest start that matters
        self.dropped = 0.0  # a bound on the share of all that were dropped

    def advance(self, weights: Floats, stop: int, scores: Floats, budget: float) -> None:
        """Drop what has become negligible, once `weights` are known up to the stop.

        `scores` are those of the segments that end there, from the oldest start on.
        """
        if stop < self._scores.n and weights[stop] > -np.inf:
            ceiling = self._scores.ceiling(self.low, stop, scores)
            count, share = recursions.negligible_starts(
                ceiling, self.low, stop, weights, self._any_length, budget
            )
            self._cuts.append(self.low + count)
            self._pending.append((stop + self._min_length, min(self._cuts)))
            self.dropped += share
        while self._pending and self._pending[0][0] <= stop + 1:
            self.low = max(self.low, self._pending.popleft()[1])
