"""The sliders, each with a box that takes its value as typed."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from ..._input.series import label_text
from ..._reading.locating import Locator
from ..._support.html import notice
from ..panels import value_text
from ..tables import features_html
from .still import KeepsStill

_BESIDE_A_BOX = {"style": {"description_width": "130px"}, "layout": {"width": "370px"}, "readout": False}
_HALF = 0.501  # with room for rounding


class _Unsnapped(widgets.Widget):
    """The browser snaps any value to the nearest step and sends that back, which is no move by the user."""

    def _place(self, value: float) -> float:
        return value

    def set_state(self, sync_data: dict[str, Any]) -> None:
        sent: Any = sync_data.get("value", self.value)
        moved_by = abs(self._place(sent) - self._place(self.value))
        if moved_by < _HALF * self.step:
            sync_data = {name: value for name, value in sync_data.items() if name != "value"}
        super().set_state(sync_data)


def literal_label(name: str) -> str:
    """Keep MathJax from reading a control's label as a formula."""
    return name.replace("$", "＄").replace("\\", "＼")


class ChoiceSlider(widgets.SelectionSlider):
    def __init__(self, name: str, values: Sequence[Any], start: Any) -> None:
        options = [(literal_label(value_text(value)), value) for value in values]
        look = {"style": {"description_width": "130px"}, "layout": {"width": "460px"}}
        super().__init__(options=options, value=start, description=literal_label(name), **look)


class CountSlider(widgets.IntSlider):
    def __init__(self, count: int, counts: range) -> None:
        look = {"style": {"description_width": "130px"}, "layout": {"width": "460px"}}
        super().__init__(count, min=counts[0], max=counts[-1], description="changes", **look)


class AlphaSlider(_Unsnapped, widgets.FloatSlider):
    def __init__(self, alpha: float, levels: Sequence[float] = ()) -> None:
        """Make the slider. If regions exist only for some `levels`, its stops are spaced like those."""
        stops = {"min": 0.0, "max": 1.0, "step": 0.01}
        if len(levels) > 1:
            stops = {"min": levels[0], "max": levels[-1], "step": float(np.diff(levels).min())}
        super().__init__(alpha, **stops, description="α", **_BESIDE_A_BOX)

    def take(self, value: float) -> None:
        if not 0 <= value <= 1:
            raise ValueError("α must lie between 0 and 1.")
        self.value = value


class DetailSlider(_Unsnapped, widgets.FloatSlider):
    """At 0 there is no outline."""

    max: float

    def __init__(self, detail: float) -> None:
        super().__init__(detail, min=0, max=max(detail, 8), step=0.1, description="detail", **_BESIDE_A_BOX)

    def take(self, value: float) -> None:
        if not 0 <= value < math.inf:
            raise ValueError("The detail must be a number of at least 0.")
        self.max = max(self.max, value)
        self.value = value


class ProbabilitySlider(_Unsnapped, widgets.FloatLogSlider):
    min: float
    max: float

    def __init__(self, p: float, lowest: float, highest: float) -> None:
        ends = {"min": math.floor(math.log10(min(p, lowest))), "max": math.log10(max(p, highest)) + 1e-9}
        super().__init__(
            p, **ends, step=0.02, description="success probability", readout_format=".2e", **_BESIDE_A_BOX
        )

    def _place(self, value: float) -> float:
        return math.log10(value)

    def take(self, value: float) -> None:
        if not 0 < value < 1:
            raise ValueError("The success probability must lie strictly between 0 and 1.")
        self.min = min(self.min, math.floor(math.log10(value)))
        self.max = max(self.max, math.log10(value) * (1 - 1e-9))
        self.value = value


class WindowSlider(widgets.IntRangeSlider):
    def __init__(self, window: tuple[int, int], n: int) -> None:
        super().__init__(
            value=window, min=0, max=n, description="window", continuous_update=False, **_BESIDE_A_BOX
        )

    @property
    def chosen(self) -> tuple[int, int]:
        first, end = self.value
        first = min(first, self.max - 1)  # the two handles may meet
        return first, max(end, first + 1)


