"""A series' labels as a plain array and a JSON description, and back. See docs/formats.md."""

import re
import zoneinfo
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._input.series import label_text, ordered_axis
from .._support.session import warn


def encode_labels(labels: pd.Index) -> tuple[dict[str, Any], np.ndarray]:
    about: dict[str, Any] = {"name": None if labels.name is None else str(labels.name)}
    if labels.dtype == object and labels.inferred_type == "date":
        with suppress(ValueError, TypeError):  # dates mixed with times of several zones stay text
            labels = pd.DatetimeIndex(labels)
    if isinstance(labels, pd.PeriodIndex):
        return about | {"period": labels.freqstr}, labels.asi8
    if labels.dtype.kind == "M" and (dates := pd.DatetimeIndex(labels)).tz is not None:
        return about | _described_zone(dates), dates.tz_convert(None).to_numpy()
    plain = labels.to_numpy()
    if plain.dtype.kind not in "biufmM":
        return about, np.array([label_text(label) for label in labels], str)
    if ordered_axis(labels) is None and ordered_axis(pd.Index(plain)) is not None:
        about["categories"] = True  # as plain numbers they would become a time axis
    return about, plain


def decode_labels(about: dict[str, Any], array: np.ndarray) -> pd.Index:
    if "period" in about:
        return pd.PeriodIndex.from_ordinals(array, freq=about["period"], name=about["name"])
    labels = pd.Index(array, name=about["name"])
    if "timezone" not in about:
        return labels.astype("category") if about.get("categories") else labels
    instants = labels.tz_localize(UTC)
    if "offset" in about:
        return instants.tz_convert(timezone(timedelta(seconds=about["offset"]), about["timezone"]))
    zone = _named_zone(about["timezone"]) or _abbreviated_zone(about["timezone"], instants)
    if zone is None:
        message = f"The time zone {about['timezone']!r} is unknown here, so times are shown in UTC."
        warn(message)
    return instants.tz_convert(zone or UTC)


def _described_zone(dates: pd.DatetimeIndex) -> dict[str, Any]:
    """Describe the dates' zone. Its name is trusted only if it gives back the same clock times."""
    clock = dates.tz_localize(None)
    name = str(dates.tz)

    def agrees(zone: tzinfo | None) -> bool:
        return zone is not None and dates.tz_convert(zone).tz_localize(None).equals(clock)

    if agrees(zone := _named_zone(name)):
        return {"timezone": str(zone)}
    offsets = (clock - dates.tz_convert(None)).dropna().unique()
    if len(offsets) == 1:
        return {"timezone": dates.dropna()[0].tzname() or name, "offset": offsets[0].total_seconds()}
    for zone in filter(agrees, _all_zones()):
        return {"timezone": str(zone)}
    warn(f"No named time zone matches {name}, so times are saved in UTC.")
    return {"timezone": "UTC"}


def _named_zone(name: str) -> tzinfo | None:
    """Return the zone that zoneinfo, datetime, dateutil or pytz prints like this."""
    if name in ("UTC", "tzutc()"):
        return UTC
    if found := re.fullmatch(r"UTC([+-])(\d\d):(\d\d)(?::(\d\d))?", name):
        seconds = 3600 * int(found[2]) + 60 * int(found[3]) + int(found[4] or 0)
        return timezone(timedelta(seconds=seconds if found[1] == "+" else -seconds))
    if found := re.fullmatch(r"(tzoffset\(.*, |pytz\.FixedOffset\()(-?\d+)\)", name):
        return timezone(timedelta(seconds=int(found[2]) * (60 if "pytz" in found[1] else 1)))
    # dateutil prints the path of the zone's file, which ends in the zone's key.
    parts = re.sub(r"^tzfile\('(.*)'\)$", r"\1", name).split("/")
    for start in range(len(parts)):
        with suppress(KeyError, ValueError, OSError):
            return zoneinfo.ZoneInfo("/".join(parts[start:]))
    return None


def _abbreviated_zone(name: str, instants: pd.DatetimeIndex) -> tzinfo | None:
    """Return the offset that all zones agree on for an abbreviation such as CEST, which early files hold."""
    years = instants.dropna().year[:1]
    seasons = [pd.Timestamp(year, month, 15, tz=UTC).to_pydatetime() for year in years for month in (1, 7)]
    local = chain.from_iterable((each.astimezone(zone) for each in seasons) for zone in _all_zones())
    offsets = {each.utcoffset() for each in local if each.tzname() == name}
    return timezone(offsets.pop() or timedelta(0), name) if len(offsets) == 1 else None


def _all_zones() -> Iterator[tzinfo]:
    return map(zoneinfo.ZoneInfo, sorted(zoneinfo.available_timezones() - {"localtime"}))
