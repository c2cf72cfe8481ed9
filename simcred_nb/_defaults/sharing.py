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
from .noise import robust_sd
from .options.option import Option
from .options.transforms import AS_GIVEN, LOGARITHMS
from .preparing import Prepared
from .scales import Kind, Scale
from .trials import Trial

_FEWEST_ROWS = 20
_ROWS_PER_COLUMN = 5  # at least, or the weights would be fitted to noise
_BLOCK = 8  # values, over which a slow movement shows
_ROWS_PER_RISE = 1.5  # neighbouring differences share a value, so they are worth fewer independent ones
_PLAINLY_BEHIND = 10.0  # log evidence
_LEAP = 4.0  # sds
_LEAST_BENT_SHARE = 0.2  # of the rows; a column that is straight in more of them has no noise to share
_RESTATES = 1e-7  # of a column's noise, below which its remainder is rounding error

# A row that one column lacks is lost to those that it explains, so columns with many gaps stay apart.
_MOST_LOST = 0.2
_LONGEST_GAP = 5
_LONGEST_LAST_GAP = 2

# Columns are linked beyond both of these. A missed link counts noise twice, and a false one blurs whose
# change it is.
_BEYOND_CHANCE = 4.5  # sds
_LEAST_CORRELATION = 0.2


class Link(NamedTuple):
    """A column is split as transform(y) = explained + remainder.

    Both are NaN where a value or one of its predictors is missing.
    """

    remainder: Floats | None  # None if the column only restates others
    explained: Floats
    transform: Transform | None
    pooled: bool  # the remainder is what the columns share, and not how this one differs


def links(columns: list[Prepared]) -> dict[int, Link]:
    """Return the link of each column that shares noise with others, by its number."""
    scales = _common_scales({k: column for k, column in enumerate(columns) if _may_link(column.scale)})
    if len(scales) < 2:
        return {}
    best = [columns[k].trials[0] for k in scales]
    rises = np.column_stack(
        [_rises(scale, 1, trial.changes) for scale, trial in zip(scales.values(), best, strict=True)]
    )
    groups = _groups(rises, _ROWS_PER_RISE)
    are_all_apart = groups.max() == len(scales) - 1
    if are_all_apart and any(trial.recipe.has_trend_or_memory for trial in best):
        # Each column's own noise may hide a slow movement that they share.
        rises = np.column_stack([_rises(scale, _BLOCK, []) for scale in scales.values()])
        groups = _groups(rises, _BLOCK)
    found: dict[int, Link] = {}
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = np.flatnonzero(groups == group)
        keys = [list(scales)[each] for each in members]
        found |= dict(zip(keys, _decomposed([scales[k] for k in keys], rises[:, members]), strict=False))
    return found


def _groups(rises: Floats, rows_per_fact: float) -> Ints:
    """Return a label for each column, which is the same among those that are correlated beyond chance."""
    standardised = np.nan_to_num(rises / np.sqrt(np.nanmean(rises**2, axis=0)))
    seen = np.isfinite(rises).astype(float)
    shared_rows = np.maximum(seen.T @ seen, 1)
    least = max(_LEAST_CORRELATION, np.tanh(_BEYOND_CHANCE * (rows_per_fact / len(rises)) ** 0.5))
    return connected_components(np.abs(standardised.T @ standardised) > least * shared_rows)[1]


def _may_link(scale: Scale) -> bool:
    y = scale.column.y
    positions = scale.column.positions
    is_plain = scale.kind is Kind.REAL and not (scale.known or scale.regressors) and scale.grain.atom is None
    has_most_rows = len(y) > max(_FEWEST_ROWS, (1 - _MOST_LOST) * len(scale.y))
    if not (is_plain and has_most_rows):
        return False
    gaps = np.diff(positions, prepend=-1) - 1
    last_gap = len(scale.y) - 1 - positions[-1]
    has_short_gaps = gaps.max() <= _LONGEST_GAP and last_gap <= _LONGEST_LAST_GAP
    has_noise = len(scale.grain.distinct) > 3 and np.mean(np.diff(y, 2) != 0) > _LEAST_BENT_SHARE
    return bool(has_short_gaps and has_noise)


