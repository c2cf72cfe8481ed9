"""The outline in words: its phases and numbered turns in time order, then what it leaves out."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._input.series import Axis, position_text
from .outline import Outlined, Phase, Turn
from .sentences import of_change, of_moves, of_values, rounded_down, subject, when
from .sizes import Change, largest_first
from .tracks import tracked

_FEW, _MOST = 6, 14  # turns: beyond a few, flat phases go untold; and so do all turns beyond the most
_MOST_COLUMNS = 3
_UNSURE, _NEARLY_ALL = 0.75, 0.9
_UNUSUAL_SPREAD = 1.15  # times that of the phases on average
_BENDS = {
    ("flat", "rise"): "begins to rise",
    ("flat", "fall"): "begins to fall",
    ("rise", "flat"): "flattens out",
    ("fall", "flat"): "flattens out",
    ("rise", "fall"): "turns from rising to falling",
    ("fall", "rise"): "turns from falling to rising",
}


def told(outline: Outlined, changes: Sequence[Change] = ()) -> list[str]:
    """A turn that is one of the listed `changes` is told with that change's own numbers."""
    turns, lines, rest = outline.turns, [], list(changes)
    for k, phases in enumerate(outline.phases):
        if k <= _MOST and (len(turns) <= _FEW or _says_more(outline, phases)):
            lines.append(_of_phases(outline, phases))
        if k < len(turns):
            within = [each for each in rest if _overlap(each, turns[k])]
            within.sort(key=lambda each: abs(each.peak.most_probable - turns[k].most_probable))
            if k < _MOST:
                lines.append(f"({k + 1}) {_of_turn(outline, k, within)}")
            rest = [each for each in rest if not within or each is not within[0]]
    if len(turns) > _MOST:
        lines.append(
            f"{len(turns) - _MOST} more turns follow: see outline().turns(), or ask for less detail."
        )
    if excursions := list(_of_excursions(outline)):
        others = f"Their starts and ends are among {len(rest):,} further changes, which changes() lists."
        return [*lines, *excursions, *[others] * (len(rest) > 1)]
    return [*lines, *_of_others(outline, rest)]


def phases_told(outline: Outlined) -> list[str]:
    """Only the phases in which something moves."""
    return [_of_phases(outline, each) for each in outline.phases if _says_more(outline, each)][:_MOST]


def _overlap(change: Change, turn: Turn) -> bool:
    return change.peak.first <= turn.last and turn.first <= change.peak.last


def _with_spread_turns(outline: Outlined) -> set[int]:
    return {turn.moves[0].column for turn in outline.turns if turn.kind == "spread"}


def _says_more(outline: Outlined, phases: list[Phase]) -> bool:
    """Than the turns on either side do."""
    return bool(_with_spread_turns(outline)) or any(each.kind != "flat" or each.range for each in phases)


def _of_phases(outline: Outlined, phases: list[Phase]) -> str:
    axis, volatile = outline.fit.axis, _with_spread_turns(outline)
    notable = [each for each in phases if each.kind != "flat" or each.course.column in volatile]
    shown = sorted(notable, key=lambda each: -each.course.clarity) or phases
    parts = [_of_phase(outline, each, each.course.column in volatile) for each in shown[:_MOST_COLUMNS]]
    if more := len(shown) - len(parts):
        parts.append(f"{more} more {'moved' if notable else 'neither rose nor fell'}")
    first, last = (position_text(axis.labels, t) for t in phases[0][:2])
    span = f"At {first}" if first == last else f"From {first} to {last.removeprefix('position ')}"
    return f"{span}, {'; '.join(parts)}."


def _of_phase(outline: Outlined, phase: Phase, with_spread: bool) -> str:
    gauge, course = outline.fit.axis.gauges[phase.course.column], phase.course
    name, (level, low, high) = subject(gauge, course), of_values(gauge, phase.level, course.kind)
    if phase.kind != "flat":
        text = of_moves(outline.fit.axis, [course])
    elif phase.range:
        least, most = of_values(gauge, phase.range, course.kind)
        text = (
            f"{name} moved between {least} and {most}, and averaged {level} (95 % interval {low} to {high})"
        )
    else:
        text = f"{name} stayed at about {level}" + f" (95 % interval {low} to {high})" * (low != high)
    if not with_spread or np.isnan(phase.spread[0]):
        return text
    own = [each for row in outline.phases for each in row if each.course.column == course.column]
    logs = np.log([each.spread[0] for each in own])
    ratio = phase.spread[0] / np.exp(np.nanmean(logs))
    mood = "volatile, " if ratio > _UNUSUAL_SPREAD else "calm, " if ratio < 1 / _UNUSUAL_SPREAD else ""
    spread, low, high = of_values(gauge, phase.spread, "spread")
    if mood and phase.kind == "flat" and not phase.range:
        values = "the values were" if gauge.name == "y" else f"{gauge.name} was"
        return f"{values} {mood}with an sd of {spread} (95 % interval {low} to {high}) about {level}"
    return f"{text}, {mood}with an sd of {spread} (95 % interval {low} to {high})"


