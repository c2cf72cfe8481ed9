"""A model applied after a transform, less a season, and with outliers set aside."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import Column, Scorer, Wrapper, cycled, short_repr
from .combining import per_value, summed, with_gaps
from .transforms import Transform


@dataclass(frozen=True, repr=False)
class Adjusted(Wrapper):
    """`model` for transform(y[t]) - season[t % len(season)], with the positions in `outliers` as missing.

    Levels and the evidence are in the units of y.
    """

    _: KW_ONLY
    season: tuple[float, ...] = ()
    outliers: tuple[int, ...] = ()
    transform: Transform | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.transform, Transform | None):
            raise ValueError(f"transform must be Power, WholeUnits or NormalScores, got {self.transform!r}.")
        object.__setattr__(self, "season", checks.each(checks.finite, "season", self.season))
        object.__setattr__(self, "outliers", tuple(checks.whole("outliers", t) for t in self.outliers))

    def _inner(self, column: Column) -> tuple[np.ndarray, Column]:
        kept = ~np.isin(column.positions, self.outliers)
        inner = column.where(kept)
        z = self.transform._forward(inner)[0] if self.transform else inner.y
        return kept, inner._replace(y=z - cycled(self, "season", inner, 0.0))

    def _scorer(self, column: Column) -> Scorer:
        kept, inner = self._inner(column)
        if not kept.any():
            raise ValueError("outliers covers every observed value of y. Leave at least one.")
        jacobian = [per_value(self.transform._forward(column.where(kept))[1])] if self.transform else []
        return with_gaps(summed([self.model._scorer(inner), *jacobian]), kept)

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        level = self._inner_level(segment, seasonal) + seasonal * cycled(self, "season", segment, 0.0)
        return self.transform._back(level) if self.transform else level
