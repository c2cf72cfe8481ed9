"""Labels that are written once for a block of rows, as merged cells and pivot tables leave them."""

from dataclasses import replace

import numpy as np

from .kinds import is_year
from .options import listed
from .table import Table

_SHORTEST_BLOCKS = 1.5  # rows on average; among shorter ones, empty cells are more likely missing


def filled_down(table: Table) -> Table:
    """Repeat such labels down their block. They stand left of a full column that starts over in each."""
    full = next((c for c in table.filled if table.columns[c].filled.all()), table.filled[-1])
    sparse = [c for c in table.filled if c < full]
    if not sparse or full == table.filled[-1]:
        return table
    are_asked_for = {*sparse, *(table.names[c] for c in sparse)} & {*table.options.columns}
    are_years = all(map(is_year, table.columns[sparse[0]].sample()))
    are_labels = are_years or not any(table.is_numeric(c) for c in (*sparse, full))
    if are_asked_for or not are_labels or not all(table.columns[c].filled[0] for c in sparse):
        return table
    blocks = np.cumsum(np.any([table.columns[c].filled for c in sparse], axis=0))
    codes, firsts = table.columns[full].codes()
    starts_over = len(firsts) < len(codes)
    repeats_within_a_block = len(np.unique(blocks * len(firsts) + codes)) < len(codes)
    if not starts_over or repeats_within_a_block or blocks[-1] > len(codes) / _SHORTEST_BLOCKS:
        return table
    columns = list(table.columns)
    for c in sparse:
        last_filled = np.maximum.accumulate(np.where(columns[c].filled, np.arange(len(codes)), 0))
        columns[c] = columns[c][last_filled]
    table.options.note(f"read empty cells of {listed(table.names[c] for c in sparse)} as the one above them.")
    return replace(table, columns=columns)
