"""Finding the settings that matter for one column. Each is judged on the whole series, by a sketch."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._support.threads import thread_count
from ..._models.base import SegmentModel
from ..._models.filters.state_space import StateSpace
from ..._models.filters.sweeps import Gaps, sketch
from ..._models.mixture import NormalMixture, as_arrays
from ..._support.checks import Floats, Ints
from ..._support.progress import when_slow
from . import settings
from .lags import fit_lags
from .mixtures import fit_mixture
from .rates import moved_to_grid, rate_for
from .scales import Scale, least_part_sd
from .settings import Noise, Setting

_WORTH_EXPANDING = 4.0  # log evidence behind the best
_WORTH_THREADS = 3000
_OVERFLOW = 1e150


class Trial(NamedTuple):
    setting: Setting
    sd: float
    score: float  # log evidence and log weight together
    expected: float  # number of changes
    changes: Ints
    log_weight: float

    def model(self) -> SegmentModel:
        scale = self.setting.scale
        inner = settings.plainest(settings.filter_model(self.setting, self.sd), scale)
        return scale.wrapped(inner, 1 - self.setting.forgetting, self.setting.spells)


def judge(
    setting: Setting,
    like: Trial | None,
    p: float | Ints | None,
    hopeless: float = -np.inf,
    min_length: int = 1,
) -> Trial:
    """Tune the noise sd, and the success probability unless `p` gives it or the changepoints themselves."""
    scale, n, real = setting.scale, len(setting.scale.y), setting.scale.has_sd
    tuned = settings.tunes_sd(setting)
    sd, count = settings.first_sd(setting) if real else 0.0, like.expected if like else 0.5
    if tuned and like and like.setting.scale.has_sd and like.setting.noise == setting.noise:
        sd *= like.sd / settings.first_sd(like.setting)
    gaps = Gaps(scale.rank, scale.at_atom, 1.0 - setting.forgetting, float(setting.spells))
    seen = scale.measured
    constant, least = (
        settings.log_weight(setting) + scale.log_jacobian,
        settings.least_sd(setting) if real else 0.0,
    )
    for _ in range(5):
        sd, rate = max(sd, least), rate_for(n, count) if p is None else p
        found = sketch(settings.filter_model(setting, sd)._filter(scale.column), gaps, rate, min_length)
        if not abs(found.log_evidence) + abs(found.misfit) < _OVERFLOW:  # as over gaps of many magnitudes
            return Trial(setting, sd, -np.inf, count, found.changes[:0], 0.0)
        count, score, gain = found.expected, found.log_evidence + constant, 0.0
        if p is None:
            score += float(np.logaddexp.reduce(moved_to_grid(n, float(rate), count)))
        if tuned and scale.least_sd and len(scale.grain.distinct) > 1:
            sd, gain = _better_sd(setting, sd, found.misfit, seen, count)
        settled = p is not None or abs(math.log(rate_for(n, count) / rate)) < 0.8
        if (settled and abs(gain) < 1.0) or score + 3 * gain + 5 < hopeless:
            break
    if tuned and not setting.spread:  # the sd is then taken as known, and one that is too low invents changes
        spent = scale.season.parameters if scale.season else 0
        sd *= math.sqrt((seen + 1) / max(seen - spent - 1, seen / 4))
    idle = -6.0 * settings.drifts_idly(setting, found.changes)
    return Trial(
        setting, sd, score + min(gain, 1.0) + idle, count, found.changes, settings.log_weight(setting) + idle
    )


def _better_sd(setting: Setting, sd: float, misfit: float, seen: int, count: float) -> tuple[float, float]:
    """One step of expectation-maximisation, and about its gain. A segment's first value tells little."""
    if information := settings.spread_information(setting, seen, count):  # a step of Newton's instead
        step = max(min(misfit / information, 2), -2, 2 * math.log(settings.least_sd(setting) / sd))
        return sd * math.exp(step / 2), step * (misfit - step * information / 2)
    if setting.spread:
        ratio, weight = math.exp(misfit / seen), min(6 * (count + 1), seen)
    else:
        weight = max(seen - (count + 1) * (1 if setting.slope else 0.5), 1)
        ratio = misfit / weight
    ratio = max(ratio, (settings.least_sd(setting) / sd) ** 2, 0.2 if setting.scale.is_clipped else 1e-4)
    return sd * math.sqrt(ratio), weight / 2 * (ratio - 1 - math.log(ratio))


