"""How much is proven in the time allowed, and how good the defaults are."""

import warnings

import joblib
import numpy as np
import pandas as pd

import annotated
import hard_series
import other_series
import reference
import simcred_nb as sc
import sized_series
from simcred_nb.workbook import calibration


def gaussian_proofs():
    samples = reference.samples("gaussian")
    sc.smallest(samples[:1000], 0.9)
    results = [sc.smallest(samples, alpha) for alpha in reference.LEVELS]
    yield (
        f"100,000 samples: {sum(r.optimal for r in results)} of 29 proven in "
        f"{sum(r.seconds for r in results):.2f} s"
    )
    for options in ({}, {"method": "ilp"}, {"method": "ilp", "formulation": "printed"}):
        result = sc.smallest(samples[:10_000], 0.9, 20, **options)
        yield f"10,000 samples, {options or 'auto'}: {result} in {result.seconds:.2f} s of 20"


def dow_jones_proofs():
    for name in ("dow_jones_3", "dow_jones_5"):
        samples = reference.samples(name)
        results = [sc.smallest(samples, alpha, time_limit=30) for alpha in reference.LEVELS]
        gaps = [
            f"{30 * r.alpha:.0f}/30: {r.lower_bound} to {len(r.region)}" for r in results if not r.optimal
        ]
        improved = sum(len(r.region) < len(sc.greedy(samples).at(r.alpha)) for r in results)
        yield (
            f"{name}: {29 - len(gaps)} of 29 proven; smaller than Greedy at {improved}; open: "
            f"{'; '.join(gaps)}"
        )
        yield f"  seconds: {' '.join(f'{r.seconds:.1f}' for r in results)}"


def posterior_proofs():
    returns, model = sc.datasets.dow_jones(published=True), sc.GaussianVariance(1, 1e-4)
    posteriors = {"Gaussian example": reference.gaussian_posterior()}
    posteriors |= {f"Dow Jones, {k} changes": sc.fit(returns, model, sc.FixedCount(k)) for k in (3, 5)}
    sc.smallest(sc.fit(returns[:60], model, sc.Geometric(0.05)), 0.6, 20)  # compiles
    for name, post in posteriors.items():
        results = [sc.smallest(post, alpha, 15) for alpha in reference.LEVELS]
        regions = post.regions()
        gaps = [
            f"{30 * r.alpha:.0f}/30: {r.lower_bound}, probably {r.probable_bound}, to {len(r.region)}"
            for r in results
            if not r.optimal
        ]
        improved = sum(len(r.region) < len(regions.at(r.alpha)) for r in results)
        yield f"{name}: {29 - len(gaps)} of 29 proven; smaller than regions() at {improved}"
        yield f"  open: {'; '.join(gaps)}"
        yield f"  seconds: {' '.join(f'{r.seconds:.1f}' for r in results)}"


def defaults():
    warnings.simplefilter("ignore", sc.ModelFitWarning)
    series = annotated.load(reference.DATA / "annotated")
    scores = {
        name: (annotated.f1(marks, sc.fit(y).map()), annotated.f1(marks, []))
        for name, (y, marks) in series.items()
    }
    for names in (annotated.REAL, sorted(set(series) - set(annotated.REAL))):
        ours, nothing = np.mean([scores[name] for name in names], axis=0)
        yield f"F1 {ours:.3f} (never a change: {nothing:.3f}): " + ", ".join(
            f"{name} {scores[name][0]:.2f}" for name in names
        )
    yield str(
        calibration(2000)
        .groupby(["fit", "alpha"])[["stated", "holding"]]
        .mean()
        .unstack()
        .round(3)
        .to_string()
    )


def _beast(y):
    """Rbeast's changes of trend, at its default settings. It is told the true period, which `fit` is not."""
    import Rbeast

    season = {"season": "harmonic", "period": y.attrs["period"]} if y.attrs["period"] else {"season": "none"}
    quiet = {"quiet": True, "print_param": False, "print_progress": False, "mcmc_seed": 1}
    trend = Rbeast.beast(y.to_numpy(float), **season, **quiet).trend
    rows = np.column_stack([np.reshape(trend.cpCI, (-1, 2)) - 1, np.ravel(trend.cpPr)])
    return rows[rows[:, 2] > 0.5]


_PERIODS = {"season_grows": 12, "deep_weekend": 7, "shop_sales": 7, "absent_rows": 7}


def _outcomes(name, kind, peer):
    def detect(y):
        y = pd.Series(np.asarray(y))
        y.attrs["period"] = _PERIODS.get(name)
        return _beast(y)

    outcomes = [
        other_series.outcome(kind, seed, detect if peer else other_series.listed_changes)
        for seed in range(20)
    ]
    return pd.DataFrame(outcomes).sum()


def _table(kinds, peer=False):
    rows = joblib.Parallel(-1)(joblib.delayed(_outcomes)(name, kind, peer) for name, kind in kinds.items())
    return pd.DataFrame(rows, index=list(kinds))


def beast_on_hard_series():
    return (_table(hard_series.KINDS, True).mean() / 20).to_dict()


def _sure_changes(y):
    shuffles = (np.random.default_rng(seed).permutation(y) for seed in range(20))
    return sum((other_series.listed_changes(each)[:, 2] >= 0.9).any() for each in shuffles)


def _with_shares(table):
    return f"{table.to_string()}\n{(table.mean() / 20).round(3).to_string()}"


def on_hard_series():
    """Counts in 20 seeds of each kind, and their shares."""
    kinds = hard_series.KINDS
    yield _with_shares(pd.concat({"here": _table(kinds), "Rbeast": _table(kinds, True)}, axis=1))


def false_changes():
    yield _with_shares(_table(other_series.KINDS))
    series = annotated.load(reference.DATA / "annotated")
    counts = joblib.Parallel(-1)(joblib.delayed(_sure_changes)(y[:, 0]) for y, _ in series.values())
    yield f"shuffled annotated series: a sure change in {sum(counts)} of {20 * len(counts)}"


def sizes():
    """Shares of 100 seeds of each kind."""

    def shares(name):
        return pd.DataFrame([sized_series.outcome(name, seed) for seed in range(100, 200)]).mean()

    table = pd.DataFrame(
        joblib.Parallel(-1)(map(joblib.delayed(shares), sized_series.KINDS)), list(sized_series.KINDS)
    )
    yield f"{table.round(2).to_string()}\n{table.mean().round(3).to_string()}"
