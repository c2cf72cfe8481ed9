"""`scan`: many series, each fitted on its own."""

import time
import warnings
from collections.abc import Iterator
from copy import deepcopy
from os import PathLike
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._answer.findings import Findings, Question, doubts, findings
from .._answer.min_size import checked_min_size
from .._answer.outline import Outlined
from .._answer.sizes import listed
from .._answer.tables import changes_table
from .._inference.paths import band
from .._input.aligning import check_aligned
from .._input.frames import as_frame
from .._input.series import label_text
from .._models.known import KNOWN
from .._support import checks
from .._support.facade import core
from .._support.progress import when_slow
from .._support.session import warn
from .fit import ModelFitWarning, fit
from .given import as_given, named_columns, wants_categories
from .scanned import Scanned

_WORTH_PROCESSES = 8.0  # seconds of work
_MOST_PROBLEMS_TOLD = 5


class Scan(pd.DataFrame):
    """The changes of all series, clearest first. What is derived from it is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["_core"]
    _core: list[Scanned]

    @property
    def outcomes(self) -> pd.DataFrame:
        """Each series has a row, with its `findings`, its `changes` and `turns` counted, or its `problem`."""
        rows = [
            (each.name, len(each.changes), _as_text(each.findings), each.problem, each.turns)
            for each in self._core
        ]
        return pd.DataFrame(rows, columns=["column", "changes", "findings", "problem", "turns"])

    def __deepcopy__(self, memo: Any = None) -> "Scan":
        twin = Scan(self.copy())
        twin._core = deepcopy(self._core, memo)
        return twin

    __copy__ = __deepcopy__

    def plot_overview(
        self, *, color: Any = None, linewidth: float | None = None, label: str | None = None
    ) -> Any:
        """Draw the series one below the other, with levels and changes. Returns their axes.

        `color`, `linewidth` and `label` are those of the levels.
        """
        import matplotlib.pyplot as plt

        from .._views.plots.overview import scan_overview
        from .._views.plots.style import checked_look

        look = checked_look(color, linewidth, label)
        return scan_overview(plt.figure(), self._core, look)

    def _repr_html_(self) -> str:
        from .._views.display import scan_html

        return scan_html(self, self._core)


def _as_text(told: Findings | None) -> str:
    return "\n".join(told.lines()) if told else ""


def scan(
    frame: Any,
    model: Any = None,
    *,
    by: Any = None,
    jobs: int = -1,
    min_size: float | str | None = None,
    detail: float = 1,
    **options: Any,
) -> Scan:
    """Fit each column on its own, and rank all their changes in one table.

    frame: any that `fit` takes, with a column per series; or a long table.
    by: in a long table, the column or columns that tell its series apart. Where times repeat, or the index
        has several levels, it is found by itself.
    jobs: processes, or -1 for all cores.
    min_size: as in `Posterior.changes`. A percentage suits series in different units.
    detail: as in `Posterior.summary`, for each series' findings and turns.
    model, options: as in `fit`. `sd`, `trials`, `exposure` and `X` may name columns, which are then
        not scanned.

    The table has `column`, the columns of `Posterior.changes`, and any `doubt` about that series' model. A
    series that cannot be fitted is named in a warning and in `outcomes`, and the others go on.
    """
    jobs = checks.jobs(jobs)
    question = Question(checks.positive("detail", detail), checked_min_size(min_size))
    tasks = list(_tasks(frame, by, options, wants_categories(model)))
    if not tasks:
        raise ValueError("frame has no column to scan. Give at least one beside its times and names.")
    steps = ((each, 1) for each in _results(tasks, model, question, jobs))
    done = list(when_slow(steps, len(tasks), "Scanning"))
    failed = [each for each in done if each.problem]
    if len(failed) == len(done):
        raise ValueError(f"No series could be fitted. {failed[0].name}: {failed[0].problem}")
    if failed:
        listed = " ".join(f"{each.name}: {each.problem}" for each in failed[:_MOST_PROBLEMS_TOLD])
        warn(f"Left out {len(failed)} of {len(done)} series, which outcomes lists. {listed}")
    return _ranked(done)


def _tasks(
    given: Any, by: Any, options: dict[str, Any], text: bool
) -> Iterator[tuple[Any, pd.Series, dict[str, Any]]]:
    from .._reading.frames import arranged

    if isinstance(given, str | bytes | PathLike):
        raise ValueError(
            f"frame must be a DataFrame, got {given!r:.60}. To read a file, use read_series(path, each=True)."
        )
    is_records = isinstance(given, list) and any(isinstance(row, dict) for row in given)
    is_array = isinstance(given, np.ndarray | list) and not is_records
    whole = as_frame(pd.DataFrame(given) if is_records or isinstance(given, dict) else given)
    if is_array:
        whole = whole.set_axis(range(whole.shape[1]), axis=1)
    if by is not None and not isinstance(by, list):
        by = [by]
    if absent := [key for key in by or () if key not in (*whole.columns, *whole.index.names)]:
        raise ValueError(f"by={absent[0]!r} is not among the columns: {list(whole.columns)!r:.200}.")
    said = {name: options[name] for name in (*KNOWN, "X") if options.get(name) is not None}
    named = {what: named_columns(what, value, whole) for what, value in said.items()}
    beside = [each for each in whole.columns if any(str(each) in own for own in named.values())]
    table, keys, rows, words, _ = arranged(whole, list(whole.columns) if is_array else beside, by, text)
    for what, value in said.items():
        if named[what] or np.isscalar(value):
            continue
        labelled = as_frame(value, what)
        if len(labelled) == len(whole):
            check_aligned(what, labelled.index, whole.index, as_given(table.index, rows, whole.index))

    columns = [k for k, name in enumerate(table.columns) if name not in beside]
    groups = {(): np.arange(len(rows))}
    if len(keys.columns):
        groups = keys.groupby(list(keys), dropna=False, sort=False).indices
        # Words that stay the same within a series only describe it.
        describing = [k for k in words if all(table.iloc[at, k].nunique() <= 1 for at in groups.values())]
        columns = [k for k in columns if k not in describing]

    in_given_order = sorted(groups.items(), key=lambda group: rows[group[1]].min(initial=len(whole)))
    for key, at in in_given_order:
        part = table.iloc[at]
        group = ", ".join(map(label_text, key if isinstance(key, tuple) else [key]))
        for k in columns:
            label = table.columns[k]
            own = dict(options)
            for what, value in said.items():
                if named[what]:
                    own[what] = part.rename(columns=str)[named[what]]
                else:
                    own[what] = _own(what, value, rows[at], label, whole)
            yield _name(group, label, is_only_column=len(columns) == 1), part.iloc[:, k], own


def _name(group: str, column: Any, is_only_column: bool) -> Any:
    if not group:
        return column
    return group if is_only_column else f"{group}: {column}"


def _own(what: str, said: Any, rows: np.ndarray, label: Any, whole: pd.DataFrame) -> Any:
    """Return one series' share of its error bars, trials, exposure or regressors.

    `fit` refuses a wrong length.
    """
    if np.isscalar(said):
        return said
    frame = as_frame(said, what)
    if len(frame) != len(whole):
        return said
    if what != "X" and frame.shape[1] > 1:
        frame = frame[[label]] if label in frame else frame.iloc[:, [list(whole.columns).index(label)]]
    return frame.iloc[rows].reset_index(drop=True)


def _results(
    tasks: list[tuple[Any, pd.Series, dict[str, Any]]], model: Any, question: Question, jobs: int
) -> Iterator[Scanned]:
    """Fit the series in turn.

    The first two run here: one compiles the loops for the workers, and one shows whether they pay.
    """
    import joblib

    for task in tasks[:2]:
        started = time.monotonic()
        yield _one(*task, model, question)
    slow = (time.monotonic() - started) * len(tasks[2:]) > _WORTH_PROCESSES
    parallel = joblib.Parallel(n_jobs=jobs if slow or jobs != -1 else 1, return_as="generator")
    yield from parallel(joblib.delayed(_one)(*task, model, question) for task in tasks[2:])


def _one(name: Any, y: pd.Series, options: dict[str, Any], model: Any, question: Question) -> Scanned:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            post = fit(y.rename(name), model, **options)
        own = core(post)
        clarities = [each.moves[0].clarity if each.moves else 0.0 for each in listed(own, question.min_size)]
        changes = changes_table(own, question.min_size).assign(clarity=clarities)
        outline = question.outline(own)
        told = findings(own, question)
        remarks = [str(each.message) for each in caught if each.category is UserWarning]
        if any(each.category is ModelFitWarning for each in caught):
            remarks += doubts(own)
        moves = bool(len(changes) or told.table)
        return Scanned(
            name, changes, _sketch(outline), told, " ".join(remarks), "", len(outline.turns), moves
        )
    except (ValueError, ArithmeticError, MemoryError) as error:
        return Scanned(name, pd.DataFrame(), problem=str(error) or type(error).__name__)


def _sketch(outline: Outlined) -> pd.DataFrame:
    """Return the values, level and outline; of categories, those of the share that moved first."""
    own = outline.fit
    gauge = outline.fit.axis.gauges[0]
    moved = [each.moves[0].category for each in listed(own) if each.moves]
    name = next((name for name in [*moved, *gauge.categories] if name in gauge.categories), None)
    places, mean, *_ = band(own, 0, "level" if name is None else name, (0, own.n))
    level = np.interp(np.arange(own.n), places, mean)
    y = (gauge.y == name).astype(float) if gauge.categories else gauge.near(gauge.y, level)
    line = np.interp(np.arange(own.n), *outline.line(0, name))
    return pd.DataFrame({"y": y, "level": level, "outline": gauge.near(line, level)}, own.series.labels)


def _ranked(done: list[Scanned]) -> Scan:
    """Rank the changes by whether they happened, to two digits; and then by their size in standard errors."""
    fitted = [k for k, each in enumerate(done) if not each.problem]
    tables = {k: done[k].changes.assign(doubt=done[k].doubt) for k in fitted}
    table = pd.concat({k: own for k, own in tables.items() if len(own)} or tables).droplevel(1)
    table = table.iloc[np.lexsort((-table.clarity, -table.happened.round(2)))].drop(columns="clarity")
    table.insert(0, "column", [done[k].name for k in table.index])
    result = Scan(table.reset_index(drop=True))
    order = [*table.index, *(k for k in fitted if done[k].moves), *fitted, *range(len(done))]
    result._core = [done[k] for k in dict.fromkeys(order)]  # noqa: SLF001
    return result
