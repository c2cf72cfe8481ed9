"""A model applied after a transform, less a season, and with outliers set aside."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import TINY, Floats, Ints
from .base import Column, Scorer, SegmentModel, Wrapper, cycled, layers, short_repr
from .combining import per_value, summed, with_gaps
from .filters.state_space import StateSpace
from .known import KNOWN, Known, check_suited
from .paths import Segmentations, Split, Traits, tabulated
from .transforms import Held, Logit, Power, Transform, on_scale

# A level is mapped back as an average over so many points. More are closer to the mean, and slower.
_QUANTILES = np.arange(0.005, 1, 0.01)  # of normal noise
_PHASES = 24  # of a season
_BINS = 16  # of the residuals
_SLOPE_STEP = 1e-3  # of the values' sd, for the derivative of the way back


@dataclass(frozen=True, repr=False)
class Adjusted(Wrapper):
    """`model` for transform(y[t]) - season[t % len(season)], with the positions in `outliers` as missing.

    Levels and the evidence are in the units of y.

    sd, trials, exposure: as in `fit`, which sets them. Levels are then per trial or per unit of exposure.
    floor, ceiling: a value at or past one only says that the model's value lay beyond it, as when a gauge is
        at its limit or a queue is empty. The model must be a `StateSpace`.
    """

    _: KW_ONLY
    season: tuple[float, ...] = ()
    outliers: tuple[int, ...] = ()
    transform: Transform | None = None
    sd: tuple[float, ...] = ()
    trials: tuple[float, ...] = ()
    exposure: tuple[float, ...] = ()
    floor: float | None = None
    ceiling: float | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.transform, Transform | None):
            raise ValueError(
                f"transform must be Power, Logit, WholeUnits or NormalScores, got {self.transform!r}."
            )
        object.__setattr__(self, "season", checks.each(checks.finite, "season", self.season))
        object.__setattr__(self, "outliers", tuple(checks.whole("outliers", t) for t in self.outliers))
        for name in KNOWN:
            object.__setattr__(self, name, checks.each(checks.positive, name, getattr(self, name)))
        if self._known:
            if sum(bool(getattr(self, name)) for name in (*KNOWN, "transform")) > 1:
                raise ValueError("Give only one of sd, trials, exposure and transform.")
            check_suited(self._known.name, self.model)
        if self._is_clipped:
            self._check_limits()

    @property
    def _is_clipped(self) -> bool:
        return self.floor is not None or self.ceiling is not None

    def _check_limits(self) -> None:
        given = [name for name in ("floor", "ceiling") if getattr(self, name) is not None]
        limits = [checks.finite(name, getattr(self, name)) for name in given]
        if len(limits) == 2 and limits[0] >= limits[1]:
            raise ValueError(f"floor must lie below ceiling, got {self.floor!r} and {self.ceiling!r}.")
        if self._known or not all("beyond" in layer._takes for layer in layers(self.model)):
            raise ValueError("A floor or a ceiling needs a StateSpace, without sd, trials or exposure.")

    @cached_property
    def _known(self) -> Known | None:
        given = [name for name in KNOWN if getattr(self, name)]
        return Known(given[0], np.array(getattr(self, given[0]))) if given else None

    def _rescaled(self, column: Column) -> tuple[Column, Floats | None]:
        """Return the column on the model's scale, and the log Jacobian of each value if there is one."""
        if self._known:
            is_counted = self._known.name in layers(self)[-1]._takes
            rescaled, log_slopes = self._known.attached(column, is_counted)
            return rescaled, log_slopes if log_slopes.any() else None
        rescaled, log_slopes = on_scale(column, self.transform, self.floor, self.ceiling)
        return rescaled, log_slopes if self.transform else None

    def _inner(self, column: Column) -> tuple[np.ndarray, Column]:
        kept = ~np.isin(column.positions, self.outliers)
        inner = self._rescaled(column.where(kept))[0]
        return kept, inner._replace(y=inner.y - cycled(self, "season", inner, 0.0))

    def _scorer(self, column: Column) -> Scorer:
        kept, inner = self._inner(column)
        if not kept.any():
            raise ValueError("outliers covers every observed value of y. Leave at least one.")
        log_slopes = self._rescaled(column.where(kept))[1]
        jacobian = [] if log_slopes is None else [per_value(log_slopes)]
        return with_gaps(summed([self.model._scorer(inner), *jacobian]), kept)

    @cached_property
    def _usual_season(self) -> float:
        """The season adds so much on average. On a logarithmic scale that is more than its mean."""
        season = np.array(self.season or [0.0])
        if isinstance(self.transform, Power) and self.transform.exponent == 0:
            return float(np.logaddexp.reduce(season) - np.log(len(season)))
        return float(season.mean())

    def _over_seasons(self, z: Floats, noise: Floats, weights: Floats, held: Held) -> Floats:
        """Return the mean of y over a whole cycle, where z includes the usual season."""
        assert self.transform is not None
        if not (isinstance(self.transform, Logit) and self.season):
            return self.transform._mean_back(z, noise, weights, held)
        # Here no one shift stands for the season, so it counts as further noise.
        phases = np.repeat(np.sort(self.season), _PHASES).reshape(_PHASES, -1).mean(axis=1)
        points = np.add.outer(phases - self._usual_season, noise).reshape(-1, noise.shape[1]).T
        lengths = np.full(len(points), points.shape[1])
        both = _binned(points.ravel(), lengths, np.tile(weights.T, _PHASES).ravel())
        return self.transform._mean_back(z, *_centred(*both), held)

    def _clipped_mean(self, z: Floats, segment: Column) -> Floats:
        """Return the mean of y where the model's level is z. What lies beyond a limit counts as recorded."""
        from scipy.special import ndtri

        kept, inner = self._inner(segment)
        recorded = segment.y[kept]
        model = layers(self)[-1]
        assert isinstance(model, StateSpace)
        y = z[:, None] + model._scatter(inner) * ndtri(_QUANTILES)
        y = self.transform._back(y) if self.transform else y
        if self.floor is not None:
            y = np.where(y <= self.floor, recorded.min(initial=self.floor), y)
        if self.ceiling is not None:
            y = np.where(y >= self.ceiling, recorded.max(initial=self.ceiling), y)
        return y.mean(axis=-1)

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        level = self._inner_level(segment, seasonal)
        shifted = level + (cycled(self, "season", segment, 0.0) if seasonal else self._usual_season)
        if self._is_clipped and not np.isnan(level[0]):
            return self._clipped_mean(shifted, segment)
        if self.transform is None or np.isnan(level[0]):
            return shifted
        kept, inner = self._inner(segment)
        noise = _centred(*_binned(inner.y - level[kept], np.array([len(inner.y)])))
        mean_back = self.transform._mean_back if seasonal else self._over_seasons
        return mean_back(shifted, *noise, np.asarray)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        inner = self._inner(column)[1]
        traits = self.model._draw(inner, segmentations)
        z = traits["level"] + self._usual_season
        if self._is_clipped:
            mean: Callable[[Floats], Floats] = partial(tabulated, partial(self._clipped_mean, segment=column))
        elif self.transform:
            margin = 2 * np.ptp(inner.y) / len(inner.y) ** 0.5
            if margin > 0:
                # A segment of one or two values has heavy tails, which the way back would blow up.
                lowest = inner.y.min() - margin + self._usual_season
                highest = inner.y.max() + margin + self._usual_season
                z = np.clip(z, lowest, highest)
            split = Split(segmentations, inner.positions)
            residuals = inner.y - z[:, inner.positions]
            noise, counts = _binned(residuals.ravel(), split.counts)
            noise, weights = _centred(noise, split.gamma(counts))  # Rubin's Bayesian bootstrap
            mean = partial(self._over_seasons, noise=noise, weights=weights, held=split.held)
        else:
            return traits | {"level": z}
        traits["level"] = mean(z)
        if "slope" in traits:
            step = _SLOPE_STEP * (np.std(inner.y) or 1.0)
            traits["slope"] = traits["slope"] * (mean(z + step) - traits["level"]) / step
        if "spread" in traits and self.transform:
            above, below = (self.transform._back(z + side * traits["spread"]) for side in (1, -1))
            traits["spread"] = np.abs(above - below) / 2
        return traits


