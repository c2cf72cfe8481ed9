"""The decorator for compiled loops: cached outside the install, and announced when it compiles.

numba's cache misses edits in other files. So a kernel calls only kernels of its own file and of
`fastmath.py`, and the cache folder is named after the contents of that file and this one.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities stay meaningful, as log(0). Kernels never see or make a NaN.
_VECTOR_FLAGS = {"reassoc", "contract", "nsz", "nnan"}


def _writable_cache() -> str | None:
    sources = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("fastmath.py", "compile.py"))
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "compiled")
    folder = root / hashlib.sha256(sources).hexdigest()[:12]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


_CACHE = _writable_cache()


class _FirstCompilationNotice(event.Listener):
    shown = False

    def on_start(self, started: Any) -> None:
        if not self.shown and started.data["dispatcher"].py_func.__module__.startswith("simcred_nb."):
            self.shown = True
            future = (
                "later runs reuse them"
                if _CACHE
                else "set SIMCRED_CACHE_DIR to a writable folder to keep them"
            )
            print(f"simcred_nb is compiling its loops, which takes some seconds; {future}.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilationNotice())


def _compiled(function: Function, **options: Any) -> Function:
    config = cast(Any, numba.config)
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = _CACHE or users_folder
    try:
        jit = numba.njit(
            cache=_CACHE is not None, nogil=True, error_model="numpy", fastmath=_VECTOR_FLAGS, **options
        )
        return cast(Function, jit(function))
    finally:
        config.CACHE_DIR = users_folder


def kernel(function: Function) -> Function:
    return _compiled(function)


def inlined(function: Function) -> Function:
    """A helper that is merged into its callers, so that their loops vectorise."""
    return _compiled(function, forceinline=True)
