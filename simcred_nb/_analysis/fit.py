"""`fit`: checking what the user gave, and handing it to the chain or to the defaults."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._answer.findings import doubts
from .._inference.fitted import Component, Fit
from .._inference.scores import per_column
from .._input.regressors import Regressors, checked_regressors
from .._input.series import Series, as_series
from .._models.adjusted import informed
from .._models.autoregressive import Autoregressive
from .._models.base import SegmentModel, layers, option
from .._models.conditional import deciding
from .._models.covariates import covariates_of, given
from .._models.known import KNOWN, Known
from .._models.priors import Prior, check_min_length, checked_prior
from .._reading.locating import Locator, is_label, listed
from .._support import checks
from .._support.checks import Ints
from .._support.session import warn
from .given import Parted, checked_categories, checked_known, parted, wants_categories
from .posterior import Posterior

#: At the peak, as measured on a long series with few changes: under a given model, and under the defaults.
_BYTES_PER_ROW = 250.0
_BYTES_PER_ROW_IF_OPEN = 1400.0
_BYTES_PER_VALUE = 200.0


class ModelFitWarning(UserWarning):
    """The residuals contradict the model, and coverage holds only under the model."""


def fit(
    y: Any,
    model: Any = None,
    prior: Prior | None = None,
    *,
    season: Sequence[float | str] | float | str | None = "auto",
    outliers: Sequence[Any] | str | None = "auto",
    prune: bool = True,
    sd: Any = None,
    trials: Any = None,
    exposure: Any = None,
    min_length: int | None = None,
    X: Any = None,
) -> Posterior:
    """Return the exact posterior over the changepoints of `y`.

    y: a list or an array; or a series or frame of pandas, polars, Arrow or xarray. Its time is its index or
        one of its columns, and its rows are put in that order. The other columns share their changepoints.
        NaN is a missing value, and a column of the category dtype holds categories.
    model: a segment model, or a list with one per column. Give only its class or name to have its
        hyperparameters chosen from the data, or nothing for an average over many models.
    prior: over the changepoints. By default `Geometric(p)`, averaged over p.
    season: a period in the usual spacing of the rows; or, with dates, "hour", "day", "week", "month" or
        "year", also spelled like "weekly"; or a list of these. "auto" looks for them, and None for none.
    outliers: a list of positions, or of labels such as "2024-02-14". "auto" looks for them, and for gaps that
        were filled by repeating or interpolating values; in the list, it adds those to the named ones. None
        keeps every value. This and `season` apply only where hyperparameters are chosen from the data.
    prune: beyond 5,000 values, or 1,000 if the model is left out, skip segments that cannot matter.
        See `Posterior.pruned_mass`.
    sd: each value's error bar, as one standard deviation. It multiplies a given model's `noise_sd`.
    trials: y counts successes out of this many.
    exposure: y counts events over this much time or population.
        Each of these three is one number, one for each value, or the name of a column of y.
    min_length: no segment has fewer positions, under any prior.
    X: regressors, so that the changes are those in how y depends on them. A vector, an array, a frame, or
        names of columns of y. An intercept is always there, and categories become indicators. A row with a
        missing regressor is a missing value.

    If anything is chosen from the data, `post.choices` says what, `post.components` lists the average, and a
    `ModelFitWarning` is issued when the residuals contradict the model.
    """
    given_y = parted(y, {"sd": sd, "trials": trials, "exposure": exposure, "X": X}, model)
    series, known, regressors = _informed_series(given_y, model)
    redundant = list(_left_out(regressors))
    if regressors and not regressors.names:
        regressors = None
    model_is_open = _is_open(model)
    _check_memory(series, model_is_open)
    if not model_is_open:
        _refuse_to_prepare(season, outliers)
        model = _informed_model(model, series, known, regressors)
    prior, least_length = _with_min_length(prior, min_length, len(series))
    if not model_is_open and prior is not None:
        return Posterior(Fit(series, [Component(model, prior)], prune), redundant)
    cycles = _checked_season(season, series)
    named, finds_more = _checked_outliers(outliers, series, given_y.rows)
    from .._defaults.averaging import search  # loads much of scipy
    from .._defaults.named import family_name
    from .._defaults.preparing import Wishes

    family = family_name(model)
    wishes = [
        Wishes(family, cycles, named, finds_more, least_length, each, k in series.categories, regressors)
        for k, each in enumerate(known)
    ]
    searched = search(series, None if model_is_open else model, wishes, prune)
    searched = searched._replace(remarks=[*searched.remarks, *redundant])
    average, choices = searched.fit(prior)
    posterior = Posterior(average, choices, searched, is_prior_given=prior is not None)
    if misfits := doubts(average):
        warn(f"Coverage holds only if the model does. {' '.join(misfits)}", ModelFitWarning)
    return posterior


def _check_memory(series: Series, model_is_open: bool) -> None:
    per_row = _BYTES_PER_ROW_IF_OPEN if model_is_open else _BYTES_PER_ROW
    needed = per_row * len(series) + _BYTES_PER_VALUE * series.values.size
    checks.fits_in_memory(needed, f"Fitting {series.values.size:,} values", "Fit the series in parts.")


def _refuse_to_prepare(season: Any, outliers: Any) -> None:
    """Refuse a season or outliers beside a given model, which takes the values as they are."""
    if not all(choice is None or _is_auto(choice) for choice in (season, outliers)):
        raise ValueError(
            "season and outliers apply when fit chooses the hyperparameters. Give the model's class alone, "
            "or wrap the model in Adjusted(model, season=pattern, outliers=positions)."
        )


def _informed_model(
    model: Any, series: Series, known: Sequence[Known | None], regressors: Regressors | None
) -> Any:
    """Return the given model with the error bars, trials, exposure or regressors in it."""
    if not (known[0] or regressors):
        return model
    models = list(map(informed, per_column(model, series), known))
    if regressors:
        models = [given(each, regressors) for each in models]
    return models if len(models) > 1 else models[0]


def _with_min_length(prior: Prior | None, min_length: int | None, n: int) -> tuple[Prior | None, int]:
    """Return the prior and the least length of a segment. A `min_length` overrides the prior's own."""
    least = check_min_length(1 if min_length is None else min_length, n)
    if prior is None:
        return None, least
    prior = checked_prior(prior)
    if min_length is not None:
        prior = replace(prior, min_length=least)
    return prior, prior.min_length


