"""From an uploaded file to exported results, without code."""

import base64
import time
import warnings
from collections.abc import Callable, Mapping, MutableMapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from ..._analysis.fit import ModelFitWarning, fit
from ..._analysis.posterior import Posterior
from ..._analysis.scanning import Scan, scan
from ..._answer.at_date import date_rows
from ..._answer.findings import Question
from ..._answer.min_size import checked_min_size
from ..._input.series import are_positions
from ..._reading.options import Options, UnsettledError
from ..._reading.read import read_bytes
from ..._reading.sources import read_table
from ..._support.facade import core
from ..._support.files import fresh_folder, kept_in
from ..._support.html import folded, list_html, notice, text
from ..._support.progress import between_steps
from ..export import export, export_scan
from .answer import Answer
from .controls import WRAPPED, Controls
from .still import KeepsStill
from .view import State

_UPLOADS = Path("uploads")
_LARGEST_DOWNLOAD = 20_000_000
_PROGRESS_SECONDS = 0.3
_LARGEST_UPLOAD = 10_000_000  # Jupyter takes no larger message
_TOO_LARGE = (  # live.js shows it
    f'<div class="simcred-too-large" data-bytes="{_LARGEST_UPLOAD}" style="display:none">'
    + notice(
        f"That file has over {_LARGEST_UPLOAD // 10**6} MB, which Jupyter cannot upload here. Zip it, or put "
        "it beside the notebook and give its name in the parameter “file”."
    )
    + "</div>"
)


