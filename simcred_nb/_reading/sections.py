"""Several tables in one sheet, each under a title and a header of its own."""

from itertools import pairwise

from .kinds import TYPED, kind_of
from .options import Options, UnsettledError, listed
from .sheet import Sheet


def chosen_section(sheet: Sheet, options: Options) -> Sheet:
    """Return the table whose title `sheet` names, or else that with the wanted column, or else the first."""
    starts = [k for k in range(len(sheet.rows) - 2) if _opens_a_table(sheet.rows, k)]
    headers = [tuple(filter(None, sheet.rows[k + 1])) for k in starts]
    if sheet.bulk or sheet.delimiter == " " or len(set(headers)) < 2:  # blocks under one header are one table
        return sheet
    titles = [sheet.rows[k][0] for k in starts]
    wanted = {each for each in options.columns if isinstance(each, str)}
    holders = [k for k, header in enumerate(headers) if wanted and wanted <= set(header)]
    if options.sheet in titles:
        chosen = titles.index(options.sheet)
    elif options.sheet and sheet.delimiter:
        problem = f"it has no table {options.sheet!r}, only {listed(titles)}."
        raise UnsettledError(problem, "Choose one with sheet=.", "sheet", titles)
    else:
        chosen = next(iter(holders), 0)
        if len(holders) != 1:
            others = titles[:chosen] + titles[chosen + 1 :]
            options.note(
                f"read the table {titles[chosen]!r}, and left out {listed(others)}. sheet= chooses one."
            )
    options.parts_read.append(f"table {titles[chosen]}")
    first, end = list(pairwise([*starts, len(sheet.rows)]))[chosen]
    return sheet._replace(rows=sheet.rows[first + 1 : end], lines=sheet.lines[first + 1 : end])


def _opens_a_table(rows: list[list[str]], k: int) -> bool:
    """Tell whether row k is a title at the top or after an empty line, above names and then data."""
    title, names, data = rows[k : k + 3]
    stands_apart = k == 0 or not any(rows[k - 1])
    is_one_cell = bool(title) and not any(title[1:])
    if not (stands_apart and is_one_cell and kind_of(title[0]) == "text"):
        return False
    kinds = [kind_of(cell) for cell in names if cell]
    return len(kinds) > 1 and set(kinds) == {"text"} and any(kind_of(cell) in TYPED for cell in data)
