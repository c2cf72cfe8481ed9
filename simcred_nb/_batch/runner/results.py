"""A notebook's results folder. See docs/formats.md."""

import hashlib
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
FORMAT = "simcred_nb results"
FORMAT_VERSION = 1
#: The key of a notebook output's metadata under which `Report` keeps numbers where no runner collects them.
OUTPUT_KEY = "simcred_nb"
_RESOURCES = ("jobs", "scheduler")  # parameters that change no result
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "papermill", "mip")


class Outcome(NamedTuple):
    status: str  # "ok", "failed", "timed out", "interrupted" or "not run"
    cause: str
    note: str = ""


def files_in(folder: Path) -> list[str]:
    """List the files at any depth, without following links."""
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def deciding(parameters: dict[str, Any]) -> dict[str, Any]:
    """Keep the parameters that can change a result."""
    return {name: value for name, value in parameters.items() if name not in _RESOURCES}


def request(notebook: Notebook, parameters: dict[str, Any]) -> dict[str, Any]:
    """Return all that a run was asked to do. Two runs with the same request give the same numbers."""
    own = {name: value for name, value in parameters.items() if name in notebook.defaults}
    return {"source": checksum(notebook.path), "parameters": deciding(own), "version": __version__}


def no_findings() -> dict[str, Any]:
    return {"numbers": {}, "timings": {}, "claims": [], "notes": [], "settings": {}}


def write_results(
    folder: Path, notebook: Notebook, parameters: dict[str, Any], outcome: Outcome, facts: dict[str, Any]
) -> None:
    """Write results.json. `facts` are further keys: the "seconds", the "request" and the "grid"."""
    findings = no_findings()
    with suppress(FileNotFoundError, ValueError):  # an ended notebook may have left none, or half
        findings = json.loads((folder / FINDINGS_FILE).read_text(encoding="utf-8"))
    (folder / FINDINGS_FILE).unlink(missing_ok=True)
    if outcome.note:
        findings["notes"].append(outcome.note)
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
        **facts,
        "seed": used.get("seed"),
        "parameters": used,
        "versions": {"python": platform.python_version(), "simcred_nb": __version__}
        | {name: version(name) for name in _PACKAGES},
        **findings,
        "files": files_in(folder),
        "checksums": {
            name: checksum(folder / name) for name in files_in(folder) if (folder / name).is_file()
        },
    }
    (folder / RESULTS_FILE).write_text(json.dumps(results, indent=1, default=repr) + "\n", encoding="utf-8")


def read_results(folder: Path) -> dict[str, Any] | None:
    """Return the folder's results, or None unless this version understands them."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        results = json.loads((folder / RESULTS_FILE).read_text(encoding="utf-8"))
        if results["format"] == FORMAT and results["format_version"] <= FORMAT_VERSION:
            return dict(results)
    return None


def edited_files(folder: Path) -> list[str]:
    """Return the files of a run that have changed since: by their checksums, or else by their times."""
    results = read_results(folder) or {"files": []}

    def is_edited(name: str) -> bool:
        if "checksums" in results:
            return bool(checksum(folder / name) != results["checksums"].get(name))
        return (folder / name).stat().st_mtime > (folder / RESULTS_FILE).stat().st_mtime

    present = set(results["files"]).intersection(files_in(folder))
    return sorted(name for name in present if (folder / name).is_file() and is_edited(name))


def unfinished_folder(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.unfinished")


def check_replaceable(folder: Path) -> None:
    """Refuse a folder that a run could not write to, whether it succeeds or fails."""
    _check_folder(folder)
    _check_folder(unfinished_folder(folder))


def _check_folder(folder: Path) -> None:
    if folder.is_file():
        raise ValueError(f"{folder} is a file, where results need a folder. Choose another --out.")
    if (folder / RESULTS_FILE).exists() and read_results(folder) is None:
        raise ValueError(
            f"{folder / RESULTS_FILE} is from another program or a later version. Choose another --out."
        )
