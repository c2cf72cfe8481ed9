"""Exact samples, all drawn together in one backward pass.

Each sample waits in a queue at its latest changepoint, so a row of step probabilities is built once and
memory stays linear. Random numbers are a hash of (seed, sample, position): a sample is the same however
the work is split.
"""

import math
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints, Small
from .._support.compile import inlined, kernel
from .chain import Chain

_MOST_SAMPLES = 2**31 - 1
# A guide table finds a step's start at once. More cells take longer to fill.
_CELLS_PER_START = 4
_MOST_CELLS = 20_000

# Bytes at the peak.
_PER_SAMPLE = 40
_PER_SEGMENT = 14
_PER_SEGMENT_IN_AVERAGES = 64


def stream_key(seed: Any) -> np.uint64:
    if isinstance(seed, np.random.Generator):
        return seed.integers(2**64, dtype=np.uint64)
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(None if seed is None else checks.whole("seed", seed))
    return seed.generate_state(1, np.uint64)[0]


def check_size(count: int, changes: float, averaged: bool) -> None:
    per_segment = _PER_SEGMENT_IN_AVERAGES if averaged else _PER_SEGMENT
    checks.fits_in_memory(
        count * (per_segment * (changes + 1) + _PER_SAMPLE),
        f"Drawing {count:,} samples",
        "Draw fewer, or use post.regions(), which needs no samples.",
    )
    if count > _MOST_SAMPLES:
        raise ValueError(f"count must be at most {_MOST_SAMPLES:,}, got {count:,}.")


def draw(chain: Chain, numbers: Ints | range, key: np.uint64) -> tuple[Small, Ints, Floats]:
    """Draw the samples with these numbers: positions end to end, offsets and log probabilities."""
    count = len(numbers)
    if count == 0:
        return np.empty(0, np.int32), np.zeros(1, np.int64), np.empty(0)
    if isinstance(numbers, range):  # then its start is enough, and saves memory and cache misses
        numbers = np.array([numbers.start])
    expected = count * (float(chain.marginals.sum()) + 1)
    queues = np.full(chain.forward.shape, -1, np.int32)
    queues[chain.top, chain.n] = count - 1
    behind = np.arange(-1, count - 1, dtype=np.int32)
    log_probabilities = np.zeros(count)
    # The log of who left which state, in the order of the pass.
    movers = np.empty(int(1.05 * expected) + count + 1024, np.int32)
    used = 0
    departures: list[tuple[Ints, Ints]] = []
    for probabilities, low, stops, layer, below in chain.rows_for(queues):
        sizes = np.zeros(len(probabilities), np.int64)
        movers, used = _advance(
            probabilities, low, stops, queues[layer], queues[below], behind, key, numbers,
            log_probabilities, movers, used, sizes,
        )  # fmt: skip
        departures.append((stops, sizes))
    stops = np.concatenate([stops[::-1] for stops, _ in departures])
    sizes = np.concatenate([sizes[::-1] for _, sizes in departures])
    # Every sample's first move is from n, which is no changepoint.
    return *_by_sample(movers[count:used], stops[1:], sizes[1:], count), log_probabilities


@inlined
def _uniform(key: np.uint64, sample: int, position: int) -> float:
    """Return the uniform number of SplitMix64 at the counter (sample, position)."""
    x = key + ((np.uint64(sample) << np.uint64(32)) | np.uint64(position)) * np.uint64(0x9E3779B97F4A7C15)
    for _ in range(2):
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        x ^= x >> np.uint64(31)
    return np.int64(x >> np.uint64(11)) * 2.0**-53


@kernel
def first_uniforms(key: np.uint64, numbers: Ints) -> Floats:
    """Return a random number for each sample that no step uses, since no segment stops at 0."""
    uniforms = np.empty(len(numbers))
    for k in range(len(numbers)):
        uniforms[k] = _uniform(key, numbers[k], 0)
    return uniforms


@kernel
def _advance(
    steps: Floats, low: int, stops: Ints, queues: Small, queues_below: Small, behind: Small,
    key: np.uint64, numbers: Ints, log_probabilities: Floats, movers: Small, used: int, sizes: Ints,
) -> tuple[Small, int]:  # fmt: skip
    """Move every sample that waits at one of these stops to the start of its segment, and log the moves."""
    width = steps.shape[1]
    cumulative = np.empty(width)
    logs = np.empty(width)
    guide = np.empty(min(_CELLS_PER_START * width, _MOST_CELLS) + 1, np.uint32)
    targets = queues_below[low:]
    for row in range(len(steps) - 1, -1, -1):
        stop = stops[row]
        probabilities = steps[row]
        sample = queues[stop]
        queues[stop] = -1
        if sample < 0:
            continue
        total = 0.0
        cells = min(_CELLS_PER_START * (stop - low), _MOST_CELLS)
        for i in range(stop - low):
            total += probabilities[i]
            cumulative[i] = total
            logs[i] = 1.0  # no log probability is positive, so this marks one that is not yet computed
        cell = 0
        for i in range(stop - low):  # guide[c] is the first start whose share reaches cell c
            while cell <= min(cumulative[i] / total * cells, cells):
                guide[cell] = i
                cell += 1
        if used + len(behind) > len(movers):
            movers = np.concatenate((movers[:used], np.empty(used // 4 + 2 * len(behind), np.int32)))
        before = used
        while sample >= 0:
            who = np.uint64(sample)
            u = _uniform(key, numbers[who] if len(numbers) > 1 else numbers[0] + sample, stop)
            start = np.uint64(guide[np.uint64(u * cells)])
            while cumulative[start] <= u * total and start + np.uint64(1) < stop - low:
                start += np.uint64(1)
            if logs[start] > 0:
                logs[start] = min(math.log(probabilities[start]), 0.0)
            log_probabilities[who] += logs[start]
            movers[np.uint64(used)] = sample
            used += 1
            following = behind[who]
            behind[who] = targets[start]
            targets[start] = sample
            sample = following
        sizes[row] = used - before
    return movers, used


@kernel
def _by_sample(movers: Small, stops: Ints, sizes: Ints, count: int) -> tuple[Small, Ints]:
    offsets = np.zeros(count + 1, np.int64)
    for sample in movers:
        offsets[np.uint64(sample)] += 1
    for sample in range(count):
        offsets[sample + 1] += offsets[sample]
    # Each sample moved to ever lower positions, so filling from its end leaves it sorted.
    positions = np.empty(len(movers), np.int32)
    done = 0
    for k in range(len(stops)):
        for sample in movers[done : done + sizes[k]]:
            offsets[np.uint64(sample)] -= 1
            positions[np.uint64(offsets[np.uint64(sample)])] = stops[k]
        done += sizes[k]
    return positions, offsets
