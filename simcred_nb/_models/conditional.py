"""A column whose noise is partly that of other columns."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import Column, Scorer, SegmentModel, Wrapper, short_repr
from .combining import per_value, summed, with_gaps
from .paths import Segmentations, Traits
from .transforms import Transform, on_scale

#: Traits of a column at usual values of the others.
RELATIVE = ("relative level", "relative spread")


@dataclass(frozen=True, repr=False)
class Conditional(Wrapper):
    """`remainder` for transform(y[t]) - explained[t], so that what columns share is counted once.

    model: for y on its own. It gives levels and sizes, and has no say in where the changes are.
    remainder: None for a column that only restates others, which then has no say at all.
    explained: one number for each position, from columns that do not in turn depend on this one, or from
        their remainders. Where it is None or NaN, the value has no say.
    pooled: the remainder is what the columns share. Otherwise its changes are told as relative to the others.
    checksum: of the values that `explained` was computed for. `fit` sets it, and other values are refused.
    """

    remainder: SegmentModel | None
    explained: tuple[float | None, ...] = ()
    transform: Transform | None = None
    pooled: bool = False
    checksum: int | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.remainder, SegmentModel | None):
            raise ValueError(f"remainder must be a segment model or None, got {self.remainder!r}.")
        if not isinstance(self.transform, Transform | None):
            raise ValueError(f"transform must be one such as Power(0), got {self.transform!r}.")
        explained = checks.each(_number_or_none, "explained", self.explained)
        if self.remainder and all(each is None for each in explained):
            raise ValueError("explained holds no number. Give one for each value, or remainder=None.")
        object.__setattr__(self, "explained", explained)
        object.__setattr__(self, "proper", self.remainder is None or self.remainder.proper)

    @cached_property
    def _explained(self) -> Floats:
        return np.array(self.explained, float)

    def _left_over(self, column: Column) -> tuple[np.ndarray, Column, Floats]:
        """Return which values have a say, what remains of them, and their log Jacobians."""
        explained = self._explained[column.positions]
        kept = ~np.isnan(explained)
        z, log_slopes = on_scale(column.where(kept), self.transform, None, None)
        return kept, z._replace(y=z.y - explained[kept]), log_slopes

    def _scorer(self, column: Column) -> Scorer:
        if self.checksum not in (None, checksum_of(column.y)):
            raise ValueError(
                "This model holds what other columns explained in another series, and would mislead on this "
                "one. Leave the model out, and fit again."
            )
        if self.remainder is None:
            return per_value(np.zeros(len(column.y)))
        if column.positions[-1] >= len(self.explained):
            raise ValueError(f"explained has {len(self.explained):,} values, but y has more. Give one each.")
        kept, rest, log_slopes = self._left_over(column)
        jacobian = [per_value(log_slopes)] if self.transform else []
        return with_gaps(summed([self.remainder._scorer(rest), *jacobian]), kept)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        traits = super()._draw(column, segmentations)
        if self.pooled or self.remainder is None:
            return traits
        rest = self._left_over(column)[1]
        own = self.remainder._draw(rest, segmentations) if len(rest.y) else {}
        if own:
            z = own["level"] + np.nanmean(self._explained)
            back = self.transform._back if self.transform else np.positive
            traits["relative level"] = back(z)
            if "spread" in own:
                traits["relative spread"] = np.abs(back(z + own["spread"]) - back(z - own["spread"])) / 2
        return traits

    def _residuals(self, segment: Column) -> Floats:
        residuals = np.full(len(segment.y), np.nan)
        if self.remainder is not None:
            kept, rest, _ = self._left_over(segment)
            if kept.any():
                residuals[kept] = self.remainder._residuals(rest)
        return residuals


def checksum_of(y: Floats) -> int:
    return zlib.crc32(y[~np.isnan(y)].astype("<f8").tobytes())


def _number_or_none(name: str, value: Any) -> Any:
    return None if value is None or value != value else checks.finite(name, value)


def as_decided(model: SegmentModel, y: Floats) -> Floats:
    """Return a column as its `deciding` model gets it, with NaN for the values that have no say."""
    if not isinstance(model, Conditional):
        return y.copy()
    remainders = np.full(len(y), np.nan)
    present = np.flatnonzero(~np.isnan(y))
    if model.remainder is not None:
        rest = model._left_over(Column(y[present], y[present], present))[1]
        remainders[rest.positions] = rest.y
    return remainders


def deciding(model: SegmentModel) -> SegmentModel:
    """Return the model that says where a column's changes are."""
    return model.remainder if isinstance(model, Conditional) and model.remainder else model
