"""Reading what `saving` wrote, in this release or an earlier one."""

import json
import zipfile
import zlib
from os import PathLike
from typing import Any

import numpy as np

from .._inference.fitted import Component, Fit
from .._input.series import Axis, Series
from .._regions.nested import Regions
from .._regions.records import Draws, Family
from .._regions.samples import Samples
from .saving import FORMAT, STORABLE, VERSION
from .stored_labels import decode_labels

#: zipfile raises a RuntimeError for a flipped flag, and an OSError for a wrong offset.
_DAMAGED = (
    ValueError,
    LookupError,
    TypeError,
    EOFError,
    RuntimeError,
    OSError,
    zipfile.BadZipFile,
    zlib.error,
)


def load(path: str | PathLike[str]) -> Any:
    """Read the `Samples` or `Regions` that `save` wrote. No code from the file is run."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] <= VERSION:
            return _rebuild(_migrated(header), arrays)
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except _DAMAGED as error:
        raise ValueError(f"{path} is damaged, or was not saved by simcred_nb ({error!s:.80}).") from None
    raise ValueError(f"{path} has format version {header['version']}; this is {VERSION}. Upgrade simcred_nb.")


def _migrated(header: dict[str, Any]) -> dict[str, Any]:
    """Bring an older header up to date.

    Version 1 has one model and one prior, where later versions have an average.
    """
    if header["version"] == 1 and "model" in header:
        return header | {"models": [header["model"]], "components": [[0, header["prior"], 0.0, 0.0]]}
    return header


def _rebuild(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Samples | Regions:
    labels = decode_labels(header["labels"], arrays["labels"])
    if any(len(arrays[name]) != len(labels) for name in ("values", "levels", "marginals") if name in arrays):
        raise ValueError("its arrays differ in length")
    categories = {k: dict(names) for k, names in header.get("categories", [])}
    series = (
        Series(arrays["values"], labels, tuple(header["names"]), categories) if "values" in arrays else None
    )
    axis = Axis(labels, series, header["ordered"])
    fit = None
    samples = None
    if series is not None and "models" in header:
        models = _decode(header["models"])
        components = [Component(models[k], _decode(prior), *rest) for k, prior, *rest in header["components"]]
        fit = Fit(series, components, header["prune"])
        axis = fit.axis
    if "positions" in arrays:
        positions = arrays["positions"].astype(np.int32)
        offsets = arrays["offsets"].astype(np.int64)
        # Compiled loops trust these arrays.
        consistent = offsets[0] == 0 and offsets[-1] == len(positions) and (np.diff(offsets) >= 0).all()
        if not consistent or not ((positions >= 0) & (positions < len(labels))).all():
            raise ValueError("its samples are inconsistent")
        samples = Draws(positions, offsets, axis, arrays.get("log_probabilities"), fit)
    if header["kind"] == "Samples" and samples is not None:
        return Samples(samples)
    first, end = header["window"]
    return Regions(
        Family(arrays["levels"], header["method"], axis, arrays["marginals"], (first, end), fit, samples)
    )


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    return STORABLE[value["type"]](**{name: _decode(item) for name, item in value.items() if name != "type"})
