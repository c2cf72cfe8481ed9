"""From one column to its ranked settings: outliers, seasons, scales, and the order of the search."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._input.series import Series
from .._models.adjusted import adjusted
from .._models.base import SegmentModel
from .._models.known import Known
from .._models.transforms import Logit, NormalScores, Transform
from .._support import checks
from .._support.checks import Floats, Ints
from . import moves, settings
from .clock import Clock
from .filled import filled_in
from .grain import grain_of
from .hyperparameters import SEARCHED
from .noise import spike_heights
from .scales import (
    Scale,
    as_exposure,
    circular_scales,
    clipped_scales,
    informed_scales,
    limited_scales,
    scales_for,
)
from .search import Search
from .season import Season, find_season
from .settings import Setting
from .trials import Trial

_FEWEST_TO_CHOOSE = 10
_MOST_FOR_ONE_BEND = 20
_NOWHERE = np.empty(0, np.int64)


class Wishes(NamedTuple):
    """What the user has settled for one column."""

    family: str | None
    season: Any
    outliers: Any
    min_length: int
    known: Known | None
    nominal: bool  # the values only stand for categories
    p: float | None = None
    is_remainder: bool = False  # any limit of its own is blurred by the error in what was subtracted


class Prepared(NamedTuple):
    scales: list[Scale]
    outliers: Ints
    filled: Ints = _NOWHERE

    def with_outliers(self, model: SegmentModel) -> SegmentModel:
        aside = np.union1d(self.outliers, self.filled)
        return adjusted(model, outliers=tuple(aside.tolist())) if len(aside) else model


def prepare(y: Floats, series: Series, clock: Clock, wishes: Wishes) -> Prepared:
    """Outliers are the same for all scales, since fits of different values cannot be compared."""
    seasons: dict[tuple[float | None, Transform | None], Season | None] = {}

    def scales_of(values: Floats) -> list[Scale]:
        own = Scale("real", values, clock, series.times, grain_of(values[~np.isnan(values)]))
        if wishes.nominal:
            return [replace(own, kind="categories", nominal=True)]
        if wishes.known:
            return list(informed_scales(own, wishes.known))
        if wishes.family == "Circular":
            return list(circular_scales(own))
        found = list(scales_for(own))
        if wishes.family is None:
            return [*found, *clipped_scales(own)]
        # A model that was asked for by name gets the values as they are, even where they call for a hurdle.
        return [own, *found] if found[0].atom is not None else found

    def season_of(scale: Scale) -> Season | None:
        key = scale.atom, scale.transform
        if key not in seasons and wishes.season is not None:
            seasons[key] = find_season(scale.with_gaps(), clock, wishes.season, _NOWHERE)
        return seasons.get(key)

    scales = scales_of(y)
    if scales[0].kind != "real" and wishes.season not in ("auto", None):
        raise ValueError(
            f"season={wishes.season!r} cannot be subtracted from {scales[0].kind}. Leave it out."
        )
    if isinstance(wishes.outliers, str):
        outliers = _spikes([replace(each, season=season_of(each)) for each in scales if _is_seasonal(each)])
    else:
        listed = checks.positions("outliers", [] if wishes.outliers is None else wishes.outliers, len(y))
        outliers = np.intersect1d(listed, np.flatnonzero(~np.isnan(y)))
    if len(outliers) == np.isfinite(y).sum():
        raise ValueError("outliers covers every observed value of y. Leave at least one.")
    if len(outliers):
        scales = scales_of(np.where(np.isin(np.arange(len(y)), outliers), np.nan, y))
    seasonal = [
        replace(each, season=found) for each in scales if _is_seasonal(each) and (found := season_of(each))
    ]
    seasonal += [
        replace(counts, season=as_exposure(real.season, real))
        for counts in scales
        for real in seasonal
        if counts.kind == "counts" and real.season and counts.atom == real.atom
    ]
    if wishes.family is None and scales[0].kind == "real" and not (wishes.known or wishes.is_remainder):
        for limited in limited_scales(scales[0]):  # only now, or the outliers would set the limits
            scales.append(limited)
            seasonal += [replace(limited, season=found)] if (found := season_of(limited)) else []
    given = seasonal and wishes.season != "auto"
    return Prepared(seasonal if given else scales + seasonal, outliers)


def _is_seasonal(scale: Scale) -> bool:
    """Seasons add to the level, or multiply it or its odds."""
    is_log = isinstance(scale.transform, Logit) or getattr(scale.transform, "exponent", None) == 0
    return scale.kind == "real" and not scale.is_clipped and (scale.transform is None or is_log)


def _shows_noise(scale: Scale) -> bool:
    """Whether the shape and the memory of the noise can be read off the values."""
    return scale.kind == "real" and not scale.is_clipped and not isinstance(scale.transform, NormalScores)


def _spikes(scales: list[Scale]) -> Ints:
    """Rare, and far out on every scale. Where there are many, they are the noise's own tail."""
    if not scales or len(scales[0].grain.distinct) <= 3:
        return _NOWHERE
    heights = np.full(len(scales[0].y), np.inf)
    for scale in scales:
        own = np.zeros(len(heights))
        own[scale.column.positions] = spike_heights(scale.column.y, scale.least_rises)
        heights = np.minimum(heights, own)
    limit = 1.0
    while np.sum(heights > limit) > max(3, 0.02 * len(scales[0].column.y)):
        limit *= 1.5
    return np.flatnonzero(heights > limit)


