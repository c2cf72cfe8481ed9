"""Segment log likelihoods of a whole series, a block of segment ends at a time."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._input.series import Series
from .._models import protocol
from .._models.adjusted import Adjusted, known_to
from .._models.base import Column, CompiledModel, Fill, Scorer, SegmentModel, layers
from .._models.combining import summed, with_gaps
from .._models.conditional import deciding
from .._models.covariates import covariates_of
from .._models.filters.lanes import LANES
from .._models.filters.sweeps import FilterModel
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.progress import when_slow
from .._support.threads import Item, Result, in_threads

Models = SegmentModel | Sequence[SegmentModel]

TABLE_LIMIT = 5000  # up to this length every score is kept, in at most 100 MB
_WORTH_THREADS = 1000  # values
_SCORES_IN_A_BLOCK = 2**18  # about the size of a core's cache
_FEWEST_ROWS = 8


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
    rows = min(LANES, max(_FEWEST_ROWS, _SCORES_IN_A_BLOCK // (first_stop - low)))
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


def _check_length(model: SegmentModel, n: int) -> None:
    """Refuse a model that holds something for each position of another series."""
    for layer in layers(model):
        if isinstance(layer, Adjusted):
            checks.positions("outliers", layer.outliers, n)
    known = known_to(model)
    if known and len(known.values) not in (1, n):
        raise ValueError(f"The model's {known.name} has {len(known.values):,} values, but y has {n:,}.")
    covariates = covariates_of(model)
    if covariates and len(covariates.values[0]) != n:
        raise ValueError(f"The model's X has {len(covariates.values[0]):,} rows, but y has {n:,}.")


class Scores:
    """Columns share changepoints, so their scores add up. Nothing here depends on the prior."""

    def __init__(self, series: Series, model: Models, keep: bool) -> None:
        self.n = len(series)
        self.model = model  # caches go by the model's id, which this keeps in use
        models = per_column(model, series)
        scorers = []
        for each, y in zip(models, series.values.T, strict=True):
            _check_length(each, self.n)
            scorers.append(with_gaps(protocol.scorer(each, observed(y, series.times)), ~np.isnan(y)))
        innermost = [layers(deciding(each))[-1] for each in models]
        compiled = all(isinstance(each, CompiledModel) for each in innermost)
        self.confirmations = max(map(protocol.confirmations, innermost))
        #: Whether scoring takes most of a pass, so that it pays to fill all lanes, and to save passes.
        self.costly = compiled and not keep and any(isinstance(each, FilterModel) for each in innermost)
        self._scorer = summed(scorers)
        self._table = self._tabulate(threaded=compiled and self.n > _WORTH_THREADS) if keep else {}

    def of(self, block: Block) -> Floats:
        kept = self._table.get(block._replace(low=0))
        if kept is None:
            return _filled(self._scorer.fill, block)
        return np.ascontiguousarray(kept[:, block.low :])

    def between(self, low: int, high: int, stops: Ints) -> Floats:
        """Return [row, i - low] for the starts low..high-1 and any increasing stops that come after them."""
        scores = np.empty((len(stops), high - low))
        self._scorer.fill(low, stops, scores)
        return scores

    @property
    def ranks(self) -> tuple[Ints, ...]:
        return self._scorer.ranks

    def block(self, low: int, first_stop: int) -> Block:
        """Return the next block to ask for. Kept scores come in the rows in which they were tabulated."""
        if self.costly:
            return Block(low, first_stop, min(first_stop + LANES, self.n + 1))
        return next_block(0 if self._table else low, first_stop, self.n)._replace(low=low)

    def ceiling(self, low: int, stop: int, scores: Floats) -> Floats:
        """Return the best fit's log likelihood for the starts from `low`, given their scores to the stop."""
        if callable(ceiling := self._scorer.ceiling):
            return _filled(ceiling, Block(low, stop, stop + 1))[0]
        return scores + ceiling

    def part(self, first: int, end: int) -> "Scores":
        """Return the scores of y[first:end] alone."""

        def shifted(fill: Fill) -> Fill:
            return lambda low, stops, out: fill(low + first, stops + first, out)

        part = copy(self)
        ranks = tuple(rank[first : end + 1] for rank in self.ranks)
        fill, ceiling, _ = self._scorer
        scorer = Scorer(shifted(fill), shifted(ceiling) if callable(ceiling) else ceiling, ranks)
        vars(part).update(n=end - first, _table={}, _scorer=scorer)
        return part

    def _tabulate(self, threaded: bool) -> dict[Block, Floats]:
        blocks = [next_block(0, 1, self.n)]
        while blocks[-1].end <= self.n:
            blocks.append(next_block(0, blocks[-1].end, self.n))
        work = [block.shape[0] * block.shape[1] for block in blocks]
        filled = in_threads(partial(_filled, self._scorer.fill), blocks, threaded)
        scored = when_slow(zip(filled, work, strict=True), sum(work), "Scoring segments")
        return dict(zip(blocks, scored, strict=True))


def side_by_side(job: Callable[[Item], Result], items: Sequence[Item], n: int) -> list[Result]:
    """Run a pass for each chain of an average; in threads if worth them, yet too brief to interrupt."""
    return list(in_threads(job, items, len(items) > 1 and _WORTH_THREADS < n <= TABLE_LIMIT))


def _filled(fill: Fill, block: Block) -> Floats:
    scores = np.empty(block.shape)
    fill(block.low, block.stops, scores)
    return scores
