"""The last one or two values, if they stand far out. They may be spikes, or the start of a change."""

from typing import NamedTuple

import numpy as np

from .._defaults.noise import spike_heights
from .._inference.fitted import Fit
from .._inference.scores import per_column
from .._models.base import option
from .._models.conditional import deciding
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .formats import Writer
from .sentences import of_column
from .sizes import Move
from .tables import category_name
from .values import without_season

_FEWEST_VALUES = 12
_LONGEST = 2  # values; one more makes a change
# An unusual value may have so many like it, and this share of the series beside. With more, ordinary peaks
# would be flagged.
_RARE_COUNT = 2
_RARE = 0.01
_ALIKE = 0.25  # of its departure, within which an earlier value is like it
_RECENT = 5  # values before, which give the level that the latest ones leave
_TOO_EARLY = "It is too early to tell whether this is a change."


class Latest(NamedTuple):
    column: int
    positions: Ints
    departure: float  # from the values just before
    is_set_aside: bool
    is_rare: bool  # few earlier values are like them

    def as_move(self, fit: Fit) -> Move:
        """Return the move from the values just before to the last one, for the digits that show it."""
        value = float(fit.axis.gauges[self.column].y[self.positions[-1]])
        before = value - self.departure
        return Move(
            self.column, "level", None, before, value, self.departure, 2 * self.departure, clarity=0.0
        )


@once_per_object
def latest_values(fit: Fit) -> list[Latest]:
    return [found for k in range(len(fit.series.names)) if (found := _of_column(fit, k))]


def _of_column(fit: Fit, k: int) -> Latest | None:
    gauge = fit.axis.gauges[k]
    values = without_season(fit)[:, k]
    known = np.flatnonzero(~np.isnan(values))
    if len(known) < _FEWEST_VALUES:
        return None
    model = per_column(fit.heaviest.model, fit.series)[k]
    outliers = [t for each in (model, deciding(model)) for t in option(each, "outliers", ())]
    is_set_aside = np.isin(known, outliers if "outliers" in fit.chosen else [])
    # Where values differ in precision or have no order, only the fit can tell what is far out.
    is_judged_by_fit = gauge.categories or gauge.period or gauge.per or gauge.sd is not None
    stands_out = is_set_aside if is_judged_by_fit else is_set_aside | _are_rare_spikes(values[known])
    count = int(np.argmin(stands_out[::-1][: _LONGEST + 1]))
    if count == 0:
        return None
    earlier = values[known[:-count]]
    last = values[known[-1]]
    departure = float(gauge.near(last - np.median(earlier[-_RECENT:]), 0.0))
    if gauge.categories:
        is_alike = earlier == last
    else:
        is_alike = np.abs(gauge.near(earlier - last, 0.0)) <= _ALIKE * abs(departure)
    is_rare = bool(is_alike.sum() < _RARE * len(earlier) + _RARE_COUNT)
    if not is_rare and not is_set_aside[-1]:
        return None
    return Latest(k, known[-count:], departure, bool(is_set_aside[-1]), is_rare)


def _are_rare_spikes(values: Floats) -> np.ndarray:
    """Mark the spikes, if few other values are even half as far out as the last."""
    heights = spike_heights(values)
    share_as_high = np.mean(heights >= heights[-1] / 2)
    return (heights > 1) & (share_as_high < _RARE + _RARE_COUNT / len(values))


def told(fit: Fit, latest: Latest, writer: Writer) -> str:
    gauge = fit.axis.gauges[latest.column]
    move = latest.as_move(fit)
    values = " and ".join(
        category_name(gauge, value) if gauge.categories else writer.value(move, value)
        for value in gauge.y[latest.positions]
    )
    noun, verb = ("value", "is") if len(latest.positions) == 1 else ("values", "are")
    whose = of_column(fit.axis, latest.column)
    verdict = "unusual" if latest.is_rare else "unlike those just before"
    if latest.is_set_aside:
        verdict = f"set aside as {verdict}"
    return f"The latest {noun}{whose}, {values}, {verb} {verdict}. {_TOO_EARLY}"
