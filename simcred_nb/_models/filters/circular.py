"""Jumps in a direction, a time of day, or anything else that wraps around."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import Floats, Ints
from ..._support.compile import inlined, stepwise
from ..._support.fastmath import exp, log, mean_versine, scaled_bessel
from ..base import Column, SegmentModel, layers, short_repr
from ..paths import Segmentations, Split, Traits, recurrence, with_spread
from .lanes import MISFIT, SCORE, own_quantities, register
from .sweeps import FilterModel, trace, traces

_EAST, _NORTH, _STARTED, _VARIANCE, _FREEDOM, _INNOVATION = own_quantities(6)
# These last for one step.
_PRIOR_KAPPA, _KAPPA, _COSINE, _SINE, _DENSITY, _RESPONSIBILITY, _SQUARE = own_quantities(7, _INNOVATION)

_NUDGE = 1e-100  # gives a vector of length zero a direction
# A segment's own variance stays within these multiples of the prior's. Less would take rounding for
# precision.
_LEAST_VARIANCE = 0.02
_MOST_VARIANCE = 1e6


@dataclass(frozen=True, repr=False)
class Circular(FilterModel):
    """The angle 2π y / period is von Mises within a segment, about a direction that is uniform a priori.

    concentration: about 1 / variance of that angle.
    drift_sd: the direction also moves this much at each position, in the units of y.
    autocorrelation: of neighbouring deviations; `concentration` is then that of what is new in each.
    strays: the share of values that point anywhere.
    shape, spread_memory: the variance is each segment's own, or wanders, as in `StateSpace`.
    """

    concentration: float
    period: float = 360
    _: KW_ONLY
    drift_sd: float = 0
    autocorrelation: float = 0
    strays: float = 0
    shape: float | None = None
    spread_memory: float = 1

    __repr__ = short_repr
    _confirmations = 3

    def __post_init__(self) -> None:
        checks.positive("concentration", self.concentration)
        checks.positive("period", self.period)
        if self.shape is not None:
            checks.positive("shape", self.shape)
        checks.not_negative("drift_sd", self.drift_sd)
        for name in ("autocorrelation", "strays"):
            checks.not_negative(name, checks.correlation(name, getattr(self, name)))
        if checks.share("spread_memory", self.spread_memory) < 1 and self.shape is None:
            raise ValueError("spread_memory needs a shape, since without one the concentration is known.")

    @property
    def _radian(self) -> float:
        return self.period / math.tau

    def _filter(self, column: Column) -> "_VonMises":
        angles = column.y / self._radian
        return _VonMises(
            east=np.cos(angles),
            north=np.sin(angles),
            positions=column.positions,
            log_period=math.log(self.period),
            concentration=float(self.concentration),
            drift=float((self.drift_sd / self._radian) ** 2),
            correlation=float(self.autocorrelation),
            strays=float(self.strays),
            freedom=float(2 * (self.shape or 0)),
            discount=float(self.spread_memory),
        )

    def _belief(self, segment: Column) -> np.ndarray:
        """Return at each value the direction times its concentration, as a complex number."""
        both = (_EAST, _NORTH)
        n = len(segment.y)
        from_here_on = trace(self._filter(segment), n, after=both)
        earlier = trace(self._filter(segment.mirrored()), n, before=both)[:, ::-1]
        east, north = from_here_on + earlier
        return east + 1j * north

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        return np.unwrap(np.angle(self._belief(segment))) * self._radian

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        """Draw each segment's first direction as von Mises, and the rest by backward sampling."""
        split = Split(segmentations, column.positions)
        spec = self._filter(column)
        east, north, freedom, variance = traces(spec, split.opens, after=(_EAST, _NORTH, _FREEDOM, _VARIANCE))
        drift = spec.drift * np.diff(column.positions, prepend=column.positions[0])[:, None]
        prior_kappa = np.hypot(east, north)
        centre = np.unwrap(np.arctan2(north, east), axis=0)
        kept = np.maximum(1 - drift * prior_kappa, 1e-12)
        errors = np.sqrt(kept * drift) * split.generator.standard_normal(kept.shape)
        errors[split.opens] = split.generator.vonmises(0, (prior_kappa / kept)[split.opens])
        kept[split.opens] = 0.0
        traits: Traits = {
            "level": split.filled(recurrence(kept, (1 - kept) * centre + errors)) * self._radian
        }
        if self.shape is None:
            return traits
        precision = split.discounted_gamma(freedom / 2, freedom * variance / 2, self.spread_memory)
        spread = (precision * self.concentration * (1 - self.autocorrelation**2)) ** -0.5
        return with_spread(traits, split.filled(spread) * self._radian)

    def _residuals(self, segment: Column) -> Floats:
        return trace(self._filter(segment), len(segment.y), after=[_INNOVATION])[0]


def period_of(model: SegmentModel) -> float | None:
    inner = layers(model)[-1]
    return inner.period if isinstance(inner, Circular) else None


class _VonMises(NamedTuple):
    east: Floats
    north: Floats
    positions: Ints
    log_period: float
    concentration: float
    drift: float
    correlation: float
    strays: float
    freedom: float  # 0 if the concentration is known
    discount: float


@inlined
def _start(spec: _VonMises, state: Floats, k: int, stop: int) -> None:
    state[_EAST + k] = state[_NORTH + k] = state[_STARTED + k] = 0.0
    state[_VARIANCE + k] = 1.0
    state[_FREEDOM + k] = spec.freedom


