"""Special functions in plain arithmetic. Unlike calls into libm, loops over these vectorise."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .checks import Floats
from .compile import IS_INTERPRETED, inlined

LOG_2 = 0.6931471805599453
LOG_2PI = 1.8378770664093453


def _reinterpret(source: Any, target: Any) -> Any:
    if IS_INTERPRETED:
        return lambda value: np.array(value, source.name).view(target.name)[()]

    def definition(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(definition)


_as_float = _reinterpret(types.int64, types.float64)
_as_bits = _reinterpret(types.float64, types.int64)


@inlined
def exp(x: float) -> float:
    """Return exp(x) for x <= 700. Below -700 it is exactly 0, which also keeps slow subnormals away."""
    clamped = max(x, -700.0)
    power = np.floor(clamped * (1 / LOG_2) + 0.5)
    r = clamped - power * LOG_2
    square = r * r
    even = 1 / 40320 + square * (1 / 3628800 + square * (1 / 479001600))
    even = 1.0 + square * (1 / 2 + square * (1 / 24 + square * (1 / 720 + square * even)))
    odd = 1 / 5040 + square * (1 / 362880 + square * (1 / 39916800))
    odd = 1.0 + square * (1 / 6 + square * (1 / 120 + square * odd))
    result = (even + r * odd) * _as_float((np.int64(np.int32(power)) + 1023) << 52)
    return result if x > -700.0 else 0.0


@inlined
def log(x: float) -> float:
    """Return log(x) for a positive, normal x."""
    bits = _as_bits(x)
    power = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa between sqrt(1/2) and sqrt(2)
    mantissa = _as_float(bits - (power << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    series = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19))))
    series = 1.0 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * series))))
    return 2.0 * s * series + np.int32(power) * LOG_2


@inlined
def rough_log(x: float) -> float:
    """Return log(x) within 0.06, for a positive, normal x, whose bits are nearly its logarithm."""
    return (np.int32(_as_bits(x) >> 32) / 2**20 - 1023) * LOG_2


@inlined
def lgamma(x: float) -> float:
    """Return log Γ(x) for 0 < x < 1e30, by Stirling's series at x + 10, stepped back down."""
    z = x + 10.0
    pair = x * (x + 9.0)
    product = pair * (pair + 8.0) * (pair + 14.0) * (pair + 18.0) * (pair + 20.0)
    inverse = 1.0 / z
    w = inverse * inverse
    series = 1 / 1260 - w * (1 / 1680 - w * (1 / 1188 - w * (691 / 360360)))
    series = inverse * (1 / 12 - w * (1 / 360 - w * series))
    return (z - 0.5) * log(z) - z + 0.5 * LOG_2PI + series - log(product)


def _series(function: Callable[[float], float], middle: int, terms: int, least: float = -1) -> Floats:
    """Return coefficients in u = (middle - x) / (middle + x), the highest first, for u from `least` to 1."""
    fitted = np.polynomial.Chebyshev.interpolate(
        lambda u: np.vectorize(function)(middle * (1 - u) / (1 + u)), terms - 1, (least, 1)
    )
    return fitted.convert(kind=np.polynomial.Polynomial).coef[::-1].astype(float, order="C")


def _exact_mills(x: float) -> float:
    return math.erfc(x / 2**0.5) * math.exp((x * x + LOG_2PI) / 2) / 2


_VERSINES = 2 * np.sin(np.arange(2048) * math.pi / 2048) ** 2  # 1 - cos, all round the circle
_MILLS = _series(lambda x: (4 + x) * _exact_mills(x), 4, 20, -0.77)
_BESSEL = _series(lambda x: math.sqrt(8 + x) * np.exp(-x * _VERSINES).mean(), 8, 35)
_VERSINE = _series(lambda x: (4 + x) * float(np.average(_VERSINES, weights=np.exp(-x * _VERSINES))), 4, 20)


@inlined
def _five(total: float, u: float, c: Floats, k: int) -> float:
    """Take five steps of Horner's rule, written out because an inner loop would not vectorise."""
    return ((((total * u + c[k]) * u + c[k + 1]) * u + c[k + 2]) * u + c[k + 3]) * u + c[k + 4]


@inlined
def _twenty(u: float, c: Floats) -> float:
    return _five(_five(_five(_five(0.0, u, c, 0), u, c, 5), u, c, 10), u, c, 15)


@inlined
def mills(x: float) -> float:
    """Return the normal tail beyond x over the density at x, for 0 <= x <= 30."""
    inverse = 1 / (4 + x)
    return inverse * _twenty((4 - x) * inverse, _MILLS)


@inlined
def scaled_bessel(x: float) -> float:
    """Return I₀(x) exp(-x), for x >= 0."""
    inverse = 1 / (8 + x)
    u = (8 - x) * inverse
    c = _BESSEL
    return math.sqrt(inverse) * _five(_five(_five(_twenty(u, c), u, c, 20), u, c, 25), u, c, 30)


@inlined
def mean_versine(x: float) -> float:
    """Return 1 - I₁(x) / I₀(x), the mean of 1 - cos under von Mises noise, to five digits for x >= 0."""
    inverse = 1 / (4 + x)
    return inverse * _twenty((4 - x) * inverse, _VERSINE)


@inlined
def suffix_sums(values: Floats, out: Floats) -> None:
    """Set out[i] = sum(values[i:]), where there is room.

    Prefix sums would lose small values after large ones.
    """
    total = 0.0
    for i in range(len(out), len(values)):
        total += values[np.uint64(i)]
    for i in range(min(len(values), len(out)) - 1, -1, -1):
        total += values[np.uint64(i)]
        out[np.uint64(i)] = total
