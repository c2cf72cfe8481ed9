"""How finely a column's values are given, which decides what a probability of them means."""

from typing import NamedTuple

import numpy as np

from .._models.transforms import WholeUnits
from .._support.checks import Floats, Ints

_LARGEST_COUNT = 1e6  # larger ones are as good as continuous
_WHOLE = 1e-6  # how far a count may lie from a whole number
_ROUNDING_ERROR = 1e-11  # relative, of values that were computed
_LEAST_SPREAD = 1e-100

# An atom occurs so often, in such a share of the rows, and so many times as often as its neighbours. With
# lower limits, chance ties of rounded values would pass for one.
_FEWEST_AT_AN_ATOM = 5
_ATOM_SHARE = 0.02
_ATOM_EXCESS = 3
# At a limit, such as zero, less of an excess is telling.
_LIMIT_SHARE = 0.05
_LIMIT_EXCESS = 1.3


class Grain(NamedTuple):
    """How finely a column is measured.

    A density times the `cell` is a probability, provided that the noise spans several values.
    """

    distinct: Floats
    atom: float | None  # a value far more common than its neighbours
    resolution: float  # the usual gap between the other values; 0 if they are continuous
    units: WholeUnits | None  # what turns the values into counts, if anything does

    @property
    def cell(self) -> float:
        """A probability is spread over this width, to compare it with densities."""
        return abs(self.units.unit) if self.units else self.resolution or 1.0


def grain_of(y: Floats) -> Grain:
    distinct, times = np.unique(y, return_counts=True)
    if len(distinct) == 1:
        return Grain(distinct, None, 0.0, None)
    if (spread := np.ptp(distinct)) < _LEAST_SPREAD:
        raise ValueError(f"y varies by only {spread:g}, whose square vanishes. Rescale it.")
    atom = _atom(times)
    clusters = told_apart(distinct)
    has_near_ties = len(clusters) < len(distinct)
    if has_near_ties and _atom(np.add.reduceat(times, clusters)) is None:
        atom = None

    gaps = np.diff(distinct)
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    is_tied = (times > 1) & (np.arange(len(times)) != atom) & (nearest > _blur(distinct))
    others = len(y) - (0 if atom is None else times[atom])
    is_rounded = times[is_tied].sum() >= others / 2 and (atom is None or is_tied.any())
    resolution = 0.0
    units = None
    if is_rounded:
        resolution = float(np.median(np.repeat(nearest[is_tied], times[is_tied])))
        units = _units(distinct, float(gaps.min()))
    units = units or _units(distinct, 1.0)
    if units:
        resolution = max(resolution, abs(units.unit))
    return Grain(distinct, None if atom is None else float(distinct[atom]), resolution, units)


def _blur(distinct: Floats) -> float:
    """Return how far values that were computed may differ, and tie or not by accident."""
    return _ROUNDING_ERROR * min(np.ptp(distinct), np.median(np.abs(distinct)))


def told_apart(distinct: Floats) -> Ints:
    """Return which of the sorted values differ from the one before by more than rounding error."""
    return np.flatnonzero(np.diff(distinct, prepend=-np.inf) > _blur(distinct))


def _atom(times: np.ndarray) -> int | None:
    """Return which of the sorted values is far more common than its neighbours, given their counts."""
    if len(times) <= 3:
        return None
    padded = np.pad(times, 2)
    neighbours = np.max([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
    is_common = times >= max(_FEWEST_AT_AN_ATOM, _ATOM_SHARE * times.sum())
    stands_out = is_common & (times >= _ATOM_EXCESS * neighbours)
    for end, inner in ((0, 1), (-1, -2)):
        least = max(_FEWEST_AT_AN_ATOM, _LIMIT_SHARE * times.sum(), _LIMIT_EXCESS * times[inner])
        stands_out[end] |= times[end] >= least
    return int(np.argmax(times * stands_out)) if stands_out.any() else None


def _units(distinct: Floats, unit: float) -> WholeUnits | None:
    """Return the transform to counts, if the values are whole multiples of the unit and have one sign."""
    counts = np.abs(distinct) / unit
    are_whole = counts.max() < _LARGEST_COUNT and np.abs(counts - np.round(counts)).max() < _WHOLE
    have_both_signs = distinct[0] < 0 < distinct[-1]
    if not are_whole or have_both_signs or np.diff(distinct).min() < unit / 2:
        return None
    return WholeUnits(0.0, unit if distinct[-1] > 0 else -unit)
