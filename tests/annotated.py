"""The Turing Change Point Dataset (van den Burg and Williams 2020) and its F1 score."""

import json

import numpy as np

REAL = [
    "brent_spot",
    "businv",
    "co2_canada",
    "gdp_iran",
    "homeruns",
    "jfk_passengers",
    "nile",
    "seatbelts",
    "well_log",
]


def load(folder):
    """Name -> (values with a column per variable, each annotator's changepoints)."""
    marked = json.loads((folder / "annotations.json").read_text())
    files = {name: json.loads((folder / f"{name}.json").read_text()) for name in sorted(marked)}
    return {
        name: (np.array([column["raw"] for column in file["series"]], float).T, list(marked[name].values()))
        for name, file in files.items()
    }


def matches(marked, found, margin=5):
    unused = set(found)
    count = 0
    for t in sorted(marked):
        if near := [x for x in unused if abs(x - t) <= margin]:
            unused.remove(min(near, key=lambda x: (abs(x - t), x)))
            count += 1
    return count


def f1(annotators, found):
    annotators, found = [{0, *marks} for marks in annotators], {0, *found}
    precision = matches(set().union(*annotators), found) / len(found)
    recall = np.mean([matches(marks, found) / len(marks) for marks in annotators])
    return 2 * precision * recall / (precision + recall)
