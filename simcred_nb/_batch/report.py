"""A notebook's figures, numbers and claims: shown in the notebook, and kept when the runner asks."""

import base64
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from pathlib import Path
from typing import Any, TypeVar

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import HTML, Markdown, display
from matplotlib.backends.backend_pdf import PdfPages

from .._analysis.posterior import Posterior
from .._analysis.scanning import Scan
from .._answer.findings import Question, summary
from .._answer.min_size import checked_min_size
from .._input.series import label_text
from .._models.priors import with_success_probability
from .._regions.nested import greedy
from .._support import checks
from .._support.facade import core
from .._support.files import replacing
from .._support.html import image_html, text
from .._support.session import in_batch_run
from .._views.display import answer_html, png, stories
from .._views.export import changes_figure, export, export_scan, outline_figure, save_figure
from .._views.panels import Panel
from .._views.plots.canvas import Canvas
from .._views.plots.style import STYLE
from .._views.plots.video import write_video
from .._views.tables import features_html
from .runner.collecting import single_numbers
from .runner.results import FINDINGS_FILE, FORMAT_VERSION, OUTPUT_KEY, OUTPUT_VARIABLE, no_findings

Setting = TypeVar("Setting")
_VERDICTS = {True: "agrees", False: "differs", None: "not checked"}


