"""The page that links a run's results and sets the paper's claims beside them."""

import os
from collections import Counter
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..._support.files import replacing
from ..._support.html import folded, page, text
from ..console import say
from .results import RESULTS_FILE, read_results

_TITLE = "Simultaneous credible regions: results"
_CLAIM_COLUMNS = {
    "claim": "claim",
    "paper": "paper",
    "computed": "this run",
    "rule": "agrees if",
    "data": "data",
}


def write_index(out: Path) -> Path | None:
    """To index.html, or under another name if that file is the user's. None if it cannot be written."""
    names = chain(["index.html", "simcred-index.html"], (f"simcred-index-{k}.html" for k in count(2)))
    path = next(out / name for name in names if _is_ours_or_free(out / name))
    try:
        with replacing(path) as scratch:
            scratch.write_text(page(_TITLE, _body(out)), encoding="utf-8")
    except OSError as error:
        say(f"simcred-nb: {path} could not be written ({error}).", problem=True)
        return None
    return path


def _is_ours_or_free(path: Path) -> bool:
    with suppress(OSError):
        start = path.read_bytes()[:2000]
        ours = all(f"<{tag}>{_TITLE}</{tag}>".encode() in start for tag in ("title", "h1"))
        return ours and not path.is_symlink()
    return not os.path.lexists(path)


def _body(out: Path) -> str:
    folders = sorted(path for path in out.iterdir() if not path.name.startswith("."))
    runs = {folder.name: results for folder in folders if (results := read_results(folder))}
    contents = "".join(f"<li>{_status_line(name, results)}</li>" for name, results in runs.items())
    finished = {name: results for name, results in runs.items() if results["status"] == "ok"}
    figures = "".join(_figures(name, results) for name, results in finished.items())
    verdict = _verdict(runs, finished) + _claims(finished)
    body = f"<h1>{_TITLE}</h1>{verdict}{figures}<h2>Notebooks</h2><ul>{contents}</ul>"
    return body + "".join(_section(name, results) for name, results in finished.items())


def _verdict(runs: dict[str, dict[str, Any]], finished: dict[str, dict[str, Any]]) -> str:
    """The count of verdicts, then whatever did not go as the paper says or did not finish."""
    claims = [(name, claim) for name, results in finished.items() for claim in results["claims"]]
    counts = Counter(claim["verdict"] for _, claim in claims)
    unchecked = len(claims) - counts["agrees"] - counts["differs"]
    lead = (
        f"This run agrees with {counts['agrees']} of the paper's {len(claims)} claims, and differs on "
        f"{counts['differs'] or 'none'}."
        if claims
        else f"Notebooks finished: {len(finished)} of {len(runs)}."
    )
    lines = [
        f'<span class="differs">Differs.</span> {text(claim["claim"])}. Paper: {text(claim["paper"])}. '
        f"This run: {text(claim['computed'])}. See {_title_link(name, runs[name])}"
        for name, claim in claims
        if claim["verdict"] == "differs"
    ]
    lines += [
        f"Not checked: {unchecked}. Such a claim needs the authors' own simulated series, which --reproduce "
        "downloads; or nothing that a run does could refute it."
    ] * bool(unchecked)
    lines += [_status_line(name, results) for name, results in runs.items() if name not in finished]
    return f"<p><b>{lead}</b></p><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>"


def _link(folder: str, file: str, label: str) -> str:
    return f'<a href="{quote(folder)}/{quote(file)}">{label}</a>'


def _title_link(folder: str, results: dict[str, Any]) -> str:
    html = f"{results['notebook']}.html"
    return _link(folder, html if html in results["files"] else RESULTS_FILE, text(results["title"]))


def _status_line(folder: str, results: dict[str, Any]) -> str:
    line = _title_link(folder, results)
    if results["status"] == "ok":
        return line
    return (
        f'{line} <span class="problem">{text(results["status"])} at {text(results["finished"])}: '
        f"{text(results['cause'])}</span>"
    )


def _claims(runs: dict[str, dict[str, Any]]) -> str:
    rows = []
    for folder, results in runs.items():
        if results["claims"]:
            link = _title_link(folder, results)
            rows.append(f'<tr><th colspan="6" style="background:#f3f4f6">{link}</th></tr>')
        for claim in results["claims"]:
            cells = "".join(f"<td>{text(claim[key])}</td>" for key in _CLAIM_COLUMNS)
            verdict = claim["verdict"] if claim["verdict"] in ("agrees", "differs") else "not checked"
            rows.append(f'<tr>{cells}<td class="{verdict}">{verdict}</td></tr>')
    header = "".join(f"<th>{name}</th>" for name in [*_CLAIM_COLUMNS.values(), "verdict"])
    table = f'<table style="font-size:13px"><tr>{header}</tr>{"".join(rows)}</table>'
    return folded("Every claim, with its rule and its verdict", table) if rows else ""


def _figures(folder: str, results: dict[str, Any]) -> str:
    pictures = [
        _link(
            folder,
            name,
            f'<img alt="{quote(name)}" src="{quote(folder)}/{quote(name)}" style="max-height:300px">',
        )
        for name in results["files"]
        if name.endswith(".png")
    ]
    return f"<h3>{_title_link(folder, results)}</h3>{' '.join(pictures)}" if pictures else ""


def _section(folder: str, results: dict[str, Any]) -> str:
    files = [*results["files"], RESULTS_FILE]
    settings = ", ".join(
        f"{name} = {value}" for name, value in results["parameters"].items() if value not in (None, "")
    )
    return (
        f"<h2>{text(results['title'])}</h2>"
        f"<p>Finished {text(results['finished'])} in {results['seconds']:.0f} s, with {text(settings)}.</p>"
        + "".join(f"<p><i>{text(note)}</i></p>" for note in results["notes"])
        + f"<p>{' · '.join(_link(folder, name, text(name)) for name in files)}</p>"
    )
