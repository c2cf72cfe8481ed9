"""The one table of an answer: a row for each turn or change, and for movement that those leave untold."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._input.series import Axis, label_text, position_text
from .formats import Writer, rounded_down
from .outline import Outlined, Turn
from .peaks import Peak
from .phases import Phase
from .sentences import is_one_time, moved, span, subject
from .sizes import Change, Move
from .tracks import tracked

HEADER = ("", "when", "what", "from", "to", "size (95 % interval)", "probability")
_MOST_MOVES = 3  # that one row names


class Row(NamedTuple):
    """A row is a numbered turn or change; or without a number and a `time`, a phase."""

    what: str
    move: Move | None  # whose numbers the row gives
    phase: Phase | None = None  # that this move runs through, unless it happens at the `time`
    time: Turn | Peak | None = None
    number: int = 0
    is_abrupt: bool = False
    then: Phase | None = None  # a movement that follows
    others: Sequence[Move] = ()  # that are named without numbers

    @property
    def position(self) -> int:
        if self.time:
            return self.time.most_probable
        assert self.phase is not None
        return self.phase.first


def of_outline(outline: Outlined) -> list[Row]:
    """Return rows for the turns, with the same numbers as in the picture, and for the phases left untold."""
    by_start = {phases[0].first: k for k, phases in enumerate(outline.phases)}
    rows = [
        _of_turn(outline, turn, by_start[turn.most_probable])._replace(time=turn, number=number)
        for number, turn in enumerate(outline.turns, 1)
    ]
    told = {turn.most_probable for turn in outline.turns}
    untold = [phases for phases in outline.phases if phases[0].first not in told]
    return in_time_order([*rows, *of_phases(outline, untold)])


def of_change(axis: Axis, change: Change, number: int = 0) -> Row:
    if not change.moves:
        return Row("something changed", None, time=change.peak, number=number, is_abrupt=True)
    move, *others = change.moves
    what = f"{moved(axis, move)} abruptly"
    return Row(what, move, time=change.peak, number=number, is_abrupt=True, others=others)


def of_phases(outline: Outlined, stretches: Sequence[Sequence[Phase]]) -> Iterator[Row]:
    """Yield rows for the phases that rise or fall. Without any turn there is room for a few columns."""
    axis = outline.fit.axis
    room = 1 if outline.turns else _MOST_MOVES
    for phases in stretches:
        moving = _moving(outline, phases)
        for rank, phase in enumerate(moving[:room], 1):
            others = [each.course for each in moving[room:]] if rank == room else []
            yield Row(moved(axis, phase.course), phase.course, phase, others=others)


def in_time_order(rows: Sequence[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row.position)


def _moving(outline: Outlined, phases: Sequence[Phase]) -> list[Phase]:
    """Return the phases that rise or fall, the largest move first."""
    units = [track.unit for track in tracked(outline.fit).tracks if not track.is_spread]
    sizes = {phase.course: phase.course.size / unit for phase, unit in zip(phases, units, strict=True)}
    moving = [phase for phase in phases if phase.reaches(outline.min_size)]
    return sorted(moving, key=lambda phase: -abs(sizes[phase.course]))


def _of_turn(outline: Outlined, turn: Turn, k: int) -> Row:
    """Return the row of a turn that phase k follows."""
    axis = outline.fit.axis
    move = turn.moves[0]
    moving = _moving(outline, outline.phases[k])
    if turn.kind == "bend":
        before = next(each for each in outline.phases[k - 1] if each.is_like(move))
        after = next(each for each in outline.phases[k] if each.is_like(move))
        until = label_text(axis.labels[after.last])
        what = f"{subject(axis, after.course)} {_bent(before, after)} until {until}"
        others = [phase.course for phase in moving if phase.course.column != move.column]
        return Row(what, after.course, after, others=others)
    what = f"{moved(axis, move)} {'abruptly' if turn.change else 'gradually'}"
    # A phase that moves tells a change of slope already.
    others = [each for each in turn.moves[1:] if not (moving and each.kind == "slope")]
    return Row(what, move, is_abrupt=turn.change is not None, then=next(iter(moving), None), others=others)


def _bent(before: Phase, after: Phase) -> str:
    """Say what the level did in the phase after a bend."""
    if after.kind == "flat":
        return "levelled off after rising," if before.kind == "rise" else "levelled off after falling,"
    verb = "rose" if after.kind == "rise" else "fell"
    if before.kind == "flat":
        return f"began to {after.kind}, and {verb}"
    if before.kind != after.kind:
        return f"turned, and {verb}"
    return f"{verb} faster" if abs(after.slope[0]) > abs(before.slope[0]) else f"{verb} more slowly"


def told_moves(rows: Sequence[Row]) -> list[Move]:
    """Return the moves whose numbers the rows give. A flat phase asks for no further digits."""
    moves = [row.then.course for row in rows if row.then]
    for row in rows:
        if row.move and row.phase and row.phase.kind == "flat":
            moves.append(row.move._replace(after=row.move.before, low=0.0, high=0.0))
        elif row.move:
            moves.append(row.move)
    return moves


def when(axis: Axis, time: Turn | Peak) -> str:
    """Return words such as "at 1899" or "around 1899"."""
    preposition = "at" if is_one_time(axis, time.first, time.last) else "around"
    return f"{preposition} {position_text(axis.labels, time.most_probable)}"


def cells(axis: Axis, row: Row, writer: Writer) -> tuple[str, ...]:
    """Return the row's text under each entry of HEADER."""
    numbers = ("", "", "")
    if move := row.move:
        size = writer.size(move)
        if interval := writer.interval(move):
            size += f" ({interval})"
        if move.kind == "slope":
            size += f" {writer.per_time}"
        numbers = writer.value(move, move.before), writer.value(move, move.after), size
    what = _what(axis, row, writer)
    if row.time is None:
        assert row.phase is not None
        return "", f"From {span(axis, row.phase.first, row.phase.last)}", what, *numbers, ""
    time = when(axis, row.time)
    if not is_one_time(axis, row.time.first, row.time.last):
        time += f" ({label_text(axis.labels[row.time.first])} to {label_text(axis.labels[row.time.last])})"
    return f"({row.number})", time[0].upper() + time[1:], what, *numbers, rounded_down(row.time.happened)


def _what(axis: Axis, row: Row, writer: Writer) -> str:
    """Name the row's move, then what follows it, and last what else moved."""
    what = row.what
    if row.then:
        course = row.then.course
        clause = f"{moved(axis, course)} to {writer.value(course, course.after)}"
        same_subject = f"{subject(axis, row.move)} " if row.move else ""
        what += f", then {clause.removeprefix(same_subject)}"
    parts = [what, *(moved(axis, move) for move in row.others[: _MOST_MOVES - 1])]
    if len(row.others) >= _MOST_MOVES:
        parts.append("more moved")
    return "; ".join(parts)
