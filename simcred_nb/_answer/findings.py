"""From a posterior to statements such as "sales rose by 14 % in March, with probability 0.98"."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._inference.paths import paths_of
from .._inference.scores import per_column
from .._models.base import has_season, layers
from .._models.conditional import RELATIVE
from .._models.gaussian_variance import GaussianVariance
from .._support.lazy import once_per_object
from . import relation, story
from .min_size import MinSize
from .outline import Outlined, outlined
from .peaks import READABLE
from .sentences import of_change, rounded_down
from .sizes import Change, largest_first, listed, share_with_a_jump

_LARGEST = 10


class Question(NamedTuple):
    """How much the user wants to be told."""

    detail: float = 1.0
    min_size: MinSize | None = None

    def leading_outline(self, fit: Fit) -> Outlined | None:
        """None for a fit under a given model or with regressors, which leads with its changes."""
        return outlined(fit, *self) if "model" in fit.chosen and not fit.has_regressors else None


def findings(fit: Fit, question: Question) -> list[str]:
    from . import filling, movement  # loads much of scipy

    changes, latest = listed(fit, question.min_size), list(movement.unusual_latest(fit))
    noise, outline = [*movement.slow_noise(fit), *movement.drifting_apart(fit)], question.leading_outline(fit)
    if outline is None:
        course = story.phases_told(outlined(fit, *question)) if movement.is_allowed(fit) else []
        none = [_none(fit, question.min_size, bool(course or noise), bool(latest))]
        told = [*(_listed(fit, changes) or none), *course]
    elif changes or outline.turns:
        told = story.told(outline, changes)
    elif story.phases_told(outline) or noise:
        told = [*story.told(outline), _none(fit, question.min_size, True, bool(latest))]
    else:
        told = [_none(fit, question.min_size, False, bool(latest)), *story.told(outline)]
    return [
        *(f"Doubt: {doubt}" for doubt in doubts(fit)),
        *told,
        *relation.steady_coefficients(fit, changes),
        *_whose_move(changes),
        *noise,
        *movement.rival_explanations(fit),
        *latest,
        *filling.told(fit),
        *[f"Only changes of at least {question.min_size} are told."] * bool(question.min_size and changes),
    ]


def _none(fit: Fit, min_size: MinSize | None, moves_gradually: bool, open_ended: bool) -> str:
    change = "abrupt " * moves_gradually + "change" + f" of at least {min_size}" * bool(min_size)
    change += f" in {_looked_at(fit)}"
    until, end = " before the latest values" * open_ended, fit.n - 2 * open_ended
    none = fit.average.avoids(np.arange(end))
    if min_size:
        none = 1 - (1 - none) * share_with_a_jump(fit, min_size, end)
    season = " The season is allowed for." * any(map(has_season, per_column(fit.heaviest.model, fit.series)))
    if none >= 0.5:
        return f"No {change}{until}, with probability {rounded_down(none)}.{season}"
    somewhere = rounded_down(1 - none)
    return f"No {change} stands out{until}, though the probability of one somewhere is {somewhere}.{season}"


def _looked_at(fit: Fit) -> str:
    """The defaults try slopes and spreads, even where the average then keeps none."""
    traits, models = [], per_column(fit.heaviest.model, fit.series)
    for gauge, model, drawn in zip(fit.axis.gauges, models, paths_of(fit).columns, strict=True):
        tried = "model" in fit.chosen and fit.n >= 10 and not gauge.categories
        level = (
            "shares"
            if gauge.categories
            else "direction"
            if gauge.period
            else "rate"
            if gauge.per
            else "level"
        )
        traits += ["coefficients"] * bool(gauge.regressors)
        traits += [level] * (not isinstance(layers(model)[-1], GaussianVariance))
        traits += [name for name in ("slope", "spread") if tried or name in drawn]
    *others, last = dict.fromkeys(traits)
    return f"{', '.join(others)} or {last}" if others else last


def _listed(fit: Fit, changes: list[Change]) -> list[str]:
    if len(changes) <= READABLE:
        return [of_change(fit.axis, each) for each in changes]
    return [
        f"There are {len(changes):,} changes. The {_LARGEST} largest follow, and changes() has all.",
        *(of_change(fit.axis, changes[k]) for k in largest_first(fit, changes)[:_LARGEST]),
    ]


def _whose_move(changes: list[Change]) -> list[str]:
    if not any(move.kind in RELATIVE for each in changes for move in each.moves):
        return []
    return [
        "A move for given values of the others does not tell which column moved: "
        "when one goes off, those that are judged by it seem to go off too."
    ]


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


def summary(fit: Fit, choices: Sequence[str], question: Question) -> str:
    return "\n".join(
        [
            "\n  ".join(["Findings:", *findings(fit, question)]),
            "\n  ".join(["Model:", *model_notes(fit, choices)]),
        ]
    )