def _of_turn(outline: Outlined, k: int, within: list[Change]) -> str:
    axis, turn, abrupt = outline.fit.axis, outline.turns[k], outline.abrupt[k]
    if len(within) == 1 and turn.kind != "bend" and _is_same(within[0], turn):
        return of_change(axis, within[0], "An abrupt change")
    time, is_abrupt = when(axis, *turn[:3]), abrupt > 0.5 or any(_is_same(each, turn) for each in within)
    abrupt = max(abrupt, within[0].peak.happened) if within and is_abrupt else abrupt
    ending = f". It was abrupt with probability {rounded_down(abrupt)}." if is_abrupt else ", not abruptly."
    if turn.probability < _UNSURE and not (within and is_abrupt):
        ending += f" This turn is unsure (probability {rounded_down(turn.probability)})."
    if turn.kind != "bend":
        return f"{time[0].upper()}{time[1:]}, {of_moves(axis, turn.moves)}{ending}"
    opening = f"A bend {time}:" if is_abrupt else f"{_around(axis, turn)},"
    return f"{opening} {_of_bend(outline, k)}{ending}"


def _is_same(change: Change, turn: Turn) -> bool:
    return bool(change.moves) and change.moves[0].kind.endswith(turn.moves[0].kind)


def _around(axis: Axis, turn: Turn) -> str:
    first, last, likeliest = (position_text(axis.labels, t) for t in turn[:3])
    return f"Around {likeliest}" + f" ({first} to {last})".replace("position ", "") * (first != last)


def _of_bend(outline: Outlined, k: int) -> str:
    move = outline.turns[k].moves[0]
    before, after = (
        next(
            each
            for each in phases
            if (each.course.column, each.course.category) == (move.column, move.category)
        )
        for phases in outline.phases[k : k + 2]
    )
    pace = "faster" if abs(move.after) > abs(move.before) else "more slowly"
    same = "changes course" if after.kind == "flat" else f"{after.kind}s {pace}"
    name = subject(outline.fit.axis.gauges[move.column], after.course)
    return f"{name} {_BENDS.get((before.kind, after.kind), same)}"


def _of_excursions(outline: Outlined) -> Iterator[str]:
    axis, min_size = outline.fit.axis, outline.min_size
    for column, firsts, lasts, bases, peaks in tracked(outline.fit).excursions[:_MOST_COLUMNS]:
        large = np.flatnonzero(min_size.reached(peaks - bases, bases) if min_size else np.ones(len(peaks)))
        if len(large) < 2:
            continue
        gauge, heights = axis.gauges[column], (peaks - bases)[large]
        first, last = (position_text(axis.labels, t) for t in (firsts[large[0]], lasts[large[-1]]))
        typical = large[np.argsort(np.abs(heights))[len(large) // 2]]
        base, peak = of_values(gauge, [bases[typical], peaks[typical]], "level")
        way = (
            " upwards"
            if np.mean(heights > 0) > _NEARLY_ALL
            else " downwards"
            if np.mean(heights < 0) > _NEARLY_ALL
            else ""
        )
        length = int(np.median((lasts - firsts + 1)[large]))
        yield (
            f"Apart from that, {'the level' if gauge.name == 'y' else gauge.name} made {len(large):,} brief "
            f"excursions{way} between {first} and {last}, and returned each time. A typical one lasted "
            f"{length:,} value{'s' * (length > 1)} and went from {base} to {peak}."
        )


def _of_others(outline: Outlined, rest: list[Change]) -> Iterator[str]:
    if not rest:
        return
    axis, largest = outline.fit.axis, rest[largest_first(outline.fit, rest)[0]]
    what = f", where {of_moves(axis, largest.moves[:1])}" * bool(largest.moves)
    at = position_text(axis.labels, largest.peak.most_probable)
    if len(rest) > 1:
        yield f"changes() lists {len(rest):,} changes that this outline omits. The largest is at {at}{what}."
    else:
        chance = f"with probability {rounded_down(largest.peak.happened)}"
        yield f"changes() lists one change that this outline omits, {chance}. It is at {at}{what}."
