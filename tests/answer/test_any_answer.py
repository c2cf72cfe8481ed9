"""What must hold of the answer for any series."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import answers
import outlined_series
import simcred_nb as sc
from everyday_series import everyday, fitted
from simcred_nb._answer.formats import NumberFormat

SEEDS = st.integers(0, 10**6)


@settings(max_examples=20)
@given(SEEDS)
def test_everyday_series_pass_every_check(seed):
    assert answers.faults(fitted(everyday(seed).y)) == []


@settings(max_examples=25)
@given(
    st.sampled_from(list(outlined_series.SHAPES)), SEEDS, st.sampled_from([1e-12, 1e-3, 1, 3e4, 7e10, 1e20])
)
def test_shapes_pass_every_check_in_any_unit(name, seed, unit):
    assert answers.faults(fitted(unit * (20 + outlined_series.series(name, seed)))) == []


@pytest.mark.parametrize("name", ["interest rate", "inflation", "unemployment", "dow_jones", "coal_mining"])
def test_the_shipped_series_pass_every_check(name):
    y = getattr(sc.datasets, name)() if "_" in name else sc.datasets.us_rates()[name]
    assert answers.faults(fitted(y)) == []


def test_a_number_from_nowhere_is_noticed(monkeypatch):
    post = fitted(sc.datasets.coal_mining())
    size = f"{post.changes()['size'][0]:+.0f}"
    wrong = post.summary().replace(size, "+777")
    monkeypatch.setattr(post, "summary", lambda: wrong)
    assert answers.numbers_from_nowhere(post) == ["+777"]


@settings(max_examples=15)
@given(SEEDS, st.floats(0.05, 1.5))
def test_a_least_size_keeps_just_the_changes_whose_stated_size_reaches_it(seed, share):
    generator = np.random.default_rng(seed)
    y = np.repeat(generator.normal(50, 4, 5), 30) + generator.choice([0, 1]) * generator.normal(size=150)
    post = fitted(y, model="GaussianMean")
    changes = post.changes()
    least = share * changes["size"].abs().median()
    reaches = changes["size"].abs() >= least * (1 - 1e-9)
    assert post.changes(least).most_probable.tolist() == changes.most_probable[reaches].tolist()
    reaches = (changes["size"] / changes.before).abs() >= least / 50
    assert post.changes(f"{2 * least}%").most_probable.tolist() == changes.most_probable[reaches].tolist()


@given(st.floats(1e-30, 1e30), st.floats(1e-13, 1), st.floats(-1, 1))
def test_a_format_shows_the_finest_difference(largest, share, place):
    form = NumberFormat.showing(largest, share * largest)
    value = place * largest
    text = re.sub(r" \w+illion", f"e{form.exponent}", form.text(value).replace(",", ""))
    assert abs(float(text) - value) <= 0.51 * share * largest


@pytest.mark.parametrize(
    ("largest", "finest", "value", "text"),
    [
        (4.1e11, 2e9, 1.83e11, "183 billion"),
        (4.1e6, 2e4, -3e5, "-0.30 million"),
        (1e12, 0.5, 1e12 + 5, "1,000,000,000,005.0"),
        (3e-12, 1e-14, 2e-13, "0.20e-12"),
        (12.99, 0.03, -0.001, "0.00"),
    ],
)
def test_formats(largest, finest, value, text):
    assert NumberFormat.showing(largest, finest).text(value) == text
