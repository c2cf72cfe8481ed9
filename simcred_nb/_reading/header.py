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
_MOST_WORDS = 4  # of a name between spaces

# A row's merit as the header is about 1 for each name, with these added or taken off.
_PER_UNIT = 0.75  # a row of units follows the names
_PER_VALUE = 1.5  # a row with numbers or dates is data
_NAMES_THE_TIME = 0.6
_BEFORE_A_GAP = 0.5  # an empty line parts a title from the table


def find_header(
    sheet: Sheet, above: list[int], kinds: list[str | None], wanted: list[str]
) -> tuple[int | None, list[str]]:
    """Return the row that holds a wanted name, or else the last of those that look most like names."""
    nearest_first = above[::-1][:_MOST_LINES]
    options = [(k, names) for k in nearest_first for names in _readings(sheet, k, above, kinds, wanted)]
    for k, names in options:
        if set(wanted) & set(names):
            return k, names

    def merit(option: tuple[int, list[str]]) -> float:
        k, names = option
        is_before_a_gap = any(not any(row) for row in sheet.rows[k : above[-1]])
        return _merit(names, kinds, is_before_a_gap)

    return max(options, key=merit, default=(None, []))


def _merit(names: list[str], kinds: list[str | None], is_before_a_gap: bool) -> float:
    width = len(kinds)
    cells = [cell for cell in names[:width] if cell]
    units = [cell for cell in cells if _UNIT.fullmatch(cell) and (width > 1 or cell[0] in "([")]
    values = [cell for cell in cells if kind_of(cell) in ("number", "date")]
    merit = (len(set(cells)) + len(cells)) / 2 - _PER_UNIT * len(units) - _PER_VALUE * len(values)
    if "date" in kinds[: len(names)] and _TIME_NAME.fullmatch(names[kinds.index("date")]):
        merit += _NAMES_THE_TIME
    if cells[:1] == ["Title"] and len(cells) == width:  # the ONS lists its facts about each series below that
        merit += width
    is_too_long = any(names[width:])
    return merit - ((1 if is_too_long else 0) + (_BEFORE_A_GAP if is_before_a_gap else 0))


def _is_commented(sheet: Sheet, row: list[str]) -> bool:
    if sheet.delimiter is None:
        return False
    return bool(COMMENT.match(row[0] + " ") if sheet.delimiter == " " else _MARKER.match(row[0]))


def _readings(
    sheet: Sheet, k: int, above: list[int], kinds: list[str | None], wanted: list[str]
) -> Iterator[list[str]]:
    """Yield the ways in which row k could be the names."""
    row = sheet.rows[k]
    width = len(kinds)
    is_commented = _is_commented(sheet, row)
    if is_commented:
        later_texts = [
            each for each in above if each > k and any(map(str.isalpha, "".join(sheet.rows[each])))
        ]
        if len(later_texts) > 1:
            return
    if sheet.delimiter == " ":
        yield from _spaced(sheet.texts[k], row, kinds, is_commented, wanted)
        return
    is_too_short = len(row) < max(width - 1, min(width, 2))
    is_a_remark = is_commented and (len(row) != width or _PROSE.search(row[0]))
    if not is_too_short and not is_a_remark:
        has_a_marker = is_commented and (row[0][1] == " " or width > 1)
        yield [_MARKER.sub("", row[0]) if has_a_marker else row[0], *row[1:]]


def _spaced(
    text: str, row: list[str], kinds: list[str | None], is_commented: bool, wanted: list[str]
) -> Iterator[list[str]]:
    """Yield the ways to part a row of names at its spaces.

    Spaces also part the words of a title or a name, so the count has to be right.
    """
    words = row[1:] if is_commented else [_MARKER.sub("", row[0]), *row[1:]]
    bare = _MARKER.sub("", text.strip())
    is_quoted = '"' in text
    readings = [] if is_quoted else [re.split(pattern, bare) for pattern in (r"\s*,\s*", r"\s{2,}|\t")]
    is_prose = _PROSE.search(bare) or "," in bare
    if is_quoted or set(wanted) & set(words) or not is_prose:
        readings.append(words)
        # R and pandas give their row names no name.
        lacks_a_name = len(words) == len(kinds) - 1 and "clock" not in kinds
        is_written_by_them = not is_commented and (is_quoted or re.fullmatch(r"( \S+)+", text))
        if lacks_a_name and is_written_by_them:
            readings.append(["", *words])
    for names in readings:
        if len(names) == len(kinds) - 1 and "clock" in kinds[1:]:  # one name for a date and its time
            at = kinds.index("clock")
            names = [*names[:at], "clock", *names[at:]]
        are_brief = all(len(name.split()) <= _MOST_WORDS for name in names)
        if len(names) == len(kinds) and (is_quoted or are_brief):
            yield names
