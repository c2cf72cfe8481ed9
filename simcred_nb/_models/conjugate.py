"""Scores shared by the models with a gamma or a beta prior on one parameter."""

import math
from functools import partial

import numpy as np

from .._support.checks import Floats, Ints
from .._support.compile import kernel
from .._support.fastmath import lgamma, log, suffix_sums
from .base import Column, Scorer, require


def gamma_scorer(shape: float, rate: float, events: Floats, exposure: Floats, base: Floats) -> Scorer:
    """Score likelihoods exp(base) * theta^events * exp(-theta * exposure), for a gamma prior on theta."""
    fill = partial(_gamma_fill, float(shape), float(rate), events, exposure, base)
    return Scorer(partial(fill, False), partial(fill, True))


def beta_scorer(a: float, b: float, successes: Floats, failures: Floats) -> Scorer:
    """Score likelihoods theta^successes * (1 - theta)^failures, with theta ~ Beta(a, b)."""
    fill = partial(_beta_fill, float(a), float(b), successes, failures)
    return Scorer(partial(fill, False), partial(fill, True))


def log_ways(model: object, column: Column) -> Floats:
    """Return the log binomial coefficients of successes that the model has been given."""
    from scipy.special import betaln

    k = column.y
    n = column.sizes
    is_possible = (k >= 0) & (k <= n) & (k % 1 == 0) & (n % 1 == 0)
    require(model, column, is_possible, "whole numbers from 0 to trials")
    return -np.log1p(n) - betaln(k + 1, n - k + 1)


@kernel
def _gamma_fill(
    shape: float, rate: float, events: Floats, exposure: Floats, base: Floats,
    best_fit: bool, low: int, stops: Ints, out: Floats,
) -> None:  # fmt: skip
    """With a segment's sums E of `events`, X of `exposure` and B of `base`, its score is

        B + log[rate^shape / Γ(shape)] - log[(rate + X)^(shape + E) / Γ(shape + E)],

    and its `best_fit`, at theta = E / X, is B + E (log(E / X) - 1).
    """
    constant = shape * math.log(rate) - math.lgamma(shape)
    counts = np.empty(out.shape[1])
    spans = np.empty(out.shape[1])
    for row in range(len(out)):
        stop = stops[row]
        scores = out[row]
        count = min(stop - low, len(scores))
        suffix_sums(events[low:stop], counts)
        suffix_sums(exposure[low:stop], spans)
        suffix_sums(base[low:stop], scores)
        if best_fit:
            for i in range(count):
                if counts[i] > 0:
                    scores[i] += counts[i] * (np.log(counts[i] / spans[i]) - 1)
        else:
            for i in range(count):
                scores[i] += constant + lgamma(shape + counts[i]) - (shape + counts[i]) * log(rate + spans[i])


@kernel
def _beta_fill(
    a: float, b: float, successes: Floats, failures: Floats,
    best_fit: bool, low: int, stops: Ints, out: Floats,
) -> None:  # fmt: skip
    """With W wins and L losses, a segment's score is log B(a + W, b + L) - log B(a, b).

    Its `best_fit`, at theta = W / (W + L), is W log theta + L log(1 - theta).
    """
    constant = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    wins = np.empty(out.shape[1])
    losses = np.empty(out.shape[1])
    for row in range(len(out)):
        stop = stops[row]
        scores = out[row]
        count = min(stop - low, len(scores))
        suffix_sums(successes[low:stop], wins)
        suffix_sums(failures[low:stop], losses)
        if best_fit:
            for i in range(count):
                trials = wins[i] + losses[i]
                scores[i] = wins[i] * log(max(wins[i], 1.0) / trials)
                scores[i] += losses[i] * log(max(losses[i], 1.0) / trials)
        else:
            for i in range(count):
                won = a + wins[i]
                lost = b + losses[i]
                scores[i] = constant + lgamma(won) + lgamma(lost) - lgamma(won + lost)
