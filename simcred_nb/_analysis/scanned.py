"""What `scan` keeps of each series, and the views read."""

from typing import Any, NamedTuple

import pandas as pd

from .._answer.findings import Findings


class Scanned(NamedTuple):
    """Without a `sketch` of its values, level and outline, the `problem` says why."""

    name: Any
    changes: pd.DataFrame
    sketch: pd.DataFrame | None = None
    findings: Findings | None = None
    doubt: str = ""
    problem: str = ""
    turns: int = 0
    moves: bool = False  # it has a change or a turn, or rises or falls
