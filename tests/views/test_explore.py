"""What `explore` offers for each kind of argument; and its sliders without a kernel, in a real browser."""

import importlib

import numpy as np
import pandas as pd
import pytest

import browser
import simcred_nb as sc
from simcred_nb._answer.findings import Question
from simcred_nb._support.html import page as whole_page
from simcred_nb._views import portable
from simcred_nb._views.export import export
from simcred_nb.workbook import LEVELS

NAME = "</script><b>$a$</b>"
VALUES = np.repeat([0, 1.5, -1], 40) + np.random.default_rng(0).normal(size=120)
Y = pd.Series(VALUES, pd.date_range("2024", periods=120), name=NAME)
MODEL = sc.GaussianMean(1, 0, 3)
POST = sc.fit(Y, MODEL, sc.Geometric(0.02))
needs_chromium = pytest.mark.skipif(browser.CHROMIUM is None, reason="no Chromium on PATH")


def shown_sliders(widget):
    own = [widget.description] if "Slider" in type(widget).__name__ else []
    return own + [name for child in getattr(widget, "children", []) for name in shown_sliders(child)]


def methods(samples=50, p=0.02):
    post = POST.with_prior(sc.Geometric(p))
    draws = post.sample(samples, 0)
    return {NAME: sc.greedy(draws), "smallest": {level: sc.smallest(draws, level).region for level in LEVELS}}


def test_only_controls_that_mean_something_are_shown():
    assert shown_sliders(sc.explore(POST)) == ["α", "success probability"]
    assert shown_sliders(sc.explore(POST, detail=2)) == ["α", "success probability", "detail"]
    assert shown_sliders(sc.explore(sc.fit(Y))) == ["α", "success probability", "detail"]
    assert shown_sliders(sc.explore(POST.with_prior(sc.FixedCount(2)))) == ["α", "changes"]
    assert shown_sliders(sc.explore({"one": POST})) == ["α"]


def test_the_count_refits_and_tells_the_evidence_and_the_released_slider_still_works():
    explorer = sc.explore(sc.fit(Y, MODEL, sc.FixedCount(3), min_length=20))
    assert (explorer.count.min, explorer.count.max) == (1, 5)
    explorer.count.value = 2
    expected = sc.fit(Y, MODEL, sc.FixedCount(2), min_length=20)
    assert explorer.region.tolist() == expected.regions().at(0.7).tolist()
    assert f"log evidence <b>{expected.log_evidence:.1f}" in explorer._numbers.value
    explorer.p.value = 0.001
    assert explorer.posterior.prior == sc.Geometric(0.001, min_length=20)


