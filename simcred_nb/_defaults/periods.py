"""Periods that stand out in the spectrum of equally spaced values, with NaN for gaps."""

import math

import numpy as np
from scipy import ndimage
from scipy.fft import next_fast_len

from .._support.checks import TINY, Floats
from .noise import median, robust_sd

_FEWEST_VALUES = 24
_FEWEST_CYCLES = 4  # fewer cannot be told from changes
_SLOW_IF_PRIME = 10_000  # values
_OVERSAMPLING = 16
_BACKGROUND_WIDTH = 31  # frequencies in the running median of the spectrum
_LINE_MARGIN = 10  # over log n, in units of the background; a lower one finds periods in noise
_CLIPPED_SDS = 4.0
_TAPERED = 0.1  # of the series, at each end
_ZOOMS = (0.6, 0.12, 0.024, 0.005)  # how far each round looks from the line, in Fourier frequencies
_TRIED_PER_ZOOM = 11
_HIGHEST_HARMONIC = 6
_LEAST_BACKGROUND = 1e-12  # of the strongest line, for a pattern without noise
_SHORTEST_AVERAGE = 12  # values in the moving average that stands for the trend

# A whole-number period is taken if its power falls short of the line's by no more than the sum of these.
# More would round true fractions, such as 52.18 weeks.
_SHORT_BY_NOISE = 4  # noise variances
_SHORT_BY_SHARE = 0.01

# Steps at regular times are changes if their period is long, or if it is middling and they are few.
_SHORT_PERIOD = 20
_LONG_PERIOD = 60
_MANY_CYCLES = 12
_LOOKS_SQUARE = 0.86  # squared correlation with a square wave; a sine wave reaches 0.81
_HIGHEST_SAWTOOTH = 1.5  # stairs; a higher pattern is more than the ramp that a staircase leaves


def likely_periods(y: Floats) -> list[float]:
    """Return the periods that would give the spectrum's strongest line, if that is beyond chance."""
    n = len(y)
    if n < _FEWEST_VALUES:
        return []
    steps = _clipped(np.diff(_filled(y)))
    padded = _OVERSAMPLING * (n if n < _SLOW_IF_PRIME else next_fast_len(n, real=True))
    frequencies = np.fft.rfftfreq(padded)[1:]
    power = np.abs(np.fft.rfft(steps * tukey_window(n - 1), padded))[1:] ** 2
    power /= np.sin(np.pi * frequencies) ** 2  # undoes the differencing, which was only there to clip jumps
    ratio = power / np.maximum(_background(power), _LEAST_BACKGROUND * power.max() + TINY)
    ratio[frequencies < _FEWEST_CYCLES / n] = 0
    best = int(np.argmax(ratio))
    if ratio[best] < math.log(n) + _LINE_MARGIN:
        return []
    return _periods_of_line(y, float(frequencies[best]))


def _background(power: Floats) -> Floats:
    """Return the mean power near each frequency. Power is exponential, so that is its median over log 2."""
    coarse = power[::_OVERSAMPLING]
    medians = ndimage.median_filter(coarse, min(_BACKGROUND_WIDTH, len(coarse)), mode="mirror")
    # Near zero frequency the spectrum of trends and steps climbs steeply.
    for k in range(1, min(_BACKGROUND_WIDTH // 2 + 1, len(coarse))):
        medians[k] = max(medians[k], median(coarse[1 : 2 * k + 1]))
    return np.repeat(medians / math.log(2), _OVERSAMPLING)[: len(power)]


def _periods_of_line(y: Floats, rough_frequency: float) -> list[float]:
    """Pin the line down, and list the longer and whole-number periods of which it may be a harmonic."""
    n = len(y)
    deviations = _clipped(_filled(_deviations(y, max(1 / rough_frequency, _SHORTEST_AVERAGE))))

    def power_at(frequency: float) -> float:
        return float(np.abs(deviations @ np.exp(-2j * np.pi * frequency * np.arange(n))) ** 2 / n)

    frequency = rough_frequency
    for zoom in _ZOOMS:
        nearby = frequency + np.linspace(-zoom / n, zoom / n, _TRIED_PER_ZOOM)
        frequency = max(np.minimum(nearby, 0.5), key=power_at)
    peak = power_at(frequency)
    noise_variance = max(np.var(deviations) - 2 * peak / n, 0.0)
    tolerance = _SHORT_BY_NOISE * noise_variance + _SHORT_BY_SHARE * peak

    periods = []
    for harmonic in range(1, _HIGHEST_HARMONIC + 1):
        period = harmonic / frequency
        if harmonic > 1 and period > min(_LONG_PERIOD, n / 3):
            break
        if power_at(harmonic / round(period)) >= peak - tolerance:
            periods.append(float(round(period)))
        elif harmonic <= 3 or float(period).is_integer():  # higher harmonics would fit some period by chance
            periods.append(float(period))
    return periods


def is_regular_steps(y: Floats, pattern: Floats, period: float) -> bool:
    """Tell whether the pattern is slow or few steps, which are changes even at regular times."""
    recurs_often = period < _LONG_PERIOD and len(y) > _MANY_CYCLES * period
    if period < _SHORT_PERIOD or recurs_often:
        return False
    return _is_staircase(y, pattern, period) or _is_square_wave(y, pattern, period)


def _is_staircase(y: Floats, pattern: Floats, period: float) -> bool:
    """Tell whether the pattern is a sawtooth that cancels a trend for most of each period."""
    filled = _filled(y)
    lag = round(period)
    slope = median(filled[lag:] - filled[:-lag]) / lag
    ramp = median(pattern[lag // 4 :] - pattern[: -(lag // 4)]) / (lag // 4)
    cancels_trend = abs(ramp + slope) < abs(slope) / 2
    is_one_stair_high = np.ptp(pattern) < _HIGHEST_SAWTOOTH * abs(slope) * lag
    return bool(cancels_trend and is_one_stair_high)


def _is_square_wave(y: Floats, pattern: Floats, period: float) -> bool:
    deviations = _deviations(y, period)
    known = ~np.isnan(deviations)
    high = (pattern > (pattern.max() + pattern.min()) / 2)[known]
    target = deviations[known]
    pattern = pattern[known]
    if high.all() or not high.any():
        return False
    square = np.where(high, target[high].mean(), target[~high].mean())
    looks_square = np.corrcoef(high, pattern)[0, 1] ** 2 > _LOOKS_SQUARE
    square_fits_better = np.sum((target - square) ** 2) <= np.sum((target - pattern) ** 2)
    return bool(looks_square or square_fits_better)


def _deviations(y: Floats, period: float) -> Floats:
    """Return the distances from a moving average over one period."""
    filled = _filled(y)
    width = min(round(period), len(y))
    sums = np.cumsum(np.append(0.0, filled - filled.mean()))
    averages = (sums[width:] - sums[:-width]) / width
    trend = np.interp(np.arange(len(y)), np.arange(len(averages)) + (width - 1) / 2, averages)
    return y - filled.mean() - trend


def _filled(y: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(len(y)), known, y[known])


def _clipped(values: Floats) -> Floats:
    limit = _CLIPPED_SDS * robust_sd(values)
    clipped = np.clip(values - median(values), -limit, limit)
    return clipped - clipped.mean()


def tukey_window(n: int) -> Floats:
    """Return `scipy.signal.windows.tukey(2n + 1, 0.2)[1::2]`.

    Nothing else needs `scipy.signal`, whose import would add about half a second to the first fit.
    """
    from_the_ends = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    return np.sin(np.minimum(from_the_ends / (_TAPERED * n), 1) * np.pi / 2) ** 2
