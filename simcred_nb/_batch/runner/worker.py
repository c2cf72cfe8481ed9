"""Runs one notebook. It is a process of its own, so that a hung kernel can be ended with it."""

import json
import logging
import os
import sys
import tempfile
from pathlib import Path


def _use_this_python(folder: Path) -> None:
    """The user's own kernel called python3 may belong to another environment."""
    kernel = folder / "kernels" / "python3"
    kernel.mkdir(parents=True)
    command = [
        sys.executable,
        "-m",
        "ipykernel_launcher",
        "-f",
        "{connection_file}",
        "--IPKernelApp.log_level=ERROR",
    ]
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": "Python 3", "language": "python"})
    )
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [str(folder), os.environ.get("JUPYTER_PATH")]))


def _write_html(notebook: Path) -> None:
    from nbconvert import HTMLExporter

    logging.disable(logging.WARNING)  # nbconvert remarks on every figure without alternative text
    notebook.with_suffix(".html").write_text(HTMLExporter().from_filename(str(notebook))[0], encoding="utf-8")


def main() -> None:
    """Reads the job from standard input, and writes how it ended to the job's `outcome` file."""
    import papermill

    job = json.load(sys.stdin)
    executed, status, cause = Path(job["executed"]), "ok", ""
    with tempfile.TemporaryDirectory() as kernels:
        _use_this_python(Path(kernels))
        try:
            papermill.execute_notebook(
                # papermill treats paths as format strings
                *(job[path].replace("{", "{{").replace("}", "}}") for path in ("source", "executed")),
                parameters=job["parameters"],
                kernel_name="python3",
                progress_bar={"desc": executed.stem, "leave": False, "unit": "cell", "disable": None},
                stderr_file=sys.stderr,
            )
        except papermill.PapermillExecutionError as error:
            unavailable = error.ename == "DataUnavailableError"
            status, cause = (
                ("not run", error.evalue) if unavailable else ("failed", f"{error.ename}: {error.evalue}")
            )
        except Exception as error:  # such as a kernel that died
            status, cause = "failed", f"{type(error).__name__}: {error}"
    if executed.exists():
        _write_html(executed)
    Path(job["outcome"]).write_text(json.dumps([status, cause]))


if __name__ == "__main__":
    main()