def test_a_comparison_follows_its_sliders_and_an_error_goes_with_its_cause():
    explorer = sc.explore(methods, 0.5, sliders={"samples": [-1, 20, 50]})
    assert explorer.sliders["samples"].value == 50
    picture, explorer.sliders["samples"].value = bytes(explorer._image.value), 20
    region = methods(20)["smallest"][0.5]
    assert explorer.panels["smallest"][0.5].tolist() == region.tolist()
    assert f">{POST.coverage(region):.3f}<" in explorer._numbers.value
    assert bytes(explorer._image.value) != picture
    explorer.sliders["samples"].value = -1
    assert "count must be" in explorer._status.value
    explorer.sliders["samples"].value = 50
    assert explorer._status.value == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"posterior": Y}, "posterior must be"),
        ({"posterior": {}}, "must map 1 to 8 titles"),
        ({"posterior": {"a": POST, "b": 3}}, "'b' must be a fit"),
        ({"posterior": {"a": {0.5: [3]}}}, "so that the series is known"),
        ({"posterior": {"a": POST, "b": sc.fit(-Y, MODEL, POST.prior)}}, "belong to different series"),
        ({"posterior": {"a": POST, "b": {0.1: [3]}, "c": {0.2: [3]}}}, "no level in common"),
        ({"posterior": {"a": POST.regions((0, 50)), "b": POST.regions((9, 90))}}, "do not cover the window"),
        ({"posterior": methods}, "sliders= goes with a function"),
        ({"posterior": POST, "sliders": {"p": [0.1]}}, "sliders= goes with a function"),
        ({"posterior": methods, "sliders": {"sample": [1]}}, "must name the arguments"),
        ({"posterior": methods, "sliders": {"samples": 10}}, "needs a list of values"),
        ({"posterior": {"a": POST}, "detail": 1}, "applies to one posterior"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        sc.explore(**arguments)


@pytest.fixture
def without_kernel(monkeypatch, tmp_path):
    """A function from the arguments of `explore` to the address of a page with its output."""
    module = importlib.import_module(sc.explore.__module__)
    shown = []
    monkeypatch.setattr(module, "display", lambda bundle, raw: shown.append(bundle["text/html"]))
    monkeypatch.setattr(portable, "_SECONDS", 1e9)  # however slow this machine is
    monkeypatch.setattr(portable, "_FINEST_ALPHA_SECONDS", 1e9)

    def address(*arguments, **options):
        assert sc.explore(*arguments, **options, live=False) is None
        (tmp_path / "page.html").write_text(whole_page("", shown[-1]), encoding="utf-8")
        return (tmp_path / "page.html").as_uri()

    return address


def table(page):
    return [row.split("\t") for row in page.locator(".simcred-numbers tr").all_inner_texts()[1:]]


def shaded_positions(page, n):
    """Those whose middle is within the shading of the series."""
    return page.evaluate(
        """n => {
            const data = JSON.parse(document.querySelector('[data-simcred=data]').text);
            const [left, top, width] = data.series[0];
            const shade = document.querySelector('.simcred-shade');
            const isShaded = t => shade.isPointInFill(new DOMPoint(left + width * (t + 0.5) / n, top + 5));
            return [...Array(n).keys()].filter(isShaded);
        }""",
        n,
    )


@needs_chromium
@pytest.mark.slow
def test_without_a_kernel_the_numbers_and_the_shading_equal_pythons(without_kernel):
    with browser.offline_page(viewport={"width": 375, "height": 700}) as page:
        page.goto(without_kernel(POST, 0.705))
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert not page.locator(".simcred-fallback").is_visible()
        for alpha, presses, p in [(0.705, 0, 0.02), (0.05, 4, 0.002), (0.7, 4, 0.0002)]:
            if presses:
                page.get_by_label("α", exact=True).fill(str(round(100 * alpha)))
            for _ in range(presses):
                page.get_by_label("success probability").press("ArrowLeft")
            post = POST.with_prior(sc.Geometric(p))
            region = post.regions().at(alpha)
            assert table(page)[0][1:] == [str(len(region)), f"{post.coverage(region):.3f}"]
            assert shaded_positions(page, 120) == region.tolist()

        page.locator("svg").press("ArrowRight")
        for _ in range(4):
            page.locator("svg").press("PageUp")
        date, value, importance = page.locator(".simcred-pointed").inner_text().split(" · ")
        assert (date, importance) == ("2024-03-21", f"importance {post.regions().importance([80]):.2f}")
        assert float(value.removeprefix(f"{NAME}: ")) == pytest.approx(VALUES[80], abs=1e-3)

        page.goto(without_kernel(methods, 0.5, sliders={"samples": [20, 50], "p": [0.001, 0.02, 0.1]}))
        page.get_by_label("samples").press("ArrowLeft")
        page.get_by_label("p", exact=True).press("ArrowRight")
        page.get_by_label("α", exact=True).press("ArrowRight")
        expected, post = methods(20, 0.1), POST.with_prior(sc.Geometric(0.1))
        greedy = expected[NAME].at(16 / 30)
        smallest = expected["smallest"][16 / 30]
        assert table(page) == [
            [name, str(len(own)), f"{post.coverage(own):.3f}", str(len(np.setdiff1d(own, other)))]
            for name, own, other in [(NAME, greedy, smallest), ("smallest", smallest, greedy)]
        ]
        assert page.locator("b").count() == 0


@needs_chromium
@pytest.mark.slow
def test_a_report_has_a_slider_for_alpha_and_without_scripts_a_picture(tmp_path):
    export(POST, POST.regions(), 0.7, tmp_path, "title", Question())
    with browser.offline_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        page.get_by_text("with a slider for α").click()
        page.get_by_label("α", exact=True).fill("10")
        assert table(page)[0][1] == str(len(POST.regions().at(0.1)))
    with browser.offline_page(java_script_enabled=False) as page:
        page.goto((tmp_path / "report.html").as_uri())
        page.get_by_text("with a slider for α").click()
        assert page.locator(".simcred-fallback img").is_visible()


@needs_chromium
@pytest.mark.slow
def test_a_long_series_has_fewer_values_ahead_and_says_so(without_kernel):
    y = np.repeat(np.arange(210) % 3 * 4, 100) + np.random.default_rng(0).normal(size=21_000)
    post = sc.fit(y, sc.GaussianMean(1, 4, 4), sc.Geometric(0.01))
    with browser.offline_page() as page:
        page.goto(without_kernel(post, window=(1000, 7000)))
        assert page.get_by_text("Only some of the sliders' values").is_visible()
        assert table(page)[0][1] == f"{len(post.regions((1000, 7000)).at(0.7)):,}"
        page.locator("svg").hover()
        assert " to " in page.locator(".simcred-pointed").inner_text().split(" · ")[0]
