"""Segment log likelihoods of a whole series, a block of segment ends at a time."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._input.series import Series
from .._models.adjusted import Adjusted, known_to
from .._models.base import Column, CompiledModel, Fill, Scorer, SegmentModel, layers
from .._models.combining import ceiling_of, summed, with_gaps
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.progress import when_slow

Models = SegmentModel | Sequence[SegmentModel]

Item = TypeVar("Item")
Result = TypeVar("Result")

TABLE_LIMIT = 5000  # up to this length every score is kept, in at most 100 MB
_WORTH_THREADS = 1000


class Block(NamedTuple):
    """The segments y[i:j] with first_stop <= j < end and low <= i < j."""

    low: int
    first_stop: int
    end: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.end - self.first_stop, self.end - 1 - self.low

    @property
    def stops(self) -> Ints:
        return np.arange(self.first_stop, self.end)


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


def observed(y: Floats, times: Floats) -> Column:
    positions = np.flatnonzero(~np.isnan(y))
    return Column(y[positions], times[positions], positions)


class Scores:
    """Columns share changepoints, so their scores add up. Nothing here depends on the prior."""

    def __init__(self, series: Series, model: Models, keep: bool) -> None:
        self.n = len(series)
        scorers, compiled = [], True
        for each, y in zip(per_column(model, series), series.values.T, strict=True):
            for layer in layers(each):
                checks.positions("outliers", layer.outliers if isinstance(layer, Adjusted) else (), self.n)
            if (known := known_to(each)) and len(known.values) not in (1, self.n):
                raise ValueError(
                    f"The model's {known.name} has {len(known.values):,} values, but y has {self.n:,}."
                )
            compiled &= isinstance(layers(each)[-1], CompiledModel)
            scorers.append(with_gaps(each._scorer(observed(y, series.times)), ~np.isnan(y)))
        self.confirmations = max(layers(each)[-1]._confirmations for each in per_column(model, series))
        self._scorer = summed(scorers)
        self._table = self._tabulate(threaded=compiled and self.n > _WORTH_THREADS) if keep else {}

    def of(self, block: Block) -> Floats:
        kept = self._table.get(block._replace(low=0))
        return (
            _filled(self._scorer.fill, block) if kept is None else np.ascontiguousarray(kept[:, block.low :])
        )

    def between(self, low: int, high: int, stops: Ints) -> Floats:
        """[row, i - low] for the starts low..high-1 and any increasing stops, where the start comes first."""
        scores = np.empty((len(stops), high - low))
        self._scorer.fill(low, stops, scores)
        return scores

    @property
    def ranks(self) -> tuple[Ints, ...]:
        return self._scorer.ranks

    def block(self, low: int, first_stop: int) -> Block:
        """The next to ask for. Kept scores come in the rows in which they were tabulated."""
        return next_block(0 if self._table else low, first_stop, self.n)._replace(low=low)

    def ceiling(self, low: int, stop: int) -> Floats:
        return _filled(ceiling_of(self._scorer), Block(low, stop, stop + 1))[0]

    def part(self, first: int, end: int) -> "Scores":
        """The scores of y[first:end] alone."""

        def shifted(fill: Fill) -> Fill:
            return lambda low, stops, out: fill(low + first, stops + first, out)

        part = copy(self)
        part.n, part._table = end - first, {}  # noqa: SLF001
        ranks = tuple(rank[first : end + 1] for rank in self.ranks)
        part._scorer = Scorer(shifted(self._scorer.fill), shifted(ceiling_of(self._scorer)), ranks)
        return part

    def _tabulate(self, threaded: bool) -> dict[Block, Floats]:
        blocks = [next_block(0, 1, self.n)]
        while blocks[-1].end <= self.n:
            blocks.append(next_block(0, blocks[-1].end, self.n))
        work = [block.shape[0] * block.shape[1] for block in blocks]
        pool = ThreadPoolExecutor(thread_count())
        try:
            filled = (pool.map if threaded else map)(partial(_filled, self._scorer.fill), blocks)
            scored = when_slow(zip(filled, work, strict=True), sum(work), "Scoring segments")
            return dict(zip(blocks, scored, strict=True))
        finally:
            pool.shutdown(cancel_futures=True)


def side_by_side(job: Callable[[Item], Result], items: Sequence[Item], n: int) -> list[Result]:
    """One pass for each chain of an average; in threads if worth them, yet too brief to interrupt."""
    if len(items) == 1 or not _WORTH_THREADS < n <= TABLE_LIMIT:
        return list(map(job, items))
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(job, items))


def thread_count() -> int:
    """NUMBA_NUM_THREADS is the limit that joblib sets for its workers."""
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS") or min(os.cpu_count() or 1, 8)))


def _filled(fill: Fill, block: Block) -> Floats:
    scores = np.empty(block.shape)
    fill(block.low, block.stops, scores)
    return scores
