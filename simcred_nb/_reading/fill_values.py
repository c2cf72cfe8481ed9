"""Numbers such as -99.99, which publishers write where they have no value."""

import re

import numpy as np

from .._support.checks import Floats

_ALWAYS = (-999, -9999, -99999, -999.9, -999.99, -9999.9, -9999.99, -99.99)
_TELLING = re.compile(r"-?(9{2,}(\.9+)?|9\.99+|[78]{4,}(\.[78]+)?|3276[78]|65535|214748364[78]|.*e\+[23]\d)")


# A false suspicion costs the user a warning, and a missed one gives changes that are not there.
_NEAR = 0.02  # of a suspect
_MANY_NEAR = 10  # distinct values near a suspect, which make it one among others
_MANY_DISTINCT = 50
_FEWEST_TO_JUDGE = 8  # other values, beside one that is not spelt like a fill value
_FEWEST_TO_TRIM = 20  # values, from which their spread leaves out the two outermost on each side
_FAR_FROM_ZERO = 8


def fill_values(values: Floats) -> list[float]:
    """Return the values that lie apart from the rest, and are spelt like a fill value or keep coming back."""
    distinct, times = np.unique(values[~np.isnan(values)], return_counts=True)
    found = distinct[np.isin(distinct, _ALWAYS)].tolist()
    neighbours = np.sum(np.abs(distinct[:, None] - found) < _NEAR * np.abs(found))
    if len(distinct) > _MANY_DISTINCT and neighbours > _MANY_NEAR * len(found):
        found = []
    kept = ~np.isin(distinct, found)
    distinct = distinct[kept]
    times = times[kept]
    if len(distinct) <= 2:  # as from a sensor that never worked
        return found + [x for x in distinct.tolist() if abs(x) >= 99 and _is_spelt_like_one(x)]

    lowest = (0, slice(1, None))
    highest = (-1, slice(-1))
    for end, inner in (lowest, highest, lowest, highest):
        if len(distinct) > 2 and _stands_for_nothing(float(distinct[end]), int(times[end]), distinct[inner]):
            found.append(float(distinct[end]))
            distinct = distinct[inner]
            times = times[inner]
    return found


def _is_spelt_like_one(value: float) -> bool:
    return _TELLING.fullmatch(f"{value:.10g}") is not None


def _stands_for_nothing(value: float, times: int, rest: Floats) -> bool:
    gap = np.abs(rest - value).min()
    spread = np.ptp(rest if len(rest) < _FEWEST_TO_TRIM else rest[2:-2])
    other_negatives = int(np.sum(rest < 0))
    is_far_from_the_other = other_negatives == 1 and gap > max(abs(value) / 2, _FAR_FROM_ZERO)
    is_lone_negative = value < 0 and (other_negatives == 0 or is_far_from_the_other)
    recurs = times > 1
    looks_like_a_code = _is_spelt_like_one(value) or value in (-1, -9) or (value % 1 == 0 and recurs)
    if is_lone_negative and looks_like_a_code:
        return True
    if _is_spelt_like_one(value):
        return bool(gap > spread / 2)
    if len(rest) < _FEWEST_TO_JUDGE:
        return False
    is_round_negative = value < 0 and value % 100 == 0
    return bool((recurs and gap > spread) or (is_round_negative and gap > 2 * spread))
