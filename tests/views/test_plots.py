import io
import subprocess
import sys
import threading
from itertools import pairwise

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import reference
import simcred_nb as sc
from simcred_nb._answer.findings import Question
from simcred_nb._views.export import export
from simcred_nb._views.plots import video
from simcred_nb._views.widgets.background import NewestWins

HOSTILE = "=1+$\\frac{$ <img src=x onerror=\"alert(1)\"> 'q'"


@pytest.fixture(scope="module")
def post():
    return reference.gaussian_posterior(sc.datasets.gaussian_example())


def test_each_line_is_the_region_at_its_level(post):
    regions = post.regions()
    x, y = regions.plot().lines[0].get_data()
    for alpha in reference.LEVELS:
        runs = x[y == alpha].reshape(-1, 3)[:, :2] + 0.5
        assert [t for left, right in runs.astype(int) for t in range(left, right)] == regions.at(
            alpha
        ).tolist()


def test_irregular_dates_are_the_axis():
    y = sc.datasets.coal_mining()
    post = sc.fit(y, sc.GeometricWaits(), sc.FixedCount(1))
    x, alphas = post.plot(marks=y.attrs["marks"]).lines[0].get_data()
    left, right, _ = x[alphas == 29 / 30]
    assert left < mdates.date2num(y.index[post.map()[0]]) < right
    assert post.regions().plot(style="bars").collections


def test_the_band_is_the_posterior_interval_of_the_level():
    y = np.repeat([0, 9], [100, 25]) + np.random.default_rng(0).normal(size=125)
    top = sc.fit(y, sc.GaussianMean(1, 0, 100), sc.FixedCount(1)).plot().figure.axes[0]
    corners = top.collections[0].get_paths()[0].vertices
    for t, part in ((50, y[:100]), (110, y[100:])):
        error = 1 / len(part) ** 0.5
        expected = part.mean() + 1.96 * error * np.array([-1, 1])
        assert np.sort(corners[corners[:, 0] == t, 1]) == pytest.approx(expected, abs=0.25 * error)
        assert top.lines[1].get_ydata()[t] == pytest.approx(part.mean(), abs=0.15 * error)


