"""Numbers such as -99.99, which publishers write where they have no value."""

import re

import numpy as np

from .._support.checks import Floats

_ALWAYS = (-999, -9999, -99999, -999.9, -999.99, -9999.9, -9999.99, -99.99)
_TELLING = re.compile(r"-?(9{2,}(\.9+)?|9\.99+|[78]{4,}(\.[78]+)?|3276[78]|65535|214748364[78]|.*e\+[23]\d)")


def fill_values(values: Floats) -> list[float]:
    """Those that lie apart from the rest, and are spelt like one or keep coming back."""
    distinct, times = np.unique(values[~np.isnan(values)], return_counts=True)
    found = distinct[np.isin(distinct, _ALWAYS)].tolist()
    if len(distinct) > 50 and (np.abs(distinct[:, None] - found) < 0.02 * np.abs(found)).sum() > 10 * len(
        found
    ):
        found = []  # one of many values in its neighbourhood
    kept = ~np.isin(distinct, found)
    distinct, times = distinct[kept], times[kept]
    if len(distinct) <= 2:  # as from a sensor that never worked
        return found + [x for x in distinct.tolist() if abs(x) >= 99 and _TELLING.fullmatch(f"{x:.10g}")]
    for end, inner in 2 * ((0, slice(1, None)), (-1, slice(-1))):
        if len(distinct) > 2 and _stands_for_nothing(float(distinct[end]), int(times[end]), distinct[inner]):
            found.append(float(distinct[end]))
            distinct, times = distinct[inner], times[inner]
    return found


def _stands_for_nothing(value: float, times: int, rest: Floats) -> bool:
    gap, spread = np.abs(rest - value).min(), np.ptp(rest) if len(rest) < 20 else np.ptp(rest[2:-2])
    spelt = _TELLING.fullmatch(f"{value:.10g}") is not None
    negatives = int(np.sum(rest < 0))
    below_zero = value < 0 and (negatives == 0 or (negatives == 1 and gap > max(abs(value) / 2, 8)))
    if below_zero and (spelt or value in (-1, -9) or (value % 1 == 0 and times > 1)):
        return True
    if spelt:
        return bool(gap > spread / 2)
    return bool(
        len(rest) >= 8
        and ((gap > spread and times > 1) or (gap > 2 * spread and value < 0 and value % 100 == 0))
    )
