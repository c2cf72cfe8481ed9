"""A table with named columns, whose cells become numbers when asked."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._support.checks import Floats, Ints
from .cells import Cells
from .kinds import NUMERIC, column_kind
from .numbers import decimal_marks, parse_numbers
from .options import Options, UnsettledError, listed


@dataclass(frozen=True)
class Table:
    names: list[str]
    kinds: list[str | None]  # None for a column without any value
    columns: list[Cells]
    lines: Ints
    delimiter: str | None
    options: Options
    has_header: bool = True
    melted: bool = False  # its times stood across the columns
    _numbers: dict[int, Floats] = field(default_factory=dict, init=False)

    @property
    def filled(self) -> list[int]:
        return [c for c, kind in enumerate(self.kinds) if kind]

    def is_numeric(self, c: int) -> bool:
        return self.kinds[c] in NUMERIC

    def rows(self, which: np.ndarray) -> "Table":
        return replace(self, columns=[cells[which] for cells in self.columns], lines=self.lines[which])

    def numbers(self, c: int) -> Floats:
        if c not in self._numbers:
            self._numbers[c] = parse_numbers(
                self.columns[c], self.lines, self.names[c], self.options, self._usual_decimal
            )
        return self._numbers[c]

    def plain_numbers(self, c: int) -> Floats | None:
        """Return the column's numbers if every cell is one. Nobody asked for it, so nothing is reported."""
        if self.kinds[c] != "number":
            return None
        try:
            values = parse_numbers(
                self.columns[c],
                self.lines,
                "",
                Options(decimal=self.options.decimal),
                self._usual_decimal or ".",
            )
        except ValueError:
            return None
        return None if np.isnan(values).any() else values

    @cached_property
    def _usual_decimal(self) -> str | None:
        written = [cells for c, cells in enumerate(self.columns) if self.is_numeric(c) and cells.is_text]
        proven = decimal_marks(cell for cells in written for cell in cells.sample(200))
        if len(proven) == 1:
            return proven.pop()
        return None if self.delimiter == ";" or proven else "."

    def find(self, option: str, wanted: Any) -> int:
        if wanted in self.names:
            return self.names.index(wanted)
        alike = [
            c
            for c, name in enumerate(self.names)
            if isinstance(wanted, str) and folded(name) == folded(wanted)
        ]
        if len(alike) == 1:
            return alike[0]
        if str(wanted).isdecimal() and int(wanted) < len(self.names):
            return int(wanted)
        if str(wanted) in self.names:
            return self.names.index(str(wanted))
        problem = f"{wanted!r} is not among its columns: {listed(self.names)}."
        raise UnsettledError(problem, f"Correct {option}=.", option, self.names if option != "where" else {})


def folded(text: Any) -> str:
    return unicodedata.normalize("NFKC", str(text)).strip().casefold()


def table_of(
    names: Sequence[str], columns: Sequence[Cells], lines: Ints, delimiter: str | None, options: Options
) -> Table:
    columns = [cells.without(options.missing) for cells in columns]
    kinds = [column_kind(cells) for cells in columns]
    has_one_column = sum(map(bool, kinds)) == 1
    distinct: dict[str, None] = {}
    for place, name in enumerate(names):
        name = name or ("value" if has_one_column and kinds[place] else f"column {place}")
        distinct[f"{name} ({place})" if name in distinct else name] = None
    return Table(list(distinct), kinds, columns, lines, delimiter, options, any(names))
