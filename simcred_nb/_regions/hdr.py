"""Joined highest density regions, from a stream of samples."""

import numpy as np

from .._inference.fitted import Fit, checked_fit
from .._inference.sampling import stream_key
from .._support import checks
from .._support.facade import Facade
from .._support.progress import when_slow
from .nested import Regions
from .records import Family

_POINTS_PER_CHUNK = 2e6


def joined_hdr(posterior: Facade[Fit], count: int = 1_000_000, *, seed: int | None = 0) -> Regions:
    """Return the union of the most probable 1 - alpha of `count` samples, for every alpha.

    Only each sample's log probability is kept, 8 bytes, and for each position the best that contained it.
    """
    fit = checked_fit(posterior)
    count = checks.whole("count", count, 1)
    key = stream_key(seed)
    average = fit.average
    checks.fits_in_memory(8.0 * count, f"Ranking {count:,} samples", "Use fewer.")
    ranked = np.empty(count)
    best = np.full(average.n, -np.inf)
    chunk = int(_POINTS_PER_CHUNK / (average.marginals.sum() + 1)) + 1
    for done in when_slow(((done, chunk) for done in range(0, count, chunk)), count, "Sampling"):
        positions, offsets, log_probabilities = average.draw(min(chunk, count - done), key, done)
        ranked[done : done + chunk] = log_probabilities
        np.maximum.at(best, positions, np.repeat(log_probabilities, np.diff(offsets)))
    ranked.sort()
    levels = np.searchsorted(ranked, best, side="right") / count
    return Regions(Family(levels, "joined HDR", fit.axis, average.marginals, (0, fit.n), fit))
