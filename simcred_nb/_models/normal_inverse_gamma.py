"""Changes in the level, slope and variance of normal data, whose noise may be autocorrelated."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .._support.fastmath import LOG_2PI, log
from .base import Column, CompiledModel, Scorer, split_at_leaps
from .paths import Segmentations, Split, Traits, with_spread


class _Lines(NamedTuple):
    """The posterior of each segment's line. Sds are in units of the noise's."""

    middle: Floats  # the average time
    level: Floats  # there
    slope: Floats
    level_sd: Floats  # given the slope
    slope_sd: Floats
    lever: Floats  # how far the level's mean moves with the slope
    scale: Floats  # of the noise variance


@dataclass(frozen=True)
class _Regression(CompiledModel):
    prior_mean: float
    prior_count: float
    shape: float
    scale: float
    _: KW_ONLY
    autocorrelation: float = 0.0

    def __post_init__(self) -> None:
        checks.finite("prior_mean", self.prior_mean)
        for name in ("prior_count", "shape", "scale"):
            checks.positive(name, getattr(self, name))
        checks.correlation("autocorrelation", self.autocorrelation)

    def _slope_variance(self) -> float:
        """Return the slope's prior variance, in units of the noise variance."""
        return 0.0

    def level(self, y: Floats, times: Floats) -> Floats:
        return self._level(Column.on_its_own(y, times))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        lines = self._lines(segment, np.array([0]), np.array([len(segment.y)]))
        return lines.level + lines.slope * (segment.times - lines.middle)

    def _lines(self, column: Column, starts: Ints, stops: Ints) -> _Lines:
        """Fit each segment's line by generalised least squares, with the level's prior as one more row."""
        unit = math.sqrt(self._slope_variance())
        y = column.y - self.prior_mean
        sums = _segment_sums(y, column.times, unit, self._carry(column), starts, stops)
        ones = sums[_ONES]
        middle = sums[_PLAIN_X] / (stops - starts)
        x_off = sums[_X] / ones - middle
        y_off = sums[_Y] / ones + y[starts]
        count = self.prior_count + ones
        pull = self.prior_count * ones / count
        xx = np.maximum(sums[_XX] - sums[_X] ** 2 / ones, 0) + pull * x_off**2 + 1
        xy = sums[_XY] - sums[_X] * sums[_Y] / ones + pull * x_off * y_off
        residual = np.maximum(sums[_YY] - sums[_Y] ** 2 / ones + pull * y_off**2 - xy**2 / xx, 0)
        return _Lines(
            middle=column.times[starts] + middle / (unit or 1),
            level=self.prior_mean + ones / count * (y_off - x_off * xy / xx),
            slope=unit * xy / xx,
            level_sd=count**-0.5,
            slope_sd=unit / np.sqrt(xx),
            lever=-ones / count * x_off / (unit or 1),
            scale=self.scale + residual / 2,
        )

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        lines = self._lines(column, split.starts, split.stops)
        sd = np.sqrt(lines.scale / split.gamma(self.shape + split.counts / 2))
        tilt = sd * lines.slope_sd * split.normal()
        level = split.held(lines.level + lines.lever * tilt + sd * lines.level_sd * split.normal())
        if not self._slope_variance():
            return with_spread({"level": level}, split.held(sd))
        slope = split.held(lines.slope + tilt)
        level += slope * (split.times - split.held(lines.middle))
        return with_spread({"level": level, "slope": slope}, split.held(sd))

    def _carry(self, column: Column) -> Floats:
        """Return the correlation of each observed value with the next."""
        return float(self.autocorrelation) ** np.diff(column.positions)

    def _scorer(self, column: Column) -> Scorer:
        from scipy.special import gammaln

        unit = math.sqrt(self.scale / self.shape)
        z = (column.y - self.prior_mean) / unit
        times = (column.times - column.times[0]) * math.sqrt(self._slope_variance())
        lengths = np.arange(len(z), 0, -1.0)
        constant = gammaln(self.shape + lengths / 2) - gammaln(self.shape)
        constant -= lengths / 2 * (LOG_2PI + math.log(self.scale))
        priors = float(self.prior_count), float(self.shape)
        return Scorer(split_at_leaps(partial(_fill, z, times, self._carry(column), constant, *priors), z))


@dataclass(frozen=True)
class GaussianMeanVariance(_Regression):
    """y ~ N(mu, v) within a segment; v ~ InverseGamma(shape, scale), mu ~ N(prior_mean, v / prior_count).

    Values k positions apart in one segment have the correlation autocorrelation^k.
    """


@dataclass(frozen=True)
class LinearTrend(_Regression):
    """As `GaussianMeanVariance`, around the line mu + slope * (time - the segment's average time).

    slope ~ N(0, v / slope_precision). Time is the series' index: its numbers, or days for dates.
    """

    slope_precision: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("slope_precision", self.slope_precision)

    def _slope_variance(self) -> float:
        return 1 / self.slope_precision


# A segment's sums: products of its whitened rows (1, x, y), the log determinant of its correlations, and x.
_SUMS = 8
_ONES, _X, _Y, _XX, _XY, _YY, _LOG_DETERMINANT, _PLAIN_X = range(_SUMS)


