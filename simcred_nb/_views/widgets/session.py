"""Telling a person at a notebook from a batch run, and keeping up with that person."""

import sys
import threading
from collections.abc import Callable


def in_batch_run() -> bool:
    """papermill and nbconvert tell the kernel that nobody can answer; JupyterLab says that somebody can."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    if kernel is None:
        return False
    request = kernel.get_parent()
    return request.get("msg_type") == "execute_request" and not request["content"].get("allow_stdin", True)


class NewestWins:
    """Runs a job in the background. However many requests arrive meanwhile, it runs just once more."""

    def __init__(self, job: Callable[[], None]) -> None:
        self._job, self._lock, self._wanted = job, threading.Lock(), False
        self._idle = threading.Event()
        self._idle.set()

    def request(self) -> None:
        with self._lock:
            self._wanted = True
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._work, daemon=True).start()

    def wait(self) -> None:
        self._idle.wait()

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._wanted:
                    self._idle.set()
                    return
                self._wanted = False
            self._job()
