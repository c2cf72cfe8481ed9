"""Numbers and missing values as people write them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._support.checks import Floats

_MISSING = {
    *[
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "<na>",
        "nat",
        "null",
        "none",
        "nil",
        "missing",
        "nd",
        "n.d.",
        "no data",
    ],
    *["-", "--", "---", "–", "—", ".", "..", "...", "?", "*", ":", "\\n", "(null)", "(blank)", "k.a."],
    *["#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"],
}
_TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_DECORATION = re.compile(r"""^'|^="|"$|[$€£¥\u200b\u200e\u200f\ufeff]""")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group}' ’]\d{{3}})+|(?:[{group}]\d\d)+[{group}]\d{{3}})"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _bare(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell)
    cell = (
        " ".join(_DECORATION.sub("", cell).replace("−", "-").replace("–", "-").split())
        .removesuffix("%")
        .strip()
    )
    if cell.startswith("(") and cell.endswith(")"):
        return "-" + cell[1:-1].strip()
    if cell.endswith("-"):
        return "-" + cell[:-1]
    return _TRUTH.get(cell.lower(), cell)


def looks_like_number(cell: str) -> bool:
    bare = _bare(cell)
    return any(pattern.fullmatch(bare) for pattern in _PATTERNS.values())


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The marks that some cell proves to be the decimal mark."""
    fitting = (
        [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(_bare(cell))] for cell in cells
    )
    return {marks[0] for marks in fitting if len(marks) == 1}


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], name: str, decimal: str | None, usual: str | None
) -> Floats:
    """`decimal` is the user's word. `usual` is what the rest of the file suggests, for cells like 1.234."""
    if (decimal or usual) == "." and "_" not in "".join(cells):
        with suppress(ValueError):
            values = np.array([cell or "nan" for cell in cells], float)
            if not np.isinf(values).any():
                return values
    if decimal is None:
        proven = decimal_marks(cells[:5000]) or decimal_marks(cells)
        doubtful = next(
            (k for k, cell in enumerate(cells) if re.search(r"\d[.,]\d", cell) and looks_like_number(cell)),
            None,
        )
        if not proven and doubtful is not None and (usual is None or usual not in cells[doubtful]):
            raise ValueError(
                f"{cells[doubtful]!r} on line {lines[doubtful]} may have a decimal mark or a "
                "thousands separator. "
                "Settle it with decimal='.' or decimal=','."
            )
        decimal = proven.pop() if len(proven) == 1 else usual or "."
    pattern, grouping = _PATTERNS[decimal], re.compile(rf"[{',' if decimal == '.' else '.'}' ’]")
    values = np.full(len(cells), np.nan)
    for k, cell in enumerate(cells):
        if not is_missing(cell):
            bare = _bare(cell)
            if pattern.fullmatch(bare):
                values[k] = float(
                    grouping.sub("", bare).replace(",", ".")
                    + "e-2" * (cell.endswith("%") and "e" not in bare.lower())
                )
            if not np.isfinite(values[k]):
                raise ValueError(
                    f"column {name!r} has {cell!r:.40} on line {lines[k]}, which is not a finite number with "
                    f"decimal={decimal!r}. Correct it, or list it in missing=."
                )
    return values
