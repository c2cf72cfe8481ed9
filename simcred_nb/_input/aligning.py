"""Whether values that come with labels of their own stand in the rows of y that they belong to."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from .series import are_positions, are_years, time_axis


def check_aligned(name: str, labels: pd.Index, index: pd.Index, times: pd.Index) -> None:
    """Refuse an argument whose `labels` disagree with y's `index` and `times`, as y was given.

    Rows that are merely numbered can only be meant in their order, unless they have been shuffled.
    """
    labels = labels.to_flat_index()
    index = index.to_flat_index()
    if labels.equals(index) or labels.equals(times):
        return
    own = _comparable(labels)
    theirs = _comparable(times)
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
    """Tell whether they are what is left of the rows' numbers, as after a filter. Years are not."""
    return labels.name is None and labels.dtype.kind in "iu" and not are_years(labels.to_numpy())


def _comparable(labels: pd.Index) -> pd.Index | None:
    """Return the labels as numbers, or as dates by the local clock."""
    axis = time_axis(labels)
    if axis is None and labels.inferred_type == "string":
        with suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
            axis = pd.DatetimeIndex(pd.to_datetime(labels))
    return axis.tz_localize(None) if isinstance(axis, pd.DatetimeIndex) else axis


def _agree(own: pd.Index, theirs: pd.Index, is_a_column: bool) -> bool:
    """Tell whether two sets of labels name the same rows.

    Labels of different kinds, such as years and dates, can only be asked to run the same way.
    """
    dated = [each for each in (own, theirs) if each.dtype.kind == "M"]
    if len(dated) != 1:
        return len(own) == len(theirs) and bool((own == theirs).all())
    return is_a_column and np.array_equal(own.argsort(kind="stable"), theirs.argsort(kind="stable"))
