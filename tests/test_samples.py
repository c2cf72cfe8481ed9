import json
from pathlib import Path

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


INDEXES = [
    pd.RangeIndex(12),
    pd.date_range("2024-03-25", periods=12, tz="Europe/Berlin", name="when"),
    pd.period_range("2020-01", periods=12, freq="M"),
    pd.Index(np.geomspace(1, 9, 12)),
    pd.Index([f"=$<{k}>" for k in range(12)]),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_saved_results_open_whole(tmp_path, index):
    model = sc.Adjusted(oracle.MODELS["autocorrelated trend"], season=[0.1, -0.1], outliers=[2])
    post = sc.fit(pd.Series(oracle.data_for(model, 12), index), model, sc.NegativeBinomial(2, 0.3))
    samples = post.sample(50, seed=0)
    samples.save(tmp_path / "samples")
    loaded = sc.load(tmp_path / "samples")
    assert as_lists(loaded) == as_lists(samples)
    assert loaded.log_probabilities.tolist() == samples.log_probabilities.tolist()
    for regions in (sc.greedy(samples), post.regions(window=(2, 9))):
        regions.save(tmp_path / "regions.npz")
        loaded = sc.load(tmp_path / "regions.npz")
        pd.testing.assert_frame_equal(loaded.table(0.2), regions.table(0.2))
        assert loaded.coverage(0.2) == regions.coverage(0.2)


def test_a_version_1_file_still_opens():
    regions = sc.load(Path(__file__).with_name("stored") / "regions-v1.npz")
    assert regions.at(0.5).tolist() == [3]
    assert regions.table(0.5).first_label.tolist() == [pd.Timestamp("2024-01-04")]
    assert regions.coverage(0.5).standard_error == 0


def test_damaged_foreign_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "samples.npz"
    sc.Samples.from_lists(LISTS, n=5).save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    newer = json.dumps(json.loads(arrays["header"].tobytes()) | {"version": 2})
    for change, message in [
        ({"header": np.frombuffer(newer.encode(), np.uint8)}, "Upgrade"),
        ({"positions": arrays["positions"] + 9}, "inconsistent"),
        ({"labels": np.array([print], object)}, "damaged"),
    ]:
        np.savez(path, **arrays | change)
        with pytest.raises(ValueError, match=message):
            sc.load(path)
    for content in (whole[:100], b"", b"date,value"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            sc.load(path)
