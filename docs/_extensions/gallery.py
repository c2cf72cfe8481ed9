"""The notebooks as pages, under an index of thumbnails. Their outputs come from `simcred-nb run`."""

import base64
import io
from pathlib import Path

import nbformat
from PIL import Image
from sphinx.application import Sphinx

from simcred_nb._batch.runner.catalogue import select

_INDEX = """# Notebooks

Each notebook answers one question. The first ten are the paper and its supplement, and the rest serve your
own data. These pages show a run in the `quick` profile. Their sliders work here, on values
that were computed ahead. `make lab` opens them live.

`````{{grid}} 1 2 2 3
:gutter: 3
{cards}
`````

```{{toctree}}
:hidden:
:glob:

[0-9]*
```
"""
_NOT_RUN = "```{note}\nThis notebook was not run for this site, so it shows no outputs.\n```"
_THUMBNAIL = 540, 330


def _write(app: Sphinx) -> None:
    folder, cards = Path(app.srcdir, "gallery"), []
    folder.mkdir(exist_ok=True)
    for each in select([]):
        executed = Path(app.config.gallery_results, each.name, each.path.name)
        notebook = nbformat.read(executed if executed.exists() else each.path, 4)
        notebook.cells = [
            c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])
        ]
        if not executed.exists():
            notebook.cells.insert(1, nbformat.v4.new_markdown_cell(_NOT_RUN))
        nbformat.write(notebook, folder / each.path.name)
        _thumbnail(notebook).save(folder / f"{each.name}.png")
        options = f":img-top: {each.name}.png\n:link: {each.name}\n:link-type: doc"
        cards.append(f"```{{grid-item-card}} {each.title}\n{options}\n`{each.name}`\n```")
    (folder / "index.md").write_text(_INDEX.format(cards="\n".join(cards)), encoding="utf-8")


def _thumbnail(notebook: nbformat.NotebookNode) -> Image.Image:
    """Its first figure, on a white card."""
    card = Image.new("RGB", _THUMBNAIL, "white")
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    if figures := [data[kind] for data in outputs for kind in ("image/png", "image/jpeg") if kind in data]:
        figure = Image.open(io.BytesIO(base64.b64decode(figures[0]))).convert("RGB")
        figure.thumbnail(_THUMBNAIL)
        card.paste(figure, ((card.width - figure.width) // 2, (card.height - figure.height) // 2))
    return card


def setup(app: Sphinx) -> None:
    app.add_config_value("gallery_results", "build/results", "env")
    app.connect("builder-inited", _write)
