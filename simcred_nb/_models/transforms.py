"""Changes of scale for `Adjusted`. Their Jacobians keep the evidence in the data's own units."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import Column, require
from .mixture import NormalMixture, as_arrays, normal_scores

Held = Callable[[Floats], Floats]

_LARGEST_LOG = 700  # whose exponential is finite
_WHOLE = 1e-3  # how far a count may lie from a whole number


class Transform(ABC):
    @abstractmethod
    def _forward(self, column: Column) -> tuple[Floats, Floats]:
        """Return z = g(y), and log |g'(y)|."""

    @abstractmethod
    def _back(self, z: Floats) -> Floats: ...

    def _mean_back(self, z: Floats, noise: Floats, weights: Floats, held: Held) -> Floats:
        """Return the mean of y where g(y) is z plus noise[k] with probability weights[k] (Duan's smearing).

        Both are [k, segment], and `held` spreads a number for each segment out like z.
        """
        mean = np.zeros(z.shape)
        for shift, weight in zip(noise, weights, strict=True):
            mean += held(weight) * self._back(z + held(shift))
        return mean


@dataclass(frozen=True)
class Power(Transform):
    """z = ((y - origin) / unit)^exponent, and the logarithm of that ratio for exponent 0."""

    exponent: float
    origin: float = 0
    unit: float = 1

    def __post_init__(self) -> None:
        checks.not_negative("exponent", self.exponent)
        _check_scale(self.origin, self.unit)

    def _forward(self, column: Column) -> tuple[Floats, Floats]:
        ratio = (column.y - self.origin) / self.unit
        require(self, column, ratio > 0, f"values {'above' if self.unit > 0 else 'below'} {self.origin:g}")
        slopes = (self.exponent - 1) * np.log(ratio) + math.log((self.exponent or 1) / abs(self.unit))
        return ratio**self.exponent if self.exponent else np.log(ratio), slopes

    def _back(self, z: Floats) -> Floats:
        if not self.exponent:
            return self.origin + self.unit * np.exp(np.minimum(z, _LARGEST_LOG))
        root = np.maximum(z, 0)
        if self.exponent == 1 / 3:  # products are far quicker than a general power
            return self.origin + self.unit * (root * root * root)
        return self.origin + self.unit * root ** (1 / self.exponent)

    def _mean_back(self, z: Floats, noise: Floats, weights: Floats, held: Held) -> Floats:
        if self.exponent:
            return super()._mean_back(z, noise, weights, held)
        return self._back(z + held(np.log(np.sum(weights * np.exp(np.minimum(noise, _LARGEST_LOG)), axis=0))))


@dataclass(frozen=True)
class Logit(Transform):
    """z = log((y - low) / (high - y)): for shares, and whatever else stays between two limits."""

    low: float = 0
    high: float = 1

    def __post_init__(self) -> None:
        if checks.finite("low", self.low) >= checks.finite("high", self.high):
            raise ValueError(f"low must lie below high, got {self.low!r} and {self.high!r}.")

    def _forward(self, column: Column) -> tuple[Floats, Floats]:
        above = column.y - self.low
        below = self.high - column.y
        require(self, column, (above > 0) & (below > 0), f"values between {self.low:g} and {self.high:g}")
        above = np.log(above)
        below = np.log(below)
        return above - below, math.log(self.high - self.low) - above - below

    def _back(self, z: Floats) -> Floats:
        return self.low + (self.high - self.low) / (1 + np.exp(np.minimum(-z, _LARGEST_LOG)))


@dataclass(frozen=True)
class WholeUnits(Transform):
    """z = (y - origin) / unit, which must be whole: for counts that have been rescaled or shifted."""

    origin: float = 0
    unit: float = 1

    def __post_init__(self) -> None:
        _check_scale(self.origin, self.unit)

    def _forward(self, column: Column) -> tuple[Floats, Floats]:
        ratio = (column.y - self.origin) / self.unit
        require(self, column, np.abs(ratio - np.round(ratio)) < _WHOLE, f"multiples of {self.unit:g}")
        counts = np.round(ratio) + 0.0  # adding zero turns -0 into 0
        return counts, np.full(len(ratio), -math.log(abs(self.unit)))

    def _back(self, z: Floats) -> Floats:
        return self.origin + self.unit * z


@dataclass(frozen=True)
class NormalScores(Transform):
    """z = Φ⁻¹(F(y)), where F is the distribution function of `mixture`."""

    mixture: NormalMixture

    def __post_init__(self) -> None:
        if not isinstance(self.mixture, NormalMixture):
            raise ValueError(f"mixture must be a NormalMixture, got {self.mixture!r}.")

    def _forward(self, column: Column) -> tuple[Floats, Floats]:
        weights, means, sds = as_arrays(self.mixture)
        standardised = (column.y[:, None] - means) / sds
        z = normal_scores(standardised, weights)
        return z, np.logaddexp.reduce(np.log(weights / sds) - standardised**2 / 2, -1) + z**2 / 2

    def _back(self, z: Floats) -> Floats:
        return np.interp(z, *self._table)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        weights, means, sds = as_arrays(self.mixture)
        grid = np.sort((means + sds * np.linspace(-9, 9, 181)[:, None]).ravel())
        return normal_scores((grid[:, None] - means) / sds, weights), grid


def side_beyond(y: Floats, floor: float | None, ceiling: float | None) -> Floats:
    """Return -1 at or below the floor, 1 at or above the ceiling, and 0 elsewhere."""
    side = np.zeros(len(y))
    if floor is not None:
        side[y <= floor] = -1
    if ceiling is not None:
        side[y >= ceiling] = 1
    return side


def on_scale(
    column: Column, transform: Transform | None, floor: float | None, ceiling: float | None
) -> tuple[Column, Floats]:
    """Return the column clipped and transformed, and the log Jacobian of each value that is not clipped."""
    if floor is not None or ceiling is not None:
        side = side_beyond(column.y, floor, ceiling) * np.sign(getattr(transform, "unit", 1))
        column = column._replace(y=np.clip(column.y, floor, ceiling), beyond=side)
    if transform is None:
        return column, np.zeros(len(column.y))
    z, log_slopes = transform._forward(column)
    if column.beyond is not None:
        log_slopes = np.where(column.beyond == 0, log_slopes, 0.0)
    return column._replace(y=z), log_slopes


def _check_scale(origin: float, unit: float) -> None:
    checks.finite("origin", origin)
    if checks.finite("unit", unit) == 0:
        raise ValueError("unit must not be 0.")
