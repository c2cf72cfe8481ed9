"""Many filters side by side in one flat array: quantity Q of lane k is `state[Q + k]`.

The offsets are constants, which is what lets loops over the lanes vectorise. A filter is a NamedTuple of
data and settings, with a kernel that starts a lane and one that absorbs a value in all lanes.
"""

from collections.abc import Callable
from typing import Any

from numba.extending import overload

from ..._support.checks import Floats
from ..._support.compile import UNCOUNTED, inlined
from ..._support.fastmath import lgamma, log

LANES = 64
MOST_QUANTITIES = 32

#: Every filter sums its log predictive in SCORE, and may sum a measure of its noise in MISFIT.
SCORE = 0
MISFIT = LANES

_LONGEST_PRODUCT = 8  # factors; beyond it two log gammas are faster

_KERNELS: dict[type, tuple[Callable[..., None], Callable[..., None], int]] = {}


def own_quantities(count: int, after: int = MISFIT) -> range:
    """Return the offsets of so many more quantities. Kernels check no bounds, so the room is checked here."""
    if after // LANES + count >= MOST_QUANTITIES:
        raise ValueError(f"A filter's state holds {MOST_QUANTITIES} quantities. Raise MOST_QUANTITIES.")
    return range(after + LANES, after + (1 + count) * LANES, LANES)


@inlined
def add_rising(state: Floats, lanes: int, target: int, quantity: int, count: float, sign: float) -> None:
    """Add sign · log(x (x + 1) ... (x + count - 1)) to the target, where x is the lane's quantity."""
    if count > _LONGEST_PRODUCT:
        for k in range(lanes):
            state[target + k] += sign * (lgamma(state[quantity + k] + count) - lgamma(state[quantity + k]))
    elif count > 0:
        for k in range(lanes):
            x = product = state[quantity + k]
            for step in range(1, _LONGEST_PRODUCT):
                product *= x + step if step < count else 1.0
            state[target + k] += sign * log(product)


def register(
    kind: type, start: Callable[..., None], absorb: Callable[..., None], quantities: int = MOST_QUANTITIES
) -> None:
    _KERNELS[kind] = start, absorb, quantities


def room(spec: Any) -> int:
    """Return the length of the filter's state."""
    return _KERNELS[type(spec)][2] * LANES


def start(spec: Any, state: Floats, lane: int, stop: int) -> None:
    """Begin the segment that stops before value `stop` in one lane."""
    _KERNELS[type(spec)][0](spec, state, lane, stop)


def absorb(spec: Any, state: Floats, lanes: int, t: int) -> None:
    """Score value t in the first `lanes` lanes, learn from it, and move on to value t - 1."""
    _KERNELS[type(spec)][1](spec, state, lanes, t)


@overload(start, jit_options=UNCOUNTED)
def _compiled_start(spec: Any, state: Any, lane: Any, stop: Any) -> Any:
    chosen = _KERNELS[spec.instance_class][0]

    def call(spec: Any, state: Any, lane: Any, stop: Any) -> None:
        chosen(spec, state, lane, stop)

    return call


@overload(absorb, jit_options=UNCOUNTED)
def _compiled_absorb(spec: Any, state: Any, lanes: Any, t: Any) -> Any:
    chosen = _KERNELS[spec.instance_class][1]

    def call(spec: Any, state: Any, lanes: Any, t: Any) -> None:
        chosen(spec, state, lanes, t)

    return call


@overload(room, jit_options=UNCOUNTED)
def _compiled_room(spec: Any) -> Any:
    length = _KERNELS[spec.instance_class][2] * LANES

    def call(spec: Any) -> int:
        return length

    return call
