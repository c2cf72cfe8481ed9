"""Results have a public face, whose names are promised, and a core, which the rest of the package reads."""

from typing import Generic, TypeVar

Core = TypeVar("Core")


class Facade(Generic[Core]):
    def __init__(self, core: Core) -> None:
        self._core = core


def core(result: Facade[Core]) -> Core:
    return result._core  # noqa: SLF001
