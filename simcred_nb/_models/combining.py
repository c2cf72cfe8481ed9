"""Building one scorer from others: over gaps, in sums, and with a term for each value."""

from functools import partial

import numpy as np

from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .base import Fill, Scorer

_UNPROVEN_HEADROOM = 30.0  # stands in for the ceiling of a model that has none


def ceiling_of(scorer: Scorer) -> Fill:
    """For one segment end at a time."""

    def with_headroom(low: int, first_stop: int, out: Floats) -> None:
        scorer.fill(low, first_stop, out)
        out[0] += _UNPROVEN_HEADROOM

    return scorer.ceiling or with_headroom


def with_gaps(scorer: Scorer, present: np.ndarray) -> Scorer:
    """For a longer column, of which `scorer` has seen only the `present` values."""
    if present.all():
        return scorer
    rank = np.concatenate(([0], np.cumsum(present)))
    return Scorer(partial(_over_gaps, scorer.fill, rank), partial(_over_gaps, ceiling_of(scorer), rank))


def summed(scorers: list[Scorer]) -> Scorer:
    if len(scorers) == 1:
        return scorers[0]
    fills, ceilings = [each.fill for each in scorers], [ceiling_of(each) for each in scorers]
    return Scorer(partial(_sum, fills), partial(_sum, ceilings))


def per_value(terms: Floats) -> Scorer:
    """A segment scores the sum of its values' terms, so this has no say in where the changes are."""
    totals = np.concatenate(([0.0], np.cumsum(terms)))

    def fill(low: int, first_stop: int, out: Floats) -> None:
        stops = totals[first_stop : first_stop + len(out), None]
        np.subtract(stops, totals[low : low + out.shape[1]], out=out)

    return Scorer(fill, fill)


def _sum(fills: list[Fill], low: int, first_stop: int, out: Floats) -> None:
    out[:] = 0.0
    for fill in fills:
        part = np.zeros(out.shape)
        fill(low, first_stop, part)
        out += part


def _over_gaps(fill: Fill, rank: Ints, low: int, first_stop: int, out: Floats) -> None:
    """rank[t] counts the present values before position t."""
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
