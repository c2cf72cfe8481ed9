"""The state of `kalman.py` given all the values of its segment: its mean, and joint draws.

The mean comes from de Jong's (1989) smoother. A draw is that mean plus a simulated error of it (Durbin and
Koopman 2002). All arrays are [value, draw], and in the filter's units.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats
from ..._support.compile import inlined, kernel
from . import kalman
from .kalman import Kalman, interval
from .sweeps import one_segment, traces

_BEFORE = (
    kalman.LEVEL, kalman.SLOPE, kalman.LEVEL_LEVEL, kalman.LEVEL_SLOPE, kalman.LEVEL_AR,
    kalman.SLOPE_SLOPE, kalman.SLOPE_AR, kalman.AR_AR,
)  # fmt: skip
_LEVEL, _SLOPE, _LL, _LS, _LA, _SS, _SA, _AA, _GRADIENT, _INFORMATION = range(10)


def filtered(spec: Any, opens: NDArray[np.bool_], also: Sequence[int] = ()) -> Floats:
    """Return what smoothing needs of a filter that is built on Kalman's, and `also` more after each value."""
    return traces(spec, opens, before=_BEFORE, after=(kalman.GRADIENT, kalman.INFORMATION, *also))


def mean_level(spec: Any, inner: Kalman) -> Floats:
    """Return the smoothed level, where all the values are one segment."""
    opens = one_segment(len(inner.z))
    seen = filtered(spec, opens)
    _smooth(inner, seen, opens)
    return seen[_LEVEL, :, 0]


def drawn(
    spec: Kalman, seen: Floats, opens: NDArray[np.bool_], factor: Floats, generator: np.random.Generator
) -> Floats:
    """Draw level and slope, with all sds multiplied by `factor`. They overwrite what was `seen`."""
    _add_errors(spec, seen, opens, factor, generator)
    _smooth(spec, seen, opens)
    return seen[[_LEVEL, _SLOPE]]


@inlined
def _gain(seen: Floats, t: int, k: int) -> tuple[float, float, float]:
    """Return P·h."""
    return (
        seen[_LL, t, k] + seen[_LA, t, k],
        seen[_LS, t, k] + seen[_SA, t, k],
        seen[_LA, t, k] + seen[_AA, t, k],
    )


@kernel
def _add_errors(
    spec: Kalman, seen: Floats, opens: NDArray[np.bool_], factor: Floats, generator: np.random.Generator
) -> None:
    """Simulate the filter's error e, which each value turns into a gradient of its own:

        gradient = information · h·e + N(0, information (1 - information · h·P·h)),   e -= P·h gradient.

    The smoother is linear. So with e added to the means and that gradient taken from the true one, it gives
    the mean plus the error that is left after smoothing.
    """
    last = len(opens) - 1
    errors = np.zeros((opens.shape[1], 3))
    for t in range(last, -1, -1):
        time, kept, renewed = interval(spec, t)
        from_term, from_noise = (kept, 0.0) if spec.latent else (0.0, kept)
        bend = spec.slope_drift * spec.bending[t] * time
        level_sd = math.sqrt(spec.drift * time + bend * time**2 / 12)
        slope_sd = math.sqrt(bend)
        ar_sd = math.sqrt(max(renewed, 0.0))
        for k in range(opens.shape[1]):
            level = errors[k, 0]
            slope = errors[k, 1]
            ar = errors[k, 2]
            unit = factor[t, k]
            if t == last or opens[t + 1, k]:
                level = unit * math.sqrt(seen[_LL, t, k]) * generator.standard_normal()
                slope = unit * math.sqrt(seen[_SS, t, k]) * generator.standard_normal()
                ar = unit * math.sqrt(seen[_AA, t, k]) * generator.standard_normal()
            gain = _gain(seen, t, k)
            information = seen[_INFORMATION, t, k]
            noise = math.sqrt(max(information * (1 - information * (gain[0] + gain[2])), 0.0))
            gradient = information * (level + ar) + unit * noise * generator.standard_normal()
            seen[_LEVEL, t, k] += level
            seen[_SLOPE, t, k] += slope
            seen[_GRADIENT, t, k] -= gradient
            level = level - gain[0] * gradient
            slope = slope - gain[1] * gradient
            ar = ar - gain[2] * gradient
            moved = unit * level_sd * generator.standard_normal() if level_sd else 0.0
            bent = unit * slope_sd * generator.standard_normal() if slope_sd else 0.0
            fresh = unit * ar_sd * generator.standard_normal() if ar_sd else 0.0
            errors[k, 0] = level + time * (slope + bent / 2) + moved
            errors[k, 1] = slope + bent
            errors[k, 2] = from_term * ar - from_noise * level + fresh


@kernel
def _smooth(spec: Kalman, seen: Floats, opens: NDArray[np.bool_]) -> None:
    """Replace each mean m by m + P·r, where r sums the gradients that the filter has still to meet.

    m and P are those just after a value, where a vague prior has least digits to cancel.
    """
    r = np.zeros((opens.shape[1], 3))
    for t in range(len(opens)):
        time, kept, _ = interval(spec, t)
        from_term, from_noise = (kept, 0.0) if spec.latent else (0.0, kept)
        for k in range(opens.shape[1]):
            r0 = r[k, 0] - from_noise * r[k, 2]
            r1 = r[k, 1] + time * r[k, 0]
            r2 = from_term * r[k, 2]
            if opens[t, k]:
                r0 = r1 = r2 = 0.0
            gain = _gain(seen, t, k)
            gradient = seen[_GRADIENT, t, k]
            information = seen[_INFORMATION, t, k]
            for quantity, row in enumerate(((_LL, _LS, _LA), (_LS, _SS, _SA))):
                share = gain[quantity] * information
                seen[quantity, t, k] += (
                    gain[quantity] * gradient
                    + r0 * (seen[row[0], t, k] - share * gain[0])
                    + r1 * (seen[row[1], t, k] - share * gain[1])
                    + r2 * (seen[row[2], t, k] - share * gain[2])
                )
            news = gradient - information * (r0 * gain[0] + r1 * gain[1] + r2 * gain[2])
            r[k, 0] = r0 + news
            r[k, 1] = r1
            r[k, 2] = r2 + news
