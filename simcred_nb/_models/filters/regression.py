"""Changes in the coefficients of a linear regression."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from ..._input.regressors import MOST_REGRESSORS
from ..._support import checks
from ..._support.checks import Floats, Ints
from ..._support.compile import inlined, stepwise
from ..._support.fastmath import LOG_2PI, log
from ..base import USUAL_HEADROOM, Column, Scorer, short_repr
from ..paths import Segmentations, Split, Traits, with_spread
from .lanes import LANES, MISFIT, SCORE, own_quantities, register
from .state_space import t_constants
from .sweeps import FilterModel

_AGE, _SQUARES, _ORIGIN, _CARRY, _WEIGHT, _GAIN, _CONSTANT, _ROW = own_quantities(8)
_WIDEST = MOST_REGRESSORS + 3  # with the intercept, the time and y
_HEADROOM_PER_COEFFICIENT = 6.0


@dataclass(frozen=True, repr=False)
class Regression(FilterModel):
    """The conjugate linear regression on the `X` of `fit`, with its own coefficients in each segment:

        y = a + Σ b[k] x[k] + e,   e ~ N(0, s · noise_sd²),   s ~ InverseGamma(shape, shape),
        a ~ N(prior_mean, s · prior_sd²),   b[k] ~ N(0, s · coefficient_sd²).

    Each x[k] is standardised over the whole series. So a is the level at average X, and b[k] is what one sd
    of that regressor adds. Answers give coefficients per unit of the regressor.

    coefficient_sd: one number, or one for each regressor, where 0 leaves it out. By default `prior_sd`.
    shape: None takes s to be 1, so that all segments have the same known noise.
    autocorrelation: e is AR(1) over positions, with innovations of that variance.
    slope_sd, time_step: a straight trend as well, as in `StateSpace`.
    """

    noise_sd: float = 1
    prior_mean: float = 0
    prior_sd: float = 10
    coefficient_sd: float | tuple[float, ...] | None = None
    _: KW_ONLY
    shape: float | None = 1
    autocorrelation: float = 0
    slope_sd: float = 0
    time_step: float | None = None

    __repr__ = short_repr
    _takes = ("design",)

    def __post_init__(self) -> None:
        checks.finite("prior_mean", self.prior_mean)
        optional = [name for name in ("shape", "time_step") if getattr(self, name) is not None]
        for name in ("noise_sd", "prior_sd", *optional):
            checks.positive(name, getattr(self, name))
        checks.not_negative("slope_sd", self.slope_sd)
        checks.correlation("autocorrelation", self.autocorrelation)
        sds = self.coefficient_sd
        if np.iterable(sds):
            object.__setattr__(
                self, "coefficient_sd", checks.each(checks.not_negative, "coefficient_sd", sds)
            )
        elif sds is not None:
            checks.not_negative("coefficient_sd", sds)

    def _coefficient_sds(self, column: Column) -> Floats:
        count = 0 if column.design is None else column.design.shape[1]
        sds = np.array(self.prior_sd if self.coefficient_sd is None else self.coefficient_sd, float)
        if sds.ndim and len(sds) != count:
            raise ValueError(f"coefficient_sd has {len(sds)} numbers, but X has {count} usable regressors.")
        return sds * np.ones(count)

    def _clock(self, times: Floats, positions: Ints) -> Floats:
        return times / self.time_step if self.time_step else positions.astype(float)

    def _filter(self, column: Column) -> "_Table":
        sds = self._coefficient_sds(column)
        z = (column.y - self.prior_mean) / self.noise_sd
        design = [np.ones(len(z))]
        prior_sds = [self.prior_sd]
        if self.slope_sd:
            design.append(self._clock(column.times, column.positions))
            prior_sds.append(self.slope_sd)
        if column.design is not None:
            design.append(column.design[:, sds > 0])
            prior_sds.extend(sds[sds > 0])
        freedom = 2.0 * (self.shape or 0)
        return _Table(
            rows=np.ascontiguousarray(np.column_stack([*design, z])),
            carry=float(self.autocorrelation) ** np.diff(column.positions, append=column.positions[-1] + 1),
            precisions=(self.noise_sd / np.array(prior_sds)) ** 2,
            sloped=bool(self.slope_sd),
            fresh=1.0 - self.autocorrelation**2,
            log_unit=math.log(self.noise_sd),
            freedom=freedom,
            constants=t_constants(freedom, 1, len(z)),
        )

    def _scorer(self, column: Column) -> Scorer:
        plain = super()._scorer(column)
        count = np.count_nonzero(self._coefficient_sds(column))
        return plain._replace(ceiling=USUAL_HEADROOM + _HEADROOM_PER_COEFFICIENT * int(count))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        spec = self._filter(segment)
        rows, mean, _, _ = _posterior(spec, slice(None))
        used = len(mean) if seasonal else spec.first_regressor
        return self.prior_mean + self.noise_sd * rows[:, :used] @ mean[:used]

    def _variance(self, level: Floats) -> float | None:
        return None if self.shape else self.noise_sd**2 / (1 - self.autocorrelation**2)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        split = Split(segmentations, column.positions)
        spec = self._filter(column)
        drawn = np.empty((len(spec.precisions), len(split.starts)))
        sds = np.full(len(split.starts), 1.0)
        gammas = split.gamma((spec.freedom + split.counts) / 2)
        for values, segments in split.alike():
            _, mean, root, squares = _posterior(spec, values)
            if self.shape:
                sds[segments] = np.sqrt((spec.freedom + squares) / (2 * gammas[segments]))
            errors = root @ split.generator.standard_normal((len(mean), len(segments)))
            drawn[:, segments] = self.noise_sd * (mean[:, None] + sds[segments] * errors)
        traits: Traits = {"level": self.prior_mean + split.held(drawn[0])}
        if spec.sloped:
            since = self._clock(split.times, np.arange(split.n)) - split.held(spec.rows[split.stops - 1, 1])
            traits["level"] += split.held(drawn[1]) * since
            step = self.time_step or np.ptp(split.times) / max(split.n - 1, 1) or 1.0
            traits["slope"] = split.held(drawn[1]) / step
        free = np.flatnonzero(self._coefficient_sds(column))
        traits |= {
            f"design {k}": split.held(own) for k, own in zip(free, drawn[spec.first_regressor :], strict=True)
        }
        if not self.shape:
            return traits
        return with_spread(traits, split.held(sds * self.noise_sd / spec.fresh**0.5))


class _Table(NamedTuple):
    rows: Floats  # (1, the time if `sloped`, the regressors, y), with y in noise sds about the prior mean
    carry: Floats  # the correlation of each value's noise with the next one's
    precisions: Floats  # of the coefficients, a priori
    sloped: bool
    fresh: float  # the innovations' share of the noise variance
    log_unit: float
    freedom: float  # ν at the start of a segment; 0 if the variance is known
    constants: Floats  # [age] is the log of t_ν's constant factor

    @property
    def first_regressor(self) -> int:
        return 2 if self.sloped else 1


def _posterior(spec: _Table, values: slice) -> tuple[Floats, Floats, Floats, float]:
    """Return one segment's rows, its coefficients' mean and covariance root, and the residual squares."""
    rows = spec.rows[values].copy()
    carry = spec.carry[values][:-1, None]
    if spec.sloped:
        rows[:, 1] -= rows[-1, 1]
    white = np.vstack([(rows[:-1] - carry * rows[1:]) / np.sqrt(1 - carry**2), rows[-1]]) * spec.fresh**0.5
    design = white[:, :-1]
    z = white[:, -1]
    ridge = 1 + 1e-13 * np.eye(design.shape[1])  # for regressors that coincide within the segment
    precision = design.T @ design * ridge + np.diag(spec.precisions)
    root = np.linalg.inv(np.linalg.cholesky(precision)).T
    mean = root @ (root.T @ (design.T @ z))
    return rows, mean, root, float(np.sum((z - design @ mean) ** 2) + spec.precisions @ mean**2)


@inlined
def _start(spec: _Table, state: Floats, k: int, stop: int) -> None:
    """Start a lane from the prior.

    After the row come the lines of the factor: D[i], and then U[i, j] for j > i.
    """
    width = spec.rows.shape[1]
    state[_AGE + k] = 0.0
    state[_SQUARES + k] = spec.freedom
    state[_ORIGIN + k] = spec.rows[max(stop - 1, 0), 1]
    at = _ROW + width * LANES + k
    for i in range(width - 1):
        for j in range(i, width):
            state[at] = spec.precisions[i] if j == i else 0.0
            at += LANES


@stepwise
def _absorb(spec: _Table, state: Floats, lanes: int, t: int) -> None:
    """Update recursive least squares by Givens rotations without square roots (Gentleman 1973).

    The coefficients' precision is U'·D·U. Rotating a new row into it leaves that row's innovation in the
    place of y, and the innovation's precision as its weight.
    """
    width = spec.rows.shape[1]
    _whiten(spec, state, lanes, t)
    at = _ROW + width * LANES
    for i in range(width - 1):
        pivot = state[_ROW + i * LANES :]
        diagonal = state[at:]
        for k in range(lanes):
            weighted = state[_WEIGHT + k] * pivot[k]
            grown = diagonal[k] + weighted * pivot[k]
            inverse = 1 / grown
            state[_GAIN + k] = weighted * inverse
            state[_WEIGHT + k] *= diagonal[k] * inverse
            diagonal[k] = grown
        for j in range(i + 1, width):
            row = state[_ROW + j * LANES :]
            upper = state[at + (j - i) * LANES :]
            for k in range(lanes):
                rest = row[k] - pivot[k] * upper[k]
                row[k] = rest
                upper[k] = upper[k] + state[_GAIN + k] * rest
        at += (width - i) * LANES
    _score(spec, state, lanes, state[_ROW + (width - 1) * LANES :])


@inlined
def _whiten(spec: _Table, state: Floats, lanes: int, t: int) -> None:
    """Store the row less what the next carries into it, and its weight. Time counts from the last value."""
    later = min(t + 1, len(spec.rows) - 1)
    carry = spec.carry[t]
    fresh = spec.fresh
    weight = fresh / (1 - carry * carry)
    for k in range(lanes):
        is_first = state[_AGE + k] == 0
        state[_CARRY + k] = 0.0 if is_first else carry
        state[_WEIGHT + k] = fresh if is_first else weight
    for j in range(spec.rows.shape[1]):
        row = state[_ROW + j * LANES :]
        own = spec.rows[t, j]
        following = spec.rows[later, j]
        for k in range(lanes):
            row[k] = own - state[_CARRY + k] * following
    if spec.sloped:
        for k in range(lanes):
            state[_ROW + LANES + k] -= state[_ORIGIN + k] * state[_ROW + k]


@inlined
def _score(spec: _Table, state: Floats, lanes: int, innovation: Floats) -> None:
    """Score the innovation by the normal or by Student's t. MISFIT is as in Kalman's filter."""
    freedom = spec.freedom
    log_unit = spec.log_unit
    if freedom == 0:
        for k in range(lanes):
            square = state[_WEIGHT + k] * innovation[k] ** 2
            state[SCORE + k] += 0.5 * (log(state[_WEIGHT + k]) - square - LOG_2PI) - log_unit
            state[MISFIT + k] += square
            state[_AGE + k] += 1
        return
    for k in range(lanes):
        state[_CONSTANT + k] = spec.constants[min(int(state[_AGE + k]), len(spec.constants) - 1)] - log_unit
    for k in range(lanes):
        square = state[_WEIGHT + k] * innovation[k] ** 2
        known = state[_SQUARES + k]
        power = freedom + state[_AGE + k] + 1
        inverse = 1 / known
        state[SCORE + k] += state[_CONSTANT + k] + 0.5 * (
            log(state[_WEIGHT + k] * inverse) - power * log(1 + square * inverse)
        )
        state[MISFIT + k] += freedom * inverse * (power * square / (known + square) - 1) / 2
        state[_SQUARES + k] = known + square
        state[_AGE + k] += 1


register(_Table, _start, _absorb, _ROW // LANES + _WIDEST * (_WIDEST + 3) // 2)
