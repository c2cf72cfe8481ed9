"""Formulas as MathML, which browsers draw without a script or a network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator


def _visit(translator: HTML5Translator, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if is_block else "inline")
    formula = formula.replace("<mi>&#x0007E;</mi>", "<mo>∼</mo>")  # the converter takes \sim for a letter
    translator.body.append(
        f'<div style="overflow-x:auto;padding:.4em">{formula}</div>' if is_block else formula
    )
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_visit, None), (_visit, None))
