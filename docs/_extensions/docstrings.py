"""Our docstrings are plain text, for `help`. This turns them into reStructuredText for the reference."""

import re
from typing import Any

from sphinx.application import Sphinx

_ARGUMENT = re.compile(r"^([A-Za-z_]+(?:, [a-z_]+)*): (.*(?:\n {4}.*)*)", re.MULTILINE)
_RESULTS = {"Posterior", "Outline", "Samples", "Regions", "Scan", "Smallest", "Smuce", "Explorer"}


def _convert(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    parts = re.split(r"(`[^`]+`)", "\n".join(lines))
    text = "".join(each if each.startswith("`") else re.sub(r"([*|])", r"\\\1", each) for each in parts)
    summary, gap, rest = text.partition("\n\n")
    rest = _ARGUMENT.sub(lambda found: f"\n{found[1]}\n    {found[2]}\n", rest)
    formulas = (summary + gap + rest).replace(":\n\n    ", "::\n\n    ")
    lines[:] = formulas.split("\n")


def _without_constructor(app: Sphinx, what: str, name: str, *_: Any) -> tuple[str, None] | None:
    """Users get results from functions, and never construct them."""
    return ("", None) if name.rpartition(".")[2] in _RESULTS else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _convert)
    app.connect("autodoc-process-signature", _without_constructor)
