"""`compare`: evidence ranks fits only where it is of the same values, in one measure."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._inference.scores import per_column
from .._models import catalogue as models
from .._models.base import CompiledModel, SegmentModel, layers, option
from .._models.conditional import as_decided, deciding
from .._models.transforms import side_beyond
from .._support.checks import Floats
from .._support.facade import core
from .posterior import Posterior

_OF_COUNTS = models.Bernoulli, models.Counts, models.GeometricWaits, models.Poisson


class _Measure(NamedTuple):
    """How a model accounts for each value of one column."""

    values: Floats  # NaN where it leaves one out
    is_discrete: np.ndarray  # where it gives a probability, and not a density
    is_undivided: np.ndarray  # those of them that are not yet per unit of y


def compare(posteriors: Mapping[str, Posterior] | Sequence[Posterior]) -> pd.DataFrame:
    """Rank fits of the same series by evidence, best first.

    `probability` is each fit's posterior probability if all were equally likely beforehand. Where some fits
    give probabilities of rounded values and others densities, all are stated as densities.
    """
    named: dict[Any, Posterior] = dict(
        posteriors if isinstance(posteriors, Mapping) else enumerate(posteriors)
    )
    fits = list(named.values())
    if not fits or not all(isinstance(each, Posterior) for each in fits):
        raise ValueError(f"posteriors must hold at least one result of fit(), got {fits!r:.80}.")
    measures = {name: _measures(each) for name, each in named.items()}
    first = [each.values for each in next(iter(measures.values()))]
    for name, own in measures.items():
        if not np.array_equal([each.values for each in own], first, equal_nan=True):
            raise ValueError(
                f"Fit {name!r} models other values than the first, so their evidence cannot be compared. "
                "Fit the same series with the same outliers. Columns that share noise also lose each "
                "other's gaps, and a restated column is left out."
            )
    evidence = np.array([each.log_evidence for each in fits])
    for k in range(len(first)):
        evidence -= _log_cells(named, [own[k] for own in measures.values()], k)
    odds = np.exp(evidence - evidence.max())
    columns = {
        "model": [repr(each.model) for each in fits],
        "prior": [repr(each.prior) for each in fits],
        "log_evidence": evidence,
        "probability": odds / odds.sum(),
    }
    table = pd.DataFrame(columns, index=list(named))
    return table.sort_values("log_evidence", ascending=False, kind="stable")


def _measures(posterior: Posterior) -> list[_Measure]:
    series = core(posterior).series
    found = []
    for y, model in zip(series.values.T, per_column(posterior.model, series), strict=True):
        seen = as_decided(model, y)
        own = layers(deciding(model))
        seen[list(option(own[0], "outliers", ()))] = np.nan
        apart = np.zeros(len(y), np.bool_)
        kept = ~np.isnan(seen)
        for layer in own:
            if isinstance(layer, models.Hurdle):
                apart |= seen == layer.value
            if isinstance(layer, models.Adjusted):
                apart |= side_beyond(seen, layer.floor, layer.ceiling) != 0
        is_categorical = isinstance(own[-1], models.Categorical)
        has_own_units = is_categorical and not option(own[0], "transform", None)
        undivided = (apart | kept) if has_own_units else apart
        is_discrete = (apart | kept) if is_categorical or isinstance(own[-1], _OF_COUNTS) else apart
        found.append(_Measure(np.where(kept, y, np.nan), is_discrete, undivided))
    return found


def _log_cells(named: dict[Any, Posterior], measures: list[_Measure], k: int) -> Floats:
    """Return what each fit's evidence of column k loses as a density."""
    from .._defaults.grain import grain_of
    from .._defaults.scales import LEAST_NOISE

    if all(np.array_equal(each[1:], measures[0][1:]) for each in measures):
        return np.zeros(len(measures))
    grain = grain_of(measures[0].values[~np.isnan(measures[0].values)])
    for (name, fit), own in zip(named.items(), measures, strict=True):
        has_a_rival = any((each.is_discrete & ~own.is_discrete).any() for each in measures)
        model = deciding(per_column(fit.model, core(fit).series)[k])
        if has_a_rival and isinstance(layers(model)[-1], CompiledModel):
            has_a_floor = "model" in core(fit).chosen
            is_wide = has_a_floor or _least_sd(fit, model, own.values) >= LEAST_NOISE * grain.cell
            is_rounded = grain.resolution > 0 or len(grain.distinct) == 1
            if not (is_wide and is_rounded):
                raise ValueError(
                    f"Fit {name!r} gives a density to values that another fit gives a probability, so their "
                    "evidence cannot be compared. That takes rounded values, and noise with an sd of at "
                    f"least {LEAST_NOISE} rounding steps. Use models of one kind, with the same values "
                    "behind a Hurdle or a limit."
                )
    return np.array([each.is_undivided.sum() for each in measures]) * np.log(grain.cell)


def _least_sd(fit: Posterior, model: SegmentModel, y: Floats) -> float:
    """Return the least noise sd of the fit.

    A narrow density piles up on tied values, and claims more than all the probability.
    """
    known = option(model, "noise_sd") or option(model, "noise_scale") * 2**0.5
    if known and not option(model, "shape", None) and not option(model, "transform", None):
        return float(known)
    segments = (each[~np.isnan(each)] for each in np.split(y, fit.map()))
    return min((float(np.std(each)) for each in segments if len(each) > 2), default=np.inf)
