"""`read_series` beside `pandas.read_csv`, each in a new process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

_MEASURE = """
import sys, time, pandas as pd, simcred_nb as sc
sc.read_series
def peak():
    return int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]) / 1000
path, before, started = sys.argv[1], peak(), time.perf_counter()
{call}
print(time.perf_counter() - started, peak(), peak() - before)
"""


def _measured(call, path):
    command = [sys.executable, "-c", _MEASURE.format(call=call), path]
    runs = [list(map(float, subprocess.check_output(command).split())) for _ in range(3)]
    return "{:.2f} s, {:.0f} MB ({:.0f} MB more than before)".format(*np.median(runs, axis=0))


def million_rows():
    times = pd.date_range("2020-01-01", periods=10**6, freq="min", name="time")
    frame = pd.DataFrame(
        np.random.default_rng(0).normal(100, 10, (10**6, 8)).round(3), times, list("abcdefgh")
    )
    american, german = (
        {"date_format": "%m/%d/%Y %I:%M:%S %p"},
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, table, options in [
            ("ISO dates", frame[["a"]], {}),
            ("AM/PM times", frame[["a"]], american),
            ("German dates and commas", frame[["a"]], german),
            ("ISO dates, 8 columns", frame, {}),
            ("ISO dates, 17 digits", frame[["a"]] / 7, {}),
        ]:
            table.to_csv(path := Path(folder, "rows.csv"), **options)
            ours = _measured("sc.read_series(path, 'a')", path)
            theirs = _measured(f"pd.read_csv(path, index_col=0, parse_dates=True, **{options})", path)
            yield f"{name}: {ours}; pandas, told the format: {theirs}"
