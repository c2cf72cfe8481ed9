"""Leaving the last picture in the saved notebook, where widgets die with their kernel."""

import base64
import threading
from collections.abc import Sequence
from typing import Any

import ipywidgets as widgets
from IPython.display import DisplayHandle, display

from ..._support.html import image_html

_QUIET_SECONDS = 0.4
_WIDGET = "application/vnd.jupyter.widget-view+json"
_WHILE_LIVE = "<style>.simcred-still-{name}{{display:none}}</style>"
# JupyterLab writes "model not found" where a widget was.
_ONCE_DEAD = (
    "<style>.jp-OutputArea-child:has(+.jp-OutputArea-child .simcred-still):not(:has(.simcred-live))"
    "{display:none}</style>"
)


class KeepsStill(widgets.VBox):
    """It is displayed above an ordinary output, which it keeps up to date and hides while it lives."""

    def __init__(self, children: Sequence[widgets.Widget]) -> None:
        self._hider = widgets.HTML(layout={"display": "none"})
        self._still: tuple[bytes, str] = b"", ""
        self._handle: DisplayHandle | None = None
        self._timer: threading.Timer | None = None
        super().__init__([*children, self._hider])
        self._hider.value = _WHILE_LIVE.format(name=self.model_id)
        self.add_class("simcred-live")

    def keep(self, picture: bytes, html: str) -> None:
        """Once the sliders are at rest, so as not to slow them."""
        self._still = picture, html
        if self._timer is not None:
            self._timer.cancel()
        if (handle := self._handle) is not None:
            self._timer = threading.Timer(_QUIET_SECONDS, lambda: handle.update(self._bundle(), raw=True))
            self._timer.daemon = True
            self._timer.start()

    def _bundle(self) -> dict[str, Any]:
        (picture, html), advice = self._still, "Run this cell to bring back its controls."
        shown = image_html(picture, "The last picture") if picture else ""
        classes = f"simcred-still simcred-still-{self._model_id}"
        bundle = {
            "text/html": f'<div class="{classes}">{_ONCE_DEAD}{shown}{html}<p><i>{advice}</i></p></div>'
        }
        kind = "image/png" if picture.startswith(b"\x89PNG") else "image/jpeg"
        return bundle | ({kind: base64.b64encode(picture).decode()} if picture else {"text/plain": advice})

    def _ipython_display_(self) -> None:
        display({_WIDGET: self._repr_mimebundle_()[_WIDGET], "text/plain": ""}, raw=True)
        self._handle = display(self._bundle(), raw=True, display_id=True)
