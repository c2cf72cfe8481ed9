"""The filter behind `StateSpace`. All is in units of the noise sd, about the prior mean.

The state x = (level, slope, AR(1) term) is that of a local linear trend (Harvey 1989). It has mean m and
covariance s·P, where s is the variance of the segment relative to the prior's guess. A value is z = h·x + e,
with h = (1, 0, 1) and e from a mixture of normals. For the mixture's part with weight w, mean μ and variance
R (both scaled by the value's error bar), the innovation d and its variance F give

    d = z - h·m - μ,   F = h·P·h + R,   p(z) = Σ w t_ν(d / √(s F)) / √(s F).

With averages <.> over the parts given z, the state is replaced by the normal with its mean and covariance
(Masreliez 1975). That takes the gradient g of log p(z) in the prediction, and the observed information G:

    g = <d / F>,   G = <1 / F> - Var(d / F) / s,   m += P·h g,   P -= P·h h·P G.

With one part this is Kalman's filter, and exact. A value may only stand for "z or beyond", on the side ±1.
With a = side · d / √F and λ = φ(a) / Φ(-a), its probability Φ(-a) then takes the place of the density,
side · λ / √F that of d / F, and λ (λ - a) / F that of 1 / F.
"""

import math
from typing import NamedTuple

from ..._support.checks import Floats, Ints
from ..._support.compile import inlined, stepwise
from ..._support.fastmath import LOG_2PI, exp, log, mills
from .lanes import MISFIT, SCORE, own_quantities, register

(
    LEVEL, SLOPE, AR, LEVEL_LEVEL, LEVEL_SLOPE, LEVEL_AR, SLOPE_SLOPE, SLOPE_AR, AR_AR,  # m and P
    VARIANCE, FREEDOM, AGE, CONSTANT,  # s, ν, the values seen, and t_ν's constant
    INNOVATION, PREDICTED,  # z - h·m and h·P·h
    PEAK, TOTAL, GRADIENT, GRADIENT_SQUARED, INFORMATION, SQUARE,  # sums over the parts
) = _QUANTITIES = own_quantities(21)  # fmt: skip
LAST = _QUANTITIES[-1]
_FARTHEST = 30.0  # sds, where a tail's probability is still a normal floating-point number
_LEAST_SLOPE_SHARE = 1 / 400  # of the slope's prior variance, far from any bend


class Kalman(NamedTuple):
    z: Floats
    errors: Floats
    beyond: Floats
    clock: Floats
    positions: Ints
    log_unit: float
    level_variance: float
    slope_variance: float
    jump_variance: float  # of the level about the value after the segment; 0 for no such tie
    drift: float  # variance per step of the clock
    slope_drift: float
    bending: Floats  # the share of that drift at each value
    correlation: float
    latent: float  # the variance of a latent AR(1) term; if 0, the noise itself is AR(1)
    parts: Floats  # a row (log w, μ, R) for each part of the noise
    freedom: float  # ν at the start of a segment; 0 if the variance is known
    discount: float  # of ν, per value
    least_variance: float  # of s
    constants: Floats  # [age] is the log of t_ν's constant factor


@inlined
def start(spec: Kalman, state: Floats, k: int, stop: int) -> None:
    for quantity in (LEVEL, SLOPE, AR, LEVEL_SLOPE, LEVEL_AR, SLOPE_AR, AGE):
        state[quantity + k] = 0.0
    slope_variance = spec.slope_variance * max(spec.bending[max(stop - 1, 0)], _LEAST_SLOPE_SHARE)
    state[LEVEL_LEVEL + k] = spec.level_variance
    state[SLOPE_SLOPE + k] = slope_variance
    state[AR_AR + k] = spec.latent if spec.latent else spec.correlation**2 / (1 - spec.correlation**2)
    state[VARIANCE + k] = 1.0
    state[FREEDOM + k] = spec.freedom
    if spec.jump_variance and 0 < stop < len(spec.z):
        time = spec.clock[stop] - spec.clock[stop - 1]
        state[LEVEL + k] = spec.z[stop]
        state[LEVEL_SLOPE + k] = time * slope_variance
        state[LEVEL_LEVEL + k] = spec.jump_variance + time * (spec.drift + time * slope_variance)


@inlined
def prediction(state: Floats, k: int) -> tuple[float, float]:
    """Return h·m and h·P·h."""
    variance = state[LEVEL_LEVEL + k] + 2 * state[LEVEL_AR + k] + state[AR_AR + k]
    return state[LEVEL + k] + state[AR + k], variance


@stepwise
def _absorb(spec: Kalman, state: Floats, lanes: int, t: int) -> None:
    z = spec.z[t]
    for k in range(lanes):
        mean, predicted = prediction(state, k)
        state[INNOVATION + k] = z - mean
        state[PREDICTED + k] = max(predicted, 0.0)
    if spec.beyond[t]:
        _weigh_tails(spec, state, lanes, spec.beyond[t])
    else:
        _weigh_parts(spec, state, lanes, spec.errors[t])
        _learn_variance(spec, state, lanes)
    learn_and_move(spec, state, lanes, t)


