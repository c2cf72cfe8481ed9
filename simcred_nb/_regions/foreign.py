"""Other samplers' output, in our index convention."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support.checks import Ints

_DRAW_DIMENSIONS = ("chain", "draw", "sample", "__sample__")  # as ArviZ names them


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
    if hasattr(locations, "dims"):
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
    return Entries(len(table), np.nonzero(used)[0], table[used])


def from_indicators(matrix: Any, axis: int) -> tuple[Entries, int, list[str] | None]:
    labels: Any = None
    if hasattr(matrix, "dims"):
        matrix = _draws_first(matrix)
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
    if (wrong := table[owners, locations] != 1).any():
        k = int(np.argmax(wrong))
        raise ValueError(
            f"matrix must hold only 0 and 1, got {table[owners[k], locations[k]]} in draw {owners[k]}. "
            "For integer locations, use Samples.from_locations."
        )
    named = labels is not None and all(isinstance(label, str) for label in labels)
    return Entries(len(table), owners, locations), table.shape[1], list(labels) if named else None


def pack(entries: Entries, n: int, one_based: bool, last_of_segment: bool) -> tuple[NDArray[np.int32], Ints]:
    """Positions, sorted and distinct within each sample, and where each sample starts."""
    given, first = entries.locations.astype(float), int(one_based)
    wrong = ~((given >= first) & (given < n + first) & (given == np.floor(given)))
    if wrong.any():
        k = int(np.argmax(wrong))
        hint = " If they count from 1, set one_based=True." if given[k] == n and not one_based else ""
        raise ValueError(
            f"Sample {entries.owners[k]} holds {given[k]:.15g}, but with n = {n} positions must be whole "
            f"numbers from {first} to {n + first - 1}.{hint}"
        )
    positions = given.astype(np.int64) - first + int(last_of_segment)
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
        return array if array.dtype.kind in "biuf" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a regular array of numbers: {error}") from None
