"""Argument checks whose errors name the argument, the value and the remedy."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .memory import available_memory

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Small = NDArray[np.int32]

#: Keeps a logarithm or a quotient finite, and is too small to alter any other.
TINY = 1e-300

_SMALL_JOB = 1e8  # bytes, which are not worth asking the system about
_USABLE_MEMORY = 0.8  # of what is free, since the estimates are rough


class TooLargeError(ValueError):
    """The job would not fit in memory, and was not started."""


def finite(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, Real)) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise ValueError(f"{name} must be greater than 0, got {value!r}.")
    return float(value)


def not_negative(name: str, value: Any) -> float:
    if finite(name, value) < 0:
        raise ValueError(f"{name} must be at least 0, got {value!r}.")
    return float(value)


def share(name: str, value: Any) -> float:
    if not 0 < finite(name, value) <= 1:
        raise ValueError(f"{name} must be greater than 0 and at most 1, got {value!r}.")
    return float(value)


def correlation(name: str, value: Any) -> float:
    if not -1 < finite(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between -1 and 1, got {value!r}.")
    return float(value)


def each(check: Callable[[str, Any], float], name: str, values: Any) -> tuple[float, ...]:
    if not np.iterable(values):
        raise ValueError(f"{name} must be a list of numbers, got {values!r}.")
    return tuple(check(name, value) for value in values)


def probability(name: str, value: Any) -> float:
    if not 0 < finite(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {value!r}.")
    return float(value)


def level(alpha: Any) -> float:
    if not 0 <= finite("alpha", alpha) <= 1:
        raise ValueError(f"alpha must lie between 0 and 1, got {alpha!r}. For 95 % coverage use 0.05.")
    return float(alpha)


def as_written(alpha: float) -> float:
    """Nudge alpha past rounding error, so that 0.7 of 10 samples is 7 and never 6.999."""
    return alpha * (1 + 1e-13) if alpha < 1 - 1e-12 else alpha


def whole(name: str, value: Any, least: int = 0) -> int:
    """Accept 1e5 as well as 100000."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, got {value!r}.")
    return int(value)


def jobs(value: Any) -> int:
    return -1 if value == -1 else whole("jobs (-1 for all cores)", value, 1)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}.")
    return str(value)


def positions(name: str, points: Any, n: int) -> Ints:
    """Turn any collection of positions into a flat integer array within 0..n-1."""
    if not isinstance(points, np.ndarray) and np.iterable(points) and not isinstance(points, str):
        points = list(points)
    array = np.atleast_1d(np.asarray(points))
    if array.size == 0:
        return np.empty(0, np.int64)
    if array.dtype.kind == "b":
        raise ValueError(f"{name} must be positions, got True/False values. Use numpy.flatnonzero(mask).")
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a flat list of whole-number positions, got {points!r:.80}.")
    wrong = ~((array >= 0) & (array < n) & (array == np.floor(array)))
    if wrong.any():
        raise ValueError(f"{name} must be whole positions from 0 to {n - 1}, got {array[wrong][0]}.")
    return array.astype(np.int64)


def fits_in_memory(needed: float, job: str, remedy: str) -> None:
    if needed < _SMALL_JOB:
        return
    available = available_memory()
    if needed > _USABLE_MEMORY * available:
        raise TooLargeError(
            f"{job} needs about {needed / 1e9:.1f} GB of memory and {available / 1e9:.1f} GB is "
            f"free. {remedy}"
        )
