"""How much is proven in the time allowed, and how good the defaults are."""

import warnings

import numpy as np

import annotated
import reference
import simcred_nb as sc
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
