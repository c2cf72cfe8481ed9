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
    """A numbered turn or change; or without a number and a `time`, a phase."""

    what: str
    move: Move | None  # whose numbers the row gives
    phase: Phase | None = None  # that this move runs through, unless it happens at the `time`
    time: Turn | Peak | None = None
    number: int = 0
    is_abrupt: bool = False
    then: Phase | None = None  # a movement that follows

    @property
    def position(self) -> int:
        if self.time:
            return self.time.most_probable
        assert self.phase is not None
        return self.phase.first


def of_outline(outline: Outlined) -> list[Row]:
    """The turns, with the same numbers as in the picture."""
    by_start = {phases[0].first: k for k, phases in enumerate(outline.phases)}
    rows = [
        _of_turn(outline, turn, by_start[turn.most_probable])._replace(time=turn, number=number)
        for number, turn in enumerate(outline.turns, 1)
    ]
    told = {turn.most_probable for turn in outline.turns}
    untold = [phases for phases in outline.phases if phases[0].first not in told]
    return in_time_order([*rows, *of_phases(outline, untold)])


def of_change(axis: Axis, change: Change, number: int = 0) -> Row:
    move = change.moves[0] if change.moves else None
    return Row(_abrupt(axis, change.moves), move, time=change.peak, number=number, is_abrupt=True)


def of_phases(outline: Outlined, stretches: Sequence[Sequence[Phase]]) -> Iterator[Row]:
    """Those that rise or fall. Without any turn there is room for a row for each of a few columns."""
    axis, room = outline.fit.axis, 1 if outline.turns else _MOST_MOVES
    for phases in stretches:
        moving = _moving(outline, phases)
        rows = [Row(moved(axis, phase.course), phase.course, phase) for phase in moving[:room]]
        if others := _others(axis, [phase.course for phase in moving[room:]]):
            rows[-1] = rows[-1]._replace(what=rows[-1].what + others)
        yield from rows


def in_time_order(rows: Sequence[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row.position)


def _moving(outline: Outlined, phases: Sequence[Phase]) -> list[Phase]:
    """Those that rise or fall, the largest move first."""
    units = [track.unit for track in tracked(outline.fit).tracks if not track.is_spread]
    sizes = {phase.course: phase.course.size / unit for phase, unit in zip(phases, units, strict=True)}
    moving = [phase for phase in phases if phase.reaches(outline.min_size)]
    return sorted(moving, key=lambda phase: -abs(sizes[phase.course]))


def _of_turn(outline: Outlined, turn: Turn, k: int) -> Row:
    """Phase k follows the turn."""
    axis, move = outline.fit.axis, turn.moves[0]
    moving = _moving(outline, outline.phases[k])
    if turn.kind == "bend":
        before, after = (
            next(each for each in phases if each.is_like(move)) for phases in outline.phases[k - 1 : k + 1]
        )
        until = label_text(axis.labels[after.last])
        what = f"{subject(axis, after.course)} {_bent(before, after)} until {until}"
        others = _others(axis, [phase.course for phase in moving if phase.course.column != move.column])
        return Row(what + others, after.course, after)
    moves = [
        each for each in turn.moves if not (moving and each.kind == "slope")
    ]  # the next phase tells that
    what = _abrupt(axis, moves) if turn.change else f"{moved(axis, move)} gradually"
    return Row(what, move, is_abrupt=turn.change is not None, then=moving[0] if moving else None)


def _bent(before: Phase, after: Phase) -> str:
    """What the level did in the phase after a bend."""
    if after.kind == "flat":
        return "stopped rising, and was flat" if before.kind == "rise" else "stopped falling, and was flat"
    verb = "rose" if after.kind == "rise" else "fell"
    if before.kind == "flat":
        return f"began to {after.kind}, and {verb}"
    if before.kind != after.kind:
        return f"turned, and {verb}"
    return f"{verb} faster" if abs(after.slope[0]) > abs(before.slope[0]) else f"{verb} more slowly"


def _abrupt(axis: Axis, moves: Sequence[Move]) -> str:
    if not moves:
        return "something changed"
    return f"{moved(axis, moves[0])} abruptly{_others(axis, moves[1:])}"


def _others(axis: Axis, moves: Sequence[Move]) -> str:
    """Further moves, each after a semicolon."""
    parts = [moved(axis, move) for move in moves[: _MOST_MOVES - 1]]
    if len(moves) > len(parts):
        parts.append("more moved")
    return "".join(f"; {part}" for part in parts)


def told_moves(rows: Sequence[Row]) -> list[Move]:
    """Those whose numbers the rows give. A flat phase asks for no further digits."""
    moves = [row.then.course for row in rows if row.then]
    for row in rows:
        if row.move and row.phase and row.phase.kind == "flat":
            moves.append(row.move._replace(after=row.move.before, low=0.0, high=0.0))
        elif row.move:
            moves.append(row.move)
    return moves


def when(axis: Axis, time: Turn | Peak) -> str:
    """Such as "at 1899", or "around 1899"."""
    preposition = "at" if is_one_time(axis, time.first, time.last) else "around"
    return f"{preposition} {position_text(axis.labels, time.most_probable)}"


def cells(axis: Axis, row: Row, writer: Writer) -> tuple[str, ...]:
    """The row's text under each entry of HEADER."""
    numbers = ("", "", "")
    if move := row.move:
        size = writer.size(move)
        if interval := writer.interval(move):
            size += f" ({interval})"
        if move.kind == "slope":
            size += f" {writer.per_time}"
        numbers = writer.value(move, move.before), writer.value(move, move.after), size
    if row.time is None:
        assert row.phase is not None
        return "", f"From {span(axis, row.phase.first, row.phase.last)}", row.what, *numbers, ""
    time = when(axis, row.time)
    if not is_one_time(axis, row.time.first, row.time.last):
        time += f" ({label_text(axis.labels[row.time.first])} to {label_text(axis.labels[row.time.last])})"
    what = row.what + _then(axis, row, writer)
    return f"({row.number})", time[0].upper() + time[1:], what, *numbers, rounded_down(row.time.happened)


def _then(axis: Axis, row: Row, writer: Writer) -> str:
    if row.then is None:
        return ""
    course, clause = row.then.course, moved(axis, row.then.course)
    if row.move and ";" not in row.what:
        clause = clause.removeprefix(f"{subject(axis, row.move)} ")
    return f", then {clause} to {writer.value(course, course.after)}"
