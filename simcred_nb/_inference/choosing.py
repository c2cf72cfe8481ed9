"""The cheapest way to sum a chain that is accurate enough."""

from contextlib import suppress

from .._models.priors import Prior
from .._support.checks import TooLargeError
from .chain import Chain, LongSegmentsError
from .compressed.chain import CompressedChain
from .compressed.tree import Accuracy, IncompressibleError
from .scores import Scores

_SHORTEST_TO_COMPRESS = 12_000
_FEWEST_SEGMENTS = 10  # of the least length, that must fit in a series to be compressed
_VERY_LONG = 200_000

# What a compressed chain may be off by: in all, and in any one marginal.
_LARGEST_ERROR = 1e-4
_LARGEST_IN_A_MARGINAL = 1e-6

# A longer reach is more accurate, and the time grows with it.
_SHORT_REACH = Accuracy(reach=4, tolerance=1e-11)
_REACH_IF_VERY_LONG = Accuracy(reach=6, tolerance=1e-11)
_USUAL_REACH = Accuracy(reach=8, tolerance=1e-11)
_LONG_REACH = Accuracy(reach=24, tolerance=1e-12)
_STRICTER = 20  # a short reach errs more, so it must pass a check that is so many times as strict


def chain_for(scores: Scores, prior: Prior, prune: bool) -> Chain:
    """Prune while that keeps the work linear; then compress; and sum all segments if that fails."""
    if not prune or scores.n < max(_SHORTEST_TO_COMPRESS, _FEWEST_SEGMENTS * prior.min_length):
        return Chain(scores, prior, prune)
    with suppress(LongSegmentsError):
        return Chain(scores, prior, prune, give_up=True)
    is_very_long = scores.n > _VERY_LONG
    usual = _REACH_IF_VERY_LONG if is_very_long else _USUAL_REACH
    attempts = [(usual, _LARGEST_IN_A_MARGINAL), (_LONG_REACH, _LARGEST_IN_A_MARGINAL)]
    if scores.costly and not is_very_long:
        attempts.insert(0, (_SHORT_REACH, _LARGEST_IN_A_MARGINAL / _STRICTER))
    with suppress(IncompressibleError, TooLargeError):
        for accuracy, largest in attempts:
            chain = CompressedChain(scores, prior, accuracy)
            if chain.pruned_mass <= _LARGEST_ERROR and chain.worst_marginal <= largest:
                return chain
    return Chain(scores, prior, prune)
