"""JSON and Parquet, which name their columns themselves."""

import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Ints
from .cells import Cells
from .kinds import kind_of
from .options import Options, UnsettledError, listed
from .sheet import MOST_UNPACKED_BYTES, TOO_LARGE, check_extent
from .table import Table, table_of
from .workbooks import cell_text

Columns = dict[str, list[Any]]
_OF_A_RUN = re.compile(r"date|time|year|(\b|_)(run|build|commit|number)", re.IGNORECASE)
_SHORT_TABLE = 10  # times shorter than the longest, and a table only describes the data
_DEEPEST = 20  # keys that lead to a table
_LEAST_STAMP = 1e8  # seconds since 1970


def is_json(content: bytes) -> bool:
    return re.match(rb'\s*(\{\s*["}]|\[\s*([\[{"\]]|(-?[\d.eE+-]+|null)\s*[,\]]))', content[:500]) is not None


def from_json(content: bytes, options: Options) -> Table:
    found = {
        name: columns
        for name, columns in _tables(_parsed(content), "", joins=options.sheet is None)
        if options.categories or _has_numbers(columns)
    }
    longest = max(map(_length, found.values()), default=0)
    names = [name for name, columns in found.items() if _length(columns) > longest / _SHORT_TABLE]
    if not names:
        raise ValueError("its JSON holds no list of numbers or records. Save the series as CSV.")
    if options.sheet not in found and (len(names) > 1 or options.sheet):
        raise UnsettledError(
            f"its JSON holds the tables {listed(names)}.", "Choose one with sheet=.", "sheet", names
        )
    if options.sheet:
        options.parts_read.append(f"table {options.sheet}")
    columns = found[options.sheet or names[0]]
    return _table({name: Cells.of(map(cell_text, values)) for name, values in columns.items()}, options)


def _length(columns: Mapping[str, Sized]) -> int:
    return len(next(iter(columns.values()), ()))


def _parsed(content: bytes) -> Any:
    try:
        try:
            return json.loads(content)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            records = [line for line in content.split(b"\n") if line.strip()]
            return json.loads(b"[" + b",".join(records) + b"]")
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(
            f"it looks like JSON, but is not well formed ({error}). Download it again."
        ) from None


def _tables(node: Any, path: str, joins: bool) -> Iterator[tuple[str, Columns]]:
    """Yield the tables in the node, by the keys that lead to them.

    `joins` makes labelled series one table.
    """
    labelled = _from_labelled_series(node) if joins else {}
    if columns := labelled or _as_table(node):
        yield path, columns
    elif isinstance(node, dict | list) and path.count(".") < _DEEPEST:
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _tables(child, f"{path}.{key}".lstrip("."), joins)


def _has_numbers(columns: Columns) -> bool:
    return any(kind_of(cell_text(value)) == "number" for values in columns.values() for value in values[:500])


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _are_times(keys: Any) -> bool:
    return (
        isinstance(keys, dict) and len(keys) > 1 and all(kind_of(key) in ("number", "date") for key in keys)
    )


def _as_table(node: Any) -> Columns:
    """Return the columns of a node that is a table, and nothing for any other."""
    if isinstance(node, list) and node:
        return _from_list(node)
    if isinstance(node, dict) and node:
        return _from_object(node)
    return {}


def _is_plain_list(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_plain, value))


def _from_list(items: list[Any]) -> Columns:
    first = items[0]
    if all(isinstance(item, dict) for item in items):
        holds_a_longer_list = any(
            isinstance(value, list) and len(value) > len(items) for value in first.values()
        )
        return _from_runs(items) or ({} if holds_a_longer_list else _from_records(items))
    if all(_is_plain_list(item) and len(item) == len(first) for item in items):
        has_header = len(items) > 1 and all(kind_of(cell_text(name)) == "text" for name in first)
        names = first if has_header else [f"column {c}" for c in range(len(first))]
        rows = items[1:] if has_header else items
        return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    return {"value": items} if _is_plain_list(items) else {}


def _from_object(node: dict[str, Any]) -> Columns:
    if _are_times(node):
        return {"time": list(node)} | _as_table(list(node.values()))
    if all(map(_are_times, node.values())):  # pandas' own default
        times = list(dict.fromkeys(key for column in node.values() for key in column))
        return {"time": times} | {name: [column.get(time) for time in times] for name, column in node.items()}
    names = node.get("columns")
    if isinstance(names, list):  # pandas' "split"
        data = _as_table(node.get("data"))
        if len(data) == len(names):
            index = {"index": node["index"]} if "index" in node else {}
            return index | dict(zip(map(str, names), data.values(), strict=True))
    lists = {name: each for name, each in node.items() if _is_plain_list(each) and len(each) > 1}
    are_equally_long = len(set(map(len, lists.values()))) == 1
    return lists if len(lists) > 1 and are_equally_long else {}


