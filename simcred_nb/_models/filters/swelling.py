"""The filter for `Counts` with a swell: Kalman's on the log rate, or on the log odds of success.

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
from ..._support.fastmath import exp, lgamma, log
from . import kalman
from .kalman import DOUBT, LEVEL, LEVEL_LEVEL, LEVEL_MEMORY, MEMORY, MEMORY_MEMORY, PULL, SHRINK
from .lanes import SCORE, register
from .sweeps import trace

_EXPECTED = kalman.SURPRISE  # the mean of the log, in a place that is free here
_WIDEST = 50.0  # of a log, which keeps a gamma's parameters in range
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)

#: A log probability, and what the value adds to the mean of the log and takes from its variance.
_Learnt = tuple[float, float, float]


class Swelling(NamedTuple):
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
def _start(spec: Swelling, state: Floats, k: int, stop: int) -> None:
    kalman.start(spec.logs, state, k, stop)


@inlined
def _grown(a: float, added: float) -> _Learnt:
    """For a gamma whose shape grows."""
    lost = added / (a * (a + added))
    return lgamma(a + added) - lgamma(a), log(1 + added / a) + lost / 2, lost


@inlined
def _exposed(log_odds: float, a: float, y: float, grown: _Learnt) -> _Learnt:
    """The negative binomial with size a, and a mean of a times these odds."""
    log_odds = min(log_odds, _WIDEST)
    fall = log(1 + exp(log_odds))
    return grown[0] + y * log_odds - (a + y) * fall, grown[1] - fall, grown[2]


@inlined
def _tried(mean: float, variance: float, won: float, trials: float) -> _Learnt:
    """The beta-binomial. Doubt about the log odds draws the mean share towards a half, but never past it."""
    tanh = 1 - 2 / (1 + exp(min(2 * mean / (2 + variance), _WIDEST)))
    odds = exp(max(min(mean - tanh * variance / 2, _WIDEST / 2), -_WIDEST / 2))
    a, b = (1 + odds) / variance, (1 + 1 / odds) / variance
    wins, losses = _grown(a, won), _grown(b, trials - won)
    whole = lgamma(a + b + trials) - lgamma(a + b)
    return wins[0] + losses[0] - whole, wins[1] - losses[1], wins[2] + losses[2]


@inlined
def _merge(
    state: Floats, k: int, apart: float, variance: float, low: _Learnt, middle: _Learnt, high: _Learnt
) -> None:
    """The parts have the weights 1, 4 and 1. Of their variance, what is not dispersion is the state's."""
    doubt, peak = state[DOUBT + k], max(low[0], max(middle[0], high[0]))
    w0, w1, w2 = exp(low[0] - peak), 4 * exp(middle[0] - peak), exp(high[0] - peak)
    share, total = doubt / 2 / variance, w0 + w1 + w2
    d0, d1, d2 = share * low[1] - apart, share * middle[1], share * high[1] + apart
    moved, squares = (w0 * d0 + w1 * d1 + w2 * d2) / total, (w0 * d0**2 + w1 * d1**2 + w2 * d2**2) / total
    lost = doubt / 2 + share**2 * (w0 * low[2] + w1 * middle[2] + w2 * high[2]) / total - squares + moved**2
    state[SCORE + k] += peak + log(total / 6)
    state[PULL + k], state[SHRINK + k] = moved / doubt, lost / doubt**2


@stepwise
def _absorb(spec: Swelling, state: Floats, lanes: int, t: int) -> None:
    y, size, offset, dispersion = spec.y[t], spec.sizes[t], spec.offsets[t], spec.dispersion
    ways, log_size = -math.lgamma(y + 1), math.log(size)
    if spec.are_trials:
        ways += math.lgamma(size + 1) - math.lgamma(size - y + 1)
    for k in range(lanes):
        doubt = state[LEVEL_LEVEL + k] + 2 * state[LEVEL_MEMORY + k] + state[MEMORY_MEMORY + k]
        state[_EXPECTED + k], state[DOUBT + k] = (
            offset + state[LEVEL + k] + state[MEMORY + k],
            max(doubt, 1e-9),
        )
        state[SCORE + k] += ways
    if spec.are_trials:
        for k in range(lanes):
            mean, apart = state[_EXPECTED + k], math.sqrt(1.5 * state[DOUBT + k])
            variance = state[DOUBT + k] / 2 + dispersion
            low, high = _tried(mean - apart, variance, y, size), _tried(mean + apart, variance, y, size)
            _merge(state, k, apart, variance, low, _tried(mean, variance, y, size), high)
    else:
        for k in range(lanes):
            apart, variance = math.sqrt(1.5 * state[DOUBT + k]), state[DOUBT + k] / 2 + dispersion
            odds, a = state[_EXPECTED + k] + state[DOUBT + k] / 4 + log_size + log(variance), 1 / variance
            grown = _grown(a, y)
            low, high = _exposed(odds - apart, a, y, grown), _exposed(odds + apart, a, y, grown)
            _merge(state, k, apart, variance, low, _exposed(odds, a, y, grown), high)
    kalman.learn_and_move(spec.logs, state, lanes, t)


register(Swelling, _start, _absorb)


def _rates(spec: Swelling, mean: Floats, variance: Floats | float) -> Floats:
    """Rates or shares at the quadrature's nodes, for normal logs."""
    variance = variance + spec.dispersion * spec.are_trials
    rates = np.exp(np.clip(mean + np.sqrt(variance) * _NODES[:, None], -_WIDEST / 2, _WIDEST))
    return rates / (1 + rates) if spec.are_trials else rates


def _mean(at_nodes: Floats) -> Floats:
    return _WEIGHTS @ at_nodes / _WEIGHTS.sum()


def predicted(spec: Swelling) -> tuple[Floats, Floats]:
    """The mean and the variance of each value, given the later ones."""
    rates = _rates(spec, *trace(spec, len(spec.y), np.array([_EXPECTED, DOUBT]), True))
    means = spec.sizes * rates
    noise = means * (1 - rates) if spec.are_trials else means + spec.dispersion * means**2
    return _mean(means), _mean(noise + (means - _mean(means)) ** 2)


def believed(spec: Swelling, log_season: Floats) -> Floats:
    """(a, b) of the gamma or beta for the mean rate at each value, without the season, given all values."""
    n = len(spec.y)
    before, after = (
        trace(spec, n, kalman.BEFORE_SMOOTHING, False),
        trace(spec, n, np.array([PULL, SHRINK]), True),
    )
    level, _, variance, _ = kalman.smoothed(spec.logs, before, after[0], after[1])
    rates, variance = _rates(spec, spec.offsets - log_season + level, spec.logs.swell), variance + 1e-12
    rate = _mean(rates)
    if not spec.are_trials:
        return np.array([1 / variance, 1 / variance / rate])
    return np.array([rate, 1 - rate]) * rate * (1 - rate) / (_mean(rates * (1 - rates)) ** 2 * variance)
