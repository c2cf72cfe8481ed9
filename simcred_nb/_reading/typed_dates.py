"""A single date as a user types it, which may be spelled in any way that a file's dates may."""

import re

import numpy as np
import pandas as pd

from .cells import Cells
from .date_forms import Form, count_digits, form_of
from .dates import NO_ZONE, parse_stamps
from .options import Options, UnsettledError

_LENGTH_BY_FREQUENCY = {
    "yearly": pd.DateOffset(years=1),
    "half-yearly": pd.DateOffset(months=6),
    "quarterly": pd.DateOffset(months=3),
    "monthly": pd.DateOffset(months=1),
    "weekly": pd.DateOffset(weeks=1),
    "daily": pd.DateOffset(days=1),
}
_MICROSECOND_DIGITS = 6
#: Dates that a file holds as one number, and the same with separators.
_NUMBER_SPELLINGS = {
    r"(\d{4})(\d\d)": r"\1-\2",
    r"(\d\d)\.(\d{4})": r"\2-\1",
    r"(\d{4})(\d\d)(\d\d)(\d\d)": r"\1-\2-\3 \4",
    r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)": r"\1-\2-\3 \4:\5",
    r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)": r"\1-\2-\3 \4:\5:\6",
}


class AmbiguousDateError(ValueError):
    """The day or the month may come first."""


def time_span(text: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the first instant of a year, month, day or minute, and the first instant after it."""
    text = _with_separators(text)
    form = form_of(text)
    if form is None and re.match(r"\d{4}(\d{4})?(\D|$)", text):  # such as 20240214
        return span_of_period(pd.Period(text))
    if form is None or not _is_one_full_date(text, form):
        raise ValueError("It is no date with a year of four digits.")
    options = Options()
    try:
        stamps = parse_stamps(Cells.of([text]), np.ones(1, np.int64), options)
    except UnsettledError:
        raise AmbiguousDateError from None
    if np.isnat(stamps.wall[0]) or options.notes:
        raise ValueError("There is no such date.")
    start = pd.Timestamp(stamps.wall[0])
    if stamps.offsets[0] != NO_ZONE:
        start = start.tz_localize("UTC") - pd.Timedelta(minutes=int(stamps.offsets[0]))
    return start, start + _length(form)


def _with_separators(text: str) -> str:
    for pattern, spelled in _NUMBER_SPELLINGS.items():
        if number := re.fullmatch(pattern, text):
            return number.expand(spelled)
    return text


def span_of_period(period: pd.Period) -> tuple[pd.Timestamp, pd.Timestamp]:
    return period.start_time, (period + 1).start_time


def _is_one_full_date(text: str, form: Form) -> bool:
    """Tell whether the text is one date with its year in full.

    In a file, a stretch such as 2009-2010 stands for its start. Here that would misread it.
    """
    widths = {name: part.stop - part.start for name, part in form.digits.items()}
    uses_every_digit = sum(widths.values()) == count_digits(text)
    return uses_every_digit and widths.get("year") == 4 and "until" not in widths


def _length(form: Form) -> pd.DateOffset | pd.Timedelta:
    """Return the length of the finest part that is written."""
    if fraction := form.digits.get("fraction"):
        digits = min(fraction.stop - fraction.start, _MICROSECOND_DIGITS)
        return pd.Timedelta(microseconds=10 ** (_MICROSECOND_DIGITS - digits))
    for unit in ("seconds", "minutes", "hours"):
        if unit in form.digits:
            return pd.Timedelta(**{unit: 1})
    return _LENGTH_BY_FREQUENCY[form.frequency]
