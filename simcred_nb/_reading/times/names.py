"""What a column's name says about time."""

import re

from ..table import Table

_UNIT = r"( ?[(\[].*)?"
_PARTS = {
    "year": r"(calendar |mmwr |iso |epi )?(year|yr|yyyy|yy|jahr|a[nñ]o|ann[eé]e)",
    "month": r"month|mon?|mm|mn|mth|monat|mes|mois|period|seas|season",
    "day": r"day|dy|dd|da|dom|day of month|tag|d[ií]a|jour",
    "day of year": r"doy|jday|yday|day of year|julian day|day",
    "week": r"(mmwr |iso |epi )?(week|wk|ww|woche|kw)( ?(no|number|num))?",
    "quarter": r"quarter|qtr|q|quartal|period",
    "hour": r"hour( ending)?|hr|hh|he|stunde",
    "minute": r"minute|min|mi|mm|mn",
    "second": r"second|sec|ss",
}
_CYCLING = ("month", "day", "week", "quarter", "hour")
_LONGEST_ABBREVIATION = 4  # letters; DoY is one word, and StartDate is two

DATE = re.compile(
    r"(.* )?(date|datum|fecha|datetime|timestamp|epoch|unix ?time|"
    r"(yy)?yymm(dd)?(hh)?(mm)?|yearmonth|yearweek|epiweek)( .*)?"
    r"|(time|ts|dt|t|ds|zeit|day|month|week|period|time period|"
    r"created at|(open|start|end|event) time)( (utc|s|ms|ns))?" + _UNIT
)
CLOCK = re.compile(r"(.* )?(time|(uhr)?zeit|hh ?mm( ?ss)?|hr ?mn|hour)" + _UNIT)
COUNTER = re.compile(
    r"(t|x|#|no\.?|id|index|obs|position|step|period|day|week|month|quarter|year|time|timestamp|date|datum|jahr"
    r"|yr|time period|(dec(imal)?|frac(tional)?) ?(date|year)|(year|date) ?(dec(imal)?|frac(tion)?)|m?jd)"
    + _UNIT
)
ROW_NUMBER = re.compile(r"(x|#|no\.?|id|index|obs|position)" + _UNIT)

# These may stand anywhere in a name.
ELAPSED = re.compile(r"time|zeit|elapsed|\b(seconds?|minutes?|hours?|days|weeks?|months|years)\b")
OF_A_PERSON = re.compile(r"birth|\b(born|dob)\b|geburt|naissance|nacimiento")
OF_THE_ROW = re.compile("time|zeit|hour|hora|heure|^column|^utc")  # unlike the time of sunrise
MAY_HOLD_YEARS = re.compile("year|yr|jahr|date|period|time")
ZONE = re.compile(r"\btz|zone")


def plain_name(table: Table, c: int) -> str:
    """Return the column's name as words in lower case, with spaces between them."""
    name = table.names[c]
    if len(name) > _LONGEST_ABBREVIATION:
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.sub(r"[_.](?=\w)", " ", name).lower().strip("_ ")


def is_unnamed(table: Table, c: int) -> bool:
    return table.names[c] == f"column {c}"


def names_part(name: str, part: str) -> bool:
    """Tell whether the name is one for that part of a date, with or without a unit."""
    return re.fullmatch(f"({_PARTS[part]}){_UNIT}", name) is not None


def names_a_cycle(name: str) -> bool:
    """Tell whether the name is one for a number that starts over, such as the month."""
    return any(re.fullmatch(_PARTS[part], name) for part in _CYCLING)


def names_a_year(name: str) -> bool:
    return re.fullmatch(_PARTS["year"], name) is not None
