"""How much memory this process may still take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_memory() -> float:
    """Of the machine, or less under a limit on this process or on a control group that holds it."""
    process = psutil.Process()
    left = [float(psutil.virtual_memory().available)]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        left.append(limit - process.memory_info().vms)
    for path in _limit_files():
        with suppress(OSError, ValueError):  # it is absent, or says "max"
            left.append(int(path.read_text()) - process.memory_info().rss)
    return max(min(left), 0.0)


def _limit_files() -> Iterator[Path]:
    """Of the process's own group and of all above it. In a container only the topmost may exist."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            group = Path(own.lstrip("/"))
            for each in (group, *group.parents):
                if not controllers:  # version 2
                    yield _GROUPS / each / "memory.max"
                elif "memory" in controllers.split(","):
                    yield _GROUPS / "memory" / each / "memory.limit_in_bytes"
