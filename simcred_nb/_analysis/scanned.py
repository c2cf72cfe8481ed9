"""What `scan` keeps of each series, and the views read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd


class Scanned(NamedTuple):
    """Without a `sketch` of its values, level and outline, the `problem` says why."""

    name: Any
    changes: pd.DataFrame
    sketch: pd.DataFrame | None = None
    findings: Sequence[str] = ()
    doubt: str = ""
    problem: str = ""
    turns: int = 0
    moves: bool = False  # it has a change or a turn, or rises or falls
