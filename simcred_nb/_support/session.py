"""Telling a person at a notebook from a batch run or a script, and speaking to each in their way."""

import sys
import warnings
from pathlib import Path
from typing import Any, TextIO

_PACKAGE = str(Path(__file__).parents[1])


def _kernel() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None)


def in_batch_run() -> bool:
    """papermill and nbconvert tell the kernel that nobody can answer; JupyterLab says that somebody can."""
    request = _kernel().get_parent() if _kernel() else {}
    return request.get("msg_type") == "execute_request" and not request["content"].get("allow_stdin", True)


def notices() -> TextIO:
    """Where progress goes. A live notebook paints the standard error stream red."""
    return sys.stdout if _kernel() and not in_batch_run() else sys.stderr


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """At the user's own line; but a notebook's cell has only a meaningless temporary file for a name."""
    if _kernel():
        warnings.warn_explicit(message, category, "simcred_nb", 0, "simcred_nb")
        return
    frame, level = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
