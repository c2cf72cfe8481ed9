"""Segment log likelihoods of a whole series, a block of segment ends at a time."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._input.series import Series
from .._models.adjusted import unwrap
from .._models.base import Column, CompiledModel, Fill, SegmentModel
from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .._support.progress import when_slow

Models = SegmentModel | Sequence[SegmentModel]

TABLE_LIMIT = 5000  # up to this length every score is kept, in at most 100 MB
_UNPROVEN_HEADROOM = 30.0  # stands in for the ceiling of a model that has none
_WORTH_THREADS = 1000


class Block(NamedTuple):
    """The segments y[i:j] with first_stop <= j < end and low <= i < j."""

    low: int
    first_stop: int
    end: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.end - self.first_stop, self.end - 1 - self.low


def next_block(low: int, first_stop: int, n: int) -> Block:
    rows = min(64, max(8, 2**18 // (first_stop - low)))  # about the size of a core's cache
    return Block(low, first_stop, min(first_stop + rows, n + 1))


def per_column(model: Models, series: Series) -> list[SegmentModel]:
    models: list[Any] = list(model) if isinstance(model, list | tuple) else [model] * len(series.names)
    for each in models:
        if not isinstance(each, SegmentModel):
            raise ValueError(f"model must be a segment model such as GaussianMean(1, 0, 5), got {each!r}.")
    if len(models) != len(series.names):
        raise ValueError(f"model lists {len(models)} models for {len(series.names)} columns. Give one each.")
    return models


def plain_columns(model: Models, series: Series) -> list[tuple[SegmentModel, Floats, Floats | float]]:
    """For each column: its plain model, the values that model sees, and the season taken from them."""
    return [unwrap(each, y) for each, y in zip(per_column(model, series), series.values.T, strict=True)]


def observed(y: Floats, times: Floats) -> Column:
    positions = np.flatnonzero(~np.isnan(y))
    return Column(y[positions], times[positions], positions)


class Scores:
    """Columns share changepoints, so their scores add up. Nothing here depends on the prior."""

    def __init__(self, series: Series, model: Models, keep: bool) -> None:
        self.n = len(series)
        self._fills: list[Fill] = []
        self._ceilings: list[Fill] = []
        compiled = True
        for plain, y, _ in plain_columns(model, series):
            column = observed(y, series.times)
            fill, ceiling = plain._scorer(column)
            compiled &= isinstance(plain, CompiledModel)
            ceiling = ceiling or partial(_with_headroom, fill)
            if len(column.y) < self.n:
                rank = np.searchsorted(column.positions, np.arange(self.n + 1))
                fill, ceiling = partial(_with_gaps, fill, rank), partial(_with_gaps, ceiling, rank)
            self._fills.append(fill)
            self._ceilings.append(ceiling)
        self._table = self._tabulate(threaded=compiled and self.n > _WORTH_THREADS) if keep else {}

    def of(self, block: Block) -> Floats:
        kept = self._table.get(block)
        return _summed(self._fills, block) if kept is None else kept

    def ceiling(self, low: int, stop: int) -> Floats:
        return _summed(self._ceilings, Block(low, stop, stop + 1))[0]

    def _tabulate(self, threaded: bool) -> dict[Block, Floats]:
        blocks = [next_block(0, 1, self.n)]
        while blocks[-1].end <= self.n:
            blocks.append(next_block(0, blocks[-1].end, self.n))
        work = [block.shape[0] * block.shape[1] for block in blocks]
        pool = ThreadPoolExecutor(thread_count())
        try:
            filled = (pool.map if threaded else map)(partial(_summed, self._fills), blocks)
            scored = when_slow(zip(filled, work, strict=True), sum(work), "Scoring segments")
            return dict(zip(blocks, scored, strict=True))
        finally:
            pool.shutdown(cancel_futures=True)


def thread_count() -> int:
    """NUMBA_NUM_THREADS is the limit that joblib sets for its workers."""
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS") or min(os.cpu_count() or 1, 8)))


def _summed(fills: list[Fill], block: Block) -> Floats:
    total = np.empty(block.shape) if len(fills) == 1 else np.zeros(block.shape)
    fills[0](block.low, block.first_stop, total)
    for fill in fills[1:]:
        part = np.zeros(block.shape)
        fill(block.low, block.first_stop, part)
        total += part
    return total


def _with_headroom(fill: Fill, low: int, first_stop: int, out: Floats) -> None:
    fill(low, first_stop, out)
    out += _UNPROVEN_HEADROOM


def _with_gaps(fill: Fill, rank: Ints, low: int, first_stop: int, out: Floats) -> None:
    """Score the observed values alone; rank[t] counts those before position t."""
    start = int(rank[low])
    first, last = max(int(rank[first_stop]), start + 1), int(rank[first_stop + len(out) - 1])
    compact = np.empty((max(last + 1 - first, 0), last - start))
    if compact.size:
        fill(start, first, compact)
    _spread(compact, first, rank, low, first_stop, out)


@kernel
def _spread(compact: Floats, first: int, rank: Ints, low: int, first_stop: int, out: Floats) -> None:
    starts = rank[low:]
    for row in range(len(out)):
        stop = rank[first_stop + row]
        for i in range(first_stop + row - low):
            out[row, i] = compact[stop - first, starts[i] - starts[0]] if starts[i] < stop else 0.0
