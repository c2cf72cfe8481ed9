"""The prior over the models for one column: the product of its ingredients' probabilities."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .ingredients import INGREDIENTS
from .options.option import Option, Variant
from .parts import PLAIN, Parts
from .scales import Scale
from .season import is_slow


class Choice(NamedTuple):
    option: Option
    at: int | None = None  # in its grid; None for the middle
    changes: tuple[int, ...] = ()  # from which that grid was estimated


Choices = tuple[Choice, ...]


class Recipe(NamedTuple):
    """A choice for each ingredient, or for the first few, and what they come to."""

    choices: Choices
    scale: Scale
    parts: Parts
    log_prior: float  # with the Occam factors of what was estimated

    @property
    def options(self) -> tuple[Option, ...]:
        return tuple(choice.option for choice in self.choices)

    @property
    def free_coefficients(self) -> int:
        sds = self.parts.coefficient_sd
        return sum(sd > 0 for sd in sds) if isinstance(sds, tuple) else 0

    @property
    def structure(self) -> tuple[object, ...]:
        """The structure is the kind of data, and whether there are lags, free coefficients or slow cycles.

        Recipes that differ in it need other values for most of their ingredients too.
        """
        cycles = self.scale.season.cycles if self.scale.season else []
        slow_cycles = sum(map(is_slow, cycles))
        return self.scale.kind, bool(self.scale.lags), self.free_coefficients > 0, slow_cycles

    @property
    def is_flexible(self) -> bool:
        """The model has more than steps under independent noise of one size."""
        flexible = self.parts._replace(noise=None, coefficient_sd=None, rescales_error_bars=False)
        return not flexible.is_plain or bool(self.scale.lags)

    @property
    def has_trend_or_memory(self) -> bool:
        """Within a segment, what the model expects of a value depends on its time or on earlier values."""
        parts = self.parts
        causes = (parts.drift_sd, parts.slope_sd, parts.memory, parts.autocorrelation)
        return any(each is not None for each in causes) or bool(self.scale.lags)


class Space:
    """All the recipes for one column. Each is built on first use, and kept."""

    def __init__(self, scale: Scale, allowed: Collection[Option] | None = None) -> None:
        """Keep the `allowed` options. An ingredient that has none of them stays plain."""
        self.ingredients = [
            [each for each in options if allowed is None or each in allowed] or [options[0]]
            for options in INGREDIENTS.values()
        ]
        self._recipes: dict[Choices, Recipe | None] = {(): Recipe((), scale, PLAIN, 0.0)}
        self._options: dict[tuple[object, ...], list[Option]] = {}
        self._grids: dict[tuple[Scale, Option, tuple[int, ...]], Sequence[Variant]] = {}

    def options_after(self, start: Recipe) -> list[Option]:
        """Return the options that apply for the next ingredient of an unfinished recipe."""
        k = len(start.choices)
        key = (k, start.scale, start.parts.are_chosen())
        if key not in self._options:
            self._options[key] = [
                each for each in self.ingredients[k] if each.applies(start.scale, start.parts)
            ]
        return self._options[key]

    def grid(self, start: Recipe, choice: Choice) -> Sequence[Variant]:
        key = (start.scale, choice.option, choice.changes)
        if key not in self._grids:
            self._grids[key] = choice.option.grid(start.scale, np.array(choice.changes, np.int64))
        return self._grids[key]

    def recipe(self, choices: Choices) -> Recipe | None:
        """Return the recipe nearest to these choices that exists for this column, if any does."""
        if choices not in self._recipes:
            start = self.recipe(choices[:-1])
            self._recipes[choices] = None if start is None else self._extended(start, choices[-1])
        return self._recipes[choices]

    def completed(self, choices: Choices) -> Recipe | None:
        """Return the recipe in which all the remaining ingredients are plain."""
        plain = [Choice(options[0]) for options in self.ingredients[len(choices) :]]
        return self.recipe((*choices, *plain))

    def _extended(self, start: Recipe, wanted: Choice) -> Recipe | None:
        """Add the wanted choice, or else the next of its ingredient's options that is possible."""
        possible = self.options_after(start)
        if wanted.option in possible and self.grid(start, wanted):
            return self._with_choice(start, wanted, possible)
        declared = self.ingredients[len(start.choices)]
        k = declared.index(wanted.option)
        for option in declared[k + 1 :] + declared[:k]:
            if option in possible and self.grid(start, Choice(option)):
                return self._with_choice(start, Choice(option), possible)
        return None

    def _with_choice(self, start: Recipe, choice: Choice, possible: list[Option]) -> Recipe:
        grid = self.grid(start, choice)
        at = len(grid) // 2 if choice.at is None else min(choice.at, len(grid) - 1)
        variant = grid[at]
        share = choice.option.probability / sum(each.probability for each in possible) / len(grid)
        return Recipe(
            choices=(*start.choices, Choice(choice.option, at, choice.changes)),
            scale=variant.scale or start.scale,
            parts=start.parts.extended_by(variant.parts),
            log_prior=start.log_prior + (math.log(share) + variant.log_occam),
        )
