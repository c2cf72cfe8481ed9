"""`at`, `robustness` and `methods`."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import simcred_nb as sc
from simcred_nb._batch.cli import main
from simcred_nb._models.priors import expecting_more

T = np.arange(280)
DAYS = pd.date_range("2024-01-01", periods=280, name="day")
NOISE = np.random.default_rng(0).normal(size=280)
MODEL = sc.GaussianMean(1, 0, 100)


def test_the_size_is_that_of_two_normal_means():
    y = NOISE + 9 * (T >= 100)
    answer = sc.fit(y, MODEL, sc.FixedCount(1)).at(100, span=20)
    difference = y[100:].mean() - y[:100].mean()
    error = (1 / 100 + 1 / 180) ** 0.5
    expected = difference + 1.96 * error * np.array([0, -1, 1])
    assert answer[["size", "size_low", "size_high"]].tolist() == pytest.approx(expected, abs=0.15 * error)
    assert answer.after - answer.before == pytest.approx(answer["size"])
    assert answer.trend == 0


@pytest.mark.parametrize(
    ("date", "within", "near"), [(99, 0, [99]), (99, 3, range(96, 103)), ("2024-04", 1, range(90, 122))]
)
def test_the_probability_is_exact_and_the_size_is_that_of_the_joint_draws(date, within, near):
    post = sc.fit(pd.Series(NOISE + 0.9 * (T >= 100), DAYS), MODEL, sc.Geometric(0.05))
    answer = post.at(date, within, span=10)
    assert answer.probability == pytest.approx(post.sensitivity(near))
    first, last = near[0] + within, near[-1] - within
    levels = post.levels(4000, seed=1)
    sizes = levels[:, last : last + 10].mean(axis=1) - levels[:, first - 10 : first].mean(axis=1)
    assert answer["size"] == pytest.approx(sizes.mean(), abs=0.03)


def test_the_season_is_left_out_and_the_trend_is_told_apart():
    y = pd.Series(0.05 * T + 4 * (T >= 145) + 6 * (T % 7 > 4) + 0.3 * NOISE, DAYS)
    post = sc.fit(y)
    at_the_step, elsewhere = post.at(145, span=16), post.at(61, span=16)  # both on a Saturday
    assert at_the_step[["size", "trend"]].tolist() == pytest.approx([4.8, 0.8], abs=0.2)
    assert elsewhere[["size", "trend", "probability"]].tolist() == pytest.approx([0.8, 0.8, 0], abs=0.1)


def test_the_default_span_stops_at_the_next_change_and_at_the_ends():
    post = sc.fit(NOISE + 20 * (T >= 100) + 20 * (T >= 108), MODEL, sc.Geometric(0.01))
    assert [post.at(t).span for t in (100, 108, 200, 275)] == [8, 8, 28, 5]
    assert post.at(100)["size"] == pytest.approx(20, abs=1.5)


def test_a_date_without_a_row_stands_for_the_next():
    post = sc.fit(pd.Series(NOISE, pd.bdate_range("2024-01-01", periods=280)), MODEL, sc.Geometric(0.01))
    assert post.at("2024-03-02").tolist() == post.at("2024-03-04").tolist()


def test_columns_and_categories_get_a_row_each_and_angles_turn_the_short_way():
    frame = pd.DataFrame({"up": NOISE + 5 * (T >= 100), "down": NOISE[::-1] - 3 * (T >= 100)})
    sizes = sc.fit(frame, MODEL, sc.FixedCount(1)).at(100)["size"]
    assert sizes.to_dict() == pytest.approx({"up": 5, "down": -3}, abs=0.4)
    words = pd.Series(np.where(NOISE + 4 * (T >= 100) > 2, "wet", "dry"), dtype="category", name="sky")
    assert sc.fit(words).at(100)["size"]["sky", "wet"] > 0.85
    angles = sc.fit((340 + 40 * (T >= 100) + 5 * NOISE) % 360, "Circular").at(100)
    assert angles[["before", "after", "size"]].tolist() == pytest.approx([340, 20, 40], abs=2)


def test_a_level_that_is_the_data_gets_no_interval():
    walk = sc.Autoregressive(sc.GaussianMean(1000, 0, 30), (0.999,), 0, 20)
    answer = sc.fit(NOISE.cumsum(), walk, sc.Geometric(0.001)).at(100, span=1)
    assert answer["size"] == pytest.approx(NOISE[100])
    assert np.isnan(answer.size_low)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda post: post.at("2024-01-01"), "rows before and after"),
        (lambda post: post.at("2031"), "runs from 2024-01-01"),
        (lambda post: post.at("soon"), "is no time"),
        (lambda post: post.at(None), "date must be"),
        (lambda post: post.at(["2024-03-01"]), "date must be"),
        (lambda post: post.at(9, span=10), "the 9 rows on one side"),
        (lambda post: post.at(9, within=-1), "within must be"),
        (lambda post: post.robustness([]), "priors is empty"),
        (lambda post: post.robustness([0.01]), "must be Geometric"),
    ],
)
def test_bad_arguments_name_their_cause(ask, cause):
    with pytest.raises(ValueError, match=cause):
        ask(sc.fit(pd.Series(NOISE, DAYS), MODEL, sc.Geometric(0.01)))


@pytest.mark.slow
def test_analyze_takes_a_typed_year_for_a_label(tmp_path, capsys):
    file = tmp_path / "flow.csv"
    pd.DataFrame({"year": 1871 + T[:100], "flow": NOISE[:100] - 9 * (T[:100] >= 28)}).to_csv(
        file, index=False
    )
    assert main(["analyze", str(file), "--at", "1700"]) == 2
    assert "runs from 1871" in capsys.readouterr().err
    assert main(["analyze", str(file), "--at", "1899", "--out", str(tmp_path / "out")]) == 0
    assert "within 1 row of 1899 has probability above 0.99" in capsys.readouterr().out


def test_robustness_has_exact_probabilities_and_changes_that_only_some_priors_list():
    y = pd.Series(NOISE + 6 * (T >= 60) + 0.7 * (T >= 180), DAYS)
    priors = [sc.Geometric(1e-9), sc.FixedCount(2)]
    post = sc.fit(y, MODEL, priors[0])
    table = post.robustness(priors)
    assert post.changes().most_probable.tolist() == [60]
    assert table.most_probable_label[0] == DAYS[60] and len(table) == 2
    assert table["first"][1] <= 180 <= table["last"][1]
    for prior, name in zip(priors, table.columns[-2:], strict=True):
        afresh = sc.fit(y, MODEL, prior)
        expected = [
            afresh.sensitivity(range(a, b + 1)) for a, b in zip(table["first"], table["last"], strict=True)
        ]
        assert table[name].tolist() == pytest.approx(expected)


def test_the_middle_column_is_the_fit_itself_and_close_priors_keep_their_own():
    post = sc.fit(NOISE + 2 * (T >= 100))
    table = post.robustness().set_index("most_probable")
    changes = post.changes()
    assert table.columns[-3] == "as fitted"
    assert table["as fitted"][changes.most_probable].tolist() == pytest.approx(changes.probability.tolist())
    assert post.robustness([sc.Geometric(0.01), sc.Geometric(0.010001)]).shape[1] == 5


@pytest.mark.parametrize("prior", [sc.Geometric(0.02), sc.NegativeBinomial(3, 0.05), sc.FixedCount(10)])
@pytest.mark.parametrize("factor", [0.1, 10])
def test_the_default_priors_expect_so_many_times_the_changes(prior, factor):
    def expected(prior):
        says_nothing = sc.GaussianMean(1, 0, 1e-9)
        return sc.fit(np.zeros(280), says_nothing, prior).marginals().sum()

    assert expected(expecting_more(prior, factor, 280)) == pytest.approx(factor * expected(prior))


def test_methods_tells_what_was_given():
    y = pd.Series(np.where(T == 3, np.nan, NOISE), DAYS, name="flow")
    text = sc.fit(y, MODEL, sc.NegativeBinomial(2, 0.03), min_length=4).methods()
    facts = ["280 values (flow) from 2024-01-01 to 2024-10-06", "1 was missing", repr(MODEL), "were given"]
    facts += ["r = 2 and p = 0.03", "at least 4 rows", f"simcred_nb {sc.__version__}", "Siems"]
    assert [fact for fact in facts if fact not in text] == []
    assert "\n" not in text


def test_methods_tells_what_was_estimated_and_left_out():
    post = sc.fit(pd.Series(NOISE + 5 * (T % 7 > 4) + 40 * (T == 44), DAYS))
    facts = [
        "1 outlier, at 2024-02-14",
        "a season of the week",
        "estimated from the same data",
        "default prior",
    ]
    assert [fact for fact in facts if fact not in post.methods()] == []
    assert "default prior" not in post.with_prior(sc.Geometric(0.01)).methods()


def test_a_users_model_is_named_by_its_class():
    class Plain(sc.SegmentModel):
        def __init__(self, width):
            self.width = width

        def log_marginal(self, y, times):
            return -np.sum(y**2)

    @dataclasses.dataclass
    class WithAFunction(Plain):
        score: object = np.vectorize(abs)

    for model, name in [(Plain(2), "was Plain(width=2)"), (WithAFunction(), "was WithAFunction(")]:
        text = sc.fit(NOISE[:9], model, sc.Geometric(0.1)).methods()
        assert name in text and "0x" not in text
