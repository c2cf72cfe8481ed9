"""Finding and estimating a repeating pattern."""

import math

import numpy as np
from scipy import ndimage

from ..._support.checks import Floats
from .noise import robust_sd

_FEWEST_CYCLES = 4
_LONGEST_FREE_PATTERN = 60  # longer periods are sums of a few harmonics
_HARMONICS = 6
_MOST_SEASONS = 3
_OVERSAMPLING = 16


def find_seasons(y: Floats) -> tuple[list[float], Floats, int]:
    """The periods that stand out in `y` (NaN for gaps), their summed pattern, and its parameter count."""
    periods: list[float] = []
    pattern, parameters = np.zeros(len(y)), 0
    while len(periods) < _MOST_SEASONS:
        period = strongest_period(y - pattern)
        if period is None or any(abs(period / known - 1) < 0.1 for known in periods):
            break
        part, count = estimate(y - pattern, period)
        if count == 0 or _is_regular_steps(y - pattern, part, period):
            break
        periods.append(period)
        pattern, parameters = pattern + part, parameters + count
    return periods, pattern, parameters


def strongest_period(y: Floats) -> float | None:
    """From the line that most exceeds its surroundings in the spectrum, if chance cannot explain it."""
    n = len(y)
    if n < 24:
        return None
    steps = _clipped(np.diff(_filled(y)))
    frequencies = np.fft.rfftfreq(_OVERSAMPLING * n)[1:]
    # Undo the differencing, which was only there to clip jumps.
    power = (
        np.abs(np.fft.rfft(steps * _taper(n - 1), _OVERSAMPLING * n))[1:] ** 2
        / np.sin(np.pi * frequencies) ** 2
    )
    coarse = power[::_OVERSAMPLING]
    background = ndimage.median_filter(coarse, min(31, len(coarse)), mode="mirror") / math.log(2)
    # Near zero frequency the spectrum of trends and steps climbs steeply.
    for k in range(1, min(16, len(coarse))):
        background[k] = max(background[k], np.median(coarse[1 : 2 * k + 1]) / math.log(2))
    ratio = power / np.maximum(
        np.repeat(background, _OVERSAMPLING)[: len(power)], 1e-12 * power.max() + 1e-300
    )
    ratio[frequencies < _FEWEST_CYCLES / n] = 0
    best = int(np.argmax(ratio))
    if ratio[best] < math.log(n) + 10:
        return None
    return _period_of_line(y, float(frequencies[best]))


def _period_of_line(y: Floats, rough_frequency: float) -> float:
    """Pin the line down, and see whether it is a harmonic of a longer or a whole-number period."""
    n = len(y)
    deviations = _clipped(_filled(_deviations(y, max(1 / rough_frequency, 12))))

    def power_at(frequency: float) -> float:
        return float(np.abs(deviations @ np.exp(-2j * np.pi * frequency * np.arange(n))) ** 2 / n)

    frequency = rough_frequency
    for reach in (0.6 / n, 0.06 / n):
        frequency = max(np.minimum(frequency + np.linspace(-reach, reach, 21), 0.5), key=power_at)
    peak = power_at(frequency)
    tolerance = 4 * max(np.var(deviations) - 2 * peak / n, 0.0) + 0.01 * peak
    multiples = [
        k / frequency for k in range(1, 7) if k == 1 or k / frequency <= min(_LONGEST_FREE_PATTERN, n / 3)
    ]
    wholes = [round(period) for period in multiples]
    options = [float(p) for k, p in enumerate(wholes, 1) if power_at(k / p) >= peak - tolerance]
    options += [float(period) for period in multiples[:3]]
    penalties = [0.0 if period.is_integer() else math.log(n) for period in options]
    return min(zip(options, penalties, strict=True), key=lambda pair: _bic(y, pair[0]) + pair[1])[0]


def estimate(y: Floats, period: float) -> tuple[Floats, int]:
    """The pattern, from harmonics fitted to the deviations from a moving average over one period."""
    deviations, n = _deviations(y, period), len(y)
    harmonics = int(period / 2) if period <= _LONGEST_FREE_PATTERN else _HARMONICS
    angles = np.outer(np.arange(n), np.arange(1, harmonics + 1)) * (2 * np.pi / period)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    known, pattern = ~np.isnan(deviations), np.zeros(n)
    target, design = deviations[known], waves[known]
    gram = design.T @ design + 1e-6 * np.eye(2 * harmonics)
    fitted = np.zeros(len(target))
    for _ in range(6):  # Huber's iteration: jumps and outliers count as no more than large noise
        coefficients = np.linalg.solve(gram, design.T @ (fitted + _clipped(target - fitted, 2.0)))
        fitted = design @ coefficients
    strength = (coefficients**2 * np.diag(gram)).reshape(2, -1).sum(axis=0)
    kept = np.tile(strength > 6 * robust_sd(target - fitted) ** 2, 2)
    pattern = waves[:, kept] @ coefficients[kept]
    return pattern, int(kept.sum())


def _bic(y: Floats, period: float) -> float:
    pattern, count = estimate(y, period)
    steps = _clipped(np.diff(_filled(y - pattern)))
    return len(y) * math.log(np.mean(steps**2) + 1e-300) + (count + math.log(period)) * math.log(len(y))


def _is_regular_steps(y: Floats, pattern: Floats, period: float) -> bool:
    """Slow or few steps are changes, even when they come at regular times."""
    if period < 20 or (period < _LONGEST_FREE_PATTERN and len(y) > 12 * period):
        return False
    return _is_staircase(y, pattern, period) or _is_square_wave(y, pattern, period)


def _is_staircase(y: Floats, pattern: Floats, period: float) -> bool:
    """A staircase is a trend plus a sawtooth that cancels it for most of each period."""
    filled, lag = _filled(y), round(period)
    slope = float(np.median(filled[lag:] - filled[:-lag])) / lag
    ramp = float(np.median(pattern[lag // 4 :] - pattern[: -(lag // 4)])) / (lag // 4)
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
    clipped = np.clip(values - np.median(values), -limit, limit)
    return clipped - clipped.mean()


def _taper(n: int) -> Floats:
    edge = np.minimum(np.arange(n) + 0.5, np.arange(n)[::-1] + 0.5) / (0.1 * n)
    return np.sin(np.minimum(edge, 1) * np.pi / 2) ** 2
