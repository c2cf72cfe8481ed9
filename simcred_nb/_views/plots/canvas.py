"""A region plot that is drawn once and then only touched up, for sliders and videos."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..._answer.outline import Outlined
from ..._inference.fitted import Fit
from ..._input.series import Axis
from ..panels import Panel
from . import artists
from .outline_plot import draw_outline, frame
from .series_plot import draw_level, draw_series, panels_on
from .style import Look, literal, palette, stacked_axes
from .time_axis import TimeAxis

_DPI = 110
# These are in pixels. Video codecs want multiples of 16.
_WIDTH = 1056
_HEIGHT = 480
_PER_COLUMN = 144
_PER_PANEL = 128
# These are heights beside that of a single series.
_ONE_OF_SEVERAL_COLUMNS = 0.75
_SINGLE_PANEL = 1.15
_ONE_OF_SEVERAL_PANELS = 0.7


def size_for(columns: int, panels: int = 1) -> tuple[int, int]:
    return _WIDTH, _HEIGHT + _PER_COLUMN * (columns - 1) + _PER_PANEL * (panels - 1)


class Canvas:
    """A canvas keeps four layers as pixels: the axes and series, the regions, the outline, and α."""

    def __init__(
        self,
        axis: Axis,
        window: tuple[int, int],
        marks: Any = None,
        columns: Sequence[int] | None = None,
        framed: Fit | None = None,
        panels: int = 1,
    ) -> None:
        """Draw the axes and the series. Each of the `columns` gets its own axes, or else all share one.

        With a fit to be `framed`, its outliers are marked and there is room for the numbers of turns.
        """
        self.window = window
        self.time = TimeAxis(axis, window)
        rows = len(columns or [0]) if axis.series else 0
        width, height = size_for(rows, panels)
        figure = Figure((width / _DPI, height / _DPI), dpi=_DPI)
        self._agg = FigureCanvasAgg(figure)
        series_height = 1 if rows == 1 else _ONE_OF_SEVERAL_COLUMNS
        panel_height = _SINGLE_PANEL if panels == 1 else _ONE_OF_SEVERAL_PANELS
        axes = stacked_axes(figure, [series_height] * rows + [panel_height] * panels)
        self.above = axes[:rows]
        self.below = axes[rows:]
        self._panels = panels_on(self.above, columns or range(len(axis.gauges)))
        if axis.series:
            draw_series(self._panels, self.time, marks, behind_a_level=framed is not None)
        if framed:
            frame(self._panels, self.time, framed)
        for ax in self.below:
            artists.alpha_axis(ax, self.time)
        # An invisible title keeps room for the real ones.
        self._titles = [ax.set_title("Ag", alpha=0, loc="left", fontsize="medium") for ax in self.below]
        self._agg.draw()
        self._plain = self._with_regions = self._with_outline = self._agg.copy_from_bbox(figure.bbox)
        self._levels = [artists.draw_alpha(ax, 0) for ax in self.below]
        self._shadings = {ax: artists.shading(ax) for ax in axes}
        self._differences = [artists.shading(ax, palette().level, opacity=0.8) for ax in self.below]
        self.panels: Sequence[Panel] = ()
        self.outline: Outlined | None = None

    def set_panels(self, panels: Sequence[Panel], level: Fit | None = None) -> None:
        self.panels = panels
        self._agg.restore_region(self._plain)
        self._stamp(draw_level(self._panels, self.time, level) if level else [])
        for ax, title, panel in zip(self.below, self._titles, panels, strict=True):
            regions = {alpha: panel.at(alpha) for alpha in panel.drawn_levels}
            self._stamp([*artists.draw_regions(ax, self.time, regions, Look())])
            title.set(text=literal(panel.title, 120), alpha=1)
            ax.draw_artist(title)
        self._with_regions = self._with_outline = self._agg.copy_from_bbox(self._agg.figure.bbox)
        self.outline = None

    def set_outline(self, outline: Outlined | None) -> None:
        self.outline = outline
        self._agg.restore_region(self._with_regions)
        self._stamp(draw_outline(self._panels, self.time, outline) if outline else [])
        self._with_outline = self._agg.copy_from_bbox(self._agg.figure.bbox)

    def _stamp(self, drawn: list[Artist]) -> None:
        for artist in drawn:
            self._agg.figure.draw_artist(artist)
            artist.remove()

    def picture(self, alpha: float) -> Image.Image:
        """Draw the regions at this level.

        The first panel's region is shaded on the series. Several panels also have their own shaded.
        """
        self._agg.restore_region(self._with_outline)
        regions = [panel.at(alpha) for panel in self.panels]
        shaded = [(self._shadings[ax], regions[0]) for ax in self.above]
        if len(regions) > 1:
            shaded += [(self._shadings[ax], region) for ax, region in zip(self.below, regions, strict=True)]
        if len(regions) == 2:
            shaded += zip(self._differences, map(np.setdiff1d, regions, regions[::-1]), strict=True)
        for bands, region in shaded:
            artists.shade(bands, self.time, region)
            self._agg.figure.draw_artist(bands)
        for level in self._levels:
            level.set_ydata([alpha, alpha])
            self._agg.figure.draw_artist(level)
        return self._image()

    def background(self, level: Fit | None = None) -> Image.Image:
        """Return only the axes and the series, and perhaps a level."""
        self._agg.restore_region(self._plain)
        self._stamp(draw_level(self._panels, self.time, level) if level else [])
        return self._image()

    def box(self, ax: Axes) -> list[float]:
        """Return its left, top, width and height, in pixels."""
        left, bottom, width, height = ax.bbox.bounds
        top = self._agg.figure.bbox.height - bottom - height
        return [round(float(each), 1) for each in (left, top, width, height)]

    def _image(self) -> Image.Image:
        pixels: Any = self._agg.buffer_rgba()
        return Image.frombuffer("RGBA", self._agg.get_width_height(), pixels).convert("RGB")
