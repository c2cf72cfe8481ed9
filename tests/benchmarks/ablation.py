"""What each option of the defaults earns: how much evidence is lost, and what is invented, without it."""

import runpy
from unittest import mock

import joblib
import numpy as np
import pandas as pd

import hard_series
import reference
from outline import COLLECTIONS
from simcred_nb._defaults import ingredients
from simcred_nb._defaults.clock import Clock
from simcred_nb._defaults.preparing import Wishes, searched
from simcred_nb._input.series import as_series

PLAIN = {options[0] for options in ingredients.INGREDIENTS.values()}


def _losses(y):
    """Only the best model's options can be missed much, so the search runs again without each of those."""
    series = as_series(y)

    def best():
        return searched(series.values[:, 0], Clock(series), Wishes(None, ("auto",), [], True, 1, None, False))

    column = best()
    rows = []
    fixed = Wishes(None, ("auto",), np.union1d(column.outliers, column.filled), False, 1, None, False)
    for option in {each for each in column.trials[0].recipe.options if each.name} - PLAIN:
        fewer = {
            name: tuple(o for o in own if o is not option) for name, own in ingredients.INGREDIENTS.items()
        }
        with mock.patch.dict(ingredients.INGREDIENTS, fewer):
            try:
                without = searched(series.values[:, 0], Clock(series), fixed).trials[0]
            except ValueError:  # no other option can account for these values
                rows.append((option.name, True, True, True))
                continue
        lost, added = column.trials[0].score - without.score, without.expected - column.trials[0].expected
        rows.append((option.name, True, lost > 3, added > 0.9))
    return rows


def each_option_off():
    """Counts of series in which the option is used, gains over 3 in log evidence, and spares a change."""
    load = runpy.run_path(str(reference.DATA.parent / "labelled_series.py"))["load"]
    after = 1.0 * (hard_series.T >= hard_series.CHANGE)
    sets = {
        "simulated": [
            kind(np.random.default_rng([seed, changed]), after * changed)
            for kind in hard_series.KINDS.values()
            for seed in range(4)
            for changed in (0, 1)
        ],
        "real": [s["values"].reshape(len(s["values"]), -1)[:, 0] for name in COLLECTIONS for s in load(name)],
    }
    tables = {}
    for name, series in sets.items():
        rows = [row for own in joblib.Parallel(-1)(map(joblib.delayed(_losses), series)) for row in own]
        table = pd.DataFrame(rows, columns=["option", "used", "gains", "spares"])
        tables[f"of {len(series)} {name}"] = table.groupby("option").sum()
    names = [each.name for own in ingredients.INGREDIENTS.values() for each in own if each.name]
    yield pd.concat(tables, axis=1).reindex(names).fillna(0).astype(int).to_string()
