"""From a posterior to statements such as "a change between 3 and 17 March, with probability 0.98"."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._input.series import position_text
from .._regions.exact import drop_levels
from .._regions.features import basins, shortest_stretch
from .._regions.nested import with_labels
from .._support.lazy import once_per_object

_STRETCH = 5000  # long series are read a stretch at a time
_MOST_SENTENCES = 30
_FOOT = 0.01  # of a peak's height


@once_per_object
def likely_changes(fit: Fit) -> pd.DataFrame:
    """For each peak, the shortest stretch with 95 % of its mass (at most one change's worth)."""
    marginals, rows, averaged = fit.average.marginals, [], len(fit.components) > 1
    for start, end in _stretches(marginals):
        peaks = basins(drop_levels(fit.average, start, end)[start:end], marginals[start:end], 0.5)
        spans, excess = [(start + peak.start, start + peak.stop) for peak in peaks], marginals[start:end]
        if averaged:
            # Components that expect many changes spread a little probability everywhere. That is no part
            # of any peak: it would widen each, and make two of one.
            excess = np.maximum(excess - np.quantile(excess, 0.4), 0.1 * excess)
            spans = _rivals_joined(fit, spans, excess, start)
        for low, high in spans:
            part = excess[low - start : high - start]
            part = np.where(part > _FOOT * part.max(), part, 0.1 * part) if averaged else part
            first, last = _heart(part)
            probability = fit.average.meets(np.arange(low + first, low + last + 1))
            if probability > 0.5:
                likeliest = first + int(np.argmax(part[first : last + 1]))
                rows.append((low + first, low + last, low + likeliest, probability))
    types = {"first": int, "last": int, "most_probable": int, "probability": float}
    return with_labels(pd.DataFrame(rows, columns=list(types)).astype(types), fit.series.labels)


def _heart(marginals: np.ndarray, share: float = 0.95) -> tuple[int, int]:
    return shortest_stretch(marginals, share * min(marginals.sum(), 1.0))


def _rivals_joined(
    fit: Fit, spans: list[tuple[int, int]], excess: np.ndarray, start: int
) -> list[tuple[int, int]]:
    """Neighbouring peaks that are unsure and exclude each other are two places for one change."""

    def heart(low: int, high: int) -> np.ndarray:
        first, last = _heart(excess[low - start : high - start], 0.7)
        return np.arange(low + first, low + last + 1)

    joined = spans[:1]
    for span in spans[1:]:
        left, right = heart(*joined[-1]), heart(*span)
        if max(fit.average.marginals[left].sum(), fit.average.marginals[right].sum()) < 0.8:
            one, other, either = map(fit.average.meets, (left, right, np.concatenate([left, right])))
            if one + other - either < 0.7 * one * other:
                span = joined.pop()[0], span[1]
        joined.append(span)
    return joined


def _stretches(marginals: np.ndarray) -> Iterator[tuple[int, int]]:
    """Cut where a change is least likely, so that no peak is split."""
    start = 0
    while len(marginals) - start > _STRETCH:
        nearby = np.convolve(marginals[start + _STRETCH // 2 : start + _STRETCH], np.ones(51), "valid")
        cut = start + _STRETCH // 2 + 25 + int(np.argmin(nearby))
        yield start, cut
        start = cut
    yield start, len(marginals)


@once_per_object
def findings(fit: Fit) -> list[str]:
    from . import movement  # loads much of scipy

    changes = likely_changes(fit)
    gradual = movement.gradual_movement(fit, changes[["first", "last"]].to_numpy())
    gradual += movement.wandering_spread(fit)
    latest = list(movement.unusual_latest(fit))
    listed = (
        _none_listed(fit, "abrupt change" if gradual else "change", bool(latest))
        if changes.empty
        else _listed(fit)
    )
    return [
        *(f"Doubt: {doubt}" for doubt in doubts(fit)),
        *listed,
        *gradual,
        *movement.rival_explanations(fit),
        *latest,
    ]


def _none_listed(fit: Fit, change: str, open_ended: bool) -> list[str]:
    none, until = fit.average.avoids(np.arange(fit.n)), " before the latest values" * open_ended
    if open_ended:
        none = fit.average.avoids(np.arange(fit.n - 2))
    if none >= 0.5:
        return [f"No {change}{until}, with probability {_rounded_down(none)}."]
    return [
        f"No {change} stands out{until}, though the probability of one somewhere is "
        f"{_rounded_down(1 - none)}."
    ]


def _listed(fit: Fit) -> list[str]:
    changes, name, sentences = likely_changes(fit), partial(position_text, fit.series.labels), []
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
    return {"Findings": findings(fit), "Model": model}


def summary(fit: Fit, choices: Sequence[str]) -> str:
    return "\n".join(
        "\n  ".join([f"{heading}:", *lines]) for heading, lines in sections(fit, choices).items()
    )
