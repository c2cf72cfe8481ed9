"""A model applied after a transform, less a season, and with outliers set aside."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import Column, Scorer, SegmentModel, Wrapper, cycled, layers, short_repr
from .combining import per_value, summed, with_gaps
from .known import KNOWN, Known, check_suited
from .transforms import Transform


@dataclass(frozen=True, repr=False)
class Adjusted(Wrapper):
    """`model` for transform(y[t]) - season[t % len(season)], with the positions in `outliers` as missing.

    Levels and the evidence are in the units of y.

    sd, trials, exposure: as in `fit`, which sets them. Levels are then per trial or per unit of exposure.
    """

    _: KW_ONLY
    season: tuple[float, ...] = ()
    outliers: tuple[int, ...] = ()
    transform: Transform | None = None
    sd: tuple[float, ...] = ()
    trials: tuple[float, ...] = ()
    exposure: tuple[float, ...] = ()

    __repr__ = short_repr

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.transform, Transform | None):
            raise ValueError(f"transform must be Power, WholeUnits or NormalScores, got {self.transform!r}.")
        object.__setattr__(self, "season", checks.each(checks.finite, "season", self.season))
        object.__setattr__(self, "outliers", tuple(checks.whole("outliers", t) for t in self.outliers))
        for name in KNOWN:
            object.__setattr__(self, name, checks.each(checks.positive, name, getattr(self, name)))
        if self._known:
            if sum(bool(getattr(self, name)) for name in (*KNOWN, "transform")) > 1:
                raise ValueError("Give only one of sd, trials, exposure and transform.")
            check_suited(self._known.name, self.model)

    @cached_property
    def _known(self) -> Known | None:
        return next(
            (Known(name, np.array(values)) for name in KNOWN if (values := getattr(self, name))), None
        )

    def _rescaled(self, column: Column) -> tuple[Column, Floats | None]:
        """With the log Jacobian of each value, if there is one."""
        if self._known:
            rescaled, log_slopes = self._known.attached(column, self._known.name in layers(self)[-1]._takes)
            return rescaled, log_slopes if log_slopes.any() else None
        if self.transform:
            z, log_slopes = self.transform._forward(column)
            return column._replace(y=z), log_slopes
        return column, None

    def _inner(self, column: Column) -> tuple[np.ndarray, Column]:
        kept = ~np.isin(column.positions, self.outliers)
        inner = self._rescaled(column.where(kept))[0]
        return kept, inner._replace(y=inner.y - cycled(self, "season", inner, 0.0))

    def _scorer(self, column: Column) -> Scorer:
        kept, inner = self._inner(column)
        if not kept.any():
            raise ValueError("outliers covers every observed value of y. Leave at least one.")
        log_slopes = self._rescaled(column.where(kept))[1]
        jacobian = [] if log_slopes is None else [per_value(log_slopes)]
        return with_gaps(summed([self.model._scorer(inner), *jacobian]), kept)

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        level = self._inner_level(segment, seasonal) + seasonal * cycled(self, "season", segment, 0.0)
        return self.transform._back(level) if self.transform else level


def known_to(model: SegmentModel) -> Known | None:
    return next(
        (layer._known for layer in layers(model) if isinstance(layer, Adjusted) and layer._known), None
    )


def adjusted(model: SegmentModel, **fields: Any) -> Adjusted:
    return replace(model, **fields) if isinstance(model, Adjusted) else Adjusted(model, **fields)


def informed(model: SegmentModel, known: Known | None) -> SegmentModel:
    """What the model knew before gives way, so that `post.model` serves with or without saying it again."""
    if known is None:
        return model
    if isinstance(model, Wrapper) and known_to(model.model):
        return replace(model, model=informed(model.model, known))
    return adjusted(model, **dict.fromkeys(KNOWN, ()) | {known.name: tuple(known.values.tolist())})
