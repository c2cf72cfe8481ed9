"""Joint draws of what a column is like along its whole length, for many segmentations at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import TINY, Floats, Ints
from .._support.compile import kernel
from .._support.lazy import lazy

#: Draws by trait, as [draw, position]. Every model gives "level". Where it has them, it adds "slope" (per
#: unit of time), "spread" (in the units of y), "volatility" (the spread on the model's own scale), and for
#: some values of y their shares. The coefficient of a regressor has its name after COEFFICIENT.
Traits = dict[str | float, Floats]
COEFFICIENT = "coefficient of "
_TABLE_SIZE = 2048  # points, between which a costly function is interpolated


class Segmentations(NamedTuple):
    """A set of changepoints for each draw, and the generator for all that is drawn given them."""

    firsts: Ints  # the first position of each segment, draw after draw; so 0 begins a draw
    times: Floats  # of all positions
    generator: np.random.Generator

    @classmethod
    def of(cls, sets: Sequence[np.ndarray], times: Floats, generator: np.random.Generator) -> "Segmentations":
        starts = np.cumsum([0, *map(len, sets[:-1])])
        return cls(np.insert(np.concatenate(sets).astype(np.int64), starts, 0), times, generator)

    def mirrored(self) -> "Segmentations":
        """Return them with time running backwards, and the draws in reverse order."""
        ends = np.roll(self.firsts, -1)[::-1]
        return self._replace(firsts=-ends % len(self.times), times=-self.times[::-1])


class Split:
    """The segments of all draws, for a model that sees only the values at some `positions`.

    Segment k holds the values starts[k]:stops[k]. One that holds none is part of its neighbour.
    """

    def __init__(self, segmentations: Segmentations, positions: Ints) -> None:
        firsts, self.times, self.generator = segmentations
        ranks = np.searchsorted(positions, firsts)
        kept = (firsts == 0) | ((np.diff(ranks, prepend=0) > 0) & (ranks < len(positions)))
        self.positions = positions
        self.n = len(self.times)
        self.starts = ranks[kept]
        self.stops = (np.roll(self.starts, -1) - 1) % len(positions) + 1
        self._draws = np.cumsum(self.starts == 0) - 1
        self._offsets = self._draws * self.n + firsts[kept]  # in [draw, position], flattened
        self.draws = int(self._draws[-1]) + 1
        self.counts = self.stops - self.starts

    def sums(self, values: Floats) -> Floats:
        """Return the sum of the values in each segment."""
        bounds = np.column_stack([self.starts, self.stops]).ravel()
        return np.add.reduceat(np.append(values, 0.0), bounds)[::2]

    def means(self, paths: Floats) -> Floats:
        """Return the mean of paths[draw, position] over each segment's values."""
        starts = np.cumsum(self.counts) - self.counts
        return np.add.reduceat(paths[:, self.positions].ravel(), starts) / self.counts

    def also_cut_at(self, positions: Ints) -> Segmentations:
        """Return the segmentations with one more changepoint within each segment."""
        firsts = np.union1d(self._offsets, self._draws * self.n + positions) % self.n
        return Segmentations(firsts, self.times, self.generator)

    def normal(self) -> Floats:
        """Draw a standard normal number for each segment."""
        return self.generator.standard_normal(len(self.starts))

    def gamma(self, shape: Floats) -> Floats:
        """Draw gamma numbers with rate 1, none of which is 0."""
        return np.maximum(self.generator.standard_gamma(shape), TINY)

    def beta(self, a: Floats, b: Floats) -> Floats:
        wins = self.gamma(a)
        return wins / (wins + self.gamma(b))

    def held(self, by_segment: np.ndarray) -> np.ndarray:
        """Return [draw, position] of what is constant in each segment."""
        lengths = np.diff(self._offsets, append=self.draws * self.n)
        return np.repeat(by_segment, lengths).reshape(self.draws, self.n)

    def alike(self) -> list[tuple[slice, Ints]]:
        """Return the values of each distinct segment, and the segments that have just those."""
        keys = self.starts * (self.n + 1) + self.stops
        order = np.argsort(keys, kind="stable")
        groups = np.split(order, 1 + np.flatnonzero(np.diff(keys[order])))
        return [(slice(self.starts[group[0]], self.stops[group[0]]), group) for group in groups]

    @lazy
    def opens(self) -> NDArray[np.bool_]:
        """Entry [value, draw] is whether a segment begins with that value."""
        opens = np.zeros((len(self.positions), self.draws), np.bool_)
        opens[self.starts, self._draws] = True
        return opens

    def discounted_gamma(self, shape: Floats, rate: Floats | float, kept: Floats | float) -> Floats:
        """Draw [value, draw] of a quantity that a filter, coming from the right, believes Gamma(shape, rate).

        The filter keeps a share of both numbers on its way to the earlier value. Backward sampling then gives

            x[t] = kept[t] x[t - 1] + Gamma((1 - kept[t]) shape[t], rate[t])

        (West and Harrison 1997, section 10.8), where nothing is kept at the start of a segment.
        """
        kept = np.where(self.opens, 0.0, kept)
        return recurrence(kept, self.gamma((1 - kept) * shape) / rate)

    def filled(self, by_value: Floats, slope: Floats | None = None, walk: np.ndarray | None = None) -> Floats:
        """Turn [value, draw] into [draw, position], by filling the gaps.

        A gap within a segment is bridged by a line or a parabola, and one at its end continues along the
        `slope`. A level that wanders also gets a Brownian bridge there: `walk` is the variance that it has
        gained by each position.
        """
        if len(self.positions) == self.n:
            return by_value.T
        gaps = np.flatnonzero(np.bincount(self.positions, minlength=self.n) == 0)
        later = np.searchsorted(self.positions, gaps)
        sides = np.array([np.maximum(later - 1, 0), np.minimum(later, len(self.positions) - 1)])
        places = np.array([gaps, *self.positions[sides]])
        here, left, right = np.searchsorted(
            self._offsets, places[..., None] + self.n * np.arange(self.draws), "right"
        )
        since = (self.times[gaps] - self.times[places[1:]])[..., None]
        bridged = (left == right) & (since[0] != since[1])
        from_sides = by_value[sides]
        if slope is not None:
            from_sides += slope[sides] * np.where(bridged, since / 2, since)
        if walk is not None:
            nodes, which = np.unique(places, return_inverse=True)
            sds = np.sqrt(np.diff(walk[nodes], prepend=walk[nodes[0]]))[:, None]
            path = np.cumsum(sds * self.generator.standard_normal((len(nodes), self.draws)), axis=0)
            at_places = path[which.reshape(places.shape)]
            from_sides += at_places[0] - at_places[1:]
        is_on_the_right = (here == right).astype(float)
        share = np.divide(since[0], since[0] - since[1], out=is_on_the_right, where=bridged)
        paths = np.empty((self.n, self.draws))
        paths[self.positions] = by_value
        paths[gaps] = (1 - share) * from_sides[0] + share * from_sides[1]
        return paths.T


def with_spread(traits: Traits, spread: Floats) -> Traits:
    return traits | {"spread": spread, "volatility": spread}


def tabulated(smooth: Callable[[Floats], Floats], x: Floats) -> Floats:
    """Evaluate a costly, smooth function at very many points."""
    grid = np.linspace(x.min(), x.max(), _TABLE_SIZE)
    return np.interp(x, grid, smooth(grid)) if x.size > len(grid) else smooth(x.ravel()).reshape(x.shape)


@kernel
def recurrence(kept: Floats, added: Floats) -> Floats:
    """Return x with x[t] = kept[t] x[t - 1] + added[t], along the first axis."""
    x = added.copy()
    for t in range(1, len(x)):
        for k in range(x.shape[1]):
            x[t, k] += kept[t, k] * x[t - 1, k]
    return x
