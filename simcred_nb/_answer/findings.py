"""From a posterior to statements such as "sales rose by 14 % in March, with probability 0.98"."""

import re
from collections.abc import Sequence

import numpy as np

from .._inference.fitted import Fit
from .._models.conditional import RELATIVE
from .._support.lazy import once_per_object
from .peaks import likely_peaks, readable_windows
from .sentences import of_change, rounded_down
from .sizes import Move, moves

_LARGEST = 10


@once_per_object
def findings(fit: Fit) -> list[str]:
    from . import filling, movement  # loads much of scipy

    peaks = likely_peaks(fit)
    gradual = movement.gradual_movement(fit, np.array([peak[:2] for peak in peaks], int).reshape(-1, 2))
    gradual += movement.wandering_spread(fit)
    latest = list(movement.unusual_latest(fit))
    listed = (
        _listed(fit) if peaks else _none_listed(fit, "abrupt change" if gradual else "change", bool(latest))
    )
    return [
        *(f"Doubt: {doubt}" for doubt in doubts(fit)),
        *listed,
        *_whose_move(fit),
        *gradual,
        *movement.rival_explanations(fit),
        *latest,
        *filling.told(fit),
    ]


def _none_listed(fit: Fit, change: str, open_ended: bool) -> list[str]:
    none, until = fit.average.avoids(np.arange(fit.n)), " before the latest values" * open_ended
    if open_ended:
        none = fit.average.avoids(np.arange(fit.n - 2))
    if none >= 0.5:
        return [f"No {change}{until}, with probability {rounded_down(none)}."]
    return [
        f"No {change} stands out{until}, though the probability of one somewhere is {rounded_down(1 - none)}."
    ]


def _listed(fit: Fit) -> list[str]:
    peaks, moved = likely_peaks(fit), moves(fit)
    if len(readable_windows(fit)) == 1:
        return [of_change(fit.axis, *each) for each in zip(peaks, moved, strict=True)]
    return [
        f"There are {len(peaks):,} changes. The {_LARGEST} largest follow, and the table of changes has all.",
        *(of_change(fit.axis, peaks[k], moved[k]) for k in largest_first(fit)[:_LARGEST]),
    ]


def _whose_move(fit: Fit) -> list[str]:
    if not likely_peaks(fit) or not any(move.kind in RELATIVE for own in moves(fit) for move in own):
        return []
    return [
        "A move for given values of the others does not tell which column moved: "
        "when one goes off, those that are judged by it seem to go off too."
    ]


def largest_first(fit: Fit) -> list[int]:
    """The listed changes' numbers. Levels lead, since sizes of different kinds do not compare."""
    scales = [1.0 if gauge.categories else float(np.nanstd(gauge.y)) or 1.0 for gauge in fit.axis.gauges]

    def weight(own: list[Move]) -> tuple[bool, float]:
        if own and own[0].kind == "level":
            return True, abs(own[0].size) / scales[own[0].column]
        return False, own[0].clarity if own else 0.0

    return sorted(range(len(moves(fit))), key=lambda k: weight(moves(fit)[k]), reverse=True)


def _shortened(code: str) -> str:
    return re.sub(r"\d+\.\d{5,}(e[+-]\d+)?", lambda number: f"{float(number[0]):.4g}", code)


@once_per_object
def doubts(fit: Fit) -> list[str]:
    from .._defaults.diagnostics import misfits  # loads much of scipy

    return misfits(fit)


def model_notes(fit: Fit, choices: Sequence[str]) -> list[str]:
    return [
        *choices,
        _shortened(f"model = {fit.heaviest.model!r}"),
        _shortened(f"prior = {fit.heaviest.prior!r}"),
    ]


def summary(fit: Fit, choices: Sequence[str]) -> str:
    return "\n".join(
        ["\n  ".join(["Findings:", *findings(fit)]), "\n  ".join(["Model:", *model_notes(fit, choices)])]
    )
