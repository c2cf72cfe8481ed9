"""Sliders for alpha, the prior's success probability and the outline's detail, over any posterior."""

import io
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as widgets
from IPython.display import HTML, display
from IPython.display import Image as StillImage

from ..._analysis.posterior import Posterior
from ..._answer.min_size import MinSize
from ..._answer.outline import outlined
from ..._inference.fitted import Fit, checked_fit
from ..._input.series import label_text
from ..._models.priors import describe, with_success_probability
from ..._regions.nested import Regions
from ..._support import checks
from ..._support.checks import Ints
from ..._support.facade import core
from ..._support.html import notice, text
from ..._support.progress import between_steps
from ..._support.session import in_batch_run
from ..plots.canvas import Canvas, size_for
from ..plots.series_plot import MOST_AXES, columns_to_draw
from ..tables import features_html
from .background import NewestWins
from .preview import preview_regions, worth_previewing
from .sliders import AlphaSlider, DetailSlider, ProbabilitySlider, WindowSlider, with_box, with_label_boxes
from .still import KeepsStill

_QUICK_LENGTH = 1500  # longer series are worked on in the background
_DEFAULT_WINDOW = 5000
PICTURE = {"width": "960px", "max_width": "100%", "height": "auto", "flex": "none"}


class _OutdatedError(Exception):
    """A slider has moved on."""


class State(NamedTuple):
    posterior: Posterior
    regions: Regions


def _first_detail(fit: Fit) -> float:
    """A fit under a given model opens with that model's changes alone."""
    return float("model" in fit.chosen)


class View:
    """The picture and the numbers for one state and level."""

    def __init__(self, marks: Any, with_level: bool = False, min_size: MinSize | None = None) -> None:
        self._marks, self._with_level, self.min_size = marks, with_level, min_size
        self._canvas: Canvas | None = None

    def picture(self, regions: Regions, prior_text: str, alpha: float, detail: float = 0) -> bytes:
        family = core(regions)
        if self._canvas is None or self._canvas.window != family.window:
            columns = columns_to_draw(family.fit) if family.fit else None
            framed = family.fit if family.fit and _first_detail(family.fit) else None
            self._canvas = Canvas(family.axis, family.window, self._marks, columns, framed)
        if self._canvas.regions is not regions:
            self._canvas.set_regions(regions, prior_text, family.fit if self._with_level else None)
        outline = outlined(family.fit, detail, self.min_size) if family.fit and detail else None
        if self._canvas.outline is not outline:
            self._canvas.set_outline(outline)
        encoded = io.BytesIO()  # JPEG encodes four times as fast as PNG, and looks the same at this quality
        self._canvas.picture(alpha).save(encoded, "jpeg", quality=93, subsampling=0)
        return encoded.getvalue()

    @staticmethod
    def numbers(state: State, alpha: float) -> str:
        posterior, regions = state
        first, end = core(regions).window
        labels, where = core(posterior).series.labels, ""
        if end - first < posterior.n:
            where = f" of the changes from {label_text(labels[first])} to {label_text(labels[end - 1])}"
        count = len(regions.at(alpha))
        headline = (
            f"α = {alpha:.4g}: <b>{count:,} point{'s' * (count != 1)}</b>, "
            f"exact coverage <b>{regions.coverage(alpha).true:.3f}</b>{text(where)}, "
            f"{core(posterior).prior_text}"
        )
        return f'<p class="simcred-headline">{headline}</p>{features_html(regions.table(alpha))}'


