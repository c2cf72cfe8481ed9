"""The one sentence that says what matters most."""

from collections.abc import Sequence

import numpy as np

from .._inference.fitted import Fit
from .._inference.paths import paths_of
from .._inference.scores import per_column
from .._models.base import is_users_own, layers
from .._models.gaussian_variance import GaussianVariance
from .formats import Writer, rounded_down
from .min_size import MinSize
from .peaks import EVEN_ODDS
from .rows import Row, when
from .sentences import as_sentence, counted, in_percent, joined, moved, span
from .sizes import Move, share_with_a_jump

#: A gradual move leads only if it is so many times the largest abrupt one, which is more likely to be news.
_GRADUAL_LEADS = 2.0
_FEWEST_FOR_CHOICE = 10  # values; with fewer, the defaults try no slopes or spreads


def leading_row(fit: Fit, rows: Sequence[Row]) -> Row | None:
    """Return the row with the largest move of a level or a share; or else that with the clearest move."""
    following = [Row("", row.then.course, row.then) for row in rows if row.then]
    moving = [row for row in [*rows, *following] if not (row.phase and row.phase.kind == "flat")]

    def weight(row: Row) -> tuple[bool, float]:
        if row.move is None:
            return False, 0.0
        if row.move.kind not in ("level", "share"):
            return False, row.move.clarity
        return True, _relative_size(fit, row.move) * (_GRADUAL_LEADS if row.is_abrupt else 1)

    return max(moving, key=weight, default=None)


def _relative_size(fit: Fit, move: Move) -> float:
    """Return the size in sds of the column's values."""
    y = fit.axis.gauges[move.column].y
    values = y if move.category is None else y == move.category
    return abs(move.size) / (float(np.nanstd(values)) or 1.0)


def clause(fit: Fit, row: Row, writer: Writer) -> str:
    """Return words such as "sales rose abruptly by 8.1 (+8 %) around 2024-04-15, with probability 0.98"."""
    axis = fit.axis
    move = row.move
    if move is None:
        what = "something changed"
    else:
        what = moved(axis, move)
        if row.is_abrupt:
            what += " abruptly"
        what += f" by {writer.size(move, sign='')}"
        if move.kind == "slope":
            what += f" {writer.per_time}"
        if percent := in_percent(axis, move):
            what += f" ({percent})"
    if row.phase:
        return f"{what} from {span(axis, row.phase.first, row.phase.last)}"
    assert row.time is not None
    return f"{what} {when(axis, row.time)}, with probability {rounded_down(row.time.happened)}"


def of_rows(fit: Fit, leading: Row, writer: Writer, count: int, noun: str) -> str:
    """Return the headline for the leading row among `count` turns or changes."""
    main = clause(fit, leading, writer)
    if count > 1:
        return f"There are {counted(count, noun)}; above all, {main}."
    return as_sentence(main)


def no_change(fit: Fit, min_size: MinSize | None, moves_gradually: bool, is_open_ended: bool) -> str:
    """Return the start of a sentence that denies a change.

    The last two values do not count if the series `is_open_ended`.
    """
    change = "abrupt change" if moves_gradually else "change"
    if min_size:
        change += f" of at least {min_size}"
    if traits := _looked_at(fit):
        change += f" in {traits}"
    until = " before the latest values" if is_open_ended else ""
    end = fit.n - 2 if is_open_ended else fit.n
    none = fit.average.avoids(np.arange(end))
    if min_size:
        none = 1 - (1 - none) * share_with_a_jump(fit, min_size, end)
    if none >= EVEN_ODDS:
        return f"No {change}{until}, with probability {rounded_down(none)}"
    return (
        f"No {change} stands out{until}, though the probability of one somewhere is {rounded_down(1 - none)}"
    )


def _looked_at(fit: Fit) -> str:
    """Name what the models let change; or nothing under a user's own model, where that is unknown."""
    models = per_column(fit.heaviest.model, fit.series)
    traits = []
    if any(map(is_users_own, models)):
        return ""
    for gauge, model, drawn in zip(fit.axis.gauges, models, paths_of(fit).columns, strict=True):
        if gauge.regressors:
            traits.append("coefficients")
        if gauge.categories:
            traits.append("shares")
        elif gauge.period:
            traits.append("direction")
        elif not isinstance(layers(model)[-1], GaussianVariance):
            traits.append("rate" if gauge.per else "level")
        # The defaults try slopes and spreads, even where the average then keeps none.
        were_tried = "model" in fit.chosen and fit.n >= _FEWEST_FOR_CHOICE and not gauge.categories
        traits += [name for name in ("slope", "spread") if were_tried or name in drawn]
    return joined(list(dict.fromkeys(traits)), "or")