def _binned(residuals: Floats, lengths: Ints, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """Return [bin, segment]: the means and counts in equal bins, for segments that lie end to end."""
    starts = np.cumsum(lengths) - lengths
    segment = np.repeat(np.arange(len(lengths)), lengths)
    low = np.minimum.reduceat(residuals, starts)
    high = np.maximum.reduceat(residuals, starts)
    # Slightly wider bins let the highest value fall within the last one.
    widths = np.maximum(high - low, TINY) / (_BINS - 0.001)
    bins = ((residuals - low[segment]) / widths[segment]).astype(int) * len(lengths) + segment
    weighted = residuals if weights is None else residuals * weights
    sums = np.bincount(bins, weighted, _BINS * len(lengths)).reshape(_BINS, -1)
    counts = np.bincount(bins, weights, _BINS * len(lengths)).reshape(_BINS, -1)
    return np.where(counts > 0, sums / np.maximum(counts, TINY), low), counts.astype(float)


def _centred(noise: Floats, weights: Floats) -> tuple[Floats, Floats]:
    weights = weights / weights.sum(axis=0)
    return noise - np.sum(weights * noise, axis=0), weights


def known_to(model: SegmentModel) -> Known | None:
    return next(
        (layer._known for layer in layers(model) if isinstance(layer, Adjusted) and layer._known), None
    )


def adjusted(model: SegmentModel, **fields: Any) -> Adjusted:
    return replace(model, **fields) if isinstance(model, Adjusted) else Adjusted(model, **fields)


def informed(model: SegmentModel, known: Known | None) -> SegmentModel:
    """Tell the model what is known of each value.

    What it knew before gives way, so that `post.model` serves with or without saying it again.
    """
    if known is None:
        return model
    if isinstance(model, Wrapper) and known_to(model.model):
        return replace(model, model=informed(model.model, known))
    return adjusted(model, **dict.fromkeys(KNOWN, ()) | {known.name: tuple(known.values.tolist())})
