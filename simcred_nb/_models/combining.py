"""Building one scorer from others: over gaps, in sums, and with a term for each value."""

from functools import partial

import numpy as np

from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .base import Fill, Scorer


def ceiling_of(scorer: Scorer) -> Fill:
    if callable(headroom := scorer.ceiling):
        return headroom

    def with_headroom(low: int, stops: Ints, out: Floats) -> None:
        scorer.fill(low, stops, out)
        out += headroom

    return with_headroom


def with_gaps(scorer: Scorer, present: np.ndarray) -> Scorer:
    """Return the scorer for a longer column, of which `scorer` has seen only the `present` values."""
    if present.all():
        return scorer
    rank = np.concatenate(([0], np.cumsum(present)))
    ranks = rank, *(inner[rank] for inner in scorer.ranks)
    ceiling = partial(_over_gaps, scorer.ceiling, rank) if callable(scorer.ceiling) else scorer.ceiling
    return Scorer(partial(_over_gaps, scorer.fill, rank), ceiling, ranks)


def summed(scorers: list[Scorer]) -> Scorer:
    if len(scorers) == 1:
        return scorers[0]
    headrooms = [each.ceiling for each in scorers if not callable(each.ceiling)]
    are_all_numbers = len(headrooms) == len(scorers)
    return Scorer(
        fill=partial(_sum, [each.fill for each in scorers]),
        ceiling=sum(headrooms) if are_all_numbers else partial(_sum, list(map(ceiling_of, scorers))),
        ranks=tuple(rank for each in scorers for rank in each.ranks),
    )


def per_value(terms: Floats) -> Scorer:
    """Score a segment by the sum of its values' terms, which has no say in where the changes are."""
    totals = np.concatenate(([0.0], np.cumsum(terms)))

    def fill(low: int, stops: Ints, out: Floats) -> None:
        np.subtract(totals[stops, None], totals[low : low + out.shape[1]], out=out)

    return Scorer(fill, 0.0)


def _sum(fills: list[Fill], low: int, stops: Ints, out: Floats) -> None:
    out[:] = 0.0
    fills[0](low, stops, out)
    part = np.zeros(out.shape)
    for fill in fills[1:]:
        fill(low, stops, part)
        out += part


def _over_gaps(fill: Fill, rank: Ints, low: int, stops: Ints, out: Floats) -> None:
    """Fill scores by position from scores by value. rank[t] counts the present values before position t."""
    start = int(rank[low])
    ends = rank[stops]
    distinct = ends[np.diff(ends, prepend=start) > 0]
    last_start = rank[min(low + out.shape[1], len(rank)) - 1]
    compact = np.empty((len(distinct), min(last_start + 1, ends[-1]) - start))
    if compact.size:
        fill(start, distinct, compact)
    _spread(compact, np.searchsorted(distinct, ends), rank, low, stops, out)


@kernel
def _spread(compact: Floats, rows: Ints, rank: Ints, low: int, stops: Ints, out: Floats) -> None:
    starts = rank[low:]
    for row in range(len(out)):
        stop = rank[stops[row]]
        source = rows[row]
        target = out[row]
        for i in range(min(stops[row] - low, len(target))):
            target[i] = compact[source, np.uint64(starts[i] - starts[0])] if starts[i] < stop else 0.0
