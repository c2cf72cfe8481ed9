"""The ways to write a date or a time of day, and where the digits of each part stand."""

import re
from functools import lru_cache
from typing import NamedTuple

_MONTHS = (  # in English, German, French and Spanish
    "january jan januar jänner janvier janv enero ene",
    "february feb februar février févr febrero",
    "march mar märz mär mrz mars marzo",
    "april apr avril avr abril abr",
    "may mai mayo",
    "june jun juni juin junio",
    "july jul juli juillet juil julio",
    "august aug août agosto ago",
    "september sep sept septembre septiembre",
    "october oct oktober okt octobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez décembre déc diciembre dic",
)
_NUMBERS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
MONTHS = [names.split()[0] for names in _MONTHS]
#: Hours ahead of UTC.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
ZONES |= {"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
ZONES |= {"akdt": -8, "akst": -9, "hst": -10}
#: What stands in place of a time in a row that sums up others.
SUMMARY = re.compile(r"\b((sub)?total|sum(me)?|(ins)?gesamt|annual|average|avg|mean|ytd)\b", re.IGNORECASE)

_NAME = rf"(?P<name>{'|'.join(_NUMBERS)})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"(?P<year>\d{4}|'?\d\d)"
_MONTH = r"(?P<month>\d\d?)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_FORMS = {
    "daily": (
        rf"{_YEAR}(?:[/.-] ?|年){_MONTH}(?:[/.-] ?|月){_DAY}日?",
        rf"{_WEEKDAY}(?P<first>\d\d?)(?P<mark>[/.-]) ?(?P<second>\d\d?)(?P=mark) ?{_ANY_YEAR}",
        rf"{_WEEKDAY}{_DAY}[ /-]?{_NAME},?[ /-]?{_ANY_YEAR}",
        rf"{_WEEKDAY}{_NAME}[ -]{_DAY}(?:, ?|[ /-]){_ANY_YEAR}",
        rf"{_YEAR}[ /-]{_NAME}[ /-]{_DAY}",
        rf"{_YEAR}m{_MONTH}d{_DAY}",
        rf"{_YEAR}-?w(?P<week>\d\d)-(?P<weekday>\d)",
    ),
    "weekly": (
        rf"{_YEAR}[ _-]?(?:w|kw|wk) ?(?P<week>\d\d?)",
        rf"(?:w|kw|week) ?(?P<week>\d\d?)[ ,/-]+{_YEAR}",
    ),
    "monthly": (
        rf"{_YEAR}(?:[/-](?=\d\d)|[ _-]?m|年){_MONTH}月?",
        rf"{_YEAR}[/-](?P<month>\d)",
        rf"{_MONTH}[/-]{_YEAR}",
        rf"{_NAME},?[ /-]?{_ANY_YEAR}",
        rf"{_YEAR}[ /-]?{_NAME}",
    ),
    "quarterly": (
        rf"{_YEAR}[ _:/-]?[qk](?P<quarter>\d)",
        rf"q(?P<quarter>\d)[ /-]?{_ANY_YEAR}",
        rf"(?P<quarter>\d)q[ /-]?{_ANY_YEAR}",
    ),
    "half-yearly": (rf"{_YEAR}[ -]?[hs](?P<half>\d)", rf"h(?P<half>\d)[ /-]?{_YEAR}"),
    "yearly": (
        rf"(?:fy ?)?{_YEAR} ?[/–-] ?(?P<until>\d{{4}}|\d\d)",
        rf"(?:fy|yr) ?{_YEAR}|(?:{_YEAR.replace('year', 'plain')})(?: \[yr\d{{4}}\]|年度?|년)?",
    ),
}
_DATES = [(frequency, re.compile(form, re.ASCII)) for frequency, forms in _FORMS.items() for form in forms]
#: Eight digits are a date only beside a time of day.
_DATES_WITH_A_TIME = [
    *(pattern for frequency, pattern in _DATES if frequency == "daily"),
    re.compile(rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)"),
]
_AFTER = (
    rf"(?:\s?(?P<noon>[ap])\.?m\.?)?\s?(?P<zone>{'|'.join(sorted(ZONES, key=len, reverse=True))})?"
    r"(?:\s?(?P<sign>[+-])(?P<ahead>\d\d?)(?::?(?P<ahead_minutes>\d\d))?)?(?![\w:])"
)
_SECONDS = r"(?P<seconds>\d\d)(?:[.,](?P<fraction>\d+))?"
_CLOCKS = [
    re.compile(form + _AFTER, re.ASCII)
    for form in (
        rf"(?<!\d)(?P<hours>\d\d?):(?P<minutes>\d\d)(?::{_SECONDS})?",
        rf"(?<=\d[ t])(?P<hours>\d\d?)[.h](?P<minutes>\d\d)(?:\.{_SECONDS})?(?![.\d])",
        rf"(?<=\dt)(?P<hours>\d\d)(?:(?P<minutes>\d\d)(?:{_SECONDS})?)?",
        rf"(?:(?<=^\d{{8}}[ :_-])|(?<=-\d\d-\d\d[ :_]))(?P<hours>\d\d)(?P<minutes>\d\d)(?:{_SECONDS})?",
        r"(?<!\d)(?P<hours>\d\d?)(?= ?[ap]\.?m)",
        r"(?<=\d{4}-\d\d-\d\d )(?P<hours>\d\d)",
    )
]
#: All but -06:00, which only the whole column can tell from an offset.
_END_OF_A_PERIOD = re.compile(
    r"(?<=\d:\d\d)(?:(?: ?[–—~] ?| - | to | bis )\d\d?:\d\d(?::\d\d)?|-\d\d?:\d\d:\d\d)$"
)
_SPAN_OF_DAYS = re.compile(r"(.{8,}?)(?: [-–] \d| to \d|/\d{4}-).{4,}")
_DOTTED_CLOCK = re.compile(r"(?P<hours>\d\d?)\.(?P<minutes>\d\d)\.(?P<seconds>\d\d)")


class Form(NamedTuple):
    frequency: str  # "" for a time of day alone
    digits: dict[str, slice]  # which of the cell's digits each part has
    words: dict[str, str]


@lru_cache(maxsize=4096)
def form_of(cell: str, *, clock: bool = False) -> Form | None:
    """Return how the cell writes a date or a time, or None if it is neither.

    With `clock`, 18.00.00 is a time of day and not a date.
    """
    text = " ".join(cell.lower().split())
    if wrapped := re.fullmatch(r"\[(.*:.*)\]|(.*:.*\d{4}) \([a-z ]+\)", text):  # in logs, and from JavaScript
        text = wrapped[1] or wrapped[2]
    text = _END_OF_A_PERIOD.sub("", text)
    if span := _SPAN_OF_DAYS.fullmatch(text):
        start = form_of(span[1])
        if start and start.frequency == "daily":
            return start
    if clock and (dotted := _DOTTED_CLOCK.fullmatch(text)):
        return _form("", text, [dotted])
    for time in filter(None, (pattern.search(text) for pattern in _CLOCKS)):
        day = _without_joints(f"{text[: time.start()]} {text[time.end() :]}")
        if not day:
            return _form("", text, [time])
        for pattern in _DATES_WITH_A_TIME:
            if date := pattern.fullmatch(day):
                return _form("daily", text, [date, time])
    day = _without_joints(text)
    for frequency, pattern in _DATES:
        if date := pattern.fullmatch(day):
            return _form(frequency, text, [date])
    return None


def _without_joints(text: str) -> str:
    """Drop what joined a date to its time, such as "T", a comma or "at"."""
    return " ".join(re.sub(r"(?<=\d)[t:_-](?= |$)|, +$|^ +,| at +$", "", text).split())


def count_digits(text: str) -> int:
    return sum(map(str.isdigit, text))


def _form(frequency: str, text: str, matches: list[re.Match[str]]) -> Form:
    """Locate the parts among the text's digits.

    The last match is within the text. One before it is within what that leaves.
    """
    unclaimed = list(range(count_digits(text)))
    digits = {}
    words = {}
    for match in reversed(matches):
        for name, part in match.groupdict().items():
            if part and count_digits(part):
                first = unclaimed[count_digits(match.string[: match.start(name)])]
                digits["year" if name == "plain" else name] = slice(first, first + count_digits(part))
            elif part:
                words[name] = part
        start = count_digits(match.string[: match.start()])
        del unclaimed[start : start + count_digits(match[0])]
    return Form(frequency, digits, words)


def month_number(cell: str) -> int | None:
    return _NUMBERS.get(cell.lower().rstrip("."))
