"""The `X` of `fit`, as columns of numbers that all tell something."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .series import LARGEST_VALUE, Series, label_text, position_text

MOST_REGRESSORS = 24
_COLLINEAR = 1e-6  # of a regressor's sd, left over by the earlier ones
#: A word among numbers is no category if it is so rare among more than a few codes, or stands for no value.
_STRAY, _FEW_CODES, _NO_VALUE = 0.02, 6, r"\s*(n/?a|nan|null|missing|#.*|[-?.]*)\s*"


@dataclass(frozen=True, eq=False)
class Regressors:
    names: tuple[str, ...]
    values: Floats  # [position, regressor]; the mean stands in where the row is missing
    redundant: tuple[str, ...] = ()  # left out, since they are constant or follow from the others
    missing: tuple[int, ...] = ()  # the positions at which the mean stands in

    @cached_property
    def sds(self) -> Floats:
        return self.values.std(axis=0)

    @cached_property
    def standardised(self) -> Floats:
        return (self.values - self.values.mean(axis=0)) / self.sds

    @cached_property
    def as_tuples(self) -> tuple[tuple[float, ...], ...]:
        return tuple(map(tuple, self.values.T.tolist()))


def checked_regressors(series: Series, frame: pd.DataFrame) -> tuple[Floats, Regressors]:
    """Return the values of y, which are missing wherever a regressor is; and the regressors."""
    columns = [each for k, name in enumerate(frame.columns) for each in _coded(str(name), frame.iloc[:, k])]
    if not 0 < len(columns) <= MOST_REGRESSORS:
        raise ValueError(
            f"X must have 1 to {MOST_REGRESSORS} regressors, but has {len(columns):,}. A column of k "
            "categories counts as k - 1."
        )
    names = _told_apart([name for name, _ in columns])
    values = np.column_stack([x for _, x in columns])
    huge = np.abs(values) > LARGEST_VALUE
    if huge.any():
        at, k = np.argwhere(huge)[0]
        raise ValueError(
            f"Regressor {str(names[k])!r} is {values[at, k]} at {position_text(series.labels, at)}. "
            "Replace that with NaN."
        )
    y = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, series.values)
    count = int(np.isfinite(y).sum(axis=0).min())
    if count < len(names) + 2:
        raise ValueError(
            f"Only {count} rows have both y and all of X, and {len(names) + 2} are needed. Leave out the "
            "regressors that are mostly missing, or give fewer."
        )
    used = np.count_nonzero(np.isfinite(y), axis=1) > 0
    kept = _telling(values[used])
    missing = tuple(np.flatnonzero(~used).tolist())
    filled = np.where(used[:, None], values, values[used].mean(axis=0))[:, kept]
    return y, Regressors(tuple(names[kept].tolist()), filled, tuple(names[~kept].tolist()), missing)


def _coded(name: str, column: pd.Series) -> list[tuple[str, Floats]]:
    """Return a regressor as named columns. Categories become indicators of all but the first that occurs."""
    if column.dtype.kind in "mMc" or _holds_dates(column):
        raise ValueError(
            f"Regressor {name!r} must hold numbers or categories, got {column.dtype}. Dates belong in the "
            "index; for a season give sines or categories of them."
        )
    if not isinstance(column.dtype, pd.CategoricalDtype):
        numbers = pd.to_numeric(column, errors="coerce")
        words = column[numbers.isna() & column.notna()]
        if words.empty:
            return [(name, numbers.to_numpy(float, na_value=np.nan))]
        is_stray = len(words) < _STRAY * len(column) and numbers.nunique() > _FEW_CODES
        is_a_gap = numbers.nunique() > 1 and words.astype(str).str.fullmatch(_NO_VALUE, case=False).all()
        if numbers.nunique() > MOST_REGRESSORS or is_stray or is_a_gap:
            raise ValueError(
                f"Regressor {name!r} has {words.iloc[0]!r:.40} among its numbers. Write it as NaN; "
                "or for categories, use the category dtype."
            )
    categories = column.astype("category").cat.remove_unused_categories().cat
    codes = categories.codes.to_numpy()
    kinds = categories.categories
    if len(kinds) > MOST_REGRESSORS + 1:
        raise ValueError(f"Regressor {name!r} has {len(kinds):,} categories, and X holds {MOST_REGRESSORS}.")
    indicators = [
        (f"{name} = {label_text(kind)}", np.where(codes < 0, np.nan, codes == k))
        for k, kind in enumerate(kinds)
    ]
    if len(indicators) > 1:
        return indicators[1:]
    return indicators or [(name, np.full(len(codes), np.nan))]


def _holds_dates(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("date", "datetime", "period")


def _told_apart(names: list[str]) -> np.ndarray:
    return np.array([f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names)])


def _telling(values: Floats) -> np.ndarray:
    """Tell which columns vary in a way that the earlier ones do not, by Gram and Schmidt."""
    basis = np.empty((len(values), 0))
    kept = []
    for x in values.T:
        centred = x - x.mean()
        rest = centred - basis @ (basis.T @ centred)
        least = max(_COLLINEAR * float(np.linalg.norm(centred)), 1e-14 * float(np.linalg.norm(x)))
        kept.append(bool(np.linalg.norm(rest) > least))
        if kept[-1]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return np.array(kept)
