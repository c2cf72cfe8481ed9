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

# In places that are free here. The first is the mean of the log, and _VARIANCE that of a gamma's or a beta's.
_EXPECTED, _VARIANCE, _APART, _ODDS, _SIZE = (
    kalman.INNOVATION,
    kalman.VARIANCE,
    kalman.TOTAL,
    kalman.PEAK,
    kalman.AGE,
)
#: Each point has three quantities: the value's log probability, and what it adds to the mean of the log and
#: takes from its variance.
_LOW, _MIDDLE, _HIGH = own_quantities(9, after=kalman.LAST)[::3]
_MOVED, _LOST = LANES, 2 * LANES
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
    """Of the log rate under Gamma(a, b), or of the log odds under Beta(a, b)."""
    return math.log(a / b) - 0.5 / a + 0.5 / b * are_trials, 1 / a + are_trials / b


@inlined
def _start(spec: LatentCounts, state: Floats, k: int, stop: int) -> None:
    kalman.start(spec.logs, state, k, stop)


@inlined
def _gamma_update(variance: float, added: float) -> tuple[float, float]:
    """What is moved and lost, for a gamma whose shape grows."""
    factor = 1 + added * variance
    lost = added * variance * variance / factor
    return log(factor) + lost / 2, lost


@inlined
def _negative_binomial(state: Floats, lanes: int, point: int, side: float, y: float) -> None:
    """The negative binomial, but for what all points share."""
    for k in range(lanes):
        log_odds = min(state[_ODDS + k] + side * state[_APART + k], _WIDEST)
        fall = log(1 + exp(log_odds))
        state[point + k] = y * log_odds - (state[_SIZE + k] + y) * fall
        state[point + _MOVED + k], state[point + _LOST + k] = (
            state[GRADIENT + k] - fall,
            state[INFORMATION + k],
        )


@inlined
def _beta_binomial(state: Floats, lanes: int, point: int, side: float, won: float, trials: float) -> None:
    """The beta-binomial. Variance of the log odds draws the mean share towards a half, but never past it."""
    for k in range(lanes):
        mean, variance = state[_EXPECTED + k] + side * state[_APART + k], state[_VARIANCE + k]
        tanh = 1 - 2 / (1 + exp(min(2 * mean / (2 + variance), _WIDEST)))
        odds = exp(max(min(mean - tanh * variance / 2, _WIDEST / 2), -_WIDEST / 2))
        a, b = (1 + odds) / variance, (1 + 1 / odds) / variance
        wins, losses = _gamma_update(1 / a, won), _gamma_update(1 / b, trials - won)
        state[point + _MOVED + k], state[point + _LOST + k] = wins[0] - losses[0], wins[1] + losses[1]
        state[point + k], state[GRADIENT + k], state[INFORMATION + k], state[_SIZE + k] = 0.0, a, b, a + b
    add_rising(state, lanes, point, GRADIENT, won, 1.0)
    add_rising(state, lanes, point, INFORMATION, trials - won, 1.0)
    add_rising(state, lanes, point, _SIZE, trials, -1.0)


@inlined
def _merge(state: Floats, lanes: int) -> None:
    """The points have the weights 1, 4 and 1. Of their variance, what is not dispersion is the state's."""
    for k in range(lanes):
        peak = max(state[_LOW + k], max(state[_MIDDLE + k], state[_HIGH + k]))
        state[SCORE + k] += peak
        state[_LOW + k], state[_HIGH + k] = exp(state[_LOW + k] - peak), exp(state[_HIGH + k] - peak)
        state[_MIDDLE + k] = 4 * exp(state[_MIDDLE + k] - peak)
    for k in range(lanes):
        w0, w1, w2, predicted = state[_LOW + k], state[_MIDDLE + k], state[_HIGH + k], state[PREDICTED + k]
        share, unit, precision = predicted / 2 / state[_VARIANCE + k], 1 / (w0 + w1 + w2), 1 / predicted
        d0, d1 = share * state[_LOW + _MOVED + k] - state[_APART + k], share * state[_MIDDLE + _MOVED + k]
        d2 = share * state[_HIGH + _MOVED + k] + state[_APART + k]
        moved, squares = (w0 * d0 + w1 * d1 + w2 * d2) * unit, (w0 * d0**2 + w1 * d1**2 + w2 * d2**2) * unit
        lost = w0 * state[_LOW + _LOST + k] + w1 * state[_MIDDLE + _LOST + k] + w2 * state[_HIGH + _LOST + k]
        lost = predicted / 2 + share**2 * lost * unit - squares + moved**2
        state[SCORE + k] += log((w0 + w1 + w2) / 6)
        state[GRADIENT + k], state[INFORMATION + k] = moved * precision, lost * precision**2


