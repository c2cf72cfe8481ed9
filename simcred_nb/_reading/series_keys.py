"""Long tables: the columns that tell their series apart, and choosing one of those."""

import difflib
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .options import UnsettledError, listed
from .table import Table, folded

_PART_OF_TIME = r"(.*[ _])?(month|quarter|week|hour|interval|period)"
_KEY_NAME = re.compile(
    r"(.*[ _.])?(series|entity|country|geo|area|region|state|city|location|site|station|sensor|device|host|"
    r"instance|metric|variable|indicator|item|symbol|ticker|field|channel|name|id)s?([ _.]?(name|id|code))?",
    re.IGNORECASE,
)
_FEW_REPEATS = 0.2  # of the rows
_CODE_NAME = re.compile(r"code|iso|uid|fips|vector|^lat|^lon", re.IGNORECASE)
_FEW_NAMES = 3  # words, or repeats

# Where no time repeats, a column is suspected as a key within these limits. Laxer ones would warn of a
# weekday or a remark.
_SAMPLE = 397  # cells; a prime, so that no cycle of the rows hides a value
_MOST_SERIES = 200
_FEWEST_ROWS = 4  # of a usual series
_APART = 0.5  # of the values' variance may lie within the series
_INTERLEAVED = 0.2  # of the rows must begin another series


class Suspect(NamedTuple):
    column: int
    is_sure: bool  # by its name and its values


def choose_rows(table: Table) -> Table:
    """Return the rows that `where` asks for."""
    for name, wanted in table.options.where.items():
        c = table.find("where", name)
        codes, texts = table.columns[c].distinct()
        exact = [k for k, text in enumerate(texts) if text == str(wanted)]
        matches = exact or [k for k, text in enumerate(texts) if _alike(text, wanted)]
        if not matches:
            close = difflib.get_close_matches(str(wanted), texts[:5000], 3)
            held = listed(dict.fromkeys([*close, *texts]), 12)
            problem = f"no row has {wanted!r} as its {table.names[c]!r}, which holds {held}."
            raise UnsettledError(problem, "Choose one with where=.", "where", {table.names[c]: texts})
        if len(matches) < len(texts):
            table = table.rows(np.isin(codes, matches))
    return table


def _alike(text: str, wanted: Any) -> bool:
    with suppress(ValueError, TypeError):
        return float(text) == float(wanted)
    return folded(text) == folded(wanted)


def separating(table: Table, times: np.ndarray, candidates: list[int], surely: bool = False) -> list[int]:
    """Return the columns under which times no longer repeat, or nearly. Names go before codes.

    Unless the rows are `surely` several series, a column must look like a key: values differ by chance too.
    """
    groups = pd.factorize(times)[0]
    repeats = at_first = len(groups) - groups.max() - 1
    if repeats == 0:
        return []
    usable = {
        c: table.columns[c].codes()[0] for c in candidates if surely or _looks_like_a_key(table, c, repeats)
    }
    keys = []
    while repeats and usable:
        joined = {c: pd.factorize(groups * (codes.max() + 1) + codes)[0] for c, codes in usable.items()}
        helping = [c for c in joined if joined[c].max() > groups.max()]
        if not helping:
            break
        best = max(
            helping,
            key=lambda c: (not table.is_numeric(c), not _CODE_NAME.search(table.names[c]), joined[c].max()),
        )
        groups = joined[best]
        repeats = len(groups) - groups.max() - 1
        keys.append(best)
        del usable[best]
    return sorted(keys) if surely or repeats <= _FEW_REPEATS * at_first else []


