"""The filter behind `StateSpace`. All is in units of the noise sd, about the prior mean.

The state x = (level, slope, memory) has mean m and covariance s·P, where s is the variance of the segment
relative to the prior's guess. A value is z = h·x + e, with h = (1, 0, 1) and e from a mixture of normals.
For the mixture's part k, with weight w, mean μ and variance R (both scaled by the value's error bar),

    d = z - h·m - μ,   F = h·P·h + R,   p(z) = Σ w t_ν(d / √(s F)) / √(s F).

With averages <.> over the parts given z, the state is replaced by the normal with its mean and covariance:

    pull = <d / F>,   shrink = <1 / F> - Var(d / F) / s,   m += P·h pull,   P -= P·h h·P shrink.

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
    LEVEL, SLOPE, MEMORY, LEVEL_LEVEL, LEVEL_SLOPE, LEVEL_MEMORY, SLOPE_SLOPE, SLOPE_MEMORY, MEMORY_MEMORY,
    VARIANCE, FREEDOM, AGE, CONSTANT, SURPRISE, DOUBT, PEAK, TOTAL, PULL, PULL_SQUARED, SHRINK, SQUARE,
) = _QUANTITIES = own_quantities(21)  # fmt: skip
LAST = _QUANTITIES[-1]
_FARTHEST = 30.0  # sds, where a tail's probability is still a normal floating-point number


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
    swell: float  # the variance of a memory of its own; if 0, the memory is the noise's
    parts: Floats  # a row (log w, μ, R) for each part of the noise
    freedom: float  # ν at the start of a segment; 0 if the variance is known
    discount: float  # of ν, per value
    least_variance: float  # of s
    constants: Floats  # [age] is the log of t_ν's constant factor
    swings: bool = False  # chooses what MISFIT sums


@inlined
def start(spec: Kalman, state: Floats, k: int, stop: int) -> None:
    for quantity in (LEVEL, SLOPE, MEMORY, LEVEL_SLOPE, LEVEL_MEMORY, SLOPE_MEMORY, AGE):
        state[quantity + k] = 0.0
    slope_variance = spec.slope_variance * max(spec.bending[max(stop - 1, 0)], 1 / 400)
    state[LEVEL_LEVEL + k], state[SLOPE_SLOPE + k] = spec.level_variance, slope_variance
    state[MEMORY_MEMORY + k] = spec.swell if spec.swell else spec.correlation**2 / (1 - spec.correlation**2)
    state[VARIANCE + k], state[FREEDOM + k] = 1.0, spec.freedom
    if spec.jump_variance and 0 < stop < len(spec.z):
        time = spec.clock[stop] - spec.clock[stop - 1]
        state[LEVEL + k], state[LEVEL_SLOPE + k] = spec.z[stop], time * slope_variance
        state[LEVEL_LEVEL + k] = spec.jump_variance + time * (spec.drift + time * slope_variance)


@inlined
def prediction(state: Floats, k: int) -> tuple[float, float]:
    """h·m and h·P·h."""
    variance = state[LEVEL_LEVEL + k] + 2 * state[LEVEL_MEMORY + k] + state[MEMORY_MEMORY + k]
    return state[LEVEL + k] + state[MEMORY + k], variance


@stepwise
def _absorb(spec: Kalman, state: Floats, lanes: int, t: int) -> None:
    z = spec.z[t]
    for k in range(lanes):
        mean, doubt = prediction(state, k)
        state[SURPRISE + k], state[DOUBT + k] = z - mean, max(doubt, 0.0)
    if spec.beyond[t]:
        _weigh_tails(spec, state, lanes, spec.beyond[t])
    else:
        _weigh_parts(spec, state, lanes, spec.errors[t])
        _learn_variance(spec, state, lanes)
    learn_and_move(spec, state, lanes, t)


@stepwise
def _weigh_tails(spec: Kalman, state: Floats, lanes: int, side: float) -> None:
    """Scores, and leaves PULL and SHRINK. MISFIT gains a λ, the score's slope in the log of all sds."""
    for k in range(lanes):
        state[TOTAL + k] = state[PULL + k] = state[SHRINK + k] = state[SQUARE + k] = 0.0
    for part in range(len(spec.parts)):
        weight, mean, variance = math.exp(spec.parts[part, 0]), spec.parts[part, 1], spec.parts[part, 2]
        for k in range(lanes):
            unit = 1 / math.sqrt(state[DOUBT + k] + variance)
            a = max(min(side * (state[SURPRISE + k] - mean) * unit, _FARTHEST), -_FARTHEST)
            density = weight * exp(-0.5 * (a * a + LOG_2PI))
            tail = density * mills(abs(a))
            state[TOTAL + k] += tail if a > 0 else weight - tail
            state[PULL + k] += density * unit
            state[SHRINK + k] -= density * a * unit * unit
            state[SQUARE + k] += density * a
    for k in range(lanes):
        share = 1 / state[TOTAL + k]
        pull = state[PULL + k] * share
        state[SCORE + k] -= log(share)
        state[MISFIT + k] += state[SQUARE + k] * share
        state[PULL + k], state[SHRINK + k] = side * pull, state[SHRINK + k] * share + pull * pull


