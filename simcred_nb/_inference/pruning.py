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
        self._scores, self._any_length, self._min_length = (
            scores,
            protocol.length_weights(prior, scores.n),
            prior.min_length,
        )
        self._cuts, self._pending = deque([0], scores.confirmations), deque[tuple[int, int]]()
        #: The oldest start that matters, and a bound on the share of all that were dropped.
        self.low, self.dropped = 0, 0.0

    def advance(self, weights: Floats, stop: int, scores: Floats, budget: float) -> None:
        """Once `weights` are known up to the stop, which has these scores for the starts from the oldest."""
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
