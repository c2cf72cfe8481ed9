"""A bound for low alpha: the split of `hypergraph.py`, for the posterior itself.

Put the positions in any order, and give each set's probability to its last position. A position's load is
the coverage that it adds to those before it. No region covers more than its loads, under one order or under
any average of orders. Wolfe's method finds the most even average.
"""

import time

import numpy as np

from ..._support.checks import Floats, Ints
from .network import Network, coverage

_MOST_ORDERS = 12


class Envelope:
    def __init__(self, network: Network, levels: Floats) -> None:
        """The first order is that in which regions lose their points."""
        self._network, self._n = network, len(levels)
        self._points = np.unique(network.point[: network.first_root])
        self._empty = coverage(network, np.zeros(self._n, np.bool_))
        self._even, self._splits = levels[self._points], list[Floats]()
        self._begun: tuple[Ints, list[float]] | None = None

    def refine(self, deadline: float) -> bool:
        """Add an order, and say whether one was added. An unfinished one is taken up by the next call."""
        from scipy.optimize import nnls

        if len(self._splits) == _MOST_ORDERS or len(self._points) == 0:
            return False
        order, covered = self._begun = self._begun or (np.argsort(-self._even, kind="stable"), [self._empty])
        inside = np.isin(np.arange(self._n), self._points[order[: len(covered) - 1]])
        for point in self._points[order[len(covered) - 1 :]]:
            if time.monotonic() > deadline:
                return False
            inside[point] = True
            covered.append(coverage(self._network, inside))
        self._splits.append(np.diff(covered)[np.argsort(order)])
        splits, self._begun = np.array(self._splits), None
        shares = nnls(
            np.vstack([splits.T, np.ones(len(splits))]), np.append(0 * splits[0], 1.0), maxiter=1000
        )[0]
        self._even = shares / shares.sum() @ splits
        return True

    def bound(self, required: float) -> int:
        loads = [*self._splits, self._even] if self._splits else []
        totals = (self._empty + np.cumsum(np.append(0.0, np.sort(each)[::-1])) for each in loads)
        return max((int(np.searchsorted(each, required)) for each in totals), default=0)
