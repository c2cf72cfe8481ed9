"""Judging one setting by a sketch: of the whole series, or of excerpts from all over a long one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._models.base import SegmentModel
from .._models.filters.sweeps import Gaps, Sketch, sketch
from .._support.checks import Floats, Ints
from . import building, settings
from .rates import moved_to_grid, rate_for
from .scales import Scale
from .settings import Setting

_OVERFLOW = 1e150
_EXCERPT, _RUN_IN = 400, 80  # positions; the last few only let the filter settle
_FEWEST_EXCERPTS, _MOST_EXCERPTS = 10, 48


class Trial(NamedTuple):
    setting: Setting
    sd: float
    score: float  # log evidence and log weight together
    expected: float  # number of changes
    changes: Ints
    log_weight: float
    parts: Floats = np.empty(0)  # the log density of each excerpt, if only those were judged

    def model(self) -> SegmentModel:
        scale = self.setting.scale
        inner = building.plainest(building.filter_model(self.setting, self.sd), scale)
        return scale.wrapped(inner, 1 - self.setting.forgetting, self.setting.spells)


def judge(
    setting: Setting,
    like: Trial | None,
    p: float | Ints | None,
    hopeless: float = -np.inf,
    min_length: int = 1,
    excerpts: Sequence[slice] = (),
) -> Trial:
    """Tune the noise sd, and the success probability unless `p` gives it or the changepoints themselves."""
    scale, n, real = setting.scale, len(setting.scale.y), setting.scale.has_sd
    tuned = settings.tunes_sd(setting)
    sd, count = building.first_sd(setting) if real else 0.0, like.expected if like else 0.5
    if tuned and like and like.setting.scale.has_sd and like.setting.noise == setting.noise:
        sd *= like.sd / building.first_sd(like.setting)
    gaps = Gaps(scale.rank, scale.at_atom, 1.0 - setting.forgetting, float(setting.spells), *scale.restarts)
    seen, least = scale.measured, building.least_sd(setting) if real else 0.0
    log_weight = settings.log_weight(setting) + building.first_level_refund(setting, max(sd, least))
    tolerance, parts = n / (len(excerpts) * _EXCERPT) if excerpts else 1.0, np.empty(0)
    for _ in range(5):
        sd, rate = max(sd, least), rate_for(n, count) if p is None else p
        spec = building.filter_model(setting, sd)._filter(scale.column)
        spec = spec._replace(swings=True) if settings.swings(setting) else spec
        if excerpts:
            found, parts = _extrapolated(scale, spec, gaps, rate, excerpts)
        else:
            found = sketch(spec, gaps, rate, min_length)
        if not abs(found.log_evidence) + abs(found.misfit) < _OVERFLOW:  # as over gaps of many magnitudes
            return Trial(setting, sd, -np.inf, count, found.changes[:0], 0.0, np.full(len(parts), -_OVERFLOW))
        count, score, gain = found.expected, found.log_evidence + log_weight + scale.log_jacobian, 0.0
        if p is None:
            score += float(
                np.logaddexp.reduce(moved_to_grid(n, float(rate), count, settings.is_flexible(setting)))
            )
        if tuned and scale.least_sd and len(scale.grain.distinct) > 1:
            sd, gain = _better_sd(setting, sd, found.misfit, seen, count)
        leeway = min(0.8, 2 * math.sqrt(tolerance / (count + 1)))
        settled = p is not None or abs(math.log(rate_for(n, count) / rate)) < leeway
        if (settled and abs(gain) < tolerance) or score + 3 * gain + 5 < hopeless:
            break
    if tuned and not setting.spread:  # the sd is then taken as known, and one that is too low invents changes
        spent = scale.season.parameters if scale.season else 0
        sd *= math.sqrt((seen + 1) / max(seen - spent - 1, seen / 4))
    idle = -6.0 * settings.drifts_idly(setting, found.changes)
    gain = min(gain, tolerance)
    return Trial(
        setting, sd, score + gain + idle, count, found.changes, log_weight + idle, parts + gain / n * _EXCERPT
    )


def _better_sd(setting: Setting, sd: float, misfit: float, seen: int, count: float) -> tuple[float, float]:
    """One step of expectation-maximisation, and about its gain. A segment's first value tells little."""
    if information := settings.spread_information(setting, seen, count):  # a step of Newton's instead
        step = max(min(misfit / information, 2), -2, 2 * math.log(building.least_sd(setting) / sd))
        return sd * math.exp(step / 2), step * (misfit - step * information / 2)
    if setting.spread:
        ratio, weight = math.exp(misfit / seen), min(6 * (count + 1), seen)
    else:
        weight = max(seen - (count + 1) * (1 if setting.slope else 0.5), 1)
        ratio = misfit / weight
    ratio = max(ratio, (building.least_sd(setting) / sd) ** 2, 0.2 if setting.scale.is_clipped else 1e-4)
    return sd * math.sqrt(ratio), weight / 2 * (ratio - 1 - math.log(ratio))


