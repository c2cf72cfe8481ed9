"""What the outline simplifies: the draws of each level, share and spread, on one scale.

A track is one of those quantities along the series. It is standardised by the variation that a turn must
stand out from, so that one price for a turn serves every series.
"""

from typing import NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._inference.paths import paths_of
from .._inference.scores import per_column
from .._models.adjusted import known_to
from .._support.checks import TINY, Floats, Ints
from .._support.lazy import once_per_object
from .excursions import Excursions, find_excursions, running_median, usual_level
from .partition import Sums
from .sizes import Change, listed
from .values import usual_values

_MOST_DRAWS = 300  # more give steadier intervals, and a slower answer
_NODES = 512  # places at which the draws are kept, beside those of the listed changes
#: What counts of the variance along a straight line, and of the rest that lasts a twentieth of the series.
#: In full, a long rise or one large swing would hide turns that anyone sees on it.
_TREND = 0.05
_SLOW = 0.3
_LASTING = 20
_CROWDED = 2000  # values, beyond which the eye averages the noise away
_ROUNDING = 1e-13  # of the values' size
_FAINTEST_SPREAD = 0.1  # of the values' variance; changes far below it cannot be seen
_PLAIN_SPREAD = 0.05  # stands for the noise beside a log spread: a quarter more or less is nothing to tell
_WEIGHT_OF_A_GAP = 1e-6  # beside that of a value; enough to give a piece without values a line
#: Each track is divided by the number of columns to this power. At 0 every column's turns would be
#: told, and at 0.5 a turn in one of many would be lost.
_DILUTION = 0.25


class Track(NamedTuple):
    column: int
    name: str | float  # "level", "spread", or the category whose share it is
    mean: Floats  # over the draws, at each place and in the data's units
    centre: float = 0.0  # a level or a share is centre + unit * its standardised path
    unit: float = 1.0
    noise: float = 0.0  # the sd of the values about it
    noise_share: float = 0.0  # of the variation by which it is standardised
    limits: tuple[float, float] = (-np.inf, np.inf)  # within which the values lie

    @property
    def is_spread(self) -> bool:
        return self.name == "spread"


class Tracked(NamedTuple):
    tracks: list[Track]
    drawn: Sums  # of the draws at some of the places, with each listed change at its likeliest position
    mean: Sums  # of their mean, at every place
    median: Sums  # of the median of the draws as they are, at every place
    progress: Floats  # from 0 to 1 over those nodes: half with time, and half with the movement of the mean
    mean_square: float  # of the standardised mean, summed over the tracks
    spreads: dict[int, Floats]  # for a column, [draw, node]: the weighted sum of its spread before that node
    changes: list[Change]  # the listed ones at which a level, a share or a spread jumps, outside excursions
    excursions: list[Excursions]


class _Grid(NamedTuple):
    """The places of the draws, and how much each counts."""

    places: Ints
    x: Floats
    weights: Floats


@once_per_object
def tracked(fit: Fit) -> Tracked:
    columns = range(len(fit.series.names))
    levels = [_level_draws(fit, k) for k in columns]
    found = (
        find_excursions(fit, k, levels[k]["level"].mean(axis=0)) for k in columns if "level" in levels[k]
    )
    excursions = [each for each in found if each]
    is_away = np.zeros(fit.n + 1, np.bool_)
    for each in excursions:
        own = _within(each, fit.n)
        is_away |= own
        _bridge(levels[each.column]["level"], paths_of(fit).places, own)
    grid = _grid(fit, is_away[:-1])

    tracks = []
    paths = []
    emphasis = len(columns) ** -_DILUTION
    for k in columns:
        own_tracks = _level_tracks(fit, k, levels[k], grid, emphasis)
        tracks += own_tracks
        paths += [(levels[k][track.name] - track.centre) / track.unit for track in own_tracks]
        if (log_spread := _log_spread(fit, own_tracks[0])) is not None:
            tracks.append(Track(k, "spread", np.empty(0)))
            paths.append(emphasis * log_spread)

    borders_on_excursion = is_away | np.roll(is_away, 1)
    changes = [
        each for each in listed(fit) if each.jumps and not borders_on_excursion[each.peak.most_probable]
    ]
    medians = [_median(path) for path in paths]
    paths = [_aligned(fit, path) for path in paths]
    means = [path.mean(axis=0, keepdims=True) for path in paths]
    progress = _progress(grid, np.concatenate(means))
    nodes = _nodes(grid, progress, changes)
    is_sloped = [not track.is_spread for track in tracks]
    everywhere = np.arange(len(grid.places))
    with_spread = [track.column for track in tracks if track.is_spread]
    return Tracked(
        tracks=tracks,
        drawn=Sums.of(*grid, paths, is_sloped, nodes),
        mean=Sums.of(*grid, means, is_sloped, everywhere),
        median=Sums.of(*grid, medians, is_sloped, everywhere),
        progress=progress[nodes],
        mean_square=float(np.sum(np.concatenate(means) ** 2 @ grid.weights)),
        spreads={k: _spread_sums(fit, k, grid, nodes) for k in with_spread},
        changes=changes,
        excursions=excursions,
    )


