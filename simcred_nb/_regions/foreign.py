"""Other samplers' output, in our index convention."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._input.series import are_positions, ordered_axis
from .._support.checks import Ints
from .._support.session import warn

_DRAW_DIMENSIONS = ("chain", "draw", "sample", "__sample__")  # as ArviZ names them
_FEWEST_DRAWS = 20  # in a row that may be a chain
_MOSTLY_DISTINCT = 0.8  # of the locations in one draw of a set


class Entries(NamedTuple):
    samples: int
    owners: Ints  # which sample each location belongs to
    locations: np.ndarray


def from_lists(lists: Iterable[Iterable[int]]) -> Entries:
    try:
        rows = [list(row) for row in lists]
    except TypeError:
        raise ValueError(
            f"lists must hold one list of positions per sample, got {lists!r:.60}. "
            "For one location per draw, use Samples.from_locations."
        ) from None
    flat = [t for row in rows for t in row]
    if flat and isinstance(flat[0], bool | np.bool_):
        raise ValueError("lists holds True/False values. Use Samples.from_indicators.")
    locations = _numeric("lists", flat)
    if locations.ndim != 1:
        raise ValueError("lists is nested too deeply. For a chain axis, use Samples.from_locations.")
    return Entries(len(rows), np.repeat(np.arange(len(rows)), [len(row) for row in rows]), locations)


def from_locations(locations: Any, padding: int | None) -> Entries:
    is_plain = not hasattr(locations, "dims")
    if isinstance(locations, np.ma.MaskedArray):
        locations = np.ma.filled(locations.astype(float), np.nan)
    if not is_plain:
        locations = _draws_first(locations)
        if all(name in _DRAW_DIMENSIONS for name in locations.dims):
            locations = np.ravel(locations.values)
    array = _numeric("locations", locations)
    if not 1 <= array.ndim <= 3:
        raise ValueError(
            f"locations must have shape (draw,), (draw, k) or (chain, draw, k), got {array.shape}."
        )
    table = array[:, None] if array.ndim == 1 else _stacked(array)
    used = ~np.isnan(table) & (table != padding)
    if is_plain and array.ndim == 2 and _are_chains(table, used):
        raise ValueError(
            f"locations has the shape {array.shape}, which means {len(table)} draws of {table.shape[1]:,} "
            "changepoints each. If those are chains and their draws, give locations[..., None]. If not, use "
            "Samples.from_lists."
        )
    return Entries(len(table), np.nonzero(used)[0], table[used])


def _are_chains(table: np.ndarray, used: np.ndarray) -> bool:
    """Tell whether the rows are chains: few, long, and with locations that come up again and again."""
    if table.shape[1] < max(_FEWEST_DRAWS, 2 * len(table)):
        return False
    rows = [row[own] for row, own in zip(table, used, strict=True)]
    return any(
        len(row) >= _FEWEST_DRAWS and len(np.unique(np.floor(row))) < _MOSTLY_DISTINCT * len(row)
        for row in rows
    )


def on_labels(entries: Entries, labels: pd.Index, last_of_segment: bool) -> Entries:
    """Turn values on the scale of the labels into the positions of the first values after the changes.

    A value between two labels parts them. One that equals a label marks that row.
    """
    scale = ordered_axis(labels)
    if scale is None or scale.dtype.kind not in "iuf":
        raise ValueError("labels=True needs a y whose index is rising numbers, such as years.")
    outside = (entries.locations < scale[0]) | (entries.locations > scale[-1])
    if outside.any():
        raise ValueError(
            f"Sample {entries.owners[outside][0]} holds {entries.locations[outside][0]:.15g}, but the "
            f"labels of y run from {scale[0]:.15g} to {scale[-1]:.15g}."
        )
    positions = np.searchsorted(scale, entries.locations, "right" if last_of_segment else "left")
    inside = positions < len(scale)  # the last segment's last value marks no change
    return Entries(entries.samples, entries.owners[inside], positions[inside])


def are_labels(locations: np.ndarray, labels: pd.Index, one_based: bool) -> bool:
    """Tell whether the locations can only be labels.

    If both readings fit, they are positions, with a warning.
    """
    scale = ordered_axis(labels)
    if scale is None or scale.dtype.kind not in "iuf" or len(locations) == 0 or one_based:
        return False
    fit_labels = scale[0] <= locations.min() and locations.max() <= scale[-1]
    are_whole = bool((locations == np.floor(locations)).all())
    if are_positions(labels):
        return False
    fit_positions = are_whole and locations.min() >= 0 and locations.max() < len(labels)
    if fit_labels and fit_positions:
        warn("The locations are read as positions, but fit the labels of y too. Say which with labels=.")
    return bool(fit_labels and not fit_positions)


def from_indicators(matrix: Any, axis: int) -> tuple[Entries, int, list[str] | None]:
    labels: Any = None
    if hasattr(matrix, "dims"):
        given = matrix
        matrix = _draws_first(matrix)
        # The axis counts in the array as given, unless that one runs over the draws.
        if -given.ndim <= axis < given.ndim and given.dims[axis] not in _DRAW_DIMENSIONS:
            axis = matrix.dims.index(given.dims[axis])
        elif axis != -1:
            raise ValueError(f"axis={axis} must run over the positions, but the dimensions are {given.dims}.")
        labels = matrix.coords[matrix.dims[axis]].values if matrix.dims[axis] in matrix.coords else None
    elif isinstance(matrix, pd.DataFrame):
        labels = matrix.index if axis in (0, -2) else matrix.columns
    array = _numeric("matrix", matrix)
    if array.ndim not in (2, 3) or not -array.ndim <= axis < array.ndim or array.shape[axis] == 0:
        raise ValueError(
            f"matrix must have shape (draw, n) or (chain, draw, n), got {array.shape} with axis={axis}."
        )
    table = _stacked(np.moveaxis(array, axis, -1))
    owners, locations = np.nonzero(table)
    wrong = table[owners, locations] != 1
    if wrong.any():
        k = int(np.argmax(wrong))
        raise ValueError(
            f"matrix must hold only 0 and 1, got {table[owners[k], locations[k]]} in draw {owners[k]}. "
            "For integer locations, use Samples.from_locations."
        )
    named = labels is not None and all(isinstance(label, str) for label in labels)
    return Entries(len(table), owners, locations), table.shape[1], list(labels) if named else None


def pack(entries: Entries, n: int, one_based: bool, last_of_segment: bool) -> tuple[NDArray[np.int32], Ints]:
    """Return the positions, sorted and distinct within each sample, and where each sample starts."""
    given = entries.locations.astype(float)
    first = 1 if one_based else 0
    wrong = ~((given >= first) & (given < n + first) & (given == np.floor(given)))
    if wrong.any():
        k = int(np.argmax(wrong))
        hint = " If they are labels such as years, or continuous, give labels=True and a y with that index."
        if given[k] == n and not one_based:
            hint = " If they count from 1, set one_based=True."
        raise ValueError(
            f"Sample {entries.owners[k]} holds {given[k]:.15g}, but with n = {n} positions must be whole "
            f"numbers from {first} to {n + first - 1}.{hint}"
        )
    positions = given.astype(np.int64) - first
    if last_of_segment:
        positions += 1
    inside = positions < n  # the last segment's last value marks no change
    owners, positions = np.divmod(np.unique(entries.owners[inside] * n + positions[inside]), n)
    return positions.astype(np.int32), np.searchsorted(owners, np.arange(entries.samples + 1))


def _draws_first(labelled: Any) -> Any:
    if not hasattr(labelled, "shape"):
        raise ValueError("Give one variable, such as idata.posterior['tau'], not the whole data set.")
    return labelled.transpose(*(name for name in _DRAW_DIMENSIONS if name in labelled.dims), ...)


def _stacked(array: np.ndarray) -> np.ndarray:
    return array.reshape(int(np.prod(array.shape[:-1])), array.shape[-1])


def _numeric(name: str, values: Any) -> np.ndarray:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mM":
            raise ValueError("it holds dates. Use y.index.searchsorted to turn them into positions.")
        return array if array.dtype.kind in "biuf" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a regular array of numbers: {error}") from None
