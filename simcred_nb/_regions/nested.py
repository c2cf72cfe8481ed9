"""A nested family of regions, one for every alpha."""

import math
import warnings
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.series import Axis, are_positions
from .._support import checks
from .._support.checks import Floats, Ints
from .features import basins
from .greedy import samples_lost
from .samples import Samples, checked_samples

if TYPE_CHECKING:
    from .._analysis.posterior import Posterior

LEVELS = tuple(k / 30 for k in range(1, 30))  # the paper draws these
_FEW_DRAWS = 1000


class Coverage(NamedTuple):
    """The probability that a region holds every changepoint. `standard_error` is 0 where it is exact."""

    nominal: float
    true: float
    standard_error: float


class Regions:
    """Regions that shrink as alpha grows. Get them from `post.regions()` or `greedy(samples)`."""

    def __init__(
        self,
        levels: Floats,
        method: str,
        axis: Axis,
        marginals: Floats,
        posterior: "Posterior | None" = None,
        samples: Samples | None = None,
        window: tuple[int, int] | None = None,
    ) -> None:
        self._levels = levels  # position t belongs to the regions with alpha < levels[t]
        self._method, self._axis, self._marginals = method, axis, marginals
        self._posterior, self._samples = posterior, samples
        self._window = window or (0, len(levels))

    @property
    def n(self) -> int:
        """The length of the series."""
        return len(self._levels)

    def at(self, alpha: float) -> Ints:
        """The sorted positions of the region at level `alpha`."""
        first, end = self._window
        return first + np.flatnonzero(self._levels[first:end] > checks.as_written(checks.level(alpha)))

    def importance(self, points: Iterable[int]) -> float:
        """The least alpha whose region avoids `points`: the height of their peak in the plot."""
        return min(1.0, float(self._levels[checks.positions("points", points, self.n)].max(initial=0.0)))

    def coverage(self, alpha: float, *, held_out: Samples | None = None) -> Coverage:
        """The region's true coverage beside the nominal 1 - alpha.

        It is exact when the posterior is known. Otherwise it is estimated on `held_out` draws; without
        those, Greedy is redone on the first half of its samples and checked on the second, which errs
        on the low side.
        """
        region = self.at(alpha)
        if held_out is None and self._posterior is not None:
            return Coverage(1 - alpha, self._posterior._coverage_within(region, self._window), 0.0)
        if held_out is None:
            if self._samples is None or len(self._samples) < 2:
                raise ValueError("With no model and under two samples, coverage needs held_out= draws.")
            half = len(self._samples) // 2
            held_out = self._samples[half:]
            region = _FROM_SAMPLES[self._method](self._samples[:half]).at(alpha)
        if checked_samples(held_out).n != self.n:
            raise ValueError(f"held_out has n = {held_out.n}, but the regions have n = {self.n}.")
        outside = np.r_[: self._window[0], self._window[1] : self.n]
        return _estimated(1 - alpha, held_out.coverage(np.concatenate([region, outside])), len(held_out))

    def table(self, alpha: float = 0.7) -> pd.DataFrame:
        """A row for each peak that the region at `alpha` reaches.

        `first`, `last` and `points` describe the peak's part of the region, and `most_probable` is its
        likeliest position. `sensitivity` is P(a change in first..last): exact when the posterior is
        known, else the share of samples. A labelled series adds `first_label` and so on.
        """
        region, (start, end) = self.at(alpha), self._window
        if self._axis.ordered:
            peaks = basins(self._levels[start:end], self._marginals[start:end], checks.as_written(alpha))
            cuts = np.searchsorted(region, [start + peak.start for peak in peaks[1:]])
            groups = [group for group in np.split(region, cuts) if len(group)]
        else:
            groups = list(region[np.argsort(-self._levels[region], kind="stable"), None])
        table = pd.DataFrame(
            {
                "first": np.array([group[0] for group in groups], int),
                "last": np.array([group[-1] for group in groups], int),
                "most_probable": np.array(
                    [group[np.argmax(self._marginals[group])] for group in groups], int
                ),
                "points": np.array([len(group) for group in groups], int),
                "importance": np.array([self.importance(group) for group in groups], float),
                "sensitivity": np.array([self._sensitivity(group[0], group[-1]) for group in groups], float),
            }
        )
        if not self._axis.ordered:
            table.insert(0, "name", self._axis.labels[table["first"]])
            return table.rename(columns={"first": "position"}).drop(
                columns=["last", "most_probable", "points"]
            )
        return with_labels(table, self._axis.labels)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the series above its regions and return the regions' axes. See `plot_regions`."""
        from .._views.plots.region_plot import plot_regions

        return plot_regions(self, ax=ax, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a versioned .npz file that `simcred_nb.load` reads."""
        from .._analysis.storage import save

        save(self, path)

    def _sensitivity(self, first: int, last: int) -> float:
        source = self._samples if self._posterior is None else self._posterior
        if first == last:
            return float(self._marginals[first])
        return math.nan if source is None else source.sensitivity(np.arange(first, last + 1))

    def __repr__(self) -> str:
        return f"Regions({self._method}, n={self.n:,}, {len(self.at(0.7)):,} points at alpha=0.7)"

    def _repr_html_(self) -> str:
        from .._views.display import regions_html

        return regions_html(self)


def with_labels(table: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    if not are_positions(labels):
        for column in ("first", "last", "most_probable"):
            table[f"{column}_label"] = labels[table[column]]
    return table


def _estimated(nominal: float, share: float, draws: int) -> Coverage:
    error = math.sqrt(max(share * (1 - share), 1 / draws) / draws)
    if draws < _FEW_DRAWS:
        message = f"{draws} held-out draws are too few to pin coverage down (± {2 * error:.2f}). Draw more."
        warnings.warn(message, stacklevel=3)
    elif share < nominal - max(0.02, 3 * error):
        message = (
            f"The region covers {share:.3f} of held-out draws, not {nominal:.3f}: it rests on too few draws."
        )
        warnings.warn(message, stacklevel=3)
    return Coverage(nominal, share, error)


def _family(source: "Posterior | Samples", levels: Floats, method: str) -> Regions:
    if not isinstance(source, Samples):
        return Regions(levels, method, source._axis, source.marginals(), source)
    marginals = (source if source._posterior is None else source._posterior).marginals()
    return Regions(levels, method, source._axis, marginals, source._posterior, source)


def greedy(samples: Samples) -> Regions:
    """The paper's Greedy: nested regions that each hold at least 1 - alpha of the samples.

    Ties drop the lowest position first. With few samples the true coverage is lower: see `Regions.coverage`.
    """
    samples = checked_samples(samples)
    return _family(
        samples, samples_lost(samples._positions, samples._offsets, samples.n) / len(samples), "Greedy"
    )


def marginal_sets(source: "Posterior | Samples") -> Regions:
    """The sets {t : P(t in C) > alpha}. Every credible region contains them; they promise no coverage."""
    return _family(source, _marginals_of(source), "marginal sets")


def bonferroni_sets(source: "Posterior | Samples") -> Regions:
    """The sets {t : P(t in C) > alpha / n}: credible regions, but wide ones."""
    return _family(source, _marginals_of(source) * source.n, "Bonferroni sets")


def _marginals_of(source: Any) -> Floats:
    if not hasattr(source, "marginals"):
        raise ValueError(f"source must be a posterior or Samples, got {source!r:.60}.")
    return source.marginals()


_FROM_SAMPLES: dict[str, Any] = {
    "Greedy": greedy,
    "marginal sets": marginal_sets,
    "Bonferroni sets": bonferroni_sets,
}
