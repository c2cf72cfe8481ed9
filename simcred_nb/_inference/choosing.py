"""The cheapest way to sum a chain that is accurate enough."""

from contextlib import suppress

from .._models.priors import Prior
from .._support.checks import TooLargeError
from .chain import Chain, LongSegmentsError
from .compressed.chain import CompressedChain
from .compressed.tree import Accuracy, IncompressibleError
from .scores import Scores

_SHORTEST_TO_COMPRESS = 12_000
_LARGEST_ERROR, _LARGEST_IN_A_MARGINAL = 1e-4, 1e-6


def chain_for(scores: Scores, prior: Prior, prune: bool) -> Chain:
    """Pruning alone while that keeps the work linear; then compression; and all segments if that fails."""
    if not prune or scores.n < max(_SHORTEST_TO_COMPRESS, 10 * prior.min_length):
        return Chain(scores, prior, prune)
    with suppress(LongSegmentsError):
        return Chain(scores, prior, prune, give_up=True)
    usual = Accuracy(8 if scores.n <= 200_000 else 6, 1e-11)
    attempts = [(usual, _LARGEST_IN_A_MARGINAL), (Accuracy(24, 1e-12), _LARGEST_IN_A_MARGINAL)]
    if scores.costly and scores.n <= 200_000:  # a short reach errs more, so it must pass a stricter check
        attempts.insert(0, (Accuracy(4, 1e-11), _LARGEST_IN_A_MARGINAL / 20))
    with suppress(IncompressibleError, TooLargeError):
        for accuracy, largest in attempts:
            chain = CompressedChain(scores, prior, accuracy)
            if chain.pruned_mass <= _LARGEST_ERROR and chain.worst_marginal <= largest:
                return chain
    return Chain(scores, prior, prune)
