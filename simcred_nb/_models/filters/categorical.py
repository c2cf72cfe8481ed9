"""Jumps in the shares of a few distinct values."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import TINY, Floats, Ints
from ..._support.compile import inlined, stepwise
from ..._support.fastmath import log
from ..base import Column, require
from ..paths import Segmentations, Split, Traits
from .lanes import LANES, MOST_QUANTITIES, SCORE, own_quantities, register
from .sweeps import FilterModel, trace, traces

_SEEN, _FIRST_TALLY = own_quantities(2)
MOST_VALUES = MOST_QUANTITIES - 3


@dataclass(frozen=True)
class Categorical(FilterModel):
    """y is one of `values` within a segment, whose shares are Dirichlet(concentration, ..., concentration).

    With `memory` below 1 the shares also wander: a value counts memory^k times, k values further on.
    With probability `stickiness` a value just repeats its neighbour, as wet days do.
    """

    values: tuple[float, ...]
    concentration: float = 1
    memory: float = 1
    stickiness: float = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", tuple(sorted(checks.each(checks.finite, "values", self.values))))
        if not 0 < len(set(self.values)) == len(self.values) <= MOST_VALUES:
            raise ValueError(f"values must be 1 to {MOST_VALUES} distinct numbers, got {self.values!r:.80}.")
        checks.positive("concentration", self.concentration)
        checks.share("memory", self.memory)
        checks.not_negative("stickiness", checks.correlation("stickiness", self.stickiness))

    def _filter(self, column: Column) -> "_Tallies":
        require(self, column, np.isin(column.y, self.values), f"one of the values {self.values}")
        codes = np.searchsorted(self.values, column.y)
        return _Tallies(
            codes, len(self.values), float(self.concentration), float(self.memory), float(self.stickiness)
        )

    @property
    def _quantities(self) -> range:
        return range(_FIRST_TALLY, _FIRST_TALLY + LANES * len(self.values), LANES)

    def _tallies(self, segment: Column) -> Floats:
        """Return [value, t]: how often that value occurs among those after t."""
        return trace(self._filter(segment), len(segment.y), before=self._quantities)

    def _belief(self, segment: Column) -> Floats:
        """Return [value, t]: the Dirichlet parameter, given all the segment."""
        earlier = self._tallies(segment._replace(y=segment.y[::-1]))[:, ::-1]
        return self.concentration + earlier + np.equal.outer(self.values, segment.y) + self._tallies(segment)

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        tallies = self._belief(segment)
        return np.array(self.values) @ tallies / tallies.sum(axis=0)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        tallies = traces(self._filter(column), split.opens, after=self._quantities)
        # Within a segment, backward sampling halves the weight of the values, so the prior's is halved too.
        tallies = self.concentration / np.where(split.opens, 1, 1 + self.memory) + tallies / self.memory
        masses = np.array([split.discounted_gamma(each, 1.0, self.memory) for each in tallies])
        shares = [split.filled(each) for each in masses / masses.sum(axis=0)]
        return {"level": np.tensordot(self.values, shares, 1), **dict(zip(self.values, shares, strict=True))}

    def _residuals(self, segment: Column) -> Floats:
        tallies = self.concentration + self._tallies(segment)
        values = np.array(self.values)
        shares = tallies / tallies.sum(axis=0)
        shares[:, :-1] += self.stickiness * (np.equal.outer(values, segment.y[1:]) - shares[:, :-1])
        mean = values @ shares
        variance = np.sum(shares * (values[:, None] - mean) ** 2, axis=0)
        return (segment.y - mean) / np.sqrt(variance + TINY)


class _Tallies(NamedTuple):
    codes: Ints
    kinds: int
    concentration: float
    memory: float
    stickiness: float


@inlined
def _start(spec: _Tallies, state: Floats, k: int, stop: int) -> None:
    state[_SEEN + k : _FIRST_TALLY + spec.kinds * LANES : LANES] = 0.0


@stepwise
def _absorb(spec: _Tallies, state: Floats, lanes: int, t: int) -> None:
    """Score and tally value t.

    A fresh draw has P(code) = (concentration + its tally) / (kinds · concentration + all tallies).

    A value is tallied with the probability that it was one.
    """
    tally = state[_FIRST_TALLY + spec.codes[t] * LANES :]
    each = spec.concentration
    memory = spec.memory
    repeats = spec.codes[t] == spec.codes[min(t + 1, len(spec.codes) - 1)]
    for k in range(lanes):
        sticks = spec.stickiness if state[_SEEN + k] > 0 else 0.0
        fresh = (1 - sticks) * (each + tally[k]) / (each * spec.kinds + state[_SEEN + k])
        probability = fresh + (sticks if repeats else 0.0)
        state[SCORE + k] += log(probability)
        tally[k] += fresh / probability
        state[_SEEN + k] += fresh / probability
    if memory < 1:
        for quantity in range(_SEEN, _FIRST_TALLY + spec.kinds * LANES, LANES):
            tally = state[quantity:]
            for k in range(lanes):
                tally[k] *= memory


register(_Tallies, _start, _absorb)
