"""Options for a season, which is added to the level or multiplies it."""

from collections.abc import Callable
from dataclasses import replace

from ..._support.checks import Ints
from ..parts import Parts
from ..scales import Kind, Scale
from ..season import AUTO, Season, as_exposure, rivals
from .option import Option, Variant


def _with_seasons(scale: Scale, estimate: Callable[[Scale], list[Season]]) -> list[Variant]:
    """Return a variant for each estimated season. Counts take theirs from the values as real numbers."""
    if scale.kind is Kind.COUNTS:
        real = replace(scale, kind=Kind.REAL, transform=None)
        are_shares = scale.known is not None and scale.known.name == "trials"
        seasons = [as_exposure(each, real.with_gaps(), are_shares) for each in estimate(real)]
    else:
        seasons = estimate(scale)
    return [Variant(scale=replace(scale, season=each), log_occam=each.log_occam) for each in seasons]


def _seasons_beside_a_walk(scale: Scale, changes: Ints) -> list[Variant]:
    return _with_seasons(scale, lambda real: rivals(real.found_season()))


def _seasons_within_segments(scale: Scale, changes: Ints) -> list[Variant]:
    def estimate(real: Scale) -> list[Season]:
        season = real.season_within(changes)
        return [season] if season else []

    return _with_seasons(scale, estimate)


def _may_have_a_season(scale: Scale, chosen: Parts) -> bool:
    is_root = getattr(scale.transform, "exponent", 0) != 0  # a season would neither add nor multiply there
    return bool(scale.wanted_season) and scale.kind in (Kind.REAL, Kind.COUNTS) and not is_root


def _may_lack_a_season(scale: Scale, chosen: Parts) -> bool:
    is_demanded = scale.wanted_season not in (AUTO, ())
    is_constant = len(scale.grain.distinct) == 1
    return is_constant or not is_demanded


NO_SEASON = Option("", 0.42, applies=_may_lack_a_season)
SEASON = Option("a season", 0.42, _seasons_beside_a_walk, _may_have_a_season)
SEASON_WITHIN = Option(
    "a season measured within segments", 0.16, _seasons_within_segments, _may_have_a_season, uses_changes=True
)
