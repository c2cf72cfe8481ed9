"""From a slider's new value to the new picture."""

import importlib
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import reference
import simcred_nb as sc
from speed import MODEL, PRIOR, stepped

# Move a handle as the keyboard does, and resolve once the browser has decoded the next picture.
_TIME_ONE_STEP = """([index, key]) => new Promise(resolve => {
    const explorer = document.querySelector('.simcred-explorer'), started = performance.now();
    explorer.querySelector('img').onload = () => resolve(performance.now() - started);
    explorer.querySelectorAll('.noUi-handle')[index].dispatchEvent(new KeyboardEvent('keydown', {key}));
})"""


def _spread(milliseconds):
    return f"median {np.median(milliseconds):.0f} ms, slowest {max(milliseconds):.0f} ms"


def _move(explorer, slider, value):
    """Milliseconds to the first new picture, and until all work in the background is done."""
    pictures = []
    explorer._image.observe(lambda _: pictures.append(time.perf_counter()), "value")
    started = time.perf_counter()
    getattr(explorer, slider).value = value
    explorer._settled()
    done = time.perf_counter()
    return 1000 * ((pictures[0] if pictures else done) - started), 1000 * (
        done - started
    )  # it may be the same


def in_python():
    well_log = sc.fit(sc.datasets.well_log(), sc.LaplaceMedian.flat(1, 2), sc.NegativeBinomial(5, 0.006))
    for name, post, moves in [
        ("Gaussian example", reference.gaussian_posterior(), 20),
        ("the same with defaults", sc.fit(sc.datasets.gaussian_example(published=True)), 20),
        ("well log", well_log, 5),
        ("the same with defaults", sc.fit(sc.datasets.well_log()), 5),
        ("n = 10^5", sc.fit(stepped(10**5), MODEL, PRIOR), 5),
        ("n = 10^6", sc.fit(stepped(10**6), MODEL, PRIOR), 3),
    ]:
        explorer = sc.explore(post)
        for slider, values in [
            ("alpha", np.linspace(0.05, 0.95, 19) + 0.001),
            *[("detail", np.linspace(0.5, 4, 15) + 0.001)] * (explorer.detail.value > 0),
            ("p", np.geomspace(1e-4, 0.02, moves)),
        ]:
            first, final = np.transpose([_move(explorer, slider, value) for value in values])
            yield f"{name}, {slider}: picture {_spread(first)}; exact numbers {_spread(final)}"
            explorer.alpha.value = 0.7


def in_browser():
    import browser
    from lab_server import lab

    with (
        tempfile.TemporaryDirectory() as folder,
        lab(folder, [sys.executable, "-m", "simcred_nb"]) as address,
        browser.running(address, "01_intro") as page,
    ):
        browser.scroll_to(page, "sc.explore(")
        headline = page.locator(".simcred-explorer .simcred-headline")
        browser.expect(headline).to_be_visible()
        time.sleep(2)
        for index, slider in enumerate(["alpha", "p"]):
            times = []
            for _ in range(20):
                times.append(page.evaluate(_TIME_ONE_STEP, [index, "ArrowLeft"]))
                time.sleep(0.2)
            yield f"Gaussian example, {slider}: {_spread(times)}"
        browser.drag(page, page.locator(".simcred-explorer .noUi-handle").nth(1), 110, steps=100)
        released = time.perf_counter()
        browser.evaluated(page, "0")  # it returns once the kernel has sent its last picture
        yield (
            "after a drag of 100 moves on p, the last picture follows in "
            f"{1000 * (time.perf_counter() - released):.0f} ms"
        )


# The time to move a slider, to paint and to lay the page out, for each of its stops.
_TIME_EVERY_STOP = """index => {
    const input = document.querySelectorAll('input')[index];
    return [...Array(Number(input.max) + 1).keys()].map(stop => {
        const started = performance.now();
        input.value = stop;
        input.dispatchEvent(new Event('input'));
        document.body.getBoundingClientRect();
        return performance.now() - started;
    });
}"""


def without_kernel():
    import browser

    y = sc.datasets.gaussian_example()
    post = reference.gaussian_posterior(y)

    def methods(p):
        own = post.with_prior(sc.Geometric(p))
        sets = {"marginal": sc.marginal_sets(own), "Bonferroni": sc.bonferroni_sets(own)}
        return {"regions": own.regions(), "HDR": sc.joined_hdr(own, 100_000, seed=0), **sets}

    counted = sc.fit(sc.datasets.dow_jones(), sc.GaussianVariance(1, 1e-4), sc.FixedCount(3))
    cases = {
        "warm-up": (post, None),
        "Gaussian example": (post, None),
        "the same with defaults": (sc.fit(y), None),
        "Dow Jones, 1 to 9 changes": (counted, None),
        "four methods": (methods, {"p": np.geomspace(1e-5, 0.03, 7).tolist()}),
        "n = 10^5": (sc.fit(stepped(10**5), MODEL, PRIOR), None),
    }
    module = importlib.import_module(sc.explore.__module__)
    with tempfile.TemporaryDirectory() as folder, browser.offline_page() as page:
        for name, (what, sliders) in cases.items():
            with mock.patch.object(module, "display") as display:
                started = time.perf_counter()
                sc.explore(what, sliders=sliders, live=False)
                seconds = time.perf_counter() - started
            (bundle,) = display.call_args.args
            Path(folder, "page.html").write_text(f'<meta charset="utf-8">{bundle["text/html"]}', "utf-8")
            page.goto(Path(folder, "page.html").as_uri())
            alpha, other = (page.evaluate(_TIME_EVERY_STOP, index) for index in (0, 1))
            yield (
                f"{name}: {seconds:.1f} s and {sum(map(len, bundle.values())) / 1000:.0f} kB for "
                f"{len(other)} frames; α {_spread(alpha)}; the other slider {_spread(other)}"
            )
