"""Which of the lines above a table holds its names. No names are better than wrong ones."""

import re
from collections.abc import Iterator

from .kinds import kind_of
from .sheet import Sheet
from .text import COMMENT

_MARKER = re.compile(r"^(#+|%+|//|;;)\s*(?=\w)")
_PROSE = re.compile(
    r"\b(the|of|and|from|is|are|was|for|by|with|this|to|see|have|has)\b|: |:$|://", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[].*|\d+[sdn]|.*°.*|deg\w*|[a-z]{1,4}/[a-z]{1,3}\d?|%|[kcm]?m|ft|[hk]pa|mbar|kg|kwh?|volts|ppm|ppb|"
    r"sec|hours|days|utc|ts|rn|avg|smp|tot",
    re.IGNORECASE,
)
_TIME_NAME = re.compile(r"(date|time|year|day|month|period|datetime|timestamp|datum)\b.*", re.IGNORECASE)
_MOST_LINES = 60


def find_header(
    sheet: Sheet, above: list[int], kinds: list[str | None], wanted: list[str]
) -> tuple[int | None, list[str]]:
    """The row that holds a wanted name; else the last of those that look most like names."""
    width = len(kinds)
    options = [
        (k, names) for k in above[::-1][:_MOST_LINES] for names in _readings(sheet, k, above, kinds, wanted)
    ]
    for k, names in options:
        if set(wanted) & set(names):
            return k, names
    dated = [c for c, kind in enumerate(kinds) if kind == "date"][:1]

    def merit(option: tuple[int, list[str]]) -> float:
        cells = [cell for cell in option[1][:width] if cell]
        typed = sum(kind_of(cell) in ("number", "date") for cell in cells)
        units = sum(bool(_UNIT.fullmatch(cell)) and (width > 1 or cell[0] in "([") for cell in cells)
        timed = any(_TIME_NAME.fullmatch(name) for c in dated for name in option[1][c : c + 1])
        astray = any(option[1][width:]) + 0.5 * any(not any(row) for row in sheet.rows[option[0] : above[-1]])
        # The ONS lists its facts about each series above the values.
        titled = cells[:1] == ["Title"] and len(cells) == width
        return (
            (len(set(cells)) + len(cells)) / 2
            - 0.75 * units
            - 1.5 * typed
            + 0.6 * timed
            + width * titled
            - astray
        )

    return max(options, key=merit, default=(None, []))


def _readings(
    sheet: Sheet, k: int, above: list[int], kinds: list[str | None], wanted: list[str]
) -> Iterator[list[str]]:
    row, width = sheet.rows[k], len(kinds)
    commented = (
        bool(COMMENT.match(row[0] + " ") if sheet.delimiter == " " else _MARKER.match(row[0]))
        and sheet.delimiter is not None
    )
    if commented and sum(any(map(str.isalpha, "".join(sheet.rows[each]))) for each in above if each > k) > 1:
        return
    if sheet.delimiter == " ":
        yield from _spaced(sheet.texts[k], row, kinds, commented, wanted)
    elif len(row) >= max(width - 1, min(width, 2)) and not (
        commented and (len(row) != width or _PROSE.search(row[0]))
    ):
        yield [_MARKER.sub("", row[0]) if commented and (row[0][1] == " " or width > 1) else row[0], *row[1:]]


def _spaced(
    text: str, row: list[str], kinds: list[str | None], commented: bool, wanted: list[str]
) -> Iterator[list[str]]:
    """Spaces also part the words of a title or a name, so the count has to be right."""
    words = row[1:] if commented else [_MARKER.sub("", row[0]), *row[1:]]
    bare, quoted = _MARKER.sub("", text.strip()), '"' in text
    readings = [] if quoted else [re.split(pattern, bare) for pattern in (r"\s*,\s*", r"\s{2,}|\t")]
    if quoted or set(wanted) & set(words) or not (_PROSE.search(bare) or "," in bare):
        readings.append(words)
        # R and pandas give their row names no name.
        if (
            len(words) == len(kinds) - 1
            and not commented
            and "clock" not in kinds
            and (quoted or re.fullmatch(r"( \S+)+", text))
        ):
            readings.append(["", *words])
    for names in readings:
        if len(names) == len(kinds) - 1 and "clock" in kinds[1:]:  # one name for a date and its time
            names = [*names[: kinds.index("clock")], "clock", *names[kinds.index("clock") :]]
        if len(names) == len(kinds) and (quoted or all(len(name.split()) < 5 for name in names)):
            yield names
