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
    """Return the filled positions of each column. The model lists them among its outliers."""
    found = []
    for y, model in zip(fit.series.values.T, per_column(fit.heaviest.model, fit.series), strict=True):
        set_aside = np.array(option(model, "outliers", ()) if "outliers" in fit.chosen else (), int)
        found.append(np.intersect1d(filled_in(y), set_aside) if len(set_aside) else set_aside)
    return found
