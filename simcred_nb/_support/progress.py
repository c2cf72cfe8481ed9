"""A progress bar that stays silent unless the work turns out to be slow."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from .session import notices

Item = TypeVar("Item")
_QUIET_SECONDS = 3.0

#: Widgets set this in place of the bar. It gets the description and the share done, and may raise.
between_steps: ContextVar[Callable[[str, float], None] | None] = ContextVar("between_steps", default=None)


def when_slow(steps: Iterable[tuple[Item, float]], total: float, description: str) -> Iterator[Item]:
    """Yield the item of each (item, work) step, with a bar once the steps have taken a while."""
    started = time.monotonic()
    done = 0.0
    bar = None
    callback = between_steps.get()
    try:
        for item, work in steps:
            yield item
            done += work
            if callback is not None:
                callback(description, done / (total or 1))
            elif bar is not None:
                bar.update(min(work, total - bar.n))
            elif time.monotonic() - started > _QUIET_SECONDS:
                from tqdm import tqdm

                layout = "{l_bar}{bar}| {elapsed}"
                bar = tqdm(
                    total=total,
                    initial=min(done, total),
                    desc=description,
                    bar_format=layout,
                    file=notices(),
                    leave=False,
                )
        if bar is not None:
            bar.n = total
    finally:
        if bar is not None:
            bar.close()
