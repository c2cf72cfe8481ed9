"""`simcred-nb lab` on loopback. Run as a script, it checks that the command on PATH serves the notebooks."""

import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from urllib.request import urlopen


@contextmanager
def lab(folder, command):
    """Yields a function from a path on the server to its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    options = [
        "--no-browser", "--ip=127.0.0.1", f"--port={port}", f"--IdentityProvider.token={token}",
        "--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True", "--log-level=ERROR",
        *["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]  # fmt: skip

    def address(path):
        return f"http://127.0.0.1:{port}/{path}?token={token}"

    with tempfile.TemporaryDirectory() as home:
        folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR")
        server = subprocess.Popen(
            [*command, "lab", str(folder), *options], env=os.environ | dict.fromkeys(folders, home)
        )
        try:
            for _ in range(600):
                with suppress(OSError), urlopen(address("api/status")):
                    break
                assert server.poll() is None, "JupyterLab ended"
                time.sleep(0.1)
            yield address
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(10)
            server.kill()  # Jupyter can wait for ever on an idle AnyIO thread after it has stopped serving
            server.wait()


if __name__ == "__main__":
    with lab(sys.argv[1], ["simcred-nb"]) as served, urlopen(served("api/contents")) as listing:
        names = [entry["name"] for entry in json.load(listing)["content"]]
    assert "01_intro.ipynb" in names, names
    print(f"simcred-nb lab serves {len(names)} notebooks")
