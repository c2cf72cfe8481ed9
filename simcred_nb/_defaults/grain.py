"""How finely a column's values are given, which decides what a probability of them means."""

from typing import NamedTuple

import numpy as np

from .._models.transforms import WholeUnits
from .._support.checks import Floats, Ints

_LARGEST_COUNT, _ROUNDING_ERROR = 1e6, 1e-11


class Grain(NamedTuple):
    """A density times the `cell` is a probability, provided that the noise spans several values."""

    distinct: Floats
    atom: float | None  # a value far more common than its neighbours
    resolution: float  # the usual gap between the other values; 0 if they are continuous
    units: WholeUnits | None  # what turns the values into counts, if anything does

    @property
    def cell(self) -> float:
        """The width over which a probability is spread, to compare it with densities."""
        return abs(self.units.unit) if self.units else self.resolution or 1.0


def grain_of(y: Floats) -> Grain:
    distinct, times = np.unique(y, return_counts=True)
    if len(distinct) == 1:
        return Grain(distinct, None, 0.0, None)
    if (spread := np.ptp(distinct)) < 1e-100:
        raise ValueError(f"y varies by only {spread:g}, whose square vanishes. Rescale it.")
    atom, gaps, clusters = _atom(times), np.diff(distinct), told_apart(distinct)
    if len(clusters) < len(distinct) and _atom(np.add.reduceat(times, clusters)) is None:
        atom = None
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    tied = (times > 1) & (np.arange(len(times)) != atom) & (nearest > _blur(distinct))
    others = len(y) - (0 if atom is None else times[atom])
    mostly_tied = times[tied].sum() >= others / 2 and (atom is None or tied.any())
    resolution = float(np.median(np.repeat(nearest[tied], times[tied]))) if mostly_tied else 0.0
    units = _units(distinct, float(gaps.min()) if mostly_tied else 1.0) or _units(distinct, 1.0)
    resolution = max(resolution, abs(units.unit)) if units else resolution
    return Grain(distinct, None if atom is None else float(distinct[atom]), resolution, units)


def _blur(distinct: Floats) -> float:
    """Values that were computed may differ by this much, and tie or not by accident."""
    return _ROUNDING_ERROR * min(np.ptp(distinct), np.median(np.abs(distinct)))


def told_apart(distinct: Floats) -> Ints:
    """Which of the sorted values differ from the one before by more than rounding error."""
    return np.flatnonzero(np.diff(distinct, prepend=-np.inf) > _blur(distinct))


def _atom(times: np.ndarray) -> int | None:
    padded = np.pad(times, 2)
    neighbours = np.max([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
    stands_out = (times >= max(5, 0.02 * times.sum())) & (times >= 3 * neighbours)
    for end, inner in ((0, 1), (-1, -2)):  # at a limit, such as zero, less of an excess is telling
        stands_out[end] |= times[end] >= max(5, 0.05 * times.sum(), 1.3 * times[inner])
    return int(np.argmax(times * stands_out)) if stands_out.any() and len(times) > 3 else None


def _units(distinct: Floats, unit: float) -> WholeUnits | None:
    """Counts start at zero, and have one sign."""
    counts = np.abs(distinct) / unit
    whole = counts.max() < _LARGEST_COUNT and np.abs(counts - np.round(counts)).max() < 1e-6
    if not whole or distinct[0] < 0 < distinct[-1] or np.diff(distinct).min() < unit / 2:
        return None
    return WholeUnits(0.0, unit if distinct[-1] > 0 else -unit)
