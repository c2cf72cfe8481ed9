"""A column of text, read by shapes.

Cells that differ only in their digits, such as 12.5 and 80.1, have one shape, 99.9. A million cells have
few shapes. So Python need only understand each shape, and NumPy does the rest with the digits.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

LONGEST = 256  # bytes; the rest of a cell is cut off
_CHUNK = 100_000
_MIXERS = np.random.default_rng(0).integers(2**63, size=LONGEST // 4, dtype=np.uint64) * 2 + 1


@dataclass(frozen=True)
class Cells:
    """The `values` are UTF-8 bytes; or numbers or dates, where the file's format tells those from text."""

    values: np.ndarray | pd.DatetimeIndex

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Cells":
        return cls(np.array([text.encode(errors="replace")[:LONGEST] for text in texts], np.bytes_))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: np.ndarray | slice) -> "Cells":
        return Cells(self.values[rows])

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "S"

    @property
    def filled(self) -> np.ndarray:
        return self.values.astype("S1").view(np.uint8) != 0 if self.is_text else ~pd.isna(self.values)

    def text(self, row: int | np.integer) -> str:
        value = self.values[row]
        return value.decode(errors="ignore") if self.is_text else str(value).removesuffix(".0")

    def sample(self, count: int = 400) -> list[str]:
        """Return filled cells from all over the column."""
        rows = np.flatnonzero(self.filled)
        return [self.text(row) for row in rows[:: max(1, len(rows) // count)]]

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        """Return which of the distinct texts each cell has, and those in order of appearance."""
        codes, firsts = self.codes()
        return codes, [self.text(row) for row in firsts]

    def codes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a number for each cell, the same for equal ones, and the first row of each number."""
        return _numbered(_hashed(_matrix(self.values)) if self.is_text else self.values)

    def without(self, spellings: Sequence[str]) -> "Cells":
        if not spellings or not self.is_text:
            return self
        return Cells(np.where(np.isin(self.values, Cells.of(spellings).values), b"NA", self.values))

    def shapes(self) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Yield each shape, its rows, and their digits. A lone zero before a point or comma stays a zero."""
        for first in range(0, len(self), _CHUNK):
            matrix = _matrix(self.values[first : first + _CHUNK])
            # Arithmetic on the bytes is several times as fast as masks. Below "0" they wrap round.
            is_digit = matrix - np.uint8(ord("0")) < 10
            precedes_mark = (matrix[:, 1:] | 2) == ord(".")  # a comma differs from a point in that bit alone
            is_lone_zero = (matrix[:, :-1] == ord("0")) & precedes_mark
            is_lone_zero[:, 1:] &= ~is_digit[:, :-2]
            shapes = matrix + is_digit * (np.uint8(ord("9")) - matrix)
            shapes[:, :-1] -= is_lone_zero * np.uint8(9)
            codes, firsts = _numbered(_hashed(shapes))
            order = np.argsort(codes.astype(np.min_scalar_type(len(firsts))), kind="stable")
            for row, rows in zip(firsts, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True):
                shape = shapes[row].tobytes().rstrip(b"\0").decode(errors="ignore")
                yield shape, first + rows, matrix.take(rows, axis=0)[:, is_digit[row]]


def _matrix(values: np.ndarray) -> np.ndarray:
    """Return a row of bytes for each cell, padded to whole words of four."""
    width = 4 * math.ceil(values.itemsize / 4)
    return np.ascontiguousarray(values, f"S{width}").view(np.uint8).reshape(len(values), width)


def _hashed(matrix: np.ndarray) -> np.ndarray:
    total = np.zeros(len(matrix), np.uint64)
    for word, mixer in zip(matrix.view(np.uint32).T, _MIXERS, strict=False):
        total += word * mixer
    return total


def _numbered(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    codes = pd.factorize(values, use_na_sentinel=False)[0]
    return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
