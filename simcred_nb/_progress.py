"""A progress bar that stays silent unless the work turns out to be slow."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
_QUIET_SECONDS = 3.0


def when_slow(steps: Iterable[tuple[Item, float]], total: float, description: str) -> Iterator[Item]:
    """Yield the item of each (item, work) step, with a bar once the steps have taken a while."""
    started, done, bar = time.monotonic(), 0.0, None
    try:
        for item, work in steps:
            yield item
            done += work
            if bar is not None:
                bar.update(min(work, total - bar.n))
            elif time.monotonic() - started > _QUIET_SECONDS:
                from tqdm import tqdm

                layout = "{l_bar}{bar}| {elapsed}"
                bar = tqdm(total=total, initial=min(done, total), desc=description, bar_format=layout)
        if bar is not None:
            bar.n = total
    finally:
        if bar is not None:
            bar.close()
