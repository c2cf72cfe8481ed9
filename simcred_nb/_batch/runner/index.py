"""The page that links a run's results and sets the paper's claims beside them."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..._support.files import replacing
from ..._support.html import page, text
from .results import RESULTS_FILE, read_results

_TITLE = "Simultaneous credible regions: results"
_CLAIM_COLUMNS = {
    "claim": "claim",
    "paper": "paper",
    "computed": "this run",
    "rule": "agrees if",
    "data": "data",
}


def write_index(out: Path) -> None:
    folders = sorted(path for path in out.iterdir() if not path.name.startswith("."))
    runs = {folder.name: results for folder in folders if (results := read_results(folder))}
    contents = "".join(f"<li>{_status_line(name, results)}</li>" for name, results in runs.items())
    finished = {name: results for name, results in runs.items() if results["status"] == "ok"}
    body = f"<h1>{_TITLE}</h1><ul>{contents}</ul>{_claims(finished)}"
    body += "".join(_section(name, results) for name, results in finished.items())
    with replacing(out / "index.html") as scratch:
        scratch.write_text(page(_TITLE, body), encoding="utf-8")


def _link(folder: str, file: str, label: str) -> str:
    return f'<a href="{quote(folder)}/{quote(file)}">{label}</a>'


def _status_line(folder: str, results: dict[str, Any]) -> str:
    readable = next(
        (name for name in results["files"] if name == f"{results['notebook']}.html"), RESULTS_FILE
    )
    line = _link(folder, readable, text(results["title"]))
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
            link = _link(folder, f"{results['notebook']}.html", text(results["title"]))
            rows.append(f'<tr><th colspan="6" style="background:#f3f4f6">{link}</th></tr>')
        for claim in results["claims"]:
            cells = "".join(f"<td>{text(claim[key])}</td>" for key in _CLAIM_COLUMNS)
            verdict = "agrees" if claim["verdict"] == "agrees" else "differs"
            rows.append(f'<tr>{cells}<td class="{verdict}">{verdict}</td></tr>')
    header = "".join(f"<th>{name}</th>" for name in [*_CLAIM_COLUMNS.values(), "verdict"])
    table = f'<table style="font-size:13px"><tr>{header}</tr>{"".join(rows)}</table>'
    return f"<h2>The paper's claims</h2>{table}" if rows else ""


def _section(folder: str, results: dict[str, Any]) -> str:
    files = [*results["files"], RESULTS_FILE]
    settings = ", ".join(
        f"{name} = {value}" for name, value in results["parameters"].items() if value not in (None, "")
    )
    pictures = [
        _link(
            folder,
            name,
            f'<img alt="{quote(name)}" src="{quote(folder)}/{quote(name)}" style="max-height:260px">',
        )
        for name in files
        if name.endswith(".png")
    ]
    return (
        f"<h2>{text(results['title'])}</h2>"
        f"<p>Finished {text(results['finished'])} in {results['seconds']:.0f} s, with {text(settings)}.</p>"
        + "".join(f"<p><i>{text(note)}</i></p>" for note in results["notes"])
        + f"<p>{' · '.join(_link(folder, name, text(name)) for name in files)}</p>{' '.join(pictures)}"
    )
