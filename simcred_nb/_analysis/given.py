"""Checking what a user tells `fit` about the values: error bars, trials, exposure and categories."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.series import Series, check_aligned, label_text, position_text
from .._models.base import SegmentModel, layers
from .._models.filters.categorical import MOST_VALUES, Categorical
from .._models.known import Known
from .._support.checks import Floats


def split_off(y: Any, **said: Any) -> tuple[Any, str | None, Any]:
    """y, and the name and values of the one thing that was said. Text names a column of y, which y loses."""
    given = {name: values for name, values in said.items() if values is not None}
    if len(given) > 1:
        raise ValueError(f"Give only one of sd, trials and exposure, got {' and '.join(given)}.")
    name, values = next(iter(given.items()), (None, None))
    if not isinstance(values, str):
        return y, name, values
    columns = [str(column) for column in y.columns] if isinstance(y, pd.DataFrame) else []
    if values not in columns or len(columns) < 2:
        raise ValueError(
            f"{name}={values!r} must be numbers, or name a further column of a DataFrame y. "
            f"Its columns are {columns!r:.100}."
        )
    at = columns.index(values)
    return y.iloc[:, [k for k in range(len(columns)) if k != at]], name, y.iloc[:, at]


def checked_known(series: Series, name: str | None, given: Any) -> tuple[Series, Sequence[Known | None]]:
    """One for each column. A count out of nothing says nothing, and becomes a missing value."""
    if name is None:
        return series, [None] * len(series.names)
    y, sizes = series.values, _aligned(series, name, given)
    seen = ~np.isnan(y)

    def refuse(wrong: np.ndarray, rule: str) -> None:
        if (wrong := wrong & seen).any():
            at, k = np.argwhere(wrong)[0]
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
        labelled = isinstance(given, pd.Series | pd.DataFrame)
        values = given.to_numpy(float, na_value=np.nan) if labelled else np.asarray(given, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers, got {given!r:.60}.") from None
    if values.ndim and len(values) != n:
        raise ValueError(
            f"{name} has {len(values):,} values, but y has {n:,}. Give one each, or a single number."
        )
    if values.ndim > 2 or values.shape[1:] not in ((), (1,), (columns,)):
        raise ValueError(f"{name} has the shape {values.shape}, but y has {columns} columns of {n:,} values.")
    check_aligned(name, given, series)
    return np.broadcast_to(values[:, None] if values.ndim == 1 else values, (n, columns))


def wants_categories(model: Any) -> bool:
    if isinstance(model, list | tuple):
        return any(map(wants_categories, model))
    if isinstance(model, SegmentModel):
        return isinstance(layers(model)[-1], Categorical)
    return model is Categorical or (isinstance(model, str) and model.lower() == "categorical")


def checked_categories(series: Series, models: Sequence[Any], known: str | None) -> Series:
    """Categories that are numbers may be fitted as such. The name "Categorical" makes numbers codes."""
    values, categories = series.values.copy(), dict[int, Mapping[float, str]]()
    for k, (model, y) in enumerate(zip(models, values.T, strict=True)):
        names = series.categories.get(k, {})
        if known or not (model is None or wants_categories(model)):
            if pd.to_numeric(pd.Index(names.values(), object), errors="coerce").hasnans:
                remedy = f"{known}=" if known else 'the model, or use "Categorical"'
                raise ValueError(f"{series.names[k]} holds categories, not numbers. Leave out {remedy}.")
        elif isinstance(model, SegmentModel):
            categories |= {k: names} if names else {}
        elif names or model is not None:
            categories[k] = _commonest(series.names[k], y, names)
    if not (categories or series.categories):
        return series
    return replace(series, values=values, categories=categories)


def _commonest(column: str, y: Floats, names: Mapping[float, str]) -> dict[float, str]:
    """Where there are too many categories, the rarest become one, in `y` itself."""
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
