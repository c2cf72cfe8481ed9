"""Running any filter: over every segment, or along given segmentations."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats, Ints
from ..._support.compile import kernel
from ..base import Column, CompiledModel, Scorer
from .lanes import LANES, SCORE, absorb, room, start

_VECTOR = 8  # floats in the widest vector of a processor


class FilterModel(CompiledModel):
    """A model that defines `_filter`, its NamedTuple for one column."""

    def level(self, y: Floats, times: Floats) -> Floats | float:
        return self._level(Column.on_its_own(y, times))

    def _filter(self, column: Column) -> Any:
        raise NotImplementedError

    def _scorer(self, column: Column) -> Scorer:
        return Scorer(partial(_fill, self._filter(column)))


@kernel
def fresh_state(spec: Any, lanes: int, stop: int) -> Floats:
    state = np.zeros(room(spec) + _VECTOR)
    state = state[-(np.int64(state.ctypes.data) // 8) % _VECTOR :]  # so that no vector straddles cache lines
    for lane in range(lanes):
        start(spec, state, lane, stop)
    return state


@kernel
def _fill(spec: Any, low: int, stops: Ints, out: Floats) -> None:
    """Score a block of segments, with a lane for each segment end."""
    for first in range(0, len(out), LANES):
        rows = out[first : first + LANES]
        ends = stops[first : first + LANES]
        lanes = len(rows) + -len(rows) % _VECTOR  # idle lanes cost less than a part of a vector
        state = fresh_state(spec, lanes, ends[0])
        waiting = len(rows)
        for t in range(ends[-1] - 1, low - 1, -1):
            if waiting and t < ends[waiting - 1]:
                waiting -= 1
                start(spec, state, waiting, t + 1)
                state[SCORE + waiting] = 0.0
            absorb(spec, state, lanes, t)
            if t - low < out.shape[1]:
                for lane in range(len(rows)):
                    rows[lane, np.uint64(t - low)] = state[SCORE + lane]


def trace(spec: Any, n: int, *, before: Sequence[int] = (), after: Sequence[int] = ()) -> Floats:
    """Return [q, t]: a quantity of one filter over all n values, just before or after it absorbs value t."""
    return traces(spec, one_segment(n), before=before, after=after)[..., 0]


def one_segment(n: int) -> NDArray[np.bool_]:
    return np.arange(n)[:, None] == 0


def traces(
    spec: Any, opens: NDArray[np.bool_], *, before: Sequence[int] = (), after: Sequence[int] = ()
) -> Floats:
    """Return the same as [q, t, k], for filters that start afresh in the segments that `opens[t, k]`."""
    seen = np.empty((len(before) + len(after), *opens.shape))
    _trace(spec, opens, np.array([*before, *after], np.int64), len(before), seen)
    return seen


@kernel
def _trace(spec: Any, opens: NDArray[np.bool_], quantities: Ints, before: int, seen: Floats) -> None:
    for first in range(0, opens.shape[1], LANES):
        lanes = min(LANES, opens.shape[1] - first)
        state = fresh_state(spec, lanes, len(opens))
        for t in range(len(opens) - 1, -1, -1):
            for q in range(len(quantities)):
                if q == before:
                    absorb(spec, state, lanes, t)
                source = state[quantities[q] :]
                target = seen[q, t, first:]
                for k in range(lanes):
                    target[k] = source[k]
            if before == len(quantities):
                absorb(spec, state, lanes, t)
            for k in range(lanes):
                if opens[t, first + k]:
                    start(spec, state, k, t)
