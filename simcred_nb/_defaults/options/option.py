"""What an option declares, and helpers that several options share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.checks import Ints
from ..parts import PLAIN, Parts
from ..scales import Kind, Scale

#: A grid of lag-one correlations, which is finer towards 1.
CORRELATIONS = (0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95)
#: A grid of chances that a value repeats. With still higher ones, whole segments would pass for spells.
STICKINESSES = CORRELATIONS[:-2]

# With fewer or longer runs of equal values than this, the runs are left to be segments.
_FEWEST_RUNS = 12
_LONGEST_MEAN_RUN = 15


class Variant(NamedTuple):
    """One point of an option's grid: what it adds to a recipe."""

    parts: Parts = PLAIN
    scale: Scale | None = None  # if it alters how the filter sees the column
    log_occam: float = 0.0  # pays for whatever it has estimated from the data


Grid = Callable[[Scale, Ints], Sequence[Variant]]
Condition = Callable[[Scale, Parts], bool]


def fixed_grid(*parts: Parts) -> Grid:
    """Return a grid that is the same for all data."""
    return lambda scale, changes: [Variant(each) for each in parts]


def always(scale: Scale, chosen: Parts) -> bool:
    return True


@dataclass(frozen=True, eq=False)
class Option:
    """One way to settle an ingredient of a model.

    name: its words in `Posterior.choices`; empty if it needs none.
    probability: a priori. It is shared evenly by the grid, and renormalised over the options that apply.
    grid: gives the variants in order, from the scale and one likely set of changepoints.
    applies: tells whether it competes, given the scale and which parts the earlier ingredients have chosen.
        It must not depend on those parts' values, since its answer is reused.
    uses_changes: whether the grid needs the changepoints. Otherwise it is given none.
    """

    name: str
    probability: float
    grid: Grid = fixed_grid(PLAIN)  # noqa: RUF009 (a function, which has no state)
    applies: Condition = always
    uses_changes: bool = False


def geometric_grid(lowest: float, highest: float, ratio: float) -> list[float]:
    """Return rising values that end at `highest`, each `ratio` times the one before."""
    steps = max(int(math.log(highest / lowest, ratio)), 0)
    return [highest / ratio**k for k in range(steps, -1, -1)]


def is_real(scale: Scale, chosen: Parts) -> bool:
    return scale.kind is Kind.REAL


def is_plain_number(scale: Scale, chosen: Parts) -> bool:
    """Tell whether the values are real numbers with no error bars, trials or exposure."""
    return scale.kind is Kind.REAL and scale.known is None


def has_many_runs(values: np.ndarray) -> bool:
    run_ends = int(np.count_nonzero(np.diff(values)))
    return run_ends >= max(_FEWEST_RUNS, len(values) / _LONGEST_MEAN_RUN)
