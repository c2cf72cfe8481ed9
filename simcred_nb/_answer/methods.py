"""The paragraph that a paper's methods section needs: data, models, priors, estimates and the citation."""

import re
from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from .._defaults.rates import median_count
from .._inference.fitted import Fit
from .._inference.scores import Models, per_column
from .._input.series import are_positions, label_text, position_text
from .._models.adjusted import known_to
from .._models.base import has_season, is_users_own, layers
from .._models.conditional import Conditional
from .._models.priors import FixedCount, Geometric, NegativeBinomial, Prior
from .._version import __version__
from .filling import filled_positions
from .sentences import column_name, counted, joined, of_column
from .values import outliers

_CITATION = (
    "Siems, T., Hellmuth, M. and Liebscher, V. (2019). Simultaneous Credible Regions for Multiple "
    "Changepoint Locations. Journal of Computational and Graphical Statistics 28(2), 290–298."
)
_MOST_LISTED = 6  # columns, or the times of outliers
_LEAST_WEIGHT_TOLD = 0.05  # a lighter model would only lengthen the paragraph
_WHAT_IS_KNOWN = {
    "sd": "had error bars",
    "trials": "counted successes in known numbers of trials",
    "exposure": "counted events over known exposures",
}


def methods(fit: Fit, descriptions: Mapping[int, str], tried: int, was_prior_given: bool) -> str:
    """Return the paragraph.

    descriptions: in words, of the models whose hyperparameters were estimated, by their `id`.
    tried: how many models the defaults tried.
    """
    sentences = [
        *_data(fit),
        *_left_out(fit),
        *_models(fit, descriptions, tried),
        *_estimates(fit, bool(descriptions)),
        _prior(fit, was_prior_given),
        _computation(fit),
        f"The software was simcred_nb {__version__}, which implements: {_CITATION}",
    ]
    return " ".join(sentences)


def short_numbers(code: str) -> str:
    """Round the long numbers in Python code to four digits, and drop the addresses of objects."""
    code = re.sub(r"\d+\.\d{5,}(e[+-]\d+)?", lambda number: _rounded(float(number[0])), code)
    return re.sub(r" at 0x[0-9a-fA-F]+|[\w.]+\.<locals>\.", "", code)


