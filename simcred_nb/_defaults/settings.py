"""The settings that the defaults average over: their ladders and their prior odds."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._models.gradual import PERSISTENT
from .._models.mixture import NormalMixture
from .._models.transforms import NormalScores
from .._support.checks import Ints
from .noise import typical_size
from .scales import Scale

_FEWEST_TO_JOIN = 20
NARROWEST_BEND = 7.0  # anything sharper is a change
GENTLE, LINE = 1e-99, 2e-99  # slopes that do not drift: a few noise sds in all, or as steep as the data


class Noise(NamedTuple):
    """A shape of noise. If it was fitted, `sd` is its unit, and tuning the sd leaves its means alone."""

    mixture: NormalMixture
    log_odds: float
    sd: float | None = None


SHAPES = (
    Noise(NormalMixture((0.75, 0.25), (0, 0), (1, 2.3)), -3.5),
    Noise(NormalMixture((0.97, 0.03), (0, 0), (1, 6)), -3.0),
    Noise(NormalMixture((0.7, 0.27, 0.03), (0, 0, 0), (1, 2.2, 8)), -3.0),
)
#: The shape of the segments' variances, what is remembered of them, and the log prior odds.
SPREADS: tuple[tuple[float | None, float, float], ...] = (
    (None, 1.0, 0.0), (3.0, 1.0, -2.0), (0.7, 1.0, -3.0),
    (0.7, 0.98, -4.0), (0.7, 0.95, -4.0), (2.0, 0.9, -4.0), (3.0, 0.8, -5.0),
    (0.7, 0.82, -4.5), (0.7, 0.65, -5.0),
)  # fmt: skip
SWINGING = 7  # from here on, a spread swings widely and fast


class Setting(NamedTuple):
    """Zero is plain. Variances are in units of the noise's, or of the squared rate, per step."""

    scale: Scale
    drift: float = 0  # of the level; for categories, the share that is forgotten
    slope: float = 0  # its drift, LINE or GENTLE
    bend: tuple[tuple[int, float], ...] = ()  # the centres and widths to which that drift is confined
    start: float = 0  # the width of a bend at the very start, in place of those
    fading: float = 0  # the exponent by which that fades, if not 6: the level then follows a power law
    correlation: float = 0
    swell: float = 0  # the sd of a term that comes and goes, relative to the noise or the rate
    spread: int = 0  # an index into SPREADS
    one_level: int = 0  # 1 lets only the spread change
    noise: Noise | None = None
    jump: float = 0  # the size of a change of level, in units of the usual surprise; 0 for any size
    by_rows: int = 0  # 1 ignores irregular times
    dispersion: float = 0
    alike: float = 0  # the shape of the rates' prior, in place of a vague one
    sparse: int = 0  # 1 expects most categories to be absent from a segment
    forgetting: float = 0  # of the hurdle
    spells: float = 0  # the hurdle's stickiness
    strays: float = 0  # the share of angles that point anywhere
    rescaled: int = 0  # 1 lets the error bars be too small or too large by a common factor
    named: bool = False  # the user asked for this very class


class Ladder(NamedTuple):
    rungs: tuple[float, ...]
    entries: tuple[float, ...]  # where the search steps on
    log_odds: float  # of each rung, against zero


def _geometric(highest: float, lowest: float, ratio: float, log_odds: float, entries: int = 2) -> Ladder:
    count = max(int(math.log(highest / lowest, ratio)), 0) + 1
    rungs = tuple(highest / ratio**k for k in range(count))[::-1]
    return Ladder(rungs, tuple(rungs[int(count * (k + 0.4) / entries)] for k in range(entries)), log_odds)


#: Behind a limit all memory is a swell, so that may dwarf the noise.
_CLIPPED = {
    "correlation": Ladder((0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95), (0.6, 0.9), -2.5),
    "swell": Ladder((0.55, 1, 2, 4, 10), (4,), -1.0),
}


