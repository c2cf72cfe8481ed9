"""The sliders with the whole answer around them: picture, findings and tables all follow."""

from collections.abc import Callable

import ipywidgets as widgets

from ..._analysis.posterior import Posterior
from ..._answer.findings import Question
from ..._answer.min_size import MinSize
from ..._answer.peaks import readable_windows
from ..._inference.fitted import Fit
from ..._regions.nested import Regions
from ..._support.facade import core
from ..display import answer_html, covers, png, span
from ..export import outline_figure
from ..plots.overview import changes_overview
from ..plots.relation_plot import relation_figure
from .explorer import DEFAULT_WINDOW, PICTURE, Explorer, State, View


class Answer(Explorer):
    """A long series opens with an overview, and its regions are seen a window at a time."""

    def __init__(
        self,
        posterior: Posterior,
        alpha: float,
        min_size: MinSize | None,
        drawn: Callable[["Answer", State], None],
    ) -> None:
        fit, self._tell = core(posterior), drawn
        windows = [
            (start, min(start + DEFAULT_WINDOW, stop))
            for first, stop in readable_windows(fit)
            for start in range(first, stop, DEFAULT_WINDOW)
        ]
        self._first_window, self._is_long = windows[0], len(windows) > 1
        self._is_relation = fit.has_regressors
        self._described: tuple[Fit, Question] | None = None
        self._overview, self._findings = widgets.Image(format="png", layout=PICTURE), widgets.HTML()
        self._go_to = widgets.Dropdown(
            description="go to", options=[(span(fit, each), each) for each in windows]
        )
        self._go_to.observe(lambda change: setattr(self.window, "value", change.new), "value")
        super().__init__(
            State(posterior, posterior.regions(windows[0])), alpha, View(None, True, min_size), True
        )

    def _arranged(self, sliders: widgets.Widget) -> list[widgets.Widget]:
        self._numbers.layout = {"max_height": "300px", "overflow": "auto", "flex": "none"}
        if not self._is_long:
            return [
                *[self._overview] * self._is_relation,
                sliders,
                self._image,
                self._findings,
                self._numbers,
            ]
        heading = widgets.HTML("<b>Regions, a window at a time</b>")
        return [
            self._overview,
            self._findings,
            widgets.HBox([heading, self._go_to]),
            sliders,
            self._image,
            self._numbers,
        ]

    @property
    def question(self) -> Question:
        """With the outline hidden, the findings tell it at the usual detail."""
        return Question(self.detail.value or 1.0, self._view.min_size)

    def _drawn(self, state: State) -> None:
        fit, question = core(state.posterior), self.question
        if self._described != (fit, question):
            self._described, heading = (fit, question), f"Findings for {covers(fit, (0, fit.n))}"
            self._findings.value = answer_html(fit, state.posterior.choices, question, heading)
            if self._is_relation:
                self._overview.value = png(relation_figure(fit))
            elif self._is_long:
                outline = question.leading_outline(fit)
                self._overview.value = png(outline_figure(outline) if outline else changes_overview(fit))
        self._tell(self, state)

    @property
    def still(self) -> tuple[bytes, str]:
        return bytes(
            (self._overview if self._is_long or self._is_relation else self._image).value
        ), self._findings.value

    def chosen_window(self, regions: Regions) -> tuple[int, int] | None:
        """None until the user has moved it: the first window is only where the view starts."""
        return None if core(regions).window == self._first_window else core(regions).window
