"""The outline of a posterior, as users hold it."""

from typing import Any

import numpy as np
import pandas as pd

from .._answer.findings import Question, findings
from .._answer.outline import Outlined
from .._answer.sampling import sampled_turns
from .._answer.tables import phases_table, turns_table
from .._inference.sampling import stream_key
from .._regions.nested import Regions, greedy
from .._regions.samples import Samples
from .._support import checks
from .._support.facade import Facade

#: Greedy would fit a few samples too closely. Each run of the sampler gives many at little cost.
_RUNS = 1000
_REPEATS = 30


class Outline(Facade[Outlined]):
    """The level as a few straight phases, and the turns between them. Get one from `post.outline()`.

    A step is one of the listed changes. Gradual turns come from sampled outlines, so that they are a random
    set like the changepoints. Their probabilities are shares of 300 such outlines, with a fixed seed.
    """

    def turns(self) -> pd.DataFrame:
        """Return a row for each turn. An abrupt one has the numbers of its row in `Posterior.changes`.

        first, last, most_probable: the shortest stretch with 95 % of its mass, and its likeliest place.
        probability: of a turn in that stretch.
        happened: of that turn at all.
        kind: "step" of the level, "bend" of its course, or "spread".
        abrupt: the probability of a changepoint in that stretch.
        before, after, size: the level, the slope or the spread on either side, and its change. Slopes are
            per day or per unit of the index. `size_low` and `size_high` are the 95 % interval of `size`.
        column, columns_moved, category: as in `Posterior.changes`.
        """
        return turns_table(self._core)

    def phases(self) -> pd.DataFrame:
        """Return a row for each stretch between the turns, and for each of several columns or categories.

        Together they are one line, fitted to the level by least squares. It jumps only at steps.

        kind: "rise" or "fall" if it plainly moves so in four draws of five; else "flat".
        start, end, size: the line at `first` and `last`, and the difference.
        slope: of the line, per day or per unit of the index.
        size_low, size_high, slope_low, slope_high: 95 % intervals; NaN where the level is simply the data.
        level, spread: their averages. The spread is NaN under models that have just one.
        """
        return phases_table(self._core)

    def sample(self, count: int, seed: Any = None) -> Samples:
        """Draw the turns of `count` sampled outlines. With the same seed, a longer run extends a shorter one.

        Each has the steps where the posterior might put them, and bends that fit one draw of the level.
        """
        generator = np.random.default_rng(stream_key(seed))
        return Samples(sampled_turns(self._core, checks.whole("count", count), generator))

    def regions(self) -> Regions:
        """Return nested regions that each hold all the turns at once, with probability about 1 - alpha.

        They are Greedy's, from 30,000 sampled outlines.
        """
        return greedy(Samples(sampled_turns(self._core, _RUNS, np.random.default_rng(0), _REPEATS)))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the series with its outline above the regions of the turns. See `plot_regions`."""
        return self.regions().plot(ax, **{"level": self} | options)

    def __repr__(self) -> str:
        outline = self._core
        return "\n".join(findings(outline.fit, Question(outline.detail, outline.min_size), outline).lines())
