"""The outline of a posterior, as users hold it."""

from typing import Any

import numpy as np
import pandas as pd

from .._answer.outline import Outlined
from .._answer.story import told
from .._answer.tables import phases_table, turns_table
from .._answer.tracks import tracked
from .._regions.nested import Regions, greedy
from .._regions.records import Draws
from .._regions.samples import Samples
from .._support.facade import Facade

_SAMPLES, _NEIGHBOURS = 30_000, 6


class Outline(Facade[Outlined]):
    """The level as a few straight phases, and the turns between them. Get one from `post.outline()`.

    Each posterior draw of the level is simplified on its own, so the turns are a random set like the
    changepoints. Its probabilities are shares of 100 to 300 draws, with a fixed seed.
    """

    def turns(self) -> pd.DataFrame:
        """A row for each turn that more than half of the draws have.

        first, last, most_probable: the shortest stretch with 95 % of its draws, and its likeliest place.
        probability: of a turn in that stretch.
        kind: "step" of the level, "bend" of its course, or "spread".
        abrupt: the probability of a changepoint in that stretch.
        before, after, size: the level, the slope or the spread on either side, and its change. Slopes are
            per day or per unit of the index. `size_low` and `size_high` are the 95 % interval of `size`.
        column, columns_moved, category: as in `Posterior.changes`.
        """
        return turns_table(self._core)

    def phases(self) -> pd.DataFrame:
        """A row for each stretch between the turns, and for each column or category if there are several.

        kind: "rise" or "fall" if it moves so by a tenth of its range in four draws of five; else "flat".
        start, end, size: the level at either end, and the difference. `size_low` and `size_high` are the
            95 % interval of `size`.
        level, spread: their averages. The spread is NaN under models that have just one.
        """
        return phases_table(self._core)

    def regions(self) -> Regions:
        """Nested regions that each hold all the turns at once, with probability about 1 - alpha.

        They are Greedy's. Since it would fit so few draws too closely, each is repeated with its turns moved
        at random, as far as the nearest few of other draws lie (a smoothed bootstrap).
        """
        outline, generator = self._core, np.random.default_rng(0)
        n, places, copies = outline.fit.n, tracked(outline.fit).places, _SAMPLES // outline.draws
        order = np.argsort(outline.indices, kind="stable")
        at, before = places[outline.indices[order]], places[outline.indices[order] - 1]
        padded = np.pad(1.0 * at, _NEIGHBOURS, constant_values=(-np.inf, np.inf))
        reach = np.minimum(np.minimum(at - padded[: len(at)], padded[2 * _NEIGHBOURS :] - at), n)
        moved = generator.uniform(before - reach, at + reach, (copies, len(at)))
        samples = outline.owners[order] * copies + np.arange(copies)[:, None]
        keys = np.unique(samples * n + np.clip(np.ceil(moved), 1, n - 1).astype(np.int64))
        offsets = np.searchsorted(keys, n * np.arange(copies * outline.draws + 1))
        return greedy(Samples(Draws((keys % n).astype(np.int32), offsets, outline.fit.axis)))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the series with its outline above the regions of the turns. See `plot_regions`."""
        return self.regions().plot(ax, **{"level": self} | options)

    def __repr__(self) -> str:
        return "\n".join(told(self._core))