@stepwise
def _absorb(spec: LatentCounts, state: Floats, lanes: int, t: int) -> None:
    """In many short loops, which a processor overlaps far better than one long one."""
    y, size, offset, dispersion = spec.y[t], spec.sizes[t], spec.offsets[t], spec.dispersion
    ways, log_size = -math.lgamma(y + 1), math.log(size)
    if spec.are_trials:
        ways += math.lgamma(size + 1) - math.lgamma(size - y + 1)
    for k in range(lanes):
        state[_EXPECTED + k], predicted = kalman.prediction(state, k)
        state[_EXPECTED + k] += offset
        state[PREDICTED + k] = predicted = max(predicted, 1e-9)
        state[_VARIANCE + k], state[_APART + k] = predicted / 2 + dispersion, math.sqrt(1.5 * predicted)
        state[SCORE + k] += ways
    if spec.are_trials:
        _beta_binomial(state, lanes, _LOW, -1.0, y, size)
        _beta_binomial(state, lanes, _MIDDLE, 0.0, y, size)
        _beta_binomial(state, lanes, _HIGH, 1.0, y, size)
    else:
        for k in range(lanes):
            variance = state[_VARIANCE + k]
            state[_ODDS + k] = state[_EXPECTED + k] + state[PREDICTED + k] / 4 + log_size + log(variance)
            state[_SIZE + k], (state[GRADIENT + k], state[INFORMATION + k]) = (
                1 / variance,
                _gamma_update(variance, y),
            )
        add_rising(state, lanes, SCORE, _SIZE, y, 1.0)
        _negative_binomial(state, lanes, _LOW, -1.0, y)
        _negative_binomial(state, lanes, _MIDDLE, 0.0, y)
        _negative_binomial(state, lanes, _HIGH, 1.0, y)
    _merge(state, lanes)
    kalman.learn_and_move(spec.logs, state, lanes, t)


register(LatentCounts, _start, _absorb)


def _rates(spec: LatentCounts, mean: Floats, variance: Floats | float) -> Floats:
    """Rates or shares at the quadrature's nodes, for normal logs."""
    variance = variance + spec.dispersion * spec.are_trials
    rates = np.exp(np.clip(mean + np.sqrt(variance) * _NODES[:, None], -_WIDEST / 2, _WIDEST))
    return rates / (1 + rates) if spec.are_trials else rates


def _mean(at_nodes: Floats) -> Floats:
    return _WEIGHTS @ at_nodes / _WEIGHTS.sum()


def predictive_moments(spec: LatentCounts) -> tuple[Floats, Floats]:
    """The mean and the variance of each value, given the later ones."""
    rates = _rates(spec, *trace(spec, len(spec.y), after=[_EXPECTED, PREDICTED]))
    means = spec.sizes * rates
    noise = means * (1 - rates) if spec.are_trials else means + spec.dispersion * means**2
    return _mean(means), _mean(noise + (means - _mean(means)) ** 2)


def usual_rate(spec: LatentCounts, logs: Floats) -> Floats:
    """Averaged over the latent term and the dispersion, at the levels `logs` of the log rate or log odds."""
    return tabulated(lambda x: _mean(_rates(spec, x, spec.logs.latent)), logs)
