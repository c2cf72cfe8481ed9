"""The two sliders. The browser snaps a value to the nearest step, so the steps pass through the first one."""

import math
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import pandas as pd

from ..tables import features_html

LOOK = {"style": {"description_width": "130px"}, "layout": {"width": "460px", "max_width": "98%"}}
_DECADE = 50  # steps


def alpha_slider(alpha: float) -> widgets.FloatSlider:
    digits = next((digits for digits in (2, 3) if round(alpha, digits) == alpha), 4)
    return widgets.FloatSlider(
        alpha, min=0, max=1, step=10.0**-digits, readout_format=f".{digits}f", description="α", **LOOK
    )


def p_slider(p: float, lowest: float, highest: float) -> widgets.FloatLogSlider:
    below, above = (
        max(math.floor(_DECADE * math.log10(ratio)), 0) / _DECADE for ratio in (p / lowest, highest / p)
    )
    return widgets.FloatLogSlider(
        p, min=math.log10(p) - below, max=math.log10(p) + above, step=1 / _DECADE,
        description="success probability", readout_format=".2e", **LOOK,
    )  # fmt: skip


def table_sliders(features: Callable[[float, float], pd.DataFrame], alpha: float, p: float) -> widgets.VBox:
    """The sliders over any feature table, for results that have no posterior behind them."""
    sliders = alpha_slider(alpha), p_slider(p, 1e-4, 0.9)
    table = widgets.HTML(layout={"height": "300px", "overflow": "auto"})

    def update(_: Any = None) -> None:
        table.value = features_html(features(sliders[0].value, sliders[1].value))

    update()
    for slider in sliders:
        slider.observe(update, "value")
    return widgets.VBox([widgets.HBox(sliders), table])
