"""What must be true of any answer, whatever the series. It needs no labels, so it also runs on real data."""

import re

import numpy as np
import pandas as pd

from simcred_nb._input.series import label_text

SIZES = ["size", "size_low", "size_high"]
_FACTORS = {"million": 1e6, "billion": 1e9, "trillion": 1e12}
#: The first end of an interval takes its word from the second.
_NUMBER = re.compile(r"(?<![\w.+-])([+-]?\d[\d,]*(?:\.(\d+))?)(?:e([+-]\d+))?(?=(?: to \S+)? (\w+illion)|)")
#: The tables have slopes per day and shares of 1. The text may have them per year or hour, and in per cent.
_UNITS = (1, 365.25, 1 / 24, 100)


def findings(post, *arguments, **options):
    """The lines of the summary that are about the series."""
    return [
        line.strip() for line in post.summary(*arguments, **options).split("\nModel:")[0].splitlines()[1:]
    ]


def rows(post, *arguments, **options):
    """The cells of each row in the findings' table, without the empty ones."""
    lines = findings(post, *arguments, **options)
    return [re.split(r"\s{2,}", line) for line in lines if re.match(r"\(\d+\)  |From .*  ", line)]


def _tables(post):
    return post.changes(), post.outline().turns(), post.outline().phases()


def numbers_from_nowhere(post):
    """Those in the headline and the table that are in none of the frames, to the digits that they have."""
    tables = _tables(post)
    labels = post._core.series.labels
    known = [table.select_dtypes("number").to_numpy(float).ravel() for table in tables]
    percents = [100 * table["size"] / table.get("before", table.get("start")) for table in tables]
    counts = [len(tables[0]), *range(len(tables[1]) + 1)]
    known = np.concatenate([unit * each for unit in _UNITS for each in known] + percents + [counts])
    known = np.concatenate([known, -known])  # "fell by 3"
    told = next(line for line in findings(post) if not line.startswith("Doubt"))
    # The probability of no change at all belongs to no row.
    text = re.sub(r"^No .*probability[^;]*", "", told) + " " + " ".join(map(" ; ".join, rows(post)))
    text = re.sub(r"values of \S+", "", text)  # the name of a category
    positions = pd.concat([table.filter(["first", "last", "most_probable"]).stack() for table in tables])
    for label in sorted({label_text(labels[t]) for t in positions}, key=len, reverse=True):
        text = re.sub(rf"(?<![\d.,+-]){re.escape(label)}(?![\d.,:-]\d|\d)", "", text)
    probabilities = {f"{np.floor(100 * each) / 100:.2f}" for table in tables[:2] for each in table.happened}
    strangers = []
    for digits, decimals, exponent, word in _NUMBER.findall(text.replace("above 0.99", "")):
        factor = _FACTORS.get(word, 10.0 ** int(exponent or 0))
        error = np.abs(known / factor - float(digits.replace(",", "")))
        if digits not in probabilities and not (error <= 0.5001 * 10.0 ** -len(decimals)).any():
            strangers.append(digits)
    return strangers


def faults(post):
    """The names of the checks that the answer fails. They are for one column with some noise."""
    values, (changes, turns, phases) = post._core.series.values[:, 0], _tables(post)
    draws = post.levels(200, seed=0)
    level = np.median(draws, axis=0)
    scale = max(np.ptp(level), np.nanstd(values))
    steps, moving = turns[turns.kind == "step"], phases[phases.kind != "flat"]
    shared = ["first", "last", "most_probable", "probability", "happened", "before", "after", *SIZES]
    sizes = pd.concat([table[SIZES] for table in (changes, turns, moving)])
    a, b = np.flatnonzero(np.isfinite(values))[[1, -2]]
    as_given = np.isclose(draws[:, b] - draws[:, a], values[b] - values[a], rtol=1e-9, atol=0).mean()
    counts = [len(post.outline(detail).turns()) for detail in (0.4, 1, 2.5)]
    holds = {
        "a step is a listed change, with its numbers": len(steps[shared].merge(changes[shared]))
        == len(steps),
        "a large, sure, lasting change is a step": all(
            change.most_probable in steps.most_probable.values
            for change in changes.itertuples()
            if _is_large_and_lasts(change, level, scale)
        ),
        "each phase runs through the level": all(
            _misfit(each, level) <= scale / 20 for each in phases.itertuples()
        ),
        "values above zero have a level above zero": (
            np.nanmin(values) < 0 or (moving[["start", "end"]] >= 0).all(axis=None)
        ),
        "more detail gives no fewer turns": counts == sorted(counts),
        "an interval has a width, or is left out": (
            not (sizes.size_high - sizes.size_low <= 1e-5 * sizes["size"].abs()).any()
        ),
        "the level is drawn, or plainly the data": not 0.05 < as_given < 1 or values[a] == values[b],
        "every number in the text is in a table": not numbers_from_nowhere(post),
        "every row has a direction": all(
            re.search(r"rose|fell|rising|falling", " ".join(row)) for row in rows(post)
        ),
    }
    return [name for name, is_met in holds.items() if not is_met]


def _is_large_and_lasts(change, level, scale):
    at = change.most_probable
    reach = max(len(level) // 10, 3)
    if change.kind != "level" or change.happened < 0.95 or not reach <= at <= len(level) - reach:
        return False
    moved = np.median(level[at : at + reach]) - np.median(level[at - reach : at])
    return min(abs(change.size), moved * np.sign(change.size)) > scale / 3


def _misfit(phase, level):
    own = level[phase.first : phase.last + 1]
    line = phase.level if phase.kind == "flat" else np.linspace(phase.start, phase.end, len(own))
    return min(abs(np.mean(own - line)), abs(np.median(own - line)))
