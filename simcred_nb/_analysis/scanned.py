"""What `scan` keeps of each series, and the views read."""

from typing import Any, NamedTuple

import pandas as pd


class Scanned(NamedTuple):
    """Without a `sketch` of its values and level, the `problem` says why."""

    name: Any
    changes: pd.DataFrame
    sketch: pd.DataFrame | None = None
    findings: str = ""
    doubt: str = ""
    problem: str = ""