def _grid(fit: Fit, is_away: np.ndarray) -> _Grid:
    places = paths_of(fit).places
    times = fit.series.times
    seen = np.where(is_away, 0.0, np.mean(~np.isnan(usual_values(fit)), axis=1))
    seen_so_far = np.cumsum(seen + _WEIGHT_OF_A_GAP)
    weights = np.diff(seen_so_far[places], prepend=0) / seen_so_far[-1]
    return _Grid(places, (times[places] - times[0]) / (np.ptp(times) or 1), weights)


def _median(draws: Floats) -> Floats:
    """Return the median of the draws as one draw. Sorting is several times as fast as np.median here."""
    ordered = np.sort(draws.T)
    return (ordered[None, :, len(draws) // 2] + ordered[None, :, (len(draws) - 1) // 2]) / 2


def _progress(grid: _Grid, means: Floats) -> Floats:
    """Return a measure from 0 to 1 along the series, which grows half with time and half with movement.

    Knots that are spaced evenly in it lie close together where the level moves fast.
    """
    moved = np.append(0, np.cumsum(np.abs(np.diff(means)).sum(axis=0)))
    progress = grid.places / max(grid.places[-1], 1) + moved / (moved[-1] or 1)
    return progress / progress[-1] if progress[-1] else np.ones(1)


def _nodes(grid: _Grid, progress: Floats, changes: list[Change]) -> Ints:
    if len(grid.places) <= _NODES:
        return np.arange(len(grid.places))
    even = np.searchsorted(progress, np.linspace(0, 1, _NODES))
    jumps = np.searchsorted(grid.places, [each.peak.most_probable for each in changes])
    return np.unique(np.concatenate([even, jumps - 1, jumps]))


def _aligned(fit: Fit, draws: Floats) -> Floats:
    """Move each draw's jumps at a listed change to that change's likeliest place.

    The mean of the draws then jumps there in full, however vague the date is, and also within a gap.
    """
    paths = paths_of(fit)
    peaks = [each.peak for each in listed(fit) if each.jumps]
    if not peaks:
        return draws
    firsts, lasts = np.transpose([peak.surroundings for peak in peaks])
    targets = np.searchsorted(paths.places, [peak.most_probable for peak in peaks])
    owners, at = np.nonzero(paths.changes[: len(draws)])
    which = np.searchsorted(firsts, paths.places[at], "right") - 1
    is_listed = (which >= 0) & (paths.places[at] <= lasts[which])
    owners = owners[is_listed]
    at = at[is_listed]
    which = which[is_listed]
    jumps = draws[owners, at] - draws[owners, at - 1]
    shifts = np.zeros(draws.shape)
    shifts[owners, at] = -jumps
    np.add.at(shifts, (owners, targets[which]), jumps)
    return draws + np.cumsum(shifts, axis=1)


def _values(fit: Fit, k: int, name: str | float) -> Floats:
    """Return the values whose mean the track is, with NaN where they are missing."""
    y = usual_values(fit)[:, k]
    return y if name == "level" else np.where(np.isnan(y), np.nan, y == name)


def _level_draws(fit: Fit, k: int) -> dict[str | float, Floats]:
    """Return the draws of column k's level or its shares, as [draw, place]."""
    gauge = fit.axis.gauges[k]
    found = {}
    for name in gauge.categories or ["level"]:
        draws = paths_of(fit).columns[k][name][:_MOST_DRAWS]
        if gauge.period:
            draws = np.unwrap(draws, period=gauge.period)
            full_turns = np.round((draws - draws[0]).mean(axis=1, keepdims=True) / gauge.period)
            draws -= gauge.period * full_turns
        else:  # the posterior of a segment of one or two values may have wild tails
            draws = np.clip(draws, *_limits(fit, k, name))
        found[name] = draws
    return found


def _limits(fit: Fit, k: int, name: str | float) -> tuple[float, float]:
    """Return the range of the values.

    Taking out a season may carry some across zero, which no level follows.
    """
    gauge = fit.axis.gauges[k]
    values = _values(fit, k, name)
    if gauge.period:
        return -np.inf, np.inf
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    if np.nanmin(gauge.y) >= 0 and not gauge.regressors:
        low = max(low, 0.0)
    return low, max(low, high)


def _within(excursions: Excursions, n: int) -> np.ndarray:
    """Tell for each of the positions 0..n whether it lies in an excursion."""
    depth = np.zeros(n + 1, int)
    depth[excursions.firsts] += 1
    depth[excursions.lasts + 1] -= 1
    return np.cumsum(depth) > 0


def _bridge(draws: Floats, places: Ints, is_away: np.ndarray) -> None:
    """Replace the excursions in the draws by the level that they leave."""
    usual = usual_level(places, draws.mean(axis=0))
    draws[:, is_away[places]] = usual[places[is_away[places]]]


def _level_tracks(
    fit: Fit, k: int, levels: dict[str | float, Floats], grid: _Grid, emphasis: float
) -> list[Track]:
    """Return the tracks of a column's level or shares. The shares of its categories have one unit."""
    gauge = fit.axis.gauges[k]
    is_seen = ~np.isnan(usual_values(fit)[:, k])
    counted = np.interp(np.arange(fit.n), grid.places, grid.weights) * _precisions(fit, k)
    tracks = []
    of_level = 0.0
    of_noise = 0.0
    for name, draws in levels.items():
        mean = draws.mean(axis=0)
        values = _values(fit, k, name)
        residuals = gauge.near(values - np.interp(np.arange(fit.n), grid.places, mean), 0.0)
        noise = float(np.average(residuals[is_seen] ** 2, weights=counted[is_seen])) ** 0.5
        of_noise += noise**2 * min(1, _CROWDED / is_seen.sum())
        of_level += _variation(draws, grid) + (_ROUNDING * np.nanmax(np.abs(values))) ** 2
        centre = float(grid.weights @ mean)
        tracks.append(Track(k, name, mean, centre, noise=noise, limits=_limits(fit, k, name)))
    variation = (of_level + of_noise) or 1.0
    unit = variation**0.5 / emphasis
    return [track._replace(unit=unit, noise_share=of_noise / variation) for track in tracks]


def _precisions(fit: Fit, k: int) -> Floats | float:
    known = known_to(per_column(fit.heaviest.model, fit.series)[k])
    if known is None:
        return 1.0
    return known.values**-2 if known.name == "sd" else known.values


def _variation(draws: Floats, grid: _Grid) -> float:
    """Return the variance of a level along the series, in which slow movement and a trend count less."""
    mean = draws.mean(axis=0)
    centre = grid.weights @ mean
    times = grid.x - grid.weights @ grid.x
    trend = (grid.weights * times @ (mean - centre)) ** 2 / (grid.weights @ times**2 or 1.0)
    lasting = running_median(grid.places, mean, _LASTING)[grid.places]
    scatter = draws.var(axis=0) @ grid.weights
    quick = scatter + (mean - lasting) ** 2 @ grid.weights
    slow = max(scatter + (mean - centre) ** 2 @ grid.weights - trend - quick, 0.0)
    return float(quick + _SLOW * slow + _TREND * trend)


def _log_spread(fit: Fit, level: Track) -> Floats | None:
    """Return draws of the standardised log spread, or None if it is constant.

    They leave out what merely follows the level through a transform.
    """
    traits = paths_of(fit).columns[level.column]
    if "volatility" not in traits:
        return None
    has_one = traits["volatility"][:_MOST_DRAWS, 0] > 0
    if not has_one.any():
        return None
    spread = traits["spread"][:_MOST_DRAWS]
    volatility = traits["volatility"][:_MOST_DRAWS][has_one]
    coarse = slice(None, None, spread.shape[1] // 100 + 1)
    usual = np.median(volatility[:, coarse], axis=1, keepdims=True)
    to_data_units = np.median(spread[has_one, coarse]) / np.where(usual > 0, usual, np.inf)
    is_angle = fit.axis.gauges[level.column].period is not None
    visible = 0.0 if is_angle else float(np.nanvar(usual_values(fit)[:, level.column]))
    logs = 0.5 * np.log((to_data_units * volatility) ** 2 + _FAINTEST_SPREAD * visible + TINY)
    logs -= logs.mean(axis=1, keepdims=True)
    # The spread matters only where the level explains little.
    unexplained = min(level.noise**2 / visible, 1) if visible else 1.0
    paths = np.zeros(spread.shape)
    paths[has_one] = np.nan_to_num(unexplained**2 * logs / np.sqrt(_PLAIN_SPREAD + _SLOW * logs.var()))
    return paths


def _spread_sums(fit: Fit, k: int, grid: _Grid, nodes: Ints) -> Floats:
    spread = paths_of(fit).columns[k]["spread"][:_MOST_DRAWS]
    by_node = np.add.reduceat(spread * grid.weights, nodes, axis=1)
    return np.pad(np.cumsum(by_node, axis=1), ((0, 0), (1, 0)))
