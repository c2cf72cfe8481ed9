"""A quick picture of a window in a very long series, shown while the whole series is refitted."""

from dataclasses import replace

import numpy as np

from ..._analysis.posterior import Posterior
from ..._inference.fitted import Fit
from ..._inference.scores import plain_columns
from ..._models.priors import Prior
from ..._regions.exact import drop_levels
from ..._regions.nested import Regions
from ..._regions.records import Family
from ..._support.facade import core

_MARGIN = 2000  # values further from the window matter little once a few changes lie in between
_LEAST_SAVING = 5


def worth_previewing(n: int, window: tuple[int, int]) -> bool:
    return n > _LEAST_SAVING * (window[1] - window[0] + 2 * _MARGIN)


def preview_regions(posterior: Posterior, prior: Prior, window: tuple[int, int]) -> Regions | None:
    """The regions from the window and its margins alone; None if a column has no values there."""
    series, (first, end) = core(posterior).series, window
    part = slice(max(first - _MARGIN, 0), min(end + _MARGIN, posterior.n))
    plain = plain_columns(posterior.model, series)
    values = np.column_stack([y[part] for _, y, _ in plain])
    if np.isnan(values).all(axis=0).any():
        return None
    nearby = Fit(
        replace(series, values=values, labels=series.labels[part]), [each[0] for each in plain], prior
    )
    levels, marginals = np.zeros((2, posterior.n))
    levels[part], marginals[part] = (
        drop_levels(nearby.chain, first - part.start, end - part.start),
        nearby.chain.marginals,
    )
    return Regions(Family(levels, "preview", core(posterior).axis, marginals, window))
