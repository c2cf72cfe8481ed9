"""A quick picture of a window in a very long series, shown while the whole series is refitted."""

import numpy as np

from ..._inference.average import Average
from ..._inference.chain import Chain
from ..._inference.fitted import Fit
from ..._models.priors import Prior
from ..._regions.exact import drop_levels
from ..._regions.nested import Regions
from ..._regions.records import Family

_MARGIN = 2000  # values further from the window matter little once a few changes lie in between
_LEAST_SAVING = 5


def worth_previewing(n: int, window: tuple[int, int]) -> bool:
    return n > _LEAST_SAVING * (window[1] - window[0] + 2 * _MARGIN)


def preview_regions(fit: Fit, prior: Prior, window: tuple[int, int]) -> Regions:
    """Return the heaviest model's regions, from the window and its margins alone."""
    first = max(window[0] - _MARGIN, 0)
    end = min(window[1] + _MARGIN, fit.n)
    nearby = Average([Chain(fit.chain(fit.heaviest).scores.part(first, end), prior, fit.prune)], [0.0])
    levels, marginals = np.zeros((2, fit.n))
    levels[first:end] = drop_levels(nearby, window[0] - first, window[1] - first)
    marginals[first:end] = nearby.marginals
    return Regions(Family(levels, "preview", fit.axis, marginals, window))
