"""The notebooks as pages, under an index of thumbnails. Their outputs come from `simcred-nb run`."""

import base64
import io
from pathlib import Path

import nbformat
from docutils import nodes
from PIL import Image
from sphinx import addnodes
from sphinx.application import Sphinx

from simcred_nb._batch.runner.catalogue import select

_INDEX = """# Notebooks

Each notebook answers one question. Start with 00, which builds the method from scratch. 01 to 10 are the
paper and its supplement, and the rest serve your own data. These pages show a run in the `quick` profile.
Their sliders work here, on values that were computed ahead. `make lab` opens them live.

`````{{grid}} 1 2 2 3
:gutter: 3
{cards}
`````

```{{toctree}}
:hidden:
:glob:

0[1-9]*
[1-9]*
```
"""
_NOT_RUN = "This notebook was not run for this site, so it shows no outputs."
_NEEDS_DATA = {"06_well_log": " It needs the authors' data, which are [downloaded](../running.md#data)."}
_THUMBNAIL = 540, 330


def _write(app: Sphinx) -> None:
    folder = Path(app.srcdir, "gallery")
    folder.mkdir(exist_ok=True)
    cards = []
    for each in select([]):
        executed = Path(app.config.gallery_results, each.name, each.path.name)
        notebook = nbformat.read(executed if executed.exists() else each.path, 4)
        notebook.cells = [
            cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", [])
        ]
        card = [f"```{{grid-item-card}} {each.title}", f":link: {each.name}", ":link-type: doc"]
        if thumbnail := _thumbnail(notebook):
            thumbnail.save(folder / f"{each.name}.png")
            card.append(f":img-top: {each.name}.png")
        card.append(f"`{each.name}`\n")
        if not executed.exists():
            excuse = _NOT_RUN + _NEEDS_DATA.get(each.name, "")
            notebook.cells.insert(1, nbformat.v4.new_markdown_cell(f"```{{note}}\n{excuse}\n```"))
            card.append(excuse)
        nbformat.write(notebook, folder / each.path.name)
        cards.append("\n".join([*card, "```"]))
    (folder / "index.md").write_text(_INDEX.format(cards="\n".join(cards)), encoding="utf-8")


def _thumbnail(notebook: nbformat.NotebookNode) -> Image.Image | None:
    """Return the notebook's first figure on a white card, if it has one."""
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    figures = [data[kind] for data in outputs for kind in ("image/png", "image/jpeg") if kind in data]
    if not figures:
        return None
    figure = Image.open(io.BytesIO(base64.b64decode(figures[0]))).convert("RGB")
    figure.thumbnail(_THUMBNAIL)
    card = Image.new("RGB", _THUMBNAIL, "white")
    card.paste(figure, ((card.width - figure.width) // 2, (card.height - figure.height) // 2))
    return card


def _link_to_the_gallery(app: Sphinx, page: nodes.document) -> None:
    """Point the README's links to `notebooks/` at the pages of those notebooks."""
    for link in page.findall(addnodes.pending_xref):
        target = Path(link["reftarget"])
        if target.parent.name == "notebooks":
            link["reftarget"] = f"/gallery/{target.stem}"


def setup(app: Sphinx) -> None:
    app.add_config_value("gallery_results", "build/results", "env")
    app.connect("builder-inited", _write)
    app.connect("doctree-read", _link_to_the_gallery)
