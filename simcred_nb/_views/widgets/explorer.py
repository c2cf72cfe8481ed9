"""Live sliders for alpha, the prior and the outline's detail, over any posterior."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as widgets

from ..._analysis.posterior import Posterior
from ..._models.priors import FixedCount, Prior, describe, with_success_probability
from ..._regions.nested import Regions
from ..._support.checks import Ints
from ..._support.facade import core
from ..._support.html import notice
from ..._support.progress import between_steps
from ..plots.canvas import size_for
from ..plots.series_plot import MOST_AXES
from ..portable import Portable
from .background import NewestWins
from .preview import preview_regions, worth_previewing
from .sliders import (
    AlphaSlider,
    CountSlider,
    DetailSlider,
    ProbabilitySlider,
    WindowSlider,
    with_box,
    with_label_boxes,
)
from .still import KeepsStill
from .view import State, View, counts_for, jpeg, moved, picture_widget, slider_value

_QUICK_LENGTH = 1500  # longer series are worked on in the background
_WORKING = "Working…"


class _OutdatedError(Exception):
    """A slider has moved on."""


class Explorer(KeepsStill):
    """The sliders `alpha`, `p`, `count`, `detail` and `window`, with their `posterior`, `regions`, `region`.

    Only those that mean something are shown: `count` under `FixedCount`, and otherwise `p`.
    """

    def __init__(
        self, state: State, alpha: float, view: View, movable_window: bool, detail: float | None
    ) -> None:
        n = state.posterior.n
        prior = state.posterior.prior
        core(state.posterior).average.keep_steps()
        is_counted = isinstance(prior, FixedCount)
        p = min(max(prior.k, 0.5) / n, 0.5) if isinstance(prior, FixedCount) else slider_value(prior)
        self.alpha = AlphaSlider(alpha)
        self.p = ProbabilitySlider(p, min(p, 1 / n) / 1000, 0.3)
        self.count = CountSlider(prior.k, counts_for(prior, n)) if isinstance(prior, FixedCount) else None
        self.detail = DetailSlider(detail or 0.0)
        self.window = WindowSlider(core(state.regions).window, n)
        self._image = picture_widget(size_for(min(len(core(state.posterior).series.names), MOST_AXES)))
        self._numbers = widgets.HTML(layout={"min_height": "120px", "flex": "none"})
        self._status = widgets.HTML(layout={"min_height": "28px"})
        self._state = state
        self._view = view
        self._given = state.posterior
        self._given_p = p
        #: The prior that the sliders ask for, and that of the state. They differ during a refit.
        self._wanted = self._fitted = prior
        self._preview: tuple[Regions, str] | None = None
        self._portable: tuple[Any, Portable] | None = None
        self._drawn_at = state, alpha

        sliders = [with_box(self.alpha, self._status)]
        sliders.append(self.count if is_counted else with_box(self.p, self._status))
        if detail is not None:
            sliders.append(with_box(self.detail, self._status))
        if movable_window:
            sliders.append(with_label_boxes(self.window, core(state.posterior).series.labels, self._status))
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
        if n <= _QUICK_LENGTH:
            self._refit_requests: list[Callable[[], None]] = [partial(self._guarded, self._refit)]
            self._request_redraw: Callable[[], None] = partial(self._guarded, self._redraw)
        else:
            self._refit_requests = [lane.request for lane in self._lanes[:2]]
            self._request_redraw = self._lanes[2].request
        self._redraw()
        controls: list[Any] = [self.alpha, self.detail, self.p, self.count, self.window]
        for slider in filter(None, controls):
            slider.observe(self._follow, "value")

    def _follow(self, change: Any) -> None:
        if self._status.value != _WORKING:  # a message about an earlier move no longer holds
            self._status.value = ""
        if change.owner in (self.alpha, self.detail):
            self._request_redraw()
            return
        if change.owner is not self.window:
            self._wanted = self._prior_from(change.owner)
        for request in self._refit_requests:
            request()

    def _prior_from(self, slider: Any) -> Prior:
        given = self._given.prior
        if slider is not self.p:
            return moved(given, slider.value)
        is_as_given = math.isclose(slider.value, self._given_p, rel_tol=1e-6)
        return given if is_as_given else with_success_probability(given, slider.value)

    def _arranged(self, sliders: widgets.Widget) -> list[widgets.Widget]:
        return [sliders, self._image, self._numbers]

    def _drawn(self, state: State) -> None:
        self._drawn_at = state, self.alpha.value
        self.keep(bytes(self._image.value), self._numbers.value)

    def _with_sliders(self, still: str) -> str:
        state, alpha = self._drawn_at
        kind = core(state.regions).window, type(state.posterior.prior)
        if self._portable is None or self._portable[0] != kind:
            self._portable = kind, self._view.portable(state, alpha)
        return self._portable[1].html(alpha, (slider_value(state.posterior.prior),), still)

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
        posterior = self._state.posterior
        prior = self._wanted
        window = self.window.chosen
        # A count is for the whole series, so a part of it says nothing.
        can_preview = not isinstance(prior, FixedCount) and worth_previewing(posterior.n, window)
        if can_preview and prior != self._fitted:
            self._preview = preview_regions(core(posterior), prior, window), describe(prior)
            self._request_redraw()

    def _refit_in_background(self) -> None:
        asked = self._wanted, self.window.value
        # With no preview to show, even an outdated refit is a welcome picture.
        has_preview = worth_previewing(self.window.max, self.window.chosen)

        def give_up_if_outdated(*_: Any) -> None:
            if has_preview and asked != (self._wanted, self.window.value):
                raise _OutdatedError

        between_steps.set(give_up_if_outdated)
        self._status.value = _WORKING
        with suppress(_OutdatedError):
            self._refit()

    def _refit(self) -> None:
        posterior = self._state.posterior
        prior = self._wanted
        window = self.window.chosen
        if prior == self._given.prior:
            posterior = self._given
        elif prior != self._fitted:
            posterior = posterior.with_prior(prior)
        core(posterior).average.keep_steps()
        self._state = State(posterior, posterior.regions(window))
        self._fitted = prior
        self._status.value = ""
        self._request_redraw()

    def _redraw(self) -> None:
        if self._fitted == self._wanted:
            self._preview = None
        state = self._state
        alpha = self.alpha.value
        preview = self._preview
        if preview is not None:
            self._image.value = jpeg(self._view.picture(*preview, alpha))
            self._numbers.value = (
                "<p>A preview from the values near the window. The exact result follows.</p>"
            )
            return
        # The picture is on its way while the numbers are worked out.
        prior_text = core(state.posterior).prior_text
        self._image.value = jpeg(self._view.picture(state.regions, prior_text, alpha, self.detail.value))
        self._numbers.value = self._view.numbers(state, alpha)
        self._drawn(state)

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except Exception as error:  # JupyterLab hides errors raised in callbacks
            self._status.value = notice(error)
