"""Numbers and missing values as people write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .cells import Cells
from .date_forms import count_digits
from .options import CHOICES, Options, UnsettledError, listed

#: Stands for a workbook's formula that has no stored value.
UNCALCULATED = "#UNCALCULATED"
#: Opens a workbook's text that looks like a number. It has no width.
AS_TEXT = "\u200b"
_DURATION = re.compile(r"-?(\d+:){1,2}\d\d([.,]\d+)?")
_MISSING = re.compile(
    r"|n/?a|n\.a\.?|nan|<na>|nat|null|none|nil|missing|nd|n\.d\.|no data|k\.a\.|\\n|\((null|blank|na)\)"
    r"|[-–—]+|\.+|…|\?|\*+|:( ?@?[a-z]{1,3})?|\[[a-z]\]"  # the last two are Eurostat's and the ONS's
    r"|#(n/?a|nv|div/[09]!|value!|num!|ref!|null!|name\?|uncalculated)",
    re.IGNORECASE,
)
TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_DECORATION = re.compile(r"""^'|^="|"$|[$€£¥\u200b\u200e\u200f\ufeff]""")
_PARTS = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])? ?(?P<number>.*?[\d.)%-])"
    r"(?:(?P<flag> ?[*#†‡]+| (?![un]s$)[bcdefinprsuz]{1,3}| ?\([A-Za-z]{1,2}\)| ?\[[a-z]{1,2}\])"
    r"|(?P<scale>[kKMB])| (?P<unit>[^\W\d][\w/]{0,6}|°[CF]?))?"
)
_SCALES = {"k": 10**3, "K": 10**3, "M": 10**6, "B": 10**9}
_MOST_SPELLINGS = 6  # that are offered as missing values
_SINGLE_PRECISION = 1e-7  # relative, to which a listed number may have been rounded
_LARGEST_EXACT = 1e16  # whole number in a float
RECALCULATE = "Open the workbook in a spreadsheet program and save it, which stores them."


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group}' ’]\d{{3}})+|(?:[{group}]\d\d)+[{group}]\d{{3}})"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Written(NamedTuple):
    """A number apart from what is written around it."""

    bare: str
    marks: tuple[str, ...]  # the decimal marks under which it is well formed
    percent: bool
    currency: str
    bound: str
    flag: str
    unit: str
    scale: str


class _Alike(NamedTuple):
    """The cells of a column that are written in one way."""

    form: Written
    rows: np.ndarray
    digits: np.ndarray


#: It quotes the first of some rows, for a message.
_Place = Callable[[np.ndarray], str]


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


