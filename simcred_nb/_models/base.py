"""What a segment model provides."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._support.checks import TINY, Floats, Ints
from .paths import Segmentations, Split, Traits, with_spread

Fill = Callable[[int, Ints, Floats], None]
#: How far the best fit's log likelihood may lie above a segment's score, unless the model says.
USUAL_HEADROOM = 30.0
_LEAP = 300.0  # noise sds, beyond which sums about an earlier value would lose digits
_LEAST_VARIANCE = 1e-4  # of the prior's scale
_LONGEST_SHOWN = 4  # entries of a tuple


class Column(NamedTuple):
    """The observed values of one column. Models never see a missing value."""

    y: Floats
    times: Floats
    positions: Ints
    # What the user knows of each value. Only a model that `_takes` one of these is given it.
    sd: Floats | None = None
    trials: Floats | None = None
    exposure: Floats | None = None
    beyond: Floats | None = None  # 1 where y only stands for something at least as large, -1 for as small
    design: Floats | None = None  # [value, regressor], standardised

    @classmethod
    def on_its_own(cls, y: Floats, times: Floats) -> "Column":
        """Return a segment that a user hands in, with no series around it."""
        return cls(np.array(y, float), np.array(times, float), np.arange(len(y)))

    def where(self, which: np.ndarray | slice) -> "Column":
        return Column._make(None if each is None else each[which] for each in self)

    def mirrored(self, n: int = 0) -> "Column":
        """Return the column with time running backwards, in a series of n positions."""
        backwards = Column._make(None if each is None else each[::-1].copy() for each in self)
        return backwards._replace(times=-backwards.times, positions=n - 1 - backwards.positions)

    @property
    def sizes(self) -> Floats:
        """Each count is out of so many trials, or so much exposure."""
        return next((each for each in (self.trials, self.exposure) if each is not None), np.ones(len(self.y)))

    @property
    def errors(self) -> Floats:
        """The error bars multiply the noise of each value, and are 1 if none were given."""
        return np.ones(len(self.y)) if self.sd is None else self.sd


class Scorer(NamedTuple):
    """A model bound to data.

    `fill(low, stops, out)` sets `out[row, i - low]` to log p(y[i : stops[row]]) for every start i before that
    stop that has a column. The stops increase. `ceiling`, called alike, gives the greatest log likelihood
    that any one parameter value attains; with it the error of pruning is proven. A number in its place is
    how far that may lie above the score.
    """

    fill: Fill
    ceiling: Fill | float = USUAL_HEADROOM
    #: For each part of the model that misses some values: how many it sees before each position.
    ranks: tuple[Ints, ...] = ()


class SegmentModel:
    """The distribution of one segment, with its parameters integrated out.

    To supply your own, subclass this and write `log_marginal`, or the faster `log_marginals`.
    """

    #: False for an improper prior, whose evidence means nothing.
    proper: bool = True
    # protocol.py says what the names with an underscore are for.
    _confirmations: ClassVar[int] = 1
    #: Which of a column's sd, trials, exposure, beyond and design it allows for.
    _takes: ClassVar[tuple[str, ...]] = ()

    def __repr__(self) -> str:
        """Return the class's name, with those of its public attributes that are numbers or text."""
        plain = [
            f"{name}={value.item() if isinstance(value, np.generic) else value!r}"
            for name, value in vars(self).items()
            if np.isscalar(value) and not name.startswith("_")
        ]
        return f"{type(self).__name__}({', '.join(plain)})"

    def log_marginal(self, y: Floats, times: Floats) -> float:
        """Return log p(y) for the observed values `y` of one segment, at the given `times`."""
        raise NotImplementedError(f"{type(self).__name__} must define log_marginal or log_marginals.")

    def log_marginals(self, y: Floats, times: Floats) -> Floats:
        """Entry i is log p(y[i:]) as one segment."""
        return np.array([self.log_marginal(y[i:], times[i:]) for i in range(len(y))])

    def level(self, y: Floats, times: Floats) -> Floats | float:
        """Return the posterior mean level over one segment. Unless overridden, the plain average."""
        return float(np.mean(y))

    def _level(self, segment: Column, seasonal: bool = True) -> Floats | float:
        return self.level(segment.y, segment.times)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        """Draw the level and the spread of each segment.

        A user's model gives only its `level`, which is then as unsure as the mean of normal noise.
        """
        split = Split(segmentations, column.positions)
        levels = [np.empty(0)] * len(split.starts)
        squares = np.empty(len(split.starts))
        for values, segments in split.alike():
            level = self._level(column.where(values)) * np.ones(values.stop - values.start)
            squares[segments] = np.sum((column.y[values] - level) ** 2)
            for k in segments:
                levels[k] = level
        sds = np.sqrt(squares / (2 * split.gamma(np.maximum(split.counts - 1, 1) / 2)))
        level = split.filled(np.concatenate(levels).reshape(split.draws, -1).T)
        if self._level_follows_the_data(column):
            level = level + split.held(sds * split.normal() / np.sqrt(split.counts))
        return with_spread({"level": level}, split.held(sds))

    def _level_follows_the_data(self, column: Column) -> bool:
        """Tell whether the level depends on the values.

        A model of the spread alone gives every segment one level, which has no error.
        """
        extremes = [column.where(slice(t, t + 1)) for t in (np.argmin(column.y), np.argmax(column.y))]
        levels = np.concatenate([np.ravel(self._level(part)) for part in (column, *extremes)])
        return bool(np.ptp(levels) != 0)

    def _residuals(self, segment: Column) -> Floats:
        level = self._level(segment) * np.ones(len(segment.y))
        residuals = (segment.y / segment.sizes - level) * np.sqrt(segment.sizes) / segment.errors
        carry = option(self, "autocorrelation")
        residuals[1:] = (residuals[1:] - carry * residuals[:-1]) / np.sqrt(1 - carry**2)
        variance = self._variance(level)
        if variance is None:  # noiseless data leave rounding error
            variance = max(float(np.mean(residuals**2)), _LEAST_VARIANCE * option(self, "scale"))
        return residuals / np.sqrt(np.maximum(variance, TINY))

    def _variance(self, level: Floats) -> Floats | float | None:
        """Return the variance of a value about its level; None if each segment has its own."""
        return None

    def _scorer(self, column: Column) -> Scorer:
        def fill(low: int, stops: Ints, out: Floats) -> None:
            for row, stop in enumerate(stops):
                scores = np.asarray(self.log_marginals(column.y[low:stop], column.times[low:stop]), float)
                if scores.shape != (stop - low,) or not (scores < np.inf).all():
                    raise ValueError(
                        f"model {type(self).__name__} must give one log probability (not NaN or +inf) per "
                        f"segment, but for the segments ending at {column.positions[stop - 1]} "
                        f"it gave {scores!r:.80}."
                    )
                out[row, : stop - low] = scores[: out.shape[1]]

        return Scorer(fill)


