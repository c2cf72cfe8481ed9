"""What `fit` chose, in words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._inference.fitted import Fit
from .._inference.scores import per_column
from .._models import catalogue as models
from .._models.base import SegmentModel, layers, option
from .scales import Scale
from .selection import Prepared
from .sharing import Link


def _traits(model: SegmentModel) -> Iterator[str]:
    def has(name: str) -> bool:
        return bool(getattr(model, name, None))

    if isinstance(model, models.Unchanging):
        yield "no part in the changes"
    if isinstance(model, models.Hurdle):
        yield f"a share of values that are exactly {model.value:g}"
    if isinstance(transform := getattr(model, "transform", None), models.Power):
        roots = "square" if transform.exponent == 0.5 else "cube"
        logarithms = f"on a {'shifted ' * bool(transform.origin)}logarithmic scale"
        yield f"on the scale of {roots} roots" if transform.exponent else logarithms
    if isinstance(transform, models.Logit):
        yield "on a logit scale between two limits"
    if isinstance(transform, models.NormalScores):
        yield "on the scale of normal scores"
    for limit in ("floor", "ceiling"):
        if getattr(model, limit, None) is not None:
            yield f"values that stop at a {limit}"
    if has("sd"):
        factor = option(model, "noise_sd")
        yield "the error bars as given" if math.isclose(factor, 1) else f"{factor:.2g} times the error bars"
    if has("slope_drift_sd"):
        yield "a trend that bends in places" if has("bend_near") else "a trend that bends"
    elif has("slope_sd") or has("slope_precision"):
        yield "a straight trend in each segment"
    if has("jump_sd"):
        yield "segments that nearly join up"
    if has("drift_sd"):
        yield "a level that wanders"
    if getattr(model, "memory", 1) < 1:
        yield "shares that wander"
    if has("swell_sd") and has("rate"):
        yield "a rate that comes and goes"
    elif has("swell_sd"):
        yield (
            "noise that values close in time share" if has("autocorrelation") else "a further source of noise"
        )
    elif has("autocorrelation"):
        yield f"autocorrelation {model.autocorrelation:g}"  # type: ignore[attr-defined]
    if has("coefficients"):
        yield "dependence on earlier values"
    if has("stickiness"):
        yield "values that repeat their neighbours"
    if has("noise"):
        yield "noise that is not normal"
    if getattr(model, "spread_memory", 1) < 1:
        yield "a spread that wanders"
    elif (has("shape") and (has("prior_sd") or has("period"))) or has("prior_count"):
        yield "a spread of each segment's own"
    if has("strays"):
        yield "values that point anywhere"
    if has("period"):
        yield f"a full turn taken to be {model.period:.4g}"  # type: ignore[attr-defined]
    if has("dispersion"):
        yield "overdispersion"


def described(model: SegmentModel) -> str:
    if isinstance(model, models.Conditional):
        return f"given others, {described(model.remainder)}" if model.remainder else "as others"
    traits = [trait for layer in layers(model)[::-1] for trait in _traits(layer)]
    return f"{type(layers(model)[-1]).__name__} ({', '.join(traits) or 'steps in a constant level'})"


def of_models(fit: Fit, family: str | None, tried: int) -> Iterator[str]:
    heaviest, names = fit.heaviest.model, fit.series.names
    columns = [described(model) for model in per_column(heaviest, fit.series)]
    listed = (
        columns[0] if len(columns) == 1 else "; ".join(map(": ".join, zip(names[:6], columns, strict=False)))
    )
    listed += "; ..." * (len(columns) > 6)
    weight = sum(
        w for w, each in zip(fit.average.weights, fit.components, strict=True) if each.model is heaviest
    )
    count = len({id(each.model) for each in fit.components})
    if family is not None:
        yield f"Chose {family} as you asked. Its hyperparameters follow the data's level and noise."
    if count > 1:
        yield (
            f"Averaged over {count} models by their evidence, of {tried:,} tried. The heaviest, with weight "
            f"{weight:.2f}, is {listed}."
        )
    elif family is None:
        yield f"Of {tried:,} models tried, the evidence leaves {listed}." if tried > 1 else f"Chose {listed}."


def of_columns(names: Sequence[str], columns: list[Prepared], scales: Sequence[Scale]) -> Iterator[str]:
    for name, column, scale in zip(names, columns, scales, strict=True):
        where = f" in {name}" if len(names) > 1 else ""
        if scale.season:
            cycles = " and ".join(cycle.name for cycle in scale.season.cycles)
            verb = "Subtracted" if scale.kind == "real" and not scale.transform else "Divided by"
            yield f"{verb} a season of {cycles}{where}; season=None keeps it."
        if count := len(column.outliers):
            listed = ", ".join(map(str, column.outliers[:8])) + (", ..." if count > 8 else "")
            yield (
                f"Set aside {count} outlier{'s' * (count > 1)}{where}, at position {listed}; "
                "outliers=None keeps all."
            )


def _relation(link: Link) -> str:
    return (
        "only restates" if link.remainder is None else "is pooled with" if link.pooled else "is judged given"
    )


def of_links(names: Sequence[str], links: dict[int, Link]) -> Iterator[str]:
    told = [
        f"{names[k]} {_relation(link)} "
        + " and ".join(names[each] for each in link.predictors[:3])
        + " and others" * (len(link.predictors) > 3)
        for k, link in sorted(links.items())
    ]
    if told:
        yield f"Counted the noise that columns share once: {'; '.join(told[:6])}{'; ...' * (len(told) > 6)}."


def of_prior(fit: Fit) -> str:
    rates = np.unique([each.prior.p for each in fit.components])  # type: ignore[attr-defined]
    span = f"{rates[0]:.2g}" if len(rates) == 1 else f"{rates[0]:.2g} to {rates[-1]:.2g}"
    return (
        f"Averaged over the success probability, whose weight lies at {span}; the posterior expects "
        f"{fit.average.marginals.sum():.1f} changes."
    )
