"""What changes the meaning of an answer, or what its table leaves unsaid. Each note is a sentence or two."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._inference.fitted import Fit
from .._inference.level import by_column, level_is_the_data
from .._inference.paths import paths_of, summarised
from .._inference.scores import per_column
from .._input.series import ordered_axis, position_text
from .._models.base import SegmentModel, has_season, option
from .._models.conditional import RELATIVE, deciding
from .._models.gradual import is_gradual, noise_persists
from .._models.unchanging import takes_part
from .filling import filled_positions
from .min_size import MinSize
from .sentences import column_name, counted, joined, of_column, span
from .sizes import Change
from .tracks import tracked
from .values import usual_values

_MOST_COLUMNS = 4
_VISIBLE_MEMORY = 0.7  # the correlation of neighbouring residuals
_RIVAL = 0.2  # the probability from which an explanation is worth telling
_NEARLY_ALL = 0.9
_FEWEST_ROWS = 12  # that show what kind of data these are
#: Gaps between rows are irregular if their sd is this share of their mean. It is 1 for events that come at
#: random, and 0.57 for working days.
_IRREGULAR = 0.7
# Rival explanations are told only if steps need so many more changes, and this share of theirs.
_MORE_CHANGES = 0.5
_MORE_SHARE = 0.2


def may_move_gradually(fit: Fit) -> bool:
    """Tell whether the models let a level or a spread move without a change."""

    def moves(model: SegmentModel) -> bool:
        return is_gradual(model) or option(model, "spread_memory", 1) < 1

    return bool(by_column(fit, moves).any())


def other_data_to_fit(fit: Fit) -> Iterator[str]:
    """Point out a series that holds its news in its differences, or in its times."""
    for k, gauge in enumerate(fit.axis.gauges[:_MOST_COLUMNS]):
        is_seen = ~np.isnan(gauge.y)
        if is_seen.sum() < _FEWEST_ROWS or gauge.categories or gauge.period:
            continue
        rises = np.diff(gauge.y[is_seen])
        gaps = np.diff(fit.series.times[is_seen])
        has_times = ordered_axis(fit.series.labels) is not None
        has_irregular_times = has_times and gaps.std() > _IRREGULAR * gaps.mean()
        only_counts_rows = np.ptp(rises) == 0
        keeps_rising = rises.min() >= 0 and np.count_nonzero(rises) >= _FEWEST_ROWS - 1
        if has_irregular_times and only_counts_rows and len(fit.series.names) == 1:
            yield (
                "This looks like a log with one row for each event, whose values say nothing of how often "
                "they come. For that, fit the number of events in each hour, day or week."
            )
        elif keeps_rising and not only_counts_rows:
            yield (
                f"The values{of_column(fit.axis, k)} never fall. If they are a running total, fit their "
                "differences instead, which show any change of pace."
            )


def seasons(fit: Fit) -> Iterator[str]:
    models = per_column(fit.heaviest.model, fit.series)
    seasonal = [k for k, model in enumerate(models) if has_season(model)]
    if not seasonal:
        return
    cycles = list(dict.fromkeys(name for k in seasonal for name in fit.cycles.get(k, ())))
    season = f"A season of {joined(cycles)}" if cycles else "The model's season"
    names = [fit.series.names[k] for k in seasonal[:_MOST_COLUMNS]]
    if len(seasonal) > _MOST_COLUMNS:
        names.append("others")
    where = f" from {joined(names)}" if len(models) > 1 else ""
    yield f"{season} is removed{where}."


def missing_intervals(fit: Fit, columns: Sequence[int]) -> Iterator[str]:
    """Explain why the level of a random walk has no interval, if it is among the `columns` that are told."""
    walks = [k for k in dict.fromkeys(columns) if level_is_the_data(fit)[k]][:_MOST_COLUMNS]
    if walks:
        whose = f" of {joined([fit.series.names[k] for k in walks])}" if len(fit.series.names) > 1 else ""
        yield f"Each value{whose} carries on from the last, so the level is the data, and has no interval."


def whose_move(changes: Sequence[Change]) -> Iterator[str]:
    if any(move.kind in RELATIVE for each in changes for move in each.moves):
        yield (
            "A move for given values of the others does not tell which column moved: "
            "when one goes off, those that are judged by it seem to go off too."
        )


def excursions(fit: Fit, min_size: MinSize | None) -> Iterator[str]:
    for column, firsts, lasts, bases, peaks in tracked(fit).excursions[:_MOST_COLUMNS]:
        heights = peaks - bases
        large = np.flatnonzero(min_size.reached(heights, bases) if min_size else np.ones(len(heights)))
        if len(large) < 2:
            continue
        way = ""
        if np.mean(heights[large] > 0) > _NEARLY_ALL:
            way = " upwards"
        elif np.mean(heights[large] < 0) > _NEARLY_ALL:
            way = " downwards"
        name = column_name(fit.axis, column) or "The level"
        yield (
            f"{name} made {counted(len(large), 'brief excursion')}{way} "
            f"from {span(fit.axis, firsts[large[0]], lasts[large[-1]])}, and returned each time."
        )


def rival_explanations(fit: Fit) -> Iterator[str]:
    def lets_wander(model: SegmentModel) -> bool:
        return is_gradual(deciding(model)) and takes_part(deciding(model))

    wanders = by_column(fit, lets_wander).any(axis=1)
    weights = fit.average.weights
    of_steps = weights[~wanders].sum()
    if not _RIVAL <= of_steps <= 1 - _RIVAL:
        return
    counts = np.array([chain.marginals.sum() for chain in fit.average.chains])
    wandering, stepping = (np.average(counts[which], weights=weights[which]) for which in (wanders, ~wanders))
    if stepping - wandering > max(_MORE_CHANGES, _MORE_SHARE * stepping):
        yield (
            "Steps and gradual wandering explain the data about equally well. "
            f"Steps have probability {of_steps:.2f} and need more changes."
        )


def drifting_apart(fit: Fit) -> Iterator[str]:
    """Tell of a column that drifts against the others, which shared noise may hide in its own level."""
    paths = paths_of(fit)
    for name, traits in zip(fit.series.names, paths.columns, strict=True):
        if "relative level" in traits:
            drifts = np.sum(np.diff(traits["relative level"]), axis=1, where=~paths.changes[:, 1:])
            _, low, high = summarised(np.nan_to_num(drifts))
            if low * high > 0:
                yield f"{name} moves gradually against the other columns."


def slow_noise(fit: Fit) -> Iterator[str]:
    """Tell of noise that persists, since that is a movement too where the eye can see it."""
    own = tracked(fit)
    if own.excursions:  # they are told already, and would pass for memory
        return
    persists = (fit.average.weights @ by_column(fit, noise_persists) > _RIVAL) & ~level_is_the_data(fit)
    levels = [track for track in own.tracks if track.name == "level" and persists[track.column]]
    for track in levels[:_MOST_COLUMNS]:
        level = np.interp(np.arange(fit.n), own.mean.positions, track.mean)
        noise = fit.axis.gauges[track.column].near(usual_values(fit)[:, track.column] - level, 0.0)
        noise = noise[~np.isnan(noise)]
        if noise[1:] @ noise[:-1] > _VISIBLE_MEMORY * (noise @ noise):
            yield f"The values{of_column(fit.axis, track.column)} wander slowly about the level."


def filled_gaps(fit: Fit) -> Iterator[str]:
    """Tell which values count as missing, since they only fill gaps."""
    series = fit.series
    columns = [(k, filled) for k, filled in enumerate(filled_positions(fit)) if len(filled)]
    for k, filled in columns[:_MOST_COLUMNS]:
        whose = of_column(fit.axis, k)
        note = (
            f"{len(filled):,} of the values{whose} only repeat or interpolate their neighbours, as filled "
            "gaps do, and count as missing."
        )
        stretches = np.split(filled, 1 + np.flatnonzero(np.diff(filled) > 1))
        longest = max(reversed(stretches), key=len)
        if len(longest) > 2:
            first, last = (position_text(series.labels, t) for t in longest[[0, -1]])
            note += f" The longest stretch runs from {first} to {last}."
        if filled[-1] == fit.n - 1:
            note += " The latest value is among them."
        yield note
    if len(columns) > _MOST_COLUMNS:
        yield f"So do values in {len(columns) - _MOST_COLUMNS} more of the columns."