@kernel
def _fill(
    z: Floats, times: Floats, carry: Floats, constant: Floats, prior_count: float, shape: float,
    low: int, stops: Ints, out: Floats,
) -> None:  # fmt: skip
    """Score segments by generalised least squares of y on (1, x), both measured from a nearby point.

    For m values,

        score = constant - log(|R| |Λ| / |Λ₀|) / 2 - (shape + m / 2) log(1 + residual / (2 shape)),

    where R is their correlation matrix, Λ₀ and Λ are the prior and posterior precisions of level and
    slope, `residual` is the penalised sum of squares, and `constant` is a table over m = n..1.

    A segment is its first point, at full variance, and the innovations of the later ones. `tail` sums
    the innovations from each start up to the pivot, and `head` those from the pivot on.
    """
    pivot = stops[0] - 1
    width = min(out.shape[1], stops[-1] - low)
    xs = times[low : stops[-1]] - times[pivot]
    ys = z[low : stops[-1]] - z[pivot]
    tail = np.empty((_SUMS, width))
    head = np.zeros(_SUMS)
    for i in range(pivot - low, -1, -1):
        if i < pivot - low:
            _add_innovation(head, xs, ys, i, carry[low + i])
        if i < width:
            _open_segment(tail, i, head, 1.0, xs[i], ys[i])
    head[:] = 0.0
    anchor = z[pivot]
    for row in range(len(out)):
        count = stops[row] - low
        for i in range(stops[max(row - 1, 0)] - low, count):
            _add_innovation(head, xs, ys, i - 1, carry[low + i - 1])
            if i < width:
                _open_segment(tail, i, head, -1.0, xs[i], ys[i])
        constants = constant[-count:]
        scores = out[row]
        # Read once, so that the loop below vectorises.
        head_ones = head[_ONES]
        head_x = head[_X]
        head_y = head[_Y]
        head_xx = head[_XX]
        head_xy = head[_XY]
        head_yy = head[_YY]
        head_log_determinant = head[_LOG_DETERMINANT]
        head_plain_x = head[_PLAIN_X]
        for i in range(min(count, width)):
            ones = tail[_ONES, i] + head_ones
            x = tail[_X, i] + head_x
            y = tail[_Y, i] + head_y
            xx = tail[_XX, i] + head_xx
            xy = tail[_XY, i] + head_xy
            yy = tail[_YY, i] + head_yy
            middle = (tail[_PLAIN_X, i] + head_plain_x) / (count - i)
            # The prior on the level is one more row, (1, middle, -anchor), of weight prior_count.
            # It is added to centred sums, so that a distant prior mean cannot swamp the residuals.
            inverse = 1 / ones
            x_off = x * inverse - middle
            y_off = y * inverse + anchor
            pull = prior_count * ones / (prior_count + ones)
            xx = max(xx - x * x * inverse, 0.0) + pull * x_off * x_off + 1
            xy = xy - x * y * inverse + pull * x_off * y_off
            residual = max(yy - y * y * inverse + pull * y_off * y_off - xy * xy / xx, 0.0)
            log_determinant = tail[_LOG_DETERMINANT, i] + head_log_determinant
            scores[i] = constants[i] - 0.5 * (log_determinant + log(xx * (1 + ones / prior_count)))
            scores[i] -= (shape + 0.5 * (count - i)) * log(1 + 0.5 * residual / shape)


@kernel
def _add_innovation(sums: Floats, xs: Floats, ys: Floats, i: int, carry: float) -> None:
    """Add to the sums the innovation of point i + 1 given point i."""
    variance = 1 - carry * carry
    one = 1 - carry
    x = xs[i + 1] - carry * xs[i]
    y = ys[i + 1] - carry * ys[i]
    weight = 1 / variance
    sums[_ONES] += weight * one * one
    sums[_X] += weight * one * x
    sums[_Y] += weight * one * y
    sums[_XX] += weight * x * x
    sums[_XY] += weight * x * y
    sums[_YY] += weight * y * y
    sums[_LOG_DETERMINANT] += log(variance)
    sums[_PLAIN_X] += xs[i + 1]


@kernel
def _open_segment(tail: Floats, i: int, sums: Floats, sign: float, x: float, y: float) -> None:
    for k, first_point in enumerate((1.0, x, y, x * x, x * y, y * y, 0.0, x)):
        tail[k, i] = first_point + sign * sums[k]


@kernel
def _segment_sums(y: Floats, times: Floats, unit: float, carry: Floats, starts: Ints, stops: Ints) -> Floats:
    """Return [sum, segment], with y and x = unit · time measured from the segment's first point."""
    sums = np.zeros((len(starts), _SUMS))
    for k, start in enumerate(starts):
        xs = unit * (times[start : stops[k]] - times[start])
        ys = y[start : stops[k]] - y[start]
        sums[k, _ONES] = 1.0
        for i in range(len(ys) - 1):
            _add_innovation(sums[k], xs, ys, i, carry[start + i])
    return sums.T
