"""The decorator for compiled loops: cached outside the install, and announced when it compiles.

numba's cache misses edits in other files. So a kernel calls only kernels of its own folder and of
`fastmath.py`, and its cache is named after the contents of those files.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import CPUDispatcher

from .folders import NOTICES_VARIABLE, cache_folder
from .session import notices

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities stay meaningful, as log(0). Kernels never see or make a NaN.
_VECTOR_FLAGS = {"reassoc", "contract", "nsz", "nnan"}
IS_INTERPRETED = bool(cast(Any, numba.config).DISABLE_JIT)
UNCOUNTED: Any = {"_nrt": False}
_NOTICES = {
    "compiling": "simcred_nb is compiling its loops, which takes some seconds; later runs reuse them.",
    "uncached": "simcred_nb cannot keep its compiled loops, so every run compiles them again. Free some "
    "disk space, or set SIMCRED_CACHE_DIR to a writable folder.",
}


@cache
def _announce(notice: str) -> None:
    """Give a notice once per process, and once for all the processes of a batch run."""
    try:
        if shared := os.environ.get(NOTICES_VARIABLE):
            Path(shared, notice).touch(exist_ok=False)
    except FileExistsError:
        return
    except OSError:
        pass
    print(_NOTICES[notice], file=notices())


@cache
def _folder_for(source: Path) -> Path:
    here = Path(__file__)
    files = [here, here.with_name("fastmath.py"), *sorted(source.glob("*.py"))]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
    return Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "compiled") / digest


class _OptionalCache(NullCache):
    """numba's cache for one function, opened on first use. No trouble with it ever stops a computation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _open(self) -> Any:
        folder = _folder_for(Path(self._function.__code__.co_filename).parent)
        config = cast(Any, numba.config)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()  # if this fails, numba would write to the install
        users_folder = config.CACHE_DIR
        config.CACHE_DIR = str(folder)  # under numba's compiler lock
        try:
            opened = FunctionCache(self._function)
        finally:
            config.CACHE_DIR = users_folder
        if not Path(opened.cache_path).is_relative_to(folder):  # numba falls back on the install
            raise OSError(f"{folder} is not writable.")
        return opened

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = self._open().load_overload(signature, context)
        except Exception:  # a damaged file can raise anything
            with suppress(Exception):
                self._open().flush()
            compiled = None
        if compiled is None:
            _announce("compiling")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            self._open().save_overload(signature, compiled)
        except (OSError, RuntimeError):
            _announce("uncached")


class _Interruptible(CPUDispatcher):
    """A compiled function that Ctrl-C stops with a KeyboardInterrupt, as it does any other.

    numba meets the interrupt while it wraps a tuple of arrays for Python, and reports a SystemError.
    """

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        try:
            return super().__call__(*arguments, **named)
        except SystemError as error:
            origin: BaseException = error
            while origin.__cause__ is not None:
                origin = origin.__cause__
            if isinstance(origin, KeyboardInterrupt):
                raise origin from None
            raise


def _compiled(function: Function, **options: Any) -> Function:
    if IS_INTERPRETED:
        return np.errstate(all="ignore")(function)  # as silent as compiled arithmetic
    options |= {"no_cfunc_wrapper": True}  # one for calls from C would only take time to compile
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", fastmath=_VECTOR_FLAGS, **options)(function)
    dispatcher._cache = _OptionalCache(function)  # noqa: SLF001 (numba has no public way to choose a cache)
    dispatcher.__class__ = _Interruptible
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    return _compiled(function)


def stepwise(function: Function) -> Function:
    """Compile a kernel that others call for every value. It cannot allocate, so it counts no references."""
    return _compiled(function, no_cpython_wrapper=True, **UNCOUNTED)


def inlined(function: Function) -> Function:
    """Compile a helper that is merged into its callers, so that their loops vectorise.

    Only kernels may call it.
    """
    return _compiled(function, forceinline=True, no_cpython_wrapper=True, **UNCOUNTED)
