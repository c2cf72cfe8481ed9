"""Samples of an outline's turns, as positions in the series."""

import numpy as np

from .._regions.records import Draws
from .._support import checks
from .._support.checks import Ints
from .outline import Outlined
from .peaks import Peak

_BYTES_PER_TURN = 80  # at the peak


def sampled_turns(outline: Outlined, runs: int, generator: np.random.Generator, repeats: int = 1) -> Draws:
    """Draw `repeats` outlines from each run of the sampler."""
    sampler = outline.sampler
    n = outline.fit.n
    count = runs * repeats
    needed = _BYTES_PER_TURN * count * (len(outline.phases) + 1)
    checks.fits_in_memory(needed, f"Drawing {count:,} outlines", "Draw fewer.")
    peaks = [change.peak for change in sampler.steps.changes]
    for_bends, for_places, *for_steps = generator.spawn(2 + len(peaks))

    outlines = sampler.outlines(runs, for_bends, repeats)
    is_bend = ~sampler.is_step[outlines.nodes]
    nodes = outlines.nodes[is_bend]
    positions = sampler.tracked.drawn.positions
    # A node stands for the positions since the last. A corner belongs to both lines, so the second may begin
    # there or just after.
    choices = positions[nodes] - positions[nodes - 1] + 1
    at = positions[nodes - 1] + 1 + (choices * for_places.random(len(nodes))).astype(np.int64)
    # One sortable key holds both the outline and the position of a turn.
    keys = [outlines.owners[is_bend] * n + np.minimum(at, n - 1)]

    for peak, own in zip(peaks, for_steps, strict=True):
        owners, at = _step_positions(outline, peak, own.random(count))
        keys.append(owners * n + at)
    unique = np.unique(np.concatenate(keys))
    offsets = np.searchsorted(unique, n * np.arange(count + 1))
    return Draws((unique % n).astype(np.int32), offsets, outline.fit.axis)


def _step_positions(outline: Outlined, peak: Peak, uniforms: np.ndarray) -> tuple[Ints, Ints]:
    """Return the outlines in which the change happened, and where, by the exact marginals."""
    first, last = peak.surroundings
    total = np.cumsum(outline.fit.average.marginals[first : last + 1])
    owners = np.flatnonzero(uniforms < peak.happened)
    return owners, first + np.searchsorted(total / total[-1], uniforms[owners] / peak.happened)
