"""Ending what a notebook started, and noticing that the runner has ended."""

import time
from contextlib import suppress

import psutil


def end_descendants(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                process.kill()


def wait_for_the_end_of(pid: int) -> None:
    """Poll until the process ends. Waiting on a pipe would block the import of numpy on Windows."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
