"""The posterior over changepoints: the object that users hold, in front of the recursions."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._answer import at_date, findings
from .._answer.methods import methods
from .._answer.min_size import checked_min_size
from .._answer.outline import outlined
from .._answer.robustness import robustness_table
from .._answer.tables import changes_table, segments_table
from .._inference.fitted import Component, Fit
from .._inference.level import mean_level
from .._inference.paths import levels
from .._inference.sampling import stream_key
from .._inference.scores import per_column
from .._models.priors import Prior, checked_prior, describe, expecting_more
from .._reading.locating import Locator, listed
from .._regions.nested import Regions, exact_regions
from .._regions.records import Draws
from .._regions.samples import Samples
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.facade import Facade, core
from .outline import Outline

_FACTORS = (1 / 10, 1 / 3, 1, 3, 10)  # on the expected number of changes


class Posterior(Facade[Fit]):
    """The exact distribution of the set C of changepoints, given the series. Get one from `fit`.

    Changepoint t is the position of the first value of a new segment, so 1 <= t <= n - 1.
    """

    def __init__(
        self, fit: Fit, choices: Iterable[str] = (), searched: Any = None, *, is_prior_given: bool = True
    ) -> None:
        super().__init__(fit)
        self._searched = searched  # what the defaults settled, if anything was left to them
        self._is_prior_given = is_prior_given
        # This runs the forward passes, so that errors surface at the call that caused them.
        #: As given, or those of the heaviest of the `components`.
        self.model = fit.heaviest.model
        self.prior = fit.heaviest.prior
        #: What `fit` chose from the data, and why, a sentence each.
        self.choices = tuple(choices)

    @property
    def n(self) -> int:
        """The length of the series."""
        return self._core.n

    @property
    def components(self) -> pd.DataFrame:
        """The `model`, `prior` and posterior `weight` of each term of the average, heaviest first."""
        parts = self._core.components
        columns = {"model": [each.model for each in parts], "prior": [each.prior for each in parts]}
        table = pd.DataFrame({name: pd.Series(values, dtype=object) for name, values in columns.items()})
        table["weight"] = self._core.average.weights
        return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)

    @property
    def log_evidence(self) -> float:
        """log p(y), with all constants. In an average, each component counts with its prior probability."""
        if not all(model.proper for model in per_column(self.model, self._core.series)):
            raise ValueError(
                f"{self.model!r} has a flat, improper prior, so there is no evidence to compare. "
                "Use a proper prior such as LaplaceMedian(noise_scale, prior_median, prior_scale)."
            )
        return self._core.average.log_evidence

    @property
    def pruned_mass(self) -> float:
        """How far any probability may lie from that under `prune=False`; 0 if all segments were summed.

        Up to 1e-9 it bounds what pruning left out. Where long segments were compressed it is an estimate.
        docs/method.md says what is proven.
        """
        return self._core.average.pruned_mass

    def with_prior(self, prior: Prior) -> "Posterior":
        """Return the posterior under another prior. Up to 5,000 values, no segment is scored again.

        It is what `fit` gives with that prior. A minimum length stays, and a new one repeats the search.
        """
        if checked_prior(prior).min_length == 1:
            prior = replace(prior, min_length=self.prior.min_length)
        if self._searched is None:
            models = {
                id(each.model): Component(each.model, prior, each.log_weight)
                for each in self._core.components
            }
            return Posterior(self._core.with_components(list(models.values())), self.choices)
        searched = self._searched.with_min_length(prior.min_length)
        fit, choices = searched.fit(prior)
        return Posterior(fit, choices, searched)

    def marginals(self) -> Floats:
        """Return P(t in C) for each position t."""
        return self._core.average.marginals.copy()

    def positions(self, first: Any, last: Any = None) -> Ints:
        """Return the positions that have the label `first`, or those from `first` to `last`, both included.

        "2009" is all of that year, and a date may be spelled as in a file. Text and dates are always labels,
        and numbers always positions. So where the labels are numbers, 48 and "48" may be different rows.
        """
        locator = self._locator("positions")
        if last is None:
            return locator.positions(first)
        return np.arange(*locator.stretch(first, last))

    def coverage(self, points: Any) -> float:
        """Return P(every changepoint is one of `points`), which are positions or labels."""
        return self._core.average.avoids(np.flatnonzero(~self._locator("points").mask(points)))

    def sensitivity(self, points: Any) -> float:
        """Return P(at least one of `points` is a changepoint). They are positions or labels."""
        return self._core.average.meets(self._locator("points").positions(points))

    def count_distribution(self) -> Floats:
        """Entry k is P(there are exactly k changepoints), for k = 0..n-1."""
        return self._core.average.count_distribution.copy()

    def map(self) -> Ints:
        """Return the most probable set of changepoints, sorted.

        In an average it is that of the heaviest component, whose `model` and `prior` give it again.
        """
        return self._core.average.most_probable.copy()

    def sample(self, count: int, seed: Any = None) -> Samples:
        """Draw independent, exact samples. With the same seed, a longer run extends a shorter one."""
        positions, offsets, log_probabilities = self._core.average.draw(
            checks.whole("count", count), stream_key(seed)
        )
        return Samples(Draws(positions, offsets, self._core.axis, log_probabilities, self._core))

    def regions(self, window: Any = None) -> Regions:
        """Return nested credible regions, with no sampling: `coverage(regions.at(alpha)) >= 1 - alpha`.

        With `window=(a, b)` they cover the changepoints in a <= t < b, whatever happens elsewhere. A label
        b is included, and one label alone is its own window.
        """
        return exact_regions(self._core, self._locator("window").window(window))

    def mean_level(self, *, samples: int = 500, seed: Any = 0) -> Floats:
        """Return the posterior mean level at each position, with a column for each column of the series.

        It is exact within each segment, and averaged over `samples` segmentations.
        """
        return _by_column(mean_level(self._core, checks.whole("samples", samples, 1), stream_key(seed)))

    def levels(self, count: int, seed: Any = None) -> Floats:
        """Return joint posterior draws of the level, without any season: count x n, and x columns if several.

        Draw k has the changepoints of `sample(count, seed)[k]`. Any difference or average of the level has
        its posterior in these draws. Under a random walk the level is the data. An average of walks and other
        models is drawn given one of the two kinds, and then has changepoints of its own.
        """
        return _by_column(levels(self._core, checks.whole("count", count), stream_key(seed)))

    def outline(self, detail: float = 1) -> Outline:
        """Return the level as a few straight phases, and the turns between them.

        A larger `detail` gives more.
        """
        return Outline(outlined(self._core, checks.positive("detail", detail)))

    def changes(self, min_size: float | str | None = None) -> pd.DataFrame:
        """Return a row for each change that is likelier than not: when, how surely, what and by how much.

        first, last, most_probable: the shortest stretch with 95 % of its mass, and its likeliest place.
        probability: of a change in that stretch.
        happened: of a change in that stretch or its tails, so whether it happened at all.
        kind: "level", "slope", "spread", "share" of a `category`, or "coefficient" of a `regressor`; or
            "unknown" under a model of your own, if neither level nor spread is seen to move. With
            regressors, the level is that at their averages.
        before, after, size: that quantity on either side and its change, in the data's units and without
            any season. Slopes are per day or per unit of the index. `size_low` and `size_high` are the 95 %
            interval of `size`, given that the change happened; NaN where the level is simply the data.
        column, columns_moved: with several columns, the one that the numbers describe, and all that moved.

        A `min_size`, such as 10 or "2%" of the level before, keeps the changes whose size reaches it. Both
        probabilities are then those of a change at least so large. A change of slope counts by how far it has
        moved the level at the next change.
        """
        return changes_table(self._core, checked_min_size(min_size))

    def segments(self) -> pd.DataFrame:
        """Return a row for each stretch between the listed changes, and for each column if there are several.

        `count` is its number of values. `level` and `slope` describe a line through its mean level, without
        any season, and `spread` is the sd of its values about that level. Categories have their shares,
        and regressors their coefficients.
        """
        return segments_table(self._core).copy()

    def at(self, date: Any, within: int = 1, span: int | None = None) -> pd.Series | pd.DataFrame:
        """Did the series change at a date of your own, and by how much? This claims no cause.

        date: a label or a position. One that has no row stands for the next row.
        within: how many rows from the date a change may lie.
        span: how many rows are averaged on either side. By default 30, or a tenth of a shorter series, and
            no further than the next listed change. Where a date has several rows, as a month of days has,
            the spans end before its first row and begin with its last.

        The result is a Series, or a frame with such a row for each column or category:

        probability: of a change of any kind, in any column, within so many rows. It is exact.
        before, after, size: the mean level on either side, without any season, and the difference, whether
            abrupt or not. Write `result["size"]`, since pandas has a `size` of its own.
        size_low, size_high: the 95 % interval of `size`; NaN where the level is simply the data.
        trend: what `size` would be, had the level only kept the slope that it had before the date.
        span: the one that was used.
        """
        found = at_date.at_date(self._core, date, within, span)
        table = at_date.as_table(self._core, found)
        return table.iloc[0].rename(found.name) if len(table) == 1 else table

    def robustness(self, priors: Iterable[Prior] | None = None) -> pd.DataFrame:
        """Return each change's probability under several priors. One that you can trust survives them all.

        There is a row for each change that is listed here or under any of the `priors`, with `first`, `last`
        and `most_probable` as in `changes`. Then each prior has a column, with the exact probability of a
        change in that stretch.

        By default the priors expect a tenth, a third, just as many, three times and ten times as many changes
        as `prior`, as far as they fit. Where the prior was left open, the middle column is "as fitted".
        """
        if priors is None:
            wanted = [expecting_more(self.prior, factor, self.n) for factor in _FACTORS]
        else:
            wanted = [checked_prior(each) for each in listed(priors)]
        if not wanted:
            raise ValueError("priors is empty. Give at least one, such as Geometric(0.01).")
        fits = {}
        for prior in dict.fromkeys(wanted):
            if priors is None and prior is self.prior:
                fits[describe(prior) if self._is_prior_given else "as fitted"] = self._core
            else:
                name = repr(prior) if describe(prior) in fits else describe(prior)
                fits[name] = core(self.with_prior(prior))
        return robustness_table(self._core, fits)

    def methods(self) -> str:
        """Return a paragraph for a paper: the data, models, priors, what was estimated, and the citation."""
        candidates = self._searched.candidates if self._searched else []
        descriptions = {id(each.model): each.description.models for each in candidates if each.description}
        tried = self._searched.tried if self._searched else 0
        return methods(self._core, descriptions, tried, self._is_prior_given)

    def summary(self, min_size: float | str | None = None, *, detail: float = 1) -> str:
        """Return the answer as a headline and a table, then what was chosen and why. Any doubts stand first.

        The table has the turns of the `outline`, or under a given model that model's changes. `min_size` is
        as in `changes`.
        """
        question = findings.Question(checks.positive("detail", detail), checked_min_size(min_size))
        return findings.summary(self._core, self.choices, question)

    def check(self) -> list[str]:
        """Return the ways in which the residuals contradict the model, and latest values that were set aside.

        Each is a sentence or two. The list is empty if there is nothing to tell.
        """
        return findings.cautions(self._core)

    def plot(
        self, ax: Any = None, *, min_size: float | str | None = None, detail: float = 1, **options: Any
    ) -> Any:
        """Draw the series and its level with a 95 % band, above its regions. See `plot_regions`.

        Where the `summary` tells the outline, that is drawn too, with the same numbers on its turns.
        With regressors, it shows the fitted values and each coefficient over time.
        """
        question = findings.Question(checks.positive("detail", detail), checked_min_size(min_size))
        outline = question.leading_outline(self._core)
        level = Outline(outline) if outline else self
        return self.regions(options.get("window")).plot(ax, **{"level": level} | options)

    def _locator(self, argument: str) -> Locator:
        return Locator(self._core.series.labels, argument)

    def __repr__(self) -> str:
        return repr(self._core)

    def _repr_html_(self) -> str:
        from .._views.display import posterior_html

        return posterior_html(self._core, self.choices)


def _by_column(values: Floats) -> Floats:
    return values[..., 0] if values.shape[-1] == 1 else values