def excerpts_of(n: int) -> list[slice]:
    """A small part of a long series, at uneven distances so that no season hides between them."""
    count = int(np.clip(n / 16 / _EXCERPT, _FEWEST_EXCERPTS, _MOST_EXCERPTS))
    if count * _EXCERPT > n / 6:
        return []
    k, room = np.arange(count), n // count
    starts = k * room + (k * 0.618 % 1 * (room - _EXCERPT)).astype(int)
    return [slice(start, start + _EXCERPT) for start in starts.tolist()]


def odd_places(trial: Trial) -> list[slice]:
    """Where another model may gain all its lead: the roughest, smoothest and most broken stretches."""
    column, width = trial.setting.scale.column, _EXCERPT - _RUN_IN
    last = len(trial.setting.scale.y) - _EXCERPT
    count, stretch = last // width + 2, np.minimum(column.positions[1:] // width, last // width + 1)
    seen = np.bincount(stretch, minlength=count)
    rough = np.bincount(stretch, np.diff(column.y / column.sizes) ** 2, count) / np.maximum(seen, 1)
    by_roughness = [k for k in np.argsort(rough) if seen[k]]
    broken = np.argsort(np.bincount(trial.changes // width, minlength=count))[-2:]
    starts = {min(int(k) * width, last) for k in (*by_roughness[:1], *by_roughness[-2:], *broken)}
    return [slice(start, start + _EXCERPT) for start in sorted(starts)]


def _extrapolated(
    scale: Scale, spec: Any, gaps: Gaps, p: float | Ints, excerpts: Sequence[slice]
) -> tuple[Sketch, Floats]:
    """A guess at the whole sketch, without its changes; and the log density of each excerpt."""
    n, sketches = len(scale.y), [sketch(spec, gaps.within(each), p) for each in excerpts]
    parts = np.array([each.log_evidence - each.log_evidences[-_RUN_IN] for each in sketches])
    parts += [scale.log_measures[each][:-_RUN_IN].sum() for each in excerpts]
    seen = sum(gaps.rank[each.stop] - gaps.rank[each.start] for each in excerpts)
    return Sketch(
        np.array([parts.mean() * n / (_EXCERPT - _RUN_IN) - scale.log_measures.sum()]),
        float(np.mean([each.expected for each in sketches])) * n / _EXCERPT,
        sum(each.misfit for each in sketches) * gaps.rank[-1] / max(seen, 1),
        np.empty(0, np.int64),
    ), parts


def trails(glimpse: Trial, other: Trial) -> bool:
    """Beyond chance, and by more than a slower start explains. A few dreadful excerpts do not decide."""
    behind = other.parts - glimpse.parts
    behind = np.minimum(behind, np.quantile(behind, 0.8))
    return bool(behind.mean() - 3 * behind.std() / math.sqrt(len(behind)) > 0.5)