@lru_cache(maxsize=4096)
def written(cell: str) -> Written | None:
    text = _DECORATION.sub("", unicodedata.normalize("NFKC", cell)).replace("−", "-").replace("–", "-")
    if (parts := _PARTS.fullmatch(" ".join(text.split()))) is None:
        return None
    bare = parts["number"].removesuffix("%").strip()
    if bare.startswith("(") and bare.endswith(")"):
        bare = "-" + bare[1:-1].strip()
    if bare.endswith("-"):
        bare = "-" + bare[:-1]
    marks = tuple(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(bare))
    around = ((parts[name] or "").strip() for name in ("bound", "flag", "unit", "scale"))
    currency = "".join(re.findall("[$€£¥]", cell))
    return Written(bare, marks, parts["number"].endswith("%"), currency, *around) if marks else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that some cell proves to be the decimal mark."""
    return {form.marks[0] for cell in cells if (form := written(cell)) and len(form.marks) == 1}


def parse_numbers(cells: Cells, lines: Ints, name: str, options: Options, usual: str | None) -> Floats:
    """Read a column of numbers, with NaN where one is missing.

    `usual` is the decimal mark that the rest of the file suggests, for cells like 1.234.
    """
    if not cells.is_text:
        return np.asarray(cells.values, float)

    def place(rows: np.ndarray) -> str:
        return f"{cells.text(rows[0]).lstrip(AS_TEXT)!r:.40} on line {lines[rows[0]]}"

    values = np.full(len(cells), np.nan)
    forms = []
    wrong = np.zeros(len(cells), np.bool_)
    for shape, rows, digits in cells.shapes():
        if form := written(shape):
            forms.append(_Alike(form, rows, digits))
        elif (value := _other_value(shape, digits, name, place(rows), options)) is None:
            wrong[rows] = True
        else:
            values[rows] = value
    as_text = [each for each in forms if cells.text(each.rows[0]).startswith(AS_TEXT)]
    if as_text:  # a workbook's own numbers say nothing of how its text is written
        decimal = options.decimal or _decimal(as_text, None, place)
    else:
        decimal = options.decimal or _decimal(forms, usual, place)
    _refuse_mixed_units(forms, name, place)
    for form, rows, digits in forms:
        # A stray word after a number is no unit, unless all have it.
        odd_unit = form.unit and any(not other.unit for other, *_ in forms)
        if decimal in form.marks and not odd_unit:
            values[rows] = _filled_in(form, digits, decimal)
        wrong[rows] = ~np.isfinite(values[rows])
        if form.scale:
            values[rows] *= _SCALES[form.scale]
            options.note(f"read {form.scale} after a value of {name!r} as times {_SCALES[form.scale]:,}.")
        if form.bound:
            values[rows] *= _censoring(form, options, f"column {name!r} has the bound {place(rows)}.")
        if form.flag and not any(note.startswith(f"values of {name!r} carry") for note in options.notes):
            options.note(f"values of {name!r} carry flags, such as {place(rows)}. The numbers are kept.")
    if mixed := _mixed_signs(forms, values):
        options.note(
            f"{name!r} may mix units: {' and '.join(map(place, mixed))}. "
            "Percentages become fractions, and currencies are not converted."
        )
    if wrong.any():
        problem = f"column {name!r} has {place(np.flatnonzero(wrong))}, which is not a finite number"
        problem += f" with {'a point' if decimal == '.' else 'a comma'} as the decimal mark."
        raise _unreadable(cells[wrong], problem, options)
    return values


def _refuse_mixed_units(forms: list[_Alike], name: str, place: _Place) -> None:
    units = {form.unit: rows for form, rows, _ in forms if form.unit}
    if len(units) > 1:
        examples = " and ".join(map(place, list(units.values())[:2]))
        raise ValueError(f"column {name!r} mixes units: {examples}. Export plain numbers.")


def _mixed_signs(forms: list[_Alike], values: Floats) -> list[np.ndarray]:
    """Return the rows of a few ways of writing, if they mix currencies, or percentages and plain numbers."""
    signs = {(form.percent, form.currency): rows for form, rows, _ in forms if values[rows].any()}
    mixes_percent = len({percent for percent, _ in signs}) > 1
    mixes_currencies = len({currency for _, currency in signs if currency}) > 1
    return list(signs.values())[:3] if mixes_percent or mixes_currencies else []


def _unreadable(wrong: Cells, problem: str, options: Options) -> ValueError:
    """Return the error for these cells. It offers to take a few words among them for missing values."""
    spellings = wrong.distinct()[1]
    would_lose_values = sum(bool(re.search(r"\d", each)) for each in spellings) > 1
    if len(spellings) > _MOST_SPELLINGS or would_lose_values:
        return ValueError(
            f"{problem} Correct it and {len(wrong) - 1:,} more such cells, or choose another column."
        )
    spellings = [*options.missing, *spellings]
    return UnsettledError(problem, f"Correct it, or set missing=[{listed(spellings)}].", "missing", spellings)


def _other_value(
    shape: str, digits: np.ndarray, name: str, place: str, options: Options
) -> Floats | float | None:
    """Read cells that are not written as a number: yes or no, a duration in seconds, or a gap."""

    def note(kind: str, remark: str) -> None:
        """Add a note once for each column, however many shapes it has."""
        if not any(each.startswith(f"{name!r} has") and kind in each for each in options.notes):
            options.note(f"{name!r} has {place}{remark}")

    if _DURATION.fullmatch(shape):
        form = "h:m:s" if shape.count(":") > 1 else "m:s"
        note("seconds", f". Read such durations as {form}, and gave them in seconds.")
        return _in_seconds(shape, digits)
    if shape in ("-", "–", "—"):
        if options.dash is None:
            note(
                "dash=",
                ", which may mean zero. It is a gap here. Settle it with dash='zero' or dash='missing'.",
            )
        return 0.0 if options.dash == "zero" else np.nan
    if shape == UNCALCULATED:
        line = place.rpartition(" on ")[2]
        options.note(f"formulas in {name!r} have no stored values, and are gaps, from {line}. {RECALCULATE}")
    elif shape[:1] == "#" and shape[-1] in "!?":
        note("errors", ". Such errors of a spreadsheet are gaps here.")
    if is_missing(shape):
        return np.nan
    return float(TRUTH[shape.lower()]) if shape.lower() in TRUTH else None


def _in_seconds(shape: str, digits: np.ndarray) -> Floats:
    parts = shape.lstrip("-").split(":")
    ends = np.cumsum([count_digits(each) for each in parts])
    seconds = np.zeros(len(digits))
    for form, own in zip(filter(None, map(written, parts)), np.split(digits, ends[:-1], axis=1), strict=True):
        seconds = 60 * seconds + _filled_in(form, own, form.marks[0])
    return -seconds if shape[0] == "-" else seconds


def without_listed(values: Floats, options: Options) -> Floats:
    """Blank the numbers that are listed as missing, however they are spelt: -999 also as -999.00."""
    for spelling in options.missing:
        with suppress(ValueError):
            number = float(spelling.replace(",", "."))
            is_exact = number % 1 == 0 and abs(number) <= _LARGEST_EXACT
            tolerance = 0 if is_exact else _SINGLE_PRECISION * abs(number)
            values = np.where(np.abs(values - number) <= tolerance, np.nan, values)
    return values


def _decimal(forms: list[_Alike], usual: str | None, place: _Place) -> str:
    proven = {form.marks[0] for form, *_ in forms if len(form.marks) == 1}
    if len(proven) == 1:
        return proven.pop()
    if proven:  # both are, so some cell will be refused
        return usual or "."
    for form, rows, _ in forms:
        has_a_mark = re.search(r"\d[.,]\d", form.bare)
        if has_a_mark and (usual is None or usual not in form.bare):
            raise UnsettledError(
                f"{place(rows)} may have a decimal mark or a thousands separator.",
                "Settle it with decimal='.' or decimal=','.",
                "decimal",
            )
    return usual or "."


def _filled_in(form: Written, digits: np.ndarray, decimal: str) -> Floats:
    """Return the numbers that have this form and a row of digits each."""
    group = "," if decimal == "." else "."
    plain = re.sub(rf"[{group}' ’]", "", form.bare).replace(",", ".")
    slots = [k for k, each in enumerate(plain) if each.isdigit()]
    digits_in_unit = len(re.findall("[09]", form.unit))
    if len(slots) != digits.shape[1] - digits_in_unit:  # digits of another script, or raised ones
        return np.full(len(digits), np.nan)
    divisor = 1
    if form.percent and "e" in plain.lower():
        divisor = 100
    elif form.percent:  # an exponent gives the nearest float, which dividing may miss
        plain += "e-2"
    texts = np.tile(np.frombuffer(plain.encode(), np.uint8), (len(digits), 1))
    texts[:, slots] = digits[:, : len(slots)]
    with np.errstate(over="ignore"):
        return texts.view(f"S{texts.shape[1]}").ravel().astype(float) / divisor


def _censoring(form: Written, options: Options, problem: str) -> float:
    """Return the factor on a bound such as <0.05."""
    if options.censored is None:
        remedy = (
            "Read bounds as censored='half' of their limit, as censored='limit', or as censored='missing'."
        )
        raise UnsettledError(problem, remedy, "censored", CHOICES["censored"])
    below = form.bound[0] in "<≤" and not form.bare.startswith("-")
    return {"half": 0.5 if below else 1.0, "limit": 1.0, "missing": np.nan}[options.censored]
