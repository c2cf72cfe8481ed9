"""The settings that have been tried, by score. All that come near the best are judged on the whole series."""

from bisect import insort
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from .._support.progress import when_slow
from .._support.threads import in_threads
from . import settings
from .settings import Setting
from .trials import Trial, excerpts_of, judge, odd_places, trails

_WORTH_THREADS = 3000
_HOPELESS = 15.0  # log evidence behind the best
_OUT_OF_THE_RACE, _FAR_BEHIND = 0.003, 0.009  # the same, for each value
_FEW = 10  # changes; about what a single one in an excerpt stands for, so fewer tell no ratio


class Ranking:
    def __init__(
        self, p: float | None, min_length: int, narrowed: Callable[[Setting], Setting | None]
    ) -> None:
        self.trials: dict[Setting, Trial] = {}
        self._p, self._min_length, self._narrowed = p, min_length, narrowed
        self._glimpses: dict[Setting, Trial] = {}  # from excerpts
        self._sorted: list[Trial] = []

    def ranked(self, where: Callable[[Setting], object] | None = None) -> list[Trial]:
        return [trial for trial in self._sorted if where is None or where(trial.setting)]

    def _enter(self, trials: dict[Setting, Trial]) -> None:
        if not self.trials.keys().isdisjoint(trials):
            self._sorted = [trial for trial in self._sorted if trial.setting not in trials]
        self.trials |= trials
        for trial in trials.values():
            insort(self._sorted, trial, key=lambda each: -round(float(each.score), 6))

    def attempt(self, candidates: Iterable[Setting], like: Trial | None = None) -> None:
        allowed = (each for each in map(self._narrowed, candidates) if each and settings.is_possible(each))
        new = [each for each in dict.fromkeys(allowed) if each not in self.trials]
        if not new or not (excerpts := excerpts_of(len(new[0].scale.y))):
            self._judge_whole(dict.fromkeys(new, like))
            return
        best = max((each.score for each in self._glimpses.values()), default=-np.inf)
        hopeless = best - _FAR_BEHIND * len(new[0].scale.y)
        self._glimpses |= self._judged(dict.fromkeys(new, like), hopeless, excerpts)
        for kind in dict.fromkeys(each.scale.kind for each in new):
            self._race([self._glimpses[each] for each in new if each.scale.kind == kind])

    def _judged(
        self, starts: dict[Setting, Trial | None], hopeless: float, excerpts: Sequence[slice] = ()
    ) -> dict[Setting, Trial]:
        def run(setting: Setting) -> Trial:
            return judge(setting, starts[setting], self._p, hopeless, self._min_length, excerpts)

        threaded = len(starts) > 1 and len(next(iter(starts)).scale.y) > _WORTH_THREADS
        done = ((trial, 1) for trial in in_threads(run, starts, threaded))
        return dict(zip(starts, when_slow(done, len(starts), "Trying models"), strict=True))

    def _judge_whole(self, starts: dict[Setting, Trial | None], hopeless: float = _HOPELESS) -> None:
        best = self._sorted[0].score if self._sorted else -np.inf
        self._enter(self._judged(starts, best - hopeless))

    def _race(self, glimpses: list[Trial]) -> None:
        """Settings of one kind that plainly trail its best on the excerpts keep an estimated score."""
        kind, n = glimpses[0].setting.scale.kind, len(glimpses[0].setting.scale.y)

        def champion() -> tuple[Trial, Trial] | None:
            ranked = self.ranked(lambda setting: setting.scale.kind == kind)
            return (ranked[0], self._glimpses[ranked[0].setting]) if ranked else None

        first = max(glimpses, key=lambda each: each.score)
        if (best := champion()) is None or first.score > best[1].score:
            self._judge_whole({first.setting: _corrected(first, *best) if best else first}, _FAR_BEHIND * n)
            best = champion()
        assert best is not None
        (whole, glimpsed), rest = best, [each for each in glimpses if each.setting not in self.trials]
        estimates = {
            each.setting: _corrected(each, *best)._replace(
                score=whole.score + min(-_HOPELESS, each.score - glimpsed.score)
            )
            for each in rest
        }
        if not estimates:
            return
        self._enter(estimates)
        leader = self._sorted[0].score
        odd = self._judged({**estimates, whole.setting: whole}, np.inf, odd_places(whole))
        in_the_race = whole.score > leader - _OUT_OF_THE_RACE * n

        def has_a_chance(setting: Setting) -> bool:
            gains = np.maximum(odd[setting].parts - odd[whole.setting].parts, 0)
            if estimates[setting].score + 3 * gains.sum() > leader:  # there may be more such places
                return True
            return in_the_race and not trails(self._glimpses[setting], glimpsed)

        self._judge_whole({each: estimates[each] for each in filter(has_a_chance, estimates)})

    def whole(self, trial: Trial) -> Trial:
        """With its changes, which an estimate lacks."""
        if len(self.trials[trial.setting].parts):
            self._judge_whole({trial.setting: trial})
        return self.trials[trial.setting]


def _corrected(glimpse: Trial, whole: Trial, glimpsed: Trial) -> Trial:
    """By as much as the excerpts were off for another setting on its scale."""
    if glimpse.setting.scale is not whole.setting.scale:
        return glimpse
    ratio = (whole.expected + _FEW) / (glimpsed.expected + _FEW)
    sd = glimpse.sd * (whole.sd / glimpsed.sd if glimpsed.sd else 1)
    return glimpse._replace(sd=sd, expected=max((glimpse.expected + _FEW) * ratio - _FEW, 0.0))
