"""`scan`: many series, each fitted on its own."""

import re
import time
import warnings
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._answer.findings import Question, findings
from .._answer.min_size import checked_min_size
from .._answer.outline import Outlined, outlined
from .._answer.sizes import listed
from .._answer.tables import changes_table
from .._inference.paths import band
from .._input.series import label_text
from .._models.known import KNOWN
from .._support import checks
from .._support.facade import core
from .._support.progress import when_slow
from .._support.session import warn
from .fit import ModelFitWarning, fit
from .given import wants_categories
from .scanned import Scanned

_TIME_NAME = re.compile(r"date|time|timestamp|datetime|year|period|ds", re.IGNORECASE)
_WORTH_PROCESSES = 8.0  # seconds of work


class Scan(pd.DataFrame):
    """The changes of all series, clearest first. What is derived from it is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["_core"]
    _core: list[Scanned]

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each series: its `findings` and numbers of `changes` and `turns`, or its `problem`."""
        rows = [
            (each.name, len(each.changes), " ".join(each.findings), each.problem, each.turns)
            for each in self._core
        ]
        return pd.DataFrame(rows, columns=["column", "changes", "findings", "problem", "turns"])

    def plot_overview(self) -> Any:
        """Draw the series one below the other, with levels and changes. Returns their axes."""
        import matplotlib.pyplot as plt

        from .._views.plots.overview import scan_overview

        return scan_overview(plt.figure(), self._core)

    def _repr_html_(self) -> str:
        from .._views.display import scan_html

        return scan_html(self, self._core)


def scan(
    frame: Any,
    model: Any = None,
    *,
    by: Any = None,
    jobs: int = -1,
    min_size: float | str | None = None,
    **options: Any,
) -> Scan:
    """Fit each column on its own, and rank all their changes in one table.

    frame: a DataFrame, or an array with a column per series. Its time is its index, or else a column of
        dates or one named like "year".
    by: in a long table, the column or columns that tell its series apart. Where times repeat, or the index
        has several levels, it is found by itself.
    jobs: processes, or -1 for all cores.
    min_size: as in `Posterior.changes`. A percentage suits series in different units.
    model, options: as in `fit`. `sd`, `trials`, `exposure` and `X` may name columns, which are then
        not scanned.

    The table has `column`, the columns of `Posterior.changes`, and any `doubt` about that series' model. A
    series that cannot be fitted is named in a warning and in `outcomes`, and the others go on.
    """
    jobs = jobs if jobs == -1 else checks.whole("jobs (-1 for all cores)", jobs, 1)
    question = Question(min_size=checked_min_size(min_size))
    tasks = list(_tasks(_as_table(frame), by, options, wants_categories(model)))
    if not tasks:
        raise ValueError("frame has no column to scan. Give at least one beside its times and names.")
    done = list(
        when_slow(((each, 1) for each in _results(tasks, model, question, jobs)), len(tasks), "Scanning")
    )
    failed = [each for each in done if each.problem]
    if len(failed) == len(done):
        raise ValueError(f"No series could be fitted. {failed[0].name}: {failed[0].problem}")
    if failed:
        listed = " ".join(f"{each.name}: {each.problem}" for each in failed[:5])
        warn(f"Left out {len(failed)} of {len(done)} series, which outcomes lists. {listed}")
    return _ranked(done)


def _as_table(frame: Any) -> pd.DataFrame:
    if isinstance(frame, str | bytes) or not np.iterable(frame):
        raise ValueError(
            f"frame must be a DataFrame, got {frame!r:.60}. To read a file, use read_series(path, each=True)."
        )
    table = (
        frame.to_frame("y" if frame.name is None else frame.name)
        if isinstance(frame, pd.Series)
        else pd.DataFrame(frame)
    )
    if table.index.nlevels > 1:
        kinds = [_is_time(name, table.index.get_level_values(k)) for k, name in enumerate(table.index.names)]
        at = kinds.index(True) if any(kinds) else len(kinds) - 1
        keys = [k for k in range(len(kinds)) if k != at]
        named = table.rename_axis(
            [f"level {k}" if name is None and k != at else name for k, name in enumerate(table.index.names)]
        )
        table = named.reset_index(keys)
        table.attrs = {"by": list(table.columns[: len(keys)])}
    elif table.index.dtype.kind in "iu" and table.index.name is None:
        times = [name for name, column in table.items() if _is_time(name, column)]
        table = table.set_index(times[0]) if times else table
    if table.index.dtype.kind == "O" and _TIME_NAME.fullmatch(str(table.index.name)):
        dates = pd.to_datetime(table.index, format="ISO8601", errors="coerce")
        table = table if dates.hasnans else table.set_axis(dates)
    return table


def _is_time(name: Any, values: Any) -> bool:
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    # A column called "time" may as well hold durations to be scanned.
    return bool(_TIME_NAME.fullmatch(str(name))) and (
        values.dtype.kind in "Oiu" or values.is_monotonic_increasing
    )


def _keys(table: pd.DataFrame, by: Any) -> list[Any]:
    if by is not None:
        keys = list(by) if isinstance(by, list) else [by]
        if absent := [key for key in keys if key not in table.columns]:
            raise ValueError(f"by={absent[0]!r} is not among the columns: {list(table.columns)!r:.200}.")
        return keys
    if "by" in table.attrs or table.index.is_unique:
        return table.attrs.get("by", [])
    keys, repeats = [], table.index.duplicated().sum()
    for name, column in table.items():
        if column.dtype.kind == "O" and column.nunique() <= len(table) / 3:
            fewer = table.set_index([*keys, name], append=True).index.duplicated().sum()
            keys, repeats = ([*keys, name], fewer) if fewer < repeats else (keys, repeats)
    return keys


