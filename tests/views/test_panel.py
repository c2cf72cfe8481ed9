"""The upload panel's logic. test_browser.py drives it for real."""

import re

import ipywidgets as widgets
import numpy as np
import pandas as pd
import pytest

import simcred_nb as sc
from simcred_nb._views.widgets.sliders import typed_number
from simcred_nb._views.widgets.upload import UploadPanel

T, NOISE = np.arange(120), np.random.default_rng(1).normal(size=(3, 120))
DAYS = pd.date_range("2024-01-01", periods=120, name="day")
FRAME = pd.DataFrame(
    {"a": NOISE[0] + 4 * (T >= 70), "b": 1000 + 50 * NOISE[1], "c": NOISE[2] - 4 * (T >= 70)}, DAYS
)


@pytest.fixture
def panel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return UploadPanel(0.7)


def upload(panel, content, name="f.csv"):
    panel._upload.value = (
        {
            "name": name,
            "type": "",
            "size": 0,
            "content": memoryview(content.encode() if isinstance(content, str) else content),
            "last_modified": pd.Timestamp(0),
        },
    )


def in_view(widget):
    """Without what is folded away."""
    children = [] if isinstance(widget, widgets.Accordion) else getattr(widget, "children", [])
    return [widget, *(each for child in children for each in in_view(child))]


def control(panel, label):
    (found,) = (each for each in in_view(panel) if getattr(each, "description", "") == label)
    return found


def repeated(panel):
    code = "\n".join(panel._lines)
    exec(code, names := {})
    return names["post"]


@pytest.mark.parametrize(
    ("content", "label", "choice"),
    [
        ("d,v\n01/02/2024,1\n02/01/2024,2", "01/02/2024 is", "1 February (day first)"),
        ("d;v\n2024-01-01;1.234\n2024-01-02;5.678", "decimal mark", "a comma: 1,5"),
        ("d,v\n2024-01-01,1\n2024-01-01,2\n2024-01-02,2", "repeated times", "average"),
        ("v\n<1\n3\n4", "a bound like <1 is", "half its limit"),
        ("t,v\n2021,1\n2022,2\n2021 Q1,3\n2021 Q2,4", "frequency", "quarterly"),
        ("site,year,v\na,2001,1\na,2002,2\nb,2001,5\nb,2002,6", "site", "b"),
        ("d,v\n2024-01-01,1\n2024-13-45,2", "time is in", "nothing: number the rows"),
    ],
)
def test_an_ambiguous_file_brings_out_the_control_that_settles_it(panel, content, label, choice):
    upload(panel, content)
    assert panel.y is None
    assert "=" not in panel._message.value.split(">", 1)[1]
    control(panel, label).label = choice
    assert repeated(panel).marginals().tolist() == panel.posterior.marginals().tolist()
    upload(panel, content + "\n")
    assert panel.y is None  # one file's answer is not carried over to the next


def test_a_fill_value_stands_above_the_answer_with_its_control(panel):
    upload(panel, FRAME.a.mask(T == 5, -99.99).to_csv())
    assert "set “missing values” to -99.99." in panel._message.value
    control(panel, "missing values").value = "-99.99"
    assert panel.y.isna().sum() == 1


def test_any_columns_together_or_each_on_its_own(panel):
    panel.hand_over_to(names := {})
    upload(panel, FRAME.to_csv())
    control(panel, "column").value = "a"
    control(panel, "c").value = True
    assert list(names["y"]) == ["a", "c"]
    assert len(set(panel.explorer._view._canvas._panels.values())) == 2
    control(panel, "each series on its own").value = True
    assert sorted(names["post"].column) == ["a", "c"]
    assert repeated(panel).equals(names["post"])
    panel._export.click()
    assert "all rows of all 2 series" in panel._exported.value


