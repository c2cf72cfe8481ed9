"""Options for the scale: the values as they are, a power of them, or counts."""

from dataclasses import replace

from ..._models.transforms import WholeUnits
from ..._support.checks import Ints
from ..._support.lazy import once_per_object
from ..parts import Parts
from ..scales import Kind, Scale, beyond_a_limit, has_one_sign, logarithmic, powered
from .option import Option, Variant, geometric_grid, is_plain_number

_LIMIT_DISTANCES = (0.01, 0.1, 0.6)  # as `beyond_a_limit` takes them
_FEWEST_FOR_A_LIMIT = 30  # distinct values; fewer do not show where a limit lies

_LEAST_DISPERSION = 0.002
_MOST_DISPERSION = 12
# Neighbours in the grid differ by this share over sqrt(n), up to a cap. A finer grid takes longer to search.
# In a coarser one, changes would make up for a dispersion that is too low.
_DISPERSION_STEP = 12
_WIDEST_DISPERSION_STEP = 0.6


def _takes_powers(scale: Scale, chosen: Parts) -> bool:
    return is_plain_number(scale, chosen) and not scale.regressors and has_one_sign(scale)


def _may_have_a_limit(scale: Scale, chosen: Parts) -> bool:
    has_enough_values = len(scale.grain.distinct) >= _FEWEST_FOR_A_LIMIT
    return is_plain_number(scale, chosen) and not scale.regressors and has_enough_values


def _are_counts(scale: Scale, chosen: Parts) -> bool:
    has_trials_or_exposure = scale.known is not None and not scale.has_error_bars
    return scale.kind is Kind.REAL and (has_trials_or_exposure or scale.grain.units is not None)


def _logarithms(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(scale=logarithmic(scale))]


def _distances_from_limits(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(scale=beyond_a_limit(scale, distance)) for distance in _LIMIT_DISTANCES]


def _cube_roots(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(scale=powered(scale, 1 / 3))]


@once_per_object
def _as_counts(scale: Scale) -> Scale:
    """Return the scale of whole units. Behind a hurdle at zero, the counts start from one unit."""
    units = scale.grain.units
    if units:
        first_count = 1 if scale.atom == 0 else 0
        units = replace(units, origin=units.unit * first_count)
    return replace(scale, kind=Kind.COUNTS, transform=None if units == WholeUnits() else units)


def _poisson_counts(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(scale=_as_counts(scale))]


def _overdispersed_counts(scale: Scale, changes: Ints) -> list[Variant]:
    ratio = 1 + min(_WIDEST_DISPERSION_STEP, _DISPERSION_STEP / len(scale.y) ** 0.5)
    dispersions = geometric_grid(_LEAST_DISPERSION, _MOST_DISPERSION, ratio)
    return [Variant(Parts(dispersion=each), _as_counts(scale)) for each in dispersions]


AS_GIVEN = Option("", 0.15)
LOGARITHMS = Option("logarithms", 0.035, _logarithms, _takes_powers)
SHIFTED = Option("logarithms of the distance from a limit", 0.01, _distances_from_limits, _may_have_a_limit)
ROOTS = Option("cube roots", 0.015, _cube_roots, _takes_powers)
COUNTS = Option("counts", 0.45, _poisson_counts, _are_counts)
OVERDISPERSED = Option("overdispersed counts", 0.34, _overdispersed_counts, _are_counts)