def searched(
    y: Floats, series: Series, clock: Clock, wishes: Wishes, effort: float
) -> tuple[Prepared, Search]:
    filled = filled_in(y) if isinstance(wishes.outliers, str) and not wishes.nominal else _NOWHERE
    measured = np.where(np.isin(np.arange(len(y)), filled), np.nan, y)
    prepared, search = _without_strays(measured, series, clock, wishes, effort)
    return prepared._replace(filled=filled), search


def _without_strays(
    y: Floats, series: Series, clock: Clock, wishes: Wishes, effort: float
) -> tuple[Prepared, Search]:
    """A regime of one or two values at either end cannot be told from spikes, so it is set aside too."""
    prepared = prepare(y, series, clock, wishes)
    search, known = search_column(prepared, wishes, effort), np.flatnonzero(~np.isnan(y))
    if not isinstance(wishes.outliers, str) or len(known) < 12:
        return prepared, search
    cuts = np.searchsorted(known, search.ranked()[0].changes)
    first = known[: cuts[cuts <= 2].max(initial=0) * (3 not in cuts)]
    last = known[::-1][
        : (len(known) - cuts)[cuts >= len(known) - 2].max(initial=0) * (len(known) - 3 not in cuts)
    ]
    if len(stray := np.setdiff1d([*first, *last], prepared.outliers)) == 0:
        return prepared, search
    prepared = prepare(y, series, clock, wishes._replace(outliers=np.union1d(stray, prepared.outliers)))
    return prepared, search_column(prepared, wishes, effort)


