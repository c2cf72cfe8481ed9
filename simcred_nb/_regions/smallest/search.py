"""`smallest`: start from Greedy, then close the gap to a lower bound."""

import time
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..._inference.fitted import Fit, checked_fit
from ..._support import checks
from ..._support.checks import Ints
from ..._support.facade import Facade, core
from ..greedy import samples_lost
from ..samples import Samples, checked_samples
from . import ilp
from .branching import fewest_points, region_of_size
from .hypergraph import even_out, from_samples, loads_and_degrees
from .of_posterior import smallest_region

_ROOT_SWEEPS = 20
_SHARE_FOR_PROOF = 0.9  # of the time; the rest goes to raising the lower bound


@dataclass(frozen=True, eq=False)
class Smallest:
    """`region` covers at least 1 - alpha, and it is proven that no such region is under `lower_bound` points.

    For a posterior, `probable_bound` may be higher. It is wrong with a probability under 1e-6.
    """

    region: Ints
    lower_bound: int
    alpha: float
    seconds: float
    probable_bound: int = 0

    @property
    def optimal(self) -> bool:
        """This is True if the region is proven smallest."""
        return len(self.region) == self.lower_bound

    def __repr__(self) -> str:
        verdict = "proven smallest" if self.optimal else f"unproven, lower bound {self.lower_bound}"
        if self.probable_bound > self.lower_bound:
            verdict += f", probably {self.probable_bound}"
        return f"Smallest({len(self.region)} points at alpha={self.alpha:.4g}, {verdict})"


class _SharedWork:
    """What all levels on the same samples have in common."""

    def __init__(self, samples: Samples) -> None:
        self.lost = samples_lost(core(samples).positions, core(samples).offsets, samples.n)
        self.graph, self.empty = from_samples(core(samples).positions, core(samples).offsets)
        self.loads, self.degrees = loads_and_degrees(self.graph)
        self.sweeps = 0
        self.found: dict[int, tuple[Ints, int]] = {}  # required samples -> region and lower bound

    def envelope_bound(self, required: int, deadline: float) -> int:
        while self.sweeps < _ROOT_SWEEPS and time.monotonic() < deadline:
            even_out(self.graph, self.loads)
            self.sweeps += 1
        return fewest_points(self.loads, required)


_shared: WeakKeyDictionary[Samples, _SharedWork] = WeakKeyDictionary()


def smallest(
    samples: Samples | Facade[Fit],
    alpha: float,
    time_limit: float | None = 60,
    *,
    method: str = "auto",
    formulation: str = "per_changepoint",
) -> Smallest:
    """Return the fewest positions that hold all changes with probability 1 - alpha.

    The source is a posterior or samples.

    method="auto" is branch and bound; calls on the same posterior or samples share their work. For samples,
    method="ilp" gives the paper's integer program to CBC, with `formulation` "printed" or "per_changepoint".
    After `time_limit` seconds (None for no limit) the best region and bound so far are returned.
    """
    started = time.monotonic()
    alpha = checks.level(alpha)
    checks.one_of("method", method, ("auto", "ilp"))
    checks.one_of("formulation", formulation, ilp.FORMULATIONS)
    unlimited = time_limit is None or time_limit == np.inf
    deadline = np.inf if unlimited else started + checks.positive("time_limit", time_limit)
    if isinstance(samples, Facade) and not isinstance(samples, Samples):
        fit = checked_fit(samples, "samples", "a posterior or Samples")
        if method == "ilp":
            raise ValueError('method="ilp" needs samples. Give post.sample(m), or leave the method out.')
        region, bound, probable = smallest_region(fit, alpha, deadline)
        return Smallest(region, bound, alpha, time.monotonic() - started, probable)
    samples = checked_samples(samples)
    if samples not in _shared:
        _shared[samples] = _SharedWork(samples)
    work = _shared[samples]

    allowed = int(len(samples) * checks.as_written(alpha))
    required = len(samples) - allowed - work.empty
    region = np.flatnonzero(work.lost > allowed)
    bound = int(np.sum(work.degrees > allowed))  # the paper's lemma: such points are in every region
    if required <= 0:
        region = region[:0]
    elif method == "auto":
        region, bound = _branch_and_bound(work, region, bound, required, deadline)
    else:
        solution, solver_bound = ilp.solve(work.graph, required, formulation, deadline)
        if solution is not None and len(solution) <= len(region):
            covers_enough = core(samples).count_inside(solution) >= len(samples) - allowed
            region = solution if covers_enough else region
        if solver_bound <= len(region):  # a bound above a recounted region would be the solver's error
            bound = max(bound, solver_bound)
    return Smallest(region.copy(), bound, alpha, time.monotonic() - started, bound)


def _branch_and_bound(
    work: _SharedWork, region: Ints, bound: int, required: int, deadline: float
) -> tuple[Ints, int]:
    bound = max(bound, work.envelope_bound(required, deadline))
    for other, (other_region, other_bound) in work.found.items():
        if other >= required and len(other_region) < len(region):
            region = other_region
        if other <= required:
            bound = max(bound, other_bound)
    now = time.monotonic()
    for top_down, until in ((True, now + _SHARE_FOR_PROOF * (deadline - now)), (False, deadline)):
        with suppress(TimeoutError):
            while bound < len(region):
                size = len(region) - 1 if top_down else bound + (len(region) - bound) // 5
                found = region_of_size(work.graph, size, required, until)
                if found is None:
                    bound = size + 1
                else:
                    region = found
                work.found[required] = region, bound
    return region, bound
