"""Several fits or families of regions of one series under one α, and sliders for whatever they depend on."""

import inspect
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import ipywidgets as widgets

from ..._support.html import notice, table_html
from ..._support.lazy import lazy
from ..panels import Panel, checked_panels, is_same_series, nearest, numbers, shared_levels
from ..plots.canvas import Canvas
from ..plots.series_plot import columns_to_draw
from ..portable import Portable, Setting
from .sliders import AlphaSlider, ChoiceSlider, with_box
from .still import KeepsStill
from .view import jpeg, picture_widget

_REMEMBERED = 32  # settings whose panels are kept


class Scene:
    """The panels under each setting of the sliders. It needs no widgets, so a batch run shows it too."""

    def __init__(self, panels: Any, sliders: Any, window: Any, marks: Any) -> None:
        lacks_sliders = callable(panels) and sliders is None
        lacks_a_function = sliders is not None and not callable(panels)
        if lacks_sliders or lacks_a_function:
            raise ValueError(
                "sliders= goes with a function that returns the panels, as in "
                "explore(panels, sliders={'samples': [10, 100]})."
            )
        self._make: Callable[..., Any] = panels if callable(panels) else lambda: panels
        self.sliders = {} if sliders is None else _checked_sliders(self._make, sliders)
        self.start = tuple(_first_value(self._make, name, values) for name, values in self.sliders.items())
        self._window = window
        self._marks = marks
        self._lock = threading.Lock()
        self.given = lru_cache(_REMEMBERED)(self._given)
        self._checked = lru_cache(_REMEMBERED)(lambda setting: checked_panels(self.given(setting), window))
        self._first = self._checked(self.start)
        #: Those that α may take; empty for any.
        self.levels = shared_levels(self._first)

    def _given(self, setting: Setting) -> Any:
        with self._lock:  # the user's function is never called twice at once
            return self._make(**dict(zip(self.sliders, setting, strict=True)))

    def panels_at(self, setting: Setting) -> Sequence[Panel]:
        panels = self._checked(setting)
        first = self._first[0]
        is_alike = len(panels) == len(self._first) and shared_levels(panels) == self.levels
        if not is_alike or panels[0].window != first.window or not is_same_series(panels[0].axis, first.axis):
            raise ValueError(
                "Every setting of the sliders must give as many panels, of the same series and levels."
            )
        return panels

    def snapped(self, alpha: float) -> float:
        return nearest(self.levels, alpha) if self.levels else alpha

    def canvas(self) -> Canvas:
        first = self._first[0]
        columns = columns_to_draw(first.fit) if first.fit else None
        return Canvas(first.axis, first.window, self._marks, columns, panels=len(self._first))

    def portable(self, alpha: float) -> Portable:
        return Portable(self.canvas(), self.panels_at, self.sliders, self.start, alpha)


def _checked_sliders(function: Callable[..., Any], sliders: Any) -> dict[str, list[Any]]:
    if not isinstance(sliders, Mapping):
        raise ValueError(f"sliders must map the function's arguments to their values, got {sliders!r:.60}.")
    try:
        inspect.signature(function).bind(**sliders)
    except TypeError as error:
        raise ValueError(f"sliders must name the arguments of the function: {error}.") from None
    checked = {}
    for name, values in sliders.items():
        try:
            checked[name] = [] if isinstance(values, str) else list(dict.fromkeys(values))
        except TypeError:
            checked[name] = []
        if not checked[name]:
            raise ValueError(
                f"The slider {name!r} needs a list of values, such as [10, 100]; got {values!r:.60}."
            )
    return checked


def _first_value(function: Callable[..., Any], name: str, values: list[Any]) -> Any:
    """Return the argument's default, if the slider has it."""
    parameter = inspect.signature(function).parameters.get(name)
    return parameter.default if parameter and parameter.default in values else values[0]


def numbers_html(panels: Sequence[Panel], alpha: float) -> str:
    (_, *header), *rows = numbers(panels, alpha)
    return f'<div class="simcred-headline">{table_html([f"α = {alpha:.4g}", *header], rows)}</div>'


class Comparison(KeepsStill):
    """The slider `alpha` and the other `sliders` by name; and the `panels` that they give."""

    def __init__(self, scene: Scene, alpha: float) -> None:
        self._scene = scene
        self._canvas = scene.canvas()
        self._first_alpha = scene.snapped(alpha)
        self.alpha = AlphaSlider(self._first_alpha, scene.levels)
        self.sliders = {
            name: ChoiceSlider(name, values, start)
            for (name, values), start in zip(scene.sliders.items(), scene.start, strict=True)
        }
        self._image = picture_widget(self._canvas.background().size)
        self._numbers = widgets.HTML()
        self._status = widgets.HTML(layout={"min_height": "28px"})
        controls = [with_box(self.alpha, self._status), *self.sliders.values(), self._status]
        super().__init__(
            [widgets.HBox(controls, layout={"flex_flow": "row wrap"}), self._image, self._numbers]
        )
        self.add_class("simcred-explorer")
        self._redraw()
        self.alpha.observe(self._follow, "value")
        for slider in self.sliders.values():
            slider.observe(self._follow, "value")

    @property
    def panels(self) -> Any:
        return self._scene.given(self._setting)

    @property
    def _setting(self) -> Setting:
        return tuple(slider.value for slider in self.sliders.values())

    def _follow(self, _: Any) -> None:
        try:
            self._redraw()
        except Exception as error:  # JupyterLab hides errors raised in callbacks
            self._status.value = notice(error)
        else:
            self._status.value = ""

    def _redraw(self) -> None:
        alpha = self._scene.snapped(self.alpha.value)
        panels = self._scene.panels_at(self._setting)
        if self._canvas.panels is not panels:
            self._canvas.set_panels(panels)
        self._image.value = jpeg(self._canvas.picture(alpha))
        self._numbers.value = numbers_html(panels, alpha)
        self._drawn = alpha, self._setting
        self.keep(bytes(self._image.value), self._numbers.value)

    @lazy
    def _portable(self) -> Portable:
        return self._scene.portable(self._first_alpha)

    def _with_sliders(self, still: str) -> str:
        return self._portable.html(*self._drawn, still)
