"""Where the search looks: the settings that it starts from, and those that one setting suggests."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from .._support.checks import Ints
from .scales import Scale
from .settings import GENTLE, LINE, NARROWEST_BEND, SHAPES, SPREADS, SWINGING, Setting, ladders, start_boost

_ENOUGH_LEVELS = 8  # to show how far apart levels lie


def _with(setting: Setting, name: str, value: Any) -> Setting:
    return setting._replace(**{name: value})


def seeds(scale: Scale) -> Iterator[Setting]:
    """Starts that lie far apart, so that the search meets each kind of explanation."""
    plain, steps = Setting(scale), ladders(scale)
    if scale.is_clipped:
        yield from (plain._replace(correlation=rho, swell=4) for rho in steps["correlation"].entries)
        yield plain._replace(drift=steps["drift"].entries[1])
        return
    yield plain
    for name, ladder in steps.items():
        yield from (_with(plain, name, value) for value in ladder.entries if value > 0 and name != "jump")
    if scale.kind == "real":
        yield from (plain._replace(slope=LINE), plain._replace(spread=1), plain._replace(noise=SHAPES[-1]))
        walk = plain._replace(drift=steps["drift"].rungs[-2])
        yield from (walk._replace(spread=4), walk._replace(slope=LINE, spread=1, jump=0.1))
        yield walk._replace(spread=SWINGING)
        yield from (plain._replace(slope=LINE, jump=0.1), plain._replace(slope=GENTLE))
        if scale.known:
            yield from (
                plain._replace(rescaled=int(scale.has_error_bars)),
                plain._replace(correlation=0.72, swell=1),
            )
    elif scale.kind == "angles":
        yield from (plain._replace(spread=1), plain._replace(spread=4, correlation=0.72))
    elif scale.kind == "counts":
        yield from (plain._replace(correlation=rho, swell=swell) for rho, swell in ((0.72, 0.5), (0.9, 1.5)))
        yield plain._replace(dispersion=steps["dispersion"].entries[1], drift=steps["drift"].entries[1])


def sweep(setting: Setting) -> Iterator[Setting]:
    """Each kind of slow movement on its own, from its least to its most, under the setting's noise."""
    setting = setting._replace(bend=(), start=0, fading=0)
    bare = setting._replace(drift=0, slope=0, correlation=0, swell=0, jump=0, one_level=0)
    for name, ladder in ladders(setting.scale).items():
        if name in ("drift", "slope", "dispersion"):
            yield from (_with(bare, name, rung) for rung in ladder.rungs[:: 1 + len(ladder.rungs) // 16])
    if setting.correlation > 0:  # a slow movement beneath the memory
        drifts = ladders(setting.scale)["drift"].rungs
        yield from (
            setting._replace(drift=rung, slope=0, jump=0) for rung in drifts[:: 1 + len(drifts) // 16]
        )
    if setting.scale.kind == "real":
        yield from (
            bare._replace(correlation=rho, swell=swell) for rho in (0.82, 0.95) for swell in (0.55, 2)
        )


def bends(setting: Setting, changes: Ints) -> Iterator[Setting]:
    """Smooth curves in place of clusters of changes, which are parted at their widest gaps."""
    n, widest = len(setting.scale.y), np.argsort(-np.diff(changes), kind="stable") + 1
    rungs = ladders(setting.scale)["slope"].rungs
    bare = Setting(setting.scale, noise=setting.noise, by_rows=setting.by_rows, rescaled=setting.rescaled)
    splits = [[part for part in np.split(changes, sorted(widest[:k])) if len(part) > 1] for k in range(4)]
    for clusters in filter(None, [*splits, *([part] for part in splits[1])]):
        for narrowing in (1, 3):
            widths = [max(round(np.std(each) / narrowing), NARROWEST_BEND) for each in clusters]
            centres = [int(np.mean(each)) for each in clusters]
            ends = [end for end in (0, n) if np.abs(clusters[0] - end).min() < 2 * np.std(clusters[0])]
            # A drift of 1 / width⁴ is about the least that shows over that width.
            slopes = [rung for rung in rungs if 10 < rung * min(widths) ** 4 < 5000] or rungs[-1:]
            for first, slope in product((centres[0], *ends), slopes):
                yield bare._replace(slope=slope, bend=tuple(zip([first, *centres[1:]], widths, strict=True)))


def starts(setting: Setting) -> Iterator[Setting]:
    """Curves that begin steeply and level off, as in a warm-up, a launch or learning."""
    scale, z = setting.scale, setting.scale.column.y
    noise, rungs = scale.difference_sds[1] / 6**0.5, np.array(ladders(scale)["slope"].rungs)
    if len(z) < 30 or not 0 < 4 * noise < np.abs(z[:3] - np.median(z[10:20])).max():
        return
    bare = Setting(scale, noise=setting.noise, by_rows=setting.by_rows, rescaled=setting.rescaled)
    drift = setting.drift if setting.drift <= 1 else 0
    power_laws = [(0.45, fading, 2) for fading in ladders(scale)["fading"].rungs]
    for width, fading, lag in ((1, 0, 2), (4, 0, 6), (8, 0, 12), *power_laws):
        curvature = max(abs(z[0] - 2 * z[lag] + z[2 * lag]) / noise, 2) / lag**2
        at = int(np.argmin(np.abs(np.log(rungs * start_boost(width) / curvature**2))))
        yield bare._replace(start=width, fading=fading, slope=float(rungs[at]), drift=drift)
        for slope in rungs[max(at - 1, 0) : at + 2].tolist():
            yield bare._replace(start=width, fading=fading, slope=slope)


def neighbours(setting: Setting, changes: float) -> Iterator[Setting]:
    scale, moves = setting.scale, dict[str, Any]()
    for name, ladder in ladders(scale).items():
        value = getattr(setting, name)
        at = ladder.rungs.index(value) if value in ladder.rungs else None
        moves[name] = [0, *(ladder.entries if at is None else ladder.rungs[max(at - 1, 0) : at + 2])]
        if at is not None and len(ladder.rungs) > 30:
            moves[name] += [rung for k, rung in enumerate(ladder.rungs) if abs(k - at) in (3, 9, 27)]
    if "alike" in moves and changes >= _ENOUGH_LEVELS and not setting.alike:
        yield from (
            setting._replace(alike=rung, drift=drift) for rung in (0.55, 1) for drift in (0, setting.drift)
        )
    if scale.kind == "real":
        moves["slope"] += [LINE, GENTLE]
        moves["spread"] = [0, 1, 4, 5] if setting.spread == 0 else range(len(SPREADS))
        moves["bend"] = [()]
        moves["fading"] += [3]
        for k, (at, width) in enumerate(setting.bend):
            shifted = [(int(np.clip(at + side * width, 0, len(scale.y))), width) for side in (-1, 1)]
            for other in (*shifted, (at, width * 1.5), (at, width / 1.5)):
                moves["bend"].append((*setting.bend[:k], other, *setting.bend[k + 1 :]))
        moves["one_level"] = [0, 1]
        yield setting._replace(spread=1, one_level=1)
        moves["noise"] = [None, *SHAPES]
        moves["rescaled"] = [0, 1] if scale.has_error_bars else [0]
        timed = setting.drift or setting.slope or setting.swell
        moves["by_rows"] = [0, 1] if timed and not scale.clock.regular else [0]
        if setting.spread:  # in place of changes that mostly serve the spread
            yield from (setting._replace(spread=each, jump=0) for each in (SWINGING, SWINGING + 1))
        if setting.drift or setting.slope:  # the same slow movement, explained another way
            yield setting._replace(drift=0, slope=0, correlation=0.9, swell=1)
    elif scale.kind == "counts" and not setting.swell:
        yield from (setting._replace(drift=0, correlation=0.9, swell=swell) for swell in (0.22, 0.75))
    elif scale.kind == "angles":
        moves["spread"] = range(len(SPREADS))
    elif scale.kind == "categories" and len(scale.grain.distinct) > 2:
        moves["sparse"] = [0, 1]
    yield from (_with(setting, name, value) for name, values in moves.items() for value in values)
