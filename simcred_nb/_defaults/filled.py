"""Finding values that were not measured, but copied or interpolated from their neighbours."""

import math

import numpy as np
from scipy import ndimage

from .._support.checks import Floats, Ints
from .grain import told_apart

_FEWEST_DISTINCT = 20
_LONGEST_GAP = 14  # unless longer ones are usual; a longer flat stretch is a segment
_MOST_HELD = 0.88  # beyond this share, the series is steps without noise
_FAR_OUT = 5.0  # usual rises
_HABIT = 12  # stretches
_NEARBY = 21  # values


def filled_in(y: Floats) -> Ints:
    """The positions in short stretches that are flat or straight beyond chance."""
    known = np.flatnonzero(~np.isnan(y))
    z, distinct = y[known], np.unique(y[known])
    if len(told_apart(distinct)) < _FEWEST_DISTINCT:
        return known[:0]
    step = float(np.diff(distinct).min())
    return np.union1d(known[1:][_held(z, step)], known[1:-1][_interpolated(z, step)])


def _held(z: Floats, step: float) -> np.ndarray:
    """For each value but the first. Runs at zero or at a limit are real, and so is a rare one far out."""
    rises = np.abs(np.diff(z))
    flat, run = rises == 0, np.cumsum(rises > 0)
    if flat.mean() > _MOST_HELD:
        return np.zeros_like(flat)
    heads, between = z[np.append(True, ~flat)], rises[~flat]
    _, which, times = np.unique(heads, return_inverse=True, return_counts=True)
    turns = np.bincount(which, np.diff(np.sign(np.diff(heads)), prepend=0, append=0)) / 2
    is_limit = (np.abs(turns) > 0.85 * times) & (times > 2)  # nearly always left the way it was reached
    real = (heads == 0) | is_limit[which]
    recurring = np.maximum((times[which] - 1) / len(heads), _ties_nearby(heads))
    chance = np.maximum(_chance(rises, flat, step), recurring[run])
    held = _beyond_chance(flat, np.where(real[run], 1, chance))
    if len(np.unique(run[held])) < _HABIT:
        apart = np.minimum(np.append(between, np.inf), np.append(np.inf, between))
        held &= apart[run] < _FAR_OUT * np.median(between)
    return held


def _ties_nearby(heads: Floats) -> Floats:
    """How often values coincide that are close but no neighbours, as they do where the grain is coarse."""
    ties = np.mean([heads == np.roll(heads, lag) for lag in (-4, -3, -2, 2, 3, 4)], axis=0)
    return ndimage.uniform_filter1d(ties, _NEARBY)


def _interpolated(z: Floats, step: float) -> np.ndarray:
    """For each value but the first and the last. Rounding may bend a line by one step."""
    rises, bends = np.abs(np.diff(z)), np.abs(np.diff(z, 2))
    slack = max(1.01 * step, 1e-5 * float(np.median(rises)), 1e-15 * float(np.abs(z).max()))
    straight = bends <= slack
    if np.sum(~straight) < _FEWEST_DISTINCT:
        return np.zeros_like(straight)
    has_repeat = (rises[1:] == 0) | (rises[:-1] == 0)
    # On a coarse grain, three values are as often evenly spaced in another order.
    disordered = np.abs(np.diff(np.sort([z[:-2], z[1:-1], z[2:]], axis=0), 2, axis=0)[0]) <= slack
    by_grain = ndimage.uniform_filter1d(0.5 * (disordered & ~straight & ~has_repeat), _NEARBY)
    chance = np.maximum(_chance(bends, straight, 3 * slack), by_grain)
    return _beyond_chance(straight, np.where(has_repeat, 1, chance))


def _chance(sizes: Floats, vanishing: np.ndarray, width: float) -> Floats:
    """Generously, that a difference vanishes by itself: from those nearby, and from all that nearly do."""
    others = sizes[~vanishing]
    usual = ndimage.median_filter(others, 9, mode="mirror")[np.maximum(np.cumsum(~vanishing) - 1, 0)]
    return np.maximum(width / (2 * usual), np.mean(others < 1.5 * width))


def _beyond_chance(vanishing: np.ndarray, chance: Floats) -> np.ndarray:
    """All short runs if there are far too many, and else those that are too long for chance."""
    run, telling = np.cumsum(~vanishing), chance < 0.25
    lengths, n = np.bincount(run, vanishing)[run], len(vanishing)
    longest = max(_LONGEST_GAP, math.log(100 * n) / -math.log(max(vanishing.mean(), 1e-9)))
    suspect, expected = vanishing & telling & (lengths <= longest), chance[telling].sum()
    if suspect.sum() > 2 * expected + 4 * math.sqrt(expected) + 2:
        return suspect
    log_chance = np.bincount(run, np.log(np.where(suspect, chance, 1)))[run]
    return suspect & (lengths > 1) & (log_chance < math.log(1e-3 / n))
