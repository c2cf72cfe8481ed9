"""Long tables: the columns that tell their series apart, and choosing one of those."""

import difflib
import re
from contextlib import suppress
from typing import Any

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


def choose_rows(table: Table) -> Table:
    """Those that `where` asks for."""
    for name, wanted in table.options.where.items():
        codes, texts = table.columns[c := table.find("where", name)].distinct()
        matches = [k for k, text in enumerate(texts) if text == str(wanted)] or [
            k for k, text in enumerate(texts) if _alike(text, wanted)
        ]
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
    """Columns under which times no longer repeat, or nearly. Names go before codes.

    Unless the rows are `surely` several series, a column must look like a key: values differ by chance too.
    """
    groups, keys = pd.factorize(times)[0], list[int]()
    repeats = at_first = len(groups) - groups.max() - 1
    usable = {}
    for c in candidates if repeats else []:
        # A further time, such as a period's end, also tells apart the two rows of the hour that autumn
        # repeats.
        if table.kinds[c] in ("date", "clock") and repeats < _FEW_REPEATS * len(groups) and not surely:
            continue
        codes, firsts = table.columns[c].codes()
        may_be_measured = table.is_numeric(c) and not _KEY_NAME.fullmatch(table.names[c])
        if may_be_measured and not (surely or table.columns[c].filled.all()):  # a key names every row
            continue
        least = (len(groups) - repeats) / 2 if may_be_measured else 2
        if (
            surely
            or np.median(np.bincount(codes)) >= max(least, 2)
            or (len(firsts) <= 3 and not table.is_numeric(c) and repeats > 3)
        ):
            usable[c] = codes
    while repeats and usable:
        joined = {c: pd.factorize(groups * (codes.max() + 1) + codes)[0] for c, codes in usable.items()}
        helping = [c for c in joined if joined[c].max() > groups.max()]
        if not helping:
            break
        best = max(
            helping,
            key=lambda c: (not table.is_numeric(c), not _CODE_NAME.search(table.names[c]), joined[c].max()),
        )
        groups, repeats = joined[best], len(groups) - joined[best].max() - 1
        keys.append(best)
        del usable[best]
    return sorted(keys) if repeats <= 0.2 * at_first or surely else []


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
    if len(keys) == 1 and re.fullmatch(_PART_OF_TIME, name := table.names[keys[0]], re.IGNORECASE):
        remedy += f" If {name!r} only divides the time further, repeated='keep' reads the rows as they stand."
    return UnsettledError(f"it holds several series, told apart by {told}.", remedy, "where", choices)


def suspected(
    table: Table, candidates: list[int], values: Floats | None, times: pd.Index | None
) -> tuple[int, bool] | None:
    """Where no time repeats: a column that may be a key, and whether its name and values make that sure.

    One is as good as named if it changes just where the time starts over.
    """
    if values is None:
        return None
    seen, found, restarts = ~np.isnan(values), [], np.zeros(0, int)
    if times is not None and times.dtype.kind in "iufmM":
        restarts = min(
            np.flatnonzero(times[1:] < times[:-1]), np.flatnonzero(times[1:] > times[:-1]), key=len
        )
    for c in candidates:
        named = bool(_KEY_NAME.fullmatch(table.names[c]))
        is_worded = named or table.kinds[c] == "text"
        if (is_worded or len(restarts)) and 1 < len(set(table.columns[c].sample(397))) < 200:
            codes = table.columns[c].codes()[0]
            is_restart = bool(np.diff(codes)[restarts].all()) and 0 < len(restarts) < len(codes) / 4
            named = named or (is_restart and int(np.count_nonzero(np.diff(codes))) <= 2 * len(restarts))
            if not (named or is_worded):
                continue
            codes = codes[seen]
            sizes = np.bincount(codes)
            if len(sizes) > 1 and np.median(sizes) >= 4:
                within = np.var(
                    values[seen] - (np.bincount(codes, values[seen]) / np.maximum(sizes, 1))[codes]
                )
                apart, interleaved = within < 0.5 * np.var(values[seen]), np.mean(np.diff(codes) != 0) > 0.2
                found += [(c, bool(named and apart and interleaved))] * bool(named or (apart and interleaved))
    return max(found, key=lambda each: each[1], default=None)
