"""Simulated series as an office or a lab has them, each a random combination of ordinary features.

Every step is 3 to 6 noise sds, so anyone who knew the season would see it.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import simcred_nb as sc


class Calendar(NamedTuple):
    chance: float
    lengths: tuple[int, int]
    cycles: dict[str, float]  # in rows


CALENDARS = {
    "h": Calendar(0.2, (100, 1500), {"day": 24, "week": 168}),
    "D": Calendar(0.5, (60, 1500), {"week": 7, "year": 365.25}),
    "W": Calendar(0.1, (40, 400), {"year": 52.18}),
    "MS": Calendar(0.2, (48, 240), {"year": 12}),
}
BASE = 30  # noise sds
UNITS = {"normal": 7, "memory": 7, "factor": 40, "counts": 30}  # about one noise sd, for each kind of noise


class Everyday(NamedTuple):
    y: pd.Series
    level: np.ndarray  # the mean without season
    steps: dict[int, float]  # the size at each position
    features: dict[str, object]


def _pattern(generator, t, period):
    """Two harmonics, and for a short period also a value of each phase's own. Its sd is 1."""
    waves = sum(np.cos(2 * np.pi * (k * t / period + generator.random())) / k**2 for k in (1, 2))
    if period <= 12:
        waves = waves + generator.normal(0, 0.6, period)[t % period]
    return (waves - waves.mean()) / waves.std()


def _dates(generator, spacing):
    """Half of those that may have a yearly season cover whole calendar years."""
    _, lengths, cycles = CALENDARS[spacing]
    n, start = int(generator.integers(*lengths)), pd.Timestamp("2015")
    if "year" in cycles and generator.random() < 0.5:
        n = round(max(round(n / cycles["year"]), 1) * cycles["year"] + 0.01)
    else:
        start += pd.Timedelta(days=int(generator.integers(999)))
    return pd.date_range(start, periods=n, freq=spacing)


def _measured(generator, noise, level, season):
    errors = generator.normal(size=len(level))
    if noise == "counts":
        return generator.poisson(UNITS[noise] * level * (1 + season / BASE)).astype(float)
    if noise == "factor":
        return UNITS[noise] * level * np.exp((season + errors) / BASE)
    if noise == "memory":
        errors = lfilter([0.87], [1, -0.5], errors)
    return UNITS[noise] * (level + season + errors)


def everyday(seed):
    generator = np.random.default_rng(seed)
    spacing = str(generator.choice(list(CALENDARS), p=[each.chance for each in CALENDARS.values()]))
    dates = _dates(generator, spacing)
    cycles = CALENDARS[spacing].cycles
    n, t = len(dates), np.arange(len(dates))
    seasons = [name for name, period in cycles.items() if n >= 3 * period and generator.random() < 0.6]
    noise = str(generator.choice(list(UNITS)))
    slope = generator.choice([0, 0, 1]) * generator.choice([-1, 1]) * generator.uniform(3, 8) / n
    eighths = generator.choice(np.arange(1, 8), generator.choice([0, 1, 1, 2]), replace=False)
    places = np.sort(eighths) * n // 8 + generator.integers(-(n // 40), n // 40 + 1, len(eighths))
    jumps = generator.uniform(3, 6, len(places)) * generator.choice([-1, 1], len(places))
    level = BASE + slope * t + (t[:, None] >= places) @ jumps
    season = sum(generator.uniform(1, 3) * _pattern(generator, t, cycles[name]) for name in seasons)
    values = _measured(generator, noise, level, season)
    unit = UNITS[noise]

    flaw = str(generator.choice(["none", "none", "gaps", "spikes"]))
    spoiled = [k for k in generator.choice(n, n // 30 if flaw == "gaps" else 2) if all(abs(k - places) > 4)]
    values[spoiled] += {"none": 0, "gaps": np.nan, "spikes": 12 * unit}[flaw]
    features = {"spacing": spacing, "seasons": " and ".join(seasons) or "none", "noise": noise, "flaw": flaw}
    steps = dict(zip(places.tolist(), unit * jumps, strict=True))
    return Everyday(pd.Series(values, dates, name="value"), unit * level, steps, features)


def fitted(y, **options):
    with warnings.catch_warnings(action="ignore"):
        return sc.fit(y, **options)


def marks(series):
    """An answer is right if it lists each step within 3 rows and 30 % of its size, and tells nothing else."""
    post = fitted(series.y)
    changes, turns = post.changes(), post.outline().turns()
    places, sizes = np.array(list(series.steps), int), np.array(list(series.steps.values()))
    is_near = np.abs(changes.most_probable.to_numpy()[:, None] - places) <= 3
    is_close = np.abs(changes["size"].to_numpy()[:, None] - sizes) < 0.3 * np.abs(sizes)
    found = {
        "finds": is_near.any(axis=0).all(),
        "sizes": (is_near & is_close).any(axis=0).all(),
        "no other change": not (changes.happened[~is_near.any(axis=1)] >= 0.9).any(),
        "no other turn": (np.abs(turns.most_probable.to_numpy()[:, None] - places) <= 3).any(axis=1).all(),
    }
    return found | {"right": all(found.values())}
