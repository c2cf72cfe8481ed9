"""Columns that share noise are recombined into remainders that do not.

Each step takes a multiple of other columns from one column, so the joint density stays what it was. The order
of the steps comes from the data, and so the order of the columns has no effect.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from .._models.conditional import checksum_of
from .._models.transforms import Transform
from .._support.checks import Floats, Ints
from .candidates import is_gradual
from .ingredients import AS_GIVEN, LOGARITHMS
from .noise import robust_sd
from .preparing import Prepared
from .scales import Kind, Scale
from .trials import Trial

_FEWEST_ROWS, _BLOCK = 20, 8
_MOST_LOST, _LONGEST_GAP = 0.2, 5  # a row that one column lacks is lost to those that it explains
_PLAINLY_BEHIND = 10.0  # log evidence
_LEAP, _BEYOND_CHANCE = 4.0, 4.5  # sds


class Link(NamedTuple):
    """transform(y) = explained + remainder, with NaN where a value or one of its predictors is missing."""

    remainder: Floats | None  # None if the column only restates others
    explained: Floats
    transform: Transform | None
    pooled: bool  # the remainder is what the columns share, and not how this one differs


def links(columns: list[Prepared]) -> dict[int, Link]:
    """By column."""
    scales = _common_scales({k: column for k, column in enumerate(columns) if _may_link(column.scale)})
    if len(scales) < 2:
        return {}
    best, found = [columns[k].trials[0] for k in scales], dict[int, Link]()
    rises = np.column_stack(
        [_rises(scale, 1, trial.changes) for scale, trial in zip(scales.values(), best, strict=True)]
    )
    groups = _groups(rises, 1.5)
    if groups.max() == len(scales) - 1 and any(map(is_gradual, best)):
        # Each column's own noise may hide a slow movement that they share.
        rises = np.column_stack([_rises(scale, _BLOCK, []) for scale in scales.values()])
        groups = _groups(rises, _BLOCK)
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = np.flatnonzero(groups == group)
        keys = [list(scales)[each] for each in members]
        found |= dict(zip(keys, _decomposed([scales[k] for k in keys], rises[:, members]), strict=False))
    return found


def _groups(rises: Floats, rows_per_fact: float) -> Ints:
    """Labels for the columns, which are the same among those that are correlated beyond chance."""
    filled, seen = np.nan_to_num(rises / np.sqrt(np.nanmean(rises**2, axis=0))), 1.0 * np.isfinite(rises)
    least = max(0.2, np.tanh(_BEYOND_CHANCE * (rows_per_fact / len(rises)) ** 0.5))
    return connected_components(np.abs(filled.T @ filled) > least * np.maximum(seen.T @ seen, 1))[1]


def _may_link(scale: Scale) -> object:
    y = scale.column.y
    is_plain = scale.kind is Kind.REAL and not (scale.known or scale.regressors) and scale.grain.atom is None
    gaps = np.diff([-1, *scale.column.positions, len(scale.y) + _LONGEST_GAP - 2]) - 1  # fewer at the end
    is_whole = len(y) > max(_FEWEST_ROWS, (1 - _MOST_LOST) * len(scale.y)) and gaps.max() <= _LONGEST_GAP
    return is_plain and is_whole and len(scale.grain.distinct) > 3 and np.mean(np.diff(y, 2) != 0) > 0.2


def _common_scales(columns: dict[int, Prepared]) -> dict[int, Scale]:
    """As given or logarithmic: the same for all, unless a column plainly prefers the other."""

    def best(column: Prepared, option: object) -> Trial | None:
        return next((each for each in column.trials if option in each.recipe.options), None)

    pairs = {k: (best(each, AS_GIVEN), best(each, LOGARITHMS)) for k, each in columns.items()}
    gains = {k: log.score - own.score if own and log else -np.inf for k, (own, log) in pairs.items()}
    least = (
        -_PLAINLY_BEHIND if sum(each for each in gains.values() if each > -np.inf) > 0 else _PLAINLY_BEHIND
    )
    chosen = {k: pair[gains[k] > least] for k, pair in pairs.items()}
    return {k: replace(trial.recipe.scale, lags=()) for k, trial in chosen.items() if trial}


def _rises(scale: Scale, width: int, changes: Ints | list[int]) -> Floats:
    """Between the means of neighbouring blocks of so many values, without the season.

    They are NaN at changes and leaps, which would pass for shared noise.
    """
    z = pd.Series(scale.with_gaps() - (scale.season.pattern if scale.season else 0))
    rises = z.rolling(width, min_periods=(width + 1) // 2).mean().diff(width).to_numpy(copy=True)
    rises[changes] = np.nan
    rises -= np.nanmedian(rises)
    return np.where(np.abs(rises) > _LEAP * robust_sd(rises[np.isfinite(rises)]), np.nan, rises)


def _decomposed(scales: list[Scale], rises: Floats) -> list[Link]:
    """The smoothest column leads. Each other becomes its distance from that one, along the first principal
    component. Then each distance, and last the lead, loses what the earlier distances explain (Cholesky).
    """
    values, rises = np.column_stack(list(map(_dithered, scales))), rises[np.isfinite(rises).all(axis=1)]
    if len(rises) < max(_FEWEST_ROWS, 5 * len(scales)):
        return []
    sds, values = np.sqrt(np.mean(rises**2, axis=0)), values - np.nanmean(values, axis=0)
    *others, lead = np.argsort((np.nanstd(values, axis=0) / sds).round(9), kind="stable")
    loadings = np.linalg.svd(rises / sds, full_matrices=False)[2][0] * sds
    weights, kept, found = np.eye(len(scales)), list[int](), {}
    weights[others, lead] = -loadings[others] / loadings[lead]
    for k in (*others, lead):
        for earlier in kept:
            basis = rises @ weights[earlier]
            weights[k] -= (rises @ weights[k]) @ basis / (basis @ basis) * weights[earlier]
        used, z = weights[k] != 0, scales[k].with_gaps()
        rest = values[:, used] @ weights[k, used]
        restates = np.nanstd(rest) < 1e-7 * sds[k]
        kept += [k] * (not restates)
        # Subtracted again, so that the search sees the very digits that the model will.
        found[k] = Link(None if restates else z - (z - rest), z - rest, scales[k].transform, bool(k == lead))
    return [found[k] for k in range(len(scales))]


def _dithered(scale: Scale) -> Floats:
    """Remainders of rounded values would pile up on a few points, which would pass for the noise's shape."""
    known, y = np.isfinite(scale.y), scale.y
    ranks = np.unique(np.abs(y[known]), return_inverse=True)[1]  # a seed that no unit or order changes
    offsets = np.random.default_rng(checksum_of(ranks.astype(float))).uniform(-0.5, 0.5, len(y))
    steps = scale.grain.resolution * np.sign(y[known][np.argmax(ranks)])
    return replace(scale, y=y + offsets * steps * (y != 0)).with_gaps()
