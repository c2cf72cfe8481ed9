"""The prior over the models for one column: the product of its ingredients' probabilities."""

import math
from collections.abc import Collection, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from .ingredients import INGREDIENTS, Option, Part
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
    parts: Part
    log_prior: float  # with the Occam factors of what was estimated

    @property
    def options(self) -> tuple[Option, ...]:
        return tuple(choice.option for choice in self.choices)

    @property
    def free_coefficients(self) -> int:
        return sum(map(bool, self.parts.get("coefficient_sd", ())))

    @property
    def structure(self) -> tuple[object, ...]:
        """Recipes that differ in this need other values for most of their ingredients too."""
        slow_cycles = sum(map(is_slow, self.scale.season.cycles)) if self.scale.season else 0
        return self.scale.kind, not self.scale.lags, not self.free_coefficients, slow_cycles

    @property
    def is_flexible(self) -> bool:
        """Whether it has more than steps under independent noise of one size."""
        return bool(self.parts.keys() - {"noise", "tuned", "coefficient_sd"} or self.scale.lags)


class Space:
    def __init__(self, scale: Scale, allowed: Collection[Option] | None = None) -> None:
        """An ingredient none of whose options is `allowed` stays plain."""
        self.ingredients = [
            [each for each in options if allowed is None or each in allowed] or [options[0]]
            for options in INGREDIENTS.values()
        ]
        self._recipes: dict[Choices, Recipe | None] = {(): Recipe((), scale, {}, 0.0)}
        self._options: dict[tuple[object, ...], list[Option]] = {}
        self._grids: dict[tuple[Scale, Option, tuple[int, ...]], Sequence[Part]] = {}

    def options_after(self, start: Recipe) -> list[Option]:
        if (key := (k := len(start.choices), start.scale, *start.parts)) not in self._options:
            self._options[key] = [
                each for each in self.ingredients[k] if each.applies(start.scale, start.parts)
            ]
        return self._options[key]

    def grid(self, start: Recipe, choice: Choice) -> Sequence[Part]:
        if (key := (start.scale, choice.option, choice.changes)) not in self._grids:
            self._grids[key] = choice.option.grid(start.scale, np.array(choice.changes, np.int64))
        return self._grids[key]

    def recipe(self, choices: Choices) -> Recipe | None:
        """The nearest to those choices that exists for this column, if any."""
        if choices not in self._recipes:
            start = self.recipe(choices[:-1])
            self._recipes[choices] = start and self._extended(start, choices[-1])
        return self._recipes[choices]

    def completed(self, choices: Choices) -> Recipe | None:
        return self.recipe((*choices, *(Choice(options[0]) for options in self.ingredients[len(choices) :])))

    def _extended(self, start: Recipe, wanted: Choice) -> Recipe | None:
        declared, possible = self.ingredients[len(start.choices)], self.options_after(start)
        first = declared.index(wanted.option)
        for choice in chain([wanted], map(Choice, declared[first + 1 :] + declared[:first])):
            if choice.option in possible and (grid := self.grid(start, choice)):
                at = len(grid) // 2 if choice.at is None else min(choice.at, len(grid) - 1)
                parts = start.parts | grid[at]
                share = choice.option.probability / sum(each.probability for each in possible) / len(grid)
                scale, log_prior = parts.pop("scale", start.scale), math.log(share) + parts.pop("occam", 0)
                choices = (*start.choices, Choice(choice.option, at, choice.changes))
                return Recipe(choices, scale, parts, start.log_prior + log_prior)
        return None
