"""Noise scales and outliers, judged from differences so that changes of level do not inflate them."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._support.checks import Floats

_MAD_TO_SD = 1.4826
_SPIKE_SDS = 4.0
_HEAVY_TAIL_SDS = 3.0
_LONGEST_SPIKE = 2
_NEIGHBOURHOOD = 41


def robust_sd(values: Floats) -> float:
    """The root mean square about the median, without the values beyond four of its own estimate.

    Where many values are equal there is no bulk to trust, and all of them count.
    """
    sizes = np.abs(values - np.median(values))
    whole, scale = float(np.sqrt(np.mean(sizes**2))), _MAD_TO_SD * float(np.median(sizes))
    if np.mean(sizes <= 1e-9 * whole) > 0.3:
        return whole
    reach = 4 + 100 / len(values) ** 1.5  # the median of a few values is itself unsure
    for _ in range(3):
        scale = float(np.sqrt(np.mean(sizes[sizes <= reach * scale] ** 2)))
    return scale


def difference_sd(y: Floats, order: int) -> float:
    """The sd of the differences of that order. Always positive, and proportional to the data's unit."""
    spread = float(np.ptp(y))
    if spread == 0:
        return 1.0
    if spread < 1e-100:
        raise ValueError(f"y varies by only {spread:g}, whose square vanishes. Rescale it.")
    if len(y) <= order + 3:
        return spread
    return max(robust_sd(np.diff(y, order)), 1e-6 * robust_sd(y))


def spikes(y: Floats) -> NDArray[np.bool_]:
    """Runs of one or two values that lie far from the running median, which follows steps and trends."""
    if len(y) < 12:
        return np.zeros(len(y), np.bool_)
    distance = np.abs(y - ndimage.median_filter(y, 2 * _LONGEST_SPIKE + 1, mode="mirror"))
    # A noisier stretch is a change, not a run of outliers: use the larger scale of the two sides.
    steps = np.abs(np.diff(y, append=y[-2]))
    nearby = _MAD_TO_SD * ndimage.median_filter(steps, min(_NEIGHBOURHOOD, len(y)), mode="mirror")
    local = ndimage.maximum_filter1d(nearby, _NEIGHBOURHOOD)
    overall = difference_sd(y, 1)
    # Trust the local scale where it is larger, or clearly smaller without being all ties.
    quiet = (local > 0.3 * overall) & (local < 0.7 * overall)
    scale = np.where(quiet, local, np.maximum(local, overall)) / np.sqrt(2)
    found = distance > _SPIKE_SDS * scale
    # Many far values mean heavy tails, and then the nearer ones would pass for changes too.
    return distance > _HEAVY_TAIL_SDS * scale if found.sum() >= max(3, 0.004 * len(y)) else found
