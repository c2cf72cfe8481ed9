"""Sliders that need no kernel: a picture of the axes and the series, and a script that draws on it.

All that the script shows is computed here, for every stop of every slider. Where scripts do not run, a still
picture shows instead.
"""

import base64
import io
import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from .._inference.fitted import Fit
from .._input.series import Gauge, are_positions, label_text
from .._regions.records import LEVELS, Family
from .._support.checks import Floats, Ints
from .._support.html import image_html
from .panels import Panel, nearest, numbers, shared_levels, value_text
from .plots.canvas import Canvas
from .plots.style import palette

_SECONDS = 4.0  # for all that is computed ahead
_FINEST_ALPHA_SECONDS = 0.5  # for the numbers at all levels of one frame
_MOST_BYTES = 300_000  # of all frames
_MOST_CELLS = 2000  # across the picture; beyond that, neighbouring positions share one
_MOST_COLUMNS = 4  # whose values are told under the pointer
_ALPHA_STEPS = (1, 5, 10)  # hundredths
_SCRIPT = Path(__file__).with_suffix(".js")

#: The value of each slider but that for α.
Setting = tuple[Any, ...]


@cache
def script_html(script: Path) -> str:
    return f'<script data-simcred="script">{script.read_text("utf-8")}</script>'


def small_png(picture: Image.Image) -> bytes:
    encoded = io.BytesIO()
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(encoded, "png")
    return encoded.getvalue()


class Portable:
    """A frame is what the panels show under one setting of the sliders, at every α."""

    def __init__(
        self,
        canvas: Canvas,
        panels_at: Callable[[Setting], Sequence[Panel]],
        sliders: Mapping[str, Sequence[Any]],
        start: Setting,
        alpha: float,
        level: Fit | None = None,
        most_frames: float = math.inf,
    ) -> None:
        """Prepare the figure on a `canvas` of its own. The `level` of a fit is drawn on the series."""
        self._canvas = canvas
        self._panels_at = panels_at
        self._level = level
        first, end = canvas.window
        self._cells = np.unique(np.linspace(first, end, _MOST_CELLS + 1).astype(int))
        panels = panels_at(start)
        self._alphas = shared_levels(panels) or _affordable_alphas(panels, alpha)
        self._frames = {start: self._frame(panels)}
        self._wanted = sliders
        self._sliders = self._affordable(sliders, start, most_frames)
        self._is_thinned = any(len(self._sliders[name]) < len(sliders[name]) for name in sliders)
        for setting in product(*self._sliders.values()):
            self._frame_at(setting)
        self._picture = self._picture_data()

    def _affordable(
        self, sliders: Mapping[str, Sequence[Any]], start: Setting, most: float
    ) -> dict[str, list[Any]]:
        """Thin the sliders' values evenly, if all would take too long or too much room.

        One frame shows the cost.
        """
        counts = {name: len(values) for name, values in sliders.items()}
        if min(most, math.prod(counts.values())) > 1:
            started = time.thread_time()  # in a live session, other cells may be running meanwhile
            size = len(json.dumps(self._frame_at(_neighbour(sliders, start))))
            most = min(most, _SECONDS / max(time.thread_time() - started, 1e-6), _MOST_BYTES / size)
        while math.prod(counts.values()) > max(most, 1):
            counts[max(counts, key=counts.__getitem__)] -= 1
        return {
            name: _thinned(values, counts[name], own)
            for (name, values), own in zip(sliders.items(), start, strict=True)
        }

    def _frame_at(self, setting: Setting) -> Any:
        if setting not in self._frames:
            self._frames[setting] = self._frame(self._panels_at(setting))
        return self._frames[setting]

    def _frame(self, panels: Sequence[Panel]) -> dict[str, Any]:
        tables = [numbers(panels, alpha) for alpha in self._alphas]
        return {
            "header": tables[0][0],
            "panels": [
                {
                    "title": panel.title,
                    "numbers": ";".join("|".join(table[k][1:]) for table in tables),
                    **self._regions(panel),
                }
                for k, panel in enumerate(panels, 1)
            ],
        }

    def _regions(self, panel: Panel) -> dict[str, Any]:
        """Encode a panel's regions.

        A nested family is one number for each cell: how many of all the levels hold it.
        """
        if not isinstance(panel.regions, Family):
            runs = {alpha: self._runs(panel.at(alpha)) for alpha in panel.drawn_levels}
            return {"runs": list(runs.values()), "levels": list(runs)}
        depth = np.zeros(len(self._cells) - 1, np.uint8)
        for alpha in self._all_levels:
            depth[self._cells_of(panel.at(alpha))] += 1
        importance = np.maximum.reduceat(panel.regions.levels[: self._cells[-1]], self._cells[:-1])
        return {"depth": _bytes(depth), "importance": _bytes(np.round(100 * np.minimum(importance, 1)))}

    @property
    def _all_levels(self) -> list[float]:
        return sorted({*self._alphas, *LEVELS})

    def _cells_of(self, points: Ints) -> Ints:
        return np.unique(np.searchsorted(self._cells, points, "right") - 1)

    def _runs(self, points: Ints) -> list[int]:
        """Return the first cell and the end of each unbroken stretch, one after another."""
        is_held = np.isin(np.arange(len(self._cells) - 1), self._cells_of(points))
        return np.flatnonzero(np.diff(is_held, prepend=False, append=False)).tolist()

    def _picture_data(self) -> dict[str, Any]:
        canvas = self._canvas
        axis = self._canvas.time.axis
        background = canvas.background(self._level)
        left, _, width, _ = canvas.box(canvas.below[0])
        limits = canvas.time.limits
        edges = left + width * (canvas.time.edges[self._cells] - limits[0]) / np.ptp(limits)
        firsts = axis.labels[self._cells[:-1]]
        lasts = axis.labels[self._cells[1:] - 1]
        prefix = "position " if are_positions(axis.labels) else ""
        return {
            "background": base64.b64encode(small_png(background)).decode(),
            "size": background.size,
            "series": [canvas.box(ax) for ax in canvas.above],
            "boxes": [canvas.box(ax) for ax in canvas.below],
            "edges": edges.round(2).tolist(),
            "prefix": prefix,
            "labels": [_span(first, last) for first, last in zip(firsts, lasts, strict=True)],
            "values": [[gauge.name, self._values(gauge)] for gauge in axis.gauges[:_MOST_COLUMNS]],
            "colours": {"ink": palette().ink, "accent": palette().accent, "difference": palette().level},
        }

    def _values(self, gauge: Gauge) -> list[str]:
        """Write the value of each cell; or where positions share one, their range."""
        y = gauge.y[: self._cells[-1]]
        lows, highs = (extreme.reduceat(y, self._cells[:-1]) for extreme in (np.fmin, np.fmax))

        def written(value: float) -> str:
            return "missing" if np.isnan(value) else gauge.categories.get(value, f"{value:.{digits}g}")

        digits = _digits(y)
        return [_span(written(low), written(high)) for low, high in zip(lows, highs, strict=True)]

    def html(self, alpha: float, setting: Setting, still: str) -> str:
        """Return the figure, opening at that α and setting. `still` shows where scripts do not run."""
        sliders = dict(self._sliders)
        if len(sliders) == 1:  # a live slider has more stops, and one more frame costs little
            ((name, values),) = sliders.items()
            sliders[name] = (
                values if setting[0] in values else _inserted(self._wanted[name], values, setting[0])
            )
        remark = "Only some of the sliders' values were computed ahead. A live session has all."
        data = self._picture | {
            "alphas": self._alphas,
            "alphaTexts": [f"{each:.4g}" for each in self._alphas],
            "alpha": self._alphas.index(nearest(self._alphas, alpha)),
            "allLevels": self._all_levels,
            "drawnLevels": LEVELS,
            "sliders": [
                {
                    "name": name,
                    "texts": list(map(value_text, values)),
                    "start": values.index(own) if own in values else 0,
                }
                for (name, values), own in zip(sliders.items(), setting, strict=True)
            ],
            "frames": [self._frame_at(each) for each in product(*sliders.values())],
            "remark": remark if self._is_thinned else "",
        }
        # No text of the user's can end the script element.
        encoded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        return (
            f'<div class="simcred-figure mathjax_ignore"><div class="simcred-fallback">{still}</div>'
            f'<script data-simcred="data" type="application/json">{encoded}</script></div>'
            f"{script_html(_SCRIPT)}"
        )


