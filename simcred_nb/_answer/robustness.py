"""How the probability of each change depends on the prior."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._input.series import with_labels
from .peaks import EVEN_ODDS, Peak, likely_peaks


def robustness_table(fit: Fit, others: Mapping[str, Fit]) -> pd.DataFrame:
    """Return a row for each change that any of the fits lists, with its probability under the `others`."""
    peaks = list(likely_peaks(fit))
    # A prior that expects fewer changes gives each a narrower stretch.
    for other in sorted(others.values(), key=lambda each: each.average.marginals.sum()):
        new = [_apart_from(peak, peaks) for peak in likely_peaks(other)]
        peaks += [peak for peak in new if peak and _probability(other, peak) > EVEN_ODDS]
    peaks.sort()
    columns = ["first", "last", "most_probable"]
    table = pd.DataFrame({name: np.array([getattr(peak, name) for peak in peaks], int) for name in columns})
    table = with_labels(table, fit.series.labels)
    for name, other in others.items():
        table[name] = np.array([_probability(other, peak) for peak in peaks], float)
    return table


def _probability(fit: Fit, peak: Peak) -> float:
    return fit.average.meets(np.arange(peak.first, peak.last + 1))


def _apart_from(peak: Peak, known: list[Peak]) -> Peak | None:
    """Return the peak without the stretches of known changes, or None if it is one of them."""
    first = peak.first
    last = peak.last
    for other in known:
        if other.first <= peak.most_probable <= other.last:
            return None
        if other.last < peak.most_probable:
            first = max(first, other.last + 1)
        else:
            last = min(last, other.first - 1)
    return peak._replace(first=first, last=last)
