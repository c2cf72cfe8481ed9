"""The page that is made of an executed notebook."""

import nbformat
from nbformat.v4 import new_code_cell, new_notebook, new_output

from simcred_nb._batch.runner.html_copy import write_html


def test_finished_progress_bars_are_left_out_and_warnings_stay(tmp_path):
    bar = ["\rScoring:  10%", "\rScoring: 100%", "\r             ", "\r"]
    cells = [
        new_code_cell("work()", outputs=[new_output("stream", name="stderr", text=text) for text in texts])
        for texts in (bar, [*bar, "No model fits well.\n"])
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "run.ipynb")
    write_html(tmp_path / "run.ipynb")
    page = (tmp_path / "run.html").read_text(encoding="utf-8")
    assert "Scoring" not in page
    assert "No model fits well." in page
    assert page.count('data-mime-type="application/vnd.jupyter.stderr"') == 1
