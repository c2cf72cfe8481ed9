"""What `fit` chose, in words."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._inference.scores import per_column
from .._input.series import Series, are_positions, label_text
from .._models.base import SegmentModel, layers
from .._models.conditional import deciding
from .._models.unchanging import takes_part
from .candidates import Candidate, Description
from .preparing import Prepared
from .scales import Kind, Scale
from .sharing import Link
from .space import Recipe

_MOST_COLUMNS = 6
_MOST_OUTLIERS = 8


def _listed(items: Sequence[object], most: int, separator: str = ", ") -> str:
    shown = [str(each) for each in items[:most]]
    if len(items) > most:
        shown.append("...")
    return separator.join(shown)


def _described(model: SegmentModel, recipe: Recipe) -> str:
    traits = [option.name for option in recipe.options if option.name]
    if recipe.scale.period:
        traits.append(f"a full turn taken to be {recipe.scale.period:.4g}")
    if not takes_part(deciding(model)):
        traits.append("no part in the changes")
    return f"{type(layers(model)[-1]).__name__} ({', '.join(traits) or 'steps in a constant level'})"


def described(candidate: Candidate, columns: list[Prepared], series: Series) -> Candidate:
    """Return the candidate with words in place of its recipes, which are large."""
    if not columns:
        return candidate
    told = list(map(_described, per_column(candidate.model, series), candidate.recipes))
    if len(told) > 1:
        told = [f"{name}: {each}" for name, each in zip(series.names, told, strict=True)]
    remarks = [
        remark
        for name, column, recipe in zip(series.names, columns, candidate.recipes, strict=True)
        for remark in _of_column(
            column, recipe.scale, series.labels, f" in {name}" if len(columns) > 1 else ""
        )
    ]
    has_period = bool(candidate.recipes[0].scale.period)
    description = Description(_listed(told, _MOST_COLUMNS, "; "), remarks, has_period)
    return candidate._replace(recipes=(), description=description)


def _of_column(column: Prepared, scale: Scale, labels: pd.Index, where: str) -> Iterator[str]:
    if scale.season:
        cycles = " and ".join(cycle.name for cycle in scale.season.cycles)
        verb = "Subtracted" if scale.kind is Kind.REAL and not scale.transform else "Divided by"
        yield f"{verb} a season of {cycles}{where}; season=None keeps it."
    if count := len(column.outliers):
        at = _listed([label_text(label) for label in labels[column.outliers]], _MOST_OUTLIERS)
        if are_positions(labels):
            at = f"position {at}"
        which = "outlier" if count == 1 else "outliers"
        yield f"Set aside {count} {which}{where}, at {at}; outliers=None keeps all."
    if len(column.filled):
        yield f"Took {len(column.filled):,} values{where} for filled gaps; outliers=None keeps them."


def of_models(fit: Fit, candidates: Sequence[Candidate], family: str | None, tried: int) -> Iterator[str]:
    heaviest = next(each for each in candidates if each.model is fit.heaviest.model)
    if (description := heaviest.description) is None:
        return
    weight = fit.average.weights @ [each.model is heaviest.model for each in fit.components]
    if family is not None:
        yield f"Chose {family} as you asked. Its hyperparameters follow the data's level and noise."
    count = len({id(each.model) for each in fit.components})
    is_news = family is None or description.has_period
    if count > 1:
        yield (
            f"Averaged over {count} models by their evidence, of {max(tried, count):,} tried. "
            f"The heaviest, with weight {weight:.2f}, is {description.models}."
        )
    elif is_news and tried > 1:
        yield f"Of {tried:,} models tried, the evidence leaves {description.models}."
    elif is_news:
        yield f"Chose {description.models}."
    yield from description.remarks


def of_links(names: Sequence[str], links: dict[int, Link]) -> Iterator[str]:
    if links:
        restating = [
            f" {names[k]} only restates others." for k, link in links.items() if link.remainder is None
        ]
        sharing = _listed([names[k] for k in sorted(links)], _MOST_COLUMNS)
        yield f"Counted the noise that columns share once: {sharing}.{''.join(restating[:_MOST_COLUMNS])}"


def of_prior(fit: Fit) -> str:
    rates = np.unique([each.prior.p for each in fit.components])  # type: ignore[attr-defined]
    span = f"{rates[0]:.2g}" if len(rates) == 1 else f"{rates[0]:.2g} to {rates[-1]:.2g}"
    return (
        f"Averaged over the success probability, whose weight lies at {span}; the posterior expects "
        f"{fit.average.marginals.sum():.1f} changes."
    )
