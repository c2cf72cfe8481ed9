"""Options for how the level moves between changes.

Each grid of drifts starts where the level moves by a few standard errors over the whole series. Less could
not be told from a constant level.
"""

import math
from functools import partial

import numpy as np

from ..._support.checks import Ints
from ..parts import Parts
from ..scales import Kind, Scale
from .option import Option, Variant, geometric_grid, is_real

_WIDEST_SLOPE_PRIOR = 1e6  # noise sds over the longest gap; beyond it the filter would lose its digits
_FEWEST_TO_CURVE = 30  # values; among fewer, a curve would fit any step

# The grids of drifts end here. Faster ones would follow the noise, and real steps too.
_MOST_DRIFT = 9  # noise sds in one step
_MOST_SLOPE_DRIFT = 6  # likewise
_MOST_LOG_RATE_DRIFT = 0.3
_MOST_FORGOTTEN = 0.16  # of what earlier values said about the shares, in one step

_NARROWEST_BEND = 7  # values; anything sharper is a change
_CLUSTERS_APART = 8  # changes further apart than the series over this belong to different bends
_MOST_BENDS = 20  # more are left to a trend that bends everywhere
_BEND_SDS = geometric_grid(0.01, 1, ratio=3)

# A steep start is a bend at the first value whose strength dies away as a power of time.
_STEEP_START = 1.6  # sds of a second difference, between the first values and later ones; lower costs time
_START_WIDTH = 0.45  # values
_START_EXPONENTS = (2, 3, 4, 5)
_START_SLOPE_FACTOR = 20  # on the usual prior sd of a slope


def _slope_sd(scale: Scale, noise_sd: float) -> float:
    return min(scale.slope_sd, _WIDEST_SLOPE_PRIOR * noise_sd / scale.clock.longest_gap)


def _trend(scale: Scale) -> Parts:
    return Parts(slope_sd=partial(_slope_sd, scale))


def _straight_trend(scale: Scale, changes: Ints) -> list[Variant]:
    return [Variant(_trend(scale))]


def _local_linear_trends(scale: Scale, changes: Ints) -> list[Variant]:
    sds = geometric_grid(lowest=20 / len(scale.y) ** 2, highest=_MOST_SLOPE_DRIFT, ratio=3)
    return [Variant(_trend(scale)._replace(slope_drift_sd=sd)) for sd in sds]


def _bends_near_changes(scale: Scale, changes: Ints) -> list[Variant]:
    """Offer a smooth turn in place of each cluster of changes. A lone change stays a change."""
    n = len(scale.y)
    groups = np.split(changes, 1 + np.flatnonzero(np.diff(changes) > n / _CLUSTERS_APART))
    clusters = [each for each in groups if len(each) > 1]
    bends = tuple((t, _NARROWEST_BEND) for each in clusters for t in each.tolist())
    if not 0 < len(bends) <= _MOST_BENDS:
        return []
    log_occam = -len(clusters) * math.log(n / _NARROWEST_BEND)
    trend = _trend(scale)._replace(bend_near=bends)
    return [Variant(trend._replace(slope_drift_sd=sd), log_occam=log_occam) for sd in _BEND_SDS]


def _power_laws(scale: Scale, changes: Ints) -> list[Variant]:
    """Offer curves that bend about as much as the first values do. Their last slope is free."""
    z = scale.column.y
    first = int(scale.column.positions[0])
    noise_sd = scale.difference_sds[1] / 6**0.5  # a second difference has six times the noise's variance
    curvature = max(abs(z[0] - 2 * z[2] + z[4]) / noise_sd, 2) / 4  # over two steps, so four times one's
    trend = Parts(slope_sd=lambda sd: _START_SLOPE_FACTOR * _slope_sd(scale, sd), slope_drift_sd=curvature)
    return [Variant(trend._replace(bend_near=((first, _START_WIDTH, each),))) for each in _START_EXPONENTS]


def _may_curve(scale: Scale, chosen: Parts) -> bool:
    return scale.kind is Kind.REAL and len(scale.column.y) >= _FEWEST_TO_CURVE


def _starts_steeply(scale: Scale, chosen: Parts) -> bool:
    if not _may_curve(scale, chosen):
        return False
    first_values = scale.column.y[:3]
    later_level = scale.column.y[10:20].mean()
    return np.abs(first_values - later_level).max() > _STEEP_START * scale.difference_sds[1]


def _local_levels(scale: Scale, changes: Ints) -> list[Variant]:
    n = len(scale.y)
    if scale.kind is Kind.CATEGORIES:
        forgotten = geometric_grid(lowest=3 / n, highest=_MOST_FORGOTTEN, ratio=2)
        return [Variant(Parts(memory=1 - share)) for share in forgotten]
    if scale.has_sd:
        sds = geometric_grid(lowest=8 / n, highest=_MOST_DRIFT, ratio=2)
    else:  # of the log of a rate
        sds = geometric_grid(lowest=2 / n, highest=_MOST_LOG_RATE_DRIFT, ratio=1.5)
    return [Variant(Parts(drift_sd=sd)) for sd in sds]


CONSTANT = Option("", 0.53)
LINE = Option("a straight trend", 0.1, _straight_trend, is_real)
LOCAL_LINEAR_TREND = Option("a trend that bends", 0.06, _local_linear_trends, is_real)
IN_PLACES = Option(
    "a trend that bends in a few places", 0.1, _bends_near_changes, _may_curve, uses_changes=True
)
POWER_LAW = Option("a steep start", 0.03, _power_laws, _starts_steeply)
LOCAL_LEVEL = Option("a level that wanders", 0.18, _local_levels)
