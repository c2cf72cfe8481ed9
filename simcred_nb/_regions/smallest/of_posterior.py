"""The smallest region for a posterior itself: exchanges from above, and three bounds from below."""

import time
from contextlib import suppress

import numpy as np

from ..._inference.fitted import Fit
from ..._support import checks
from ..._support.checks import TINY, Ints
from ..._support.lazy import lazy, once_per_object
from ..exact import drop_levels
from .branching import fewest_points, region_of_size
from .budgets import LEAST_PRICE, PriceSearch, choose_cuts
from .hypergraph import Hypergraph, even_out, from_samples, loads_and_degrees
from .loads import LoadSearch, both_ways
from .network import Mask, exchanged, network_of, worths

_FAILURE = 1e-6  # the chance that the probable bound is wrong
_SAMPLES = 500_000
_SAMPLED_POINTS = 5e6
_TOO_CLOSE = 1e-9  # to the required coverage, for rounding to tell
_SECONDS_PER_CELL = 5e-9  # of the dozen knapsack passes that a search begins with, roughly
_NEAR = 2  # points between the bound and the region, which samples seldom improve on
_NO_LIMIT = 60.0  # seconds that are shared out as if they were the limit, if there is none
_LEAST_MARGIN = _TOO_CLOSE / 1000  # by which a region must cover enough
_SWEEPS = 8  # that even out the samples' loads
_MOST_FIRST_PRICE = 5
_TIE_BREAK = 1e-3  # of a point's marginal, in its worth

# Each stage gets this share of the time that is left. Loads prove low and middle α, and prices high α.
_FOR_A_FIRST_LOOK = 0.04
_FOR_CUTS = 0.05
_FOR_PRICES = 0.55
_FOR_LOADS = 0.7
_FOR_SAMPLES = 0.6
_FOR_THE_REST = 0.9


class _SharedWork:
    """What all levels of one posterior have in common."""

    def __init__(self, fit: Fit) -> None:
        self.average = fit.average
        self.network, self.slack = network_of(fit.average)
        self.levels = drop_levels(fit.average, 0, fit.n)
        self.ways = both_ways(self.network)
        self.cuts: Ints | None = None
        self.found: dict[float, tuple[Mask, int]] = {}  # by alpha: a region and a lower bound

    @lazy
    def samples(self) -> tuple[Hypergraph, np.ndarray, int, int]:
        """These are the graph of fresh samples, its loads, their number, and the number of empty ones."""
        count = int(min(_SAMPLES, _SAMPLED_POINTS / (self.average.marginals.sum() + 1)))
        parts = self.average.draw_by_chain(count, np.uint64(1))
        sizes = np.concatenate([np.diff(offsets) for _, _, offsets, _ in parts])
        graph, empty = from_samples(
            np.concatenate([part[1] for part in parts]), np.append(0, np.cumsum(sizes))
        )
        loads = loads_and_degrees(graph)[0]
        for _ in range(_SWEEPS):
            even_out(graph, loads)
        return graph, loads, count, empty


@once_per_object
def _shared_work(fit: Fit) -> _SharedWork:
    return _SharedWork(fit)