class CompiledModel(SegmentModel):
    """A built-in model: it defines `_scorer`, and the public methods follow from that."""

    def log_marginal(self, y: Floats, times: Floats) -> float:
        return float(self.log_marginals(y, times)[0])

    def log_marginals(self, y: Floats, times: Floats) -> Floats:
        column = Column.on_its_own(y, times)
        out = np.empty((1, len(y)))
        self._scorer(column).fill(0, np.array([len(y)]), out)
        return out[0]


@dataclass(frozen=True)
class Wrapper(CompiledModel):
    """A model that hands some of the values, perhaps altered, to another."""

    model: SegmentModel

    def __post_init__(self) -> None:
        if not isinstance(self.model, SegmentModel) or isinstance(self.model, type(self)):
            raise ValueError(f"model must be a plain segment model, got {self.model!r}.")
        object.__setattr__(self, "proper", self.model.proper)

    def level(self, y: Floats, times: Floats) -> Floats | float:
        return self._level(Column.on_its_own(y, times))

    def _inner(self, column: Column) -> tuple[np.ndarray, Column]:
        """Return which values `model` sees, and the column as it sees it."""
        return np.ones(len(column.y), np.bool_), column

    def _heeds(self, changes: Ints) -> np.ndarray:
        """Tell at which of these changepoints `model` starts afresh."""
        return np.ones(len(changes), np.bool_)

    def _inner_level(self, segment: Column, seasonal: bool) -> Floats:
        """Return the level of `model` at all the segment's positions; NaN if it sees none of them."""
        _, inner = self._inner(segment)
        if len(inner.y) == 0:
            return np.full(len(segment.y), np.nan)
        level = self.model._level(inner, seasonal) * np.ones(len(inner.y))
        return np.interp(segment.positions, inner.positions, level)

    def _level(self, segment: Column, seasonal: bool = True) -> Floats:
        return self._inner_level(segment, seasonal)

    def _draw(self, column: Column, segmentations: Segmentations) -> Traits:
        inner = self._inner(column)[1]
        firsts = segmentations.firsts
        segmentations = segmentations._replace(firsts=firsts[(firsts == 0) | self._heeds(firsts)])
        return self.model._draw(inner, segmentations) if len(inner.y) else {}

    def _residuals(self, segment: Column) -> Floats:
        kept, inner = self._inner(segment)
        residuals = np.full(len(segment.y), np.nan)
        if kept.any():
            residuals[kept] = self.model._residuals(inner)
        return residuals


