"""Many runs as one table."""

import json
from collections.abc import Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from . import results
from .catalogue import read_notebook
from .publish import EARLIER

LEADING_COLUMNS = ("run", "notebook", "status")


def read_results(folder: str | PathLike[str]) -> pd.DataFrame:
    """Return a row for each run in a folder, at any depth: its parameters and its single numbers, as columns.

    It reads what `simcred-nb run` wrote, and notebooks that plain papermill executed. `run` is the path
    within the folder, and `status` is "ok" if the run finished. A number with a parameter's name gets
    "_result" after it. Runs that a later one has replaced are left out, unless you name their folder,
    "earlier".
    """
    root = Path(folder).expanduser()
    if not root.is_dir():
        raise ValueError(f"{folder} is no folder. Give the one that --out named, or that papermill wrote to.")
    rows = [row_of(path.relative_to(root).as_posix(), found) for path, found in _runs_in(root)]
    if not rows:
        raise ValueError(
            f"{folder} holds no results of simcred-nb run, and no notebook that papermill executed."
        )
    return table_of(rows)


def _runs_in(folder: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    own = results.read_results(folder)
    if own:
        yield folder, own
    for path in sorted(folder.glob("[!.]*")):
        if path.is_dir() and not path.is_symlink() and not (own and path.name == EARLIER):
            yield from _runs_in(path)
            continue
        belongs_to_this_run = own and path.name in own["files"]
        if path.suffix == ".ipynb" and not belongs_to_this_run and (found := _executed(path)):
            yield path, found


def _executed(path: Path) -> dict[str, Any] | None:
    """Return the results of a notebook, if papermill executed it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        content = json.loads(path.read_text(encoding="utf-8"))
        run = content["metadata"]["papermill"]
        parameters = read_notebook(path).defaults | run["parameters"]
        numbers: dict[str, Any] = {}
        for output in (output for cell in content["cells"] for output in cell.get("outputs", [])):
            kept = output.get("metadata", {}).get(results.OUTPUT_KEY, {})
            if kept.get("format_version") == results.FORMAT_VERSION:
                numbers |= kept.get("numbers", {})
                parameters |= kept.get("settings", {})
        status = "ok" if run.get("end_time") else "interrupted"
        return {
            "notebook": Path(run.get("input_path") or path).stem,
            "status": "failed" if run.get("exception") else status,
            "parameters": parameters,
            "numbers": numbers,
        }
    return None


def single_numbers(numbers: dict[str, Any]) -> dict[str, Any]:
    """Keep the numbers that are no arrays or tables. JSON holds NaN as None."""
    return {name: value for name, value in numbers.items() if value is None or isinstance(value, int | float)}


def row_of(run: str, found: dict[str, Any]) -> dict[str, Any]:
    row = dict(zip(LEADING_COLUMNS, (run, found["notebook"], found["status"]), strict=True))
    for name, value in found["parameters"].items():
        row[f"{name}_parameter" if name in row else name] = value
    for name, value in single_numbers(found["numbers"]).items():
        row[f"{name}_result" if name in row else name] = value
    return row


def table_of(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=LEADING_COLUMNS)