def test_what_the_user_knows(panel):
    upload(panel, FRAME[["a"]].assign(error=0.5 + T / 100).to_csv())
    options = panel._controls._options
    options["sd"].value, options["min_length"].value, options["season"].value = "error", "12", "none"
    assert panel._lines[-1] == "post = sc.fit(y, sd='error', min_length=12, season=None)"
    assert repeated(panel).log_evidence == panel.posterior.log_evidence
    options["outliers"].value = "soon"
    assert "&#x27;soon&#x27; is no time of this series. Write it like 2024-04-29." in panel._message.value


def test_a_season_by_name_and_outliers_by_date(panel):
    upload(panel, (FRAME.a + 3 * (DAYS.day_of_week > 4)).to_csv())
    options = panel._controls._options
    options["season"].value, options["outliers"].value = "week", "2024-01-05, 2024-02-01 2024-02-03"
    assert panel.posterior.model.outliers == (4, 31, 33)
    assert len(panel.posterior.model.season) == 7
    assert repeated(panel).log_evidence == panel.posterior.log_evidence
    options["season"].value = "14/2"
    assert "season=7" in panel._lines[-1]
    upload(panel, FRAME.a.set_axis(pd.Index(1900 + T, name="year")).to_csv())
    options["outliers"].value = "1905; 1950"
    assert panel.posterior.model.outliers == (5, 50)


def test_the_least_change_reaches_the_findings_and_the_export(panel, tmp_path):
    upload(panel, (100 + FRAME.a).to_csv())
    for typed, is_told in (("2 %", True), ("9", False)):
        panel._controls.min_size.value = typed
        assert ("a rose abruptly" in panel.explorer._findings.value) == is_told
    panel._export.click()
    assert pd.read_csv(tmp_path / "f-analysis" / "changes.csv").empty
    panel._controls.min_size.value = "much"
    assert "“least change” takes a size" in panel._message.value


def test_words_as_categories(panel):
    upload(panel, pd.Series(np.where(FRAME.a > 2, "wet", "dry"), DAYS, name="weather").to_csv())
    control(panel, "model").value = "Categorical"
    assert "the share of wet in weather rose" in panel.explorer._findings.value


def test_findings_code_and_export_follow_the_sliders(panel, tmp_path):
    panel.hand_over_to(names := {})
    upload(panel, pd.Series(NOISE[0] + 1.0 * (T >= 60), DAYS, name="v").to_csv())
    assert "v rose abruptly" in panel.explorer._findings.value
    panel.explorer.p.take(1e-12)
    assert "(1)" not in panel.explorer._findings.value
    assert names["post"].prior == sc.Geometric(1e-12)
    assert "with_prior(sc.Geometric(p=1e-12))" in panel._code.value
    panel._export.click()
    assert pd.read_csv(tmp_path / "f-analysis" / "changes.csv").empty


def test_a_long_series_opens_with_its_overview_and_is_exported_whole(panel, tmp_path):
    generator = np.random.default_rng(0)
    upload(
        panel, "\n".join(map(str, np.repeat(generator.normal(0, 5, 24), 60) + generator.normal(size=1440)))
    )
    assert panel.explorer.children[0] is panel.explorer._overview
    assert panel.explorer.window.value == (0, 1440)
    panel._export.click()
    assert "only" not in panel._exported.value.replace("base64", " ").split(" ")
    assert pd.read_csv(tmp_path / "f-analysis" / "features.csv").covers.nunique() > 2


