"""What the user has settled about a file, and the error for what they have yet to settle."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._support import checks

#: The options that take one of a few words.
CHOICES = {
    "decimal": (".", ","),
    "repeated": ("keep", "mean", "sum"),
    "blank": ("skip", "missing"),
    "frequency": ("yearly", "half-yearly", "quarterly", "monthly", "weekly", "daily"),
    "censored": ("half", "limit", "missing"),
    "dash": ("zero", "missing"),
}


@dataclass
class Options:
    """The arguments of `read_series`, and the notes that become its warnings."""

    columns: Sequence[Any] = ()
    index: Any = None
    dayfirst: bool | None = None
    decimal: str | None = None
    repeated: str | None = None
    blank: str = "skip"
    missing: Any = ()
    encoding: str | None = None
    sheet: str | None = None
    where: Any = None
    frequency: str | None = None
    censored: str | None = None
    dash: str | None = None
    beside: Any = None
    categories: bool = False
    each: bool = False
    notes: list[str] = field(default_factory=list, init=False)
    parts_read: list[str] = field(default_factory=list)  # the sheet, or the file within an archive

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            checks.one_of(name, getattr(self, name) or choices[0], choices)
        if self.dayfirst not in (None, True, False):
            raise ValueError(f"dayfirst must be True or False, got {self.dayfirst!r}.")
        if not isinstance(self.where, Mapping | None):
            raise ValueError(f"where must be a dict such as {{'Entity': 'Chad'}}, got {self.where!r:.60}.")
        several = isinstance(self.missing, Iterable) and not isinstance(self.missing, str)
        self.missing = [str(each).strip() for each in (self.missing if several else [self.missing])]
        self.where = dict(self.where or {})

    def note(self, remark: str) -> None:
        if remark not in self.notes:
            self.notes.append(remark)


class UnsettledError(ValueError):
    """The file can be read once `option` is set, to one of the `choices` if there are any.

    The `problem` names no option, so that a panel can put its own control beside it.
    """

    def __init__(self, problem: str, remedy: str = "", option: str = "", choices: Any = ()) -> None:
        super().__init__(f"{problem} {remedy}".strip())
        self.problem = problem
        self.option = option
        self.choices = choices


def listed(items: Iterable[Any], most: int = 30) -> str:
    items = list(items)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(f"{item!r:.80}" for item in items[:most]) + more