def _from_labelled_series(node: Any) -> Columns:
    """Read records that each hold a list of [time, value] pairs, and say whose those are."""
    if not (isinstance(node, list) and len(node) > 1 and all(isinstance(item, dict) for item in node)):
        return {}

    def are_pairs(rows: Any) -> bool:
        return isinstance(rows, list) and all(isinstance(row, list) and len(row) == 2 for row in rows)

    keys = [key for key in node[0] if node[0][key] and all(are_pairs(item.get(key)) for item in node)]
    facts = _from_records(node) if len(keys) == 1 else {}
    if not facts:
        return {}
    owners = [k for k, item in enumerate(node) for _ in item[keys[0]]]
    first, second = map(list, zip(*(pair for item in node for pair in item[keys[0]]), strict=True))
    # Some services put the value first.
    is_reversed = _is_a_stamp(second[0]) and not _is_a_stamp(first[0])
    pairs = {"time": second, "value": first} if is_reversed else {"time": first, "value": second}
    short = [name.rpartition(".")[2] for name in facts]
    are_distinct = len({*short, *pairs}) == len(short) + len(pairs)
    names = short if are_distinct else [f"{keys[0]} of {name}" for name in facts]
    return pairs | {name: [own[k] for k in owners] for name, own in zip(names, facts.values(), strict=True)}


def _is_a_stamp(value: Any) -> bool:
    """Tell whether the value is a date, or seconds or their parts since 1970."""
    return kind_of(cell_text(value)) == "date" or (isinstance(value, int | float) and value > _LEAST_STAMP)


def _from_runs(runs: list[dict[str, Any]]) -> Columns:
    """Read records that only say when, or which run, and hold their measurements in a list of records."""
    lists = [
        key
        for key, value in runs[0].items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    ]
    if not lists:
        return {}
    facts = _from_records(runs[:50])
    other_facts = {name: values for name, values in facts.items() if not _OF_A_RUN.search(name)}
    if len(other_facts) == len(facts) or _has_numbers(other_facts):
        return {}
    key = next((key for key in lists if _has_numbers(_from_records(runs[0][key][:1]))), "")
    return _from_records(
        [
            _with_its_run(each, run, key)
            for run in runs
            for each in run.get(key) or ()
            if isinstance(each, dict)
        ]
    )


def _with_its_run(measurement: dict[str, Any], run: dict[str, Any], key: str) -> dict[str, Any]:
    """Join the two records. Where both have a name, the run keeps its time or number, and loses any other."""
    record = {name: value for name, value in run.items() if name not in measurement or _OF_A_RUN.search(name)}
    for name, value in measurement.items():
        is_taken = name in run and _OF_A_RUN.search(name)
        record[f"{key}.{name}" if is_taken else name] = value
    return record


def _from_records(records: list[dict[str, Any]]) -> Columns:
    def flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
        for key, value in record.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{key}.")
            elif _is_plain(value):
                yield prefix + key, value

    rows = [dict(flat(record)) for record in records]
    names = dict.fromkeys(name for row in rows for name in row)
    check_extent(len(rows), len(rows) * len(names))
    return {name: [row.get(name) for row in rows] for name in names}


def from_parquet(content: bytes, options: Options) -> Table:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise ValueError("Parquet needs pyarrow. Install it, or this package's extra 'parquet'.") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        layout = file.metadata
        check_extent(layout.num_rows, layout.num_rows * layout.num_columns)
        unpacked = sum(layout.row_group(k).total_byte_size for k in range(layout.num_row_groups))
        if unpacked > MOST_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to over {MOST_UNPACKED_BYTES / 1e6:.0f} MB. {TOO_LARGE}")
        frame = file.read().to_pandas()
    except (ArrowException, OSError) as error:
        raise ValueError(f"it is not readable Parquet ({error}). Download it again.") from None
    frame = frame.reset_index(drop=frame.index.dtype.kind == "i" and frame.index.name is None)
    return _table({str(name): _typed(column) for name, column in frame.items()}, options)


def typed_table(names: list[str], columns: Sequence[Any], options: Options, lines: Ints) -> Table:
    """Return a table of pandas' series or indexes."""
    return table_of(names, list(map(_typed, columns)), lines, None, options)


def _typed(column: pd.Series | pd.Index) -> Cells:
    if column.dtype.kind == "M":
        return Cells(pd.DatetimeIndex(column))
    if column.dtype.kind in "biuf":
        return Cells(column.to_numpy(float, na_value=np.nan))
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # such as lists
        codes, distinct = pd.factorize(column.astype(str))
    return Cells.of([*map(cell_text, distinct), ""])[codes]


def _table(columns: dict[str, Cells], options: Options) -> Table:
    count = _length(columns)
    if count == 0:
        raise ValueError("it is empty.")
    return table_of(list(columns), list(columns.values()), np.arange(1, count + 1), None, options)
