"""Runs one notebook. It is a process of its own, so that a hung kernel can be ended with it."""

import json
import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any, cast

from .processes import end_descendants, wait_for_the_end_of

_LONGEST_TEXT = 2000  # the runner reads only once we have ended, so all must fit in the pipe


def _use_this_python(folder: Path) -> None:
    """Register this interpreter as the kernel.

    The user's own kernel called python3 may belong to another environment.
    """
    kernel = folder / "kernels" / "python3"
    kernel.mkdir(parents=True)
    command = [
        sys.executable,
        "-m",
        "ipykernel_launcher",
        "-f",
        "{connection_file}",
        "--IPKernelApp.log_level=CRITICAL",  # Jupyter interrupts a kernel to shut it down, which it may log
    ]
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": "Python 3", "language": "python"})
    )
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [str(folder), os.environ.get("JUPYTER_PATH")]))


def _end_with_the_runner(runner: int, staged: Path) -> None:
    wait_for_the_end_of(runner)
    end_descendants(os.getpid())
    shutil.rmtree(staged, ignore_errors=True)
    os._exit(1)


def _skip_the_grammar_of_addresses() -> None:
    """Keep jsonschema from importing an optional checker of IRIs, which no notebook's schema asks for.

    Building its grammars takes about as long as all the rest of running a short notebook.
    """
    cast(dict[str, Any], sys.modules)["rfc3987_syntax"] = None  # its import now raises ImportError


def _execute(job: dict[str, Any]) -> tuple[str, str]:
    import papermill

    try:
        with tempfile.TemporaryDirectory() as kernels:
            _use_this_python(Path(kernels))
            papermill.execute_notebook(
                # papermill treats paths as format strings
                *(job[path].replace("{", "{{").replace("}", "}}") for path in ("source", "executed")),
                parameters=job["parameters"],
                kernel_name="python3",
                language="python",
                progress_bar={
                    "desc": Path(job["source"]).stem,
                    "leave": False,
                    "unit": "cell",
                    "disable": None if job["is_alone"] else True,  # several bars would overwrite each other
                },
                stderr_file=sys.stderr,
            )
    except papermill.PapermillExecutionError as error:
        if error.ename == "DataUnavailableError":
            return "not run", error.evalue
        return "failed", f"{error.ename}: {error.evalue}"
    except Exception as error:  # such as a kernel that died, or a full disk
        return "failed", f"{type(error).__name__}: {error}"
    return "ok", ""


def main() -> None:
    """Read the job from standard input, and write an outcome a line to standard output. The last counts."""
    job = json.loads(sys.stdin.readline())
    outcomes = os.dup(1)
    os.dup2(2, 1)  # whatever else is printed stays out of the outcomes
    executed = Path(job["executed"])
    threading.Thread(target=_end_with_the_runner, args=[job["runner"], executed.parent], daemon=True).start()
    _skip_the_grammar_of_addresses()
    status, cause = _execute(job)

    def tell(html_problem: str) -> None:
        note = html_problem and f"There is no HTML copy of the notebook: {html_problem}."
        os.write(outcomes, json.dumps([status, cause[:_LONGEST_TEXT], note[:_LONGEST_TEXT]]).encode() + b"\n")

    tell("the export did not finish")
    try:
        from .html_copy import write_html

        write_html(executed)
    except Exception as error:
        tell(f"{type(error).__name__}: {error}")
    else:
        tell("")


if __name__ == "__main__":
    main()