class Search:
    """Best first: a setting within reach of the best has its neighbours tried."""

    def __init__(
        self, p: float | None, min_length: int, narrowed: Callable[[Setting], Setting | None], effort: float
    ) -> None:
        self.trials: dict[Setting, Trial] = {}
        self.scales: list[Scale] = []
        self._p, self._min_length, self._narrowed, self._effort = p, min_length, narrowed, effort
        self._expanded: set[Setting] = set()

    def ranked(self, where: Callable[[Setting], object] = lambda _: True) -> list[Trial]:
        found = (trial for trial in self.trials.values() if where(trial.setting))
        return sorted(found, key=lambda trial: -round(trial.score, 6))

    def attempt(self, candidates: Iterable[Setting], like: Trial | None = None) -> None:
        allowed = (each for each in map(self._narrowed, candidates) if each and settings.is_possible(each))
        new = [each for each in dict.fromkeys(allowed) if each not in self.trials]
        hopeless = max((trial.score for trial in self.trials.values()), default=-np.inf) - 15

        def run(setting: Setting) -> Trial:
            return judge(setting, like, self._p, hopeless, self._min_length)

        pool = ThreadPoolExecutor(thread_count())
        try:
            trials = (pool.map if new and len(new[0].scale.y) > _WORTH_THREADS else map)(run, new)
            done = when_slow(((trial, 1) for trial in trials), len(new), "Trying models")
            self.trials.update(zip(new, done, strict=True))
        finally:
            pool.shutdown(cancel_futures=True)

    def open(self, scales: list[Scale]) -> None:
        """A few settings on every scale, and all the seeds on those that show promise."""
        self.scales += scales
        for scale in scales:
            drifts = settings.ladders(scale)["drift"].entries
            first = [Setting(scale), Setting(scale, drift=drifts[-1]), Setting(scale, drift=drifts[0])]
            self.attempt(settings.seeds(scale) if scale.kind != "real" or scale.is_clipped else first)
        real = list(
            dict.fromkeys(
                each.setting.scale
                for each in self.ranked(lambda s: s.scale.kind == "real" and not s.scale.is_clipped)
            )
        )
        for scale in real[: 3 if self._effort > 0.5 else 1]:
            self.attempt(settings.seeds(scale))

    def climb(
        self, expansions: int, where: Callable[[Setting], object] = lambda _: True, within: float = np.inf
    ) -> None:
        """Among the settings `where`, unless their best is not `within` that of the overall best."""
        for _ in range(math.ceil(expansions * self._effort) + 2):
            ranked = self.ranked(where)
            trial = next((each for each in ranked if each.setting not in self._expanded), None)
            if trial is None or trial.score < max(
                ranked[0].score - _WORTH_EXPANDING, self.ranked()[0].score - within
            ):
                break
            self.expand(trial)

    def expand(self, trial: Trial) -> None:
        setting = trial.setting
        self._expanded.add(setting)
        shared = None if setting.noise and setting.noise.sd else setting.noise
        others = [
            each for each in self.scales if each.kind == setting.scale.kind and each is not setting.scale
        ]
        self.attempt(settings.neighbours(setting), trial)
        self.attempt((setting._replace(scale=scale, noise=shared) for scale in others), trial)

    def challenge(self, expansions: int) -> None:
        """Give the best explanation with fewer changes its chance, so that no change is sure by neglect."""
        for _ in range(math.ceil(expansions * self._effort)):
            ranked = self.ranked()
            fewer = (
                each
                for each in ranked
                if each.expected < min(ranked[0].expected - 0.5, 0.7 * ranked[0].expected)
            )
            rival = next((each for each in fewer if each.setting not in self._expanded), None)
            if rival is None or rival.score < ranked[0].score - 10 - 0.05 * len(rival.setting.scale.y):
                break
            self.expand(rival)

    def fit_noise(self, trial: Trial, from_medians: bool) -> None:
        """Try the shape of the trial's own surprises, or of the distances from a running median."""
        scale = trial.setting.scale
        values = scale.column.y
        if from_medians:
            errors, doubt = values - ndimage.median_filter(values, 31, mode="mirror"), 0.0
        else:
            errors, doubt = _surprises(trial)
        if fitted := fit_mixture(errors, least_part_sd(scale), 4):
            weights, means, sds = as_arrays(fitted[0])
            sds = np.sqrt(np.maximum(sds**2 - doubt, sds**2 / 4))
            unit = float(sds[np.argmax(weights)])
            shape = NormalMixture(
                *(tuple(x.tolist()) for x in (weights, (means - weights @ means) / unit, sds / unit))
            )
            plain = Setting(scale, noise=Noise(shape, -2 - fitted[1], unit))
            drifting = [plain._replace(drift=drift) for drift in settings.ladders(scale)["drift"].entries[:2]]
            self.attempt([plain, *drifting, trial.setting._replace(noise=plain.noise, spread=0)])

    def fit_lags(self, trial: Trial) -> None:
        """Try autoregression around the trial's segments, and around one."""
        scale = trial.setting.scale
        fits = [fit_lags(scale.column.y, cuts) for cuts in (scale.rank[trial.changes], trial.changes[:0])]
        for lags, charge in dict.fromkeys(filter(None, fits)):
            lagged = Setting(replace(scale, lags=lags, log_odds=scale.log_odds - 1 - charge))
            self.attempt(
                [lagged._replace(noise=shape) for shape in settings.SHAPES] + [lagged] * (len(lags) > 1)
            )
            self.attempt([lagged._replace(noise=settings.SHAPES[-1], slope=settings.LINE)])

    def replace_scale(self, old: Scale, **changed: object) -> None:
        """Carry the best settings over to a scale with a better season."""
        new = replace(old, **changed)  # type: ignore[arg-type]
        self.scales = [each for each in self.scales if each is not old or old.season is None] + [new]
        for trial in self.ranked(lambda setting: setting.scale is old)[:3]:
            self.attempt([trial.setting._replace(scale=new), Setting(new)], trial)


def _surprises(trial: Trial) -> tuple[Floats, float]:
    """In the scale's units, and the part of their variance that is doubt about the level."""
    column, model = trial.setting.scale.column, settings.filter_model(trial.setting, trial.sd)
    assert isinstance(model, StateSpace)
    cuts = np.unique([0, *trial.setting.scale.rank[trial.changes], len(column.y)])
    parts = [model._surprises(column.where(slice(a, b)))[:2] for a, b in pairwise(cuts)]
    surprises, doubts = np.concatenate(parts, axis=1)
    typical = float(np.median(doubts))
    return trial.sd * surprises[doubts <= 2 * typical + 0.3], trial.sd**2 * typical
