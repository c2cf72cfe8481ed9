"""What a user tells `fit` about the values: error bars, trials, exposure, regressors and categories."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.aligning import check_aligned
from .._input.frames import as_frame
from .._input.series import Series, label_text, position_text
from .._models.base import SegmentModel, layers
from .._models.filters.categorical import MOST_VALUES, Categorical
from .._models.known import Known
from .._support.checks import Floats, Ints


class Parted(NamedTuple):
    """This is y in time order, and what was said of each of its rows."""

    y: Any
    said: dict[str, Any]
    rows: Ints | None = None  # where each stood before


def parted(y: Any, said: dict[str, Any], model: Any) -> Parted:
    """Separate y from the error bars, trials, exposure or regressors that were `said` of it.

    Text names columns of y, which y then loses. A list of models for all its columns leaves them all.
    """
    said = {name: values for name, values in said.items() if values is not None}
    if len(said) > 1:
        raise ValueError(f"Give only one of sd, trials, exposure and X, got {' and '.join(said)}.")
    frame = as_frame(y)
    name, given = next(iter(said.items()), ("", None))
    named = named_columns(name, given, frame)
    is_one_number = name != "X" and (np.isscalar(given) or getattr(given, "shape", None) == ())
    is_unlabelled = isinstance(given, np.ndarray | list | tuple)
    if name and not (named or is_one_number):
        given = _with_a_row_each(name, given, frame)
    rows = None
    index = frame.index
    is_in_order = isinstance(index, pd.RangeIndex | pd.DatetimeIndex) and index.is_monotonic_increasing
    is_settled = isinstance(y, np.ndarray | list | tuple) or (is_in_order and frame.shape[1] == 1)
    if frame.size and not is_settled:
        from .._reading.frames import one_series

        is_listed = isinstance(model, list | tuple) and len(model) + len(named) == frame.shape[1]
        kept = list(frame.columns) if is_listed else [each for each in frame.columns if str(each) in named]
        found = one_series(frame, kept, wants_categories(model))
        frame = found.frame
        rows = found.rows
    if isinstance(given, pd.DataFrame):
        if not is_unlabelled:
            check_aligned(name, given.index, index, as_given(frame.index, rows, index))
        if rows is not None:
            given = given.iloc[rows]
        if name != "X" and given.columns.is_unique and set(given.columns) == set(frame.columns):
            given = given[frame.columns]
    if named:
        columns = [str(each) for each in frame.columns]
        given = frame.iloc[:, [columns.index(each) for each in named]]
        frame = frame.iloc[:, [k for k, each in enumerate(columns) if each not in named]]
    return Parted(frame, {name: given} if name else {}, rows)


def as_given(times: pd.Index, rows: Ints | None, index: pd.Index) -> pd.Index:
    """Return the times of y in the order in which it was given; or its `index`, if some rows had no time."""
    if rows is None or len(rows) != len(index):
        return index.to_flat_index()
    return times[np.argsort(rows)].to_flat_index()


def named_columns(name: str, given: Any, frame: pd.DataFrame) -> list[str]:
    names = [given] if isinstance(given, str) else given
    columns = [str(each) for each in frame.columns]
    if not (isinstance(names, list | tuple) and names and all(isinstance(each, str) for each in names)):
        return []
    if absent := [each for each in names if each not in columns]:
        if len(names) == len(frame) > 1:  # a word for each row
            return []
        raise ValueError(
            f"{name}={absent[0]!r} must be numbers, or name a further column of a DataFrame y. "
            f"Its columns are {columns!r:.100}."
        )
    if set(columns) <= set(names):
        raise ValueError(f"{name}= names every column of y, which leaves none to fit.")
    return list(dict.fromkeys(names))


def _with_a_row_each(name: str, given: Any, y: pd.DataFrame) -> pd.DataFrame:
    frame = as_frame(given, name)
    if len(frame) != len(y):
        raise ValueError(
            f"{name} has {len(frame):,} values, but y has {len(y):,}. Give one each"
            f"{'' if name == 'X' else ', or a single number'}."
        )
    return frame


def checked_known(series: Series, name: str | None, given: Any) -> tuple[Series, Sequence[Known | None]]:
    """Return what is known of each column.

    A count out of nothing says nothing, and becomes a missing value.
    """
    if name is None:
        return series, [None] * len(series.names)
    y = series.values
    sizes = _aligned(series, name, given)
    seen = ~np.isnan(y)

    def refuse(wrong: np.ndarray, rule: str) -> None:
        if (wrong & seen).any():
            at, k = np.argwhere(wrong & seen)[0]
            raise ValueError(
                f"{rule}, but at {position_text(series.labels, at)} {series.names[k]} is "
                f"{label_text(y[at, k])} and {name} is {label_text(sizes[at, k])}."
            )

    refuse(~np.isfinite(sizes), f"{name} must be a finite number wherever y has a value")
    if name == "sd":
        refuse(sizes <= 0, "sd must be greater than 0")
    else:
        refuse(sizes < 0, f"{name} cannot be negative")
        refuse((y < 0) | (y != np.floor(y)), f"With {name}=, y must hold counts 0, 1, 2, ..., not rates")
        if name == "trials":
            refuse(sizes != np.floor(sizes), "trials must be whole numbers")
            refuse(y > sizes, "There cannot be more successes than trials")
        refuse((y > 0) & (sizes == 0), "A count above 0 needs an exposure above 0")
        seen &= sizes > 0
    if not seen.any(axis=0).all():
        raise ValueError(f"{name} is 0 wherever y has a value, which leaves nothing to fit.")
    known = [
        Known(name, np.where(there, own, own[there][0])) for own, there in zip(sizes.T, seen.T, strict=True)
    ]
    return replace(series, values=np.where(seen, y, np.nan)), known


def _aligned(series: Series, name: str, given: Any) -> Floats:
    n, columns = series.values.shape
    try:
        is_frame = isinstance(given, pd.DataFrame)
        values = given.to_numpy(float, na_value=np.nan) if is_frame else np.asarray(given, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers, got {given!r:.60}.") from None
    if values.shape[1:] not in ((), (1,), (columns,)):
        raise ValueError(f"{name} has the shape {values.shape}, but y has {columns} columns of {n:,} values.")
    return np.broadcast_to(values, (n, columns))


def wants_categories(model: Any) -> bool:
    if isinstance(model, list | tuple):
        return any(map(wants_categories, model))
    if isinstance(model, SegmentModel):
        return isinstance(layers(model)[-1], Categorical)
    return model is Categorical or (isinstance(model, str) and model.lower() == "categorical")


def checked_categories(series: Series, models: Sequence[Any], known: str | None) -> Series:
    """Settle which columns hold categories.

    Categories that are numbers may be fitted as such. The name "Categorical" makes numbers codes.
    """
    values = series.values.copy()
    categories: dict[int, Mapping[float, str]] = {}
    for k, (model, y) in enumerate(zip(models, values.T, strict=True)):
        names = series.categories.get(k, {})
        if known or not (model is None or wants_categories(model)):
            if pd.to_numeric(pd.Index(names.values(), object), errors="coerce").hasnans:
                remedy = f"{known}=" if known else 'the model, or use "Categorical"'
                raise ValueError(f"{series.names[k]} holds categories, not numbers. Leave out {remedy}.")
        elif isinstance(model, SegmentModel):
            if names:
                categories[k] = names
        elif names or model is not None:
            categories[k] = _commonest(series.names[k], y, names)
    if not (categories or series.categories):
        return series
    return replace(series, values=values, categories=categories)


def _commonest(column: str, y: Floats, names: Mapping[float, str]) -> dict[float, str]:
    """Name the categories. Where there are too many, the rarest become one, in `y` itself."""
    distinct, times = np.unique(y[~np.isnan(y)], return_counts=True)
    found = {value: names.get(value, label_text(value)) for value in distinct.tolist()}
    if len(distinct) <= MOST_VALUES:
        return found
    rare = np.argsort(-times, kind="stable")[MOST_VALUES - 1 :]
    if times[rare].sum() > times.sum() / 2:
        raise ValueError(
            f"{column} has {len(distinct):,} different values, most of them rare. Categorical needs at most "
            f"{MOST_VALUES} common ones: group them, or fit numbers without it."
        )
    y[np.isin(y, distinct[rare])] = distinct[rare[0]]
    common = {value: found[value] for value in np.delete(distinct, rare).tolist()}
    return common | {float(distinct[rare[0]]): f"the {len(rare)} rarest"}
