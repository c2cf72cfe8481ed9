"""The `simcred-nb` command. Exit status: 0 for success, 1 if a notebook did not finish, 2 for bad input."""

import argparse
import os
import shutil
import signal
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._support import checks
from .._support.files import fresh_folder
from .._version import __version__
from .console import say
from .runner import catalogue, execute, results

_TIMEOUTS = {"quick": 900.0, "full": 7200.0}
_READING_OPTIONS = ("index", "dayfirst", "decimal", "repeated", "blank", "missing", "encoding", "sheet")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="simcred-nb", description="Credible regions for changepoint locations."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="execute notebooks and collect their results")
    run.set_defaults(command=_run)
    run.add_argument(
        "names", nargs="*", metavar="NAME", help="part of a notebook's name, or an .ipynb file (default: all)"
    )
    run.add_argument(
        "--profile", choices=list(_TIMEOUTS), default="quick", help="full has the paper's repetitions"
    )
    run.add_argument(
        "-p", nargs=2, action="append", default=[], metavar=("KEY", "VALUE"), help="set a parameter"
    )
    run.add_argument("--published", action="store_true", help="use the authors' own data")
    run.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="processes for repetitions (default: all cores)"
    )
    run.add_argument("--out", type=Path, default=Path("results"), metavar="DIR", help="default: results")
    run.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="per notebook (default: 900 quick, 7200 full)"
    )

    lab = commands.add_parser(
        "lab", help="copy the notebooks to a folder and open JupyterLab; other options go to it"
    )
    lab.set_defaults(command=_lab)
    lab.add_argument("folder", nargs="?", type=Path, default=Path("simcred-notebooks"), metavar="DIR")

    analyze = commands.add_parser("analyze", help="find the changes in a CSV, TSV, text or xlsx file")
    analyze.set_defaults(command=_analyze)
    analyze.add_argument("file", type=Path, metavar="FILE")
    analyze.add_argument(
        "--column", action="append", metavar="C", help="name or position; repeat for shared changes"
    )
    analyze.add_argument("--model", metavar="M", help="such as LinearTrend (default: an average of many)")
    analyze.add_argument(
        "--season", type=catalogue.parse_value, default="auto", metavar="P", help="a period in rows, or none"
    )
    analyze.add_argument(
        "--outliers",
        type=catalogue.parse_value,
        default="auto",
        metavar="LIST",
        help="such as [4,17], or none",
    )
    analyze.add_argument("--alpha", type=float, default=0.7, metavar="A", help="default: 0.7")
    analyze.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder named after the file")
    analyze.add_argument("--timeout", type=float, default=_TIMEOUTS["full"], metavar="SECONDS")
    reading = analyze.add_argument_group("for ambiguous files")
    reading.add_argument("--index", metavar="C", help="the column of times, or False to number the rows")
    reading.add_argument(
        "--dayfirst", type=str.capitalize, choices=["True", "False"], help="is 01/02/2024 in February?"
    )
    reading.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    reading.add_argument("--repeated", choices=["keep", "mean", "sum"], help="rows of the same time")
    reading.add_argument("--blank", choices=["skip", "missing"], help="empty rows")
    reading.add_argument(
        "--missing", action="append", metavar="TEXT", help="a further spelling of a missing value"
    )
    reading.add_argument("--encoding")
    reading.add_argument("--sheet")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments, arguments_for_jupyter = parser.parse_known_args(argv)
    if arguments_for_jupyter and arguments.command is not _lab:
        parser.error(f"unrecognized arguments: {' '.join(arguments_for_jupyter)}")
    arguments.for_jupyter = arguments_for_jupyter
    endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Under nohup a closed terminal is ignored, and stays so.
    previous = {
        each: signal.signal(each, _terminate) for each in endings if signal.getsignal(each) != signal.SIG_IGN
    }
    try:
        return int(arguments.command(arguments))
    except (ValueError, OSError) as error:
        say(f"simcred-nb: {error}", problem=True)
        return 2
    except (KeyboardInterrupt, execute.Terminated):
        say("simcred-nb: interrupted. Earlier results are kept.", problem=True)
        return 130
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)


def _terminate(*_: Any) -> None:
    raise execute.Terminated


def _run(arguments: argparse.Namespace) -> int:
    notebooks = catalogue.select(arguments.names)
    parameters = {"profile": arguments.profile, "published": arguments.published, "jobs": arguments.jobs}
    parameters |= catalogue.parse_parameters(notebooks, dict(arguments.p))
    if arguments.jobs != -1:
        checks.whole("--jobs", arguments.jobs, 1)
    profile = checks.one_of("profile", parameters["profile"], tuple(_TIMEOUTS))
    timeout = (
        _TIMEOUTS[profile] if arguments.timeout is None else checks.positive("--timeout", arguments.timeout)
    )
    outcomes, index = execute.run_all(notebooks, parameters, arguments.out, timeout)
    if index is not None:
        say(f"Open {index}")
    # Missing data is no failure unless that notebook, or the authors' data, was asked for.
    acceptable = ("ok",) if arguments.names or parameters["published"] else ("ok", "not run")
    return int(index is None or any(outcome.status not in acceptable for outcome in outcomes))


def _lab(arguments: argparse.Namespace) -> int:
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for notebook in catalogue.shipped():
        if not os.path.lexists(arguments.folder / notebook.name):
            shutil.copyfile(notebook, arguments.folder / notebook.name)
    say(f"The notebooks are in {arguments.folder}. Start with {catalogue.shipped()[0].name}.")
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")  # so that the kernel has this package
    from jupyterlab.labapp import LabApp

    LabApp.launch_instance([str(arguments.folder.resolve()), *arguments.for_jupyter])
    return 0


def _analyze(arguments: argparse.Namespace) -> int:
    import pandas as pd

    from .._analysis.defaults.hyperparameters import family_name
    from .._analysis.fit import check_choices
    from .._input.reading.read import read_series
    from .._views.tables import readable

    reading = {name: value for name in _READING_OPTIONS if (value := getattr(arguments, name)) is not None}
    reading |= {
        name: reading[name] == "True"
        for name in ("index", "dayfirst")
        if reading.get(name) in ("True", "False")
    }
    column = arguments.column[0] if arguments.column and len(arguments.column) == 1 else arguments.column
    parameters = {
        "file": str(arguments.file.resolve()),
        "column": column,
        "model": family_name(arguments.model),
        "season": arguments.season,
        "outliers": arguments.outliers,
        "alpha": checks.level(arguments.alpha),
        "reading": reading,
    }
    timeout = checks.positive("--timeout", arguments.timeout)
    # Refuse a bad file before a kernel starts. The notebook repeats the notes.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        y = read_series(arguments.file, column, **reading)
    check_choices(len(y), arguments.season, arguments.outliers)
    out = (arguments.out or fresh_folder(Path(), f"{arguments.file.stem}-analysis")).resolve()
    results.check_replaceable(out)
    outcome = execute.run_one(catalogue.select(["your_data"])[0], parameters, out, timeout)
    if outcome.status != "ok":
        say(f"simcred-nb: {outcome.status}: {outcome.cause}", problem=True)
        return 1
    numbers = (results.read_results(out) or {})["numbers"]
    features = readable(pd.DataFrame(numbers["features"]))
    table = "None." if features.empty else features.to_string(index=False, float_format="{:.3f}".format)
    report = (
        f"{numbers['summary']}\n\nFeatures at alpha = {arguments.alpha:g}:\n{table}\n\nOpen "
        f"{out / 'report.html'}"
    )
    say(report)
    if outcome.note:
        say(outcome.note, problem=True)
    return 0
