"""An executed notebook as a page that needs no network: formulas become MathML, which browsers draw."""

import logging
from pathlib import Path
from typing import Any

from jinja2 import pass_context
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from ..._support.files import replacing

# Only a user's own interactive outputs and diagrams keep the scripts that they load.
_TEMPLATE = """{% extends 'lab/index.html.j2' %}
{% block html_head_js_mathjax %}{% endblock %}
{% block html_head_js_requirejs %}
{% if '<script' in nb | string | replace('<script data-simcred', '') %}{{ super() }}{% endif %}
{% endblock %}
{% block html_head_js_mermaidjs %}{% if 'mermaid' in nb | string %}{{ super() }}{% endif %}{% endblock %}
{% block data_latex scoped %}{{ output.data['text/latex'] | markdown2html }}{% endblock %}
"""


class _Renderer(IPythonRenderer):
    def _formula(self, latex: str, display: str) -> str:
        try:
            return str(convert(latex, display=display))
        except Exception:  # the converter has an unrelated class for each kind of mistake
            return f"<code>{self.escape_html(latex)}</code>"

    def inline_math(self, body: str) -> str:
        return self._formula(body, "inline")

    def block_math(self, body: str) -> str:
        return self._formula(body, "block")

    def latex_environment(self, name: str, body: str) -> str:
        return self._formula(
            body if "equation" in name else rf"\begin{{{name}}}{body}\end{{{name}}}", "block"
        )


class _WithoutProgress(CoalesceStreamsPreprocessor):
    """A finished bar has overwritten itself with blanks, which would show as an empty red box."""

    def preprocess_cell(self, cell: Any, resources: Any, cell_index: int) -> tuple[Any, Any]:
        cell, resources = super().preprocess_cell(cell, resources, cell_index)
        if cell.get("outputs"):
            cell.outputs = [
                each for each in cell.outputs if each.output_type != "stream" or each.text.strip()
            ]
        return cell, resources


class _Exporter(HTMLExporter):
    @pass_context
    def markdown2html(self, context: Any, source: str) -> str:
        renderer = _Renderer(escape=False, attachments=context.get("cell", {}).get("attachments", {}))
        return MarkdownWithMath(renderer=renderer).render(source)


def write_html(notebook: Path) -> None:
    logging.disable(logging.WARNING)  # nbconvert remarks on every figure without alternative text
    page = _Exporter(raw_template=_TEMPLATE, preprocessors=[_WithoutProgress]).from_filename(str(notebook))[0]
    with replacing(notebook.with_suffix(".html")) as scratch:
        scratch.write_text(page, encoding="utf-8")
