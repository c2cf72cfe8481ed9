"""What the other folders may ask of a model or a prior.

Models and priors are public classes, so the methods behind these functions start with an underscore.
`SegmentModel` has a default for each, in terms of the public `log_marginal` and `level`.
"""

from typing import Any

import numpy as np

from .._support.checks import Floats, Ints
from .base import Column, Scorer, SegmentModel, Wrapper, layers
from .filters.sweeps import FilterModel
from .paths import Segmentations, Traits
from .priors import LengthWeights, Prior


def scorer(model: SegmentModel, column: Column) -> Scorer:
    """Return what gives log p(y[i:j]) for blocks of segments. The recursions know no more of a model."""
    return model._scorer(column)


def confirmations(model: SegmentModel) -> int:
    """Return at how many segment ends in a row a start must look negligible before pruning drops it."""
    return layers(model)[-1]._confirmations


def level(model: SegmentModel, segment: Column, seasonal: bool) -> Floats:
    """Return the posterior mean level at each value of one segment; NaN if the model sees none of them."""
    return model._level(segment, seasonal) * np.ones(len(segment.y))


def residuals(model: SegmentModel, segment: Column) -> Floats:
    """Return residuals that are white, of variance 1, if the model holds. They are NaN at unseen values."""
    return model._residuals(segment)


def draw(model: SegmentModel, column: Column, segmentations: Segmentations) -> Traits:
    """Return one joint posterior draw of the level and other traits under each segmentation."""
    return model._draw(column, segmentations)


def heeded(model: SegmentModel, changes: Ints) -> Ints:
    """Return the changepoints at which the model starts afresh."""
    return heeded(model.model, changes[model._heeds(changes)]) if isinstance(model, Wrapper) else changes


def filter_spec(model: FilterModel, column: Column) -> Any:
    """Return the data and settings that the model's compiled filter reads."""
    return model._filter(column)


def length_weights(prior: Prior, n: int) -> LengthWeights:
    """Return the log prior weight of each segment, regardless of `min_length`."""
    return prior._weights(n)
