"""The answer in words: doubts, a headline, one table, and notes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .._inference.fitted import Fit
from .._inference.scores import per_column
from .._models.base import layers
from .._support.lazy import once_per_object
from . import at_date, headline, relation, rows
from .formats import Writer
from .methods import short_numbers
from .min_size import MinSize
from .outline import Outlined, outlined
from .peaks import READABLE
from .phases import Phase
from .rows import HEADER, Row
from .sentences import as_sentence, counted, joined, subject
from .sizes import Change, Move, largest_first, listed

_LARGEST = 10  # changes that are told of very many
_MOST_ROWS = 40
_HALF_A_SCREEN = 14  # lines; beyond them the notes share one
_TO_THE_RIGHT = ("from", "to")


class Question(NamedTuple):
    """A question says how much the user wants to be told."""

    detail: float = 1.0
    min_size: MinSize | None = None
    date: Any = None  # of the user's own

    def leading_outline(self, fit: Fit) -> Outlined | None:
        """Return the outline; or None under a given model or with regressors, where the changes lead."""
        return self.outline(fit) if "model" in fit.chosen and not fit.has_regressors else None

    def outline(self, fit: Fit) -> Outlined:
        return outlined(fit, self.detail, self.min_size)

    @property
    def marks(self) -> list[Any] | None:
        """The figures point an arrow at the user's date, if there is one."""
        return None if self.date is None else [self.date]


class Findings(NamedTuple):
    """The findings are plain text, in the order in which they are read."""

    doubts: list[str]
    headline: str
    table: list[tuple[str, ...]]  # the cells of each row, under HEADER
    notes: list[str]
    at_date: str = ""  # the answer for the user's own date

    def lines(self) -> list[str]:
        above = [*self.doubts, self.headline, *_aligned(self.table)]
        has_room = len(above) + len(self.notes) <= _HALF_A_SCREEN
        below = self.notes if has_room else [" ".join(self.notes)]
        return [*above, *filter(None, [*below, self.at_date])]

    def shown_table(self) -> list[tuple[str, ...]]:
        """Return the table with its header, and without the columns that are empty."""
        return _with_header(self.table)


def _with_header(table: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    columns = [column for column in zip(HEADER, *table, strict=True) if any(column[1:])]
    for k, (name, *cells) in enumerate(columns):
        has_intervals = any("(" in cell for cell in cells)
        if name.startswith("size") and not has_intervals:
            columns[k] = ("size", *cells)
    return list(zip(*columns, strict=True))


def _aligned(table: list[tuple[str, ...]]) -> list[str]:
    padded = []
    for column in zip(*_with_header(table), strict=True):
        pad = str.rjust if column[0] in _TO_THE_RIGHT else str.ljust
        padded.append([pad(cell, max(map(len, column))) for cell in column])
    return ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]


def findings(fit: Fit, question: Question, outline: Outlined | None = None) -> Findings:
    """Put the `outline` into words if one is given, and otherwise whatever leads for this fit."""
    from . import latest, notes  # these load much of scipy

    changes = listed(fit, question.min_size)
    outline = outline or question.leading_outline(fit)
    table, phases = _rows_and_phases(fit, question, changes, outline)
    omitted = _omitted(fit, changes, outline) if outline else []
    largest_omitted = [rows.of_change(fit.axis, change) for change in omitted[:1]]
    leading = headline.leading_row(fit, table)
    restless = []
    if not table and not omitted:
        restless = [phase for own in phases for phase in own if phase.is_restless]
    ends = latest.latest_values(fit)
    writer = Writer(
        fit.axis,
        [
            *rows.told_moves([*table, *largest_omitted]),
            *(each.as_move(fit) for each in ends),
            *map(_about_its_average, restless),
        ],
    )

    wandering = [*_wandering(fit, restless, writer), *notes.slow_noise(fit), *notes.drifting_apart(fit)]
    left_out = [_of_omitted(fit, len(omitted), row, writer, bool(table)) for row in largest_omitted]
    count = len(outline.turns) if outline else len(changes)
    if leading and (count or changes):
        main = headline.of_rows(fit, leading, writer, count, "turn" if outline else "change")
    elif changes:
        main = left_out.pop()
    else:
        moves_gradually = bool(table or wandering)
        main = headline.no_change(fit, question.min_size, moves_gradually, is_open_ended=bool(ends))
        main += f"; but {headline.clause(fit, leading, writer)}." if leading else "."

    levels_told = [row.move.column for row in table if row.move and row.move.kind == "level"]
    beside = [
        *notes.other_data_to_fit(fit),
        *notes.seasons(fit),
        *(latest.told(fit, each, writer) for each in ends),
        *_cut_short(table, 0 if outline else len(changes)),
        *(notes.excursions(fit, question.min_size) if outline else []),
        *left_out,
        *relation.steady_coefficients(fit),
        *notes.whose_move(changes),
        *wandering,
        *notes.rival_explanations(fit),
        *notes.missing_intervals(fit, levels_told),
        *notes.filled_gaps(fit),
    ]
    if question.min_size and (table or changes):
        beside.append(f"Only moves of at least {question.min_size} are told.")
    cells = [rows.cells(fit.axis, row, writer) for row in table[:_MOST_ROWS]]
    asked = [] if question.date is None else at_date.told(fit, at_date.at_date(fit, question.date))
    return Findings([f"Doubt: {doubt}" for doubt in doubts(fit)], main, cells, beside, " ".join(asked))


