"""Telling which values the defaults took for filled gaps."""

from collections.abc import Iterator

import numpy as np

from .._defaults.filled import filled_in
from .._inference.fitted import Fit
from .._inference.scores import per_column
from .._input.series import position_text
from .._models.base import option
from .._support.checks import Ints
from .._support.lazy import once_per_object

_MOST_COLUMNS = 4


@once_per_object
def filled_positions(fit: Fit) -> list[Ints]:
    """For each column. The model lists them among its outliers."""
    models = per_column(fit.heaviest.model, fit.series)
    aside = [np.array(option(model, "outliers", ()) * ("outliers" in fit.chosen), int) for model in models]
    return [
        np.intersect1d(filled_in(y), own) if len(own) else own
        for y, own in zip(fit.series.values.T, aside, strict=True)
    ]


def told(fit: Fit) -> Iterator[str]:
    series = fit.series
    columns = [each for each in zip(series.names, filled_positions(fit), strict=True) if len(each[1])]
    for name, filled in columns[:_MOST_COLUMNS]:
        stretches = np.split(filled, 1 + np.flatnonzero(np.diff(filled) > 1))
        longest = max(reversed(stretches), key=len)
        first, last = (position_text(series.labels, t) for t in longest[[0, -1]])
        subject = f"{len(filled):,} of the values" + f" of {name}" * (len(series.names) > 1)
        where = f" The longest stretch runs from {first} to {last}." * (len(longest) > 2)
        latest = " The latest value is among them." * bool(filled[-1] == fit.n - 1)
        yield (
            f"{subject} only repeat or interpolate their neighbours, as filled gaps do. "
            f"They count as missing; outliers=None keeps them.{where}{latest}"
        )
    if len(columns) > _MOST_COLUMNS:
        yield f"So do values in {len(columns) - _MOST_COLUMNS} more of the columns."
