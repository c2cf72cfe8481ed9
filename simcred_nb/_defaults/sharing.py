"""Columns that share noise are recombined into remainders that do not.

Each step takes a multiple of other columns from one column, so the joint density stays what it was.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._models.transforms import Power, Transform
from .._support.checks import Floats
from . import settings
from .comovement import FEWEST_ROWS, Track, followers, loses_little, predictors_among, slopes_on
from .noise import robust_sd
from .scales import Scale
from .search import Search
from .trials import Trial

_PLAINLY_BEHIND = 10.0  # log evidence


class Link(NamedTuple):
    """transform(y) = explained + remainder, with NaN where a value or one of its predictors is missing."""

    predictors: tuple[int, ...]
    remainder: Floats | None = None  # None if the column only restates its predictors
    explained: Floats = np.empty(0)
    transform: Transform | None = None
    pooled: bool = False  # the remainder is what the columns share, and not how this one differs


def links(searches: list[Search]) -> dict[int, Link]:
    """By column."""
    options = {k: own for k, search in enumerate(searches) if (own := _by_exponent(search))}
    if len(options) < 2:
        return {}

    def track(k: int, scale: Scale, unrounded: bool) -> Track:
        changes = searches[k].whole(searches[k].ranked()[0]).changes
        values = _unrounded(scale, k) if unrounded else scale.with_gaps()
        return Track.of(values, scale.season.pattern if scale.season else 0.0, changes)

    # The most complete come first, since they can explain the most.
    order = sorted(options, key=lambda k: -np.isfinite(options[k][1].setting.scale.y).mean().round(1))
    restating = dict(_restating({k: track(k, options[k][1].setting.scale, False) for k in order}))
    scales = _common_scales({k: options[k] for k in order if k not in restating})
    restating |= _restating({k: track(k, scale, False) for k, scale in scales.items()})
    tracks = {k: track(k, scale, True) for k, scale in scales.items() if k not in restating}
    leads = _subtract_leads(tracks, [k for k in tracks if not _only_steps(searches[k])])
    order, found = sorted(tracks, key=lambda k: k in leads.values()), {}
    for k, chosen in zip(order, predictors_among([tracks[k] for k in order]), strict=True):
        predictors, rest = [order[each] for each in chosen], tracks[k]
        if others := [tracks[each] for each in predictors]:
            rest = rest.less(slopes_on(rest.rises, [each.rises for each in others]), others)
        predictors += [leads[each] for each in (k, *predictors) if each in leads]
        if predictors:
            z, named = scales[k].with_gaps(), tuple(sorted(set(predictors) - {k}))
            explained = z - (rest.values - np.nanmean(rest.values))
            # Subtracted again, so that the search sees the very digits that the model will.
            found[k] = Link(named, z - explained, explained, scales[k].transform, k in leads.values())
    return found | restating


def _by_exponent(search: Search) -> dict[float, Trial]:
    """The best trial on each scale of powers, for a column of plain numbers with noise."""
    best: dict[float, Trial] = {}
    for trial in search.ranked(lambda setting: setting.scale.kind == "real"):
        scale = trial.setting.scale
        plain = scale.atom is None and not (scale.is_clipped or scale.lags or scale.known)
        if plain and isinstance(scale.transform, Power | None):
            best.setdefault(getattr(scale.transform, "exponent", 1), trial)
    if 1 not in best or len((own := best[1].setting.scale).column.y) <= FEWEST_ROWS:
        return {}
    is_noisy = np.mean(np.diff(own.y[own.column.positions]) != 0) > 0.2
    return best if is_noisy and len(own.grain.distinct) > 3 else {}


def _restating(tracks: dict[int, Track]) -> Iterator[tuple[int, Link]]:
    """Totals and conversions: earlier columns give their values, but for rounding."""
    order = list(tracks)
    for k, chosen in zip(order, predictors_among(list(tracks.values())), strict=True):
        if others := [tracks[order[each]] for each in chosen]:
            slopes = slopes_on(tracks[k].values, [each.values for each in others])
            rest = tracks[k].less(slopes, others).values
            steps = [np.diff(np.unique(each.values[each.present])).min() for each in (tracks[k], *others)]
            noise = robust_sd(tracks[k].rises[np.isfinite(tracks[k].rises)])
            rounding = np.clip(1.2 * np.dot(steps, [1, *np.abs(slopes)]), 1e-5 * noise, noise / 2)
            if np.nanmax(rest) - np.nanmin(rest) < rounding:
                yield k, Link(tuple(sorted(order[each] for each in chosen)))


def _common_scales(options: dict[int, dict[float, Trial]]) -> dict[int, Scale]:
    """Columns are likeliest to be linear in one another on one scale."""

    def on(exponent: float, own: dict[float, Trial]) -> Trial:
        best = next(iter(own.values()))
        wanted = own.get(exponent, best)
        return wanted if wanted.score > best.score - _PLAINLY_BEHIND else best

    common = max((1, 0, 1 / 3), key=lambda e: sum(own.get(e, own[1]).score for own in options.values()))
    return {k: on(common, own).setting.scale for k, own in options.items()}


def _only_steps(search: Search) -> bool:
    """Whether plain steps explain all its movement, and nothing with fewer comes near."""
    best = search.ranked()[0]
    near = (each for each in search.ranked() if each.score > best.score - _PLAINLY_BEHIND)
    plain = best.expected > 1 and not settings.is_flexible(best.setting)
    return plain and all(each.expected > 0.7 * best.expected for each in near)


def _subtract_leads(tracks: dict[int, Track], order: list[int]) -> dict[int, int]:
    """Where columns share a slow movement, the first leads. The others become their distances from it.

    Those distances then explain the lead's own noise. Returns each follower's lead.
    """
    leads: dict[int, int] = {}
    for place, lead in enumerate(order):
        free = [
            k
            for k in order[place + 1 :]
            if not {k, lead} & leads.keys() and loses_little(tracks[k].present, tracks[lead].present)
        ]
        for at, slope in followers(tracks[lead], [tracks[k] for k in free]):
            tracks[free[at]], leads[free[at]] = tracks[free[at]].less([slope], [tracks[lead]]), lead
    return leads


def _unrounded(scale: Scale, seed: int) -> Floats:
    """Remainders of rounded values would pile up on a few points, which would pass for the noise's shape."""
    values, known = scale.with_gaps(), scale.y[np.isfinite(scale.y)]
    # The offsets turn over with y, so that a negative factor changes nothing.
    turned = np.sign(known[np.argmax(np.abs(known))]) if scale.transform is None else 1
    steps = turned * scale.grain.resolution * np.exp(scale.log_measures)
    return values + steps * np.random.default_rng(seed).uniform(-0.5, 0.5, len(values))
