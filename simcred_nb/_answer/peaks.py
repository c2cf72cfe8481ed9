"""Which changes to list: the peaks of the posterior that are likelier than not to hold one."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._regions.exact import drop_levels
from .._regions.features import basins, shortest_stretch
from .._support.lazy import once_per_object

EVEN_ODDS = 0.5  # a change is listed above this probability
STRETCH_SHARE = 0.95  # of a change's probability, that its stretch holds
READABLE = 15  # changes that one picture can show
_PER_WINDOW = 6  # changes, where there are more

# Components that expect many changes spread a little probability everywhere. That is no part of any peak: it
# would widen each, and make two of one. So a background is taken off, and each peak's feet count less. Taking
# more would cut off true tails.
_BACKGROUND = 0.4  # a quantile of the marginals
_FOOT = 0.01  # of a peak's height
_DISCOUNT = 0.1  # what is left of either

# Two peaks are one change if the core of neither is sure, and they coincide less often than by chance. Laxer
# limits would join two real changes.
_CORE_SHARE = 0.7
_SURE = 0.8
_EXCLUSIVE = 0.7  # of the probability of both, were they independent

# A long series is read a part at a time, and cut where the marginals, summed over so many positions, are
# least.
_PART = 5000
_PART_SMOOTHING = 51
_VALLEY_SMOOTHING = 11
_DEEP = 0.01  # of the lower peak beside a valley
_MOST_OF_A_CHANGE = 0.6


class Peak(NamedTuple):
    first: int
    last: int
    most_probable: int
    probability: float  # of a change in first..last
    surroundings: tuple[int, int]  # first and last of the stretch with its tails
    happened: float  # the probability of a change there


@once_per_object
def likely_peaks(fit: Fit) -> list[Peak]:
    """Return the peaks that are likelier than not to hold a change, in time order.

    Each has the shortest stretch with 95 % of its mass, or of one change's worth if it has more.
    """
    is_average = len(fit.components) > 1
    peaks = []
    for start, end, levels in _profiles(fit):
        excess = fit.average.marginals[start:end]
        spans = [(start + each.start, start + each.stop) for each in basins(levels, excess, EVEN_ODDS)]
        if is_average:
            excess = np.maximum(excess - np.quantile(excess, _BACKGROUND), _DISCOUNT * excess)
        for low, high in _rivals_joined(fit, spans, excess, start):
            mass = excess[low - start : high - start]
            if is_average:
                mass = np.where(mass > _FOOT * mass.max(), mass, _DISCOUNT * mass)
            if peak := _peak(fit, mass, low):
                peaks.append(peak)
    return peaks


def _peak(fit: Fit, mass: np.ndarray, low: int) -> Peak | None:
    """Return the peak whose `mass` begins at position `low`, unless a change there is unlikely."""
    stretch = _stretch_holding(mass, low, STRETCH_SHARE)
    probability = fit.average.meets(stretch)
    if probability <= EVEN_ODDS:
        return None
    first = int(stretch[0])
    last = int(stretch[-1])
    most_probable = first + int(np.argmax(mass[stretch - low]))
    tail = 2 * len(stretch) + 1
    surroundings = max(first - tail, low, 1), min(last + tail, low + len(mass) - 1)
    happened = fit.average.meets(np.arange(surroundings[0], surroundings[1] + 1))
    return Peak(first, last, most_probable, probability, surroundings, max(happened, probability))


def readable_windows(fit: Fit) -> list[tuple[int, int]]:
    """Split the series between groups of changes.

    A region that holds many at once is too wide to tell anything.
    """
    peaks = likely_peaks(fit)
    cuts = [0]
    groups = round(len(peaks) / _PER_WINDOW) if len(peaks) > READABLE else 1
    for group in range(1, groups):
        middle = group * len(peaks) // groups
        k = max(range(middle - 1, middle + 2), key=lambda k: peaks[k].first - peaks[k - 1].last)
        cuts.append((peaks[k - 1].last + peaks[k].first + 1) // 2)
    return list(pairwise([*cuts, fit.n]))


def _stretch_holding(mass: np.ndarray, low: int, share: float) -> np.ndarray:
    """Return the positions of the shortest stretch with that share of the mass, or of one change's worth."""
    first, last = shortest_stretch(mass, share * min(mass.sum(), 1.0))
    return np.arange(low + first, low + last + 1)


def _rivals_joined(
    fit: Fit, spans: list[tuple[int, int]], excess: np.ndarray, start: int
) -> list[tuple[int, int]]:
    """Join the neighbouring spans that are two places for one change."""

    def core(low: int, high: int) -> np.ndarray:
        return _stretch_holding(excess[low - start : high - start], low, _CORE_SHARE)

    joined = spans[:1]
    for low, high in spans[1:]:
        if _are_rivals(fit, core(*joined[-1]), core(low, high)):
            low = joined.pop()[0]
        joined.append((low, high))
    return joined


def _are_rivals(fit: Fit, left: np.ndarray, right: np.ndarray) -> bool:
    marginals = fit.average.marginals
    if max(marginals[left].sum(), marginals[right].sum()) >= _SURE:
        return False
    one = fit.average.meets(left)
    other = fit.average.meets(right)
    both = one + other - fit.average.meets(np.concatenate([left, right]))
    return both < _EXCLUSIVE * one * other


def _profiles(fit: Fit) -> Iterator[tuple[int, int, np.ndarray]]:
    """Yield parts of the series, each with the α at which its positions leave the regions."""
    marginals = fit.average.marginals
    if not fit.average.is_compressed:
        is_rough = bool(fit.chosen) or fit.n > _PART
        for start, end in _parts(marginals):
            yield start, end, drop_levels(fit.average, start, end, is_rough)[start:end]
        return
    # Around a single change, the marginals alone give the regions.
    for start, end in _one_change_each(marginals):
        order = np.argsort(marginals[start:end])
        levels = np.empty(end - start)
        levels[order] = np.minimum(np.cumsum(marginals[start:end][order]), 1.0)
        yield start, end, levels


def _one_change_each(marginals: np.ndarray) -> Iterator[tuple[int, int]]:
    """Cut at deep valleys, while there is most of a change on either side."""
    total = np.append(0.0, np.cumsum(marginals))
    smooth = np.convolve(marginals, np.ones(_VALLEY_SMOOTHING), "same")
    waiting = [(0, len(marginals))]
    while waiting:
        start, end = waiting.pop()
        low, high = np.searchsorted(total, [total[start] + _MOST_OF_A_CHANGE, total[end] - _MOST_OF_A_CHANGE])
        cut = int(low + np.argmin(smooth[low:high])) if low < high else start
        if start < cut and smooth[cut] < _DEEP * min(smooth[start:cut].max(), smooth[cut:end].max()):
            waiting += [(cut, end), (start, cut)]
        else:
            yield start, end


def _parts(marginals: np.ndarray) -> Iterator[tuple[int, int]]:
    """Cut where a change is least likely, so that no peak is split."""
    start = 0
    while len(marginals) - start > _PART:
        middle = start + _PART // 2
        nearby = np.convolve(marginals[middle : start + _PART], np.ones(_PART_SMOOTHING), "valid")
        cut = middle + _PART_SMOOTHING // 2 + int(np.argmin(nearby))
        yield start, cut
        start = cut
    yield start, len(marginals)
