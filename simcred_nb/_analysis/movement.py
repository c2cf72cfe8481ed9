"""What a list of changes leaves unsaid: gradual movement, rival explanations, and the latest values."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._inference.level import level_under, mean_level
from .._inference.scores import per_column
from .._input.series import label_text, position_text
from .._models.base import SegmentModel, has_season, option
from .._models.gradual import is_gradual, noise_persists
from .._models.unchanging import takes_part
from .._support.checks import Floats, Ints
from .._support.lazy import once_per_object
from .defaults.noise import difference_sd, spike_heights

_MOST_COLUMNS = 4


def _by_column(fit: Fit, holds: Callable[[SegmentModel], bool]) -> np.ndarray:
    """[component, column]"""
    return np.array(
        [[holds(model) for model in per_column(each.model, fit.series)] for each in fit.components]
    )


def rival_explanations(fit: Fit) -> Iterator[str]:
    gradual = _by_column(fit, lambda model: is_gradual(model) and takes_part(model)).any(axis=1)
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
    if len(stretches) > 30 or fit.n < 12 or not (gradual.any() or unlisted_steps):
        return []
    levels = mean_level(fit, 100 if fit.n <= 5000 else 10, np.uint64(0), seasonal=False)
    bounds = np.concatenate(([0], stretches.ravel(), [fit.n])).reshape(-1, 2)
    bounds, values, found = bounds[bounds[:, 1] - bounds[:, 0] > 7], series.values - _seasons(fit), []
    for k in np.flatnonzero(gradual | unlisted_steps) if len(bounds) else []:
        # Noise that persists is a movement too, to the eye.
        parts = [_smoothed(values[a:b, k]) if persists[k] else levels[a:b, k] for a, b in bounds]
        part, (start, stop) = max(
            zip(parts, bounds, strict=True), key=lambda each: np.nan_to_num(np.ptp(each[0]))
        )
        if np.ptp(part) > _notable(values[start:stop, k] - part, levels[:, k]):
            subject = f"The level of {series.names[k]}" if len(series.names) > 1 else "The level"
            first, last = (position_text(series.labels, t) for t in (start, stop - 1))
            found.append(
                f"{subject} {_course(part)}" + f" between {first} and {last}" * (len(stretches) > 0) + "."
            )
    more = [f"{len(found) - _MOST_COLUMNS} more columns move gradually."] * (len(found) > _MOST_COLUMNS)
    return found[:_MOST_COLUMNS] + more


def wandering_spread(fit: Fit) -> Iterator[str]:
    """Where the models let the spread wander, they need no changes for it, so it has to be told."""
    wanders = fit.average.weights @ _by_column(fit, lambda model: option(model, "spread_memory", 1) < 1)
    for k in np.flatnonzero(wanders > 0.5)[:_MOST_COLUMNS]:
        rises = pd.Series(fit.series.values[:, k] - _seasons(fit)[:, k]).dropna().diff()
        sds = rises.rolling(min(max(len(rises) // 10, 20), len(rises) - 1)).std() / 2**0.5
        if sds.max() > 1.5 * sds.min():
            subject = f"The spread of {fit.series.names[k]}" if len(fit.series.names) > 1 else "The spread"
            yield (
                f"{subject} varies gradually: the noise has an sd of {sds.min():.2g} at times, "
                f"and {sds.max():.2g} at others."
            )


@once_per_object
def _seasons(fit: Fit) -> Floats:
    series, model, changes = fit.series, fit.heaviest.model, [fit.average.most_probable]
    if not any(map(has_season, per_column(model, series))):
        return np.zeros(series.values.shape)
    return level_under(series, model, changes) - level_under(series, model, changes, seasonal=False)


def _smoothed(y: Floats) -> Floats:
    return pd.Series(y).rolling(max(len(y) // 10, 5), 1, center=True).median().ffill().bfill().to_numpy()


def _notable(residuals: Floats, level: Floats) -> float:
    """One sd of the noise, or less where many values make a smaller movement plain."""
    known = residuals[~np.isnan(residuals)]
    noise = difference_sd(known, 1) / 2**0.5 if len(known) > 4 and np.ptp(known) else 0.0
    return max(
        noise * min(1.0, 15 / max(len(known), 1) ** 0.5), 0.02 * np.ptp(level), 1e-9 * np.abs(level).max()
    )


def _course(level: Floats) -> str:
    span = float(np.ptp(level))
    digits = 1 - int(np.floor(np.log10(span / 3)))

    def about(value: float) -> str:
        return f"{round(value, digits) + 0.0:,.{max(digits, 0)}f}" if -9 < digits < 7 else f"{value:.4g}"

    first, last = about(level[0]), about(level[-1])
    if abs(level[-1] - level[0]) > 0.8 * span:
        return f"{'rises' if level[-1] > level[0] else 'falls'} gradually from about {first} to {last}"
    return f"wanders from about {first} to {last}, within {about(level.min())} to {about(level.max())}"


def unusual_latest(fit: Fit) -> Iterator[str]:
    """One or two values that stand far out at the very end may be spikes, or the start of a change."""
    series, seasons = fit.series, _seasons(fit)
    models = per_column(fit.heaviest.model, series)
    for name, y, season, model in zip(series.names, series.values.T, seasons.T, models, strict=True):
        known = np.flatnonzero(~np.isnan(y))
        heights = spike_heights((y - season)[known])
        found = option(model, "outliers", ()) if "outliers" in fit.chosen else ()
        unusual = np.isin(known[-3:], found) | (
            (heights[-3:] > 1) & (np.mean(heights >= heights[-1] / 2) < 0.01 + 2 / len(known))
        )
        if len(known) >= 12 and (count := int(np.argmin(unusual[::-1]))):
            values = " and ".join(label_text(float(f"{value:.6g}")) for value in y[known[-count:]])
            subject = "The latest value" + "s" * (count - 1) + f" of {name}" * (len(series.names) > 1)
            verb = "are" if count > 1 else "is"
            yield f"{subject}, {values}, {verb} unusual. It is too early to tell whether this is a change."