class UploadPanel(KeepsStill):
    """Once a file has been analysed: its `name`, its series `y`, their `posterior`, and the `explorer`."""

    def __init__(self, alpha: float) -> None:
        self.explorer: Answer | None = None
        self.y: Any = None
        self.name = ""
        self._path = Path()
        self._content = b""
        self._alpha = alpha
        self._busy = False
        self._fitted: Posterior | Scan | None = None
        self._into: MutableMapping[str, Any] | None = None
        self._lines: list[str] = []
        self._heading = ""
        self._asked: dict[str, Any] = {}
        self._controls = Controls(partial(self._guarded, self._analyse))
        self._upload = widgets.FileUpload(description="Upload a file", layout={"width": "160px"})
        self._earlier = widgets.Dropdown(description="or again")
        self._export = widgets.Button(description="Export", disabled=True)
        self._message = widgets.HTML(
            '<span class="simcred-waiting">Choose a text file, a workbook, JSON or Parquet, '
            f"of up to {_LARGEST_UPLOAD // 10**6} MB.</span>"
        )
        #: The sliders' values, which outlast a change of the options but not of the file.
        self._kept: dict[str, Any] = {}
        self._result = widgets.VBox()
        self._progress = widgets.HTML()
        self._started = self._shown = 0.0
        self._notes = widgets.HTML()
        self._code = widgets.HTML()
        self._exported = widgets.HTML()
        first = [
            self._upload,
            self._earlier,
            self._controls.column,
            self._controls.model,
            self._controls.min_size,
            self._controls.date,
            self._export,
        ]
        below = [
            widgets.HTML(_TOO_LARGE),
            self._controls.open,
            self._message,
            self._progress,
            self._exported,
            self._result,
            self._notes,
            self._code,
            self._controls.folded,
        ]
        super().__init__([widgets.HBox(first, layout=WRAPPED), *below])
        self.add_class("simcred-upload")
        self._offer_earlier()
        self._upload.observe(partial(self._guarded, self._receive), "value")
        self._earlier.observe(partial(self._guarded, self._reopen), "value")
        self._export.on_click(partial(self._guarded, self._write))

    @property
    def posterior(self) -> Posterior | Scan | None:
        """This is the fit at the sliders' success probability; or the table of `scan`, for many series."""
        return self.explorer.posterior if self.explorer else self._fitted

    def hand_over_to(self, namespace: MutableMapping[str, Any] | None) -> None:
        self._into = namespace
        if namespace is not None and self.y is not None:
            namespace.update(y=self.y, post=self.posterior)

    def _guarded(self, job: Callable[[], None], _: Any) -> None:
        if self._busy:  # the job itself has changed a control
            return
        self._busy = True
        self._started = time.monotonic()
        listening = between_steps.set(self._show_progress)
        try:
            job()
        except UnsettledError as error:
            self._message.value = notice(
                f"{self.name}: {error.problem} {self._controls.ask(error.option, error.choices)}"
            )
        except Exception as error:  # JupyterLab hides errors raised in callbacks
            self._message.value = notice(self._controls.in_words(str(error)))
        finally:
            between_steps.reset(listening)
            self._busy = False
            self._progress.value = ""

    def _show_progress(self, step: str, share: float) -> None:
        if (now := time.monotonic()) > max(self._started, self._shown) + _PROGRESS_SECONDS:
            bar = f'<progress value="{share:.2f}"></progress>'
            self._shown = now
            self._progress.value = f"{bar} {step}… {now - self._started:.0f} s so far"

    def _offer_earlier(self) -> None:
        """Offer the files that were uploaded before, which outlast their kernel."""
        files = sorted(path for path in _UPLOADS.glob("[!.]*") if path.is_file() and path != self._path)
        self._earlier.options = [("an earlier upload…", ""), *((path.name, str(path)) for path in files)]
        self._earlier.index = 0
        self._earlier.layout.display = None if files else "none"

    def _receive(self) -> None:
        if self._upload.value:
            name = self._upload.value[0]["name"]
            content = bytes(self._upload.value[0]["content"])
            path = Path(name)
            with suppress(OSError):  # in a folder that cannot be written, the user's own copy has to do
                path = kept_in(_UPLOADS, name, content)
            self._open(name, path, content)

    def _reopen(self) -> None:
        if self._earlier.value:
            path = Path(self._earlier.value)
            self._open(path.name, path, path.read_bytes())

    def _open(self, name: str, path: Path, content: bytes) -> None:
        self.name = name
        self._path = path
        self._content = content
        self._offer_earlier()
        self._controls.reset()
        self._clear()
        self._kept = {}
        self._analyse()

    def _clear(self) -> None:
        """Remove the last answer, so that none of it passes for that of the new settings."""
        if self.explorer is not None:
            self._alpha = self.explorer.alpha.value
            self._kept = {"labels": self.y.index, "window": self.explorer.window.value}
            if "model" in core(self.explorer.posterior).chosen:
                self._kept["detail"] = self.explorer.detail.value
            self.explorer.close()
        if self._into is not None:
            self._into.update(y=None, post=None)
        self.explorer = self.y = self._fitted = None
        self._result.children = []
        self._export.disabled = True
        self._notes.value = self._code.value = self._exported.value = ""
        self.keep(b"", "")

    def _analyse(self) -> None:
        if not self.name:
            return
        self._clear()
        self._message.value = (
            f"Working on {text(self.name)}… The very first analysis takes some seconds longer."
        )
        self._find_columns()
        column = self._controls.columns()
        reading = self._controls.reading()
        fitting = self._controls.fitting()
        min_size = self._controls.least_change()
        date = self._controls.date.value.strip() or None
        if date and "each" in reading:
            raise ValueError("“my date” applies to one fit, and not to each series on its own.")
        self._asked = {"min_size": min_size} if min_size else {}
        fitting |= self._asked if "each" in reading else {}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", ModelFitWarning)  # the findings open with these doubts
            y = read_bytes(self._content, self.name, column, **reading)
            if date:
                date_rows(y.index, date)
            if isinstance(fitting.get("outliers"), list) and _is_numbered(y.index):
                fitting["outliers"] = [*map(str, fitting["outliers"])]
            self._fitted = fitted = (scan if "each" in reading else fit)(y, **fitting)
        self.y = y
        self._lines = _as_code(self._path, column, reading, fitting)
        if isinstance(fitted, Scan):
            html = fitted._repr_html_()
            self._result.children = [widgets.HTML(html)]
            self._show_result(fitted, [], (b"", html))
        else:
            self._explore(fitted, Question(self._kept.get("detail", 1.0), checked_min_size(min_size), date))
        self._show_warnings([str(each.message) for each in caught if each.category is UserWarning])
        self._export.disabled = False

    def _explore(self, posterior: Posterior, question: Question) -> None:
        self.explorer = Answer(posterior, self._alpha, question, self._follow)
        if self.y.index.equals(self._kept.get("labels")):
            self.explorer.window.value = self._kept["window"]
        self._result.children = [self.explorer]

    def _show_warnings(self, messages: list[str]) -> None:
        """Show the warnings. What a control may put right could spoil the answer, and so stands above it."""
        notes = [each.removeprefix(f"{self.name}: ") for each in messages]
        plain = [note for note in notes if note.startswith("left out line")]
        urgent = [self._controls.in_words(note) for note in notes if note not in plain]
        self._notes.value = list_html("Reading the file", plain) if plain else ""
        self._heading = f"<b>{text(self.y.attrs['source'])}</b>" + "".join(map(notice, urgent))
        self._message.value = self._heading

    def _find_columns(self) -> None:
        reading = self._controls.reading()
        names: list[str] = []
        of_values: list[str] = []
        with warnings.catch_warnings(action="ignore"), suppress(ValueError):
            names = read_table(self._content, Options(**reading)).names
            # Another sheet has other columns, and what was chosen among the old ones must go first.
            self._controls.offer_names(names)
            of_values = self._columns_of_values(self._controls.reading() | {"each": False})
        self._controls.offer_columns(names, of_values)

    def _columns_of_values(self, reading: dict[str, Any]) -> list[str]:
        """Return the columns to choose from, if any. In a long table, they are those of its first series."""
        try:
            read_bytes(self._content, self.name, **reading)
        except UnsettledError as error:
            where = reading.get("where", {})
            if isinstance(error.choices, Mapping) and error.choices.keys() - where.keys():
                first = {key: values[0] for key, values in error.choices.items()}
                return self._columns_of_values(reading | {"where": first | where})
            return list(error.choices) if error.option in ("column", "decimal") else []
        return []

    def _follow(self, answer: Answer, state: State) -> None:
        self._exported.value = ""  # the links would be out of date
        window = core(state.regions).window
        moved = []
        if state.posterior is not self._fitted:
            moved.append(f"post = post.with_prior(sc.{state.posterior.prior!r})")
        detail = answer.question.detail
        asked = _arguments([], self._asked | ({"detail": detail} if detail != 1 else {}))
        plotted = [f"alpha={answer.alpha.value!r}"]
        if window != (0, state.posterior.n):
            plotted.append(f"window={window}")
        if asked:
            plotted.append(asked)
        plot = f"post.plot({', '.join(plotted)})"
        lines = [*moved, plot, f"print(post.summary({asked}))"]
        if answer.question.date:
            lines.append(f"print(post.at({answer.question.date!r}))")
        self._show_result(state.posterior, lines, answer.still)

    def _show_result(self, result: Posterior | Scan, lines: list[str], still: tuple[bytes, str]) -> None:
        code = text("\n".join([*self._lines, *lines]))
        where = ""
        if self._into is not None:
            where = "<code>y</code> and <code>post</code> now hold this file's series and result. "
        self._code.value = (
            f"<p>{where}These lines repeat the analysis:</p>"
            f'<pre class="simcred-code" style="line-height:1.4">{code}</pre>'
        )
        if self._into is not None:
            self._into.update(y=self.y, post=result)
        self.keep(
            still[0], f"<p><b>{text(self.name)}</b></p>{still[1]}" + folded("Code", f"<pre>{code}</pre>")
        )

    def _write(self) -> None:
        self._exported.value = ""
        self._progress.value = "Writing the report…"
        folder = fresh_folder(Path.cwd(), f"{Path(self.name).stem}-analysis")
        result = self.posterior
        source = self.y.attrs["source"]
        if isinstance(result, Scan):
            contents = export_scan(result, folder, source)
        else:
            assert result is not None and self.explorer is not None
            alpha = self.explorer.alpha.value
            question = self.explorer.question
            contents = export(result, self.explorer.regions, alpha, folder, source, question).contents
        self._message.value = self._heading  # in place of any earlier failure
        items = "".join(
            f"<li>{_link(folder / name)}: {text(covered)}</li>" for name, covered in contents.items()
        )
        self._exported.value = (
            f"Saved in <b>{text(folder.name)}</b> beside the notebook:"
            f'<ul style="line-height:1.5">{items}</ul>'
        )


def _is_numbered(labels: Any) -> bool:
    """Tell whether the rows have numbers of their own, such as years.

    A typed number is then one of these, since the findings show no others.
    """
    return labels.dtype.kind in "iuf" and not are_positions(labels)


def _as_code(path: Path, column: Any, reading: dict[str, Any], fitting: dict[str, Any]) -> list[str]:
    """Return the lines of Python that read the file and fit it with these options."""
    source = [path.as_posix()]
    if column is not None:
        source.append(column)
    options = f", {_arguments([], fitting)}" if fitting else ""
    call = "scan" if "each" in reading else "fit"
    return [
        "import simcred_nb as sc",
        f"y = sc.read_series({_arguments(source, reading)})",
        f"post = sc.{call}(y{options})",
    ]


def _arguments(positional: list[Any], named: dict[str, Any]) -> str:
    return ", ".join([*map(repr, positional), *(f"{name}={value!r}" for name, value in named.items())])


def _link(path: Path) -> str:
    if path.stat().st_size > _LARGEST_DOWNLOAD:
        return path.name
    address = f"data:application/octet-stream;base64,{base64.b64encode(path.read_bytes()).decode()}"
    return f'<a download="{path.name}" href="{address}" style="text-decoration:underline">{path.name}</a>'
