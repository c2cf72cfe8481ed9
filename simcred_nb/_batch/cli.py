"""The `simcred-nb` command. Exit status: 0 for success, 1 if a notebook did not finish, 2 for bad input."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import joblib

from .._support import checks, stills
from .._version import __version__
from . import analyze
from .console import say
from .runner import catalogue, execute, sweep

_TIMEOUTS = {"quick": 900.0, "full": 7200.0}
#: Fills the cache of compiled loops while the browser opens.
_COMPILING = """
import simcred_nb as sc
y = sc.datasets.gaussian_example()
post = sc.fit(y, sc.GaussianMean(1, 0, 5), sc.Geometric(0.005))
post.regions(), sc.greedy(post.sample(9))
sc.fit(y).summary(), sc.fit(sc.datasets.coal_mining()).summary()
"""
_FALLBACK = (
    "Without the authors' data, this run simulates the Gaussian example, takes the package's own Dow Jones "
    'and coal data, and leaves out the well log. Claims about their simulated series are "not checked".'
)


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
    run.add_argument(
        "--grid",
        nargs=2,
        action="append",
        default=[],
        metavar=("KEY", "V1,V2"),
        help="run once for each value; several grids give every combination",
    )
    run.add_argument("--published", action="store_true", help="use the authors' own data")
    run.add_argument(
        "--reproduce", action="store_true", help="use the authors' data if they can be had, else other data"
    )
    run.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="runs or repetitions at a time (default: all cores)"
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

    analyze.add_arguments(
        commands.add_parser("analyze", help="find the changes in a file"), _TIMEOUTS["full"]
    )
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
    keys = [key for key, _ in (*arguments.p, *arguments.grid)]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise ValueError(
            f"{repeated[0]} is given twice. For a run at each value, use --grid {repeated[0]} V1,V2."
        )
    parameters |= catalogue.parse_parameters(notebooks, dict(arguments.p))
    grid = {key: _grid_values(notebooks, key, text) for key, text in arguments.grid}
    if arguments.jobs != -1:
        checks.whole("--jobs", arguments.jobs, 1)
    profiles = grid.get("profile", [parameters["profile"]])
    timeout = max(_TIMEOUTS[checks.one_of("profile", each, tuple(_TIMEOUTS))] for each in profiles)
    if arguments.timeout is not None:
        timeout = checks.positive("--timeout", arguments.timeout)
    with execute.shared_notices():
        falls_back = arguments.reproduce and not parameters["published"] and not _has_published_data()
        if arguments.reproduce and not falls_back:
            parameters["published"] = True
        if grid:
            jobs = joblib.effective_n_jobs(arguments.jobs)
            outcomes, index = sweep.run_sweep(notebooks, parameters, grid, arguments.out, timeout, jobs)
        else:
            outcomes, index = execute.run_all(notebooks, parameters, arguments.out, timeout)
    if falls_back:
        say(_FALLBACK)
    if index is not None:
        say(f"Open {index}")
    # Missing data is no failure unless that notebook, or the authors' data, was asked for.
    acceptable = ("ok",) if arguments.names or parameters["published"] else ("ok", "not run")
    has_failed = index is None or any(outcome.status not in acceptable for outcome in outcomes)
    return 1 if has_failed else 0


def _grid_values(notebooks: list[catalogue.Notebook], key: str, text: str) -> list[Any]:
    texts = catalogue.split_values(text)
    if "" in texts:
        raise ValueError(f"--grid {key} has an empty value in {text!r}. Write them as 1,2,3, without spaces.")
    values = [catalogue.parse_parameters(notebooks, {key: each})[key] for each in texts]
    if repeated := [each for each, value in zip(texts, values, strict=True) if values.count(value) > 1]:
        raise ValueError(f"--grid {key} has the value {repeated[0]} twice.")
    return values


def _has_published_data() -> bool:
    from .._input.published import DataUnavailableError, published_values

    try:
        published_values("gaussian_jumping_means")
    except DataUnavailableError as error:
        say(f"{error}\n{_FALLBACK}")
        return False
    return True


def _lab(arguments: argparse.Namespace) -> int:
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for notebook in catalogue.shipped():
        if not os.path.lexists(arguments.folder / notebook.name):
            shutil.copyfile(notebook, arguments.folder / notebook.name)
    say(f"The notebooks are in {arguments.folder}. Start with {catalogue.shipped()[0].name}.")
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")  # so that the kernel has this package
    from jupyterlab.labapp import LabApp

    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    extension = f"--ServerApp.jpserver_extensions={stills.__name__}=True"
    with (
        tempfile.TemporaryDirectory() as os.environ[stills.FOLDER_VARIABLE],
        subprocess.Popen([sys.executable, "-c", _COMPILING], **quiet) as compiling,  # type: ignore[call-overload]
    ):
        try:
            LabApp.launch_instance([str(arguments.folder.resolve()), extension, *arguments.for_jupyter])
        finally:
            compiling.kill()
    return 0
