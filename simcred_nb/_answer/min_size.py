"""The least size of a change that matters to the user."""

import math
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats

_ROUNDING = 1e-9  # 0.3 - 0.1 falls short of 0.2


class MinSize(NamedTuple):
    amount: float
    in_percent: bool

    def reached(self, size: Floats | float, base: Floats | float) -> Any:
        """Tell whether a move of that size is large enough.

        Per cent are of the `base` that it starts from.
        """
        least = self.amount * np.abs(base) / 100 if self.in_percent else self.amount
        return np.abs(size) >= least * (1 - _ROUNDING)

    def __str__(self) -> str:
        amount = f"{self.amount:,.10g}"
        return f"{amount} %" if self.in_percent else amount


def checked_min_size(given: Any) -> MinSize | None:
    """Read a number, or text such as "10" or "2 %". Zero is no limit."""
    if given is None:
        return None
    amount = math.nan
    text = given.strip() if isinstance(given, str) else ""
    if isinstance(given, str | Real) and not isinstance(given, bool):
        with suppress(ValueError):
            amount = float(text.removesuffix("%") if text else given)
    if not 0 <= amount < math.inf:
        raise ValueError(
            f'min_size must be a size in the units of the data, such as 10, or a percentage such as "2%", '
            f"and not negative; got {given!r:.60}."
        )
    return MinSize(amount, text.endswith("%")) if amount else None
