import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import reference
import simcred_nb as sc

CASES = [
    case | {"file": f"{path.parent.name}/{case['file']}"}
    for path in sorted(
        [*reference.DATA.glob("*files/expected.json"), *reference.DATA.glob("exports/expected.json")]
    )
    for case in json.loads(path.read_text())
]


def wall_clock(label):
    return label.tz_localize(None) if isinstance(label, pd.Timestamp) else label


@pytest.mark.parametrize(
    "case",
    CASES or [{"file": "absent"}],
    ids=lambda case: case["file"],
)
def test_the_reference_files(case, data):
    path = data / case["file"]
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            y = sc.read_series(path, **case["options"])
    except ValueError as error:  # where a case has both, either the refusal or the result is right
        assert re.search(case["refusal_names"], str(error))
        return
    assert "result" in case or "refusal_names" not in case
    assert case.get("warning_names", "") in " ".join(str(each.message) for each in caught)
    found = {
        "length": len(y),
        "first_value": y.iloc[0],
        "last_value": y.iloc[-1],
        "missing": np.isnan(y).sum(),
        "total": y.sum(),
    }
    for name, value in case.get("result", {}).items():
        if "label" in name:
            label = wall_clock(y.index[0 if name.startswith("first") else -1])
            assert (label == (pd.Timestamp(value) if isinstance(value, str) else value)) != name.endswith(
                "is_not"
            )
        else:
            assert found[name] == pytest.approx(value)
