"""A notebook's results folder. See docs/formats.md."""

import json
import platform
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ..._version import __version__
from .catalogue import Notebook

OUTPUT_VARIABLE = "SIMCRED_OUTPUT_DIR"
FINDINGS_FILE = ".findings.json"
RESULTS_FILE = "results.json"
FORMAT, FORMAT_VERSION = "simcred_nb results", 1
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "papermill", "mip")


class Outcome(NamedTuple):
    status: str  # "ok", "failed", "timed out", "interrupted" or "not run"
    cause: str
    note: str = ""


def files_in(folder: Path) -> list[str]:
    """At any depth, without following links."""
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def no_findings() -> dict[str, Any]:
    return {"numbers": {}, "timings": {}, "claims": [], "notes": [], "settings": {}}


def write_results(
    folder: Path, notebook: Notebook, parameters: dict[str, Any], outcome: Outcome, seconds: float
) -> None:
    findings = no_findings()
    with suppress(FileNotFoundError, ValueError):  # an ended notebook may have left none, or half
        findings = json.loads((folder / FINDINGS_FILE).read_text(encoding="utf-8"))
    (folder / FINDINGS_FILE).unlink(missing_ok=True)
    findings["notes"] += [outcome.note] * bool(outcome.note)
    used = notebook.defaults | parameters
    used |= {name: value for name, value in findings.pop("settings").items() if name in used}
    results = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "notebook": notebook.name,
        "title": notebook.title,
        "status": outcome.status,
        "cause": outcome.cause,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": round(seconds, 1),
        "seed": used.get("seed"),
        "parameters": used,
        "versions": {"python": platform.python_version(), "simcred_nb": __version__}
        | {name: version(name) for name in _PACKAGES},
        **findings,
        "files": files_in(folder),
    }
    (folder / RESULTS_FILE).write_text(json.dumps(results, indent=1, default=repr) + "\n", encoding="utf-8")


def read_results(folder: Path) -> dict[str, Any] | None:
    """None unless the folder holds results that this version understands."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        results = json.loads((folder / RESULTS_FILE).read_text(encoding="utf-8"))
        if results["format"] == FORMAT and results["format_version"] <= FORMAT_VERSION:
            return dict(results)
    return None


def unfinished_folder(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.unfinished")


def check_replaceable(folder: Path) -> None:
    """A run writes to `folder` if it succeeds, and else to the one beside it."""
    _check_folder(folder)
    _check_folder(unfinished_folder(folder))


def _check_folder(folder: Path) -> None:
    if folder.is_file():
        raise ValueError(f"{folder} is a file, where results need a folder. Choose another --out.")
    if (folder / RESULTS_FILE).exists() and read_results(folder) is None:
        raise ValueError(
            f"{folder / RESULTS_FILE} is from another program or a later version. Choose another --out."
        )
