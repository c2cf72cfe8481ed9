"""A nested family of regions, one for every alpha."""

import math
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._inference.fitted import Fit, checked_fit
from .._input.series import with_labels
from .._reading.locating import Locator
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.facade import Facade, core
from .._support.lazy import once_per_object
from .._support.session import warn
from .exact import drop_levels
from .features import basins
from .greedy import samples_lost
from .records import Family
from .samples import Samples, checked_samples

_FEW_DRAWS = 1000
_LEAST_SHORTFALL = 0.02  # of coverage, that is worth a warning


class Coverage(NamedTuple):
    """The probability that a region holds every changepoint. `standard_error` is 0 where it is exact."""

    nominal: float
    true: float
    standard_error: float


class Regions(Facade[Family]):
    """Regions that shrink as alpha grows. Get them from `post.regions()` or `greedy(samples)`."""

    @property
    def n(self) -> int:
        """The length of the series."""
        return len(self._core.levels)

    def at(self, alpha: float) -> Ints:
        """Return the sorted positions of the region at level `alpha`."""
        return self._core.at(alpha)

    def importance(self, points: Any) -> float:
        """Return the least alpha whose region avoids these positions or labels: the height of their peak."""
        positions = Locator(self._core.axis.labels, "points").positions(points)
        return min(1.0, float(self._core.levels[positions].max(initial=0.0)))

    def coverage(self, alpha: float, *, held_out: Samples | None = None) -> Coverage:
        """Return the region's true coverage beside the nominal 1 - alpha.

        It is exact when the posterior is known. Otherwise it is estimated on `held_out` draws; without
        those, Greedy is redone on the first half of its samples and checked on the second, which errs
        on the low side.
        """
        region = self.at(alpha)
        if held_out is None and self._core.fit is not None:
            return Coverage(1 - alpha, self._core.fit.coverage_within(region, self._core.window), 0.0)
        if held_out is None:
            samples = None if self._core.draws is None else Samples(self._core.draws)
            if samples is None or len(samples) < 2:
                raise ValueError("With no model and under two samples, coverage needs held_out= draws.")
            held_out = samples[len(samples) // 2 :]
            region = _FROM_SAMPLES[self._core.method](samples[: len(samples) // 2]).at(alpha)
        if checked_samples(held_out).n != self.n:
            raise ValueError(f"held_out has n = {held_out.n}, but the regions have n = {self.n}.")
        outside = np.r_[: self._core.window[0], self._core.window[1] : self.n]
        return _estimated(1 - alpha, held_out.coverage(np.concatenate([region, outside])), len(held_out))

    def table(self, alpha: float = 0.7) -> pd.DataFrame:
        """Return a row for each peak that the region at `alpha` reaches.

        `first`, `last` and `points` describe the peak's part of the region, and `most_probable` is its
        likeliest position. `sensitivity` is P(a change in first..last): exact when the posterior is
        known, else the share of samples. A labelled series adds `first_label` and so on.
        """
        region = self.at(alpha)
        start, end = self._core.window
        marginals = self._core.marginals
        if self._core.axis.ordered:
            peaks = basins(self._core.levels[start:end], marginals[start:end], checks.as_written(alpha))
            cuts = np.searchsorted(region, [start + peak.start for peak in peaks[1:]])
            groups = [group for group in np.split(region, cuts) if len(group)]
        else:
            groups = list(region[np.argsort(-self._core.levels[region], kind="stable"), None])
        table = pd.DataFrame(
            {
                "first": np.array([group[0] for group in groups], int),
                "last": np.array([group[-1] for group in groups], int),
                "most_probable": np.array([group[np.argmax(marginals[group])] for group in groups], int),
                "points": np.array([len(group) for group in groups], int),
                "importance": np.array([self.importance(group) for group in groups], float),
                "sensitivity": np.array([self._sensitivity(group[0], group[-1]) for group in groups], float),
            }
        )
        if not self._core.axis.ordered:
            table.insert(0, "name", self._core.axis.labels[table["first"]])
            table = table.drop(columns=["last", "most_probable", "points"])
            return table.rename(columns={"first": "position"})
        return with_labels(table, self._core.axis.labels)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the series above its regions and return the regions' axes. See `plot_regions`."""
        from .._views.plots.region_plot import plot_regions

        return plot_regions(self, ax=ax, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a versioned .npz file that `simcred_nb.load` reads."""
        from .._analysis.saving import save

        save(self._core, path)

    def _sensitivity(self, first: int, last: int) -> float:
        fit = self._core.fit
        draws = self._core.draws
        points = np.arange(first, last + 1)
        if first == last:
            return float(self._core.marginals[first])
        if fit is not None:
            return fit.average.meets(points)
        return math.nan if draws is None else Samples(draws).sensitivity(points)

    def __repr__(self) -> str:
        return f"Regions({self._core.method}, n={self.n:,}, {len(self.at(0.7)):,} points at alpha=0.7)"

    def _repr_html_(self) -> str:
        from .._views.tables import regions_html

        return regions_html(repr(self), self.table(0.7))


def _estimated(nominal: float, share: float, draws: int) -> Coverage:
    error = math.sqrt(max(share * (1 - share), 1 / draws) / draws)
    if draws < _FEW_DRAWS:
        message = f"{draws} held-out draws are too few to pin coverage down (± {2 * error:.2f}). Draw more."
        warn(message)
    elif share < nominal - max(_LEAST_SHORTFALL, 3 * error):
        message = (
            f"The region covers {share:.3f} of held-out draws, not {nominal:.3f}: it rests on too few draws."
        )
        warn(message)
    return Coverage(nominal, share, error)


def exact_regions(fit: Fit, window: tuple[int, int]) -> Regions:
    levels = _whole_levels(fit) if window == (0, fit.n) else drop_levels(fit.average, *window)
    return Regions(Family(levels, "exact", fit.axis, fit.average.marginals, window, fit))


@once_per_object
def _whole_levels(fit: Fit) -> Floats:
    return drop_levels(fit.average, 0, fit.n)


def _family(source: Any, levels: Floats, method: str) -> Regions:
    draws = core(source) if isinstance(source, Samples) else None
    fit = core(source) if draws is None else draws.fit
    marginals = source.marginals() if fit is None else fit.average.marginals
    return Regions(Family(levels, method, core(source).axis, marginals, (0, len(levels)), fit, draws))


def greedy(samples: Samples) -> Regions:
    """Return the paper's Greedy: nested regions that each hold at least 1 - alpha of the samples.

    Ties drop the lowest position first. With few samples the true coverage is lower: see `Regions.coverage`.
    """
    draws = core(checked_samples(samples))
    return _family(samples, samples_lost(draws.positions, draws.offsets, samples.n) / len(samples), "Greedy")


def marginal_sets(source: Facade[Fit] | Samples) -> Regions:
    """Return the sets {t : P(t in C) > alpha}. Every credible region holds them; they promise no coverage."""
    return _family(source, _marginals_of(source), "marginal sets")


def bonferroni_sets(source: Facade[Fit] | Samples) -> Regions:
    """Return the sets {t : P(t in C) > alpha / n}: credible regions, but wide ones."""
    marginals = _marginals_of(source)
    return _family(source, marginals * len(marginals), "Bonferroni sets")


def _marginals_of(source: Any) -> Floats:
    if not isinstance(source, Samples):
        checked_fit(source, "source", "a posterior or Samples")
    return source.marginals()


_FROM_SAMPLES: dict[str, Any] = {
    "Greedy": greedy,
    "marginal sets": marginal_sets,
    "Bonferroni sets": bonferroni_sets,
}
