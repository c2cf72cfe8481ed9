"""Running the command line from a test."""

import json

import nbformat

from simcred_nb._batch.cli import main
from simcred_nb._batch.runner.catalogue import select

SMALL = {
    "samples": "2000", "repetitions": "2", "sample_counts": "[10, 300]", "hdr_samples": "5000",
    "time_limit": "0.1", "ilp_samples": "30", "pages": "2", "frames": "2",
}  # fmt: skip


def run(*arguments):
    return main(["run", *map(str, arguments)])


def run_small(name, out, *options):
    """With as little work as its parameters allow."""
    defaults = select([str(name)])[0].defaults
    reduced = [part for key in defaults if key in SMALL for part in ("-p", key, SMALL[key])]
    return run(name, "--out", out, "--jobs", 1, *reduced, *options)


def results(folder):
    return json.loads((folder / "results.json").read_text())


def notebook(path, code, parameters="mode = 'ok'"):
    cells = [
        nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(code),
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)
    return path
