"""From a posterior to statements such as "a change between 3 and 17 March, with probability 0.98"."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._input.series import are_positions, label_text
from .._regions.exact import drop_levels
from .._regions.features import basins, shortest_stretch
from .._regions.nested import with_labels
from .._support.lazy import once_per_object

_STRETCH = 5000  # long series are read a stretch at a time
_MOST_SENTENCES = 30


@once_per_object
def likely_changes(fit: Fit) -> pd.DataFrame:
    """For each peak, the shortest stretch with 95 % of its mass (at most one change's worth)."""
    marginals, rows = fit.average.marginals, []
    for start, end in _stretches(marginals):
        levels = drop_levels(fit.average, start, end)[start:end]
        for peak in basins(levels, marginals[start:end], 0.5):
            offset = start + peak.start
            part = marginals[offset : start + peak.stop]
            first, last = shortest_stretch(part, 0.95 * min(part.sum(), 1.0))
            probability = fit.average.meets(np.arange(offset + first, offset + last + 1))
            if probability > 0.5:
                likeliest = first + int(np.argmax(part[first : last + 1]))
                rows.append((offset + first, offset + last, offset + likeliest, probability))
    types = {"first": int, "last": int, "most_probable": int, "probability": float}
    return with_labels(pd.DataFrame(rows, columns=list(types)).astype(types), fit.series.labels)


def _stretches(marginals: np.ndarray) -> Iterator[tuple[int, int]]:
    """Cut where a change is least likely, so that no peak is split."""
    start = 0
    while len(marginals) - start > _STRETCH:
        nearby = np.convolve(marginals[start + _STRETCH // 2 : start + _STRETCH], np.ones(51), "valid")
        cut = start + _STRETCH // 2 + 25 + int(np.argmin(nearby))
        yield start, cut
        start = cut
    yield start, len(marginals)


def findings(fit: Fit) -> list[str]:
    changes, labels = likely_changes(fit), fit.series.labels
    if changes.empty:
        none = fit.average.avoids(np.arange(fit.n))
        if none >= 0.5:
            return [f"No change, with probability {_rounded_down(none)}."]
        return [
            f"No change stands out, though the probability of one somewhere is {_rounded_down(1 - none)}."
        ]

    def name(position: int) -> str:
        return f"position {position}" if are_positions(labels) else label_text(labels[position])

    sentences = []
    for first, last, likeliest, probability, *_ in changes.head(_MOST_SENTENCES).itertuples(index=False):
        where = f"between {name(first)} and {name(last)} (most likely at {name(likeliest)})"
        where = f"at {name(first)}" if first == last else where
        sentences.append(f"A change {where}, with probability {_rounded_down(probability)}.")
    if len(changes) > _MOST_SENTENCES:
        sentences.append(
            f"{len(changes) - _MOST_SENTENCES:,} more changes follow; post.changes() lists them all."
        )
    return sentences


def _rounded_down(probability: float) -> str:
    return "above 0.99" if probability > 0.995 else f"{math.floor(probability * 100) / 100:.2f}"


def _shortened(code: str) -> str:
    return re.sub(r"\d+\.\d{5,}(e[+-]\d+)?", lambda number: f"{float(number[0]):.4g}", code)


@once_per_object
def doubts(fit: Fit) -> list[str]:
    from .defaults.diagnostics import misfits  # loads much of scipy

    return misfits(fit)


def sections(fit: Fit, choices: Sequence[str]) -> dict[str, list[str]]:
    model = [
        *choices,
        _shortened(f"model = {fit.heaviest.model!r}"),
        _shortened(f"prior = {fit.heaviest.prior!r}"),
    ]
    parts = {"Findings": findings(fit), "Doubts about the model": doubts(fit), "Model": model}
    return {heading: sentences for heading, sentences in parts.items() if sentences}


def summary(fit: Fit, choices: Sequence[str]) -> str:
    return "\n".join(
        "\n  ".join([f"{heading}:", *lines]) for heading, lines in sections(fit, choices).items()
    )
