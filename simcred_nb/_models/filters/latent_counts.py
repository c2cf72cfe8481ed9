"""The filter for `Counts` with a latent AR(1) term: Kalman's on the log rate or the log odds of success.

Before a value, that log is normal. Half its variance goes to three Gauss-Hermite points, and the rest to a
gamma or a beta around each, which scores the value and learns from it in closed form. The result is matched
back to a normal, as by West, Harrison and Migon (1985). One gamma alone would make bursts too unlikely.
The log of a Gamma(a, 1) is taken to have the mean log a - 1 / (2 a) and the variance 1 / a.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats
from ..._support.compile import inlined, stepwise
from ..._support.fastmath import exp, log
from ..paths import tabulated
from . import kalman
from .kalman import GRADIENT, INFORMATION, PREDICTED
from .lanes import LANES, SCORE, add_rising, own_quantities, register
from .sweeps import trace

# These reuse places of Kalman's state that are free here.
_EXPECTED = kalman.INNOVATION  # the mean of the log
_VARIANCE = kalman.VARIANCE  # of the log of a gamma or a beta
_APART = kalman.TOTAL  # the distance between the points
_ODDS = kalman.PEAK
_SIZE = kalman.AGE
#: Each point has three quantities: the value's log probability, and what it adds to the mean of the log and
#: takes from its variance.
_LOW, _MIDDLE, _HIGH = own_quantities(9, after=kalman.LAST)[::3]
_MOVED = LANES
_LOST = 2 * LANES
_WIDEST = 50.0  # of a log, which keeps a gamma's parameters in range
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


class LatentCounts(NamedTuple):
    logs: kalman.Kalman
    y: Floats
    sizes: Floats
    offsets: Floats  # the prior mean of the log, with the season
    dispersion: float
    are_trials: bool


def log_moments(a: float, b: float, are_trials: bool) -> tuple[float, float]:
    """Return the mean and variance of the log rate under Gamma(a, b), or of the log odds under Beta(a, b)."""
    mean = math.log(a / b) - 0.5 / a
    if are_trials:
        return mean + 0.5 / b, 1 / a + 1 / b
    return mean, 1 / a


@inlined
def _start(spec: LatentCounts, state: Floats, k: int, stop: int) -> None:
    kalman.start(spec.logs, state, k, stop)


@inlined
def _gamma_update(variance: float, added: float) -> tuple[float, float]:
    """Return what the log's mean gains and what its variance loses, when a gamma's shape grows."""
    factor = 1 + added * variance
    lost = added * variance * variance / factor
    return log(factor) + lost / 2, lost


@inlined
def _negative_binomial(state: Floats, lanes: int, point: int, side: float, y: float) -> None:
    """Score a count at one point by the negative binomial, but for what all points share."""
    for k in range(lanes):
        log_odds = min(state[_ODDS + k] + side * state[_APART + k], _WIDEST)
        fall = log(1 + exp(log_odds))
        state[point + k] = y * log_odds - (state[_SIZE + k] + y) * fall
        state[point + _MOVED + k] = state[GRADIENT + k] - fall
        state[point + _LOST + k] = state[INFORMATION + k]


@inlined
def _beta_binomial(state: Floats, lanes: int, point: int, side: float, won: float, trials: float) -> None:
    """Score successes at one point by the beta-binomial.

    Variance of the log odds draws the mean share towards a half, but never past it.
    """
    for k in range(lanes):
        mean = state[_EXPECTED + k] + side * state[_APART + k]
        variance = state[_VARIANCE + k]
        tanh = 1 - 2 / (1 + exp(min(2 * mean / (2 + variance), _WIDEST)))
        odds = exp(max(min(mean - tanh * variance / 2, _WIDEST / 2), -_WIDEST / 2))
        a = (1 + odds) / variance
        b = (1 + 1 / odds) / variance
        wins = _gamma_update(1 / a, won)
        losses = _gamma_update(1 / b, trials - won)
        state[point + _MOVED + k] = wins[0] - losses[0]
        state[point + _LOST + k] = wins[1] + losses[1]
        state[point + k] = 0.0
        state[GRADIENT + k] = a
        state[INFORMATION + k] = b
        state[_SIZE + k] = a + b
    add_rising(state, lanes, point, GRADIENT, won, 1.0)
    add_rising(state, lanes, point, INFORMATION, trials - won, 1.0)
    add_rising(state, lanes, point, _SIZE, trials, -1.0)


@inlined
def _merge(state: Floats, lanes: int) -> None:
    """Match the three points back to one normal.

    The points have the weights 1, 4 and 1. Of their variance, what is not dispersion is the state's.
    """
    for k in range(lanes):
        peak = max(state[_LOW + k], max(state[_MIDDLE + k], state[_HIGH + k]))
        state[SCORE + k] += peak
        state[_LOW + k] = exp(state[_LOW + k] - peak)
        state[_HIGH + k] = exp(state[_HIGH + k] - peak)
        state[_MIDDLE + k] = 4 * exp(state[_MIDDLE + k] - peak)
    for k in range(lanes):
        w0 = state[_LOW + k]
        w1 = state[_MIDDLE + k]
        w2 = state[_HIGH + k]
        predicted = state[PREDICTED + k]
        share = predicted / 2 / state[_VARIANCE + k]
        unit = 1 / (w0 + w1 + w2)
        precision = 1 / predicted
        d0 = share * state[_LOW + _MOVED + k] - state[_APART + k]
        d1 = share * state[_MIDDLE + _MOVED + k]
        d2 = share * state[_HIGH + _MOVED + k] + state[_APART + k]
        moved = (w0 * d0 + w1 * d1 + w2 * d2) * unit
        squares = (w0 * d0**2 + w1 * d1**2 + w2 * d2**2) * unit
        lost = w0 * state[_LOW + _LOST + k] + w1 * state[_MIDDLE + _LOST + k] + w2 * state[_HIGH + _LOST + k]
        lost = predicted / 2 + share**2 * lost * unit - squares + moved**2
        state[SCORE + k] += log((w0 + w1 + w2) / 6)
        state[GRADIENT + k] = moved * precision
        state[INFORMATION + k] = lost * precision**2


@stepwise
def _absorb(spec: LatentCounts, state: Floats, lanes: int, t: int) -> None:
    """Score and learn from value t in many short loops, which a processor overlaps better than a long one."""
    y = spec.y[t]
    size = spec.sizes[t]
    offset = spec.offsets[t]
    dispersion = spec.dispersion
    ways = -math.lgamma(y + 1)
    log_size = math.log(size)
    if spec.are_trials:
        ways += math.lgamma(size + 1) - math.lgamma(size - y + 1)
    for k in range(lanes):
        state[_EXPECTED + k], predicted = kalman.prediction(state, k)
        state[_EXPECTED + k] += offset
        state[PREDICTED + k] = predicted = max(predicted, 1e-9)
        state[_VARIANCE + k] = predicted / 2 + dispersion
        state[_APART + k] = math.sqrt(1.5 * predicted)
        state[SCORE + k] += ways
    if spec.are_trials:
        _beta_binomial(state, lanes, _LOW, -1.0, y, size)
        _beta_binomial(state, lanes, _MIDDLE, 0.0, y, size)
        _beta_binomial(state, lanes, _HIGH, 1.0, y, size)
    else:
        for k in range(lanes):
            variance = state[_VARIANCE + k]
            state[_ODDS + k] = state[_EXPECTED + k] + state[PREDICTED + k] / 4 + log_size + log(variance)
            state[_SIZE + k] = 1 / variance
            (state[GRADIENT + k], state[INFORMATION + k]) = _gamma_update(variance, y)
        add_rising(state, lanes, SCORE, _SIZE, y, 1.0)
        _negative_binomial(state, lanes, _LOW, -1.0, y)
        _negative_binomial(state, lanes, _MIDDLE, 0.0, y)
        _negative_binomial(state, lanes, _HIGH, 1.0, y)
    _merge(state, lanes)
    kalman.learn_and_move(spec.logs, state, lanes, t)


register(LatentCounts, _start, _absorb)


def _rates(spec: LatentCounts, mean: Floats, variance: Floats | float) -> Floats:
    """Return rates or shares at the quadrature's nodes, for normal logs."""
    if spec.are_trials:
        variance = variance + spec.dispersion
    rates = np.exp(np.clip(mean + np.sqrt(variance) * _NODES[:, None], -_WIDEST / 2, _WIDEST))
    return rates / (1 + rates) if spec.are_trials else rates


def _mean(at_nodes: Floats) -> Floats:
    return _WEIGHTS @ at_nodes / _WEIGHTS.sum()


def predictive_moments(spec: LatentCounts) -> tuple[Floats, Floats]:
    """Return the mean and the variance of each value, given the later ones."""
    rates = _rates(spec, *trace(spec, len(spec.y), after=[_EXPECTED, PREDICTED]))
    means = spec.sizes * rates
    noise = means * (1 - rates) if spec.are_trials else means + spec.dispersion * means**2
    return _mean(means), _mean(noise + (means - _mean(means)) ** 2)


def usual_rate(spec: LatentCounts, logs: Floats) -> Floats:
    """Return the rate at the levels `logs`, averaged over the latent term and the dispersion."""
    return tabulated(lambda x: _mean(_rates(spec, x, spec.logs.latent)), logs)