@lru_cache(maxsize=32)
def _ladders(kind: str, n: int) -> dict[str, Ladder]:
    """The lowest drifts move the level by about one standard error over the whole series."""
    forgetting = _geometric(0.16, 3 / n, 2, -3.8)
    stickiness = Ladder((0.15, 0.3, 0.45, 0.6, 0.72, 0.82), (0.3, 0.6), -3.0)
    return {
        "real": {
            "drift": _geometric(81, 12 / n**2, 3, -3.3, 3),
            "slope": _geometric(32, 300 / n**4, 8, -4.3),
            "correlation": Ladder(
                (-0.9, -0.7, -0.45, -0.2, 0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95),
                (-0.45, 0.3, 0.72),
                -3.5,
            ),
            "start": Ladder((0.2, 0.45, 1, 2, 4, 8), (), -2.5),
            "fading": Ladder((2, 3, 4, 5), (), -1.0),
            "jump": Ladder((0.1, 3, 10), (0.1, 3), -2.2),
            "swell": Ladder((0.3, 0.55, 1, 2, 4), (1,), -1.5),
        },
        "counts": {
            "correlation": Ladder((0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95), (0.72,), -3.0),
            "swell": Ladder((0.07, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.5, 2.2), (0.33, 0.75), -1.5),
            "alike": Ladder((0.3, 0.55, 1), (), -3.0),  # beyond 1, faint steps would imitate wandering
            "drift": _geometric(0.1, 3 / n**2, 3, -3.5),
            "dispersion": _geometric(12, 0.002, 1 + (fine := min(0.6, 12 / n**0.5)), math.log(fine / 15), 3),
        },
        "angles": {
            "drift": _geometric(81, 12 / n**2, 3, -3.3, 3),
            "correlation": Ladder((0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95), (0.3, 0.72), -3.5),
            "strays": Ladder((0.01, 0.03, 0.08, 0.2, 0.4), (0.03, 0.2), -3.0),
        },
        "categories": {
            "drift": forgetting,
            "correlation": stickiness,
        },
    }[kind] | {"forgetting": forgetting, "spells": stickiness}


def ladders(scale: Scale) -> dict[str, Ladder]:
    usual = _ladders(scale.kind, len(scale.y))
    return usual | _CLIPPED if scale.is_clipped else usual


def log_weight(setting: Setting) -> float:
    """The log prior odds, less a charge for what is tuned to the data."""
    scale, total = (
        setting.scale,
        SPREADS[setting.spread][2] + (setting.noise.log_odds if setting.noise else 0),
    )
    for name, ladder in ladders(scale).items():
        if value := getattr(setting, name):
            total += {LINE: -2.5, GENTLE: -3.2}.get(value, ladder.log_odds)
    if scale.has_sd and 0 < setting.drift * len(scale.y) ** 2 < 500:
        total -= 1.7  # so slight a drift looks like one faint step, and should not hide it
    if setting.spread >= SWINGING and (setting.drift or scale.is_walk):
        total -= 4.0  # or it would explain away the turns of a walk as bursts
    if tunes_sd(setting):  # a variance of each segment's own pays its way in the evidence
        tuned = 0.5 * math.log(len(scale.column.y))
        fitted = 1 + 0.5 * math.log(max(spread_information(setting, len(scale.y), 0), 1))
        total -= (fitted if setting.spread else tuned) + setting.one_level * (tuned + 2)
    elif setting.spread:  # it doubts the error bars
        total -= 2.0
    total -= sum(1 + math.log(max(len(scale.y) / width, 1)) for _, width in setting.bend)
    return total + scale.log_weight - setting.by_rows - setting.sparse - setting.rescaled


def tunes_sd(setting: Setting) -> bool:
    return setting.scale.has_sd and (bool(setting.rescaled) or not setting.scale.has_error_bars)


def swings(setting: Setting) -> bool:
    """Whether the variance to which a wandering spread returns is tuned, and not just the typical one."""
    moving = setting.drift or setting.slope > LINE
    wanders = SPREADS[setting.spread][1] < 1 and setting.scale.kind == "real"
    return wanders and (setting.spread >= SWINGING or not moving)