def still_html(picture: bytes, numbers_html: str) -> str:
    return (image_html(picture, "The series above its credible regions") if picture else "") + numbers_html


def _affordable_alphas(panels: Sequence[Panel], alpha: float) -> list[float]:
    """Return the levels in hundredths; or in coarser steps where each exact coverage takes long."""
    started = time.monotonic()
    numbers(panels, alpha)
    each = time.monotonic() - started
    step = next(
        (step for step in _ALPHA_STEPS if 100 / step * each < _FINEST_ALPHA_SECONDS), _ALPHA_STEPS[-1]
    )
    return sorted({alpha, *(k / 100 for k in range(0, 101, step))})


def _neighbour(sliders: Mapping[str, Sequence[Any]], start: Setting) -> Setting:
    """Return a setting that differs from the start by one stop of the longest slider."""
    k, values = max(enumerate(sliders.values()), key=lambda pair: len(pair[1]))
    at = list(values).index(start[k])
    return (*start[:k], values[at - 1 if at else 1], *start[k + 1 :])


def _thinned(values: Sequence[Any], count: int, kept: Any) -> list[Any]:
    """Return so many of the values, evenly spread, of which one is `kept`."""
    chosen = np.linspace(0, len(values) - 1, count).round().astype(int)
    at = list(values).index(kept)
    chosen[np.argmin(np.abs(chosen - at))] = at
    return [values[k] for k in chosen]


def _inserted(wanted: Sequence[Any], values: list[Any], value: Any) -> list[Any]:
    """Insert a value in the order of the `wanted` values, or else by size."""
    return sorted([*values, value], key=list(wanted).index if value in wanted else float)


def _span(first: Any, last: Any) -> str:
    return label_text(first) if first == last else f"{label_text(first)} to {label_text(last)}"


def _digits(y: Floats) -> int:
    """Return how many significant digits show a thousandth of the values' range."""
    known = y[~np.isnan(y)]
    if len(known) == 0 or np.ptp(known) == 0:
        return 6
    largest = float(np.abs(known).max())
    for_the_range = 4 + max(math.ceil(math.log10(largest / np.ptp(known))), 0)
    return max(for_the_range, min(len(f"{largest:.0f}"), 15))


def _bytes(small_numbers: np.ndarray) -> str:
    return base64.b64encode(small_numbers.astype(np.uint8).tobytes()).decode()
