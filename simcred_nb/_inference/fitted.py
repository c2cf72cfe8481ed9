"""A series with its model and prior: all that the rest of the package knows of a posterior."""

from typing import Any

import numpy as np

from .._input.series import Axis, Series
from .._models.priors import Prior
from .._support.checks import Ints
from .._support.facade import Facade, core
from .._support.lazy import lazy
from .chain import Chain
from .scores import TABLE_LIMIT, Models, Scores


class Fit:
    """The forward pass runs when it is first needed, so a loaded result costs nothing until then."""

    def __init__(
        self, series: Series, model: Models, prior: Prior, prune: bool = True, scores: Scores | None = None
    ) -> None:
        if not isinstance(prior, Prior):
            raise ValueError(
                f"prior must be Geometric(p), FixedCount(k) or NegativeBinomial(r, p), got {prior!r}."
            )
        self.series, self.axis, self.n = series, Axis.of(series), len(series)
        self.model, self.prior, self.prune, self._scores = model, prior, bool(prune), scores

    @lazy
    def chain(self) -> Chain:
        short = self.n <= TABLE_LIMIT
        scores = self._scores or Scores(self.series, self.model, keep=short)
        return Chain(scores, self.prior, prune=self.prune and not short)

    def with_prior(self, prior: Prior) -> "Fit":
        return Fit(self.series, self.model, prior, self.prune, self.chain.scores)

    def coverage_within(self, points: Ints, window: tuple[int, int]) -> float:
        """P(every change in the window is one of `points`)."""
        return 1 - self.chain.meets(np.setdiff1d(np.arange(*window), points, assume_unique=True))

    def __repr__(self) -> str:
        return f"Posterior(n={self.n:,}, model={self.model!r}, prior={self.prior!r})"


def checked_fit(posterior: Any, name: str = "posterior", wanted: str = "the result of fit()") -> Fit:
    if not isinstance(posterior, Facade) or not isinstance(fit := core(posterior), Fit):
        raise ValueError(f"{name} must be {wanted}, got {posterior!r:.60}.")
    return fit