def _tasks(
    table: pd.DataFrame, by: Any, options: dict[str, Any], text: bool
) -> Iterator[tuple[Any, pd.Series, dict[str, Any]]]:
    keys, said = _keys(table, by), {name: options[name] for name in KNOWN if options.get(name) is not None}
    named = [value for value in said.values() if isinstance(value, str)]
    X = [options["X"]] if isinstance(options.get("X"), str) else options.get("X")
    are_names = isinstance(X, list | tuple) and len(X) != len(table)
    named += list(X or ()) if are_names else []
    if absent := [name for name in named if name not in table.columns]:
        raise ValueError(f"{absent[0]!r} is not among the columns: {list(table.columns)!r:.200}.")
    groups = table.groupby(keys, sort=False, dropna=False, observed=True) if keys else None
    columns = [k for k, name in enumerate(table.columns) if name not in (*keys, *named)]
    if groups is not None and not text:  # other words that stay the same within a series only describe it
        columns = [
            k
            for k in columns
            if table.dtypes.iloc[k].kind != "O" or groups[[table.columns[k]]].nunique().max().max() > 1
        ]
    for key, rows in (groups.indices if groups is not None else {(): np.arange(len(table))}).items():
        if keys and table.index.dtype.kind in "iufM":
            rows = rows[np.argsort(table.index[rows], kind="stable")]
        part, group = table.iloc[rows], ", ".join(map(label_text, key if isinstance(key, tuple) else [key]))
        for k in columns:
            name = (
                table.columns[k]
                if not keys
                else group
                if len(columns) == 1
                else f"{group}: {table.columns[k]}"
            )
            own = {what: _own(value, part, rows, k, table) for what, value in said.items()}
            if X is not None:
                own["X"] = part[list(X)] if are_names else _rows(X, rows, len(table))
            yield name, part.iloc[:, k], options | own


def _rows(given: Any, rows: np.ndarray, count: int) -> Any:
    """Something of another length is left for `fit` to refuse."""
    if np.ndim(given) == 0 or len(given) != count:
        return given
    return given.iloc[rows] if isinstance(given, pd.Series | pd.DataFrame) else np.asarray(given)[rows]


def _own(said: Any, part: pd.DataFrame, rows: np.ndarray, k: int, table: pd.DataFrame) -> Any:
    """One series' share of its error bars, trials or exposure."""
    if isinstance(said, str):
        return part[said]
    if isinstance(said, pd.DataFrame):
        said = said[table.columns[k]] if table.columns[k] in said else said.iloc[:, k]
    if np.ndim(said) == 0 or len(said) != len(table):
        return said
    return said.iloc[rows] if isinstance(said, pd.Series) else np.asarray(said)[(rows, k)[: np.ndim(said)]]


def _results(
    tasks: list[tuple[Any, pd.Series, dict[str, Any]]], model: Any, question: Question, jobs: int
) -> Iterator[Scanned]:
    """The first two run here: one compiles the loops for the workers, and one shows whether they pay."""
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
        own, min_size = core(post), question.min_size
        clarities = [each.moves[0].clarity if each.moves else 0.0 for each in listed(own, min_size)]
        changes, outline = changes_table(own, min_size).assign(clarity=clarities), outlined(own, *question)
        moves = bool(len(changes) or outline.turns or any(each.kind != "flat" for each in outline.phases[0]))
        doubts = [str(each.message) for each in caught if each.category is UserWarning]
        doubts += post.check() if any(each.category is ModelFitWarning for each in caught) else []
        return Scanned(
            name,
            changes,
            _sketch(outline),
            findings(own, question),
            " ".join(doubts),
            "",
            len(outline.turns),
            moves,
        )
    except (ValueError, ArithmeticError, MemoryError) as error:
        return Scanned(name, pd.DataFrame(), problem=str(error) or type(error).__name__)


def _sketch(outline: Outlined) -> pd.DataFrame:
    """Of categories, the share of the one that moved first."""
    own, gauge = outline.fit, outline.fit.axis.gauges[0]
    moved = [each.moves[0].category for each in listed(own) if each.moves]
    name = next((name for name in [*moved, *gauge.categories] if name in gauge.categories), None)
    places, mean, *_ = band(own, 0, "level" if name is None else name, (0, own.n))
    level = np.interp(np.arange(own.n), places, mean)
    y = 1.0 * (gauge.y == name) if gauge.categories else gauge.near(gauge.y, level)
    phases = [each for row in outline.phases for each in row if each.course.category == name]
    line = np.interp(np.arange(own.n), *outline.corners(phases))
    return pd.DataFrame({"y": y, "level": level, "outline": gauge.near(line, level)}, own.series.labels)


def _ranked(done: list[Scanned]) -> Scan:
    """By whether a change happened, to two digits; then by its size in standard errors."""
    fitted = [k for k, each in enumerate(done) if not each.problem]
    tables = {k: done[k].changes.assign(doubt=done[k].doubt) for k in fitted}
    table = pd.concat({k: own for k, own in tables.items() if len(own)} or tables).droplevel(1)
    table = table.iloc[np.lexsort((-table.clarity, -table.happened.round(2)))].drop(columns="clarity")
    table.insert(0, "column", [done[k].name for k in table.index])
    result = Scan(table.reset_index(drop=True))
    order = [*table.index, *(k for k in fitted if done[k].moves), *fitted, *range(len(done))]
    result._core = [done[k] for k in dict.fromkeys(order)]  # noqa: SLF001
    return result
