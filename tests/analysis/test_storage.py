import datetime as dt
import json
import zoneinfo

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from hypothesis import example, given, settings
from hypothesis import strategies as st

import oracle
import release
import simcred_nb as sc
from simcred_nb._input.series import label_text

LISTS = [[1, 3], [], [4], [1, 2]]


def as_lists(samples):
    return [sample.tolist() for sample in samples]


INDEXES = [
    pd.RangeIndex(12),
    pd.date_range("2024-03-25", periods=12, tz="Europe/Berlin", name="when"),
    pd.period_range("2020-01", periods=12, freq="M"),
    pd.Index(np.geomspace(1, 9, 12)),
    pd.Index([f"=$<{k}>" for k in range(12)]),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_saved_results_open_whole(tmp_path, index):
    model = sc.Adjusted(oracle.MODELS["autocorrelated trend"], season=[0.1, -0.1], outliers=[2])
    post = sc.fit(pd.Series(oracle.data_for(model, 12), index), model, sc.NegativeBinomial(2, 0.3))
    samples = post.sample(50, seed=0)
    samples.save(tmp_path / "samples")
    loaded = sc.load(tmp_path / "samples")
    assert as_lists(loaded) == as_lists(samples)
    assert loaded.log_probabilities.tolist() == samples.log_probabilities.tolist()
    for regions in (sc.greedy(samples), post.regions(window=(2, 9))):
        regions.save(tmp_path / "regions.npz")
        loaded = sc.load(tmp_path / "regions.npz")
        pd.testing.assert_frame_equal(loaded.table(0.2), regions.table(0.2))
        assert loaded.coverage(0.2) == regions.coverage(0.2)


def test_a_version_1_file_still_opens():
    regions = sc.load(release.FOLDER / "regions-v1.npz")
    assert regions.at(0.5).tolist() == [3]
    assert regions.table(0.5).first_label.tolist() == [pd.Timestamp("2024-01-04")]
    assert regions.coverage(0.5).standard_error == 0


def test_damaged_foreign_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "samples.npz"
    sc.Samples.from_lists(LISTS, n=5).save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    newer = json.dumps(json.loads(arrays["header"].tobytes()) | {"version": 4})
    for change, message in [
        ({"header": np.frombuffer(newer.encode(), np.uint8)}, "Upgrade"),
        ({"positions": arrays["positions"] + 9}, "inconsistent"),
        ({"labels": np.array([print], object)}, "damaged"),
    ]:
        np.savez(path, **arrays | change)
        with pytest.raises(ValueError, match=message):
            sc.load(path)
    for content in (whole[:100], b"", b"date,value"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            sc.load(path)


def shown(regions):
    labels = regions.table(0).filter(like="_label").astype(object).to_numpy().ravel()
    return ["" if label is pd.NA or label != label else label_text(label) for label in labels]


def fixed(hours, *name):
    return dt.timezone(dt.timedelta(hours=hours), *name)


ZONES = [
    None, dt.UTC, zoneinfo.ZoneInfo("America/Argentina/Salta"), fixed(5.75), fixed(-3.5), fixed(2, "CEST"),
    fixed(9, "Europe/Berlin"), fixed(-7, "the <lab>"), tz.tzutc(), tz.tzlocal(), tz.gettz("Australia/Sydney"),
    tz.tzoffset("IST", 19800), tz.tzoffset(None, -3600),
]  # fmt: skip
KINDS = {
    "times": lambda dates: dates,
    "seconds": lambda dates: dates.as_unit("s"),
    "with a blank": lambda dates: dates.where(np.arange(6) != 4),
    "dates": lambda dates: pd.Index(dates.date),
    "clock times": lambda dates: pd.Index(dates.time),
    "objects": lambda dates: dates.astype(object),
    "durations": lambda dates: dates - dates[0],
    "weeks": lambda dates: dates.tz_localize(None).to_period("W-WED"),
    "fiscal quarters": lambda dates: dates.tz_localize(None).to_period("Q-MAR"),
    "date categories": pd.CategoricalIndex,
    "number categories": lambda dates: pd.CategoricalIndex(dates.asi8 // 10**9),
    "nullable": lambda dates: pd.Index([*dates.day[:5], None], dtype="Int64"),
    "small": lambda dates: pd.Index(dates.day, dtype="uint8"),
    "flags": lambda dates: pd.Index(dates.day > 15),
    "intervals": lambda dates: pd.IntervalIndex.from_arrays(dates, dates + pd.Timedelta(hours=1)),
    "pairs": lambda dates: pd.MultiIndex.from_arrays([dates.year, dates.day_name()]),
    "mixed": lambda dates: pd.Index([dates[0].date(), dates[1], 3, "é", None, 2.5]),
}


@pytest.mark.filterwarnings("ignore:The dates of y")
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(st.sampled_from(ZONES), st.lists(st.integers(0, 20_000), min_size=6, max_size=6, unique=True))
@example(fixed(9, "Europe/Berlin"), [0, 1, 2, 3, 5000, 9000])
def test_whatever_is_saved_loads_with_the_same_labels_and_probabilities(tmp_path_factory, kind, zone, hours):
    dates = pd.Timestamp("2021-01-01", tz="UTC") + pd.to_timedelta(sorted(hours), "h")
    y = pd.Series([0, 1, 2, 9, 8, 9], KINDS[kind](dates.tz_convert(zone)))
    regions = sc.fit(y, oracle.MODELS["trend"], sc.Geometric(0.3)).regions()
    regions.save(path := tmp_path_factory.getbasetemp() / "labels.npz")
    loaded = sc.load(path)
    assert loaded.coverage(0.4) == regions.coverage(0.4)
    assert shown(loaded) == shown(regions)


@pytest.mark.parametrize(
    ("written", "clock"),
    [
        ("CEST", "14:00"),
        ("tzutc()", "12:00"),
        ("UTC-03:30", "08:30"),
        ("tzoffset('IST', 19800)", "17:30"),
        ("pytz.FixedOffset(-90)", "10:30"),
        ("tzfile('/elsewhere/zoneinfo/Asia/Tokyo')", "21:00"),
        ("CST", None),
        ("tzlocal()", None),
    ],
)
def test_zones_as_the_first_release_wrote_them(tmp_path, written, clock):
    path = tmp_path / "old.npz"
    y = pd.Series([0, 9], pd.date_range("2024-06-01 12:00", periods=2, tz="UTC"))
    sc.fit(y, sc.GaussianMean(1, 0, 9), sc.Geometric(0.5)).regions().save(path)
    arrays = dict(np.load(path))
    header = json.loads(arrays["header"].tobytes()) | {"labels": {"name": None, "timezone": written}}
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    if clock is None:
        with pytest.warns(UserWarning, match="shown in UTC"):
            assert f"{sc.load(path).table().first_label[0]:%H:%M %Z}" == "12:00 UTC"
    else:
        assert f"{sc.load(path).table().first_label[0]:%H:%M}" == clock
