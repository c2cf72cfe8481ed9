"""A small Gibbs sampler that stands in for other software in the notebook on foreign samples."""

import numpy as np
from scipy.special import expit

from .._support import checks
from .._support.checks import Floats

_MOST_COVARIATES = 14
_BURN_IN = 100  # sweeps


def spike_and_slab(
    x: Floats, y: Floats, draws: int, *, chains: int = 4, p: float = 0.2, seed: int = 0
) -> np.ndarray:
    """Return inclusion indicators of shape (chain, draw, covariate) for y ~ N(x beta, 1).

    Each coefficient is N(0, 1) with probability p, and else 0. All 2^d models are scored once, so
    d is at most 14; every chain starts from the empty model and discards 100 sweeps.
    """
    draws = checks.whole("draws", draws, 1)
    d = x.shape[1]
    if d > _MOST_COVARIATES:
        raise ValueError(
            f"x must have at most {_MOST_COVARIATES} columns, got {d}. Use a general sampler for more."
        )
    models = (np.arange(2**d)[:, None] >> np.arange(d)) & 1
    precision = np.eye(d) + (x.T @ x) * models[:, :, None] * models[:, None, :]
    projected = (x.T @ y) * models
    explained = np.sum(projected * np.linalg.solve(precision, projected[..., None])[..., 0], axis=1)
    log_odds = np.log(checks.probability("p", p) / (1 - p))
    scores = 0.5 * (explained - np.linalg.slogdet(precision)[1]) + log_odds * models.sum(axis=1)

    generator = np.random.default_rng(seed)
    state = np.zeros(checks.whole("chains", chains, 1), np.int64)
    visited = []
    for _ in range(_BURN_IN + draws):
        for bit in 1 << np.arange(d):
            on = state | bit
            off = state & ~bit
            state = np.where(generator.random(len(state)) < expit(scores[on] - scores[off]), on, off)
        visited.append(state)
    return models[np.array(visited[_BURN_IN:]).T]
