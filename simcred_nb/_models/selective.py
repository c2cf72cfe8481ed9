"""A column that takes part in only some of the changes."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .base import Column, Scorer, Wrapper, short_repr


@dataclass(frozen=True, repr=False)
class Selective(Wrapper):
    """`model` starts afresh only at changepoints that lie nearer to one of `own` than to any of `others`.

    At any other changepoint j, the values before it are scored given those from j up to the next of `own`:

        p(y[i:j] | y[j:k]) = p(y[i:k]) / p(y[j:k]).

    So each value still has a proper distribution given later ones, and the chain stays exact.
    """

    own: tuple[int, ...]
    others: tuple[int, ...]

    __repr__ = short_repr

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("own", "others"):
            object.__setattr__(
                self, name, tuple(sorted(checks.each(checks.whole, name, getattr(self, name))))
            )

    def _heeds(self, changes: Ints) -> np.ndarray:
        own, other = (np.abs(changes[:, None] - each).min(axis=1) for each in (self.own, self.others))
        return own <= other

    def _scorer(self, column: Column) -> Scorer:
        inner = self.model._scorer(column)
        n = len(column.y)
        is_heeded = np.append(self._heeds(column.positions), True)
        bounds = np.unique(np.append(np.searchsorted(column.positions, self.own), n))
        bounds = bounds[bounds > 0]
        up_to = np.zeros((len(bounds), n))  # [k, i] is the score of y[i : bounds[k]]
        inner.fill(0, bounds, up_to)

        def fill(low: int, stops: Ints, out: Floats) -> None:
            if is_heeded[stops].any():
                inner.fill(low, stops, out)
            for row in np.flatnonzero(~is_heeded[stops]):
                scores = up_to[np.searchsorted(bounds, stops[row], "right")]
                starts = scores[low : stops[row]][: out.shape[1]]
                out[row, : len(starts)] = starts - scores[stops[row]]

        return Scorer(fill, ranks=inner.ranks)
