"""`functools.cached_property` without its lock.

In Python 3.11 that lock is shared by all instances, so one slow fit would block every other thread's.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class lazy(Generic[Value]):
    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


def once_per_object(compute: Callable[[Any], Value]) -> Callable[[Any], Value]:
    """Remember the result of a function of one object, for as long as that object lives."""

    @wraps(compute)
    def remembered(instance: Any) -> Value:
        if compute.__name__ not in vars(instance):
            vars(instance)[compute.__name__] = compute(instance)
        return vars(instance)[compute.__name__]

    return remembered
