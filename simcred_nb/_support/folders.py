"""Where the package keeps files outside its install."""

import os
from pathlib import Path

#: Names a folder in which the processes of one batch run mark the notices that they have given.
NOTICES_VARIABLE = "SIMCRED_NOTICES_DIR"


def cache_folder() -> Path:
    if chosen := os.environ.get("SIMCRED_CACHE_DIR"):
        return Path(chosen)
    base = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return Path(base) / "simcred_nb"
