"""What a list of changes leaves unsaid: gradual movement, rival explanations, and the latest values."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtri

from .._defaults.noise import difference_sd, spike_heights
from .._inference.fitted import Fit
from .._inference.level import level_under
from .._inference.scores import per_column
from .._input.series import Gauge, position_text
from .._models.base import SegmentModel, has_season, option
from .._models.conditional import Conditional, as_decided, deciding
from .._models.gradual import is_gradual, noise_persists
from .._models.unchanging import takes_part
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .filling import filled_positions
from .tables import category_name, level_without_season

_MOST_COLUMNS = 4


def _by_column(fit: Fit, holds: Callable[[SegmentModel], bool]) -> np.ndarray:
    """[component, column]"""
    return np.array(
        [[holds(model) for model in per_column(each.model, fit.series)] for each in fit.components]
    )


def rival_explanations(fit: Fit) -> Iterator[str]:
    gradual = _by_column(fit, lambda model: is_gradual(deciding(model)) and takes_part(deciding(model))).any(
        axis=1
    )
    weights, counts = fit.average.weights, np.array([chain.marginals.sum() for chain in fit.average.chains])
    if 0.2 <= (share := weights[gradual].sum()) <= 0.8:
        moving, stepping = (
            np.average(counts[which], weights=weights[which]) for which in (gradual, ~gradual)
        )
        if stepping - moving > max(0.5, 0.2 * stepping):
            yield (
                f"Steps and gradual wandering explain the data about equally well. Steps have probability "
                f"{1 - share:.2f} and need about {stepping:.1f} changes; wandering has {share:.2f} and needs "
                f"{moving:.1f}."
            )


def gradual_movement(fit: Fit, stretches: Ints) -> list[str]:
    """How the level moves outside the `stretches` (first, last) of the listed changes, if notably."""
    weights, series = fit.average.weights, fit.series
    gradual, persists = (
        weights @ _by_column(fit, is_gradual) > 0.2,
        weights @ _by_column(fit, noise_persists) > 0.2,
    )
    unlisted_steps = fit.average.marginals.sum() > len(stretches) + 2
    bounds = np.concatenate(([0], stretches.ravel(), [fit.n])).reshape(-1, 2)
    bounds = bounds[bounds[:, 1] - bounds[:, 0] > 7]
    if len(stretches) > 30 or fit.n < 12 or len(bounds) == 0:
        return []
    found = list(_drifting_apart(fit, bounds))
    for k in np.flatnonzero(gradual | unlisted_steps):
        levels, values = level_without_season(fit)[:, k], _without_season(fit)[:, k]
        gauge = fit.axis.gauges[k]
        noun = (
            "shares"
            if gauge.categories
            else "direction"
            if gauge.period
            else "rate"
            if gauge.per
            else "level"
        )
        subject = f"The {noun}" + f" of {gauge.name}" * (len(series.names) > 1)
        if gauge.categories:
            found += [f"{subject} wander."] * bool(gradual[k])
            continue
        if gauge.period:
            levels = np.unwrap(levels, period=gauge.period)
            values = gauge.near(values, levels)
        # Noise that persists is a movement too, if the eye can see it.
        parts = [
            _smoothed(values[a:b]) if persists[k] and _swells(values[a:b]) else levels[a:b] for a, b in bounds
        ]
        part, (start, stop) = max(
            zip(parts, bounds, strict=True), key=lambda each: np.nan_to_num(np.ptp(each[0]))
        )
        if np.ptp(part) > _notable(values[start:stop] - part, levels):
            first, last = (position_text(series.labels, t) for t in (start, stop - 1))
            found.append(
                f"{subject} {_course(part, gauge)}"
                + f" between {first} and {last}" * (len(stretches) > 0)
                + "."
            )
    if len(found) <= _MOST_COLUMNS + 1:
        return found
    return [*found[:_MOST_COLUMNS], f"{len(found) - _MOST_COLUMNS} more columns move gradually."]


def _drifting_apart(fit: Fit, bounds: Ints) -> Iterator[str]:
    """Noise that columns share may hide this in each column's own level."""
    drifts = fit.average.weights @ _by_column(fit, lambda model: is_gradual(deciding(model))) > 0.2
    for k, model in enumerate(per_column(fit.heaviest.model, fit.series)):
        if drifts[k] and isinstance(model, Conditional) and not model.pooled:
            rest = as_decided(model, fit.series.values[:, k])
            parts = (rest[a:b] for a, b in bounds if _swells(rest[a:b]))
            if any(np.ptp(level := _smoothed(part)) > _notable(part - level, level) for part in parts):
                yield f"{fit.series.names[k]} moves gradually against the other columns."