@inlined
def _weigh_parts(spec: Kalman, state: Floats, lanes: int, error: float) -> None:
    """Leaves log p(z) in PEAK, but for its constant; and PULL, SHRINK and SQUARE = <d² / F>."""
    known = spec.freedom == 0
    for part in range(len(spec.parts)):
        log_weight, mean, variance = (
            spec.parts[part, 0],
            spec.parts[part, 1] * error,
            spec.parts[part, 2] * error**2,
        )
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
            pull = state[PULL + k] * share
            disagreement = (state[PULL_SQUARED + k] * share - pull * pull) / state[VARIANCE + k]
            state[PEAK + k] += log(state[TOTAL + k])
            state[PULL + k], state[SHRINK + k] = pull, state[SHRINK + k] * share - disagreement
            state[SQUARE + k] *= share


@inlined
def _part(state: Floats, k: int, mean: float, variance: float, known: bool) -> tuple[float, float, float]:
    """The log density but for its constant, d, and 1 / F."""
    d, precision = state[SURPRISE + k] - mean, 1 / (state[DOUBT + k] + variance)
    if known:
        return 0.5 * (log(precision) - d * d * precision), d, precision
    freedom = state[FREEDOM + k]
    scaled = precision / (freedom * state[VARIANCE + k])
    return 0.5 * (log(scaled) - (freedom + 1) * log(1 + d * d * scaled)), d, precision


@inlined
def _first_part(state: Floats, k: int, log_weight: float, mean: float, variance: float, known: bool) -> None:
    density, d, precision = _part(state, k, mean, variance, known)
    pull = d * precision
    state[PEAK + k], state[TOTAL + k], state[SHRINK + k] = log_weight + density, 1.0, precision
    state[PULL + k], state[PULL_SQUARED + k], state[SQUARE + k] = pull, pull * pull, pull * d


@inlined
def _further_part(
    state: Floats, k: int, log_weight: float, mean: float, variance: float, known: bool
) -> None:
    """The sums are relative to the heaviest part so far."""
    density, d, precision = _part(state, k, mean, variance, known)
    pull, lead = d * precision, log_weight + density - state[PEAK + k]
    lesser = exp(-abs(lead))
    old, new = lesser if lead > 0 else 1.0, 1.0 if lead > 0 else lesser
    state[PEAK + k] += max(lead, 0.0)
    state[TOTAL + k] = old * state[TOTAL + k] + new
    state[PULL + k] = old * state[PULL + k] + new * pull
    state[PULL_SQUARED + k] = old * state[PULL_SQUARED + k] + new * pull * pull
    state[SHRINK + k] = old * state[SHRINK + k] + new * precision
    state[SQUARE + k] = old * state[SQUARE + k] + new * pull * d