def _common_scales(columns: dict[int, Prepared]) -> dict[int, Scale]:
    """Take all columns as given, or all as logarithms, unless one plainly prefers the other."""

    def best(column: Prepared, option: Option) -> Trial | None:
        return next((each for each in column.trials if option in each.recipe.options), None)

    pairs = {k: (best(each, AS_GIVEN), best(each, LOGARITHMS)) for k, each in columns.items()}
    gains = {k: log.score - own.score if own and log else -np.inf for k, (own, log) in pairs.items()}
    logarithms_lead = sum(each for each in gains.values() if each > -np.inf) > 0
    least_gain = -_PLAINLY_BEHIND if logarithms_lead else _PLAINLY_BEHIND
    chosen = {k: log if gains[k] > least_gain else own for k, (own, log) in pairs.items()}
    return {k: replace(trial.recipe.scale, lags=()) for k, trial in chosen.items() if trial}


def _rises(scale: Scale, width: int, changes: Ints | list[int]) -> Floats:
    """Return the rises between the means of neighbouring blocks of so many values, without the season.

    They are NaN at changes and leaps, which would pass for shared noise.
    """
    z = pd.Series(scale.with_gaps() - (scale.season.pattern if scale.season else 0))
    rises = z.rolling(width, min_periods=(width + 1) // 2).mean().diff(width).to_numpy(copy=True)
    rises[changes] = np.nan
    rises -= np.nanmedian(rises)
    return np.where(np.abs(rises) > _LEAP * robust_sd(rises[np.isfinite(rises)]), np.nan, rises)


def _decomposed(scales: list[Scale], rises: Floats) -> list[Link]:
    """Split each column of a group into what the others explain and a remainder.

    The smoothest column leads. Each other becomes its distance from that one, along the first principal
    component. Then each distance, and last the lead, loses what the earlier distances explain (Cholesky).
    """
    rises = rises[np.isfinite(rises).all(axis=1)]
    if len(rises) < max(_FEWEST_ROWS, _ROWS_PER_COLUMN * len(scales)):
        return []
    values = np.column_stack([_dithered(each) for each in scales])
    values -= np.nanmean(values, axis=0)
    sds = np.sqrt(np.mean(rises**2, axis=0))
    smoothness = np.nanstd(values, axis=0) / sds
    *others, lead = np.argsort(smoothness.round(9), kind="stable")
    loadings = np.linalg.svd(rises / sds, full_matrices=False)[2][0] * sds
    weights = np.eye(len(scales))
    weights[others, lead] = -loadings[others] / loadings[lead]

    independent: list[int] = []
    found = {}
    for k in (*others, lead):
        for earlier in independent:
            basis = rises @ weights[earlier]
            weights[k] -= (rises @ weights[k]) @ basis / (basis @ basis) * weights[earlier]
        used = weights[k] != 0
        rest = values[:, used] @ weights[k, used]
        z = scales[k].with_gaps()
        explained = z - rest
        if np.nanstd(rest) < _RESTATES * sds[k]:
            remainder = None
        else:
            # Unlike `rest`, this has the very digits that the model will see.
            remainder = z - explained
            independent.append(k)
        found[k] = Link(remainder, explained, scales[k].transform, pooled=bool(k == lead))
    return [found[k] for k in range(len(scales))]


def _dithered(scale: Scale) -> Floats:
    """Return the column with each value spread at random over its step of the resolution.

    Remainders of rounded values would pile up on a few points, which would pass for the noise's shape.
    """
    known = np.isfinite(scale.y)
    y = scale.y
    ranks = np.unique(np.abs(y[known]), return_inverse=True)[1]  # a seed that no unit or order changes
    offsets = np.random.default_rng(checksum_of(ranks.astype(float))).uniform(-0.5, 0.5, len(y))
    steps = scale.grain.resolution * np.sign(y[known][np.argmax(ranks)])
    return replace(scale, y=y + offsets * steps * (y != 0)).with_gaps()
