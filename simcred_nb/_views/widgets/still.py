"""Leaving the last picture in the saved notebook, where widgets die with their kernel."""

import base64
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ipywidgets as widgets
from IPython.display import DisplayHandle, display

from ..._support.html import notice
from ..._support.stills import leave_for_the_server
from ..portable import script_html, still_html

_SCRIPT = Path(__file__).with_name("live.js")
_QUIET_SECONDS = 0.4
_WIDGET = "application/vnd.jupyter.widget-view+json"
_WHILE_LIVE = "<style>.simcred-still-{name}{{display:none}}</style>"
# JupyterLab writes "model not found" where a widget was.
_ONCE_DEAD = (
    "<style>.jp-OutputArea-child:has(+.jp-OutputArea-child .simcred-still):not(:has(.simcred-live))"
    "{display:none}</style>"
)
_ADVICE = "For the live controls, run all cells down to this one."


def bundle(html: str, picture: bytes) -> dict[str, Any]:
    """Return the output in its formats. Viewers that show no HTML get the picture alone."""
    if not picture:
        return {"text/html": html, "text/plain": _ADVICE}
    kind = "image/png" if picture.startswith(b"\x89PNG") else "image/jpeg"
    return {"text/html": html, kind: base64.b64encode(picture).decode()}


class KeepsStill(widgets.VBox):
    """It is displayed above an ordinary output, which it keeps up to date and hides while it lives."""

    def __init__(self, children: Sequence[widgets.Widget]) -> None:
        self._hider = widgets.HTML(layout={"display": "none"})
        self._still: tuple[bytes, str] = b"", ""
        self._handle: DisplayHandle | None = None
        self._timer: threading.Timer | None = None
        self._updating = threading.Lock()
        super().__init__([*children, self._hider])
        self._hider.value = _WHILE_LIVE.format(name=self.model_id)
        self.add_class("simcred-live")

    def keep(self, picture: bytes, html: str) -> None:
        """Update the ordinary output once the sliders are at rest, so as not to slow them."""
        self._still = picture, html
        if self._timer is not None:
            self._timer.cancel()
        if self._handle is not None:
            self._timer = threading.Timer(_QUIET_SECONDS, self._update)
            self._timer.daemon = True
            self._timer.start()

    def _with_sliders(self, still: str) -> str:
        """Return the still picture, with whatever controls work without a kernel.

        This runs in the background.
        """
        return still

    def _update(self) -> None:
        with self._updating:
            picture, html = self._still
            still = still_html(picture, html)
            try:
                shown = self._with_sliders(still)
            except Exception as error:  # the picture is still worth saving
                shown = still + notice(f"This copy has no sliders: {error}")
            assert self._handle is not None
            content = self._bundle(shown, picture)
            self._handle.update(content, raw=True)
            leave_for_the_server(self._model_id, content)

    def _bundle(self, shown: str, picture: bytes) -> dict[str, Any]:
        classes = f"simcred-still simcred-still-{self._model_id}"
        html = f'<div class="{classes}">{_ONCE_DEAD}{shown}<p><i>{_ADVICE}</i></p></div>'
        return bundle(html + script_html(_SCRIPT), picture)

    def _ipython_display_(self) -> None:
        display({_WIDGET: self._repr_mimebundle_()[_WIDGET], "text/plain": ""}, raw=True)
        at_once = self._bundle(still_html(*self._still), self._still[0])
        self._handle = display(at_once, raw=True, display_id=True)
        self.keep(*self._still)
