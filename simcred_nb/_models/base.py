"""What a segment model provides."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints

Fill = Callable[[int, int, Floats], None]
_LEAP = 300.0


class Column(NamedTuple):
    """The observed values of one column. Models never see a missing value."""

    y: Floats
    times: Floats
    positions: Ints


class Scorer(NamedTuple):
    """A model bound to data.

    `fill(low, first_stop, out)` sets `out[row, i - low]` to log p(y[i : first_stop + row]) for every
    start i >= low before that stop. `ceiling`, called alike, gives the greatest log likelihood that any
    one parameter value attains; with it the error of pruning is proven.
    """

    fill: Fill
    ceiling: Fill | None = None


class SegmentModel:
    """The distribution of one segment, with its parameters integrated out.

    To supply your own, subclass this and write `log_marginal`, or the faster `log_marginals`.
    """

    #: False for an improper prior, whose evidence means nothing.
    proper: bool = True

    def log_marginal(self, y: Floats, times: Floats) -> float:
        """log p(y) for the observed values `y` of one segment, at the given `times`."""
        raise NotImplementedError(f"{type(self).__name__} must define log_marginal or log_marginals.")

    def log_marginals(self, y: Floats, times: Floats) -> Floats:
        """Entry i is log p(y[i:]) as one segment."""
        return np.array([self.log_marginal(y[i:], times[i:]) for i in range(len(y))])

    def level(self, y: Floats, times: Floats) -> Floats | float:
        """The posterior mean level over one segment. Unless overridden, the plain average."""
        return float(np.mean(y))

    def _level(self, segment: Column) -> Floats | float:
        return self.level(segment.y, segment.times)

    def _variance(self, level: Floats) -> Floats | float | None:
        """The variance of a value about its level; None if each segment has its own."""
        return None

    def _scorer(self, column: Column) -> Scorer:
        def fill(low: int, first_stop: int, out: Floats) -> None:
            for row, stop in enumerate(range(first_stop, first_stop + len(out))):
                scores = np.asarray(self.log_marginals(column.y[low:stop], column.times[low:stop]), float)
                if scores.shape != (stop - low,) or not (scores < np.inf).all():
                    raise ValueError(
                        f"model {type(self).__name__} must give one log probability (not NaN or +inf) per "
                        f"segment, but for the segments ending at {column.positions[stop - 1]} "
                        f"it gave {scores!r:.80}."
                    )
                out[row, : stop - low] = scores

        return Scorer(fill)


class CompiledModel(SegmentModel):
    """A built-in model: it defines `_scorer`, and the public methods follow from that."""

    def log_marginal(self, y: Floats, times: Floats) -> float:
        return float(self.log_marginals(y, times)[0])

    def log_marginals(self, y: Floats, times: Floats) -> Floats:
        column = Column(np.array(y, float), np.array(times, float), np.arange(len(y)))
        out = np.empty((1, len(y)))
        self._scorer(column).fill(0, len(y), out)
        return out[0]


def split_at_leaps(fill: Fill, z: Floats) -> Fill:
    """For a fill that sums relative to its first stop: start afresh where z, in noise units, leaps away."""
    leaps = 2 + np.flatnonzero(np.abs(np.diff(z)) > _LEAP)

    def in_parts(low: int, first_stop: int, out: Floats) -> None:
        first, end = np.searchsorted(leaps, [first_stop + 1, first_stop + len(out)])
        for start, stop in pairwise([0, *(leaps[first:end] - first_stop).tolist(), len(out)]):
            fill(low, first_stop + start, out[start:stop])

    return in_parts if len(leaps) else fill


def require(model: SegmentModel, column: Column, allowed: np.ndarray, what: str) -> None:
    if not allowed.all():
        at = int(np.argmin(allowed))
        raise ValueError(
            f"{type(model).__name__} needs {what}, but y is {column.y[at]:g} at position "
            f"{column.positions[at]}. Correct the value or choose another model."
        )
