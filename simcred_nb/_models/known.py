"""What a user knows of each value: its error bar, its number of trials, or its exposure."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .base import Column, SegmentModel, layers

KNOWN = ("sd", "trials", "exposure")
_SUITED = {
    "sd": "GaussianMean or StateSpace",
    "trials": "Bernoulli or Counts",
    "exposure": "Poisson or Counts",
}


class Known(NamedTuple):
    name: str
    values: Floats  # one for each position, or one for all

    def attached(self, column: Column, counted: bool) -> tuple[Column, Floats]:
        """Return the column as a model sees it, and the log Jacobian of each value.

        A model that is not for counts sees their rates, whose noise shrinks with the root of the size.
        """
        own = self.values[column.positions % len(self.values)]
        if counted or self.name == "sd":
            return column._replace(**{self.name: own}), np.zeros(len(own))  # type: ignore[arg-type]
        return column._replace(y=column.y / own, sd=own**-0.5), -np.log(own)


def check_suited(name: str, model: SegmentModel) -> None:
    for layer in layers(model):
        if not {name, "sd"} & set(layer._takes):
            raise ValueError(
                f"{type(layer).__name__} cannot allow for {name}=. "
                f"Use {_SUITED[name]}, or leave the model out."
            )