def test_the_default_figure_numbers_the_turns_and_marks_outliers_and_can_show_the_season():
    t = np.arange(280)
    y = np.random.default_rng(0).normal(size=280) + 8 * (t // 100 == 1) + 5 * (t % 7 > 4) + 40 * (t == 50)
    post = sc.fit(y)
    top, seasonal = (post.plot(season=shown).figure.axes[0] for shown in (False, True))
    assert [each.get_text() for each in top.texts] == ["1", "2"]
    assert [50] in [list(line.get_xdata()) for line in top.lines]
    assert len(seasonal.lines) == len(top.lines) + 1
    assert post.outline().plot().lines


def test_the_slider_for_detail_redraws_the_outline(post):
    explorer, pictures = sc.explore(post, detail=1), set()
    for detail in (0, 0.2, 6):
        explorer.detail.value = detail
        pictures.add(bytes(explorer._image.value))
    assert len(pictures) == 3


def test_successes_are_drawn_as_rates_and_angles_in_one_piece():
    trials, generator = np.linspace(100, 2000, 99).round(), np.random.default_rng(0)
    successes = generator.binomial(trials.astype(int), 0.05)
    drawn = sc.fit(successes, trials=trials).plot().figure.axes[0].lines[0].get_ydata()
    assert drawn == pytest.approx(successes / trials)
    for line in sc.fit(generator.normal(0, 10, 99) % 360, "Circular").plot().figure.axes[0].lines:
        assert np.ptp(line.get_ydata()) < 70


def test_many_changes_are_exported_as_an_overview_and_by_window(tmp_path):
    generator = np.random.default_rng(0)
    y = np.repeat(generator.normal(0, 3, 50), 120) + generator.normal(size=6000)
    post = sc.fit(y, sc.GaussianMean(1, 0, 3), sc.Geometric(1 / 120))
    features, contents = export(post, post.regions(), 0.7, tmp_path, "many", Question())
    assert all("all 6,000 rows (0 to 5999)" in covered for covered in contents.values())
    assert len(features) == pytest.approx(len(post.changes()), abs=4)
    assert np.mean(features.sensitivity < 0.2) < 0.1
    report = (tmp_path / "report.html").read_text()
    assert report.count('<div class="simcred-figure') == features.covers.nunique() > 5
    assert report.index("Findings") < report.index("<img") < report.index("<details")

    features, contents = export(post, post.regions((1000, 2000)), 0.7, tmp_path, "some", Question())
    assert set(pd.read_csv(tmp_path / "features.csv").covers) == {"only 1,000 of 6,000 rows (1000 to 1999)"}
    assert contents["regions.npz"].startswith("only") and contents["changes.csv"].startswith("all")


def test_a_long_series_is_thinned_but_keeps_its_extremes():
    y = np.zeros(200_000)
    y[123_457] = 9
    drawn = sc.plot_series(y).lines[0].get_ydata()
    assert len(drawn) < 10_000
    assert drawn.max() == 9


@pytest.mark.parametrize("columns", [[HOSTILE], [HOSTILE, "_b"]])
def test_users_text_stays_text(tmp_path, columns):
    labels = pd.Index([f"{HOSTILE}{k}" for k in range(20)], name=HOSTILE)
    y = pd.DataFrame({name: np.repeat([0, 9], 10) for name in columns}, labels)
    post = sc.fit(y, sc.GaussianMean(1, 0, 9), sc.Geometric(0.05))
    export(post, post.regions(), 0.7, tmp_path, HOSTILE, Question())
    pages = [
        (tmp_path / "report.html").read_text(),
        post._repr_html_(),
        post.regions()._repr_html_(),
        post.sample(2)._repr_html_(),
    ]
    assert all("<img src=x" not in page and "&lt;img src=x" in page for page in pages)
    assert pd.read_csv(tmp_path / "features.csv").first_label.tolist() == [f"'{HOSTILE}10"]


def test_sliders_update_the_picture_numbers_and_results(post):
    explorer = sc.explore(post)
    pictures = [bytes(explorer._image.value)]
    explorer.alpha.value = 0.3
    pictures.append(bytes(explorer._image.value))
    region = post.regions().at(0.3)
    assert (
        f"{len(region)} points</b>, exact coverage <b>{post.coverage(region):.3f}" in explorer._numbers.value
    )
    explorer.p.value = 1e-4
    pictures.append(bytes(explorer._image.value))
    assert explorer.region.tolist() == post.with_prior(sc.Geometric(1e-4)).regions().at(0.3).tolist()
    assert len(set(pictures)) == 3
    assert len({Image.open(io.BytesIO(picture)).size for picture in pictures}) == 1


def test_a_long_series_refits_in_the_background_over_a_window():
    y = np.repeat(np.arange(60) % 3 * 4, 100) + np.random.default_rng(0).normal(size=6000)
    explorer = sc.explore(sc.fit(y, sc.GaussianMean(1, 4, 4), sc.NegativeBinomial(2, 0.02)))
    for p in (1e-2, 1e-3, 1e-4):
        explorer.p.value = p
    explorer.window.value = (5450, 5650)
    assert explorer.posterior.prior == sc.NegativeBinomial(2, 1e-4)
    assert explorer.regions.table(0.5).most_probable.tolist() == pytest.approx([5500, 5600], abs=1)
    assert "from 5450 to 5649" in explorer._numbers.value


def test_a_very_long_series_shows_a_preview_until_the_exact_result(monkeypatch):
    y = np.repeat(np.arange(300) % 3 * 4, 100) + np.random.default_rng(0).normal(size=30_000)
    model = sc.Adjusted(sc.GaussianMean(1, 4, 4), season=[0.2, 0, -0.2], outliers=[20_050])
    explorer = sc.explore(sc.fit(y, model, sc.Geometric(0.01)), window=(20_000, 20_500))
    previewed = threading.Event()
    with_prior = sc.Posterior.with_prior
    explorer._numbers.observe(lambda change: "preview" in change.new and previewed.set(), "value")
    seen = []

    def held_back(self, prior):
        seen.append(previewed.wait(60) and explorer._preview[0].at(0.7).tolist())
        return with_prior(self, prior)

    monkeypatch.setattr(sc.Posterior, "with_prior", held_back)
    explorer.p.value = 0.05
    assert [explorer.region.tolist()] == seen
    assert "exact coverage" in explorer._numbers.value


def test_requests_during_a_job_collapse_into_one():
    started = threading.Event()
    release = threading.Event()
    runs = []
    lane = NewestWins(lambda: (started.set(), release.wait(), runs.append(1)))
    lane.request()
    started.wait()
    for _ in range(50):
        lane.request()
    release.set()
    lane.wait()
    assert len(runs) == 2


def test_videos_are_mp4_or_else_gif(tmp_path, monkeypatch):
    import imageio_ffmpeg

    frames = [Image.new("RGB", (64, 32), colour) for colour in ("red", "green", "blue")]
    assert imageio_ffmpeg.count_frames_and_secs(video.write_video(frames, tmp_path / "a"))[0] == 3
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    monkeypatch.setenv("PATH", "")
    with Image.open(video.write_video(frames, tmp_path / "a")) as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 3)


