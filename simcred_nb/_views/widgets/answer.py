"""The sliders with the whole answer around them: picture, findings and tables all follow."""

from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets as widgets

from ..._analysis.posterior import Posterior
from ..._answer.findings import Question
from ..._answer.peaks import READABLE, likely_peaks
from ..._answer.sizes import largest_first, listed
from ..._inference.fitted import Fit
from ..._input.series import position_text
from ..._support.checks import TooLargeError
from ..._support.facade import core
from ..display import answer_html, findings_heading, png
from ..export import outline_figure
from ..plots.overview import changes_overview
from ..plots.relation_plot import relation_figure
from .explorer import Explorer
from .view import PICTURE, State, View

_MOST_CHOICES = 200
_LEAST_MARGIN = 30  # rows beside a finding
_MARGIN = 0.02  # of the series


class Answer(Explorer):
    """It opens on the whole series. With many changes or with regressors, an overview stands on top."""

    def __init__(
        self,
        posterior: Posterior,
        alpha: float,
        question: Question,
        drawn: Callable[["Answer", State], None],
    ) -> None:
        fit = core(posterior)
        self._tell = drawn
        self._question = question
        self._has_overview = fit.has_regressors or len(likely_peaks(fit)) > READABLE
        self._is_listing = False  # new choices select the first, which is no wish of the user's
        self._described: tuple[Fit, Question] | None = None
        self._overview = widgets.Image(format="png", layout=PICTURE)
        self._findings = widgets.HTML()
        self._zoom = widgets.Dropdown(
            description="zoom to", style={"description_width": "130px"}, layout={"width": "460px"}
        )
        try:
            regions = posterior.regions()
        except TooLargeError:  # the findings do not need them, so open on the first of those
            whole, *found = (window for _, window in _windows(fit, question))
            regions = posterior.regions(found[0] if found else whole)
        shown_detail = question.detail if "model" in fit.chosen else None
        view = View(question.marks, with_level=True, min_size=question.min_size)
        super().__init__(State(posterior, regions), alpha, view, movable_window=True, detail=shown_detail)
        self._zoom.observe(self._zoom_in, "value")
        self.window.observe(lambda _: self._show_choice(), "value")

    def _arranged(self, sliders: widgets.Widget) -> list[widgets.Widget]:
        if self._has_overview:
            return [self._overview, self._findings, self._zoom, sliders, self._image, self._numbers]
        return [sliders, self._zoom, self._image, self._findings, self._numbers]

    def _zoom_in(self, change: Any) -> None:
        if change.new is not None and not self._is_listing:
            self.window.value = change.new

    def _show_choice(self) -> None:
        """Select the current window in the box, which is empty while that is none of its choices."""
        windows = [window for _, window in self._zoom.options]
        self._zoom.value = self.window.value if self.window.value in windows else None

    @property
    def question(self) -> Question:
        """The question has the slider's detail, or the usual one while the outline is hidden."""
        return self._question._replace(detail=self.detail.value or 1.0)

    def _drawn(self, state: State) -> None:
        fit = core(state.posterior)
        question = self.question
        if self._described != (fit, question):
            self._described = fit, question
            self._findings.value = answer_html(fit, state.posterior.choices, question, findings_heading(fit))
            self._is_listing = True
            self._zoom.options = list(_windows(fit, question))
            self._show_choice()
            self._is_listing = False
            if fit.has_regressors:
                self._overview.value = png(relation_figure(fit))
            elif self._has_overview:
                outline = question.leading_outline(fit)
                self._overview.value = png(
                    outline_figure(outline, question.marks) if outline else changes_overview(fit)
                )
        self._tell(self, state)

    @property
    def still(self) -> tuple[bytes, str]:
        return bytes((self._overview if self._has_overview else self._image).value), self._findings.value


def _windows(fit: Fit, question: Question) -> Iterator[tuple[str, tuple[int, int]]]:
    """Yield the turns by their numbers in the findings, then the other changes, by rank if they are many."""
    outline = question.leading_outline(fit)
    changes = listed(fit, question.min_size)
    turns = outline.turns if outline else []
    order = largest_first(fit, changes) if len(changes) > READABLE else range(len(changes))
    found: list[tuple[str, Any]] = [(f"({k}) turn", turn) for k, turn in enumerate(turns, 1)]
    for rank, peak in enumerate((changes[k].peak for k in order), 1):
        if not any(peak.first <= turn.last and turn.first <= peak.last for turn in turns):
            found.append((f"change of rank {rank}" if len(changes) > READABLE else "change", peak))
    yield "the whole series", (0, fit.n)
    share = min(_MARGIN, 1 / max(len(changes), 1))
    for name, each in found[:_MOST_CHOICES]:
        margin = max(_LEAST_MARGIN, int(share * fit.n), each.last - each.first)
        window = max(each.first - margin, 0), min(each.last + margin + 1, fit.n)
        yield f"{name} at {position_text(fit.series.labels, each.most_probable)}", window