@stepwise
def _weigh_tails(spec: Kalman, state: Floats, lanes: int, side: float) -> None:
    """Score a value beyond a limit, and store GRADIENT and INFORMATION."""
    for k in range(lanes):
        state[TOTAL + k] = state[GRADIENT + k] = state[INFORMATION + k] = 0.0
    for part in range(len(spec.parts)):
        weight = math.exp(spec.parts[part, 0])
        mean = spec.parts[part, 1]
        variance = spec.parts[part, 2]
        for k in range(lanes):
            unit = 1 / math.sqrt(state[PREDICTED + k] + variance)
            a = max(min(side * (state[INNOVATION + k] - mean) * unit, _FARTHEST), -_FARTHEST)
            density = weight * exp(-0.5 * (a * a + LOG_2PI))
            tail = density * mills(abs(a))
            state[TOTAL + k] += tail if a > 0 else weight - tail
            state[GRADIENT + k] += density * unit
            state[INFORMATION + k] -= density * a * unit * unit
    for k in range(lanes):
        share = 1 / state[TOTAL + k]
        gradient = state[GRADIENT + k] * share
        state[SCORE + k] -= log(share)
        state[INFORMATION + k] = state[INFORMATION + k] * share + gradient * gradient
        state[GRADIENT + k] = side * gradient


@inlined
def _weigh_parts(spec: Kalman, state: Floats, lanes: int, error: float) -> None:
    """Store log p(z) in PEAK, but for its constant; and GRADIENT, INFORMATION and SQUARE = <d² / F>."""
    known = spec.freedom == 0
    for part in range(len(spec.parts)):
        log_weight = spec.parts[part, 0]
        mean = spec.parts[part, 1] * error
        variance = spec.parts[part, 2] * error**2
        # Four loops with constant arguments, so that each vectorises.
        if part == 0 and known:
            for k in range(lanes):
                _first_part(state, k, log_weight, mean, variance, True)
        elif part == 0:
            for k in range(lanes):
                _first_part(state, k, log_weight, mean, variance, False)
        elif known:
            for k in range(lanes):
                _further_part(state, k, log_weight, mean, variance, True)
        else:
            for k in range(lanes):
                _further_part(state, k, log_weight, mean, variance, False)
    if len(spec.parts) > 1:
        for k in range(lanes):
            share = 1 / state[TOTAL + k]
            gradient = state[GRADIENT + k] * share
            disagreement = (state[GRADIENT_SQUARED + k] * share - gradient * gradient) / state[VARIANCE + k]
            state[PEAK + k] += log(state[TOTAL + k])
            state[INFORMATION + k] = state[INFORMATION + k] * share - disagreement
            state[GRADIENT + k] = gradient
            state[SQUARE + k] *= share


@inlined
def _part(state: Floats, k: int, mean: float, variance: float, known: bool) -> tuple[float, float, float]:
    """Return the log density but for its constant, d, and 1 / F."""
    d = state[INNOVATION + k] - mean
    precision = 1 / (state[PREDICTED + k] + variance)
    if known:
        return 0.5 * (log(precision) - d * d * precision), d, precision
    freedom = state[FREEDOM + k]
    scaled = precision / (freedom * state[VARIANCE + k])
    return 0.5 * (log(scaled) - (freedom + 1) * log(1 + d * d * scaled)), d, precision


@inlined
def _first_part(state: Floats, k: int, log_weight: float, mean: float, variance: float, known: bool) -> None:
    density, d, precision = _part(state, k, mean, variance, known)
    gradient = d * precision
    state[PEAK + k] = log_weight + density
    state[TOTAL + k] = 1.0
    state[INFORMATION + k] = precision
    state[GRADIENT + k] = gradient
    state[GRADIENT_SQUARED + k] = gradient * gradient
    state[SQUARE + k] = gradient * d


@inlined
def _further_part(
    state: Floats, k: int, log_weight: float, mean: float, variance: float, known: bool
) -> None:
    """Add a further part to the sums, which are relative to the heaviest part so far."""
    density, d, precision = _part(state, k, mean, variance, known)
    gradient = d * precision
    lead = log_weight + density - state[PEAK + k]
    lesser = exp(-abs(lead))
    old = lesser if lead > 0 else 1.0
    new = 1.0 if lead > 0 else lesser
    state[PEAK + k] += max(lead, 0.0)
    state[TOTAL + k] = old * state[TOTAL + k] + new
    state[GRADIENT + k] = old * state[GRADIENT + k] + new * gradient
    state[GRADIENT_SQUARED + k] = old * state[GRADIENT_SQUARED + k] + new * gradient * gradient
    state[INFORMATION + k] = old * state[INFORMATION + k] + new * precision
    state[SQUARE + k] = old * state[SQUARE + k] + new * gradient * d


