"""Which changes to list: the peaks of the posterior that are likelier than not to hold one."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._regions.exact import drop_levels
from .._regions.features import basins, shortest_stretch
from .._support.lazy import once_per_object

_STRETCH = 5000  # long series are read a stretch at a time
_PER_WINDOW, READABLE = 6, 15  # changes
_FOOT = 0.01  # of a peak's height


class Peak(NamedTuple):
    first: int
    last: int
    most_probable: int
    probability: float  # of a change in first..last
    surroundings: tuple[int, int]  # first and last of the stretch with its tails
    happened: float  # the probability of a change there


@once_per_object
def likely_peaks(fit: Fit) -> list[Peak]:
    """For each peak, the shortest stretch with 95 % of its mass (at most one change's worth)."""
    marginals, rows, averaged = fit.average.marginals, [], len(fit.components) > 1
    for start, end, levels in _profiles(fit):
        peaks = basins(levels, marginals[start:end], 0.5)
        spans, excess = [(start + peak.start, start + peak.stop) for peak in peaks], marginals[start:end]
        if averaged:
            # Components that expect many changes spread a little probability everywhere. That is no part
            # of any peak: it would widen each, and make two of one.
            excess = np.maximum(excess - np.quantile(excess, 0.4), 0.1 * excess)
        for low, high in _rivals_joined(fit, spans, excess, start):
            part = excess[low - start : high - start]
            part = np.where(part > _FOOT * part.max(), part, 0.1 * part) if averaged else part
            first, last = _heart(part)
            probability = fit.average.meets(np.arange(low + first, low + last + 1))
            if probability > 0.5:
                likeliest = first + int(np.argmax(part[first : last + 1]))
                reach = 2 * (last - first) + 3
                around = max(low + first - reach, low, 1), min(low + last + reach, high - 1)
                happened = max(fit.average.meets(np.arange(around[0], around[1] + 1)), probability)
                rows.append(Peak(low + first, low + last, low + likeliest, probability, around, happened))
    return rows


def readable_windows(fit: Fit) -> list[tuple[int, int]]:
    """A region that holds many changes at once is too wide to tell anything, so they are taken in groups."""
    peaks, cuts = likely_peaks(fit), [0]
    groups = round(len(peaks) / _PER_WINDOW) if len(peaks) > READABLE else 1
    for group in range(1, groups):
        middle = group * len(peaks) // groups
        k = max(range(middle - 1, middle + 2), key=lambda k: peaks[k].first - peaks[k - 1].last)
        cuts.append((peaks[k - 1].last + peaks[k].first + 1) // 2)
    return list(pairwise([*cuts, fit.n]))


def _heart(marginals: np.ndarray, share: float = 0.95) -> tuple[int, int]:
    return shortest_stretch(marginals, share * min(marginals.sum(), 1.0))


def _rivals_joined(
    fit: Fit, spans: list[tuple[int, int]], excess: np.ndarray, start: int
) -> list[tuple[int, int]]:
    """Neighbouring peaks that are unsure and exclude each other are two places for one change."""

    def heart(low: int, high: int) -> np.ndarray:
        first, last = _heart(excess[low - start : high - start], 0.7)
        return np.arange(low + first, low + last + 1)

    joined = spans[:1]
    for span in spans[1:]:
        left, right = heart(*joined[-1]), heart(*span)
        if max(fit.average.marginals[left].sum(), fit.average.marginals[right].sum()) < 0.8:
            one, other, either = map(fit.average.meets, (left, right, np.concatenate([left, right])))
            if one + other - either < 0.7 * one * other:
                span = joined.pop()[0], span[1]
        joined.append(span)
    return joined


def _profiles(fit: Fit) -> Iterator[tuple[int, int, np.ndarray]]:
    """Stretches with their region plots. Around a single change, the marginals alone give that plot."""
    marginals = fit.average.marginals
    if not fit.average.is_compressed:
        for start, end in _stretches(marginals):
            yield (
                start,
                end,
                drop_levels(fit.average, start, end, bool(fit.chosen) or fit.n > _STRETCH)[start:end],
            )
        return
    for start, end in _one_change_each(marginals):
        order, levels = np.argsort(marginals[start:end]), np.empty(end - start)
        levels[order] = np.minimum(np.cumsum(marginals[start:end][order]), 1.0)
        yield start, end, levels


def _one_change_each(marginals: np.ndarray) -> Iterator[tuple[int, int]]:
    """Cut at deep valleys, while there is most of a change on either side."""
    total, smooth = np.append(0.0, np.cumsum(marginals)), np.convolve(marginals, np.ones(11), "same")
    waiting = [(0, len(marginals))]
    while waiting:
        start, end = waiting.pop()
        low, high = np.searchsorted(total, [total[start] + 0.6, total[end] - 0.6])
        cut = int(low + np.argmin(smooth[low:high])) if low < high else start
        if start < cut and smooth[cut] < 0.01 * min(smooth[start:cut].max(), smooth[cut:end].max()):
            waiting += [(cut, end), (start, cut)]
        else:
            yield start, end


def _stretches(marginals: np.ndarray) -> Iterator[tuple[int, int]]:
    """Cut where a change is least likely, so that no peak is split."""
    start = 0
    while len(marginals) - start > _STRETCH:
        nearby = np.convolve(marginals[start + _STRETCH // 2 : start + _STRETCH], np.ones(51), "valid")
        cut = start + _STRETCH // 2 + 25 + int(np.argmin(nearby))
        yield start, cut
        start = cut
    yield start, len(marginals)
