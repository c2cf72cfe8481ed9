"""Noise scales and outliers, judged from differences so that changes of level do not inflate them."""

import math

import numpy as np
from scipy import ndimage

from .._support.checks import Floats

_MAD_TO_SD = 1.4826
_SPIKE_SDS = 3.5  # of a difference, which is five of the noise
_NEIGHBOURHOOD = 41
_MOST_CARRIED = 0.99


def median(values: Floats) -> float:
    """For a short series this takes a tenth of NumPy's time, which goes on checks."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def robust_sd(values: Floats) -> float:
    """The root mean square about the median, without the values beyond four of its own estimate.

    Where many values are equal there is no bulk to trust, and all of them count.
    """
    n, sizes = len(values), np.sort(np.abs(values - median(values)))
    squares, scale = np.cumsum(sizes**2), _MAD_TO_SD * (sizes[n // 2] + sizes[(n - 1) // 2]) / 2
    if sizes[int(0.3 * n)] <= 1e-9 * (whole := math.sqrt(squares[-1] / n)):
        return whole
    reach = 4 + 100 / n**1.5  # the median of a few values is itself unsure
    for _ in range(3):
        count = sizes.searchsorted(reach * scale, "right")
        scale = math.sqrt(squares[count - 1] / count)
    return scale


def difference_sd(y: Floats, order: int) -> float:
    """The sd of the differences of that order. Always positive, and proportional to the data's unit."""
    spread = float(np.ptp(y))
    if spread == 0:
        return 1.0
    if len(y) <= order + 3:
        return spread
    return max(robust_sd(np.diff(y, order)), 1e-6 * robust_sd(y))


def typical_size(y: Floats) -> float:
    return max(float(np.mean(y)), 0.0) or 1 / len(y)


def spike_heights(y: Floats, least_rises: Floats | float = 0.0) -> Floats:
    """How far each run of one or two values stands out from calm neighbours: above 1 it is a spike.

    Three unusual values in a row are never spikes. At either end, one side's neighbours suffice.
    """
    n, heights = len(y), np.zeros(len(y))
    if n < 12:
        return heights
    width, rises = min(_NEIGHBOURHOOD, n - 1), np.diff(y)
    rises = rises - ndimage.median_filter(rises, width, mode="mirror")
    # A noisier stretch is a change, not a run of spikes: use the larger scale of the two sides.
    nearby = _MAD_TO_SD * ndimage.median_filter(np.abs(rises), width, mode="mirror")
    local, overall = ndimage.maximum_filter1d(nearby, _NEIGHBOURHOOD), difference_sd(y, 1)
    # Trust the local scale where it is larger, or clearly smaller without being all ties.
    quiet = (local > 0.3 * overall) & (local < 0.7 * overall)
    scale = np.where(quiet, local, np.maximum(local, overall))
    limit = _SPIKE_SDS * np.maximum(np.append(scale, scale[-1]), least_rises)
    padded = np.pad(rises, 4, constant_values=np.nan)

    def rise(offset: int) -> Floats:
        """Into position t + offset."""
        return padded[3 + offset : 3 + offset + n]

    for length in (1, 2):
        within = rise(1) if length == 2 else np.zeros(n)
        above = np.array([rise(0), rise(0) + within, -rise(length), -rise(length) - within])
        height = np.fmax(np.fmin.reduce(above), np.fmin.reduce(-above))
        unrest = np.fmax.reduce(np.abs([rise(-2), rise(-1), rise(length + 1), rise(length + 2)]))
        found = np.where((unrest < height / 2) & ~np.isnan(within), height / limit, 0.0)
        for k in range(length):
            heights[k:] = np.maximum(heights[k:], found[: n - k])
    return heights


def carried_share(residuals: Floats) -> float:
    """How much of each residual the next one keeps: their AR(1) coefficient, if it is positive."""
    return float(np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1), 0, _MOST_CARRIED))