def typed_number(typed: str) -> float:
    """Read 0.005, 0,005, 5e-3, 0.5 % or 1/200."""
    plain = "".join(typed.split())
    numerator, slash, denominator = plain.removesuffix("%").partition("/")
    try:
        if slash and "," in plain:  # 3/1,000 may be either
            raise ValueError
        value = float(numerator.replace(",", ".")) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{typed!r:.30} is not a number such as 0.005, 0.5 % or 1/200.") from None
    return value / 100 if plain.endswith("%") else value


def with_box(slider: AlphaSlider | DetailSlider | ProbabilitySlider, status: widgets.HTML) -> widgets.HBox:
    """Put a text box beside the slider.

    The slider's own readout would take 3/550 for 3, and round 0.001 to a step.
    """
    box = widgets.Text(
        continuous_update=False, layout={"width": "86px"}, tooltip=f"Type {slider.description}"
    )
    box.add_class("simcred-box")

    def show(_: Any = None) -> None:
        box.value = f"{slider.value:.4g}"

    def take(change: Any) -> None:
        if change.new != f"{slider.value:.4g}":
            try:
                status.value = ""
                slider.take(typed_number(change.new))
            except ValueError as error:
                status.value = notice(error)
            show()

    show()
    slider.observe(show, "value")
    box.observe(take, "value")
    return widgets.HBox([slider, box])


def with_label_boxes(slider: WindowSlider, labels: pd.Index, status: widgets.HTML) -> widgets.HBox:
    """Two boxes show the window's first and last date, or other label, and take new ones."""
    width = f"{max(len(label_text(label)) for label in labels[[0, len(labels) // 2, -1]]) + 4}ch"
    boxes = [
        widgets.Text(continuous_update=False, layout={"width": width, "min_width": "90px"}) for _ in range(2)
    ]

    locator = Locator(labels, "window")

    def shown() -> list[str]:
        return [label_text(labels[t]) for t in (slider.chosen[0], slider.chosen[1] - 1)]

    def show(_: Any = None) -> None:
        for box, label in zip(boxes, shown(), strict=True):
            box.value = label

    def take(change: Any) -> None:
        side = boxes.index(change.owner)
        if change.new == shown()[side]:
            return
        try:
            status.value = ""
            located = locator.locate(change.new)
            first, end = slider.chosen
            first, end = (first, located.stop) if side else (located.start, end)
            if first >= end:  # the other end gives way
                first, end = (0, end) if side else (first, len(labels))
            if first >= end:
                raise ValueError(locator.extent)
            slider.value = first, end
        except ValueError as error:
            status.value = notice(error)
        show()

    show()
    slider.observe(show, "value")
    for box in boxes:
        box.add_class("simcred-date").observe(take, "value")
    return widgets.HBox([slider, boxes[0], widgets.Label("to"), boxes[1]])


def table_sliders(features: Callable[[float, float], pd.DataFrame], alpha: float, p: float) -> widgets.VBox:
    """Show the sliders over any feature table, for results that have no posterior behind them."""
    sliders = (AlphaSlider(alpha), ProbabilitySlider(p, 1e-4, 0.9))
    status = widgets.HTML()
    table = widgets.HTML(layout={"min_height": "120px"})
    whole = KeepsStill([widgets.HBox([with_box(each, status) for each in sliders]), status, table])

    def update(_: Any = None) -> None:
        status.value = ""
        table.value = features_html(features(sliders[0].value, sliders[1].value))
        whole.keep(b"", f"<p>α = {sliders[0].value:.4g}, p = {sliders[1].value:.3g}</p>{table.value}")

    update()
    for slider in sliders:
        slider.observe(update, "value")
    return whole