def _looks_like_a_key(table: Table, c: int, repeats: int) -> bool:
    """Judge a column, given how many rows repeat an earlier row's time."""
    cells = table.columns[c]
    # A further time, such as a period's end, also tells apart the two rows of the hour that autumn repeats.
    if table.kinds[c] in ("date", "clock") and repeats < _FEW_REPEATS * len(cells):
        return False
    codes, firsts = cells.codes()
    usual_rows = np.median(np.bincount(codes))
    may_be_measured = table.is_numeric(c) and not _KEY_NAME.fullmatch(table.names[c])
    if may_be_measured:  # a key names every row, and its series span half of the times
        distinct_times = len(cells) - repeats
        return bool(cells.filled.all() and usual_rows >= max(distinct_times / 2, 2))
    are_few_words = len(firsts) <= _FEW_NAMES and not table.is_numeric(c)
    return bool(usual_rows >= 2 or (are_few_words and repeats > _FEW_NAMES))


def refuse_several(table: Table, times: np.ndarray, candidates: list[int], surely: bool = False) -> None:
    if keys := separating(table, times, candidates, surely):
        raise several_series(table, keys)
    if surely:
        raise ValueError(
            f"it has {len(times)} rows of values, and no column that tells them apart. Give each row a name."
        )


def several_series(table: Table, keys: list[int]) -> UnsettledError:
    choices = {table.names[c]: table.columns[c].distinct()[1] for c in keys}
    example = table.options.where | {table.names[c]: table.columns[c].text(0) for c in keys}
    told = " and ".join(f"{name!r} ({listed(values, 8)})" for name, values in choices.items())
    remedy = f"Choose one with where={example!r}, or read them all with each=True."
    name = table.names[keys[0]]
    if len(keys) == 1 and re.fullmatch(_PART_OF_TIME, name, re.IGNORECASE):
        remedy += f" If {name!r} only divides the time further, repeated='keep' reads the rows as they stand."
    return UnsettledError(f"it holds several series, told apart by {told}.", remedy, "where", choices)


def suspected(
    table: Table, candidates: list[int], values: Floats | None, times: pd.Index | None
) -> Suspect | None:
    """Return a column that may be a key although no time repeats, preferring a sure one."""
    if values is None:
        return None
    restarts = np.zeros(0, int)
    if times is not None and times.dtype.kind in "iufmM":
        falls = np.flatnonzero(times[1:] < times[:-1])
        rises = np.flatnonzero(times[1:] > times[:-1])
        restarts = min(falls, rises, key=len)
    suspects = (_as_suspect(table, c, values, restarts) for c in candidates)
    return max(filter(None, suspects), key=lambda each: each.is_sure, default=None)


def _as_suspect(table: Table, c: int, values: Floats, restarts: np.ndarray) -> Suspect | None:
    is_named = bool(_KEY_NAME.fullmatch(table.names[c]))
    is_text = table.kinds[c] == "text"
    if not (is_named or is_text or len(restarts)):
        return None
    if not 1 < len(set(table.columns[c].sample(_SAMPLE))) < _MOST_SERIES:
        return None
    codes = table.columns[c].codes()[0]
    is_named = is_named or _changes_at(restarts, codes)  # which is as good as a name
    is_seen = ~np.isnan(values)
    codes = codes[is_seen]
    values = values[is_seen]
    sizes = np.bincount(codes)
    if not (is_named or is_text) or len(sizes) < 2 or np.median(sizes) < _FEWEST_ROWS:
        return None
    means = np.bincount(codes, values) / np.maximum(sizes, 1)
    are_apart = np.var(values - means[codes]) < _APART * np.var(values)
    are_interleaved = np.mean(np.diff(codes) != 0) > _INTERLEAVED
    look_like_several = bool(are_apart and are_interleaved)
    return Suspect(c, is_named and look_like_several) if is_named or look_like_several else None


def _changes_at(restarts: np.ndarray, codes: np.ndarray) -> bool:
    """Tell whether a column changes wherever the time starts over, and seldom elsewhere."""
    changes = np.diff(codes) != 0
    are_restarts_rare = 0 < len(restarts) < len(codes) / _FEWEST_ROWS
    return bool(are_restarts_rare and changes[restarts].all() and changes.sum() <= 2 * len(restarts))
