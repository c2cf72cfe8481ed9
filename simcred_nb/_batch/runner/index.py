"""The page that links a run's results and sets the paper's claims beside them."""

import os
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from ..._support.files import replacing
from ..._support.html import folded, page, text
from ..console import say
from .results import RESULTS_FILE, deciding, read_results, unfinished_folder

_TITLE = "Simultaneous credible regions: results"
_SIDE_BY_SIDE = "display:grid;grid-template-columns:repeat(auto-fit,minmax(300px,1fr));gap:1em"
_CLAIM_COLUMNS = {
    "claim": "claim",
    "paper": "paper",
    "computed": "this run",
    "rule": "agrees if",
    "data": "data",
}


class Run(NamedTuple):
    folder: str
    results: dict[str, Any]
    is_current: bool  # it belongs to the command that writes the page

    @property
    def is_finished(self) -> bool:
        return bool(self.results["status"] == "ok")

    def link(self, file: str, label: str) -> str:
        return f'<a href="{quote(self.folder)}/{quote(file)}">{label}</a>'

    def linked(self, label: str) -> str:
        """Return a link to the notebook's HTML copy, or else to its results."""
        html = f"{self.results['notebook']}.html"
        return self.link(html if html in self.results["files"] else RESULTS_FILE, text(label))

    def settings(self, names: Iterable[str]) -> str:
        return ", ".join(f"{name} = {_rounded(self.results['parameters'][name])}" for name in names)

    @property
    def varied(self) -> str:
        """This text gives the run's values of the parameters that its sweep varies."""
        return self.settings(self.results.get("grid", ()))

    @property
    def title(self) -> str:
        return self.linked(self.results["title"] + (f" ({self.varied})" if self.varied else ""))


def write_index(out: Path, current: Collection[str]) -> Path | None:
    """Write index.html, or another file if that is the user's. Return None if it cannot be written.

    The folders that are not among the `current` ones are marked as earlier runs.
    """
    names = chain(["index.html", "simcred-index.html"], (f"simcred-index-{k}.html" for k in count(2)))
    path = next(out / name for name in names if _is_ours_or_free(out / name))
    try:
        with replacing(path) as scratch:
            scratch.write_text(page(_TITLE, _body(out, current)), encoding="utf-8")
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


def _body(out: Path, current: Collection[str]) -> str:
    runs = _runs(out, current)
    notebooks: dict[str, list[Run]] = {}
    for run in runs:
        notebooks.setdefault(run.results["notebook"], []).append(run)
    sections = "".join(map(_section, notebooks.values()))
    return f"<h1>{_TITLE}</h1>{_verdict(runs)}{_claims(runs)}{sections}"


def _runs(out: Path, current: Collection[str]) -> list[Run]:
    """Return the runs in the folder. A folder whose run has just failed still holds an earlier one."""
    found = {path.name: results for path in sorted(out.glob("[!.]*")) if (results := read_results(path))}
    failed = {name: unfinished_folder(out / name).name for name in current}
    newest = {
        max((name, failed[name]), key=lambda each: _written(out / each) if each in found else 0)
        for name in current
    }
    runs = [Run(name, results, name in newest) for name, results in found.items()]
    return sorted(runs, key=lambda run: (run.results["notebook"], _grid_order(run.results)))


def _written(folder: Path) -> int:
    return (folder / RESULTS_FILE).stat().st_mtime_ns


def _grid_order(results: dict[str, Any]) -> list[tuple[float, str]]:
    values = [results["parameters"][name] for name in results.get("grid", ())]
    return [(value, "") if isinstance(value, int | float) else (0, str(value)) for value in values]


def _claims_of(runs: Iterable[Run]) -> list[tuple[Run, dict[str, Any]]]:
    return [(run, claim) for run in runs if run.is_finished for claim in run.results["claims"]]


