"""Options for values that recur. One that is far more common than its neighbours has no density."""

import math
from dataclasses import replace

import numpy as np

from ..._models.filters.categorical import MOST_VALUES
from ..._support.checks import Ints
from ..parts import Parts
from ..scales import Kind, Scale
from .option import STICKINESSES, Option, Variant, fixed_grid, has_many_runs

_FEWEST_PER_CATEGORY = 5  # values on average; with fewer, each share would be fitted to noise


def _needs_no_hurdle(scale: Scale, chosen: Parts) -> bool:
    return scale.grain.atom is None or scale.grain.resolution > 0


def _has_an_atom(scale: Scale, chosen: Parts) -> bool:
    return scale.grain.atom is not None and scale.kind is not Kind.CATEGORIES


def _behind_a_hurdle(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(scale=replace(scale, atom=scale.grain.atom))]


def _has_few_values(scale: Scale, chosen: Parts) -> bool:
    if scale.kind is not Kind.REAL or not scale.grain.resolution or scale.regressors:
        return False
    most = min(MOST_VALUES, max(len(scale.column.y) / _FEWEST_PER_CATEGORY, 2))
    return len(scale.grain.distinct) <= most


def _as_categories(scale: Scale, changes: Ints) -> list[Variant]:
    """Tell the model which values occur, and let it pay for the ways to pick the inner ones."""
    inner = len(scale.grain.distinct) - 2
    places = max(np.ptp(scale.grain.distinct) / scale.grain.cell - 1, inner)
    log_ways = math.lgamma(places + 1) - math.lgamma(inner + 1) - math.lgamma(places - inner + 1)
    return [Variant(scale=replace(scale, kind=Kind.CATEGORIES), log_occam=-log_ways)]


NO_HURDLE = Option("", 0.6, applies=_needs_no_hurdle)
HURDLE = Option("a share of values that are all the same", 0.1, _behind_a_hurdle, _has_an_atom)
CATEGORIES = Option("shares of a few values", 0.3, _as_categories, _has_few_values)


def _atom_comes_in_runs(scale: Scale, chosen: Parts) -> bool:
    return scale.atom is not None and has_many_runs(scale.y[np.isfinite(scale.y)] == scale.atom)


STEADY_SHARE = Option("", 0.8)
SPELLS = Option(
    "spells of that value",
    0.2,
    fixed_grid(*(Parts(hurdle_stickiness=each) for each in STICKINESSES)),
    _atom_comes_in_runs,
)
