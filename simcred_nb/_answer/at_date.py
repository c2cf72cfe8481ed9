"""Whether the series changed at a date that the user names, and how its level differs across that date."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._inference.level import level_is_the_data
from .._inference.paths import Paths, paths_within, summarised
from .._input.series import label_text, position_text
from .._reading.locating import Locator
from .._support import checks
from .._support.checks import Floats
from .formats import Writer, rounded_down
from .peaks import likely_peaks
from .sentences import as_sentence, counted, is_one_time, subject
from .sizes import Move, move_between
from .tables import category_name, on_dial

#: The default span is this share of the series, and at most so many rows. A longer one averages more noise
#: away, and a shorter one takes in less of what else happened.
_SPAN_SHARE = 0.1
_LONGEST_SPAN = 30
_FEWEST_FOR_A_SLOPE = 10  # rows, over which the earlier trend is measured if the span is shorter
_ROUNDING = 1e-12  # of a value
_MOST_TOLD = 4  # columns or categories


class Difference(NamedTuple):
    """One level or share, averaged over the spans on either side of the date."""

    move: Move
    trend: float  # the size, had the level only kept its earlier slope
    has_a_trend: bool  # the 95 % interval of that leaves out zero


class AtDate(NamedTuple):
    name: str  # of the date
    within: int
    span: int
    probability: float
    differences: list[Difference]


def date_rows(labels: pd.Index, date: Any) -> tuple[int, int]:
    """Return the first and the last row of the date; or the next row, if it has none."""
    if date is None or isinstance(date, list | np.ndarray | range):
        raise ValueError(f"date must be one label or position, got {date!r:.60}.")
    locator = Locator(labels, "date")
    located = locator.locate(date)
    if located.start == 0 or located.start == len(labels):
        raise ValueError(f"date needs rows before and after it, got {label_text(date)}. {locator.extent}")
    return located.start, max(located.stop - 1, located.start)


def at_date(fit: Fit, date: Any, within: Any = 1, span: Any = None) -> AtDate:
    """Compare the `span` rows before the date's first row with those from its last row on."""
    first, last = date_rows(fit.series.labels, date)
    within = checks.whole("within", within)
    near = np.arange(max(first - within, 1), min(last + within + 1, fit.n))
    room = min(first, fit.n - last)
    usual_span = min(max(round(_SPAN_SHARE * fit.n), 1), _LONGEST_SPAN)
    if span is None:
        span = min(usual_span, room, *_distances_to_other_changes(fit, first, last, within))
    elif (span := checks.whole("span", span, 1)) > room:
        raise ValueError(f"span = {span} is more than the {room} rows on one side of the date. Use fewer.")

    start = max(first - max(span, _FEWEST_FOR_A_SLOPE), 0)
    paths = paths_within(fit, start, last + span)
    before = slice(first - span - start, first - start)
    after = slice(last - start, None)
    differences = [
        _difference(fit, paths, column, trait, before, after)
        for column, gauge in enumerate(fit.axis.gauges)
        for trait in gauge.categories or ["level"]
    ]
    name = position_text(fit.series.labels, first)  # as it was understood, and not as it was typed
    if not is_one_time(fit.axis, first, last):
        name += f" to {label_text(fit.series.labels[last])}"
    return AtDate(name, within, span, fit.average.meets(near), differences)


def _distances_to_other_changes(fit: Fit, first: int, last: int, within: int) -> list[int]:
    """Return the rows that lie between the date and each listed change that cannot be at it."""
    peaks = likely_peaks(fit)
    earlier = [first - peak.most_probable for peak in peaks if peak.last < first - within]
    later = [peak.most_probable - last for peak in peaks if peak.first > last + within]
    return earlier + later


def _difference(
    fit: Fit, paths: Paths, column: int, trait: str | float, before: slice, after: slice
) -> Difference:
    gauge = fit.axis.gauges[column]
    draws = paths.columns[column][trait]
    if gauge.period:
        draws = np.unwrap(draws, period=gauge.period)
    move = move_between(column, gauge, trait, draws[:, before].mean(axis=1), draws[:, after].mean(axis=1))
    assert move is not None
    if max(abs(move.low), abs(move.high)) <= _ROUNDING * abs(move.before):  # the model holds it constant
        return Difference(move._replace(after=move.before, low=0.0, high=0.0), trend=0.0, has_a_trend=False)
    if level_is_the_data(fit)[column] or move.high - move.low <= _ROUNDING * abs(move.size):
        move = move._replace(low=np.nan, high=np.nan)
    times = fit.series.times[paths.places]
    earlier = slice(before.stop)
    slopes = _slopes_without_jumps(draws[:, earlier], times[earlier], paths.changes[:, earlier])
    trend, low, high = summarised(slopes * (times[after].mean() - times[before].mean()))
    return Difference(move, float(trend), bool(low * high > 0))


def _slopes_without_jumps(draws: Floats, times: Floats, is_change: np.ndarray) -> Floats:
    """Return each draw's average slope, over the steps from row to row at which it has no changepoint."""
    is_smooth = ~is_change[:, 1:]
    rises = np.sum(np.diff(draws), axis=1, where=is_smooth)
    durations = is_smooth @ np.diff(times)
    return np.divide(rises, durations, out=np.zeros(len(draws)), where=durations > 0)


def as_table(fit: Fit, found: AtDate) -> pd.DataFrame:
    """Return a row for each column, or for each of its categories."""
    gauges = fit.axis.gauges
    rows = []
    for move, trend, _ in found.differences:
        gauge = gauges[move.column]
        row: dict[str, Any] = {"column": gauge.name}
        if any(each.categories for each in gauges):
            row["category"] = category_name(gauge, move.category)
        row["probability"] = found.probability
        row["before"], row["after"] = on_dial(gauge, [move.before, move.after])
        row |= {"size": move.size, "size_low": move.low, "size_high": move.high}
        rows.append(row | {"trend": trend, "span": float(found.span)})
    table = pd.DataFrame(rows)
    return table.set_index([name for name in ("column", "category") if name in table])


def told(fit: Fit, found: AtDate) -> list[str]:
    """Return the answer in sentences, with the clearest differences if there are many."""
    clearest = sorted(found.differences, key=lambda each: -each.move.clarity)[:_MOST_TOLD]
    writer = Writer(fit.axis, [each.move for each in clearest if each.move.size])
    probability = rounded_down(found.probability)
    if probability == "0.00":
        probability = "below 0.01"
    near = f"within {counted(found.within, 'row')} of {found.name}"
    return [
        f"An abrupt change {near} has probability {probability}.",
        *(_in_words(fit, each, found.span, writer) for each in clearest),
        "This does not tell the cause.",
    ]


def _in_words(fit: Fit, difference: Difference, span: int, writer: Writer) -> str:
    move, trend, has_a_trend = difference
    what = subject(fit.axis, move)
    if move.size == 0:
        return as_sentence(f"the fit gives {what} the same average on both sides")
    size = writer.size(move)
    if interval := writer.interval(move):
        size += f" (95 % interval {interval})"
    before = f"{writer.value(move, move.before)} over the {counted(span, 'row')} before"
    after = f"{writer.value(move, move.after)} over as many after"
    sentence = as_sentence(f"{what} averages {before} and {after}, a difference of {size}")
    if has_a_trend:
        by_trend = writer.size(move._replace(after=move.before + trend))
        sentence += f" The earlier trend alone would give {by_trend}."
    return sentence
