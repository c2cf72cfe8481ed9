"""SMUCE as the paper ran it in stepR: known sd, all intervals of dyadic length, no scale penalty."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._input.series import as_series
from .._support import checks
from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .._support.progress import when_slow


@dataclass(frozen=True, eq=False)
class Smuce:
    """`intervals` has a row (first, last), inclusive, for each jump."""

    intervals: Ints
    threshold: float

    @property
    def region(self) -> Ints:
        """The joined intervals, as sorted positions."""
        return np.unique(
            np.array([t for first, last in self.intervals for t in range(first, last + 1)], np.int64)
        )


def smuce(
    y: Any,
    noise_sd: float,
    alpha: float | None = None,
    *,
    threshold: float | None = None,
    seed: int = 0,
    simulations: int = 10_000,
) -> Smuce:
    """Return confidence intervals for the jumps of a step function with the fewest admissible segments.

    A segment is admissible if one level lies within threshold * noise_sd / sqrt(length) of the mean of
    each interval of length 1, 2, 4, ... inside it. Give `threshold`, or `alpha` to make it the 1 - alpha
    quantile of that statistic over `simulations` series of pure noise.
    """
    values = as_series(y).values
    if values.shape[1] != 1:
        raise ValueError(f"smuce takes one column, but y has {values.shape[1]}. Choose one.")
    positions = np.flatnonzero(~np.isnan(values[:, 0]))
    z = values[positions, 0]
    z = (z - np.median(z)) / checks.positive("noise_sd", noise_sd)
    given = [each for each in (alpha, threshold) if each is not None]
    if len(given) != 1:
        raise ValueError(f"Give either alpha or threshold, got alpha={alpha!r} and threshold={threshold!r}.")
    if threshold is None:
        null = _null_statistics(
            len(z), checks.whole("simulations", simulations, 1), checks.whole("seed", seed)
        )
        threshold = float(np.quantile(null, 1 - checks.level(alpha)))
    threshold = checks.positive("threshold", threshold)
    latest = np.flatnonzero(_longest_first(np.cumsum(np.append(0.0, z)), threshold))
    earliest = len(z) - np.flatnonzero(_longest_first(np.cumsum(np.append(0.0, z[::-1])), threshold))[::-1]
    return Smuce(np.column_stack([positions[earliest - 1] + 1, positions[latest]]), threshold)


@lru_cache(maxsize=8)
def _null_statistics(n: int, simulations: int, seed: int) -> Floats:
    generator = np.random.default_rng(seed)
    batch = max(1, 100_000 // n)
    largest = np.zeros(simulations)
    batches = ((done, batch) for done in range(0, simulations, batch))
    for done in when_slow(batches, simulations, "Simulating"):
        part = largest[done : done + batch]
        sums = generator.standard_normal((len(part), n))
        length = 1
        while sums.shape[1]:
            np.maximum(part, np.abs(sums).max(axis=1) / np.sqrt(length), out=part)
            sums = sums[:, length:] + sums[:, :-length]
            length = 2 * length
    return largest


@kernel
def _longest_first(prefix: Floats, threshold: float) -> np.ndarray:
    """Mark where segments start when each, from the left, is as long as it can be."""
    starts = np.zeros(len(prefix) - 1, np.bool_)
    start = 0
    lower = -np.inf
    upper = np.inf
    for t in range(len(starts)):
        length = 1
        while length <= t + 1 - start:
            mean = (prefix[t + 1] - prefix[t + 1 - length]) / length
            margin = threshold / np.sqrt(length)
            lower = max(lower, mean - margin)
            upper = min(upper, mean + margin)
            length *= 2
        if lower > upper:
            starts[t] = True
            start = t
            value = prefix[t + 1] - prefix[t]
            lower = value - threshold
            upper = value + threshold
    return starts