def _verdict(runs: list[Run]) -> str:
    """Return the count of this run's verdicts, then what did not go as the paper says or did not finish."""
    now = [run for run in runs if run.is_current]
    claims = _claims_of(now)
    counts = Counter(claim["verdict"] for _, claim in claims)
    lead = f"Notebooks finished: {sum(run.is_finished for run in now)} of {len(now)}."
    if claims:
        lead = (
            f"This run agrees with {counts['agrees']} of the paper's {len(claims)} claims, and differs on "
            f"{counts['differs'] or 'none'}."
        )
    lines = [
        f'<span class="differs">Differs.</span> {text(claim["claim"])}. Paper: {text(claim["paper"])}. '
        f"This run: {text(claim['computed'])}. See {run.title}"
        for run, claim in claims
        if claim["verdict"] == "differs"
    ]
    reasons = Counter(claim.get("reason", "") for _, claim in claims if claim["verdict"] == "not checked")
    lines += [f"Not checked: {number}. {text(reason)}" for reason, number in reasons.items()]
    lines += [f"{run.title} {_problem(run)}" for run in now if not run.is_finished]
    if earlier := _claims_of(run for run in runs if not run.is_current):
        tally = Counter(claim["verdict"] for _, claim in earlier)
        verdicts = ", ".join(f"{number} {verdict}" for verdict, number in sorted(tally.items()))
        lines.append(f"Earlier runs in this folder are marked below, and not counted here: {text(verdicts)}.")
    return f"<p><b>{lead}</b></p><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>"


def _problem(run: Run) -> str:
    status, finished, cause = (text(run.results[key]) for key in ("status", "finished", "cause"))
    return f'<span class="problem">{status} at {finished}: {cause}</span>'


def _mark(run: Run) -> str:
    return "" if run.is_current else " <mark>earlier run</mark>"


def _claims(runs: list[Run]) -> str:
    rows = []
    last = None
    for run, claim in _claims_of(runs):
        if run is not last:
            rows.append(f'<tr><th colspan="6" style="background:#f3f4f6">{run.title}{_mark(run)}</th></tr>')
            last = run
        shown = claim | {"computed": claim["computed"] or claim.get("reason", "")}
        cells = "".join(f"<td>{text(shown[key])}</td>" for key in _CLAIM_COLUMNS)
        verdict = claim["verdict"] if claim["verdict"] in ("agrees", "differs") else "not checked"
        rows.append(f'<tr>{cells}<td class="{verdict}">{verdict}</td></tr>')
    header = "".join(f"<th>{name}</th>" for name in [*_CLAIM_COLUMNS.values(), "verdict"])
    table = f'<table style="font-size:13px"><tr>{header}</tr>{"".join(rows)}</table>'
    return folded("Every claim, with its rule and its verdict", table) if rows else ""


def _section(runs: list[Run]) -> str:
    """Return the section of one notebook. The runs of a sweep have each figure side by side."""
    finished = [run for run in runs if run.is_finished]
    alone = [run for run in finished if not run.varied]
    swept = [run for run in finished if run.varied]
    html = f"<h2>{[*alone, *runs][0].linked(runs[0].results['title'])}</h2>"
    for run in runs:
        if not run.is_finished:
            html += f"<p>{run.linked(run.varied or 'The last run')} {_problem(run)}{_mark(run)}</p>"
    for run in alone:
        html += _details(run) + " ".join(_picture(run, name, "max-height:300px") for name in _pictures(run))
    for name in dict.fromkeys(name for run in swept for name in _pictures(run)):
        figures = "".join(
            f'<figure style="margin:0"><figcaption>{run.linked(run.varied)}{_mark(run)}</figcaption>'
            f"{_picture(run, name, 'width:100%')}</figure>"
            for run in swept
            if name in run.results["files"]
        )
        html += f'<h3>{text(name)}</h3><div style="{_SIDE_BY_SIDE}">{figures}</div>'
    return html + (folded("The runs of the sweep", "".join(map(_details, swept))) if swept else "")


def _pictures(run: Run) -> list[str]:
    return [name for name in run.results["files"] if name.endswith(".png")]


def _picture(run: Run, name: str, style: str) -> str:
    source = f"{quote(run.folder)}/{quote(name)}"
    return run.link(name, f'<img alt="{quote(name)}" src="{source}" style="{style}">')


def _details(run: Run) -> str:
    results = run.results
    settings = run.settings(
        name for name, value in deciding(results["parameters"]).items() if value not in (None, "")
    )
    files = " · ".join(run.link(name, text(name)) for name in [*results["files"], RESULTS_FILE])
    return (
        f"<p>Finished {text(results['finished'])} in {results['seconds']:.0f} s"
        + (f", with {text(settings)}" if settings else "")
        + f".{_mark(run)}</p>"
        + "".join(f"<p><i>{text(note)}</i></p>" for note in results["notes"])
        + folded("Files", f"<p>{files}</p>")
    )


def _rounded(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_rounded, value))}]"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
