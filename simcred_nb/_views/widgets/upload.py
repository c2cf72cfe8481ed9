"""From an uploaded file to exported results, without code."""

import base64
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from ..._analysis.defaults.hyperparameters import NAMES
from ..._analysis.fit import ModelFitWarning, fit
from ..._input.reading.options import UnsettledError
from ..._input.reading.read import read_bytes
from ..._support.facade import core
from ..._support.files import fresh_folder
from ..._support.html import list_html, text
from ..display import answer_html
from ..export import export
from .explorer import DEFAULT_WINDOW, Explorer, explore

_UNSET = ""  # a dropdown shows None as an empty box
_ALL_COLUMNS = "all, with shared changes"
_READING_OPTIONS: dict[str, list[tuple[str, Any]]] = {
    "dayfirst": [("detect", _UNSET), ("day first", True), ("month first", False)],
    "decimal": [("detect", _UNSET), ("point: 1.5", "."), ("comma: 1,5", ",")],
    "repeated": [("stop and tell me", _UNSET), ("keep", "keep"), ("average", "mean"), ("add up", "sum")],
    "blank": [("skip empty rows", "skip"), ("empty rows are gaps", "missing")],
}
_DOWNLOADS = ("features.csv", "changes.csv", "regions.png", "report.html")


class UploadPanel(widgets.VBox):
    """`explorer` holds the sliders and their results once a file has been read."""

    def __init__(self, alpha: float) -> None:
        self.explorer: Explorer | None = None
        self._alpha, self._name, self._content, self._busy = alpha, "", b"", False
        self._upload = widgets.FileUpload(description="Upload a file", layout={"width": "160px"})
        self._column = widgets.Dropdown(description="column", disabled=True)
        self._model = widgets.Dropdown(
            description="model", options=[("choose for me", _UNSET), *((m, m) for m in NAMES)]
        )
        self._options = {
            name: widgets.Dropdown(description=name, options=options)
            for name, options in _READING_OPTIONS.items()
        }
        for name in ("sheet", "index", "missing", "encoding"):
            self._options[name] = widgets.Text(
                description=name, placeholder="detect", continuous_update=False
            )
        self._export = widgets.Button(description="Export", disabled=True)
        self._answer = widgets.HTML("Choose a CSV, TSV, text or xlsx file of up to 10 MB.")
        self._sliders, self._exported = widgets.VBox(), widgets.HTML()
        wrapped = {"flex_flow": "row wrap"}
        reading = widgets.Accordion(
            [widgets.HBox(list(self._options.values()), layout=wrapped)], titles=["Reading options"]
        )
        controls = widgets.HBox([self._upload, self._column, self._model, self._export], layout=wrapped)
        super().__init__([controls, reading, self._exported, self._answer, self._sliders])
        self.add_class("simcred-upload")

        self._upload.observe(partial(self._guarded, self._receive), "value")
        for control in (self._column, self._model, *self._options.values()):
            control.observe(partial(self._guarded, self._analyse), "value")
        self._export.on_click(partial(self._guarded, self._write))

    def _guarded(self, job: Callable[[], None], _: Any) -> None:
        if self._busy:  # the job itself has changed a control
            return
        self._busy, self._exported.value = True, ""
        try:
            job()
        except Exception as error:  # JupyterLab hides errors raised in callbacks
            self._exported.value = f'<p style="color:#b00020">{text(error)}</p>'
        finally:
            self._busy = False

    def _receive(self) -> None:
        if self._upload.value:
            self._name, self._content = self._upload.value[0].name, bytes(self._upload.value[0].content)
            self._column.options, self._column.disabled = [], True
            self._analyse()

    def _analyse(self) -> None:
        if not self._name:
            return
        if self.explorer is not None:
            self._alpha = self.explorer.alpha.value
            self.explorer.close()
        self.explorer, self._sliders.children, self._export.disabled = None, [], True
        self._answer.value = f"Working on {text(self._name)}…"
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                warnings.simplefilter("ignore", ModelFitWarning)  # the answer lists these doubts
                posterior = fit(self._read(), self._model.value or None)
        finally:
            self._answer.value = ""
        notes = list_html("Reading the file", [str(each.message) for each in caught]) if caught else ""
        self._answer.value = (
            f"<h4>{text(self._name)}</h4>{notes}{answer_html(core(posterior), posterior.choices)}"
        )
        self.explorer = explore(
            posterior, self._alpha, window=(0, min(posterior.n, DEFAULT_WINDOW)), live=True
        )
        self._sliders.children, self._export.disabled = [self.explorer], False

    def _read(self) -> Any:
        options = {name: control.value for name, control in self._options.items() if control.value != _UNSET}
        if options.get("index") == "False":
            options["index"] = False
        try:
            return read_bytes(self._content, self._name, self._column.value or None, **options)
        except UnsettledError as error:
            self._column.options = [
                ("choose…", _UNSET),
                *((name, name) for name in error.choices),
                (_ALL_COLUMNS, error.choices),
            ]
            self._column.value, self._column.disabled = _UNSET, False
            raise ValueError(f"{self._name} has several columns of numbers. Choose one above.") from None

    def _write(self) -> None:
        assert self.explorer is not None
        folder = fresh_folder(Path.cwd(), f"{Path(self._name).stem}-analysis")
        export(self.explorer.posterior, self.explorer.regions, self.explorer.alpha.value, folder, self._name)
        links = [
            f'<a download="{name}" href="data:application/octet-stream;base64,'
            f'{base64.b64encode((folder / name).read_bytes()).decode()}" '
            f'style="text-decoration:underline">{name}</a>'
            for name in _DOWNLOADS
        ]
        self._exported.value = (
            f"Saved in <b>{text(folder.name)}</b> beside the notebook. Download: {', '.join(links)}"
        )
