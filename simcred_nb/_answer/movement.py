"""What changes and phases leave unsaid: slow noise, rival explanations, and the latest values."""

from collections.abc import Callable, Iterator

import numpy as np

from .._defaults.noise import spike_heights
from .._inference.fitted import Fit
from .._inference.paths import paths_of, summarised
from .._inference.scores import per_column
from .._models.base import SegmentModel, option
from .._models.conditional import deciding
from .._models.gradual import is_gradual, noise_persists
from .._models.unchanging import takes_part
from .tables import category_name
from .tracks import tracked
from .values import usual_values, without_season

_MOST_COLUMNS = 4
_VISIBLE_MEMORY = 0.7  # the correlation of neighbouring residuals


def _by_column(fit: Fit, holds: Callable[[SegmentModel], bool]) -> np.ndarray:
    """[component, column]"""
    return np.array(
        [[holds(model) for model in per_column(each.model, fit.series)] for each in fit.components]
    )


def is_allowed(fit: Fit) -> bool:
    """Whether the models let a level or a spread move without a change."""
    return bool(
        _by_column(fit, lambda model: is_gradual(model) or option(model, "spread_memory", 1) < 1).any()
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


def drifting_apart(fit: Fit) -> Iterator[str]:
    """Noise that columns share may hide this in each column's own level."""
    paths = paths_of(fit)
    for name, traits in zip(fit.series.names, paths.columns, strict=True):
        if "relative level" in traits:
            drifts = np.sum(np.diff(traits["relative level"]), axis=1, where=~paths.changes[:, 1:])
            _, low, high = summarised(np.nan_to_num(drifts))
            if low * high > 0:
                yield f"{name} moves gradually against the other columns."


def slow_noise(fit: Fit) -> Iterator[str]:
    """Noise that persists is a movement too, where the eye can see it."""
    persists, (places, tracks, *_) = fit.average.weights @ _by_column(fit, noise_persists) > 0.2, tracked(fit)
    if tracked(fit).excursions:  # they are told already, and would pass for memory
        return
    for track in [each for each in tracks if each.name == "level" and persists[each.column]][:_MOST_COLUMNS]:
        gauge, values = fit.axis.gauges[track.column], usual_values(fit)[:, track.column]
        noise = gauge.near(values - np.interp(np.arange(fit.n), places, track.mean), 0.0)
        noise = noise[~np.isnan(noise)]
        if noise[1:] @ noise[:-1] > _VISIBLE_MEMORY * (noise @ noise):
            of = f" of {gauge.name}" * (len(fit.series.names) > 1)
            sd = float(f"{track.noise:.2g}")
            yield f"The values{of} wander slowly about that level, with an sd of {sd:,g}."


def unusual_latest(fit: Fit) -> Iterator[str]:
    """One or two values that stand far out at the very end may be spikes, or the start of a change."""
    series, models = fit.series, per_column(fit.heaviest.model, fit.series)
    for gauge, plain, model in zip(fit.axis.gauges, without_season(fit).T, models, strict=True):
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
