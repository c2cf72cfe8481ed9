"""Against the paper's values, the authors' sampler and stepR."""

import hashlib
import tarfile
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from scipy import stats

import reference
import simcred_nb as sc
from simcred_nb._batch.runner.execute import shared_notices
from simcred_nb._input import published


def assert_within_sampling_error(post, name):
    table = reference.table("marginal_counts")[name]
    counts = np.array(table["counts"])
    draws = table["samples"]
    marginals = post.marginals()
    tails = np.minimum(
        stats.binom.cdf(counts, draws, marginals), stats.binom.sf(counts - 1, draws, marginals)
    )
    assert tails.min() > 1e-3 / len(counts)


def test_the_gaussian_example(data):
    post = reference.gaussian_posterior()
    regions = post.regions()
    assert post.log_evidence == pytest.approx(-817.523975, abs=1e-6)
    assert post.sensitivity(range(1, 131)) == pytest.approx(0.721641, abs=1e-6)
    assert post.sensitivity(range(150, 186)) == pytest.approx(0.098037, abs=1e-6)
    assert regions.importance(range(1, 131)) == pytest.approx(0.928, abs=5e-4)
    assert regions.importance(range(150, 186)) == pytest.approx(0.431, abs=5e-4)
    assert len(regions.at(0.3)) == 90
    assert_within_sampling_error(post, "gaussian")


@pytest.mark.parametrize("k", [3, 5])
def test_dow_jones(data, k):
    y = sc.datasets.dow_jones(published=True)
    assert np.abs(y - sc.datasets.dow_jones()).max() < 1.2e-5
    assert_within_sampling_error(sc.fit(y, sc.GaussianVariance(1, 1e-4), sc.FixedCount(k)), f"dow_jones_{k}")


def test_the_well_log(data):
    post = sc.fit(sc.datasets.well_log(), sc.LaplaceMedian.flat(1, 2), sc.NegativeBinomial(5, 0.006))
    assert_within_sampling_error(post, "well_log")
    assert post.sensitivity(range(1190, 1241)) == pytest.approx(0.001, abs=5e-4)
    assert post.with_prior(sc.Geometric(0.0005)).sensitivity(range(1190, 1241)) == pytest.approx(
        0.742, abs=5e-4
    )


def test_coal_mining(data):
    ours, theirs = sc.datasets.coal_mining(), sc.datasets.coal_mining(published=True)
    assert (ours.iloc[0], theirs.iloc[0], len(ours)) == (157, 230, 189)
    assert (ours - theirs).iloc[1:].value_counts().to_dict() == {0: 161, 1: 27}
    table = reference.table("marginal_counts")["coal"]  # known to be off by 0.012
    marginals = sc.fit(theirs, sc.GeometricWaits(), sc.FixedCount(1)).marginals()
    assert np.abs(marginals - np.array(table["counts"]) / table["samples"]).max() == pytest.approx(
        0.012, abs=0.001
    )


@pytest.mark.parametrize("name", ["gaussian", "dow_jones_3", "dow_jones_5"])
def test_greedy_sizes(data, name):
    regions = sc.greedy(reference.samples(name))
    assert [len(regions.at(alpha)) for alpha in reference.LEVELS] == reference.table("region_sizes")[name][
        "greedy_sizes"
    ]


def test_smuce_is_stepr(data):
    y, levels = sc.datasets.gaussian_example(published=True), reference.table("stepr_gaussian")
    assert len(levels) == 29
    for level in levels:
        assert sc.smuce(y, noise_sd=1, threshold=level["threshold"]).intervals.tolist() == level["intervals"]
        assert sc.smuce(y, noise_sd=1, alpha=level["alpha"]).threshold == pytest.approx(
            level["threshold"], abs=0.05
        )


def test_smuce_with_no_jump_and_with_a_jump_in_a_gap():
    assert sc.smuce(np.zeros(30), 1, 0.3).intervals.shape == (0, 2)
    assert sc.smuce([0] * 9 + [np.nan] * 2 + [50] * 9, 1, 0.3).intervals.tolist() == [[9, 11]]


@pytest.fixture
def server(data, own_cache, tmp_path, monkeypatch):
    with tarfile.open(tmp_path / "archive.tar.gz", "w:gz") as archive:
        archive.add(data / "published" / "well_log.rda", "SimCredRegR/data/well_log.rda")
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.delenv("SIMCRED_DATA_DIR")
    monkeypatch.setattr(published, "URL", f"http://127.0.0.1:{server.server_port}/archive.tar.gz")
    monkeypatch.setattr(
        published, "SHA256", hashlib.sha256((tmp_path / "archive.tar.gz").read_bytes()).hexdigest()
    )
    yield server
    server.shutdown()
    server.server_close()


def test_the_download_is_cached(server, data, tmp_path):
    expected = np.loadtxt(data / "published" / "well_log.csv", skiprows=1)
    assert sc.datasets.well_log().to_numpy() == pytest.approx(expected)
    (tmp_path / "archive.tar.gz").unlink()
    assert sc.datasets.well_log().to_numpy() == pytest.approx(expected)


def test_a_bad_or_failed_download_says_how_to_supply_the_data(server, tmp_path):
    (tmp_path / "archive.tar.gz").write_bytes(b"something else")
    with pytest.raises(sc.datasets.DataUnavailableError, match=r"checksum.*SIMCRED_DATA_DIR"):
        sc.datasets.well_log()
    server.shutdown()
    server.server_close()
    with pytest.raises(sc.datasets.DataUnavailableError, match=r"well_log.rda.*failed.*SIMCRED_DATA_DIR"):
        sc.datasets.well_log()


def test_one_run_tries_the_download_once(own_cache, monkeypatch):
    attempts = []

    def offline(*_, **__):
        attempts.append(1)
        raise OSError

    monkeypatch.delenv("SIMCRED_DATA_DIR", raising=False)
    monkeypatch.setattr("pooch.retrieve", offline)
    for run in (1, 2):
        with shared_notices():
            for _ in range(3):
                with pytest.raises(sc.datasets.DataUnavailableError, match=r"failed \(OSError\)"):
                    sc.datasets.well_log()
        assert len(attempts) == run
