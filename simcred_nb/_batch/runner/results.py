"""A notebook's results folder. See docs/formats.md."""

import json
import platform
import sys
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..._support.files import fresh_folder
from ..._version import __version__
from .catalogue import Notebook

OUTPUT_VARIABLE = "SIMCRED_OUTPUT_DIR"
FINDINGS_FILE = ".findings.json"
RESULTS_FILE = "results.json"
FORMAT, FORMAT_VERSION = "simcred_nb results", 1
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "papermill", "mip")


def no_findings() -> dict[str, Any]:
    return {"numbers": {}, "timings": {}, "claims": [], "notes": [], "settings": {}}


def write_results(
    folder: Path, notebook: Notebook, parameters: dict[str, Any], status: str, cause: str, seconds: float
) -> None:
    findings = no_findings()
    with suppress(FileNotFoundError, ValueError):  # an ended notebook may have left none, or half
        findings = json.loads((folder / FINDINGS_FILE).read_text(encoding="utf-8"))
    (folder / FINDINGS_FILE).unlink(missing_ok=True)
    used = notebook.defaults | parameters
    used |= {name: value for name, value in findings.pop("settings").items() if name in used}
    results = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "notebook": notebook.name,
        "title": notebook.title,
        "status": status,
        "cause": cause,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": round(seconds, 1),
        "seed": used.get("seed"),
        "parameters": used,
        "versions": {"python": platform.python_version(), "simcred_nb": __version__}
        | {name: version(name) for name in _PACKAGES},
        **findings,
        "files": sorted(path.name for path in folder.iterdir()),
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


def remove_results(folder: Path) -> None:
    """Remove what a run wrote, and the folder if nothing else is in it."""
    if earlier := read_results(folder):
        _remove(folder, {*earlier["files"], RESULTS_FILE})
        with suppress(OSError):
            folder.rmdir()


def publish(staged: Path, folder: Path) -> None:
    """Move finished results in. Only what an earlier run wrote is replaced; the user's own files stay."""
    folder.mkdir(exist_ok=True)
    earlier = {*(read_results(folder) or {"files": []})["files"], RESULTS_FILE}
    names = sorted((path.name for path in staged.iterdir()), key=lambda name: name == RESULTS_FILE)
    for name in names:
        if name not in earlier and (folder / name).exists():
            kept = fresh_folder(folder, "set-aside") / name
            (folder / name).rename(kept)
            print(
                f"{folder / name} was not written by simcred-nb, and has been moved to {kept}.",
                file=sys.stderr,
            )
        (staged / name).replace(folder / name)
    _remove(folder, earlier - set(names))
    staged.rmdir()


def _remove(folder: Path, names: set[str]) -> None:
    for path in list(folder.iterdir()):
        if path.name in names:
            path.unlink()
