"""A series with its models and priors: all that the rest of the package knows of a posterior."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._input.series import Axis, Gauge, Series
from .._models.adjusted import known_to
from .._models.base import SegmentModel, layers
from .._models.covariates import covariates_of
from .._models.filters.categorical import Categorical
from .._models.filters.circular import period_of
from .._models.priors import Prior, checked_prior, describe
from .._support.checks import Ints
from .._support.facade import Facade, core
from .._support.lazy import lazy
from .average import Average
from .chain import Chain
from .choosing import chain_for
from .scores import TABLE_LIMIT, Models, Scores, per_column, side_by_side

_PRUNED_AVERAGES = 1000  # values, beyond which several unpruned chains would not keep up with a slider


class Component(NamedTuple):
    """One term of an average. Components of one model hold the same object, and share its scores."""

    model: Models
    prior: Prior
    log_weight: float = 0.0  # the model's prior probability
    log_share: float = 0.0  # the prior's probability, given the model


class Fit:
    """The forward passes run when first needed, so a loaded result costs nothing until then."""

    def __init__(
        self,
        series: Series,
        components: Sequence[Component],
        prune: bool = True,
        chosen: Collection[str] = (),
        cycles: Mapping[int, Sequence[str]] | None = None,
    ) -> None:
        for component in components:
            checked_prior(component.prior)
        self.series = series
        self.n = len(series)
        self.components = list(components)
        self.prune = bool(prune)
        #: Which of "model" (among all that the defaults know) and "outliers" were chosen from the data.
        self.chosen = frozenset(chosen)
        #: By the number of a column, the names of the cycles in the season that was found for it.
        self.cycles = dict(cycles or {})
        self._scores: dict[int, Scores] = {}
        self._chains: dict[tuple[int, Prior], Chain] = {}

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Pickle the fit without its computed parts, which are large and hold closures."""
        return Fit, (self.series, self.components, self.prune, self.chosen, self.cycles)

    @lazy
    def axis(self) -> Axis:
        """The axis shows each column with its error bars, trials or exposure, which all the models hold."""
        models = per_column(self.components[0].model, self.series)
        plain = Axis.of(self.series)
        return replace(plain, known_gauges=tuple(map(_gauge, plain.gauges, models)))

    @property
    def has_regressors(self) -> bool:
        return any(gauge.regressors for gauge in self.axis.gauges)

    def chain(self, component: Component) -> Chain:
        model = id(component.model)
        short = self.n <= TABLE_LIMIT
        if model not in self._scores:
            self._scores[model] = Scores(self.series, component.model, keep=short)
        key = (model, component.prior)
        if key not in self._chains:
            prune = self.prune and self.n > (_PRUNED_AVERAGES if "model" in self.chosen else TABLE_LIMIT)
            self._chains[key] = chain_for(self._scores[model], component.prior, prune)
        return self._chains[key]

    @lazy
    def average(self) -> Average:
        scored = all(id(each.model) in self._scores for each in self.components)
        chains = side_by_side(self.chain, self.components, self.n if scored else 0)
        return Average(chains, [each.log_weight + each.log_share for each in self.components])

    @property
    def heaviest(self) -> Component:
        return self.components[int(np.argmax(self.average.weights))]

    @property
    def prior_text(self) -> str:
        text = describe(self.heaviest.prior)
        has_others = len({each.prior for each in self.components}) > 1
        return f"an average of priors near {text}" if has_others else text

    def with_components(self, components: Sequence[Component]) -> "Fit":
        """Return another average over the same series, which reuses whatever work it can."""
        other = Fit(self.series, components, self.prune, self.chosen, self.cycles)
        other._scores = self._scores
        for each in components:
            key = (id(each.model), each.prior)
            if key in self._chains:
                other._chains[key] = self._chains[key]
        return other

    def coverage_within(self, points: Ints, window: tuple[int, int]) -> float:
        """Return P(every change in the window is one of `points`)."""
        return 1 - self.average.meets(np.setdiff1d(np.arange(*window), points, assume_unique=True))

    def __repr__(self) -> str:
        others = f", the heaviest of {len(self.components)} components" if len(self.components) > 1 else ""
        return (
            f"Posterior(n={self.n:,}, model={self.heaviest.model!r}, prior={self.heaviest.prior!r}{others})"
        )


def _gauge(plain: Gauge, model: SegmentModel) -> Gauge:
    categories = plain.categories if isinstance(layers(model)[-1], Categorical) else {}
    covariates = covariates_of(model)
    gauge = plain._replace(
        categories=categories,
        period=period_of(model),
        regressors=covariates.names if covariates else (),
    )
    if (known := known_to(model)) is None:
        return gauge
    if known.name == "sd":
        return gauge._replace(sd=np.broadcast_to(known.values, len(gauge.y)))
    return gauge._replace(y=gauge.y / known.values, per=known.name)


def checked_fit(posterior: Any, name: str = "posterior", wanted: str = "the result of fit()") -> Fit:
    if not isinstance(posterior, Facade) or not isinstance(fit := core(posterior), Fit):
        raise ValueError(f"{name} must be {wanted}, got {posterior!r:.60}.")
    return fit