def wandering_spread(fit: Fit) -> Iterator[str]:
    """Where the models let the spread wander, they need no changes for it, so it has to be told."""
    wanders = fit.average.weights @ _by_column(fit, lambda model: option(model, "spread_memory", 1) < 1)
    for k in np.flatnonzero(wanders > 0.5)[:_MOST_COLUMNS]:
        y = _without_season(fit)[:, k]
        rises = pd.Series(fit.axis.gauges[k].near(np.diff(y[~np.isnan(y)], prepend=np.nan), 0.0))
        sds = rises.rolling(min(max(len(rises) // 10, 20), len(rises) - 1)).std() / 2**0.5
        if sds.max() > 1.5 * sds.min():
            subject = f"The spread of {fit.series.names[k]}" if len(fit.series.names) > 1 else "The spread"
            yield (
                f"{subject} varies gradually: the noise has an sd of {sds.min():.2g} at times, "
                f"and {sds.max():.2g} at others."
            )


@once_per_object
def _without_season(fit: Fit) -> Floats:
    values = np.column_stack([gauge.y for gauge in fit.axis.gauges]) - _seasons(fit)
    for column, filled in zip(values.T, filled_positions(fit), strict=True):
        column[filled] = np.nan
    return values


@once_per_object
def _seasons(fit: Fit) -> Floats:
    series, model, changes = fit.series, fit.heaviest.model, [fit.average.most_probable]
    if not any(map(has_season, per_column(model, series))):
        return np.zeros(series.values.shape)
    return level_under(series, model, changes) - level_under(series, model, changes, seasonal=False)


def _swells(y: Floats) -> bool:
    """Whether stretches differ in rank beyond chance (Kruskal and Wallis, at about 1 %)."""
    ranks = pd.Series(y).dropna().rank(pct=True).to_numpy()
    count = min(len(ranks) // 4, 10)
    if count < 2:
        return False
    between = sum(len(part) * (part.mean() - ranks.mean()) ** 2 for part in np.array_split(ranks, count))
    return bool(between > chdtri(count - 1, 0.01) * ranks.var())


def _smoothed(y: Floats) -> Floats:
    return pd.Series(y).rolling(max(len(y) // 10, 5), 1, center=True).median().ffill().bfill().to_numpy()


def _notable(residuals: Floats, level: Floats) -> float:
    """One sd of the noise, or less where many values make a smaller movement plain."""
    known = residuals[~np.isnan(residuals)]
    noise = difference_sd(known, 1) / 2**0.5 if len(known) > 4 and np.ptp(known) else 0.0
    return max(
        noise * min(1.0, 15 / max(len(known), 1) ** 0.5), 0.02 * np.ptp(level), 1e-9 * np.abs(level).max()
    )


def _course(level: Floats, gauge: Gauge) -> str:
    level, unit = (100 * level, " %") if gauge.per == "trials" else (level, "")
    span = float(np.ptp(level))
    digits = 1 - int(np.floor(np.log10(span / 3)))

    def about(value: float) -> str:
        value = float(gauge.number(gauge.point(np.array(value))))
        return (
            f"{round(value, digits) + 0.0:,.{max(digits, 0)}f}" if -9 < digits < 7 else f"{value:.4g}"
        ) + unit

    first, last = about(level[0]), about(level[-1])
    if gauge.period and span > gauge.period:
        return f"wanders all around the circle, from about {first} to {last}"
    if abs(level[-1] - level[0]) > 0.8 * span:
        return f"{'rises' if level[-1] > level[0] else 'falls'} gradually from about {first} to {last}"
    return f"wanders from about {first} to {last}, within {about(level.min())} to {about(level.max())}"


def unusual_latest(fit: Fit) -> Iterator[str]:
    """One or two values that stand far out at the very end may be spikes, or the start of a change."""
    series, models = fit.series, per_column(fit.heaviest.model, fit.series)
    for gauge, plain, model in zip(fit.axis.gauges, _without_season(fit).T, models, strict=True):
        known = np.flatnonzero(~np.isnan(plain))
        # Where values differ in precision or have no order, only the fit can tell what is far out.
        judged_by_fit = gauge.categories or gauge.period or gauge.per or gauge.sd is not None
        heights = np.zeros(len(known)) if judged_by_fit else spike_heights(plain[known])
        found = [t for each in (model, deciding(model)) for t in option(each, "outliers", ())]
        found *= "outliers" in fit.chosen
        unusual = np.isin(known[-3:], found) | (
            (heights[-3:] > 1) & (np.mean(heights >= heights[-1] / 2) < 0.01 + 2 / len(known))
        )
        if len(known) >= 12 and (count := int(np.argmin(unusual[::-1]))):
            values = " and ".join(
                category_name(gauge, float(f"{value:.6g}")) for value in gauge.y[known[-count:]]
            )
            subject = "The latest value" + "s" * (count - 1) + f" of {gauge.name}" * (len(series.names) > 1)
            verb = "are" if count > 1 else "is"
            yield f"{subject}, {values}, {verb} unusual. It is too early to tell whether this is a change."