class _Level:
    def __init__(self, work: _SharedWork, alpha: float) -> None:
        self.work = work
        self.alpha = alpha
        self.required = 1 - alpha - work.slack
        self.region = work.levels > checks.as_written(alpha)
        # The paper's lemma: such points are in every region.
        error = _TOO_CLOSE + work.average.pruned_mass if alpha > 0 else 0.0
        self.bound = int(np.sum(work.average.marginals > alpha + error))
        for other, (region, bound) in work.found.items():
            if other <= alpha and region.sum() < self.size:
                self.region = region
            if other >= alpha:
                self.bound = max(self.bound, bound)

    @property
    def size(self) -> int:
        return int(self.region.sum())

    @property
    def is_open(self) -> bool:
        return self.bound < self.size and self.required > 0

    def _margin(self, region: Mask) -> float:
        return self.alpha - self.work.average.meets(np.flatnonzero(~region))

    def improve(self, start: Mask, deadline: float) -> None:
        while self.bound < self.size and time.monotonic() < deadline:
            start, covered = exchanged(self.work.network, start, self.size - 1)
            if covered < self.required or self._margin(start) < _LEAST_MARGIN:
                return
            self.region = start

    def load_search(self) -> LoadSearch:
        return LoadSearch(self.work.network, self.work.ways, self.work.levels, self.size, self.required)

    def price_search(self, deadline: float) -> PriceSearch:
        network = self.work.network
        marginals = self.work.average.marginals
        covered, worth = worths(network, self.region)
        price = float(np.clip(worth[self.region].min() / max(covered, TINY), LEAST_PRICE, _MOST_FIRST_PRICE))
        cuts = self.work.cuts = choose_cuts(network, marginals, self.region, price, self.work.cuts, deadline)
        return PriceSearch(
            network, cuts, worth + _TIE_BREAK * covered * marginals, self.size, price, self.required
        )

    def by_search(self, search: LoadSearch | PriceSearch, deadline: float) -> bool:
        """Run a search until the deadline. Return False if it has met a region that rounding cannot judge."""
        search.size = self.size
        for region, alone in search.regions(deadline):
            if alone and region.sum() < self.size:
                margin = self._margin(region)
                if margin >= _LEAST_MARGIN:
                    self.region = region
                elif margin > -_TOO_CLOSE:
                    break
            self.improve(region, deadline)
            search.size = self.size
        self.bound = max(self.bound, search.bound)
        return time.monotonic() > deadline or not self.is_open

    def probable_bound(self, deadline: float) -> int:
        """Return a lower bound from samples.

        The smallest region is one fixed set, so it covers its share of fresh samples, but for chance.
        """
        from scipy.stats import binom

        graph, loads, count, empty = self.work.samples
        required = int(binom.ppf(_FAILURE, count, max(self.required, 0))) - empty
        if required <= 0:
            return self.bound
        bound = max(self.bound, fewest_points(loads, required))
        enough = self.size  # for the samples, if not for the posterior
        with suppress(TimeoutError):
            while bound < enough:
                size = bound + (enough - bound) // 4
                if (found := region_of_size(graph, size, required, deadline)) is None:
                    bound = size + 1
                else:
                    self.improve(np.isin(np.arange(len(self.region)), found), deadline)
                    enough = min(size, self.size)
        return min(bound, self.size)


def smallest_region(fit: Fit, alpha: float, deadline: float) -> tuple[Ints, int, int]:
    """Return the region, its proven bound, and its probable bound."""
    if fit.n == 1 or alpha == 1:
        return np.empty(0, np.int64), 0, 0
    work = _shared_work(fit)
    level = _Level(work, alpha)

    def after(share: float) -> float:
        now = time.monotonic()
        return now + share * (deadline - now if deadline < np.inf else _NO_LIMIT)

    level.improve(level.region, deadline)
    searches: list[LoadSearch | PriceSearch] = []

    def run(search: LoadSearch | PriceSearch, share: float) -> None:
        if level.is_open and search in searches and not level.by_search(search, after(share)):
            searches.remove(search)

    if level.is_open:
        loads = level.load_search()
        searches.append(loads)
        run(loads, _FOR_A_FIRST_LOOK)
        seconds_to_start = _SECONDS_PER_CELL * len(work.network.steps) * level.size
        if level.is_open and time.monotonic() + seconds_to_start < deadline:
            by_loads = level.bound
            prices = level.price_search(after(_FOR_CUTS))
            searches.append(prices)
            run(prices, _FOR_A_FIRST_LOOK)
            # Prices come close quickly, but need very long to close a gap of more than one point.
            if by_loads < level.size - 1 <= prices.bound:
                run(prices, _FOR_PRICES)
        run(loads, _FOR_LOADS)
    probable = level.bound
    seconds_needed = 1 if "samples" in vars(work) else 2  # drawing them takes about one
    if level.size - level.bound > _NEAR and deadline - time.monotonic() > seconds_needed:
        probable = level.probable_bound(after(_FOR_SAMPLES))
    while searches and level.is_open and time.monotonic() < deadline:
        for search in searches.copy():
            run(search, _FOR_THE_REST)
    work.found[alpha] = level.region, level.bound
    return np.flatnonzero(level.region), level.bound, min(max(probable, level.bound), level.size)
