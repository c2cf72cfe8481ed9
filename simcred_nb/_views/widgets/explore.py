"""`explore`: live widgets where somebody is at the notebook, and otherwise sliders that need no kernel."""

from collections.abc import Mapping, Sequence
from typing import Any

from IPython.display import display

from ..._analysis.posterior import Posterior
from ..._regions.nested import Regions
from ..._support import checks
from ..._support.facade import core
from ..._support.html import folded
from ..._support.session import in_batch_run
from ..portable import small_png, still_html
from ..tables import features_html
from .comparison import Comparison, Scene, numbers_html
from .explorer import Explorer
from .still import bundle
from .view import State, View, slider_value

_DEFAULT_WINDOW = 5000


def explore(
    posterior: Any,
    alpha: float = 0.7,
    *,
    window: Any = None,
    marks: Any = None,
    live: bool | None = None,
    sliders: Mapping[str, Sequence[Any]] | None = None,
    detail: float | None = None,
) -> Explorer | Comparison | None:
    """Show a region plot with sliders, for one posterior or for several things to compare.

    posterior: one of three forms.

        A posterior gets sliders for alpha and for its prior: the count under `FixedCount`, and otherwise the
        success probability. An average keeps its models.

        A mapping from titles to posteriors or `Regions` of one series gets a panel for each, under one alpha.
        Regions that are not nested are a mapping from alpha to positions. Where there are just two panels,
        the points that only one of them holds are blue.

        A function that returns such a mapping gets a slider for each of its arguments.
    sliders: for that function, the values of each argument. A slider starts at the argument's default.
    detail: of the outline that is drawn over one posterior; 0 hides it. Under a given model there is no such
        slider, unless you give a detail.
    window: the positions or labels (a, b) to show. For one posterior a slider moves it, and beyond 5,000
        values it is always there.
    live: whether to build widgets. By default they are built, except in a batch run.

    Without widgets, None is returned. The sliders then work in the browser alone, on values that were
    computed ahead. So do those in a saved, trusted notebook.
    """
    alpha = checks.level(alpha)
    is_live = not in_batch_run() if live is None else live
    if isinstance(posterior, Posterior) and sliders is None:
        return _of_one(posterior, alpha, window, marks, detail, is_live)
    if isinstance(posterior, Regions):
        posterior = {core(posterior).method: posterior}
    if not (isinstance(posterior, Mapping | Posterior) or callable(posterior)):
        raise ValueError(
            "posterior must be the result of fit(), a mapping from titles to fits or regions, or a function "
            f"that returns one; got {posterior!r:.60}."
        )
    if detail is not None:
        raise ValueError("detail= applies to one posterior, and not to a comparison.")
    scene = Scene(posterior, sliders, window, marks)
    if is_live:
        return Comparison(scene, alpha)
    alpha = scene.snapped(alpha)
    canvas = scene.canvas()
    canvas.set_panels(scene.panels_at(scene.start))
    picture = small_png(canvas.picture(alpha))
    still = still_html(picture, numbers_html(canvas.panels, alpha))
    display(bundle(scene.portable(alpha).html(alpha, scene.start, still), picture), raw=True)
    return None


def _of_one(
    posterior: Posterior, alpha: float, window: Any, marks: Any, detail: float | None, is_live: bool
) -> Explorer | None:
    if window is None and posterior.n > _DEFAULT_WINDOW:
        window = 0, _DEFAULT_WINDOW
    state = State(posterior, posterior.regions(window))
    view = View(marks)
    fit = core(posterior)
    if detail is not None:
        checks.not_negative("detail", detail)
    elif "model" in fit.chosen:
        detail = 1.0
    if is_live:
        return Explorer(state, alpha, view, window is not None, detail)
    picture = small_png(view.picture(state.regions, fit.prior_text, alpha, detail or 0))
    still = still_html(picture, view.numbers(state, alpha))
    html = view.portable(state, alpha).html(alpha, (slider_value(posterior.prior),), still)
    html += folded(
        f"Features at α = {alpha:g}, under {fit.prior_text}", features_html(state.regions.table(alpha))
    )
    display(bundle(html, picture), raw=True)
    return None
