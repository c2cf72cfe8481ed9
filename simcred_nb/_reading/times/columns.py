"""The times of a table's rows, and the tests for a column that may hold them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..table import Table


class Times(NamedTuple):
    """The time of each row, and the columns that it came from."""

    labels: pd.Index  # NaT or NaN where a row has no valid time
    columns: list[int]
    frequencies: np.ndarray | None = None  # for each row, an index into FREQUENCIES


def is_date(table: Table, c: int) -> bool:
    """Tell whether the column holds dates. 18.00.00 looks like one, but has no month."""
    if table.kinds[c] != "date":
        return False
    dotted = [re.fullmatch(r"\d\d?\.(\d\d)\.\d\d", cell) for cell in table.columns[c].sample(50)]
    return not all(dotted) or all(1 <= int(match[1]) <= 12 for match in dotted if match)


def is_clock(table: Table, c: int) -> bool:
    return table.kinds[c] == "clock" or (table.kinds[c] == "date" and not is_date(table, c))


def has_repeats(values: np.ndarray) -> bool:
    return not pd.Index(values).is_unique
