"""The posterior over changepoints: the object that users hold, in front of the recursions."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._inference.chain import Chain
from .._inference.fitted import mean_level
from .._inference.sampling import draw, stream_key
from .._inference.scores import TABLE_LIMIT, Models, Scores, per_column
from .._input.series import Axis, Series
from .._models.priors import Prior
from .._regions.exact import drop_levels
from .._regions.nested import Regions
from .._regions.samples import Samples
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.lazy import lazy


class Posterior:
    """The exact distribution of the set C of changepoints, given the series. Get one from `fit`.

    Changepoint t is the position of the first value of a new segment, so 1 <= t <= n - 1.
    """

    def __init__(
        self, series: Series, model: Models, prior: Prior, prune: bool = True, scores: Scores | None = None
    ) -> None:
        if not isinstance(prior, Prior):
            raise ValueError(
                f"prior must be Geometric(p), FixedCount(k) or NegativeBinomial(r, p), got {prior!r}."
            )
        self.model, self.prior = model, prior
        #: What `fit` chose from the data, and why, a sentence each.
        self.choices: tuple[str, ...] = ()
        self._series, self._axis, self._prune, self._scores = series, Axis.of(series), prune, scores

    @lazy
    def _chain(self) -> Chain:
        short = self.n <= TABLE_LIMIT
        self._scores = self._scores or Scores(self._series, self.model, keep=short)
        return Chain(self._scores, self.prior, prune=self._prune and not short)

    @property
    def n(self) -> int:
        """The length of the series."""
        return len(self._series)

    @property
    def log_evidence(self) -> float:
        """log p(y), with all constants."""
        if not self._proper:
            raise ValueError(
                f"{self.model!r} has a flat, improper prior, so there is no evidence to compare. "
                "Use a proper prior such as LaplaceMedian(noise_scale, prior_median, prior_scale)."
            )
        return self._chain.log_evidence

    @property
    def pruned_mass(self) -> float:
        """A bound on the posterior probability that pruning left out; 0 if nothing was pruned.

        For some models it rests on an assumption, which docs/method.md states.
        """
        return self._chain.pruned_mass

    @property
    def _proper(self) -> bool:
        return all(model.proper for model in per_column(self.model, self._series))

    def with_prior(self, prior: Prior) -> "Posterior":
        """The posterior under another prior. Up to 5,000 values, no segment is scored again."""
        return Posterior(self._series, self.model, prior, self._prune, self._chain.scores)._fitted()

    def _fitted(self) -> "Posterior":
        """Run the forward pass now, so that errors surface at the call that caused them."""
        _ = self._chain
        return self

    def marginals(self) -> Floats:
        """P(t in C) for each position t."""
        return self._chain.marginals.copy()

    def coverage(self, points: Iterable[int]) -> float:
        """P(every changepoint is one of `points`)."""
        return self._chain.avoids(np.flatnonzero(~checks.mask(points, self.n)))

    def sensitivity(self, points: Iterable[int]) -> float:
        """P(at least one of `points` is a changepoint)."""
        return self._chain.meets(checks.positions("points", points, self.n))

    def _coverage_within(self, points: Ints, window: tuple[int, int]) -> float:
        return 1 - self._chain.meets(np.setdiff1d(np.arange(*window), points, assume_unique=True))

    def count_distribution(self) -> Floats:
        """Entry k is P(there are exactly k changepoints), for k = 0..n-1."""
        return self._chain.count_distribution.copy()

    def map(self) -> Ints:
        """The most probable set of changepoints, sorted."""
        return self._chain.most_probable.copy()

    def sample(self, count: int, seed: Any = None) -> Samples:
        """Independent, exact samples. With the same seed, a longer run extends a shorter one."""
        positions, offsets, log_probabilities = draw(
            self._chain, checks.whole("count", count), stream_key(seed)
        )
        return Samples(positions, offsets, self._axis, log_probabilities, self)

    def regions(self, window: tuple[int, int] | None = None) -> Regions:
        """Nested credible regions, with no sampling: `coverage(regions.at(alpha)) >= 1 - alpha`.

        With `window=(a, b)` they cover the changepoints in a <= t < b, whatever happens elsewhere.
        """
        bounds = checks.window(window, self.n)
        levels = drop_levels(self._chain, *bounds)
        return Regions(levels, "exact", self._axis, self._chain.marginals, self, window=bounds)

    def mean_level(self, *, samples: int = 500, seed: Any = 0) -> Floats:
        """The posterior mean level at each position, with a column per column of the series if several.

        It is exact within each segment, and averaged over `samples` segmentations.
        """
        levels = mean_level(self._series, self.model, self.sample(checks.whole("samples", samples, 1), seed))
        return levels[:, 0] if levels.shape[1] == 1 else levels

    def changes(self) -> pd.DataFrame:
        """A row for each change that is likelier than not: where it lies, and with what probability."""
        return self._changes.copy()

    @lazy
    def _changes(self) -> pd.DataFrame:
        from .answer import likely_changes

        return likely_changes(self)

    def summary(self) -> str:
        """The answer in words: the changes, what was chosen and why, and any doubts about the model."""
        from .answer import summary

        return "\n".join(summary(self))

    def check(self) -> list[str]:
        """The ways in which the residuals contradict the model, a sentence each. Empty if none do."""
        return list(self._misfits)

    @lazy
    def _misfits(self) -> list[str]:
        from .defaults.diagnostics import misfits

        return misfits(self._series, self.model, self._chain.most_probable)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the series with its mean level above its regions. See `plot_regions` for the options."""
        from .._views.plots.region_plot import plot_posterior

        return plot_posterior(self, ax=ax, **options)

    def __repr__(self) -> str:
        return f"Posterior(n={self.n:,}, model={self.model!r}, prior={self.prior!r})"

    def _repr_html_(self) -> str:
        from .._views.display import posterior_html

        return posterior_html(self)
