import itertools
import math
import os
import signal
import threading
from fractions import Fraction

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference
import simcred_nb as sc
from simcred_nb._batch.studies import judge_greedy
from simcred_nb._regions.smallest import branching

LISTS = st.lists(st.sets(st.integers(0, 9), max_size=6), min_size=1, max_size=40)


def most_covered(lists, n):
    """By brute force, for each size."""
    regions, best = np.arange(2**n), np.zeros(n + 1, int)
    covered = sum((regions & mask) == mask for mask in (sum(1 << int(t) for t in each) for each in lists))
    np.maximum.at(best, np.bitwise_count(regions), covered)
    return best


def assert_smallest(lists, n, thirtieths, **options):
    samples, best = sc.Samples.from_lists(lists, n=n), most_covered(lists, n)
    for k in thirtieths:
        required = math.ceil(len(lists) * (1 - Fraction(k, 30)))
        result = sc.smallest(samples, k / 30, **options)
        assert sum(set(each) <= set(result.region) for each in lists) >= required
        assert len(result.region) == result.lower_bound == np.argmax(best >= required)
        assert result.optimal


@given(LISTS, st.permutations(range(31)))
def test_auto_against_brute_force(lists, order):
    assert_smallest(lists, 10, order)


@pytest.mark.parametrize("seed", range(6))
def test_deep_and_threaded_searches_against_brute_force(seed, monkeypatch):
    monkeypatch.setattr(branching, "_SERIAL_NODES", 3)
    generator = np.random.default_rng(seed)
    assert_smallest(
        [generator.choice(16, generator.integers(2, 3 + seed), replace=False) for _ in range(200)],
        16,
        range(31),
    )


@pytest.mark.parametrize("formulation", ["printed", "per_changepoint"])
@settings(max_examples=12)
@given(LISTS, st.integers(0, 30))
def test_ilp_against_brute_force(formulation, lists, k):
    assert_smallest(lists, 10, [k], method="ilp", formulation=formulation)


@pytest.mark.parametrize("count", [1000, 10_000, 100_000])
def test_reference_sizes(data, count):
    samples = reference.samples("gaussian")[:count]
    results = [sc.smallest(samples, alpha) for alpha in reference.LEVELS]
    assert [len(each.region) for each in results] == reference.table("region_sizes")["gaussian"][
        "smallest_sizes"
    ][str(count)]
    assert all(each.optimal and samples.coverage(each.region) >= 1 - each.alpha - 1e-12 for each in results)


@pytest.mark.parametrize("formulation", ["printed", "per_changepoint"])
def test_ilp_beats_greedy_to_the_reference_size(data, formulation):
    samples = reference.samples("gaussian")[:1000]
    result = sc.smallest(samples, 1 / 30, method="ilp", formulation=formulation)
    assert len(result.region) == result.lower_bound == 266 < len(sc.greedy(samples).at(1 / 30))


@pytest.fixture
def hard():
    return sc.fit(sc.datasets.dow_jones(), sc.GaussianVariance(1, 1e-4), sc.FixedCount(5)).sample(
        20_000, seed=0
    )


@pytest.mark.parametrize("method", ["auto", "ilp"])
def test_out_of_time_gives_a_feasible_region_and_no_false_proof(hard, method):
    result = sc.smallest(hard, 0.95, time_limit=0.3, method=method)
    assert hard.coverage(result.region) >= 0.05
    assert result.lower_bound < len(result.region)
    assert not result.optimal


def test_an_unproven_level_is_never_a_success(hard):
    rows = list(itertools.islice(judge_greedy(hard, time_limit=1e-6), 28, None))
    assert rows[0]["outcome"] == "unproven"


@pytest.mark.parametrize("method", ["auto", "ilp"])
def test_an_interrupt_stops_the_search_and_leaves_no_solver(hard, method):
    sc.smallest(hard, 0.1)
    before = set(psutil.Process().children())
    threading.Timer(1.0, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        sc.smallest(hard, 0.95, time_limit=60, method=method)
    assert set(psutil.Process().children()) <= before
    assert sc.smallest(hard, 0.2, time_limit=None).optimal
