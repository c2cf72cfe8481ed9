"""Any array or frame, as a pandas frame with plain dtypes."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.session import warn

_FEW_ROWS = 10
_WIDE = 3  # columns for each row, from which series probably lie along the rows


def as_frame(y: Any, name: str = "y") -> pd.DataFrame:
    if isinstance(y, pd.Categorical | pd.CategoricalIndex):
        y = pd.Series(y)
    if not isinstance(y, np.ndarray | list | tuple | pd.Series | pd.DataFrame):
        y = _from_another_library(y)
    if isinstance(y, pd.Series):
        y = y.to_frame(name.lower() if y.name in (None, "") else y.name)
    return _without_arrow(y) if isinstance(y, pd.DataFrame) else _from_rows(y, name)


def _from_another_library(y: Any) -> Any:
    import narwhals.stable.v2 as nw

    if hasattr(y, "dims"):  # xarray
        return _from_labelled_axes(y)
    frame = nw.from_native(y, allow_series=True, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if isinstance(frame, nw.DataFrame):
        index = nw.maybe_get_index(frame)
        return pd.DataFrame({column.name: _plain(column).array for column in frame.iter_columns()}, index)
    if isinstance(frame, nw.Series):
        return _plain(frame)
    return y.to_pandas() if hasattr(y, "to_pandas") else y  # as Arrow's arrays and batches have


def _from_labelled_axes(y: Any) -> pd.Series | pd.DataFrame:
    """Convert from xarray. The dimension of time gives the rows, wherever it stands."""
    y = y.squeeze(drop=True) if len(y.dims) > 1 else y
    if not hasattr(y, "to_series"):
        return y.reset_coords(drop=True).to_dataframe()
    if not 0 < y.ndim <= 2:
        raise ValueError(f"y must have one or two dimensions, got {y.dims}. Select or stack the others.")
    times = [each for each in y.dims if y[each].dtype.kind in "mM" or str(each).lower() in ("time", "year")]
    return y.transpose(*times[:1], ...).to_pandas()


def _plain(column: Any) -> pd.Series:
    """Convert a series of narwhals', without the need for pyarrow."""
    import narwhals.stable.v2 as nw

    kind = column.dtype
    name = column.name
    if kind.is_numeric() or kind == nw.Boolean:
        stays_whole = kind.is_integer() and not column.null_count()
        numbers = column if stays_whole else column.cast(nw.Float64)
        return pd.Series(numbers.to_numpy(), name=name)
    if kind == nw.Date:
        return _plain(column.cast(nw.Datetime("us")))
    if kind == nw.Datetime and kind.time_zone:
        instants = _plain(column.dt.convert_time_zone("UTC").dt.replace_time_zone(None))
        return instants.dt.tz_localize("UTC").dt.tz_convert(kind.time_zone)
    if kind in (nw.Datetime, nw.Duration):
        return pd.Series(column.to_numpy(), name=name)
    values = pd.Series(column.to_list(), name=name, dtype=object)
    values = values.where(values.notna(), None)
    if kind == nw.Enum:  # its order is the user's, and the first is the base of a regressor
        return values.astype(pd.CategoricalDtype(list(kind.categories))).cat.remove_unused_categories()
    return values.astype("category") if kind == nw.Categorical else values


def _without_arrow(frame: pd.DataFrame) -> pd.DataFrame:
    """Convert Arrow's times and strings, which pandas treats unlike its own."""

    def converted(values: Any) -> Any:
        if not isinstance(values.dtype, pd.ArrowDtype):
            return values
        import narwhals.stable.v2 as nw
        import pyarrow as pa

        return _plain(nw.from_native(pa.chunked_array(pa.array(values)), series_only=True)).array

    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    dtypes = [*frame.dtypes, *(level.dtype for level in levels)]
    if not any(isinstance(each, pd.ArrowDtype) for each in dtypes):
        return frame
    index = pd.MultiIndex.from_arrays([converted(each.array) for each in levels], names=frame.index.names)
    columns = {k: converted(frame.iloc[:, k].array) for k in range(frame.shape[1])}
    index = index if len(levels) > 1 else index.get_level_values(0)
    return pd.DataFrame(columns, index).set_axis(frame.columns, axis=1)


def _from_rows(y: Any, name: str) -> pd.DataFrame:
    if isinstance(y, str | bytes | dict | set) or not np.iterable(y):
        raise ValueError(
            f"{name} must be a list, array, Series or DataFrame of numbers, got {y!r:.60}. "
            "To read a file, use read_series(path)."
        )
    if isinstance(y, np.ma.MaskedArray):
        y = np.ma.filled(y.astype(object), np.nan)
    try:
        rows = y if isinstance(y, np.ndarray) else list(y)
        array = rows if isinstance(rows, np.ndarray) else np.asarray(rows)
        if array.dtype.kind == "U":  # NaN would become a word
            array = np.asarray(rows, object)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths. Fill the short ones with NaN.") from None
    if array.ndim > 2:
        raise ValueError(f"{name} must have one row per time point, got an array of shape {array.shape}.")
    if array.ndim == 1:
        return pd.DataFrame({name.lower(): array})
    if array.shape[1] >= max(_WIDE * len(array), _FEW_ROWS):
        problem = (
            f"{name} has the shape {array.shape}, which means {array.shape[1]:,} series of {len(array)} "
            f"value(s) each. If each row is a series, give np.transpose({name}); if not, give a DataFrame."
        )
        if len(array) < _FEW_ROWS:
            raise ValueError(problem)
        warn(problem)
    return pd.DataFrame(array, columns=[f"{name.lower()}{k}" for k in range(array.shape[1])])
