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
    columns = [(name, at) for name, at in zip(series.names, filled_positions(fit), strict=True) if len(at)]
    for name, filled in columns[:_MOST_COLUMNS]:
        whose = f" of {name}" if len(series.names) > 1 else ""
        note = (
            f"{len(filled):,} of the values{whose} only repeat or interpolate their neighbours, as filled "
            "gaps do, and count as missing."
        )
        stretches = np.split(filled, 1 + np.flatnonzero(np.diff(filled) > 1))
        longest = max(reversed(stretches), key=len)
        if len(longest) > 2:
            first, last = (position_text(series.labels, t) for t in longest[[0, -1]])
            note += f" The longest stretch runs from {first} to {last}."
        if filled[-1] == fit.n - 1:
            note += " The latest value is among them."
        yield note
    if len(columns) > _MOST_COLUMNS:
        yield f"So do values in {len(columns) - _MOST_COLUMNS} more of the columns."
