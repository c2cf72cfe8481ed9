import contextlib
import io
import re
import sys

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import browser
import reference
import simcred_nb as sc
from lab_server import lab

pytestmark = [pytest.mark.slow, pytest.mark.skipif(browser.CHROMIUM is None, reason="no Chromium on PATH")]


@pytest.fixture
def address(tmp_path):
    (tmp_path / "02_dow_jones.ipynb").write_text("my own work")
    with lab(tmp_path, [sys.executable, "-m", "simcred_nb"]) as address:
        yield address
    assert (tmp_path / "02_dow_jones.ipynb").read_text() == "my own work"


def test_dragging_and_typing_and_reopening(address, tmp_path):
    with browser.running(address, "01_intro") as page:
        browser.scroll_to(page, "sc.explore(")
        explorer = page.locator(".simcred-explorer")
        headline, picture = explorer.locator(".simcred-headline"), explorer.locator("img")
        handles, readouts = explorer.locator(".noUi-handle"), explorer.locator(".simcred-box input")
        expect(headline).to_contain_text("α = 0.7:")
        first = picture.screenshot()
        size = picture.bounding_box()["height"]

        browser.drag(page, handles.nth(0), -110)
        browser.settle(page)
        alpha = float(readouts.nth(0).input_value())
        post = reference.gaussian_posterior(sc.datasets.gaussian_example())
        region = post.regions().at(alpha)
        assert alpha < 0.5
        expect(headline).to_contain_text(
            f"α = {alpha:g}: {len(region)} points, exact coverage {post.coverage(region):.3f}"
        )
        second = picture.screenshot()

        browser.drag(page, handles.nth(1), -90)
        browser.settle(page)
        p = float(readouts.nth(1).input_value())
        assert p < 1e-3
        assert float(re.search(r"p = (.*)\)", headline.inner_text())[1]) == pytest.approx(p, rel=0.01)
        expect(headline).not_to_contain_text(f"{len(region)} points")
        assert len({first, second, picture.screenshot()}) == 3
        assert picture.bounding_box()["height"] == size

        browser.type_into(readouts.nth(0), "0.001")
        browser.type_into(readouts.nth(1), "3/550")
        expect(headline).to_contain_text(re.compile(r"α = 0\.001: .*p = 0\.00545"))
        browser.type_into(readouts.nth(1), "0.6")
        expect(headline).to_contain_text("p = 0.6)")
        browser.type_into(readouts.nth(0), "5 in 100")
        expect(explorer).to_contain_text("'5 in 100' is not a number")
        expect(readouts.nth(0)).to_have_value("0.001")

        browser.drag(page, handles.nth(0), 30)
        expect(explorer).not_to_contain_text("is not a number")

        # After a reload, what is saved still follows the sliders; and Ctrl+S saves from within a box.
        browser.command(page, "docmanager:save")
        browser.reload(page)
        browser.scroll_to(page, "sc.explore(")
        browser.type_into(readouts.nth(0), "0.25")
        expect(headline).to_contain_text("α = 0.25:")
        for _ in range(120):
            readouts.nth(0).press("Control+s")
            page.wait_for_timeout(500)
            if "α = 0.25:" in (tmp_path / "01_intro.ipynb").read_text("utf-8"):
                break
        else:
            pytest.fail("The saved notebook has an old picture.")
        still = page.locator(".simcred-still")
        expect(still).to_be_hidden()

        browser.reopen_without_kernel(page)
        browser.scroll_to(page, "sc.explore(")
        expect(still.locator(".simcred-numbers")).to_contain_text(re.compile(r"α = 0\.25.*p = 0\.6\)"))
        still.get_by_label("α", exact=True).press("ArrowUp")
        region = post.with_prior(sc.Geometric(0.6)).regions().at(0.26)
        expect(still.locator(".simcred-numbers td").nth(1)).to_have_text(str(len(region)))
        expect(page.get_by_text("model not found")).to_be_hidden()


def test_from_upload_to_export(address, tmp_path):
    column = "=<i>Umsatz</i> $a$"
    noise = np.random.default_rng(0).normal(size=(2, 150))
    table = pd.DataFrame(
        {column: np.repeat([0, 8, 0], 50) + noise[0], "other": noise[1]},
        pd.date_range("2024-01-01", periods=150),
    )
    content = table.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode("utf-16")
    with browser.running(address, "11_your_data") as page:
        browser.settle(page)
        panel = page.locator(".simcred-upload")
        expect(panel.get_by_role("button", name="Upload a file")).to_be_in_viewport(timeout=30_000)
        browser.upload(page, "large.csv", b"1\n" * 6_000_000)
        expect(panel.get_by_text("That file has over 10 MB")).to_be_visible()
        browser.upload(page, "<b>$my$ data.csv", content)
        expect(panel).to_contain_text("<b>$my$ data.csv: it has several columns")
        panel.get_by_label("column").select_option(index=1)
        expect(panel).to_contain_text("At 2024-02-20")
        detail = panel.locator(".simcred-box input").nth(2)
        browser.type_into(detail, "0.001")
        expect(panel).to_contain_text("too small or brief for turns")
        browser.type_into(detail, "1")
        expect(panel).to_contain_text("At 2024-04-10")
        browser.type_into(panel.get_by_label("my date"), "20.02.2024")
        expect(panel).to_contain_text("within 1 row of 2024-02-20 has probability above 0.99")
        panel.get_by_label("model").select_option("LinearTrend")
        expect(panel).to_contain_text("Chose LinearTrend")

        expect(panel.locator(".simcred-headline")).to_be_visible()
        browser.drag(page, panel.locator(".noUi-handle").nth(2), 120)
        expect(panel.locator(".simcred-headline")).to_contain_text("of the changes from 2024-03")
        panel.get_by_label("zoom to").select_option("change at 2024-02-20")
        expect(panel.locator(".simcred-date input").first).to_have_value("2024-01-21")
        browser.type_into(panel.locator(".simcred-date input").last, "2024-05")
        browser.type_into(panel.locator(".simcred-date input").first, "2024-03-05")
        expect(panel.locator(".simcred-headline")).to_contain_text("from 2024-03-05 to 2024-05-29")
        panel.get_by_role("button", name="Export").click()
        with page.expect_download(timeout=120_000) as download:
            panel.get_by_role("link", name="features.csv").click(timeout=120_000)
        features = pd.read_csv(io.BytesIO(download.value.path().read_bytes()))
        expect(panel).to_contain_text(re.compile(r"features.csv: only \d+ of 150 rows"))
        expect(panel).to_contain_text("changes.csv: all 150 rows")

        name = "y.name, post.n, len(post.changes())"
        assert browser.evaluated(page, name) == f"('{column}', 150, 2)"
        lines = panel.locator(".simcred-code").inner_text()
        browser.command(page, "notebook:run-all-cells")
        assert browser.evaluated(page, "y.attrs['source'], post.n") == "('<b>$my$ data.csv', 150)"
        browser.scroll_to(page, "upload_panel(alpha")
        expect(panel).to_contain_text("At 2024-02-20")
        assert "ipykernel" not in page.locator(".jp-Notebook").inner_text()
    with contextlib.chdir(tmp_path):
        exec(lines, again := {})
    assert again["post"].map().tolist() == [50, 100]
    assert features.most_probable_label.tolist() == ["2024-04-10"]
    (folder,) = tmp_path.glob("*-analysis")
    assert sc.load(folder / "regions.npz").at(0.7).tolist() == [100]
