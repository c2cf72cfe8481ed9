"""Samples and regions on disk: an .npz archive of plain arrays and a JSON header. See docs/formats.md."""

import dataclasses
import json
from os import PathLike
from typing import Any

import numpy as np

from .._models import priors
from .._models.catalogue import BUILT_IN
from .._regions.records import Draws, Family
from .._support.files import replacing
from .._support.session import warn
from .stored_labels import encode_labels

FORMAT = "simcred_nb"
VERSION = 3
_PRIORS = (priors.Geometric, priors.FixedCount, priors.NegativeBinomial)
STORABLE: dict[str, Any] = {kind.__name__: kind for kind in (*BUILT_IN, *_PRIORS)}


def save(result: Draws | Family, path: str | PathLike[str]) -> None:
    axis = result.axis
    samples = result if isinstance(result, Draws) else result.draws
    arrays: dict[str, Any] = {}
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "kind": "Samples" if result is samples else "Regions",
    }
    header["ordered"] = axis.ordered
    header["labels"], arrays["labels"] = encode_labels(axis.labels)
    if axis.series is not None:
        header["names"] = axis.series.names
        arrays["values"] = axis.series.values
        header["categories"] = [[k, list(names.items())] for k, names in axis.series.categories.items()]
    if samples is not None:
        arrays |= {"positions": samples.positions, "offsets": samples.offsets}
        if samples.log_probabilities is not None:
            arrays["log_probabilities"] = samples.log_probabilities
    if isinstance(result, Family):
        header |= {"method": result.method, "window": result.window}
        arrays |= {"levels": result.levels, "marginals": result.marginals}
    if (fit := result.fit) is not None:
        try:
            models = {id(each.model): each.model for each in fit.components}
            components = [
                [list(models).index(id(model)), _encode(prior), *map(float, weights)]
                for model, prior, *weights in fit.components
            ]
            header |= {"models": _encode(list(models.values())), "components": components, "prune": fit.prune}
        except TypeError:
            message = (
                "A model of your own is code and is not saved: the loaded result has no exact probabilities."
            )
            warn(message)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def _encode(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, int | float | str | np.number | None):
        return value.item() if isinstance(value, np.number) else value
    if STORABLE.get(type(value).__name__) is not type(value):
        raise TypeError(type(value))
    names = [field.name for field in dataclasses.fields(value) if field.metadata.get("is_stored", True)]
    fields = {name: _encode(getattr(value, name)) for name in names}
    return {"type": type(value).__name__, **fields}
