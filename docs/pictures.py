"""Redraws the README's pictures: `make pictures`. The sliders are filmed in Chromium."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

import browser
import simcred_nb as sc
from lab_server import lab

FOLDER = Path(__file__).with_name("pictures")
WIDTH = 860


def _small(content: bytes) -> Image.Image:
    picture = Image.open(io.BytesIO(content)).convert("RGB")
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    return picture


def _save(name: str, axes: object) -> None:
    axes.figure.savefig(drawn := io.BytesIO(), dpi=150)
    _small(drawn.getvalue()).quantize(64, Image.Quantize.MAXCOVERAGE).save(FOLDER / name, optimize=True)


def _film_sliders() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        lab(folder, [sys.executable, "-m", "simcred_nb"]) as address,
        browser.running(address, "01_intro") as page,
    ):
        browser.scroll_to(page, "sc.explore(")
        explorer = page.locator(".simcred-explorer")
        frames = []
        browser.expect(explorer.locator(".simcred-headline")).to_be_visible()
        for slider, pixels in [(0, 0), *[(0, -45)] * 3, (0, 135), *[(1, 22)] * 2, (1, -44)]:
            browser.drag(page, explorer.locator(".noUi-handle").nth(slider), pixels, steps=3)
            browser.settle(page)
            box, line = explorer.bounding_box(), explorer.locator(".simcred-headline").bounding_box()
            box |= {"width": 970, "height": line["y"] + line["height"] - box["y"]}
            frames.append(_small(page.screenshot(clip=box)).quantize(32, Image.Quantize.MAXCOVERAGE))
    frames[0].save(FOLDER / "sliders.gif", save_all=True, append_images=frames[1:], duration=900, loop=0)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    _save("outline.png", sc.fit(sc.datasets.coal_mining().rename("wait")).outline().plot())
    y = sc.datasets.gaussian_example()
    post = sc.fit(y, sc.GaussianMean(1, 0, 5), sc.Geometric(3 / 550))
    _save("regions.png", post.regions().plot(marks=y.attrs["marks"]))
    _film_sliders()