@stepwise
def _absorb(spec: _VonMises, state: Floats, lanes: int, t: int) -> None:
    """Score and learn from value t.

    A direction that is von Mises with concentration R gives a value at the angle e from it the density

        I₀(√(R² + κ² + 2 R κ cos e)) / (period I₀(R) I₀(κ)).

    Under a correlation ρ the prediction leans towards the next value, and R counts 1 / (1 - ρ)² times.
    """
    later = min(t + 1, len(spec.east) - 1)
    positions = spec.positions
    carried = spec.correlation ** max(positions[later] - positions[t], 1)
    _compare(spec, state, lanes, carried, t, later)
    _score(spec, state, lanes)
    _learn_variance(spec, state, lanes)
    drift = spec.drift * (positions[t] - positions[max(t - 1, 0)])
    for k in range(lanes):
        fresh = 1 - carried * state[_STARTED + k]
        weight = state[_RESPONSIBILITY + k] * state[_KAPPA + k]
        along = fresh * fresh * (state[_PRIOR_KAPPA + k] + weight * state[_COSINE + k])
        across = weight * fresh * state[_SINE + k]
        kept = 1 / (1 + drift * math.sqrt(along * along + across * across))
        east = state[_EAST + k]
        north = state[_NORTH + k]
        state[_EAST + k] = kept * (along * east - across * north)
        state[_NORTH + k] = kept * (along * north + across * east)
        state[_STARTED + k] = 1.0


@inlined
def _compare(spec: _VonMises, state: Floats, lanes: int, carried: float, t: int, later: int) -> None:
    """Store R, κ, and the cosine and sine of e. The direction is left at length 1."""
    own = (spec.east[t], spec.north[t])
    next_one = (spec.east[later], spec.north[later])
    stationary = spec.concentration * (1 - spec.correlation**2)
    for k in range(lanes):
        rho = carried * state[_STARTED + k]
        east = state[_EAST + k] + _NUDGE
        north = state[_NORTH + k]
        firmness = math.sqrt(east * east + north * north)
        east = east / firmness
        north = north / firmness
        x = (1 - rho) * east + rho * next_one[0] + _NUDGE
        y = (1 - rho) * north + rho * next_one[1]
        unit = 1 / math.sqrt(x * x + y * y)
        state[_EAST + k] = east
        state[_NORTH + k] = north
        state[_PRIOR_KAPPA + k] = firmness / (1 - rho) ** 2
        state[_KAPPA + k] = stationary / (state[_VARIANCE + k] * (1 - rho * rho))
        state[_COSINE + k] = (x * own[0] + y * own[1]) * unit
        state[_SINE + k] = (x * own[1] - y * own[0]) * unit


@inlined
def _score(spec: _VonMises, state: Floats, lanes: int) -> None:
    """Score the value, and store the probability that it is no stray."""
    for k in range(lanes):
        prior_kappa = state[_PRIOR_KAPPA + k]
        kappa = state[_KAPPA + k]
        joint = math.sqrt((prior_kappa + kappa * state[_COSINE + k]) ** 2 + (kappa * state[_SINE + k]) ** 2)
        ratio = scaled_bessel(joint) / (scaled_bessel(prior_kappa) * scaled_bessel(kappa))
        # This is R + κ - joint, without the cancellation.
        shortfall = 2 * prior_kappa * kappa * (1 - state[_COSINE + k]) / (joint + prior_kappa + kappa)
        state[_DENSITY + k] = log(ratio) - shortfall
        state[_RESPONSIBILITY + k] = 1.0
    if spec.strays:
        for k in range(lanes):
            usual = (1 - spec.strays) * exp(state[_DENSITY + k])
            state[_DENSITY + k] = log(usual + spec.strays)
            state[_RESPONSIBILITY + k] = usual / (usual + spec.strays)
    for k in range(lanes):
        state[SCORE + k] += state[_DENSITY + k] - spec.log_period


@inlined
def _learn_variance(spec: _VonMises, state: Floats, lanes: int) -> None:
    for k in range(lanes):
        predicted = mean_versine(state[_PRIOR_KAPPA + k])
        noise = mean_versine(state[_KAPPA + k])
        expected = predicted + noise - predicted * noise
        square = max(1 - state[_COSINE + k], 0.0) / expected
        responsibility = state[_RESPONSIBILITY + k]
        state[_INNOVATION + k] = math.copysign(math.sqrt(responsibility * square), state[_SINE + k])
        state[_SQUARE + k] = 1 + responsibility * state[_STARTED + k] * (square - 1)
    if not spec.freedom:
        for k in range(lanes):
            state[MISFIT + k] += state[_SQUARE + k]
        return
    restored = (1 - spec.discount) * spec.freedom
    for k in range(lanes):
        known = state[_FREEDOM + k] * state[_VARIANCE + k]
        freedom = state[_FREEDOM + k]
        excess = (freedom + 1) * state[_SQUARE + k] / (freedom + state[_SQUARE + k]) - 1
        state[MISFIT + k] += spec.freedom / known * excess / 2  # as in Kalman's filter
        total = spec.discount * state[_VARIANCE + k] * (state[_FREEDOM + k] + state[_SQUARE + k]) + restored
        state[_FREEDOM + k] = spec.discount * (state[_FREEDOM + k] + 1) + restored
        state[_VARIANCE + k] = min(max(total / state[_FREEDOM + k], _LEAST_VARIANCE), _MOST_VARIANCE)


register(_VonMises, _start, _absorb)
