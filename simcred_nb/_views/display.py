"""How a posterior looks in Jupyter."""

from collections.abc import Sequence

from .._analysis.answer import sections
from .._inference.fitted import Fit
from .._support.html import list_html, text

_LONGEST_TO_SUMMARISE = 20_000


def answer_html(fit: Fit, choices: Sequence[str]) -> str:
    return "".join(list_html(heading, sentences) for heading, sentences in sections(fit, choices).items())


def posterior_html(fit: Fit, choices: Sequence[str]) -> str:
    if fit.n <= _LONGEST_TO_SUMMARISE:
        return answer_html(fit, choices)
    return f"<p>{text(repr(fit))}</p><p>For a series this long, ask for <code>post.summary()</code>.</p>"
