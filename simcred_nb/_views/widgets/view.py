"""The picture and the numbers for one posterior, with or without widgets."""

import io
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import ipywidgets as widgets
from PIL import Image

from ..._analysis.posterior import Posterior
from ..._answer.min_size import MinSize
from ..._answer.outline import outlined
from ..._input.series import label_text
from ..._models.priors import FixedCount, Prior, with_success_probability
from ..._regions.nested import Regions
from ..._support.facade import core
from ..._support.html import text
from ..panels import Panel, log_evidence_of
from ..plots.canvas import Canvas
from ..plots.series_plot import columns_to_draw
from ..portable import Portable, Setting
from ..tables import features_html

PICTURE = {"width": "960px", "max_width": "100%", "height": "auto", "flex": "none"}
_FEWEST_COUNTS = 9  # that a slider offers
# The success probabilities that work without a kernel.
_STOPS_PER_DECADE = 4
_DECADES_BELOW = 4
_DECADES_ABOVE = 2
_HIGHEST_P = 0.3
_LONGEST_TO_REFIT = 20_000  # values, beyond which only α is computed ahead


class State(NamedTuple):
    posterior: Posterior
    regions: Regions

    @property
    def panel(self) -> Panel:
        """The panel has the regions; and under a fixed count the evidence, which tells counts apart."""
        is_counted = isinstance(self.posterior.prior, FixedCount)
        log_evidence = log_evidence_of(self.posterior) if is_counted else math.nan
        return Panel.of(title_for(core(self.posterior).prior_text), self.regions, log_evidence)


def title_for(prior_text: str) -> str:
    return f"Credible regions under {prior_text}"


def jpeg(picture: Image.Image) -> bytes:
    """Encode the picture as JPEG, which is four times as fast as PNG and looks the same at this quality."""
    encoded = io.BytesIO()
    picture.save(encoded, "jpeg", quality=93, subsampling=0)
    return encoded.getvalue()


def picture_widget(size: tuple[int, int]) -> widgets.Image:
    """Return an image of a fixed shape, so that nothing on the page moves when the picture is replaced."""
    return widgets.Image(format="jpeg", width=size[0], height=size[1], layout=PICTURE)


def counts_for(prior: FixedCount, n: int) -> range:
    """Return the counts that a slider offers."""
    most = min(max(_FEWEST_COUNTS, 2 * prior.k - 1), n // prior.min_length - 1)
    return range(min(prior.k, 1), most + 1)


def moved(prior: Prior, value: float) -> Prior:
    """Return the prior with that count or that success probability, whichever it has."""
    return (
        replace(prior, k=int(value))
        if isinstance(prior, FixedCount)
        else with_success_probability(prior, value)
    )


def slider_value(prior: Any) -> float:
    return prior.k if isinstance(prior, FixedCount) else prior.p


class View:
    def __init__(self, marks: Any, with_level: bool = False, min_size: MinSize | None = None) -> None:
        self._marks = marks
        self._with_level = with_level
        self.min_size = min_size
        self._canvas: Canvas | None = None
        self._regions: Regions | None = None

    def _new_canvas(self, regions: Regions) -> Canvas:
        family = core(regions)
        columns = columns_to_draw(family.fit) if family.fit else None
        framed = family.fit if family.fit and "model" in family.fit.chosen else None
        return Canvas(family.axis, family.window, self._marks, columns, framed)

    def picture(self, regions: Regions, prior_text: str, alpha: float, detail: float = 0) -> Image.Image:
        family = core(regions)
        if self._canvas is None or self._canvas.window != family.window:
            self._canvas = self._new_canvas(regions)
        if self._regions is not regions or not self._canvas.panels:
            self._regions = regions
            self._canvas.set_panels(
                [Panel.of(title_for(prior_text), regions)], family.fit if self._with_level else None
            )
        outline = outlined(family.fit, detail, self.min_size) if family.fit and detail else None
        if self._canvas.outline is not outline:
            self._canvas.set_outline(outline)
        return self._canvas.picture(alpha)

    @staticmethod
    def numbers(state: State, alpha: float) -> str:
        posterior, regions = state
        first, end = core(regions).window
        labels = core(posterior).series.labels
        where = ""
        if end - first < posterior.n:
            where = f" of the changes from {label_text(labels[first])} to {label_text(labels[end - 1])}"
        count = len(regions.at(alpha))
        headline = (
            f"α = {alpha:.4g}: <b>{count:,} {'point' if count == 1 else 'points'}</b>, "
            f"exact coverage <b>{regions.coverage(alpha).true:.3f}</b>{text(where)}, "
            f"{core(posterior).prior_text}"
        )
        if not math.isnan(log_evidence := state.panel.log_evidence):
            headline += f", log evidence <b>{log_evidence:,.1f}</b>"
        return f'<p class="simcred-headline">{headline}</p>{features_html(regions.table(alpha))}'

    def portable(self, state: State, alpha: float) -> Portable:
        """Return the figure that works without a kernel, with a slider about the prior's present value."""
        posterior = state.posterior
        window = core(state.regions).window
        start = slider_value(posterior.prior)

        def panels_at(setting: Setting) -> Sequence[Panel]:
            if setting == (start,):
                return [state.panel]
            other = posterior.with_prior(moved(posterior.prior, *setting))
            core(other).average.keep_steps()
            return [State(other, other.regions(window)).panel]

        if isinstance(posterior.prior, FixedCount):
            sliders: dict[str, Sequence[float]] = {"changes": counts_for(posterior.prior, posterior.n)}
        else:
            stops = range(-_DECADES_BELOW * _STOPS_PER_DECADE, _DECADES_ABOVE * _STOPS_PER_DECADE + 1)
            ps = [start * 10 ** (k / _STOPS_PER_DECADE) for k in stops]
            sliders = {"success probability": [p for p in ps if p <= max(_HIGHEST_P, start)]}
        most = math.inf if posterior.n <= _LONGEST_TO_REFIT else 1
        return Portable(
            self._new_canvas(state.regions), panels_at, sliders, (start,), alpha, most_frames=most
        )
