"""A column that depends on known regressors."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._input.regressors import Regressors
from .._support.checks import Floats
from .base import Column, Scorer, SegmentModel, Wrapper, layers
from .paths import COEFFICIENT, Segmentations, Traits


@dataclass(frozen=True, repr=False)
class Covariates(Wrapper):
    """`model` for y less what the regressors add throughout. A `Regression` within may add more in a segment.

    values: of each regressor. They are standardised, so the level is that at their means.
    effects, errors: what one sd of each regressor adds to y, and the standard error of that; none by default.
    missing: the positions whose values are not known, so that y has no say there.
    """

    names: tuple[str, ...]
    values: tuple[tuple[float, ...], ...]
    effects: tuple[float, ...] = ()
    errors: tuple[float, ...] = ()
    # A stored y lacks these values anyway.
    missing: tuple[int, ...] = field(default=(), metadata={"is_stored": False})

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "values", tuple(map(tuple, self.values)))
        for name in ("names", "effects", "errors"):
            object.__setattr__(self, name, tuple(getattr(self, name)) or (0.0,) * len(self.values))

    def __repr__(self) -> str:
        return f"Covariates({self.model!r}, names={self.names!r})"

    @cached_property
    def regressors(self) -> Regressors:
        return Regressors(self.names, np.array(self.values, float).T)

    def _inner(self, column: Column) -> tuple[np.ndarray, Column]:
        design = self.regressors.standardised[column.positions]
        inner = column._replace(y=column.y - design @ self.effects, design=design)
        return np.ones(len(column.y), np.bool_), inner

    def _scorer(self, column: Column) -> Scorer:
        return self.model._scorer(self._inner(column)[1])

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        level = self._inner_level(segment, seasonal)
        if not seasonal:
            return level
        return level + self.regressors.standardised[segment.positions] @ self.effects

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        traits = super()._draw(column, segmentations)
        shape = traits["level"].shape
        for k, (name, sd) in enumerate(zip(self.names, self.regressors.sds, strict=True)):
            if (own := traits.pop(f"design {k}", None)) is None:
                own = self.errors[k] * segmentations.generator.standard_normal((shape[0], 1))
            traits[COEFFICIENT + name] = np.broadcast_to((self.effects[k] + own) / sd, shape)
        return traits


def covariates_of(model: SegmentModel) -> Covariates | None:
    return next((layer for layer in layers(model) if isinstance(layer, Covariates)), None)


def given(model: SegmentModel, regressors: Regressors) -> SegmentModel:
    """Give the model these regressors.

    Earlier regressors give way, so that `post.model` serves with or without giving X again.
    """
    if isinstance(model, Covariates):
        if model.names != regressors.names:
            raise ValueError(f"The model was fitted with X = {model.names}, not {regressors.names}.")
        ratios = regressors.sds / model.regressors.sds
        effects, errors = (tuple((ratios * each).tolist()) for each in (model.effects, model.errors))
        return Covariates(model.model, model.names, regressors.as_tuples, effects, errors, regressors.missing)
    if isinstance(model, Wrapper) and covariates_of(model):
        return replace(model, model=given(model.model, regressors))
    if "design" not in layers(model)[-1]._takes:
        raise ValueError(
            f"{type(layers(model)[-1]).__name__} cannot allow for X=. Use Regression, or leave the model out."
        )
    if isinstance(model, Wrapper):  # a transform or a season comes first
        return replace(model, model=given(model.model, regressors))
    return Covariates(model, regressors.names, regressors.as_tuples, missing=regressors.missing)