@inlined
def _learn_variance(spec: Kalman, state: Floats, lanes: int) -> None:
    """ν gains 1 and ν s gains <d² / F>. Then both move back towards the prior's ν, by 1 - discount.

    MISFIT sums <d² / F> if s is known. If s `swings`, it sums the score's slope in
    the log of the prior's variance. Otherwise it sums log s.
    """
    log_unit, discount, least = spec.log_unit, spec.discount, spec.least_variance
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
        state[MISFIT + k] += spec.freedom / known * excess / 2 if spec.swings else log(variance)
        state[VARIANCE + k], state[FREEDOM + k] = variance, freedom
        state[AGE + k] += 1


@inlined
def interval(spec: Kalman, t: int) -> tuple[float, float, float]:
    """From value t to value t - 1: the time, what is kept of the memory, and the variance that it gains."""
    earlier = max(t - 1, 0)
    time = spec.clock[t] - spec.clock[earlier]
    steps = time if spec.swell else max(float(spec.positions[t] - spec.positions[earlier]), 1.0)
    kept = spec.correlation if steps == 1 else spec.correlation**steps
    if spec.swell:
        return time, kept, spec.swell * (1 - kept * kept)
    return time, kept, (spec.correlation**2 - kept * kept) / (1 - spec.correlation**2)


@inlined
def learn_and_move(spec: Kalman, state: Floats, lanes: int, t: int) -> None:
    time, kept, renewed = interval(spec, t)
    z, bend = spec.z[t], spec.slope_drift * spec.bending[t] * time
    level_gain, shared_gain = spec.drift * time + bend * time * time / 3, bend * time / 2
    # A swell persists by itself. Otherwise the memory is the noise just seen, z - level.
    own, echo = (kept, 0.0) if spec.swell else (0.0, kept)
    for k in range(lanes):
        pull, shrink = state[PULL + k], state[SHRINK + k]
        with_level = state[LEVEL_LEVEL + k] + state[LEVEL_MEMORY + k]  # P·h
        with_slope = state[LEVEL_SLOPE + k] + state[SLOPE_MEMORY + k]
        with_memory = state[LEVEL_MEMORY + k] + state[MEMORY_MEMORY + k]
        level, slope = state[LEVEL + k] + with_level * pull, state[SLOPE + k] + with_slope * pull
        level_level = max(state[LEVEL_LEVEL + k] - with_level * with_level * shrink, 0.0)
        level_slope = state[LEVEL_SLOPE + k] - with_level * with_slope * shrink
        slope_slope = max(state[SLOPE_SLOPE + k] - with_slope * with_slope * shrink, 0.0)
        level_memory = (
            own * (state[LEVEL_MEMORY + k] - with_level * with_memory * shrink) - echo * level_level
        )
        slope_memory = (
            own * (state[SLOPE_MEMORY + k] - with_slope * with_memory * shrink) - echo * level_slope
        )
        memory_memory = own * own * (state[MEMORY_MEMORY + k] - with_memory * with_memory * shrink)

        state[LEVEL + k], state[SLOPE + k] = level + time * slope, slope
        state[MEMORY + k] = own * (state[MEMORY + k] + with_memory * pull) + echo * (z - level)
        state[LEVEL_LEVEL + k] = level_level + time * (2 * level_slope + time * slope_slope) + level_gain
        state[LEVEL_SLOPE + k] = level_slope + time * slope_slope + shared_gain
        state[SLOPE_SLOPE + k] = slope_slope + bend
        state[LEVEL_MEMORY + k], state[SLOPE_MEMORY + k] = level_memory + time * slope_memory, slope_memory
        state[MEMORY_MEMORY + k] = memory_memory + echo * echo * level_level + renewed


register(Kalman, start, _absorb)
