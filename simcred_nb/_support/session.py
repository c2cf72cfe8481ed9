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
    """Tell whether nobody is at the notebook.

    papermill and nbconvert tell the kernel that nobody can answer; JupyterLab says that somebody can.
    """
    request = _kernel().get_parent() if _kernel() else {}
    return request.get("msg_type") == "execute_request" and not request["content"].get("allow_stdin", True)


def notices() -> TextIO:
    """Return where progress goes. A live notebook paints the standard error stream red."""
    return sys.stdout if _kernel() and not in_batch_run() else sys.stderr


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line; or in a notebook at none, since a cell has no meaningful file name."""
    if _kernel():
        warnings.warn_explicit(message, category, "simcred_nb", 0, "simcred_nb")
        return
    frame = sys._getframe()  # noqa: SLF001
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
