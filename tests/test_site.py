"""The documentation site, built strictly. Only one notebook is run for its gallery."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from scipy import integrate, stats

import browser
import simcred_nb as sc
from commands import run_small
from simcred_nb import workbook
from simcred_nb._batch.runner.catalogue import shipped

ROOT = Path(__file__).parents[1]


def built_site(folder):
    assert run_small("07_coal_mining", folder / "results") == 0
    shutil.copytree(ROOT / "docs", folder / "docs", ignore=shutil.ignore_patterns("gallery"))
    shutil.copy(ROOT / "README.md", folder)
    command = ["-m", "sphinx", "-qW", "-D", "gallery_results=results", "docs", "site"]
    subprocess.run([sys.executable, *command], cwd=folder, check=True)
    return folder / "site"


@pytest.mark.skipif(browser.CHROMIUM is None, reason="no Chromium on PATH")
@pytest.mark.slow
def test_the_site_is_complete_and_needs_no_network(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    site = built_site(tmp_path)
    pages = {path.stem: path.read_text("utf-8") for path in site.glob("*.html")}
    entries = set(re.findall(r'id="simcred_nb[\w.]*\.(\w+)"', pages["interface"] + pages["models"]))
    exported = {*sc.__all__, *sc.datasets.__all__, *workbook.__all__}
    assert exported - entries == {"datasets", "LEVELS", "METHOD_COLOURS"}  # these are named in the text

    article = pages["index"].partition("<article")[2]
    first_link = re.search(r'class="reference internal" href="(.*?)"', article)[1]
    assert first_link == "gallery/00_from_scratch.html"
    assert (site / "gallery" / "index.html").read_text("utf-8").count("was not run") == len(shipped()) - 1

    sections = dict(re.findall(r"<h3>(\w+)(.*?)</section>", pages["models"], re.DOTALL))
    for name in set(sc.__all__) - {"SegmentModel"}:
        if isinstance(model := getattr(sc, name), type) and issubclass(model, sc.SegmentModel):
            assert all(part in sections[name] for part in ("<math", "Source: ", "<img")), name

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=browser.CHROMIUM) as own:
        page = own.new_page(offline=True)
        failed = []
        page.on("requestfailed", lambda request: failed.append(request.url))
        for name, pictures in {
            "index": 3,
            "tutorial": 3,
            "gallery/index": 1,
            "gallery/07_coal_mining": 2,
        }.items():
            page.goto((site / f"{name}.html").as_uri())
            assert page.evaluate("[...document.images].filter(each => each.naturalWidth).length") == pictures
        page.get_by_label("α", exact=True).press("Home")
        assert "α = 0\t" in page.locator(".simcred-numbers").inner_text()
        page.goto((site / "models.html").as_uri())
        assert page.locator("math mfrac").first.bounding_box()["height"] > 25
    assert failed == []


def test_the_model_that_contributors_copy_is_right():
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "contributing.md").read_text("utf-8"), re.DOTALL
    )
    exec(code, names := {})
    model, y = names["Rayleigh"](2, 3), np.random.default_rng(0).rayleigh(np.repeat([1, 4], 100))

    def joint(theta):
        return stats.rayleigh.pdf(y[:5], scale=(2 * theta) ** -0.5).prod() * stats.gamma.pdf(
            theta, 2, scale=1 / 3
        )

    assert model.log_marginal(y[:5], np.arange(5)) == pytest.approx(np.log(integrate.quad(joint, 0, 30)[0]))
    (change,) = sc.fit(y, model, sc.Geometric(0.005)).changes().itertuples()
    assert (change.before, change.after) == pytest.approx((y[:100].mean(), y[100:].mean()), rel=0.1)