def search_column(prepared: Prepared, wishes: Wishes, effort: float) -> Search:
    tells_little = len(prepared.scales[0].column.y) < _FEWEST_TO_CHOOSE
    tells_little |= any(scale.is_exact and scale.kind == "real" for scale in prepared.scales)
    options = SEARCHED[wishes.family][1] if wishes.family else {} if tells_little else None
    search = Search(wishes.p, wishes.min_length, partial(_narrowed, options), effort)
    search.open(_named(prepared.scales, wishes.family))
    search.climb(2)
    _refit_seasons(search, wishes)
    real = search.ranked(lambda setting: _shows_noise(setting.scale))
    if real and options is None and wishes.known is None:
        for best in _best_by_scale(real)[: 2 if effort > 0.5 else 1]:
            search.fit_noise(best, from_medians=True)
            search.fit_noise(best, from_medians=False)
        search.fit_lags(real[0])
        lagged = search.ranked(lambda setting: setting.scale.lags)
        for walks in (False, True):
            for trial in [each for each in lagged if each.setting.scale.is_walk == walks][:1]:
                search.fit_noise(trial, from_medians=False)
        search.climb(1)
        if (best := search.ranked()[0]).setting.noise and _shows_noise(best.setting.scale):
            search.fit_noise(best, from_medians=False)
    for kind in ("real", "counts", "angles"):
        for trial in search.ranked(lambda setting, kind=kind: setting.scale.kind == kind)[:1]:  # type: ignore[misc]
            search.attempt(moves.sweep(trial.setting), trial)
    search.climb(3, lambda setting: setting.scale.kind == "counts")
    search.climb(3, lambda setting: setting.scale.is_clipped, within=15)
    search.climb(8)
    _try_curves(search, effort)
    search.challenge(8)
    search.climb(3)
    return search


def _best_by_scale(ranked: list[Trial]) -> list[Trial]:
    best: dict[Scale, Trial] = {}
    for trial in ranked:
        best.setdefault(trial.setting.scale, trial)
    return list(best.values())


def _try_curves(search: Search, effort: float) -> None:
    ranked = search.ranked(lambda setting: setting.scale.kind == "real")
    for trial in [each for each in ranked if 2 <= len(each.changes) <= _MOST_FOR_ONE_BEND][:1]:
        if trial.score > ranked[0].score - 15:
            search.attempt(moves.bends(trial.setting, trial.changes), trial)
            search.climb(5, lambda setting: setting.bend, within=15)
    plain = search.ranked(lambda setting: _shows_noise(setting.scale) and not setting.scale.lags)
    for trial in _best_by_scale(plain)[: 3 if effort > 0.5 else 1]:
        search.attempt(moves.starts(trial.setting), trial)
    search.climb(6, lambda setting: setting.start, within=25)


def _refit_seasons(search: Search, wishes: Wishes) -> None:
    """Changes bend a pattern that was estimated without them."""
    for _ in range(2 if wishes.season is not None else 0):
        ranked = search.ranked(lambda setting: _is_seasonal(setting.scale))
        steady = search.ranked(
            lambda setting: _is_seasonal(setting.scale) and not settings.is_gradual(setting)
        )
        if not ranked:
            return
        best = search.whole(
            ranked[0]
            if len(search.whole(ranked[0]).changes) or not steady or steady[0].score < ranked[0].score - 10
            else steady[0]
        )
        scale = best.setting.scale
        if len(best.changes) == 0 or (
            scale.season is None and not any(c.rows > 20 for c in scale.clock.calendar)
        ):
            return
        season = find_season(scale.with_gaps(), scale.clock, wishes.season, best.changes)
        before = scale.season.pattern if scale.season else 0.0
        if season is None or math.sqrt(np.sum((season.pattern - before) ** 2)) < best.sd:
            return
        search.replace_scale(scale, season=season)


def _named(scales: list[Scale], family: str | None) -> list[Scale]:
    if family is None or scales[0].kind == "angles":
        return scales
    kind, options = SEARCHED[family]
    chosen = [each for each in scales if each.kind == kind and each.atom is None]
    if kind == "real" and options is not None:
        return [each for each in chosen if each.transform is None]
    if not chosen:
        known = scales[0].known
        problem = f"cannot allow for {known.name}=" if known else "needs counts 0, 1, 2, ..."
        raise ValueError(
            f"{family} {problem}{'.' * bool(known)} Choose another model, or leave the model out."
        )
    return chosen


def _narrowed(options: dict[str, Any] | None, setting: Setting) -> Setting | None:
    if options is None:
        return setting
    values = {
        name: getattr(setting, name) if isinstance(rule, str) else rule for name, rule in options.items()
    }
    missing = any(options[name] == "some" and not value for name, value in values.items())
    return None if missing else Setting(setting.scale, named=True, **values)
