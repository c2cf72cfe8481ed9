"""What `fit` chose, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._inference.fitted import Fit
from .._inference.scores import per_column
from .._models.base import SegmentModel, layers
from .._models.conditional import deciding
from .._models.unchanging import takes_part
from .candidates import Candidate
from .preparing import Prepared
from .scales import Kind
from .sharing import Link
from .space import Recipe

_MOST_COLUMNS, _MOST_OUTLIERS = 6, 8


def _listed(items: Sequence[object], most: int, separator: str = ", ") -> str:
    return separator.join(map(str, [*items[:most], *["..."] * (len(items) > most)]))


def _described(model: SegmentModel, recipe: Recipe) -> str:
    traits = [option.name for option in recipe.options if option.name]
    traits += [f"a full turn taken to be {recipe.scale.period:.4g}"] * bool(recipe.scale.period)
    traits += ["no part in the changes"] * (not takes_part(deciding(model)))
    return f"{type(layers(model)[-1]).__name__} ({', '.join(traits) or 'steps in a constant level'})"


def of_models(fit: Fit, heaviest: Candidate, columns: list[Prepared]) -> Iterator[str]:
    if not columns:
        return
    names, family, tried = (
        fit.series.names,
        columns[0].wishes.family,
        sum(len(each.trials) for each in columns),
    )
    told = list(map(_described, per_column(heaviest.model, fit.series), heaviest.recipes))
    listed = (
        _listed(list(map(": ".join, zip(names, told, strict=True))), _MOST_COLUMNS, "; ")
        if told[1:]
        else told[0]
    )
    weight = fit.average.weights @ [each.model is heaviest.model for each in fit.components]
    if family is not None:
        yield f"Chose {family} as you asked. Its hyperparameters follow the data's level and noise."
    if (count := len({id(each.model) for each in fit.components})) > 1:
        yield (
            f"Averaged over {count} models by their evidence, of {max(tried, count):,} tried. "
            f"The heaviest, with weight {weight:.2f}, is {listed}."
        )
    elif family is None or heaviest.recipes[0].scale.period:
        yield f"Of {tried:,} models tried, the evidence leaves {listed}." if tried > 1 else f"Chose {listed}."
    for name, column, (_, scale, *_) in zip(names, columns, heaviest.recipes, strict=True):
        where = f" in {name}" * (len(names) > 1)
        if scale.season:
            cycles = " and ".join(cycle.name for cycle in scale.season.cycles)
            verb = "Subtracted" if scale.kind is Kind.REAL and not scale.transform else "Divided by"
            yield f"{verb} a season of {cycles}{where}; season=None keeps it."
        if count := len(column.outliers):
            at, which = _listed(column.outliers.tolist(), _MOST_OUTLIERS), "outlier" + "s" * (count > 1)
            yield f"Set aside {count} {which}{where}, at position {at}; outliers=None keeps all."
        if len(column.filled):
            yield f"Took {len(column.filled):,} values{where} for filled gaps; outliers=None keeps them."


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
