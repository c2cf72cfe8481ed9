"""Samples of a random set of positions, from our sampler or anyone's."""

from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import Any, overload

import numpy as np
import pandas as pd

from .._input.series import Axis, as_series
from .._reading.locating import Locator
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.facade import Facade
from . import foreign
from .records import Draws


class Samples(Facade[Draws]):
    """An iterable of sorted position arrays. Get one from `post.sample` or a `from_...` method."""

    def __init__(self, draws: Draws) -> None:
        super().__init__(draws)
        #: Each sample's log posterior probability; None for samples from elsewhere.
        self.log_probabilities = draws.log_probabilities

    @classmethod
    def from_lists(
        cls,
        lists: Iterable[Iterable[int]],
        n: int,
        *,
        one_based: bool = False,
        last_of_segment: bool = False,
        y: Any = None,
        names: Sequence[str] | None = None,
    ) -> "Samples":
        """Read one collection of positions per sample.

        Set `one_based` if positions count from 1, and `last_of_segment` if they mark the last value
        before a change instead of the first after it. `y` is the series, for plots and labels; `names`
        labels items that have no order, such as covariates.
        """
        n = checks.whole("n", n, 1)
        entries = foreign.from_lists(lists)
        return cls(Draws(*foreign.pack(entries, n, one_based, last_of_segment), _axis(n, y, names)))

    @classmethod
    def from_locations(
        cls,
        locations: Any,
        n: int,
        *,
        one_based: bool = False,
        last_of_segment: bool = False,
        padding: int | None = None,
        y: Any = None,
        labels: bool | None = None,
    ) -> "Samples":
        """Read locations of shape (draw,), (draw, k) or (chain, draw, k).

        NaN, masked entries and the value `padding` mark unused slots. With `labels=True` the locations are on
        the scale of y's index, such as years, and may lie between two rows. By default they are taken so only
        if they cannot be positions. Other options are those of `from_lists`.
        """
        n = checks.whole("n", n, 1)
        entries = foreign.from_locations(locations, padding)
        axis = _axis(n, y, None)
        if labels and one_based:
            raise ValueError("one_based applies to positions, and not to labels.")
        if labels or (labels is None and foreign.are_labels(entries.locations, axis.labels, one_based)):
            entries = foreign.on_labels(entries, axis.labels, last_of_segment)
            last_of_segment = False
        return cls(Draws(*foreign.pack(entries, n, one_based, last_of_segment), axis))

    @classmethod
    def from_indicators(
        cls,
        matrix: Any,
        *,
        axis: int = -1,
        last_of_segment: bool = False,
        y: Any = None,
        names: Sequence[str] | None = None,
    ) -> "Samples":
        """Read zeros and ones of shape (draw, n), (chain, draw, n) or (draw, chain, n).

        `axis` runs over the n positions. A DataFrame's text column names, or an xarray's text
        coordinates, become `names` unless `y` is given. Other options are those of `from_lists`.
        """
        entries, n, found_names = foreign.from_indicators(matrix, axis)
        if names is None and y is None:
            names = found_names
        return cls(Draws(*foreign.pack(entries, n, False, last_of_segment), _axis(n, y, names)))

    @property
    def n(self) -> int:
        """The length of the series."""
        return len(self._core.axis.labels)

    def __len__(self) -> int:
        return len(self._core.offsets) - 1

    def __iter__(self) -> Iterator[Ints]:
        return (self[k] for k in range(len(self)))

    @overload
    def __getitem__(self, which: int) -> Ints: ...
    @overload
    def __getitem__(self, which: slice) -> "Samples": ...
    def __getitem__(self, which: int | slice) -> "Ints | Samples":
        if not isinstance(which, slice):
            k = range(len(self))[which]
            return self._core.positions[self._core.offsets[k] : self._core.offsets[k + 1]].astype(np.int64)
        starts = self._core.offsets[:-1][which]
        sizes = np.diff(self._core.offsets)[which]
        offsets = np.concatenate(([0], np.cumsum(sizes)))
        positions = self._core.positions[np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])]
        log_probabilities = None if self.log_probabilities is None else self.log_probabilities[which]
        return Samples(Draws(positions, offsets, self._core.axis, log_probabilities, self._core.fit))

    def coverage(self, points: Any) -> float:
        """Return the share of samples that lie wholly inside `points`, which are positions or labels."""
        return self._core.count_inside(points) / len(checked_samples(self))

    def sensitivity(self, points: Any) -> float:
        """Return the share of samples that hold at least one of `points`, which are positions or labels."""
        is_given = Locator(self._core.axis.labels, "points").mask(points)
        return self._core.count_meeting(is_given) / len(checked_samples(self))

    def marginals(self) -> Floats:
        """Return the share of samples that contain each position."""
        return np.bincount(self._core.positions, minlength=self.n) / len(checked_samples(self))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a versioned .npz file that `simcred_nb.load` reads."""
        from .._analysis.saving import save

        save(self._core, path)

    def __repr__(self) -> str:
        average = len(self._core.positions) / max(len(self), 1)
        return f"Samples({len(self):,} samples over {self.n:,} positions, {average:.2f} points on average)"

    def _repr_html_(self) -> str:
        from .._views.tables import samples_html

        return samples_html(repr(self), [self._core.axis.labels[sample] for sample in self[:5]])


def checked_samples(samples: Any) -> Samples:
    if not isinstance(samples, Samples):
        raise ValueError(
            f"samples must be a Samples object, got {samples!r:.60}. Use Samples.from_lists(lists, n=n)."
        )
    if len(samples) == 0:
        raise ValueError("samples holds no samples. Draw at least one.")
    return samples


def _axis(n: int, y: Any, names: Sequence[str] | None) -> Axis:
    if y is not None and names is not None:
        raise ValueError("Give y for a series or names for unordered items, not both.")
    if y is not None:
        axis = Axis.of(as_series(y))
    elif names is not None:
        axis = Axis(pd.Index([str(name) for name in names]), ordered=False)
    else:
        return Axis(pd.RangeIndex(n))
    if len(axis.labels) != n:
        given = "names" if y is None else "y"
        raise ValueError(f"{given} has {len(axis.labels)} entries, but the samples have n = {n} positions.")
    return axis
