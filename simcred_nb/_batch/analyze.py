"""`simcred-nb analyze`: the your-data notebook on a file, with its answer in the terminal."""

import argparse
import shlex
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._support import checks
from .._support.files import fresh_folder
from .console import say
from .runner import catalogue, execute, results

_READING = (
    "index",
    "dayfirst",
    "decimal",
    "repeated",
    "blank",
    "missing",
    "encoding",
    "sheet",
    "frequency",
    "censored",
    "dash",
)
_FITTING = ("season", "outliers", "sd", "trials", "exposure", "min_length")
_MOST_STORIES = 10


def add_arguments(analyze: argparse.ArgumentParser, timeout: float) -> None:
    analyze.set_defaults(command=_analyze)
    analyze.add_argument("file", type=Path, metavar="FILE")
    analyze.add_argument(
        "--column", action="append", metavar="C", help="name or position; repeat for shared changes"
    )
    analyze.add_argument(
        "--each", action="store_true", help="fit each column or series on its own, and rank them"
    )
    analyze.add_argument("--min-size", metavar="S", help="the least change to tell, such as 10 or 2%%")
    analyze.add_argument(
        "--detail", type=float, default=1, metavar="D", help="more gives more turns (default: 1)"
    )
    analyze.add_argument("--at", metavar="DATE", help="also tell whether it changed then, and by how much")
    analyze.add_argument("--alpha", type=float, default=0.7, metavar="A", help="default: 0.7")
    analyze.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder named after the file")
    analyze.add_argument("--timeout", type=float, default=timeout, metavar="SECONDS")

    known = analyze.add_argument_group("what you know of the values").add_argument
    value = catalogue.parse_value
    known("--model", metavar="M", help="such as LinearTrend, Categorical or Circular (default: an average)")
    known("--season", type=value, default="auto", metavar="P", help="week, rows, ['week','year'] or none")
    known("--outliers", type=value, default="auto", metavar="LIST", help="[4,'2024-02-14','auto'] or none")
    known("--sd", metavar="C", help="the column of error bars")
    known("--trials", metavar="C", help="the column that the values are successes out of")
    known("--exposure", metavar="C", help="the column of time or population behind each count")
    known("--given", action="append", metavar="C,C", help="the columns that explain the values")
    known("--min-length", type=int, metavar="N", help="rows in the shortest segment")

    reading = analyze.add_argument_group("for ambiguous files").add_argument
    reading("--where", action="append", metavar="C=VALUE", help="one series of a long or wide table")
    reading("--index", metavar="C", help="the column of times, or False to number the rows")
    reading("--dayfirst", type=str.capitalize, choices=["True", "False"], help="is 01/02/2024 in February?")
    reading("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    reading("--repeated", choices=["keep", "mean", "sum"], help="rows of the same time")
    reading("--frequency", metavar="F", help="yearly, quarterly, monthly, ..., where they are mixed")
    reading("--censored", choices=["half", "limit", "missing"], help="bounds such as <0.05")
    reading("--dash", choices=["zero", "missing"], help="what a lone - stands for")
    reading("--blank", choices=["skip", "missing"], help="empty rows")
    reading("--missing", action="append", metavar="TEXT", help="a further spelling of a missing value")
    reading("--encoding")
    reading("--sheet", help="of a workbook; or a file in a zip archive")


def _reading(arguments: argparse.Namespace) -> dict[str, Any]:
    reading = {name: value for name in _READING if (value := getattr(arguments, name)) is not None}
    reading |= {
        name: reading[name] == "True"
        for name in ("index", "dayfirst")
        if reading.get(name) in ("True", "False")
    }
    for pair in arguments.where or []:
        name, equals, value = pair.partition("=")
        if not equals:
            raise ValueError(f"--where takes a column and its value, such as Entity=Chad, got {pair!r}.")
        reading.setdefault("where", {})[name] = value
    return reading


def _given_columns(arguments: argparse.Namespace) -> list[str]:
    """Return the regressors' names. Commas part them, unless the file has a column of just that name."""
    from .._reading.options import Options
    from .._reading.sources import read_table

    columns: list[str] = []
    if any("," in each for each in arguments.given):
        with suppress(OSError, ValueError):  # reading it in earnest will say why
            columns = read_table(arguments.file.read_bytes(), Options(**_reading(arguments))).names
    parts = ([each] if each in columns else each.split(",") for each in arguments.given)
    return [name.strip() for names in parts for name in names]


def _as_flags(option: str, choices: Any) -> str:
    """Return an example that a shell takes as it stands."""
    if option == "where":
        flags = [f"--where {shlex.quote(f'{name}={values[0]}')}" for name, values in choices.items()]
        return f"{' '.join(flags)}, or --each"
    fixed = {
        "dayfirst": ["True"],
        "decimal": [","],
        "repeated": ["mean"],
        "index": ["False"],
        "encoding": ["latin-1"],
    }
    values = fixed.get(option) or (choices if option == "missing" else choices[:1])
    example = " ".join(f"--{option}={shlex.quote(value)}" for value in values)
    return f"{example}, or --each" if option == "column" else example


def _check(parameters: dict[str, Any]) -> None:
    """Refuse bad input before a kernel starts. The notebook repeats any notes."""
    from .._analysis.fit import check_arguments
    from .._answer.at_date import date_rows
    from .._answer.min_size import checked_min_size
    from .._reading.options import UnsettledError
    from .._reading.read import read_series

    checked_min_size(parameters["min_size"])
    if parameters["each"] and parameters["at"] is not None:
        raise ValueError("--at applies to one fit. Leave out --each, and choose a series with --column.")
    fitting = {name: parameters[name] for name in _FITTING}
    model = parameters["model"]
    each = parameters["each"]
    beside = fitting["sd"] or fitting["trials"] or fitting["exposure"] or parameters["given"]
    options = {"beside": beside, "categories": model == "Categorical", "each": each} | parameters["reading"]
    with warnings.catch_warnings(action="ignore"):
        try:
            y = read_series(parameters["file"], parameters["column"], **options)
        except UnsettledError as error:
            if error.option == "beside":
                raise ValueError(f"{Path(parameters['file']).name}: {error.problem}") from None
            raise ValueError(
                f"{error}\nAs a flag, for example: {_as_flags(error.option, error.choices)}"
            ) from None
        if not each:
            check_arguments(y, model, X=parameters["given"], **fitting)
        if parameters["at"] is not None:
            date_rows(y.index, parameters["at"])


def _analyze(arguments: argparse.Namespace) -> int:
    from .._defaults.named import family_name

    columns = arguments.column
    parameters = {
        "file": str(arguments.file.resolve()),
        "column": columns[0] if columns and len(columns) == 1 else columns,
        "each": arguments.each,
        "model": family_name(arguments.model),
        **{name: getattr(arguments, name) for name in _FITTING},
        "given": arguments.given and _given_columns(arguments),
        "min_size": arguments.min_size,
        "at": arguments.at,
        "detail": checks.positive("--detail", arguments.detail),
        "alpha": checks.level(arguments.alpha),
        "reading": _reading(arguments),
    }
    timeout = checks.positive("--timeout", arguments.timeout)
    _check(parameters)
    out = (arguments.out or fresh_folder(Path(), f"{arguments.file.stem}-analysis")).resolve()
    results.check_replaceable(out)
    outcome = execute.run_one(catalogue.select(["your_data"])[0], parameters, out, timeout)
    if outcome.status != "ok":
        say(f"simcred-nb: {outcome.status}: {outcome.cause}", problem=True)
        return 1
    numbers = (results.read_results(out) or {})["numbers"]
    answer = _of_scan(numbers) if arguments.each else numbers["summary"]
    say(f"{answer}\n\nOpen {out / 'report.html'}")
    if outcome.note:
        say(outcome.note, problem=True)
    return 0


def _of_scan(numbers: dict[str, Any]) -> str:
    series = numbers["series"]
    stories = numbers["stories"]
    lines = [f"{len(stories)} of {len(series)} series change, turn, rise or fall. The clearest first:"]
    lines += ["\n  ".join([f"{name}:", *findings]) for name, *findings in stories[:_MOST_STORIES]]
    if len(stories) > _MOST_STORIES:
        lines.append("The findings of the others are in series.csv, and all abrupt changes in changes.csv.")
    doubts = {each["column"]: each["doubt"] for each in numbers["changes"] if each["doubt"]}
    lines += [f"Doubt about {name}: {doubt}" for name, doubt in doubts.items()]
    lines += [f"Not fitted, {each['column']}: {each['problem']}" for each in series if each["problem"]]
    return "\n".join(lines)