class Explorer(KeepsStill):
    """The sliders `alpha`, `p`, `detail` and `window`; and their `posterior`, `regions` and `region`."""

    def __init__(self, state: State, alpha: float, view: View, movable_window: bool) -> None:
        n, prior = state.posterior.n, state.posterior.prior
        core(state.posterior).average.keep_steps()
        p = getattr(prior, "p", None) or min(max(getattr(prior, "k", 1), 0.5) / n, 0.5)
        self.alpha, self.p = AlphaSlider(alpha), ProbabilitySlider(p, min(p, 1 / n) / 1000, 0.3)
        self.detail = DetailSlider(_first_detail(core(state.posterior)))
        self.window = WindowSlider(core(state.regions).window, n)
        # A fixed shape, so that nothing on the page moves when the picture is replaced.
        width, height = size_for(min(len(core(state.posterior).series.names), MOST_AXES))
        self._image = widgets.Image(format="jpeg", width=width, height=height, layout=PICTURE)
        self._numbers = widgets.HTML(layout={"height": "300px", "overflow": "auto", "flex": "none"})
        self._status = widgets.HTML(layout={"min_height": "28px"})
        self._state, self._view, self._fitted_p = state, view, self.p.value
        self._preview: tuple[Regions, str] | None = None
        self._given = p, state.posterior
        sliders = [
            with_box(self.alpha, self._status),
            with_box(self.p, self._status),
            with_box(self.detail, self._status),
            *[with_label_boxes(self.window, core(state.posterior).series.labels, self._status)]
            * movable_window,
        ]
        super().__init__(
            self._arranged(widgets.HBox([*sliders, self._status], layout={"flex_flow": "row wrap"}))
        )
        self.add_class("simcred-explorer")

        # The browser sends a slider's next value only once the kernel is free, so quick work can be done
        # on the spot. Slow work goes to threads, and alpha stays live during a refit.
        self._lanes = [
            NewestWins(partial(self._guarded, job))
            for job in (self._sketch, self._refit_in_background, self._redraw)
        ]
        quick = n <= _QUICK_LENGTH
        requests = (
            [partial(self._guarded, self._refit)] if quick else [lane.request for lane in self._lanes[:2]]
        )
        self._request_redraw = partial(self._guarded, self._redraw) if quick else self._lanes[2].request
        self._redraw()
        for control in (self.alpha, self.detail):
            control.observe(lambda _: self._request_redraw(), "value")
        for slider in (self.p, self.window):
            slider.observe(lambda _: [request() for request in requests], "value")

    def _arranged(self, sliders: widgets.Widget) -> list[widgets.Widget]:
        return [sliders, self._image, self._numbers]

    def _drawn(self, state: State) -> None:
        self.keep(bytes(self._image.value), self._numbers.value)

    @property
    def posterior(self) -> Posterior:
        return self._settled().posterior

    @property
    def regions(self) -> Regions:
        return self._settled().regions

    @property
    def region(self) -> Ints:
        return self.regions.at(self.alpha.value)

    def _settled(self) -> State:
        for lane in self._lanes:
            lane.wait()
        return self._state

    def _sketch(self) -> None:
        posterior, p, window = self._state.posterior, self.p.value, self.window.chosen
        if p != self._fitted_p and worth_previewing(posterior.n, window):
            prior = with_success_probability(posterior.prior, p)
            self._preview = preview_regions(core(posterior), prior, window), describe(prior)
            self._request_redraw()

    def _refit_in_background(self) -> None:
        asked = self.p.value, self.window.value
        # With no preview to show, even an outdated refit is a welcome picture.
        has_preview = worth_previewing(self.window.max, self.window.chosen)

        def give_up_if_outdated(*_: Any) -> None:
            if has_preview and asked != (self.p.value, self.window.value):
                raise _OutdatedError

        between_steps.set(give_up_if_outdated)
        self._status.value = "Working…"
        with suppress(_OutdatedError):
            self._refit()

    def _refit(self) -> None:
        posterior, p, window = self._state.posterior, self.p.value, self.window.chosen
        if math.isclose(p, self._given[0], rel_tol=1e-6):
            posterior = self._given[1]
        elif p != self._fitted_p:
            posterior = posterior.with_prior(with_success_probability(posterior.prior, p))
        core(posterior).average.keep_steps()
        self._state, self._fitted_p = State(posterior, posterior.regions(window)), p
        self._status.value = ""
        self._request_redraw()

    def _redraw(self) -> None:
        if self._fitted_p == self.p.value:
            self._preview = None
        state, alpha, preview = self._state, self.alpha.value, self._preview
        if preview is not None:
            self._image.value = self._view.picture(*preview, alpha)
            self._numbers.value = (
                "<p>A preview from the values near the window. The exact result follows.</p>"
            )
            return
        # The picture is on its way while the numbers are worked out.
        prior_text = core(state.posterior).prior_text
        self._image.value = self._view.picture(state.regions, prior_text, alpha, self.detail.value)
        self._numbers.value = self._view.numbers(state, alpha)
        self._drawn(state)

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except Exception as error:  # JupyterLab hides errors raised in callbacks
            self._status.value = notice(error)


def explore(
    posterior: Posterior,
    alpha: float = 0.7,
    *,
    window: Any = None,
    marks: Any = None,
    live: bool | None = None,
) -> Explorer | None:
    """Sliders for alpha, the prior's success probability and the detail, with regions and features.

    Moving the second slider refits under `Geometric(p)`, or the same negative binomial at that p; an
    average keeps its models. The third sets the detail of the outline, which is hidden at 0. It starts there
    under a given model. With a `window`, or beyond 5,000 values, a fourth slider moves the window.

    A saved notebook keeps the last picture. In a batch run no widget is built: a still picture is shown and
    None is returned. `live` overrides that detection.
    """
    checked_fit(posterior)
    alpha = checks.level(alpha)
    if window is None and posterior.n > _DEFAULT_WINDOW:
        window = 0, _DEFAULT_WINDOW
    state = State(posterior, posterior.regions(window))
    if not in_batch_run() if live is None else live:
        return Explorer(state, alpha, View(marks), movable_window=window is not None)
    picture, numbers = (
        View(marks).picture(state.regions, core(posterior).prior_text, alpha, _first_detail(core(posterior))),
        View.numbers(state, alpha),
    )
    display(
        StillImage(picture, width=900), HTML(f"{numbers}<p><i>In JupyterLab this figure has sliders.</i></p>")
    )
    return None