@inlined
def _learn_variance(spec: Kalman, state: Floats, lanes: int) -> None:
    """Add the value's score, and update the variance.

    ν gains 1 and ν s gains <d² / F>. Then both move back towards the prior's ν, by 1 - discount.

    MISFIT sums <d² / F> if s is known, and otherwise the score's slope in the log of the prior's variance.
    """
    log_unit = spec.log_unit
    discount = spec.discount
    least = spec.least_variance
    restored = (1 - discount) * spec.freedom
    if spec.freedom == 0:
        for k in range(lanes):
            state[SCORE + k] += state[PEAK + k] - 0.5 * LOG_2PI - log_unit
            state[MISFIT + k] += state[SQUARE + k]
        return
    for k in range(lanes):
        state[CONSTANT + k] = spec.constants[min(int(state[AGE + k]), len(spec.constants) - 1)]
    for k in range(lanes):
        freedom = discount * (state[FREEDOM + k] + 1) + restored
        squares = discount * (state[FREEDOM + k] * state[VARIANCE + k] + state[SQUARE + k]) + restored
        variance = max(squares / freedom, least)
        state[SCORE + k] += state[PEAK + k] + state[CONSTANT + k] - log_unit
        known = state[FREEDOM + k] * state[VARIANCE + k]
        excess = (state[FREEDOM + k] + 1) * state[SQUARE + k] / (known + state[SQUARE + k]) - 1
        state[MISFIT + k] += spec.freedom / known * excess / 2
        state[VARIANCE + k] = variance
        state[FREEDOM + k] = freedom
        state[AGE + k] += 1


@inlined
def interval(spec: Kalman, t: int) -> tuple[float, float, float]:
    """Return from value t to t - 1 the time, the AR(1) term's coefficient, and the variance it gains."""
    earlier = max(t - 1, 0)
    time = spec.clock[t] - spec.clock[earlier]
    steps = time if spec.latent else max(float(spec.positions[t] - spec.positions[earlier]), 1.0)
    kept = spec.correlation if steps == 1 else spec.correlation**steps
    if spec.latent:
        return time, kept, spec.latent * (1 - kept * kept)
    return time, kept, (spec.correlation**2 - kept * kept) / (1 - spec.correlation**2)


@inlined
def learn_and_move(spec: Kalman, state: Floats, lanes: int, t: int) -> None:
    time, kept, renewed = interval(spec, t)
    z = spec.z[t]
    bend = spec.slope_drift * spec.bending[t] * time
    level_gain = spec.drift * time + bend * time * time / 3
    shared_gain = bend * time / 2
    # A latent term persists by itself. Otherwise the AR(1) term is the noise just seen, z - level.
    from_term, from_noise = (kept, 0.0) if spec.latent else (0.0, kept)
    for k in range(lanes):
        gradient = state[GRADIENT + k]
        information = state[INFORMATION + k]
        with_level = state[LEVEL_LEVEL + k] + state[LEVEL_AR + k]  # P·h
        with_slope = state[LEVEL_SLOPE + k] + state[SLOPE_AR + k]
        with_ar = state[LEVEL_AR + k] + state[AR_AR + k]
        level = state[LEVEL + k] + with_level * gradient
        slope = state[SLOPE + k] + with_slope * gradient
        level_level = max(state[LEVEL_LEVEL + k] - with_level * with_level * information, 0.0)
        level_slope = state[LEVEL_SLOPE + k] - with_level * with_slope * information
        slope_slope = max(state[SLOPE_SLOPE + k] - with_slope * with_slope * information, 0.0)
        level_ar = (
            from_term * (state[LEVEL_AR + k] - with_level * with_ar * information) - from_noise * level_level
        )
        slope_ar = (
            from_term * (state[SLOPE_AR + k] - with_slope * with_ar * information) - from_noise * level_slope
        )
        ar_ar = from_term * from_term * (state[AR_AR + k] - with_ar * with_ar * information)

        state[LEVEL + k] = level + time * slope
        state[SLOPE + k] = slope
        state[AR + k] = from_term * (state[AR + k] + with_ar * gradient) + from_noise * (z - level)
        state[LEVEL_LEVEL + k] = level_level + time * (2 * level_slope + time * slope_slope) + level_gain
        state[LEVEL_SLOPE + k] = level_slope + time * slope_slope + shared_gain
        state[SLOPE_SLOPE + k] = slope_slope + bend
        state[LEVEL_AR + k] = level_ar + time * slope_ar
        state[SLOPE_AR + k] = slope_ar
        state[AR_AR + k] = ar_ar + from_noise * from_noise * level_level + renewed


register(Kalman, start, _absorb)
