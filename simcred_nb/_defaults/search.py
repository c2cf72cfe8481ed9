"""Finding the settings that matter for one column."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from .._models.filters.state_space import StateSpace
from .._models.mixture import NormalMixture, as_arrays
from .._support.checks import Floats
from . import building, moves, settings
from .lags import WALK, fit_lags
from .mixtures import fit_mixture
from .ranking import Ranking
from .scales import Scale, least_part_sd
from .settings import Noise, Setting
from .trials import Trial

_NEARLY_A_WALK = 0.88  # sum of coefficients
_WORTH_EXPANDING = 4.0  # log evidence behind the best


class Search(Ranking):
    """Best first: a setting within reach of the best has its neighbours tried."""

    def __init__(
        self, p: float | None, min_length: int, narrowed: Callable[[Setting], Setting | None], effort: float
    ) -> None:
        super().__init__(p, min_length, narrowed)
        self.scales: list[Scale] = []
        self._effort, self._expanded = effort, set[Setting]()

    def open(self, scales: list[Scale]) -> None:
        """A few settings on every scale, and all the seeds on those that show promise."""
        self.scales += scales
        for scale in scales:
            drifts = settings.ladders(scale)["drift"].entries
            first = [Setting(scale), Setting(scale, drift=drifts[-1]), Setting(scale, drift=drifts[0])]
            self.attempt(moves.seeds(scale) if scale.kind != "real" or scale.is_clipped else first)
        real = list(
            dict.fromkeys(
                each.setting.scale
                for each in self.ranked(lambda s: s.scale.kind == "real" and not s.scale.is_clipped)
            )
        )
        for scale in real[: 3 if self._effort > 0.5 else 1]:
            self.attempt(moves.seeds(scale))

    def climb(
        self, expansions: int, where: Callable[[Setting], object] = lambda _: True, within: float = np.inf
    ) -> None:
        """Among the settings `where`, unless their best is not `within` that of the overall best."""
        for _ in range(math.ceil(expansions * self._effort) + 2):
            ranked = self.ranked(where)
            trial = next(filter(self._is_fresh, ranked), None)
            reach = _WORTH_EXPANDING * (self._effort if self._glimpses else 1)
            if trial is None or trial.score < max(ranked[0].score - reach, self.ranked()[0].score - within):
                break
            self.expand(trial)

    def _is_fresh(self, trial: Trial) -> bool:
        """On a long series the dispersions lie so close that another needs a real gain to be expanded."""
        if not (self._glimpses and (dispersion := trial.setting.dispersion)):
            return trial.setting not in self._expanded
        twins = (each for each in self._expanded if each._replace(dispersion=dispersion) == trial.setting)
        return all(trial.score > self.trials[each].score + 1 for each in twins if each.dispersion)

    def expand(self, trial: Trial) -> None:
        setting = trial.setting
        self._expanded.add(setting)
        shared = None if setting.noise and setting.noise.sd else setting.noise
        others = [
            each for each in self.scales if each.kind == setting.scale.kind and each is not setting.scale
        ]
        self.attempt(moves.neighbours(setting, trial.expected), trial)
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
        if scale.lags:  # all the shocks: those that the trial takes for changes may be the noise's tail
            errors, doubt = _without_lone_extremes(values - np.median(values)), 0.0
        elif from_medians:
            errors, doubt = values - ndimage.median_filter(values, 31, mode="mirror"), 0.0
        else:
            errors, doubt = _surprises(self.whole(trial))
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
        scale, trial = trial.setting.scale, self.whole(trial)
        fits = [fit_lags(scale.column.y, cuts) for cuts in (scale.rank[trial.changes], trial.changes[:0])]
        lively = np.mean(np.diff(scale.column.y) != 0) > 0.7  # held values would make its steps look sudden
        if lively and any(fit and sum(fit[0]) > _NEARLY_A_WALK for fit in fits):
            fits.append((WALK, 0.0))  # a fit falls short of it, and would make up for that with changes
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


def _without_lone_extremes(shocks: Floats) -> Floats:
    """A shock that lasts, and is unlike any other, is a step. It must not get a part of the mixture."""
    if len(shocks) < 15:
        return shocks
    low, high = np.sort(shocks)[[1, -2]]
    return shocks[np.abs(shocks - np.clip(shocks, low, high)) <= high - low]


def _surprises(trial: Trial) -> tuple[Floats, float]:
    """In the scale's units, and the part of their variance that is doubt about the level."""
    column, model = trial.setting.scale.column, building.filter_model(trial.setting, trial.sd)
    assert isinstance(model, StateSpace)
    cuts = np.unique([0, *trial.setting.scale.rank[trial.changes], len(column.y)])
    parts = [model._surprises(column.where(slice(a, b)))[:2] for a, b in pairwise(cuts)]
    surprises, doubts = np.concatenate(parts, axis=1)
    typical = float(np.median(doubts))
    return trial.sd * surprises[doubts <= 2 * typical + 0.3], trial.sd**2 * typical
