"""The outline: steps and bends in time order, and the fitted lines between them."""

from copy import copy
from typing import NamedTuple

import numpy as np

from .._inference.fitted import Fit
from .._inference.paths import paths_of
from .._inference.scores import TABLE_LIMIT
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .bends import Bend, Sampler, shared_bends
from .min_size import MinSize
from .partition import lines
from .phases import Phase, TrackFit, fit_track, spread_move
from .sizes import Change, Move, at_least
from .spline import best_corner
from .steps import chosen_steps
from .tracks import Tracked, tracked

#: The share of the variation that a bend must explain at the usual detail. A higher one gives fewer turns.
_PRICE = 0.08
# So many places are tried for a bend. More date it better, and the time grows with their square.
_LEAST_GRID = 40
_GRID_PER_ROOT_DETAIL = 16
_LARGEST_GRID = 300
_SWEEPS = 2  # through the corners, each of which moves to its best place between its neighbours


class Turn(NamedTuple):
    first: int
    last: int
    most_probable: int
    probability: float  # of a turn in first..last
    happened: float  # of this turn at all
    kind: str  # "step", "bend" or "spread"
    moves: list[Move]  # the one that names it, and then any others
    change: Change | None = None  # the listed change that it is; None for a gradual turn


class _Knot(NamedTuple):
    node: int  # among the places of the mean
    turn: Change | Bend


class Outlined:
    """An outline has `turns`, and for each stretch between them the `phases` of all levels and shares."""

    def __init__(self, fit: Fit, detail: float) -> None:
        self.fit = fit
        self.detail = detail
        self.min_size: MinSize | None = None
        self._tracked = tracked(fit)
        grid_size = min(int(_LEAST_GRID + _GRID_PER_ROOT_DETAIL * detail**0.5), _LARGEST_GRID)
        steps = chosen_steps(self._tracked, _PRICE / detail, grid_size)
        self.sampler = Sampler(self._tracked, steps, _PRICE / detail, grid_size)
        turns: list[Change | Bend] = [*steps.changes, *shared_bends(self.sampler)]
        while True:
            knots = _placed(self._tracked, turns)
            starts = self._phase_starts(knots)
            fits = self._fitted(knots, starts)
            idle = [
                turn
                for k, (_, turn) in enumerate(knots)
                if isinstance(turn, Bend) and _is_idle(turn, fits, k)
            ]
            if not idle:
                break
            turns.remove(min(idle, key=lambda bend: bend.happened))
        self.turns = [self._turn(knot.turn, k, starts, fits) for k, knot in enumerate(knots)]
        self.phases: list[list[Phase]] = [
            list(each) for each in zip(*(own.phases for own in fits.values()), strict=True)
        ]

    def _phase_starts(self, knots: list[_Knot]) -> Ints:
        """Return the first position of each phase, and then n.

        A corner counts to the steeper of its two lines.
        """
        mean = self._tracked.mean
        nodes = _with_ends(self._tracked, knots)
        starts = np.append(mean.positions, self.fit.n)[nodes]
        steepness = np.abs(lines(mean, nodes[:-1], nodes[1:]).slope)
        for k, (_, turn) in enumerate(knots, 1):
            if isinstance(turn, Change):
                starts[k] = turn.peak.most_probable
                continue
            was_steeper = steepness[k - 1, turn.track] > steepness[k, turn.track]
            if was_steeper and starts[k] + 1 < starts[k + 1]:
                starts[k] += 1
        return starts

    def _fitted(self, knots: list[_Knot], starts: Ints) -> dict[int, TrackFit]:
        """Fit the line of each level and share, and return them by the number of their track."""
        nodes = _with_ends(self._tracked, knots)
        fits = {}
        for number, track in enumerate(self._tracked.tracks):
            if not track.is_spread:
                jumps = np.array([_jumps(knot.turn, track.column) for knot in knots], np.bool_)
                fits[number] = fit_track(self.fit, number, nodes, jumps, starts, self.detail)
        return fits

    def _turn(self, turn: Change | Bend, k: int, starts: Ints, fits: dict[int, TrackFit]) -> Turn:
        if isinstance(turn, Change):
            return _as_turn(turn)
        at = int(starts[k + 1])
        track = self._tracked.tracks[turn.track]
        when = min(turn.first, at), max(turn.last, at), at, turn.probability, turn.happened
        if track.is_spread:
            return Turn(*when, "spread", [spread_move(self.fit, track.column, starts[k : k + 3])])
        return Turn(*when, "bend", [fits[turn.track].bends[k]])

    def only(self, min_size: MinSize | None) -> "Outlined":
        """Return the same phases, but only the turns whose stated size is at least so large."""
        if min_size is None:
            return self
        reduced = copy(self)
        reduced.min_size = min_size
        reduced.turns = []
        for k, turn in enumerate(self.turns):
            if turn.change is None and self._reaches(k, min_size):
                reduced.turns.append(turn)
            elif turn.change and (large := at_least(self.fit, turn.change, min_size)):
                reduced.turns.append(_as_turn(large))
        return reduced

    def _reaches(self, k: int, min_size: MinSize) -> bool:
        """Tell whether gradual turn k is large enough. A bend counts by the phases on either side."""
        move = self.turns[k].moves[0]
        beside = [phase for phases in self.phases[k : k + 2] for phase in phases if phase.is_like(move)]
        if move.is_of_spread:
            return bool(min_size.reached(move.size, max(move.before, abs(beside[0].level))))
        return any(phase.reaches(min_size) for phase in beside)

    def line(self, column: int, category: float | None) -> tuple[Ints, Floats]:
        """Return the positions and values at which the phases of one level or share begin and end."""
        courses = [(phase, phase.course) for phases in self.phases for phase in phases]
        own = [phase for phase, course in courses if (course.column, course.category) == (column, category)]
        positions = np.ravel([(phase.first, phase.last) for phase in own])
        return positions, np.ravel([(phase.course.before, phase.course.after) for phase in own])

    def abrupt(self, turn: Turn) -> float:
        """Return P(a changepoint lies in the turn's stretch).

        For a bend in a long series it is a share of draws.
        """
        if turn.change:
            return turn.probability
        if self.fit.n <= TABLE_LIMIT:
            return self.fit.average.meets(np.arange(turn.first, turn.last + 1))
        paths = paths_of(self.fit)
        low, end = np.searchsorted(paths.places, [turn.first, turn.last + 1])
        return float(paths.changes[:, low:end].any(axis=1).mean())


