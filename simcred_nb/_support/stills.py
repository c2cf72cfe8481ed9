"""How a live widget's last picture reaches the saved notebook after the page was reloaded.

JupyterLab then no longer lets the kernel update the cell's output. So under `simcred-nb lab` the kernel also
leaves that output in a folder, from which the server takes it whenever a notebook is saved.
"""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

FOLDER_VARIABLE = "SIMCRED_STILLS_DIR"
_NAME = re.compile(r'<div class="simcred-still simcred-still-(\w+)"')


def _path(name: str) -> Path:
    return Path(os.environ[FOLDER_VARIABLE], f"{name}.json")


def leave_for_the_server(name: str, output: dict[str, Any]) -> None:
    from .files import replacing  # it loads pandas, which the server need not

    with suppress(KeyError, OSError), replacing(_path(name)) as scratch:
        scratch.write_text(json.dumps(output), encoding="utf-8")


def _bring_up_to_date(model: dict[str, Any], **_: Any) -> None:
    cells = model.get("content", {}).get("cells", []) if model.get("type") == "notebook" else []
    for output in (output for cell in cells for output in cell.get("outputs", [])):
        if found := _NAME.match("".join(output.get("data", {}).get("text/html", ""))):
            with suppress(OSError):  # that widget belongs to an earlier session
                output["data"] = json.loads(_path(found[1]).read_text(encoding="utf-8"))


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    server.contents_manager.register_pre_save_hook(_bring_up_to_date)
