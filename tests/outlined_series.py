"""Simulated shapes whose turns are known, in normal noise of sd 1."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import simcred_nb as sc

T = np.arange(300)


class Shape(NamedTuple):
    level: np.ndarray
    turns: tuple[int, ...] = ()
    kind: str = "bend"
    is_sharp: bool = True  # so that its turns have true places and sizes
    memory: float = 0


def broken_line(corners, heights):
    return Shape(np.interp(np.arange(corners[-1] + 1), corners, heights), tuple(corners[1:-1]))


SHAPES = {
    "two bends": broken_line([0, 100, 200, 299], [0, 0, 10, 4]),
    "hockey stick": broken_line([0, 180, 299], [0, 0, 7]),
    "a bend among 30": broken_line([0, 15, 29], [0, 0, 12]),
    "peak": broken_line([0, 120, 299], [0, 6, 0]),
    "ramp": broken_line([0, 120, 180, 299], [0, 0, 5, 5]),
    "S-curve": Shape(10 / (1 + np.exp((150 - T) / 15)), (115, 185), is_sharp=False),
    "boom and bust": broken_line([0, 100, 170, 210, 299], [0, 0, 12, 0, 0]),
    "three steps of 2.5 sd": Shape(2.5 * (T // 75), (75, 150, 225), "step"),
    "one step of 0.8 sd": Shape(0.8 * (T >= 180), (180,), "step"),
    "white noise": Shape(0.0 * T),
    "AR(0.7)": Shape(0.0 * T, memory=0.7),
    "a line with a season": Shape(T / 50 + 3 * np.sin(2 * np.pi * T / 12)),
}


def series(name, seed):
    shape = SHAPES[name]
    noise = np.random.default_rng(seed).normal(size=len(shape.level) + 50)
    return shape.level + lfilter([1], [1, -shape.memory], noise)[50:]


def outcome(name, seed):
    """Are just the true turns found, within a tenth of the series? If so, are places and sizes held?"""
    level, true, kind, is_sharp, _ = SHAPES[name]
    with warnings.catch_warnings(action="ignore", category=sc.ModelFitWarning):
        outline = sc.fit(series(name, seed)).outline()
    turns, true = outline.turns(), np.array(true, int)
    found = len(turns) == len(true) and np.all(np.abs(turns.most_probable - true) <= len(level) / 10)
    result = {"just the true turns": found, "a ramp as a step": kind == "bend" and "step" in set(turns.kind)}
    if len(true) and is_sharp:
        region = outline.regions().at(0.05)
        # A corner belongs to both of its lines, so the second may be said to begin there or just after.
        result["region holds"] = np.all(np.isin(true, region) | np.isin(true + (kind == "bend"), region))
    if len(true) and is_sharp and found:
        sizes = np.diff(level)[true - 1] if kind == "step" else np.diff(level, 2)[true - 1]
        result["size held"] = np.mean((turns.size_low <= sizes) & (sizes <= turns.size_high))
    return {key: float(value) for key, value in result.items()}
