"""Samples and regions on disk: an .npz archive of plain arrays and a JSON header. See docs/formats.md."""

import dataclasses
import json
import warnings
import zipfile
import zlib
from os import PathLike
from typing import Any

import numpy as np

from .._input.series import Axis, Series
from .._models import priors
from .._models.catalogue import BUILT_IN
from .._regions.nested import Regions
from .._regions.samples import Samples
from .._support.files import replacing
from .posterior import Posterior
from .stored_labels import decode_labels, encode_labels

FORMAT, VERSION = "simcred_nb", 1
_PRIORS = (priors.Geometric, priors.FixedCount, priors.NegativeBinomial)
_STORABLE: dict[str, Any] = {kind.__name__: kind for kind in (*BUILT_IN, *_PRIORS)}


def save(result: Samples | Regions, path: str | PathLike[str]) -> None:
    axis, samples = result._axis, result if isinstance(result, Samples) else result._samples
    arrays: dict[str, Any] = {}
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION, "kind": type(result).__name__}
    header["ordered"] = axis.ordered
    header["labels"], arrays["labels"] = encode_labels(axis.labels)
    if axis.series is not None:
        header["names"], arrays["values"] = axis.series.names, axis.series.values
    if samples is not None:
        arrays |= {"positions": samples._positions, "offsets": samples._offsets}
        if samples.log_probabilities is not None:
            arrays["log_probabilities"] = samples.log_probabilities
    if isinstance(result, Regions):
        header |= {"method": result._method, "window": result._window}
        arrays |= {"levels": result._levels, "marginals": result._marginals}
    if (posterior := result._posterior) is not None:
        try:
            header |= {
                "model": _encode(posterior.model),
                "prior": _encode(posterior.prior),
                "prune": bool(posterior._prune),
            }
        except TypeError:
            message = (
                "A model of your own is code and is not saved: the loaded result has no exact probabilities."
            )
            warnings.warn(message, stacklevel=3)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def load(path: str | PathLike[str]) -> Any:
    """Read the `Samples` or `Regions` that `save` wrote. No code from the file is run."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] <= VERSION:
            return _rebuild(header, arrays)
    except (ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged, or was not saved by simcred_nb ({error!s:.80}).") from None
    raise ValueError(f"{path} has format version {header['version']}; this is {VERSION}. Upgrade simcred_nb.")


def _rebuild(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Samples | Regions:
    labels = decode_labels(header["labels"], arrays["labels"])
    if any(len(arrays[name]) != len(labels) for name in ("values", "levels", "marginals") if name in arrays):
        raise ValueError("its arrays differ in length")
    series = Series(arrays["values"], labels, tuple(header["names"])) if "values" in arrays else None
    axis, posterior, samples = Axis(labels, series, header["ordered"]), None, None
    if series is not None and "model" in header:  # fitted again only when it is first needed
        posterior = Posterior(series, _decode(header["model"]), _decode(header["prior"]), header["prune"])
    if "positions" in arrays:
        positions, offsets = arrays["positions"].astype(np.int32), arrays["offsets"].astype(np.int64)
        # Compiled loops trust these arrays.
        consistent = offsets[0] == 0 and offsets[-1] == len(positions) and (np.diff(offsets) >= 0).all()
        if not consistent or not ((positions >= 0) & (positions < len(labels))).all():
            raise ValueError("its samples are inconsistent")
        samples = Samples(positions, offsets, axis, arrays.get("log_probabilities"), posterior)
    if header["kind"] == "Samples" and samples is not None:
        return samples
    first, end = header["window"]
    return Regions(
        arrays["levels"], header["method"], axis, arrays["marginals"], posterior, samples, (first, end)
    )


def _encode(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, int | float | np.number):
        return value.item() if isinstance(value, np.number) else value
    if _STORABLE.get(type(value).__name__) is not type(value):
        raise TypeError(type(value))
    fields = {field.name: _encode(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return {"type": type(value).__name__, **fields}


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    return _STORABLE[value["type"]](**{name: _decode(item) for name, item in value.items() if name != "type"})