class Report:
    """Make one at the top of a notebook; it also sets the figures' style.

    Under `simcred-nb run` everything goes to the run's folder. Elsewhere only videos and PDF collections
    are written, to simcred-output/.
    """

    def __init__(self, profile: str = "quick") -> None:
        self._profile = checks.one_of("profile", profile, ("quick", "full"))
        self._collected = OUTPUT_VARIABLE in os.environ
        self._folder = Path(os.environ.get(OUTPUT_VARIABLE, "simcred-output"))
        self._findings = no_findings()
        plt.close(plt.figure())  # the inline backend resets the style when it starts
        mpl.rcParams.update(STYLE)

    def setting(self, name: str, value: Setting | None, *, quick: Setting, full: Setting) -> Setting:
        """Return the parameter's value if it was set, else the profile's. A reduction is announced."""
        if value is None:
            value = full if self._profile == "full" else quick
            if value != full:
                self.note(f"The quick profile reduced {name} from {full:,} to {value:,}.")
        self._findings["settings"][name] = _plain(value)
        self._keep_in_notebook(settings={name: _plain(value)})
        self._save()
        return value

    def say(self, markdown: str) -> None:
        """Show prose whose numbers were computed. It is Markdown, so not for text from a user's file."""
        display(Markdown(markdown))

    def note(self, remark: str) -> None:
        """Show a remark that also appears on the run's index page."""
        self._findings["notes"].append(remark)
        self._save()
        display(HTML(f"<p><i>{text(remark)}</i></p>"))

    def record(self, **numbers: Any) -> None:
        """Keep numbers, arrays or tables for results.json. The same seed must give the same ones.

        Under plain papermill the single numbers are kept in the notebook, where `read_results` finds them.
        """
        self._findings["numbers"] |= _plain(numbers)
        self._keep_in_notebook(numbers=single_numbers(_plain(numbers)))
        self._save()

    def record_timings(self, **timings: Any) -> None:
        """Keep what depends on the machine's speed."""
        self._findings["timings"] |= _plain(timings)
        self._save()

    def claim(
        self,
        claim: str,
        *,
        paper: str,
        computed: str,
        agrees: bool | None,
        rule: str,
        data: str,
        reason: str = "",
    ) -> None:
        """Set one of the paper's claims beside this run.

        `rule` says how `agrees` was decided. If it was not, `reason` says why.
        """
        verdict = _VERDICTS[None if agrees is None else bool(agrees)]
        row = {
            "claim": claim,
            "paper": paper,
            "computed": computed,
            "rule": rule,
            "data": data,
            "verdict": verdict,
            "reason": reason,
        }
        self._findings["claims"] = [
            *(each for each in self._findings["claims"] if each["claim"] != claim),
            row,
        ]
        self._save()
        colour = {"agrees": "#00a06a", "differs": "#e5484d", "not checked": "#888"}[verdict]
        here = (
            f" {text(reason)}"
            if agrees is None
            else f" Here: {text(computed)}. <small>(Rule: {text(rule)}.)</small>"
        )
        display(
            HTML(
                f'<p style="border-left:3px solid {colour};padding-left:.7em"><b style="color:{colour}">'
                f"{verdict.capitalize()}.</b> {text(claim)}. Paper: {text(paper)}.{here}</p>"
            )
        )

    def claims_on(
        self, data: str, *, authors: bool = True, as_in_paper: Mapping[str, bool] | None = None
    ) -> Callable[..., None]:
        """Return a function `check(quantity, value, paper, above=, below=)` that judges the paper's claims.

        The paper is right if the value lies within the limits.

        For claims about the authors' data, `authors` says whether these are theirs. `as_in_paper` says of
        each setting that the claims depend on whether it is the paper's. If any of that fails, or if the
        value is None or NaN, the claim is marked "not checked", with the reason.
        """
        reasons = []
        if not authors:
            self.note("These are not the authors' data, so claims about those are not checked.")
            reasons.append("It needs the authors' own series, which --reproduce downloads.")
        if changed := [name for name, is_as_in_paper in (as_in_paper or {}).items() if not is_as_in_paper]:
            reasons.append(f"This run changed the paper's setting of {', '.join(changed)}.")

        def check(
            quantity: str,
            value: float | None,
            paper: str,
            *,
            above: float = -math.inf,
            below: float = math.inf,
        ) -> None:
            ends = {"above": above, "below": below}
            rule = " and ".join(f"{word} {end:g}" for word, end in ends.items() if math.isfinite(end))
            if value is None or reasons or math.isnan(value):
                reason = " ".join(reasons) or "Nothing in this run could refute it."
                self.claim(
                    quantity, paper=paper, computed="", agrees=None, rule=rule, data=data, reason=reason
                )
            elif not rule:
                raise ValueError(f"Give above= or below=, or else nothing could refute {quantity!r}.")
            else:
                agrees = bool(above < value < below)
                self.claim(
                    quantity, paper=paper, computed=f"{value:.3g}", agrees=agrees, rule=rule, data=data
                )

        return check

    def features(self, table: pd.DataFrame) -> None:
        """Show a feature table with the series' own labels."""
        display(HTML(features_html(table)))

    def figure(self, name: str) -> None:
        """Show the current figure, and keep it as PNG and PDF."""
        if self._collected:
            save_figure(plt.gcf(), self._folder / name)
        plt.show()

    def pages(self, name: str, draw: Callable[[Any], object], items: Iterable[Any]) -> None:
        """Write a PDF with the figure that `draw` makes for each item."""
        path = self._folder / f"{name}.pdf"
        with replacing(path) as scratch, PdfPages(scratch) as pdf:
            for item in items:
                draw(item)
                pdf.savefig(plt.gcf())
                plt.close()
            count = pdf.get_pagecount()
        display(HTML(f"<p>Wrote {count} pages to {text(path.name if self._collected else path)}.</p>"))

    def sweep(
        self, name: str, posterior: Posterior, ps: Iterable[float], *, alpha: float, marks: Any = None
    ) -> pd.DataFrame:
        """Write and show a video of the regions at each success probability; return a row per frame."""
        canvas = Canvas(core(posterior).axis, (0, posterior.n), marks)
        pictures = []
        rows = []
        for p in ps:
            refitted = posterior.with_prior(with_success_probability(posterior.prior, p))
            regions = refitted.regions()
            canvas.set_panels([Panel.of(f"Credible regions under {core(refitted).prior_text}", regions)])
            pictures.append(canvas.picture(alpha))
            rows.append(
                {"p": p, "expected changes": refitted.marginals().sum(), "size": len(regions.at(alpha))}
            )
        path = write_video(pictures, self._folder / name)
        encoded = base64.b64encode(path.read_bytes()).decode()
        if path.suffix == ".mp4":
            display(
                HTML(
                    '<video controls loop style="width:900px;max-width:100%" '
                    f'src="data:video/mp4;base64,{encoded}"></video>'
                )
            )
        else:
            display(HTML(f'<img alt="Regions as the prior changes" src="data:image/gif;base64,{encoded}">'))
        return pd.DataFrame(rows)

    def sliders(self, features: Callable[[float, float], pd.DataFrame], *, alpha: float, p: float) -> Any:
        """Show sliders over the feature table `features(alpha, p)`; in a batch run, that table alone."""
        if in_batch_run():
            return features(alpha, p)
        from .._views.widgets.sliders import table_sliders

        return table_sliders(features, alpha, p)

    def answer(
        self,
        posterior: Posterior | Scan,
        alpha: float,
        *,
        title: str,
        min_size: float | str | None = None,
        detail: float = 1,
        at: Any = None,
    ) -> None:
        """Show the picture and findings for a user's series, or a `scan`, and keep their report.

        `min_size` and `detail` are as in `Posterior.summary`. A scan has already applied its own. `at` is a
        date, for which the findings also tell `Posterior.at`.
        """
        if isinstance(posterior, Scan) and at is not None:
            raise ValueError("at= applies to one fit, and not to each series on its own.")
        heading = f"<h3>{text(title)}</h3>"
        if isinstance(posterior, Scan):
            display(HTML(heading + posterior._repr_html_()))
            if self._collected:
                export_scan(posterior, self._folder, title)
                self.record(changes=posterior, series=posterior.outcomes, stories=stories(posterior))
            return
        try:
            regions = posterior.regions()
        except checks.TooLargeError:
            self.note("The series is too long for sample-free regions, so they come from 100,000 samples.")
            regions = greedy(posterior.sample(100_000, seed=0))
        question = Question(checks.positive("detail", detail), checked_min_size(min_size), at)
        outline = question.leading_outline(core(posterior))
        if outline:
            figure = outline_figure(outline, question.marks)
        else:
            figure = changes_figure(posterior, regions, alpha, question.marks)
        picture = image_html(png(figure), "The series with its level and changes")
        display(HTML(heading + picture + answer_html(core(posterior), posterior.choices, question)))
        if self._collected:
            features = export(posterior, regions, alpha, self._folder, title, question).features
            self.record(
                summary=summary(core(posterior), posterior.choices, question),
                features=features,
                map=posterior.map(),
                changes=posterior.changes(min_size),
            )

    def _keep_in_notebook(self, **parts: dict[str, Any]) -> None:
        """Keep these in the notebook, as an output that shows nothing."""
        if in_batch_run() and not self._collected and any(parts.values()):
            kept = {OUTPUT_KEY: {"format_version": FORMAT_VERSION, **parts}}
            display({"text/html": "<span></span>", "text/plain": ""}, metadata=kept, raw=True)

    def _save(self) -> None:
        if self._collected:
            (self._folder / FINDINGS_FILE).write_text(
                json.dumps(self._findings, allow_nan=False), encoding="utf-8"
            )


_panels: list[Any] = []


def upload_panel(alpha: float = 0.7, *, into: MutableMapping[str, Any] | None = None) -> Any:
    """Show controls to upload a file, choose its columns and model, explore and export. None in a batch run.

    The panel has the file's `name`, its series `y` and their `posterior`. With `into=globals()` it keeps
    `y` and `post` up to date there. Once it has a file, the same panel comes back when its cell is run again.
    """
    if in_batch_run():
        display(HTML("<p><i>In JupyterLab an upload panel appears here.</i></p>"))
        return None
    from .._views.widgets.upload import UploadPanel

    if not (_panels and _panels[0].name and _panels[0].comm):
        _panels[:] = [UploadPanel(checks.level(alpha))]
    _panels[0].hand_over_to(into)
    return _panels[0]


def _plain(value: Any) -> Any:
    """Convert a value to what strict JSON holds."""
    if isinstance(value, pd.DataFrame):
        table = value.reset_index() if any(value.index.names) else value
        return _plain(table.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is pd.NaT:
        return None
    if value is None or isinstance(value, int | str):
        return value
    return label_text(value)
