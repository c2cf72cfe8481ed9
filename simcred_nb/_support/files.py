"""Writing files so that a failure never leaves half of one, and text never becomes a formula."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from os import PathLike
from pathlib import Path

import pandas as pd


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has succeeded."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield scratch
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def csv_text(table: pd.DataFrame) -> str:
    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and (
            cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r"))
        )
        return f"'{cell}" if risky else cell

    return table.map(inert).rename(columns=inert).to_csv(index=False, lineterminator="\n")


def _plain(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name).strip("._-")[:80] or "data"


def kept_in(folder: Path, name: str, content: bytes) -> Path:
    """Return a file with that content, named as nearly like `name` as is safe. No other is replaced."""
    for attempt in count(1):
        path = folder / (_plain(name) if attempt == 1 else f"{attempt}-{_plain(name)}")
        if not os.path.lexists(path):
            with replacing(path) as scratch:
                scratch.write_bytes(content)
        if path.is_file() and path.read_bytes() == content:
            break
    return path


def fresh_folder(parent: Path, name: str) -> Path:
    """Make a folder that did not exist, named as nearly like `name` as is safe."""
    plain = _plain(name)
    for attempt in count(1):
        folder = parent / (plain if attempt == 1 else f"{plain}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    return folder
