import io
import sys

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import browser
import reference
import simcred_nb as sc
from lab_server import lab

pytestmark = pytest.mark.skipif(browser.CHROMIUM is None, reason="no Chromium on PATH")


@pytest.fixture
def address(tmp_path):
    (tmp_path / "02_dow_jones.ipynb").write_text("my own work")
    with lab(tmp_path, [sys.executable, "-m", "simcred_nb"]) as address:
        yield address
    assert (tmp_path / "02_dow_jones.ipynb").read_text() == "my own work"


def test_dragging_both_sliders(address):
    with browser.running(address, "01_intro") as page:
        browser.scroll_to(page, "sc.explore(")
        explorer = page.locator(".simcred-explorer")
        headline, picture = explorer.locator(".simcred-headline"), explorer.locator("img")
        handles, readouts = explorer.locator(".noUi-handle"), explorer.locator(".widget-readout")
        expect(headline).to_contain_text("α = 0.7:")
        first, size = picture.screenshot(), picture.bounding_box()["height"]

        browser.drag(page, handles.nth(0), -110)
        alpha = float(readouts.nth(0).inner_text())
        post = reference.gaussian_posterior(sc.datasets.gaussian_example())
        region = post.regions().at(alpha)
        assert alpha < 0.5
        expect(headline).to_contain_text(
            f"α = {alpha:g}: {len(region)} points, exact coverage {post.coverage(region):.3f}"
        )
        second = picture.screenshot()

        browser.drag(page, handles.nth(1), -90)
        p = float(readouts.nth(1).inner_text())
        assert p < 1e-3
        expect(headline).to_contain_text(f"p = {p:.3g}")
        expect(headline).not_to_contain_text(f"{len(region)} points")
        assert len({first, second, picture.screenshot()}) == 3
        assert picture.bounding_box()["height"] == size


def test_from_upload_to_export(address, tmp_path):
    column, noise = "=<i>Umsatz</i> $a$", np.random.default_rng(0).normal(size=(2, 150))
    table = pd.DataFrame(
        {column: np.repeat([0, 8, 0], 50) + noise[0], "other": noise[1]},
        pd.date_range("2024-01-01", periods=150),
    )
    content = table.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode("utf-16")
    with browser.running(address, "11_your_data") as page:
        browser.scroll_to(page, "upload_panel(alpha)")
        panel = page.locator(".simcred-upload")
        with page.expect_file_chooser(timeout=120_000) as chooser:
            panel.get_by_role("button", name="Upload").click(timeout=120_000)
        chooser.value.set_files({"name": "<b>$my$ data.csv", "mimeType": "text/csv", "buffer": content})
        expect(panel).to_contain_text("<b>$my$ data.csv has several columns")
        panel.get_by_label("column").select_option(index=1)
        expect(panel).to_contain_text("A change at 2024-02-20")
        panel.get_by_label("model").select_option("LinearTrend")
        expect(panel).to_contain_text("Chose LinearTrend")

        expect(panel.locator(".simcred-headline")).to_be_visible()
        browser.drag(page, panel.locator(".noUi-handle").nth(2), 120)
        expect(panel.locator(".simcred-headline")).to_contain_text("of the changes from 2024-03")
        panel.get_by_role("button", name="Export").click()
        with page.expect_download(timeout=120_000) as download:
            panel.get_by_role("link", name="features.csv").click(timeout=120_000)
        features = pd.read_csv(io.BytesIO(download.value.path().read_bytes()))
    assert features.most_probable_label.tolist() == ["2024-04-10"]
    (folder,) = tmp_path.glob("*-analysis")
    assert sc.load(folder / "regions.npz").at(0.7).tolist() == [100]
