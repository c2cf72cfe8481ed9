"""How often the interval of `post.at` holds the true difference of the level."""

import joblib
import numpy as np
import pandas as pd

from everyday_series import everyday, fitted

SEEDS = range(20_000, 20_400)


def _trials(seed):
    """Ask at each step, and at one random date that lies more than three rows from any."""
    series = everyday(seed)
    post = fitted(series.y)
    n = post.n
    calm = [t for t in range(n // 10, n - n // 10) if all(abs(t - step) > 3 for step in series.steps)]
    rows = []
    for t in [*series.steps, int(np.random.default_rng(seed).choice(calm))]:
        answer = post.at(series.y.index[t])
        span = int(answer.span)
        truth = series.level[t : t + span].mean() - series.level[t - span : t].mean()
        by_trend = span * np.median(np.diff(series.level))
        rows.append(
            {
                "date": "at a step" if t in series.steps else "elsewhere",
                "level": "on a trend" if by_trend else "flat",
                "interval holds": answer.size_low - 1e-9 <= truth <= answer.size_high + 1e-9,
                "probability above a half": answer.probability > 0.5,
                "trend told / true": answer.trend / by_trend if by_trend else np.nan,
            }
        )
    return rows


def on_everyday_series():
    trials = joblib.Parallel(-1)(map(joblib.delayed(_trials), SEEDS))
    table = pd.DataFrame([row for rows in trials for row in rows])
    for keys in (["date"], ["date", "level"]):
        groups = table.groupby(keys)
        yield groups.mean(numeric_only=True).round(3).assign(dates=groups.size()).to_string()
