"""Pieces of HTML. Users' text is always escaped, and kept away from MathJax."""

import base64
from collections.abc import Collection, Iterable
from html import escape
from typing import Any


def text(value: Any) -> str:
    """Escape a value for HTML.

    Each dollar sign and backslash sits in an element of its own, so that no pair delimits a formula.
    """
    return escape(str(value)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def table_html(header: Iterable[Any], rows: Iterable[Iterable[Any]], prose: Collection[str] = ()) -> str:
    """Return a table. The columns whose names are in `prose` stand to the left, and may wrap."""
    names = list(header)

    def cell(tag: str, name: Any, value: Any) -> str:
        side = "left" if name in prose else "right"
        wrapping = "normal" if tag == "th" or name in prose else "nowrap"
        shown = f"{value:.3f}" if isinstance(value, float) else value
        return (
            f'<{tag} style="padding:1px 8px;text-align:{side};white-space:{wrapping}">{text(shown)}</{tag}>'
        )

    def line(tag: str, values: Iterable[Any]) -> str:
        return "<tr>" + "".join(cell(tag, *pair) for pair in zip(names, values, strict=True)) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    table = f'<table style="line-height:1.5"><thead>{line("th", names)}</thead><tbody>{body}</tbody></table>'
    return f'<div style="overflow-x:auto">{table}</div>'


def list_html(heading: str, sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{text(sentence)}</li>" for sentence in sentences)
    return f'<div><b>{text(heading)}</b></div><ul style="line-height:1.5;margin-top:0">{items}</ul>'


def folded(heading: str, html: str) -> str:
    return f'<details><summary style="cursor:pointer">{text(heading)}</summary>{html}</details>'


def notice(message: Any) -> str:
    """Return a warning in the theme's own text colour, which is legible on any background."""
    style = "border-left:4px solid #e69f00;padding-left:.7em;line-height:1.5"
    return f'<p role="alert" style="{style}">{text(message)}</p>'


def image_html(content: bytes, description: str) -> str:
    kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return (
        f'<img alt="{escape(description)}" style="display:block;width:960px;max-width:100%" src="{source}">'
    )


def page(title: str, body: str) -> str:
    style = (
        "body{font:15px/1.5 system-ui,sans-serif;max-width:1080px;margin:2em auto;padding:0 1em}"
        "img{max-width:100%}table{border-collapse:collapse}"
        "td,th{border-bottom:1px solid #ddd;padding:4px 10px;"
        "text-align:left;vertical-align:top}a{color:#0072b2}h2{margin:1.6em 0 .3em}.agrees{color:#00704a}"
        ".differs,.problem{color:#b00020}.differs,.agrees{font-weight:600}.problem{white-space:pre-wrap}"
    )
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{style}</style>'
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'
