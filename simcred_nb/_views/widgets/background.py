"""Keeping up with a person at a slider."""

import threading
from collections.abc import Callable


class NewestWins:
    """Runs a job in the background. However many requests arrive meanwhile, it runs just once more."""

    def __init__(self, job: Callable[[], None]) -> None:
        self._job = job
        self._lock = threading.Lock()
        self._wanted = False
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