def _rounded(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= value < 1e9 else f"{value:.4g}"


def _some(words: list[str]) -> str:
    if len(words) > _MOST_LISTED:
        words = [*words[:_MOST_LISTED], f"{len(words) - _MOST_LISTED:,} more"]
    return joined(words)


def _data(fit: Fit) -> Iterator[str]:
    series = fit.series
    names = [column_name(fit.axis, k) for k in range(len(series.names))]
    data = f"a series of {counted(fit.n, 'value' if len(names) == 1 else 'row')}"
    if any(names):
        data += f" ({_some(names)})"
    if not are_positions(series.labels):
        data += f" from {label_text(series.labels[0])} to {label_text(series.labels[-1])}"
    yield f"We looked for changepoints in {data}."
    if len(names) > 1:
        yield "The columns had one set of changepoints."
    if missing := int(np.isnan(series.values).sum()):
        yield f"Of the values, {missing:,} {'was' if missing == 1 else 'were'} missing."
    if known := known_to(per_column(fit.heaviest.model, series)[0]):
        yield f"The values {_WHAT_IS_KNOWN[known.name]}."
    if regressors := fit.axis.gauges[0].regressors:
        yield f"They were regressed on {joined(regressors)}."


def _left_out(fit: Fit) -> Iterator[str]:
    for k, filled in enumerate(filled_positions(fit)):
        whose = of_column(fit.axis, k)
        if len(aside := np.setdiff1d(outliers(fit, k), filled)):
            times = _some([position_text(fit.series.labels, t) for t in aside])
            yield f"We left out {counted(len(aside), 'outlier')}{whose}, at {times}."
        if len(filled):
            yield f"We left out {counted(len(filled), 'value')}{whose} that repeated or interpolated others."


def _models(fit: Fit, descriptions: Mapping[int, str], tried: int) -> Iterator[str]:
    weights: dict[int, float] = {}
    texts: dict[int, str] = {}
    for component, weight in zip(fit.components, fit.average.weights, strict=True):
        key = id(component.model)
        weights[key] = weights.get(key, 0.0) + weight
        texts[key] = _model_text(fit, component.model, descriptions.get(key, ""))
    among = f", of {tried:,} tried," if tried > len(weights) else ""
    if len(weights) == 1:
        yield f"The segment model{among} was {next(iter(texts.values()))}."
    else:
        ranked = sorted(weights, key=weights.__getitem__, reverse=True)
        heavy = [key for key in ranked if weights[key] >= _LEAST_WEIGHT_TOLD]
        yield f"We averaged {len(ranked)} segment models{among} by their posterior probability."
        yield from (f"One, with weight {weights[key]:.2f}, was {texts[key]}." for key in heavy)
        if light := ranked[len(heavy) :]:
            yield f"The rest had weight {sum(weights[key] for key in light):.2g} in all."
    models = per_column(fit.heaviest.model, fit.series)
    if own := [type(layers(model)[-1]).__name__ for model in models if is_users_own(model)]:
        yield f"We wrote {joined(list(dict.fromkeys(own)))} ourselves."
    if any(isinstance(model, Conditional) for model in models):
        yield "Noise that the columns share was counted once."


def _model_text(fit: Fit, model: Models, description: str) -> str:
    codes = [short_numbers(repr(each)) for each in per_column(model, fit.series)]
    if len(set(codes)) > 1:
        codes = [f"{code} for {name}" for code, name in zip(codes, fit.series.names, strict=True)]
    code = _some(list(dict.fromkeys(codes)))
    return f"{description}, that is {code}" if description else code


def _estimates(fit: Fit, were_estimated: bool) -> Iterator[str]:
    if not were_estimated:
        yield "Its hyperparameters were given, and not estimated by the software."
        return
    yield "The hyperparameters were estimated from the same data, and then taken as known."
    for k, model in enumerate(per_column(fit.heaviest.model, fit.series)):
        if has_season(model):
            cycles = f" of {joined(fit.cycles[k])}" if fit.cycles.get(k) else ""
            column = f" in {fit.series.names[k]}" if len(fit.series.names) > 1 else ""
            yield f"So was a season{cycles}{column}, which levels and sizes leave out."


def _prior(fit: Fit, was_given: bool) -> str:
    prior = fit.heaviest.prior
    text = _prior_in_words(prior) if was_given else _averaged_prior(fit)
    if prior.min_length > 1:
        text += f" Every segment had at least {prior.min_length} rows."
    return text


def _prior_in_words(prior: Prior) -> str:
    if isinstance(prior, FixedCount):
        return f"A priori, all sets of exactly {counted(prior.k, 'changepoint')} were equally likely."
    if isinstance(prior, NegativeBinomial):
        return (
            f"A priori, segment lengths were negative binomial, with r = {prior.r:.4g} and p = {prior.p:.4g}."
        )
    assert isinstance(prior, Geometric)
    return f"A priori, segment lengths were geometric, with success probability p = {prior.p:.4g}."


def _averaged_prior(fit: Fit) -> str:
    rates = np.array([cast(Geometric, each.prior).p for each in fit.components])
    terms = [f"{p:.3g} ({fit.average.weights[rates == p].sum():.2g})" for p in np.unique(rates)]
    return (
        "A priori, segment lengths were geometric. Their success probability p had the software's default "
        f"prior, whose median expects {median_count(fit.n):.2g} changes. The values of p that were kept, "
        f"with their posterior weights, were {joined(terms)}."
    )


def _computation(fit: Fit) -> str:
    computed = "Given all that, the probabilities of changes were computed"
    if not (error := fit.average.pruned_mass):
        return f"{computed} exactly, without sampling."
    how = "estimated at" if fit.average.is_compressed else "of at most"
    return f"{computed} without sampling, with an error {how} {error:.1g}."