def _rows_and_phases(
    fit: Fit, question: Question, changes: list[Change], outline: Outlined | None
) -> tuple[list[Row], list[list[Phase]]]:
    """Return the rows of the table, and the phases that they describe.

    Without an outline the rows are the changes, and between them any gradual rise or fall.
    """
    from . import notes  # loads much of scipy

    if outline:
        return rows.of_outline(outline), outline.phases
    table = _largest_changes(fit, changes)
    if not notes.may_move_gradually(fit) or len(changes) > READABLE:
        return table, []
    gradual = question.outline(fit)
    return rows.in_time_order([*table, *rows.of_phases(gradual, gradual.phases)]), gradual.phases


def _largest_changes(fit: Fit, changes: list[Change]) -> list[Row]:
    """Return rows for all changes in time order; or of very many the largest, ranked as in the overview."""
    order = range(len(changes)) if len(changes) <= READABLE else largest_first(fit, changes)[:_LARGEST]
    return [rows.of_change(fit.axis, changes[k], number) for number, k in enumerate(order, 1)]


def _cut_short(table: list[Row], changes: int) -> Iterator[str]:
    if changes > READABLE:
        yield f"The table has the {_LARGEST} largest changes, in order of size."
    if len(table) > _MOST_ROWS:
        yield "The table stops before the last turn. Less detail gives fewer."


def _omitted(fit: Fit, changes: list[Change], outline: Outlined) -> list[Change]:
    """Return the listed changes that are no turn, largest first.

    A change of slope in a bend's stretch is that bend.
    """
    steps = {turn.most_probable for turn in outline.turns if turn.change}
    bends = [turn for turn in outline.turns if turn.kind == "bend"]

    def is_told(change: Change) -> bool:
        at = change.peak.most_probable
        return at in steps if change.jumps else any(bend.first <= at <= bend.last for bend in bends)

    rest = [change for change in changes if not is_told(change)]
    return [rest[k] for k in largest_first(fit, rest)]


def _of_omitted(fit: Fit, count: int, largest: Row, writer: Writer, has_table: bool) -> str:
    clause = headline.clause(fit, largest, writer)
    further = "further " if has_table else ""
    if count == 1:
        return f"One {further}change is too small or brief for a turn: {clause}."
    return f"{counted(count, f'{further}change')} are too small or brief for turns; above all, {clause}."


def _about_its_average(phase: Phase) -> Move:
    """Return a move whose format suits the average of a flat phase."""
    return phase.course._replace(before=phase.level, after=phase.level)


def _wandering(fit: Fit, restless: Sequence[Phase], writer: Writer) -> Iterator[str]:
    if not restless:
        return
    first, *others = restless
    average = writer.value(first.course, first.level)
    clause = f"{subject(fit.axis, first.course)} wanders about {average}, with no lasting rise or fall"
    if others:
        verb = "does" if len(others) == 1 else "do"
        clause += f"; so {verb} {joined([subject(fit.axis, each.course) for each in others])}"
    yield as_sentence(clause)


@once_per_object
def doubts(fit: Fit) -> list[str]:
    """Return the ways in which the residuals contradict the heaviest model."""
    from .._defaults.diagnostics import misfits  # loads much of scipy

    return misfits(fit)


def cautions(fit: Fit) -> list[str]:
    """Return the doubts, and then the latest values that the fit has set aside."""
    from . import latest

    ends = [each for each in latest.latest_values(fit) if each.is_set_aside]
    writer = Writer(fit.axis, [each.as_move(fit) for each in ends])
    return [*doubts(fit), *(latest.told(fit, each, writer) for each in ends)]


def model_notes(fit: Fit, choices: Sequence[str]) -> list[str]:
    """Return what was chosen; or where all was given, what that is."""
    if choices:
        return list(choices)
    names = [type(layers(model)[-1]).__name__ for model in per_column(fit.heaviest.model, fit.series)]
    return [f"{joined(list(dict.fromkeys(names)))}, under {fit.prior_text}."]


def model_code(fit: Fit) -> list[str]:
    """Return the heaviest component as Python, with its numbers shortened."""
    lines = [f"model = {fit.heaviest.model!r}", f"prior = {fit.heaviest.prior!r}"]
    return [short_numbers(line) for line in lines]


def summary(fit: Fit, choices: Sequence[str], question: Question) -> str:
    found = "\n  ".join(["Findings:", *findings(fit, question).lines()])
    model = "\n  ".join(["Model:", *model_notes(fit, choices)])
    return f"{found}\n{model}"