def test_a_long_file_shows_progress_opens_whole_and_zooms_to_a_finding(panel, monkeypatch):
    monkeypatch.setattr("simcred_nb._views.widgets.upload._PROGRESS_SECONDS", 0)
    panel._progress.observe(lambda change: shown.append(change.new), "value")
    shown = []
    hours = pd.date_range("2023-01-01", periods=8000, freq="h", name="time")
    y = pd.Series(np.random.default_rng(0).normal(size=8000) + 3 * (hours >= "2023-10-01"), hours, name="v")
    upload(panel, y.to_csv())
    assert any("<progress" in each for each in shown)
    assert shown[-1] == ""
    assert panel.explorer.region.tolist() == [change := hours.get_loc("2023-10-01 00:00")]
    control(panel, "zoom to").label = "(1) turn at 2023-10-01"
    first, end = panel.explorer.window.value
    assert change - 500 < first < change < end < change + 500
    boxes = [each for each in in_view(panel) if "simcred-date" in each._dom_classes]
    assert [pd.Timestamp(box.value) for box in boxes] == [hours[first], hours[end - 1]]
    boxes[0].value, boxes[1].value = "2023-02", "2023-03-15"
    assert panel.explorer.window.value == (31 * 24, (31 + 28 + 15) * 24)
    assert len(panel.explorer.region) == 0
    assert control(panel, "zoom to").value is None
    boxes[1].value = "2022"
    assert "The series runs from 2023-01-01" in panel.explorer._status.value
    assert boxes[1].value == "2023-03-15 23:00:00"


def test_without_memory_for_all_regions_it_opens_on_the_first_finding(panel, monkeypatch):
    def refuse(fit):
        raise sc.TooLargeError("Finding regions needs more memory.")

    monkeypatch.setattr("simcred_nb._regions.nested._whole_levels", refuse)
    upload(panel, FRAME.a.to_csv())
    assert control(panel, "zoom to").label == "(1) turn at 2024-03-11"
    assert "Findings for all 120 rows" in panel.explorer._findings.value


def test_the_report_leads_with_the_answer_and_shows_dates_and_small_steps(panel, tmp_path):
    upload(panel, (5000 + FRAME.a / 100).to_csv())
    panel._export.click()
    page = (tmp_path / "f-analysis" / "report.html").read_text()
    in_sight = page[: page.index("<details>")]
    assert in_sight.index("a rose abruptly") < in_sight.index("<img") < in_sight.index("In the lower panel")
    assert "model =" not in in_sight
    assert in_sight.count("<table") == 1
    before, after = panel.posterior.changes().loc[0, ["before", "after"]]
    cells = [
        float(cell) for cell in re.findall(r">(\d{4}(?:\.\d+)?)</td>", page.split("Table of changes")[1])
    ]
    assert cells[:2] == pytest.approx([before, after], abs=1e-3)
    assert cells[2:4] == pytest.approx(panel.posterior.segments().level.tolist(), abs=1e-3)
    assert pd.read_csv(tmp_path / "f-analysis" / "changes.csv").iloc[0, 0] == "2024-03-11"


