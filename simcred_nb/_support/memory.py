"""How much memory this process may still take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def available_memory() -> float:
    """Return the machine's free bytes, or fewer under a limit on this process or on its control group."""
    process = psutil.Process()
    left = [float(psutil.virtual_memory().available)]
    limit = process.rlimit(psutil.RLIMIT_AS)[0] if hasattr(psutil, "RLIMIT_AS") else 0
    if limit > 0:
        left.append(limit - process.memory_info().vms)
    for path in _limit_files():
        with suppress(OSError, ValueError):  # it is absent, or says "max"
            left.append(int(path.read_text()) - process.memory_info().rss)
    return max(min(left), 0.0)


def _limit_files() -> Iterator[Path]:
    """Yield the limits of the process's own group and of all above it. A container may have just one."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            group = Path(own.lstrip("/"))
            for each in (group, *group.parents):
                if not controllers:  # version 2
                    yield _GROUPS / each / "memory.max"
                elif "memory" in controllers.split(","):
                    yield _GROUPS / "memory" / each / "memory.limit_in_bytes"