def layers(model: SegmentModel) -> list[SegmentModel]:
    """Return the model and those that it wraps, outermost first."""
    return [model, *layers(model.model)] if isinstance(model, Wrapper) else [model]


def option(model: SegmentModel, name: str, default: Any = 0) -> Any:
    """Return that field of the outermost built-in layer that sets it.

    A user's model may use the name otherwise.
    """
    values = (getattr(layer, name, default) for layer in layers(model) if isinstance(layer, CompiledModel))
    return next((value for value in values if value != default), default)


def has_season(model: SegmentModel) -> bool:
    return bool(option(model, "season", ()) or option(layers(model)[-1], "exposure", ()))


def cycled(model: Any, field: str, column: Column, otherwise: float) -> Floats:
    """Return a field that repeats over positions, at the column's positions."""
    key = f"_{field}_array"
    if key not in vars(model):  # a long tuple is slow to convert
        vars(model)[key] = np.array(getattr(model, field) or [otherwise])
    return vars(model)[key][column.positions % len(vars(model)[key])]


def short_repr(model: Any) -> str:
    """Write the model without the options that have their default, or the contents of long tuples."""
    parts = []
    for field in fields(model):
        value = getattr(model, field.name)
        if value != field.default:
            value = value.item() if isinstance(value, np.generic) else value
            shown = (
                f"<{len(value)} values>"
                if isinstance(value, tuple) and len(value) > _LONGEST_SHOWN
                else repr(value)
            )
            parts.append(shown if field.name == "model" else f"{field.name}={shown}")
    return f"{type(model).__name__}({', '.join(parts)})"


def split_at_leaps(fill: Fill, z: Floats) -> Fill:
    """Make a fill that sums relative to its first stop start afresh where z, in noise units, leaps away."""
    leaps = 2 + np.flatnonzero(np.abs(np.diff(z)) > _LEAP)

    def in_parts(low: int, stops: Ints, out: Floats) -> None:
        cuts = 1 + np.flatnonzero(np.diff(np.searchsorted(leaps, stops, side="right")))
        for first, end in pairwise([0, *cuts.tolist(), len(out)]):
            fill(low, stops[first:end], out[first:end])

    return in_parts if len(leaps) else fill


def require(model: object, column: Column, allowed: np.ndarray, what: str) -> None:
    if not allowed.all():
        at = int(np.argmin(allowed))
        raise ValueError(
            f"{type(model).__name__} needs {what}, but y is {column.y[at]:g} at position "
            f"{column.positions[at]}. Correct the value or choose another model."
        )


def is_users_own(model: SegmentModel) -> bool:
    return not isinstance(layers(model)[-1], CompiledModel)
