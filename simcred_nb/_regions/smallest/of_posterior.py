"""The smallest region for a posterior itself: exchanges from above, and three bounds from below."""

import time
from contextlib import suppress

import numpy as np

from ..._inference.fitted import Fit
from ..._support import checks
from ..._support.checks import Ints
from ..._support.lazy import lazy, once_per_object
from ..exact import drop_levels
from .branching import ROUNDING, region_of_size
from .budgets import PriceSearch, choose_cuts
from .hypergraph import Hypergraph, even_out, from_samples, loads_and_degrees
from .loads import LoadSearch, both_ways
from .network import Mask, exchanged, network_of, worths

_FAILURE = 1e-6
_SAMPLES, _SAMPLED_POINTS = 500_000, 5e6
_TOO_CLOSE = 1e-9  # to the required coverage, for rounding to tell
_SECONDS_PER_CELL = 5e-9  # of the dozen knapsack passes that a search begins with, roughly
_NEAR = 2  # points between the bound and the region, which samples seldom improve on
_NO_LIMIT = 60.0  # seconds that are shared out as if they were the limit, if there is none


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
        """Their graph and its loads, how many there are, and how many are empty."""
        count = int(min(_SAMPLES, _SAMPLED_POINTS / (self.average.marginals.sum() + 1)))
        parts = self.average.draw_by_chain(count, np.uint64(1))
        sizes = np.concatenate([np.diff(offsets) for _, _, offsets, _ in parts])
        graph, empty = from_samples(
            np.concatenate([part[1] for part in parts]), np.append(0, np.cumsum(sizes))
        )
        loads = loads_and_degrees(graph)[0]
        for _ in range(8):
            even_out(graph, loads)
        return graph, loads, count, empty


@once_per_object
def _shared_work(fit: Fit) -> _SharedWork:
    return _SharedWork(fit)


class _Level:
    def __init__(self, work: _SharedWork, alpha: float) -> None:
        self.work, self.alpha, self.required = work, alpha, 1 - alpha - work.slack
        self.region = work.levels > checks.as_written(alpha)
        # The paper's lemma: such points are in every region.
        self.bound = int(
            np.sum(work.average.marginals > alpha + (alpha > 0) * (_TOO_CLOSE + work.average.pruned_mass))
        )
        for other, (region, bound) in work.found.items():
            self.region = region if other <= alpha and region.sum() < self.size else self.region
            self.bound = max(self.bound, bound * (other >= alpha))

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
            if covered < self.required or self._margin(start) < _TOO_CLOSE / 1000:
                return
            self.region = start

    def load_search(self) -> LoadSearch:
        return LoadSearch(self.work.network, self.work.ways, self.work.levels, self.size, self.required)

    def price_search(self, deadline: float) -> PriceSearch:
        network, marginals = self.work.network, self.work.average.marginals
        covered, worth = worths(network, self.region)
        price = float(np.clip(worth[self.region].min() / max(covered, 1e-300), 1e-4, 5))
        cuts = self.work.cuts = choose_cuts(network, marginals, self.region, price, self.work.cuts, deadline)
        return PriceSearch(network, cuts, worth + 1e-3 * covered * marginals, self.size, price, self.required)

    def by_search(self, search: LoadSearch | PriceSearch, deadline: float) -> bool:
        """False if it has met a region that rounding cannot judge."""
        search.size = self.size
        for region, alone in search.regions(deadline):
            if alone and region.sum() < self.size and (margin := self._margin(region)) > -_TOO_CLOSE:
                if margin < _TOO_CLOSE / 1000:
                    break
                self.region = region
            self.improve(region, deadline)
            search.size = self.size
        self.bound = max(self.bound, search.bound)
        return time.monotonic() > deadline or not self.is_open

    def probable_bound(self, deadline: float) -> int:
        """The smallest region is one fixed set, so it covers its share of fresh samples, but for chance."""
        from scipy.stats import binom

        graph, loads, count, empty = self.work.samples
        required = int(binom.ppf(_FAILURE, count, max(self.required, 0))) - empty
        if required <= 0:
            return self.bound
        bound = max(
            self.bound, int(np.searchsorted(np.cumsum(np.sort(loads)[::-1]), required - ROUNDING)) + 1
        )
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
    """The region, its proven bound, and its probable bound."""
    if fit.n == 1 or alpha == 1:
        return np.empty(0, np.int64), 0, 0
    level = _Level(work := _shared_work(fit), alpha)

    def after(share: float) -> float:
        now = time.monotonic()
        return now + share * (deadline - now if deadline < np.inf else _NO_LIMIT)

    level.improve(level.region, deadline)
    searches: list[LoadSearch | PriceSearch] = []

    def run(search: LoadSearch | PriceSearch, share: float) -> None:
        if level.is_open and search in searches and not level.by_search(search, after(share)):
            searches.remove(search)

    if level.is_open:
        searches.append(loads := level.load_search())
        run(loads, 0.04)
        seconds_to_start = _SECONDS_PER_CELL * len(work.network.steps) * level.size
        if level.is_open and time.monotonic() + seconds_to_start < deadline:
            by_loads = level.bound
            searches.append(prices := level.price_search(after(0.05)))
            run(prices, 0.04)
            # Prices come close quickly, but need very long to close a gap of more than one point.
            if by_loads < level.size - 1 <= prices.bound:
                run(prices, 0.55)
        run(loads, 0.7)
    probable = level.bound
    if level.size - level.bound > _NEAR and deadline - time.monotonic() > 1 + ("samples" not in vars(work)):
        probable = level.probable_bound(after(0.6))
    while searches and level.is_open and time.monotonic() < deadline:
        for search in searches.copy():
            run(search, 0.9)
    work.found[alpha] = level.region, level.bound
    return np.flatnonzero(level.region), level.bound, min(max(probable, level.bound), level.size)
