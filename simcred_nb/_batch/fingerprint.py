"""A digest of a function that changes whenever its result might."""

import hashlib
import io
import pickle
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .._version import __version__

_PACKAGE = Path(__file__).parents[1]
_INSTALLED = (str(_PACKAGE), *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")))


def fingerprint(function: Any) -> str | None:
    """Return a digest of the function's code and of all it refers to; None if some cannot be looked into."""
    stream = io.BytesIO()
    try:
        _ByContent(stream).dump((package_version(), function))
    except Exception:  # pickling may raise anything
        return None
    return hashlib.sha256(stream.getvalue()).hexdigest()[:32]


@cache
def package_version() -> str:
    """Return a digest of the package. An edited checkout counts as another version."""
    digest = hashlib.sha256(f"{__version__} {np.__version__}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _is_users(module: ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return True
    return not (getattr(module, "__file__", None) or _INSTALLED[0]).startswith(_INSTALLED)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))


class _ByContent(pickle.Pickler):
    """pickle would record only the names of the user's functions, classes and modules. Nothing loads this."""

    def reducer_override(self, thing: Any) -> Any:
        content: Any
        if isinstance(thing, CodeType):
            content = thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
        elif isinstance(thing, ModuleType):
            own = {name: each for name, each in vars(thing).items() if not name.startswith("__")}
            content = thing.__name__, own if _is_users(thing) else str(vars(thing).get("__version__"))
        elif isinstance(thing, FunctionType) and (
            _is_users(sys.modules.get(thing.__module__)) or "<" in thing.__qualname__
        ):
            used = {
                name: thing.__globals__[name]
                for name in sorted(_names(thing.__code__) & thing.__globals__.keys())
            }
            closed = [cell.cell_contents for cell in thing.__closure__ or ()]
            content = thing.__code__, thing.__defaults__, thing.__kwdefaults__, closed, used
        elif isinstance(thing, type) and _is_users(sys.modules.get(thing.__module__)):
            hidden = ("__dict__", "__weakref__", "__slotnames__", "_abc_impl")
            content = (
                thing.__bases__,
                {name: each for name, each in vars(thing).items() if name not in hidden},
            )
        else:
            return NotImplemented
        # As state, the content may refer to the thing itself.
        return tuple, (), content
