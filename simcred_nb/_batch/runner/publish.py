"""Moving a run's files into a results folder: all of them or none, and never over a file of the user's."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil

from ..console import say
from .results import RESULTS_FILE, deciding, edited_files, files_in, read_results

_STAGING = ".running"
EARLIER = "earlier"  # the folder of the runs that were worth keeping


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield an empty folder on the same disk as `folder`, which is gone afterwards."""
    parent = folder if folder.is_dir() else folder.parent
    for abandoned in parent.glob(f"{_STAGING}-*-*"):
        owner = abandoned.name.split("-")[1]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(abandoned, ignore_errors=True)
    staged = parent / f"{_STAGING}-{os.getpid()}-{uuid.uuid4().hex}"
    staged.mkdir(parents=True)
    try:
        yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def publish(staged: Path, folder: Path) -> None:
    """Replace what the last run wrote, or move it aside. If any step fails, the earlier ones are undone."""
    names = files_in(staged)
    earlier = _written_earlier(folder)
    replaced = staged / f".replaced-{uuid.uuid4().hex}"
    if reason := _reason_to_keep(staged, folder):
        replaced = next(path for path in _numbered(folder / EARLIER / "run") if not os.path.lexists(path))
    aside = next(path for path in _numbered(folder / "set-aside") if not os.path.lexists(path))
    with ExitStack() as undo:
        for name in earlier:
            _move(folder / name, replaced / name, undo)
        _remove_empty_folders(folder, earlier)
        in_the_way = sorted({part for name in names for part in _obstacles(folder, name)})
        for name in in_the_way:
            _move(folder / name, aside / name, undo)
        for name in sorted(names, key=lambda name: name == RESULTS_FILE):
            _move(staged / name, folder / name, undo)
        undo.pop_all()
    if reason:
        say(f"    The last run {reason}, and is kept in {replaced}.")
    for name in in_the_way:
        say(
            f"{folder / name} was not written by simcred-nb, and has been moved to {aside / name}.",
            problem=True,
        )


def _reason_to_keep(staged: Path, folder: Path) -> str:
    """Say why the run in `folder` is worth keeping; nothing if the `staged` one holds all that it does."""
    old = read_results(folder)
    new = read_results(staged)
    if edited := edited_files(folder):
        return f"was edited ({', '.join(edited)})"
    if old is None or new is None or old.get("status") != "ok":
        return ""
    before = deciding(old["parameters"])
    now = deciding(new["parameters"])
    differing = [name for name in before if before[name] != now.get(name, before[name])]
    if old["notebook"] != new["notebook"]:
        return f"was of {old['notebook']}"
    return f"had another {', '.join(differing)}" if differing else ""


def remove_results(folder: Path) -> None:
    """Remove what a run wrote, unless it was edited; and the folder if nothing else is in it."""
    if (earlier := _written_earlier(folder)) and not edited_files(folder):
        with suppress(OSError):
            for name in earlier:
                (folder / name).unlink()
            _remove_empty_folders(folder, earlier)
            folder.rmdir()


def _written_earlier(folder: Path) -> list[str]:
    results = read_results(folder)
    listed = {*results["files"], RESULTS_FILE} if results else set()
    return [name for name in files_in(folder) if name in listed] if listed else []


def _numbered(path: Path) -> Iterator[Path]:
    return (path if k == 1 else path.with_name(f"{path.name}-{k}") for k in count(1))


def _obstacles(folder: Path, name: str) -> list[str]:
    """Return whatever has the file's name, or is no plain folder where the file needs one."""
    for parent in reversed(Path(name).parents[:-1]):
        if (folder / parent).is_symlink() or (folder / parent).is_file():
            return [parent.as_posix()]
    return [name] if os.path.lexists(folder / name) else []


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    for parent in reversed(target.parents):
        if not parent.exists():
            parent.mkdir()
            undo.callback(_remove_if_empty, parent)
    source.rename(target)
    undo.callback(os.renames, target, source)


def _remove_empty_folders(folder: Path, names: list[str]) -> None:
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        _remove_if_empty(folder / parent)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
