"""The reference data, which live beside the checkout and are not part of it."""

import gzip
import json
from functools import cache
from pathlib import Path

import simcred_nb as sc

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
LEVELS = [k / 30 for k in range(1, 30)]


def table(name):
    return json.loads((DATA / "reference" / f"{name}.json").read_text())


@cache
def samples(name):
    with gzip.open(DATA / "reference" / f"samples_{name}.txt.gz", "rt") as file:
        lists = [[int(t) for t in line.split()] for line in file]
    return sc.Samples.from_lists(lists, n=table("region_sizes")[name]["n"])


def gaussian_posterior(y=None):
    y = sc.datasets.gaussian_example(published=True) if y is None else y
    return sc.fit(y, sc.GaussianMean(1, 0, 5), sc.Geometric(3 / 550))
