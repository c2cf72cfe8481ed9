import numpy as np
import pandas as pd
import pytest
import xarray as xr

import oracle
import simcred_nb as sc
from simcred_nb.workbook import spike_and_slab

LISTS = [[1, 3], [], [4], [1, 2]]
MATRIX = np.array([np.isin(np.arange(5), each) for each in LISTS])
CHAINS = xr.DataArray(MATRIX.reshape(2, 2, 5), dims=["chain", "draw", "item"])
FORMS = {
    "unsorted, repeated": lambda: sc.Samples.from_lists(
        [(3, 1, 3), set(), np.array([4.0]), range(1, 3)], n=5
    ),
    "1-based": lambda: sc.Samples.from_lists([[2, 4], [], [5], [2, 3]], n=5, one_based=True),
    "last of segment": lambda: sc.Samples.from_lists([[0, 2], [], [3], [0, 1]], n=5, last_of_segment=True),
    "R": lambda: sc.Samples.from_lists(
        [[1, 3, 5], [5], [4, 5], [1, 2, 5]], 5, one_based=True, last_of_segment=True
    ),
    "matrix": lambda: sc.Samples.from_indicators(MATRIX),
    "floats by chain": lambda: sc.Samples.from_indicators(MATRIX.reshape(2, 2, 5) * 1.0),
    "draws last": lambda: sc.Samples.from_indicators(MATRIX.T, axis=0),
    "ArviZ": lambda: sc.Samples.from_indicators(CHAINS),
    "ArviZ, stacked": lambda: sc.Samples.from_indicators(CHAINS.stack(sample=["chain", "draw"])),
    "padded": lambda: sc.Samples.from_locations([[[3, 1], [-1, -1]], [[4, -1], [1, 2]]], n=5, padding=-1),
    "NaN": lambda: sc.Samples.from_locations([[3, 1], [np.nan] * 2, [4, np.nan], [1, 2]], n=5),
}


def as_lists(samples):
    return [sample.tolist() for sample in samples]


@pytest.mark.parametrize("form", FORMS)
def test_other_samplers_output(form):
    samples = FORMS[form]()
    assert (as_lists(samples), samples.n, len(samples)) == (LISTS, 5, 4)
    assert (samples.coverage([1, 2, 3]), samples.sensitivity([1, 2])) == (0.75, 0.5)
    assert as_lists(samples[::-2]) == LISTS[::-2]


def test_one_location_per_draw():
    tau = xr.DataArray([[1, 2], [3, 4]], dims=["chain", "draw"])
    for locations in (tau, [1, 2, 3, 4]):
        assert as_lists(sc.Samples.from_locations(locations, n=5)) == [[1], [2], [3], [4]]


def test_named_items_are_features_of_their_own():
    for matrix in (pd.DataFrame(MATRIX, columns=list("abcde")), CHAINS.assign_coords(item=list("abcde"))):
        table = sc.greedy(sc.Samples.from_indicators(matrix)).table(0)
        assert dict(zip(table.name, table.sensitivity, strict=True)) == {
            "b": 0.5,
            "c": 0.25,
            "d": 0.25,
            "e": 0.25,
        }


def test_the_gibbs_sampler_against_dense_densities():
    from scipy.stats import multivariate_normal

    generator = np.random.default_rng(0)
    x = generator.normal(size=(12, 3))
    y = 0.7 * x[:, 0] + generator.normal(size=12)
    models = list(oracle.subsets(range(3)))
    weights = [
        0.25 ** len(m) * multivariate_normal.pdf(y, cov=np.eye(12) + x[:, m] @ x[:, m].T) for m in models
    ]
    expected = [
        sum(w for m, w in zip(models, weights, strict=True) if k in m) / sum(weights) for k in range(3)
    ]
    assert spike_and_slab(x, y, 1, chains=20_000).mean(axis=(0, 1)) == pytest.approx(
        expected, abs=4 * 0.5 / 20_000**0.5
    )


ONE_CHANGE = np.random.default_rng(0).binomial(12, 0.5, (4, 500)) + 34  # by chain and draw
YEARS = pd.Series(np.zeros(100), np.arange(1851, 1951))


def test_chains_are_never_taken_for_draws():
    with pytest.raises(ValueError, match="chain"):
        sc.Samples.from_locations(ONE_CHANGE, 100)
    assert len(sc.Samples.from_locations(xr.DataArray(ONE_CHANGE, dims=["chain", "draw"]), 100)) == 2000


def test_locations_may_be_labels_or_lie_between_rows():
    positions = ONE_CHANGE.ravel()
    for locations in (positions + 1851, positions + 1850.4):
        draws = sc.Samples.from_locations(locations, 100, y=YEARS)
        assert np.concatenate(list(draws)).tolist() == positions.tolist()
    with pytest.raises(ValueError, match="labels=True"):
        sc.Samples.from_locations(positions + 1851, 100)


def test_masked_locations_are_no_changes():
    draws = sc.Samples.from_locations(np.ma.masked_equal([[3, 0], [3, 9]], 0), 100)
    assert [each.tolist() for each in draws] == [[3], [3, 9]]


def test_an_axis_counts_in_the_xarray_as_given():
    assert len(sc.Samples.from_indicators(CHAINS.stack(sample=("chain", "draw")), axis=0)) == len(LISTS)
