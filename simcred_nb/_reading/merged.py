"""Labels that are written once for a block of rows, as merged cells and pivot tables leave them."""

from dataclasses import replace

import numpy as np

from .kinds import is_year
from .options import listed
from .table import Table


def filled_down(table: Table) -> Table:
    """They stand to the left of a full column of labels that starts over in each block."""
    full = next((c for c in table.filled if table.columns[c].filled.all()), table.filled[-1])
    sparse = [c for c in table.filled if c < full]
    if (
        not sparse
        or full == table.filled[-1]
        or {*sparse, *(table.names[c] for c in sparse)} & {*table.options.columns}
    ):
        return table
    years = all(map(is_year, table.columns[sparse[0]].sample()))
    labels = years or not any(table.is_numeric(c) for c in (*sparse, full))
    if not labels or not all(table.columns[c].filled[0] for c in sparse):
        return table
    blocks = np.cumsum(np.any([table.columns[c].filled for c in sparse], axis=0))
    codes, firsts = table.columns[full].codes()
    if (
        len(firsts) == len(codes)
        or len(np.unique(blocks * len(firsts) + codes)) < len(codes)
        or blocks[-1] > len(codes) / 1.5
    ):
        return table
    columns = list(table.columns)
    for c in sparse:
        columns[c] = columns[c][np.maximum.accumulate(np.arange(len(codes)) * columns[c].filled)]
    table.options.note(f"read empty cells of {listed(table.names[c] for c in sparse)} as the one above them.")
    return replace(table, columns=columns)
