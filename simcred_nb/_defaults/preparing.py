"""From one column to its ranked trials: filled gaps and outliers are set aside, and the rest is searched."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .._input.regressors import Regressors
from .._models.adjusted import adjusted
from .._models.base import SegmentModel
from .._models.known import Known
from .._support import checks
from .._support.checks import Floats, Ints
from . import building
from .clock import Clock
from .effects import fit_effects
from .filled import filled_in
from .grain import grain_of
from .ingredients import INGREDIENTS
from .named import SEARCHED
from .noise import spike_heights
from .scales import Kind, Scale, has_one_sign, logarithmic
from .search import Search
from .season import AUTO, Wanted
from .space import Space
from .trials import Trial

_FEWEST_TO_CHOOSE = 10  # values; fewer get only plain models
_FEWEST_FOR_ENDS = 12  # values; among fewer, two at each end are too many to set aside
_MOST_SPIKES = 0.02  # of the values; more are the noise's own tail
_LONGEST_SPIKE = 2  # values
_NEARBY = 7  # values that give the level on either side of a spike
_UNLIKELY = 0.2  # expected number of brief segments, below which they are taken for spikes
_FEWEST_LEVELS = 3  # distinct values, up to which none is a spike
_RAISED_LIMIT = 1.5  # the factor by which the limit for spikes rises, while there are too many
_ERROR_OF_A_DIFFERENCE = 1.5  # over that of a value; the root of 2, rounded up

# Each full turn of an angle, and how many times that the values may span. Noise may carry unwrapped degrees a
# little past it.
_FULL_TURNS = ((math.tau, 1.001), (24.0, 1.001), (360.0, 1.5))

_NOWHERE = np.empty(0, np.int64)


class Wishes(NamedTuple):
    """What the user has settled for one column."""

    family: str | None
    season: Wanted
    outliers: Any  # positions that were named
    finds_outliers: bool  # further ones, and filled gaps
    min_length: int
    known: Known | None
    nominal: bool  # the values only stand for categories
    regressors: Regressors | None = None


class Prepared(NamedTuple):
    """A column without the values that were set aside, and the trials on it, best first."""

    scale: Scale
    wishes: Wishes
    outliers: Ints
    filled: Ints = _NOWHERE
    trials: list[Trial] = []  # noqa: RUF012 (never changed in place)

    def with_outliers(self, model: SegmentModel) -> SegmentModel:
        aside = np.union1d(self.outliers, self.filled)
        return adjusted(model, outliers=tuple(aside.tolist())) if len(aside) else model

    def model(self, trial: Trial) -> SegmentModel:
        return self.with_outliers(building.whole_model(trial.recipe, trial.sd, self.wishes.family))


def prepared(y: Floats, clock: Clock, wishes: Wishes) -> Prepared:
    """Set the outliers aside.

    They are the same for all scales, since fits of different values cannot be compared.
    """
    scale = _own_scale(y, clock, wishes)
    if scale.kind is not Kind.REAL and wishes.season not in (AUTO, ()):
        raise ValueError(f"A season cannot be subtracted from {scale.kind.name.lower()}. Leave out season=.")
    listed = checks.positions("outliers", wishes.outliers, len(y))
    outliers = np.intersect1d(listed, np.flatnonzero(~np.isnan(y)))
    if wishes.finds_outliers and len(outliers) < np.isfinite(y).sum():
        if len(outliers):
            scale = _own_scale(_without(y, outliers), clock, wishes)
        outliers = np.union1d(outliers, _spikes(scale))
    if len(outliers) == np.isfinite(y).sum():
        raise ValueError("outliers covers every observed value of y. Leave at least one.")
    if len(outliers):
        scale = replace(_own_scale(_without(y, outliers), clock, wishes), seasons=scale.seasons)
    return Prepared(scale, wishes, outliers)


def _without(y: Floats, positions: Ints) -> Floats:
    return np.where(np.isin(np.arange(len(y)), positions), np.nan, y)


def _own_scale(y: Floats, clock: Clock, wishes: Wishes) -> Scale:
    """Return the scale of the values as they were given."""
    grain = grain_of(y[~np.isnan(y)])
    if wishes.regressors:
        effects = fit_effects(y, wishes.regressors.standardised, _NOWHERE)
        grain = grain._replace(atom=None, units=None)
        return Scale(
            Kind.REAL, y, clock, grain, None, wishes.season, regressors=wishes.regressors, effects=effects
        )
    if wishes.known or wishes.nominal:
        grain = grain._replace(atom=None, resolution=0.0, units=None)
    elif wishes.family == "Circular":
        return Scale(Kind.ANGLES, y, clock, grain, None, wishes.season, _full_turn(*grain.distinct[[0, -1]]))
    elif wishes.family:  # a model that was asked for gets the values as they are
        grain = grain._replace(atom=None)
    kind = Kind.CATEGORIES if wishes.nominal else Kind.REAL
    return Scale(kind, y, clock, grain, wishes.known, wishes.season)


def _full_turn(low: float, high: float) -> float:
    for period, slack in _FULL_TURNS:
        if max(high - low, high, -low) <= period * slack:
            return period
    raise ValueError(
        f"Circular expects degrees, hours or radians, but y runs from {low:g} to {high:g}. Convert it to "
        "degrees with y * 360 / period, and write missing values as NaN."
    )


def _may_have_spikes(scale: Scale) -> bool:
    return scale.kind is Kind.REAL and len(scale.grain.distinct) > _FEWEST_LEVELS


def _spikes(own: Scale) -> Ints:
    """Return the positions of rare values that lie far out after the season, also on a logarithmic scale."""
    if not _may_have_spikes(own):
        return _NOWHERE
    scales = []
    if own.grain.resolution or own.grain.atom is None:
        scales.append(own)
    if own.grain.atom is not None:
        scales.append(replace(own, atom=own.grain.atom))
    if has_one_sign(own) and not (own.known or own.regressors):
        scales = [*map(logarithmic, scales), *scales]
    heights = np.full(len(own.y), np.inf)
    for scale in (replace(each, season=each.found_season()) for each in scales):
        theirs = np.zeros(len(heights))
        theirs[scale.column.positions] = spike_heights(scale.column.y, _least_rises(scale))
        heights = np.minimum(heights, theirs)
    limit = 1.0
    while np.sum(heights > limit) > _most_spikes(len(own.column.y)):
        limit *= _RAISED_LIMIT
    return np.flatnonzero(heights > limit)


def _least_rises(scale: Scale) -> Floats | float:
    """Return what neighbours differ by anyway, through rounding, error bars or the chance in a count."""
    if scale.known is None:
        return 2 * scale.least_sd
    errors = scale.column.errors
    if not scale.has_error_bars:
        errors = errors * np.sqrt(np.nanmean(scale.with_gaps()) + errors**2)
    return _ERROR_OF_A_DIFFERENCE * ndimage.maximum_filter1d(errors, 3)


def searched(y: Floats, clock: Clock, wishes: Wishes) -> Prepared:
    """Prepare a column and search its recipes; and once more, if the search shows further outliers."""
    filled = filled_in(y) if wishes.finds_outliers and not wishes.nominal else _NOWHERE
    y = _without(y, filled)
    column = _with_trials(prepared(y, clock, wishes))
    further = np.union1d(_brief_ends(column), _brief_segments(column)) if wishes.finds_outliers else _NOWHERE
    if len(further):
        named = wishes._replace(outliers=np.union1d(further, column.outliers), finds_outliers=False)
        column = _with_trials(prepared(y, clock, named))
    return column._replace(filled=filled)


def _brief_segments(column: Prepared) -> Ints:
    """Return the spikes that only the search has shown, as among counts, by giving each a segment."""
    scale = column.scale
    if not _may_have_spikes(scale):
        return _NOWHERE
    known = scale.column.positions
    values = replace(scale, season=scale.found_season()).column.y
    cuts = np.unique(known.searchsorted(column.trials[0].changes))
    cuts = cuts[(cuts > 0) & (cuts < len(known))]
    segments = np.split(np.arange(len(known)), cuts)
    largest_usual = np.delete(np.abs(np.diff(values)), cuts - 1).max(initial=0)
    spikes = []
    for before, own, after in zip(segments, segments[1:], segments[2:], strict=False):
        if len(own) <= _LONGEST_SPIKE < min(len(before), len(after)):
            sides = np.array([values[before[-_NEARBY:]].mean(), values[after[:_NEARBY]].mean()])
            height = np.abs(values[own].mean() - sides).min()
            if height > max(largest_usual, np.ptp(sides)):  # neither the noise's tail, nor a stair
                spikes.append(known[own])
    others = len(segments) - 2 * len(spikes)
    by_chance = _LONGEST_SPIKE * others**2 / len(known)  # brief ones, if the changes fell anywhere
    are_rare = by_chance < _UNLIKELY and 0 < len(spikes) <= _most_spikes(len(known))
    return np.concatenate(spikes) if are_rare else _NOWHERE


def _most_spikes(values: int) -> float:
    return max(3, _MOST_SPIKES * values)


def _brief_ends(column: Prepared) -> Ints:
    """Return the positions in a first or last segment of one or two values, which may be spikes."""
    known = np.union1d(column.scale.column.positions, column.outliers)
    if len(known) < _FEWEST_FOR_ENDS:
        return _NOWHERE
    cuts = np.searchsorted(known, column.trials[0].changes)
    found = []
    for inward, lengths in ((known, cuts), (known[::-1], len(known) - cuts)):
        is_just_too_long = _LONGEST_SPIKE + 1 in lengths
        if not is_just_too_long:
            found += inward[: lengths[lengths <= _LONGEST_SPIKE].max(initial=0)].tolist()
    return np.setdiff1d(np.array(found, int), column.outliers)


def _with_trials(column: Prepared) -> Prepared:
    scale = column.scale
    family = column.wishes.family
    allowed = SEARCHED[family] if family else None
    if allowed is None and (len(scale.column.y) < _FEWEST_TO_CHOOSE or _is_exact(scale)):
        allowed = {*INGREDIENTS["values that recur"], *INGREDIENTS["scale"], *INGREDIENTS["season"]}
    space = Space(scale, allowed)
    plain = space.completed(())
    if plain is None or (scale.known and family == "Circular"):
        problem = f"cannot allow for {scale.known.name}=." if scale.known else "needs counts 0, 1, 2, ..."
        raise ValueError(f"{family} {problem} Choose another model, or leave the model out.")
    return column._replace(trials=Search(space, plain, column.wishes.min_length).ranked())


def _is_exact(scale: Scale) -> bool:
    """Tell whether the column has no noise, as it is or after the season that has been found in it."""
    found_season = scale.seasons.get((None, None))  # with no atom, and no transform
    return any(replace(scale, season=season).is_exact for season in (None, found_season))