def check_arguments(
    y: Any, model: str | None, season: Any, outliers: Any, min_length: Any, **said: Any
) -> None:
    """Raise what `fit` would refuse before it starts work."""
    given_y = parted(y, said, model)
    series = _informed_series(given_y, model)[0]
    check_min_length(1 if min_length is None else min_length, len(series))
    _checked_season(season, series)
    _checked_outliers(outliers, series, given_y.rows)


def _informed_series(y: Parted, model: Any) -> tuple[Series, Sequence[Known | None], Regressors | None]:
    series = as_series(y.y, text=wants_categories(model))
    X = y.said.get("X")
    name, values = next(((name, y.said[name]) for name in KNOWN if name in y.said), (None, None))
    is_open = _is_open(model)
    models = [model] * len(series.names) if is_open else per_column(model, series)
    if not is_open:
        _check_densities(models)
    series, known = checked_known(checked_categories(series, models, name), name, values)
    if X is None:
        return (series if is_open else _where_regressors_are_known(series, models)), known, None
    if series.categories:
        raise ValueError("X= cannot explain categories. Give y as numbers, or leave X out.")
    asked = getattr(model, "__name__", model) or "Regression"
    if is_open and asked.lower() != "regression":
        raise ValueError(f"{asked} cannot allow for X=. Use Regression, or leave the model out.")
    values, regressors = checked_regressors(series, X)
    return replace(series, values=values), known, regressors


def _where_regressors_are_known(series: Series, models: list[SegmentModel]) -> Series:
    """Blank the rows in which a model that holds its own regressors lacks one."""
    missing = [own.missing if own else () for own in map(covariates_of, models)]
    if not any(missing):
        return series
    is_missing = np.column_stack([np.isin(np.arange(len(series)), own) for own in missing])
    return replace(series, values=np.where(is_missing, np.nan, series.values))


def _left_out(regressors: Regressors | None) -> Iterator[str]:
    if regressors and regressors.redundant:
        yield f"Left out of X what is constant or follows from the rest: {', '.join(regressors.redundant)}."


def _checked_season(season: Any, series: Series) -> tuple[str | float, ...]:
    """Return the cycles that were asked for, or "auto" alone."""
    if season is None or _is_auto(season):
        return ("auto",) if season else ()
    return tuple(dict.fromkeys(_checked_cycle(each, series) for each in listed(season)))


def _checked_cycle(cycle: Any, series: Series) -> str | float:
    from .._defaults.clock import CALENDAR, SYNONYMS, Clock

    name = SYNONYMS.get(cycle.lower(), cycle.lower()) if isinstance(cycle, str) else ""
    if name in CALENDAR:
        if f"the {name}" not in [each.name for each in Clock(series).calendar]:
            raise ValueError(
                f"season={cycle!r} needs dates that cover several {name}s, with several rows in each. "
                "Give a period in rows instead, or leave it out."
            )
        return name
    if isinstance(cycle, str) or not 2 <= checks.finite("season", cycle) <= len(series) / 2:
        raise ValueError(
            f"season must be 'auto', None or a period from 2 to {len(series) / 2:g}, or one of "
            f"{', '.join(CALENDAR)}, or a list of periods and such names; got {cycle!r}."
        )
    return float(cycle)


def _checked_outliers(outliers: Any, series: Series, rows: Ints | None) -> tuple[list[int], bool]:
    """Return positions in time order, and whether to look for more. `rows` says where each stood as given."""
    if outliers is None or _is_auto(outliers):
        return [], outliers is not None
    items = list(listed(outliers))
    named = [each for each in items if not _is_auto(each)]
    locator = Locator(series.labels, "outliers")
    rows = np.arange(len(series)) if rows is None else rows
    numbered = locator.numbered([each for each in named if not is_label(each)], rows.max() + 1)
    try:
        labelled = locator.positions([each for each in named if is_label(each)])
    except ValueError as error:
        if not isinstance(outliers, str):
            raise
        raise ValueError(f"outliers must be 'auto', None, or positions or labels. {error}") from None
    found = [*np.flatnonzero(np.isin(rows, numbered)).tolist(), *labelled.tolist()]
    return found, len(named) < len(items)


def _is_open(model: Any) -> bool:
    """Tell whether its hyperparameters are left to be chosen from the data."""
    return model is None or isinstance(model, str | type)


def _is_auto(choice: Any) -> bool:
    return isinstance(choice, str) and choice == "auto"


def _check_densities(models: list[SegmentModel]) -> None:
    """Refuse scores that are no density.

    The models do not, so that saved files with such a one still open.
    """
    for layer in (layer for model in models for layer in layers(deciding(model))):
        if isinstance(layer, Autoregressive) and option(layer, "jump_sd", None):
            raise ValueError(
                "jump_sd cannot be used inside Autoregressive: the value that it ties a segment to depends "
                "on that segment, so the scores would be no density. Leave out jump_sd."
            )