def test_numerical_work_loads_no_plotting_widgets_or_solver():
    program = (
        "import sys, simcred_nb as sc; sc.smallest(sc.fit([0, 0, 9, 9]).sample(9), 0.3);"
        "print([m for m in ('matplotlib', 'ipywidgets', 'papermill', 'mip') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_a_single_point_of_a_long_series_can_be_seen():
    ax = sc.plot_regions({0.5: np.arange(3_000, 100_000, 9_973)}, y=np.zeros(100_000))
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, 0]
    (left, row), (right, _) = ax.transData.transform([(1_000, 0.5), (99_000, 0.5)]).astype(int)
    is_dark = pixels[row, left:right] < 128
    assert np.sum(is_dark[1:] & ~is_dark[:-1]) == 10


@pytest.fixture(scope="module")
def dated():
    y = np.random.default_rng(0).normal(size=300) + 4 * (np.arange(300) > 120)
    return sc.fit(pd.Series(y, pd.date_range("2023-10-11", periods=300), name="sales"))


def test_lines_markers_and_fonts_follow_the_settings(dated):
    def sizes():
        axes = dated.plot(alpha=0.5, marks={"mine": "2024"}).figure.axes
        widths = [line.get_linewidth() for ax in axes for line in ax.lines if line.get_linestyle() != "None"]
        markers = [line.get_markersize() for line in axes[0].lines if line.get_marker() != "None"]
        return np.array([*widths, *markers, *(each.get_fontsize() for each in axes[0].texts)])

    usual = sizes()
    with plt.rc_context({"lines.linewidth": 0.75, "lines.markersize": 3, "font.size": 5}):
        assert sizes() == pytest.approx(usual / 2)


def test_a_greyscale_style_gives_a_grey_figure_of_its_own_size(dated):
    with plt.style.context(["grayscale", {"figure.figsize": (3.3, 2.8)}]):
        figure = dated.plot(alpha=0.5, marks=["2024"]).figure
        figure.canvas.draw()
    assert figure.get_size_inches().tolist() == [3.3, 2.8]
    assert np.ptp(np.asarray(figure.canvas.buffer_rgba())[..., :3], axis=2).max() == 0


@pytest.mark.parametrize(
    ("spacing", "count"), [("s", 200), ("h", 100), ("D", 45), ("D", 300), ("MS", 35), ("YS", 111)]
)
def test_dates_do_not_collide_in_a_narrow_figure(spacing, count):
    figure, ax = plt.subplots(figsize=(3.3, 2), layout="constrained")
    sc.plot_series(pd.Series(np.arange(count), pd.date_range("1923-10-11", periods=count, freq=spacing)), ax)
    figure.canvas.draw()
    boxes = [each.get_window_extent() for each in ax.get_xticklabels()]
    assert len(boxes) >= 2
    assert all(left.x1 + 2 < right.x0 for left, right in pairwise(boxes))


def test_colour_width_and_label_are_passed_on(dated):
    look = {"color": "red", "linewidth": 3, "label": "mine"}
    y = np.zeros(300)
    panels = sc.plot_panels(y, {"a": dated.regions()}, **look)
    for ax in (
        dated.plot(**look),
        sc.plot_series(y, **look),
        sc.plot_series(y, level=dated, **look),
        panels[1],
    ):
        (line,), labels = ax.get_legend_handles_labels()
        assert (line.get_color(), line.get_linewidth(), labels) == ("red", 3, ["mine"])
    with pytest.raises(ValueError, match="color must be"):
        dated.plot(color="reddish")
