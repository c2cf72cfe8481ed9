"""Long series with three changes or none, each job in a new process."""

import subprocess
import sys

_JOB = """
import time, warnings, numpy as np, simcred_nb as sc
from scipy.signal import lfilter
warnings.simplefilter("ignore")
def job(n):
    generator = np.random.default_rng(0)
    segments = np.searchsorted([0.23 * n, 0.5 * n, 0.81 * n], np.arange(n))
    steps = {size} * np.array([0, 1, -0.5, 0.7])[segments]
    y, given = {noise}, (sc.GaussianMean(1, 0, 3), sc.Geometric(3 / n))
    {before}
    started = time.perf_counter()
    {timed}
    return time.perf_counter() - started
job({warm_up})
seconds = job({n})
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print(f"{{seconds:.1f}} s, {{int(peak) / 1000:.0f}} MB")
"""
_NORMAL = "steps + generator.normal(size=n)"


def _measured(timed, n, size, before="", noise=_NORMAL, warm_up=13_000):
    program = _JOB.format(timed=timed, n=n, size=size, before=before, noise=noise, warm_up=warm_up)
    return subprocess.check_output(
        [sys.executable, "-c", program], text=True, stderr=subprocess.DEVNULL
    ).strip()


def few_changes():
    for name, n, timed, before in [
        ("fit and marginals", 10**5, "sc.fit(y, *given).marginals()", ""),
        ("fit and marginals", 10**6, "sc.fit(y, *given).marginals()", ""),
        ("regions()", 10**5, "post.regions()", "post = sc.fit(y, *given)"),
        (
            "map(), coverage and 10,000 samples",
            10**5,
            "post.map(), post.coverage(range(0, n, 2)), post.sample(10**4, 0)",
            "post = sc.fit(y, *given)",
        ),
        ("fit(y).summary()", 10**5, "sc.fit(y).summary()", ""),
    ]:
        three, none = (_measured(timed, n, size, before) for size in (1, 0))
        yield f"{name}, n = {n:,}: three changes {three}; none {none}"


def other_noise():
    for noise in (
        "steps + generator.standard_t(3, n)",
        "generator.poisson((3 + steps) * generator.gamma(3, 1 / 3, n))",
        "generator.poisson(np.exp(steps + lfilter([0.53], [1, -0.85], generator.normal(size=n))))",
        "np.where(generator.random(n) < 0.2 + steps / 5, 1, generator.choice([1, 2, 3, 4, 5], n))",
        "steps[:, None] + generator.normal(size=(n, 3))",
    ):
        measured = _measured("sc.fit(y).summary()", 10**5, 1, noise=noise)
        yield f"fit(y).summary(), n = 100,000, {noise}: {measured}"


def beside_ruptures():
    """Its fastest exact search. It gives one segmentation, and no probabilities."""
    timed = "ruptures.KernelCPD('linear').fit(y).predict(pen=2 * np.log(n))"
    three, none = (_measured(timed, 10**5, size, "import ruptures", warm_up=100) for size in (1, 0))
    yield f"ruptures' KernelCPD, n = 100,000: three changes {three}; none {none}"
