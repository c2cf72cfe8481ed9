"""The coefficients of a fit with regressors."""

from collections.abc import Iterator

import numpy as np

from .._inference.fitted import Fit
from .._inference.paths import paths_of, summarised
from .._models.paths import COEFFICIENT
from .formats import NumberFormat
from .sizes import listed

_MOST_TOLD = 6


def coefficients(fit: Fit) -> dict[tuple[int, str], bool]:
    """Tell for each column and regressor whether that coefficient changed. Those that did come first."""
    moves = [move for change in listed(fit) for move in change.moves if move.kind == "coefficient"]
    changed = {(move.column, move.regressor): True for move in moves}
    pairs = ((k, name) for k, gauge in enumerate(fit.axis.gauges) for name in gauge.regressors)
    return changed | {pair: False for pair in pairs if pair not in changed}


def steady_coefficients(fit: Fit) -> Iterator[str]:
    """Tell the coefficients that take part in no listed change, however small."""
    steady = [pair for pair, changed in coefficients(fit).items() if not changed]
    parts = []
    for k, name in steady[:_MOST_TOLD]:
        draws = paths_of(fit).columns[k][COEFFICIENT + name].mean(axis=1)
        numbers = np.array(summarised(draws))
        form = NumberFormat.showing(float(np.abs(numbers).max()), float(np.ptp(numbers)) / 10)
        mean, low, high = map(form.text, numbers)
        whose = f" for {fit.series.names[k]}" if len(fit.series.names) > 1 else ""
        parts.append(f"{name}{whose}, {mean} ({low} to {high})")
    if len(steady) > len(parts):
        parts.append(f"and {len(steady) - len(parts)} more")
    if parts:
        yield f"Coefficients with no plain change, and their 95 % intervals: {'; '.join(parts)}."