def test_the_report_names_the_sheet_and_the_series(panel, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet in ("north", "south"):
            FRAME[["a"]].to_excel(book, sheet_name=sheet)
    panel._guarded(lambda: panel._open("book.xlsx", path := tmp_path / "book.xlsx", path.read_bytes()), None)
    control(panel, "sheet").value = "south"
    panel._export.click()
    page = (tmp_path / "book-analysis" / "report.html").read_text()
    assert "<h1>book.xlsx, sheet south</h1>" in page
    assert "2024-04-29) of a</b>" in page


def test_uploads_are_kept_without_replacing_each_other_and_outlast_the_panel(panel, tmp_path):
    for name in ("a", "c", "a"):
        upload(panel, FRAME[name].to_csv(), "../f.csv")
    assert sorted(path.name for path in (tmp_path / "uploads").iterdir()) == ["2-f.csv", "f.csv"]
    (later := UploadPanel(0.7))._earlier.label = "2-f.csv"
    assert later.y.name == "c"


@pytest.mark.parametrize("typed", ["0.005", "0,005", "5e-3", "0.5 %", "1/200", " 3 / 600 "])
def test_typed_numbers(typed):
    assert typed_number(typed) == pytest.approx(0.005)


@pytest.mark.parametrize("typed", ["", "1/0", "5/1,000", "0.0.5"])
def test_typed_nonsense(typed):
    with pytest.raises(ValueError, match="is not a number"):
        typed_number(typed)


def test_regressors_are_chosen_among_the_columns(panel):
    frame = pd.DataFrame({"x": NOISE[0], "v": np.where(T < 70, 2, -2) * NOISE[0] + NOISE[1] / 3}, DAYS)
    upload(panel, frame.to_csv())
    panel._controls.given.value = ("x",)
    assert panel.posterior.changes().regressor.tolist() == ["x"]
    assert repeated(panel).changes().equals(panel.posterior.changes())
    assert panel.explorer._overview in in_view(panel)
    upload(panel, FRAME[["a"]].to_csv(), "next.csv")
    assert "regressor" not in panel.posterior.changes()


def test_each_series_of_a_long_table_can_be_limited_to_one_column(panel):
    upload(
        panel,
        pd.concat([FRAME.assign(shop="north"), FRAME[::-1].set_axis(DAYS).assign(shop="south")]).to_csv(),
    )
    control(panel, "each series on its own").value = True
    assert len(panel._fitted.outcomes) == 6
    control(panel, "column").value = "a"
    assert len(panel._fitted.outcomes) == 2


def test_an_option_keeps_the_detail_and_the_zoom_and_a_new_file_forgets_the_model(panel):
    upload(panel, FRAME[["a"]].to_csv())
    control(panel, "detail").value, panel.explorer.window.value = 4, (40, 100)
    panel._controls._options["season"].value = "none"
    assert (control(panel, "detail").value, panel.explorer.window.value) == (4, (40, 100))
    control(panel, "model").value = "GaussianMean"
    upload(panel, FRAME[["c"]].to_csv(), "g.csv")
    assert panel._lines[-1] == "post = sc.fit(y)"


@pytest.mark.parametrize(("typed", "meant"), [("weekly", "weekly"), ("week, 30", ["week", 30]), ("7,5", 7.5)])
def test_several_seasons_may_be_typed(panel, typed, meant):
    panel._controls._options["season"].value = typed
    assert panel._controls.fitting() == {"season": meant}


def test_a_window_may_begin_beyond_its_present_end(panel):
    upload(panel, FRAME[["a"]].to_csv())
    panel.explorer.window.value = (0, 30)
    first_box = next(each for each in in_view(panel) if "simcred-date" in each._dom_classes)
    first_box.value = "2024-03-01"
    assert panel.explorer.window.value[0] == 60 < panel.explorer.window.value[1]


def test_export_says_that_it_has_begun(panel):
    upload(panel, FRAME[["a"]].to_csv())
    shown = []
    panel._progress.observe(lambda change: shown.append(change.new), "value")
    panel._export.click()
    assert (shown[0], shown[-1]) == ("Writing the report…", "")


def test_another_sheet_drops_the_regressors_that_it_lacks(panel, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        FRAME[["a", "b"]].to_excel(book, sheet_name="north")
        FRAME[["c"]].to_excel(book, sheet_name="south")
    upload(panel, path.read_bytes(), "book.xlsx")
    control(panel, "sheet").value = "north"
    panel._controls.given.value = ("b",)
    assert "X=['b']" in panel._lines[-1]
    control(panel, "sheet").value = "south"
    assert panel.y.name == "c"


def test_the_panel_answers_for_a_date_and_exports_it(panel, tmp_path):
    upload(panel, FRAME[["a"]].to_csv())
    panel._controls.date.value = "11 March 2024"
    assert "within 1 row of 2024-03-11 has probability" in panel.explorer._findings.value
    assert "post.at(&#x27;11 March 2024&#x27;)" in panel._code.value
    panel._export.click()
    (row,) = pd.read_csv(tmp_path / "f-analysis" / "at_date.csv").to_dict("records")
    assert row["size"] == pytest.approx(panel.posterior.at(70)["size"])
    panel._controls.date.value = "2031"
    assert "runs from 2024-01-01 to 2024-04-29" in panel._message.value
