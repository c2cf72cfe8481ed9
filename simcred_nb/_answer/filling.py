"""Which values the defaults took for filled gaps."""

import numpy as np

from .._defaults.filled import filled_in
from .._inference.fitted import Fit
from .._inference.scores import per_column
from .._models.base import option
from .._support.checks import Ints
from .._support.lazy import once_per_object


@once_per_object
def filled_positions(fit: Fit) -> list[Ints]:
    """For each column. The model lists them among its outliers."""
    models = per_column(fit.heaviest.model, fit.series)
    aside = [np.array(option(model, "outliers", ()) * ("outliers" in fit.chosen), int) for model in models]
    return [
        np.intersect1d(filled_in(y), own) if len(own) else own
        for y, own in zip(fit.series.values.T, aside, strict=True)
    ]
