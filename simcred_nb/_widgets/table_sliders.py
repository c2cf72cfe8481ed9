"""The two sliders over any feature table, for results that have no posterior behind them."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import pandas as pd

from .._display import features_html


def table_sliders(features: Callable[[float, float], pd.DataFrame], alpha: float, p: float) -> widgets.VBox:
    look = {"style": {"description_width": "130px"}, "layout": {"width": "460px"}}
    level = widgets.FloatSlider(alpha, min=0, max=1, step=0.01, description="α", **look)
    prior = widgets.FloatLogSlider(p, min=-4, max=-0.05, step=0.05, description="p", **look)
    table = widgets.HTML(layout={"height": "300px", "overflow": "auto"})

    def update(_: Any = None) -> None:
        table.value = features_html(features(level.value, prior.value))

    update()
    level.observe(update, "value")
    prior.observe(update, "value")
    return widgets.VBox([widgets.HBox([level, prior]), table])