def _as_turn(change: Change) -> Turn:
    peak = change.peak
    leading = change.jumps[0]
    moves = [leading, *(move for move in change.moves if move is not leading)]
    kind = "spread" if leading.is_of_spread else "step"
    return Turn(
        peak.first, peak.last, peak.most_probable, peak.probability, peak.happened, kind, moves, change
    )


def _jumps(turn: Change | Bend, column: int) -> bool:
    """Tell whether that column starts afresh at the turn."""
    return isinstance(turn, Change) and any(move.column == column for move in turn.jumps)


def _with_ends(own: Tracked, knots: list[_Knot]) -> Ints:
    return np.array([0, *(knot.node for knot in knots), len(own.mean.x)])


def _placed(own: Tracked, turns: list[Change | Bend]) -> list[_Knot]:
    """Return the knots in time order.

    A bend of the level lies where, within its stretch, the line fits best.
    """
    places = own.mean.positions
    usual = [turn.usual if isinstance(turn, Bend) else turn.peak.most_probable for turn in turns]
    by_node = dict(zip(np.searchsorted(places, usual).tolist(), turns, strict=True))
    knots = [_Knot(node, by_node[node]) for node in sorted(by_node)]
    corners = [
        (k, turn)
        for k, (_, turn) in enumerate(knots)
        if isinstance(turn, Bend) and not own.tracks[turn.track].is_spread
    ]
    for _ in range(_SWEEPS):
        for k, turn in corners:
            start, end = _with_ends(own, knots)[[k, k + 2]]
            low, stop = np.searchsorted(places, [turn.first, turn.last + 1])
            candidates = np.arange(max(low, start + 1), min(stop, end))
            knots[k] = _Knot(best_corner(own.mean, turn.track, start, end, candidates), turn)
    return knots


def _is_idle(bend: Bend, fits: dict[int, TrackFit], k: int) -> bool:
    """Tell whether the bend lies between two flat phases, where it has no direction and says nothing."""
    if bend.track not in fits:
        return False
    return all(phase.kind == "flat" for phase in fits[bend.track].phases[k : k + 2])


@once_per_object
def _outlines(fit: Fit) -> dict[tuple[float, MinSize | None], Outlined]:
    return {}


def outlined(fit: Fit, detail: float = 1.0, min_size: MinSize | None = None) -> Outlined:
    known = _outlines(fit)
    if (detail, min_size) not in known:
        known[detail, min_size] = outlined(fit, detail).only(min_size) if min_size else Outlined(fit, detail)
    return known[detail, min_size]
