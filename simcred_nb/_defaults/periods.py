"""Periods that stand out in the spectrum of equally spaced values, with NaN for gaps."""

import math

import numpy as np
from scipy import ndimage
from scipy.fft import next_fast_len

from .._support.checks import Floats
from .noise import median, robust_sd

_FEWEST_CYCLES = 4
_LONG_PERIOD = 60
_SLOW_IF_PRIME = 10_000
_OVERSAMPLING = 16


def likely_periods(y: Floats) -> list[float]:
    """Those that would give the line that most exceeds its surroundings, if chance cannot explain it."""
    n = len(y)
    if n < 24:
        return []
    steps = _clipped(np.diff(_filled(y)))
    padded = _OVERSAMPLING * (n if n < _SLOW_IF_PRIME else next_fast_len(n, real=True))
    frequencies = np.fft.rfftfreq(padded)[1:]
    # Undo the differencing, which was only there to clip jumps.
    power = np.abs(np.fft.rfft(steps * _taper(n - 1), padded))[1:] ** 2 / np.sin(np.pi * frequencies) ** 2
    coarse = power[::_OVERSAMPLING]
    background = ndimage.median_filter(coarse, min(31, len(coarse)), mode="mirror") / math.log(2)
    # Near zero frequency the spectrum of trends and steps climbs steeply.
    for k in range(1, min(16, len(coarse))):
        background[k] = max(background[k], median(coarse[1 : 2 * k + 1]) / math.log(2))
    ratio = power / np.maximum(
        np.repeat(background, _OVERSAMPLING)[: len(power)], 1e-12 * power.max() + 1e-300
    )
    ratio[frequencies < _FEWEST_CYCLES / n] = 0
    best = int(np.argmax(ratio))
    if ratio[best] < math.log(n) + 10:
        return []
    return _periods_of_line(y, float(frequencies[best]))


def _periods_of_line(y: Floats, rough_frequency: float) -> list[float]:
    """Pin the line down, and list the longer and whole-number periods of which it may be a harmonic."""
    n = len(y)
    deviations = _clipped(_filled(_deviations(y, max(1 / rough_frequency, 12))))

    def power_at(frequency: float) -> float:
        return float(np.abs(deviations @ np.exp(-2j * np.pi * frequency * np.arange(n))) ** 2 / n)

    frequency = rough_frequency
    for reach in (0.6 / n, 0.12 / n, 0.024 / n, 0.005 / n):
        frequency = max(np.minimum(frequency + np.linspace(-reach, reach, 11), 0.5), key=power_at)
    peak = power_at(frequency)
    tolerance = 4 * max(np.var(deviations) - 2 * peak / n, 0.0) + 0.01 * peak
    multiples = [k / frequency for k in range(1, 7) if k == 1 or k / frequency <= min(_LONG_PERIOD, n / 3)]
    wholes = [float(round(period)) for period in multiples]
    fit_too = [power_at(k / period) >= peak - tolerance for k, period in enumerate(wholes, 1)]
    options = [
        whole if fits else float(period)
        for period, whole, fits in zip(multiples, wholes, fit_too, strict=True)
    ]
    return [period for k, period in enumerate(options) if k < 3 or period.is_integer()]


def is_regular_steps(y: Floats, pattern: Floats, period: float) -> bool:
    """Slow or few steps are changes, even when they come at regular times."""
    if period < 20 or (period < _LONG_PERIOD and len(y) > 12 * period):
        return False
    return _is_staircase(y, pattern, period) or _is_square_wave(y, pattern, period)


def _is_staircase(y: Floats, pattern: Floats, period: float) -> bool:
    """A staircase is a trend plus a sawtooth that cancels it for most of each period."""
    filled, lag = _filled(y), round(period)
    slope = median(filled[lag:] - filled[:-lag]) / lag
    ramp = median(pattern[lag // 4 :] - pattern[: -(lag // 4)]) / (lag // 4)
    return bool(abs(ramp + slope) < 0.5 * abs(slope) and np.ptp(pattern) < 1.5 * abs(slope) * lag)


def _is_square_wave(y: Floats, pattern: Floats, period: float) -> bool:
    deviations = _deviations(y, period)
    known = ~np.isnan(deviations)
    high = (pattern > (pattern.max() + pattern.min()) / 2)[known]
    target, pattern = deviations[known], pattern[known]
    if high.all() or not high.any():
        return False
    square = np.where(high, target[high].mean(), target[~high].mean())
    looks_square = np.corrcoef(high, pattern)[0, 1] ** 2 > 0.86  # a sine wave reaches 0.81
    return bool(looks_square or np.sum((target - square) ** 2) <= np.sum((target - pattern) ** 2))


def _deviations(y: Floats, period: float) -> Floats:
    filled, width = _filled(y), min(round(period), len(y))
    sums = np.cumsum(np.append(0.0, filled - filled.mean()))
    averages = (sums[width:] - sums[:-width]) / width
    trend = np.interp(np.arange(len(y)), np.arange(len(averages)) + (width - 1) / 2, averages)
    return y - filled.mean() - trend


def _filled(y: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(len(y)), known, y[known])


def _clipped(values: Floats, sds: float = 4.0) -> Floats:
    limit = sds * robust_sd(values)
    clipped = np.clip(values - median(values), -limit, limit)
    return clipped - clipped.mean()


def _taper(n: int) -> Floats:
    edge = np.minimum(np.arange(n) + 0.5, np.arange(n)[::-1] + 0.5) / (0.1 * n)
    return np.sin(np.minimum(edge, 1) * np.pi / 2) ** 2