def spread_information(setting: Setting, seen: int, count: float) -> float:
    """Fisher's, about the log of that variance."""
    shape, memory, _ = SPREADS[setting.spread]
    if shape is None or not swings(setting):
        return 0.0
    freedom = 2 * shape + memory / (1 - memory)
    return seen * 2 * shape**2 / (freedom * (freedom + 3)) + (count + 1) * shape


def drifts_idly(setting: Setting, changes: Ints) -> bool:
    """Whether the segments are too short for the drift to show. It is then only a copy of the plain model."""
    scale = setting.scale
    lengths = np.diff([0, *changes, len(scale.y)])
    length = float(lengths @ lengths) / len(scale.y)
    if scale.kind == "categories" or len(changes) < 2 or setting.bend or setting.start:
        return False
    drift = setting.drift * (typical_size(scale.column.y) if scale.kind == "counts" else 1)
    return 0 < drift * length**2 < 10 or (setting.slope > LINE and setting.slope * length**4 < 250)


def _has_many_runs(values: np.ndarray) -> bool:
    """A few long runs are segments."""
    return int(np.count_nonzero(np.diff(values))) >= max(12, len(values) / 15)


def _turns(setting: Setting) -> bool:
    """Whether the trend can turn. A swinging spread would then explain away any change of slope."""
    trends = setting.slope or setting.scale.is_walk
    return setting.slope > LINE or bool(trends and (setting.drift or setting.correlation))


def is_possible(setting: Setting) -> bool:
    scale = setting.scale
    if scale.kind == "counts" and bool(setting.correlation) != bool(setting.swell):
        return False
    if scale.kind == "categories" and setting.correlation:
        return _has_many_runs(scale.column.y)
    if setting.spells and (scale.atom is None or not _has_many_runs(scale.at_atom[scale.at_atom >= 0])):
        return False
    if scale.is_clipped and (
        setting.spread or setting.jump or not (setting.swell or setting.drift or setting.slope)
    ):
        return False
    if setting.swell and (
        setting.correlation < 0 or (setting.correlation == 0 and not (scale.clock.repeats or scale.known))
    ):
        return False
    if (
        setting.correlation
        and not setting.swell
        and (setting.noise or scale.lags or scale.known or scale.is_clipped)
    ):
        return False
    if setting.bend and (setting.slope <= LINE or min(width for _, width in setting.bend) < NARROWEST_BEND):
        return False
    if (setting.fading and not setting.start) or (setting.start and (setting.slope <= LINE or setting.bend)):
        return False
    if setting.spread >= SWINGING and (setting.jump or _turns(setting) or scale.kind != "real"):
        return False
    if setting.one_level and (not setting.spread or not tunes_sd(setting) or setting.drift or setting.slope):
        return False
    if setting.jump and (
        len(scale.column.y) < _FEWEST_TO_JOIN or not (setting.slope or (setting.drift and setting.spread))
    ):
        return False
    if isinstance(scale.transform, NormalScores):  # they would squeeze a jump out of a wandering level
        return not (setting.drift or setting.slope or setting.noise or setting.spread)
    return not setting.forgetting or scale.atom is not None


def is_gradual(setting: Setting) -> bool:
    """Known before its model is built, which is too slow for every trial."""
    return bool(
        setting.drift
        or setting.slope
        or setting.forgetting
        or max(setting.correlation, sum(setting.scale.lags)) > PERSISTENT
    )


def is_flexible(setting: Setting) -> bool:
    """Whether it has more than steps under independent noise of one size."""
    more = (
        is_gradual(setting)
        or setting.correlation
        or setting.spread
        or setting.dispersion
        or setting.scale.lags
    )
    return bool(more) and not setting.named


def start_boost(width: float) -> float:
    """A narrower bend needs a larger drift, beyond the ladder's reach."""
    return (10 / max(width, 0.45)) ** 4 if width else 1.0
