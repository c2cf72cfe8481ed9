"""Finding values that were not measured, but copied or interpolated from their neighbours."""

import math

import numpy as np
from scipy import ndimage

from .._support.checks import Floats, Ints
from .grain import told_apart

# A measured value that is set aside loses a little evidence. A filled one that is kept passes for a stretch
# without noise, and so for two changes.
_FEWEST_DISTINCT = 20  # values; among fewer, repeats are ordinary
_LONGEST_GAP = 14  # unless longer ones are usual; a longer flat stretch is a segment
_MOST_HELD = 0.88  # beyond this share, the series is steps without noise
_FAR_OUT = 5.0  # usual rises, beyond which a flat stretch is a real state
_HABIT = 12  # flat stretches, from which even those far out count as filled
_AT_A_LIMIT = 0.85  # of the visits to a value must be turning points, for it to be a floor or a ceiling
_NEARBY = 21  # values
_TELLING = 0.25  # a repeat with a higher chance than this proves nothing
_FALSE_ALARMS = 1e-3  # long runs that chance would give in a series
_USUAL_OVER = 9  # differences, whose median is the usual one nearby
_NEARLY_VANISHING = 1.5  # widths, which takes in the smallest difference that the grain allows
_LEAST_VANISHING = 1e-9  # of the differences, so that the share has a logarithm

# Rounding may bend a straight line by the largest of these.
_STEP_SLACK = 1.01  # steps of the grain
_FILE_SLACK = 1e-5  # of a usual rise, for the digits that a file kept
_FLOAT_SLACK = 1e-15  # of the largest value


def filled_in(y: Floats) -> Ints:
    """Return the positions in short stretches that are flat or straight beyond chance."""
    known = np.flatnonzero(~np.isnan(y))
    z = y[known]
    distinct = np.unique(z)
    if len(told_apart(distinct)) < _FEWEST_DISTINCT:
        return known[:0]
    step = float(np.diff(distinct).min())
    return np.union1d(known[1:][_held(z, step)], known[1:-1][_interpolated(z, step)])


def _held(z: Floats, step: float) -> np.ndarray:
    """Tell for each value but the first whether it was copied from the one before.

    Runs at zero or at a limit are real, and so is a rare one far out.
    """
    rises = np.abs(np.diff(z))
    is_flat = rises == 0
    if is_flat.mean() > _MOST_HELD:
        return np.zeros_like(is_flat)
    run = np.cumsum(rises > 0)
    heads = z[np.append(True, ~is_flat)]  # the value of each run
    _, which, visits = np.unique(heads, return_inverse=True, return_counts=True)
    turns = np.bincount(which, np.diff(np.sign(np.diff(heads)), prepend=0, append=0)) / 2
    is_limit = (np.abs(turns) > _AT_A_LIMIT * visits) & (visits > 2)
    is_real = (heads == 0) | is_limit[which]

    recurring = np.maximum((visits[which] - 1) / len(heads), _ties_nearby(heads))
    chance = np.maximum(_chance(rises, is_flat, step), recurring[run])
    is_held = _beyond_chance(is_flat, np.where(is_real[run], 1, chance))
    if len(np.unique(run[is_held])) < _HABIT:
        between = rises[~is_flat]
        apart = np.minimum(np.append(between, np.inf), np.append(np.inf, between))
        is_held &= apart[run] < _FAR_OUT * np.median(between)
    return is_held


def _ties_nearby(heads: Floats) -> Floats:
    """Return how often values coincide that are close but no neighbours, as coarsely rounded ones do."""
    ties = np.mean([heads == np.roll(heads, lag) for lag in (-4, -3, -2, 2, 3, 4)], axis=0)
    return ndimage.uniform_filter1d(ties, _NEARBY)


def _interpolated(z: Floats, step: float) -> np.ndarray:
    """Tell for each value but the first and the last whether it was put on a line between others."""
    rises = np.abs(np.diff(z))
    bends = np.abs(np.diff(z, 2))
    usual_rise = float(np.median(rises))
    largest = float(np.abs(z).max())
    slack = max(_STEP_SLACK * step, _FILE_SLACK * usual_rise, _FLOAT_SLACK * largest)
    is_straight = bends <= slack
    if np.sum(~is_straight) < _FEWEST_DISTINCT:
        return np.zeros_like(is_straight)
    has_repeat = (rises[1:] == 0) | (rises[:-1] == 0)
    # On a coarse grain, three values are evenly spaced in each of the two other orders just as often.
    sorted_triples = np.sort([z[:-2], z[1:-1], z[2:]], axis=0)
    is_evenly_spaced = np.abs(np.diff(sorted_triples, 2, axis=0)[0]) <= slack
    by_grain = ndimage.uniform_filter1d((is_evenly_spaced & ~is_straight & ~has_repeat) / 2, _NEARBY)
    chance = np.maximum(_chance(bends, is_straight, 3 * slack), by_grain)
    return _beyond_chance(is_straight, np.where(has_repeat, 1, chance))


def _chance(sizes: Floats, vanishes: np.ndarray, width: float) -> Floats:
    """Return a generous estimate of the chance that each difference vanishes by itself."""
    others = sizes[~vanishes]
    latest_other = np.maximum(np.cumsum(~vanishes) - 1, 0)
    usual_nearby = ndimage.median_filter(others, _USUAL_OVER, mode="mirror")[latest_other]
    nearly_vanishing = np.mean(others < _NEARLY_VANISHING * width)
    return np.maximum(width / (2 * usual_nearby), nearly_vanishing)


def _beyond_chance(vanishes: np.ndarray, chance: Floats) -> np.ndarray:
    """Mark all short runs if there are far too many, and else those that are too long for chance."""
    n = len(vanishes)
    run = np.cumsum(~vanishes)
    lengths = np.bincount(run, vanishes)[run]
    # At the rate at which differences vanish here, one series in a hundred has a run this long.
    longest_usual = math.log(100 * n) / -math.log(max(vanishes.mean(), _LEAST_VANISHING))
    is_telling = chance < _TELLING
    is_suspect = vanishes & is_telling & (lengths <= max(_LONGEST_GAP, longest_usual))
    expected = chance[is_telling].sum()
    far_too_many = 2 * expected + 4 * math.sqrt(expected) + 2
    if is_suspect.sum() > far_too_many:
        return is_suspect
    log_chance = np.bincount(run, np.log(np.where(is_suspect, chance, 1)))[run]
    return is_suspect & (lengths > 1) & (log_chance < math.log(_FALSE_ALARMS / n))
