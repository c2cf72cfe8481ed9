"""A model applied after a season is subtracted and outliers are set aside."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .base import SegmentModel


@dataclass(frozen=True, repr=False)
class Adjusted(SegmentModel):
    """`model` for y[t] - season[t % len(season)], with the positions in `outliers` treated as missing."""

    model: SegmentModel
    _: KW_ONLY
    season: tuple[float, ...] = ()
    outliers: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.model, SegmentModel) or isinstance(self.model, Adjusted):
            raise ValueError(f"model must be a plain segment model, got {self.model!r}.")
        object.__setattr__(self, "season", tuple(checks.finite("season", value) for value in self.season))
        object.__setattr__(self, "outliers", tuple(checks.whole("outliers", t) for t in self.outliers))
        object.__setattr__(self, "proper", self.model.proper)

    def __repr__(self) -> str:
        given = {name: values for name in ("season", "outliers") if (values := getattr(self, name))}
        parts = [
            f"{name}={values!r}" if len(values) < 5 else f"{name}=<{len(values)} values>"
            for name, values in given.items()
        ]
        return f"Adjusted({', '.join([repr(self.model), *parts])})"


def unwrap(model: SegmentModel, y: Floats) -> tuple[SegmentModel, Floats, Floats | float]:
    """The plain model, the values it sees, and the season that was taken from them."""
    if not isinstance(model, Adjusted):
        return model, y, 0.0
    season = np.resize(model.season, len(y)) if model.season else 0.0
    adjusted = y - season
    adjusted[checks.positions("outliers", model.outliers, len(y))] = np.nan
    if np.isnan(adjusted).all():
        raise ValueError("outliers covers every observed value of y. Leave at least one.")
    return model.model, adjusted, season
