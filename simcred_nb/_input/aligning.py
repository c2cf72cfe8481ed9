"""Whether values that come with labels of their own stand in the rows of y that they belong to."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from .series import are_positions, time_axis


def check_aligned(name: str, labels: pd.Index, index: pd.Index, times: pd.Index) -> None:
    """`labels` are the argument's. `index` and `times` are y's, in the order in which y was given.

    Rows that are merely numbered can only be meant in their order, unless they have been shuffled.
    """
    labels, index = labels.to_flat_index(), index.to_flat_index()
    if labels.equals(index) or labels.equals(times):
        return
    own, theirs = _comparable(labels), _comparable(times)
    if not are_positions(labels) and not _is_anonymous(labels) and not are_positions(times):
        if own is not None and theirs is not None and _agree(own, theirs, are_positions(index)):
            return
        if are_positions(index):
            raise ValueError(
                f"{name} has other labels than the times of y, or has them in another order. Reindex it on "
                f"y's times to match them by label, or give {name}.to_numpy() to match them in order."
            )
    elif (are_positions(labels) or are_positions(index)) and set(labels) != set(index):
        return
    raise ValueError(
        f"{name} and y have different indexes. Use {name}.reindex(y.index) to match them by label, "
        f"or {name}.to_numpy() to match them in order."
    )


def _is_anonymous(labels: pd.Index) -> bool:
    """What is left of the rows' numbers, as after a filter. Years are not."""
    return (
        labels.name is None and labels.dtype.kind in "iu" and not 1500 < labels.min() <= labels.max() < 2200
    )


def _comparable(labels: pd.Index) -> pd.Index | None:
    """As numbers, or as dates by the local clock."""
    axis = time_axis(labels)
    if axis is None and labels.inferred_type == "string":
        with suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
            axis = pd.DatetimeIndex(pd.to_datetime(labels))
    return axis.tz_localize(None) if isinstance(axis, pd.DatetimeIndex) else axis


def _agree(own: pd.Index, theirs: pd.Index, is_a_column: bool) -> bool:
    """Labels of different kinds, such as years and dates, can only be asked to run the same way."""
    if (own.dtype.kind == "M") == (theirs.dtype.kind == "M"):
        return len(own) == len(theirs) and bool((own == theirs).all())
    return is_a_column and np.array_equal(own.argsort(kind="stable"), theirs.argsort(kind="stable"))
