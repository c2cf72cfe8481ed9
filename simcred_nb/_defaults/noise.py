"""Noise scales and outliers, judged from differences so that changes of level do not inflate them."""

import math

import numpy as np
from scipy import ndimage

from .._support.checks import Floats

MAD_TO_SD = 1.4826  # of a normal distribution
_MOST_CARRIED = 0.99
_TRIMMED_SDS = 4  # fewer would understate normal noise, and more would let changes in
_TRIMMINGS = 3
_MANY_EQUAL = 0.3  # of the values
_ROUNDING = 1e-9  # of the sd; values that differ by less are equal
_LEAST_DIFFERENCE_SD = 1e-6  # of the values' sd, for a line without noise

# A lower limit sets true values aside. Under a higher one, spikes are listed as pairs of changes.
_SPIKE_SDS = 3.5  # of a difference, which is five of the noise
_FEWEST_FOR_SPIKES = 12  # values
_NEIGHBOURHOOD = 41  # values
# A local scale between these shares of the overall one is clearly smaller, without being all ties.
_QUIETEST = 0.3
_CLEARLY_QUIETER = 0.7


def median(values: Floats) -> float:
    """Return the median. For a short series this takes a tenth of NumPy's time, which goes on checks."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def robust_sd(values: Floats) -> float:
    """Return the root mean square about the median, without the values beyond four of its own estimate.

    Where many values are equal there is no bulk to trust, and all of them count.
    """
    n = len(values)
    sizes = np.sort(np.abs(values - median(values)))
    squares = np.cumsum(sizes**2)
    untrimmed = math.sqrt(squares[-1] / n)
    if sizes[int(_MANY_EQUAL * n)] <= _ROUNDING * untrimmed:
        return untrimmed
    scale = MAD_TO_SD * (sizes[n // 2] + sizes[(n - 1) // 2]) / 2
    for_few_values = 100 / n**1.5  # whose median is itself unsure: 3 sds more at n = 10, and 0.1 at 100
    reach = _TRIMMED_SDS + for_few_values
    for _ in range(_TRIMMINGS):
        count = sizes.searchsorted(reach * scale, "right")
        scale = math.sqrt(squares[count - 1] / count)
    return scale


def difference_sd(y: Floats, order: int) -> float:
    """Return the sd of the differences of that order. It is positive, and proportional to the data's unit."""
    spread = float(np.ptp(y))
    if spread == 0:
        return 1.0
    if len(y) <= order + 3:
        return spread
    return max(robust_sd(np.diff(y, order)), _LEAST_DIFFERENCE_SD * robust_sd(y))


def typical_size(y: Floats) -> float:
    """Return the mean of counts or waits, or a little above zero if that is not positive."""
    return max(float(np.mean(y)), 0.0) or 1 / len(y)


def spike_heights(y: Floats, least_rises: Floats | float = 0.0) -> Floats:
    """Return how far each run of one or two values stands out from steady neighbours. Above 1 it is a spike.

    Three unusual values in a row are never spikes. At either end, one side's neighbours suffice.
    """
    n = len(y)
    heights = np.zeros(len(y))
    if n < _FEWEST_FOR_SPIKES:
        return heights
    width = min(_NEIGHBOURHOOD, n - 1)
    rises = np.diff(y)
    rises = rises - ndimage.median_filter(rises, width, mode="mirror")
    # A noisier stretch is a change, not a run of spikes: use the larger scale of the two sides.
    nearby = MAD_TO_SD * ndimage.median_filter(np.abs(rises), width, mode="mirror")
    local = ndimage.maximum_filter1d(nearby, _NEIGHBOURHOOD)
    overall = difference_sd(y, 1)
    is_quiet = (local > _QUIETEST * overall) & (local < _CLEARLY_QUIETER * overall)
    scale = np.where(is_quiet, local, np.maximum(local, overall))
    limit = _SPIKE_SDS * np.maximum(np.append(scale, scale[-1]), least_rises)
    padded = np.pad(rises, 4, constant_values=np.nan)

    def rise(offset: int) -> Floats:
        """Return the rise into position t + offset, for every t."""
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
    """Return how much of each residual the next one keeps: their AR(1) coefficient, if it is positive."""
    return float(np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1), 0, _MOST_CARRIED))
