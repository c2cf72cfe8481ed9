"""The coefficients of a fit with regressors."""

from collections.abc import Iterator, Sequence

from .._inference.fitted import Fit
from .._inference.paths import paths_of, summarised
from .._models.paths import COEFFICIENT
from .sentences import of_values
from .sizes import Change

_MOST_TOLD = 6


def coefficients(fit: Fit, changes: Sequence[Change]) -> dict[tuple[int, str], bool]:
    """Each column with each of its regressors, and whether that coefficient changed. Those come first."""
    moved = {(move.column, move.regressor): True for each in changes for move in each.moves if move.regressor}
    pairs = ((k, name) for k, gauge in enumerate(fit.axis.gauges) for name in gauge.regressors)
    return moved | {pair: False for pair in pairs if pair not in moved}


def steady_coefficients(fit: Fit, changes: Sequence[Change]) -> Iterator[str]:
    steady, parts = [pair for pair, moved in coefficients(fit, changes).items() if not moved], []
    for k, name in steady[:_MOST_TOLD]:
        gauge, draws = fit.axis.gauges[k], paths_of(fit).columns[k][COEFFICIENT + name].mean(axis=1)
        mean, low, high = of_values(gauge, list(map(float, summarised(draws))), "coefficient")
        parts.append(f"{name}{f' for {gauge.name}' * (len(fit.series.names) > 1)}, {mean} ({low} to {high})")
    if parts:
        more = f"; and {len(steady) - len(parts)} more, which segments() has" * (len(steady) > len(parts))
        yield f"Coefficients with no plain change, and their 95 % intervals: {'; '.join(parts)}{more}."
