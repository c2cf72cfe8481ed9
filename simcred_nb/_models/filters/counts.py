"""Jumps in the rate of counts that may be overdispersed, and whose rate may also wander."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import Floats, Ints
from ..._support.compile import inlined, kernel
from ..._support.fastmath import lgamma, log
from ..base import Column, cycled, require, short_repr
from .lanes import SCORE, own_quantities, register
from .sweeps import FilterModel, trace

_SHAPE, _RATE = own_quantities(2)


@dataclass(frozen=True, repr=False)
class Counts(FilterModel):
    """y has mean μ = exposure · theta and variance μ + dispersion · μ². With no options this is `Poisson`.

    theta starts from Gamma(shape, rate). Each value is negative binomial, with the mean and variance that
    the later values of its segment imply.

    drift_sd: theta also moves by about this share of itself at each position.
    memory: below 1 theta keeps returning to its prior, and each value keeps this share of what it has learnt.
    exposure: position t has exposure[t % len(exposure)], which serves for a season.
    """

    shape: float
    rate: float
    _: KW_ONLY
    dispersion: float = 0
    drift_sd: float = 0
    memory: float = 1
    exposure: tuple[float, ...] = ()

    __repr__ = short_repr

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("rate", self.rate)
        checks.not_negative("dispersion", self.dispersion)
        checks.not_negative("drift_sd", self.drift_sd)
        checks.share("memory", self.memory)
        object.__setattr__(self, "exposure", checks.each(checks.positive, "exposure", self.exposure))

    def _filter(self, column: Column) -> "_Gamma":
        require(self, column, (column.y >= 0) & (column.y == np.floor(column.y)), "counts 0, 1, 2, ...")
        settings = map(float, (self.shape, self.rate, self.dispersion, self.drift_sd**2, self.memory))
        return _Gamma(column.y.copy(), cycled(self, "exposure", column, 1.0), column.positions, *settings)

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        """What the later values know of theta, joined with what the earlier ones know."""
        spec, n, both = self._filter(segment), len(segment.y), np.array([_SHAPE, _RATE])
        mirrored = _Gamma(spec.y[::-1].copy(), spec.exposure[::-1].copy(), -spec.positions[::-1], *spec[3:])
        later, earlier = trace(spec, n, both, True), trace(mirrored, n, both, False)[:, ::-1]
        twice = np.array([[self.shape], [self.rate]]) * (self.drift_sd == 0)  # a drift forgets the prior
        shape, rate = later + earlier - twice
        return (spec.exposure if seasonal else 1.0) * shape / rate

    def _residuals(self, segment: Column) -> Floats:
        spec = self._filter(segment)
        shape, rate = trace(spec, len(segment.y), np.array([_SHAPE, _RATE]), False)
        mean = spec.exposure * shape / rate
        return (segment.y - mean) / np.sqrt(
            mean + mean**2 * (self.dispersion + (1 + self.dispersion) / shape)
        )


class _Gamma(NamedTuple):
    y: Floats
    exposure: Floats
    positions: Ints
    shape: float
    rate: float
    dispersion: float
    drift: float
    memory: float


@inlined
def _start(spec: _Gamma, state: Floats, k: int, stop: int) -> None:
    state[_SHAPE + k], state[_RATE + k] = spec.shape, spec.rate


@kernel
def _absorb(spec: _Gamma, state: Floats, lanes: int, t: int) -> None:
    """theta ~ Gamma(a, b) gives y the mean μ = exposure · a / b, and 1 / size = φ + (1 + φ) / a.

    The value then counts with the weight 1 / (1 + φ μ), and the drift adds its variance to 1 / a.
    """
    y, exposure, dispersion = spec.y[t], spec.exposure[t], spec.dispersion
    drift, ways = spec.drift * (spec.positions[t] - spec.positions[max(t - 1, 0)]), math.lgamma(y + 1)
    memory, prior_a, prior_b = spec.memory, (1 - spec.memory) * spec.shape, (1 - spec.memory) * spec.rate
    for k in range(lanes):
        a, b = state[_SHAPE + k], state[_RATE + k]
        mean, size = exposure * a / b, a / (1 + dispersion * (a + 1))
        odds = log(1 + mean / size)
        state[SCORE + k] += (
            lgamma(y + size) - lgamma(size) - ways - size * odds + y * (log(mean / size) - odds)
        )
        weight = 1 / (1 + dispersion * mean)
        # Once more at the updated mean, since a vague prior's mean may be far off.
        weight = 1 / (1 + dispersion * exposure * (a + weight * y) / (b + weight * exposure))
        a, b = memory * (a + weight * y) + prior_a, memory * (b + weight * exposure) + prior_b
        state[_SHAPE + k], state[_RATE + k] = a / (1 + drift * a), b / (1 + drift * a)


register(_Gamma, _start, _absorb)
