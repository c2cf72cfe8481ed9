"""The authors' data files, from a local folder or downloaded once."""

import io
import os
import tarfile
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from .._support.checks import Floats
from .._support.folders import NOTICES_VARIABLE, cache_folder

URL = "https://raw.githubusercontent.com/siemst/simcredreg/19c5df9b020a0bde292383374c9a9141b45dcfda/SimCredRegR_1.0.tar.gz"
SHA256 = "de64fcd3b1ccee14e67c9ecfdd4f86cf803396acb7104a2b32630f0ebf779b9f"


class DataUnavailableError(OSError):
    """The authors' data are neither on this computer nor within reach."""


def published_values(name: str) -> Floats:
    import rdata

    content = _contents(f"{name}.rda")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # rdata remarks on the missing file suffix and encoding
            return np.array(rdata.read_rda(io.BytesIO(content))[name], float)
    except Exception as error:  # rdata raises many kinds
        raise ValueError(f"{name}.rda does not hold the series {name} ({error!r}). Fetch it again.") from None


def _contents(file_name: str) -> bytes:
    remedy = (
        f"Fetch {URL}, unpack it, and set the environment variable SIMCRED_DATA_DIR to its folder "
        "SimCredRegR/data."
    )
    if folder := os.environ.get("SIMCRED_DATA_DIR"):
        path = Path(folder).expanduser() / file_name
        if not path.is_file():
            raise DataUnavailableError(f"SIMCRED_DATA_DIR is {folder}, which has no {file_name}. {remedy}")
        return path.read_bytes()

    try:
        archive = _archive()
    except ConnectionError as error:
        raise DataUnavailableError(
            f"This needs the authors' {file_name}, and its download {error}. {remedy}"
        ) from None
    with tarfile.open(archive) as packed:
        member = packed.extractfile(f"SimCredRegR/data/{file_name}")
        assert member is not None
        return member.read()


def _archive() -> str:
    """Return the path of the download.

    The notebooks of one run share a failure, since each attempt may wait a long time.
    """
    import pooch

    shared = os.environ.get(NOTICES_VARIABLE)
    failure = Path(shared, "download") if shared else None
    if failure and failure.exists():
        raise ConnectionError(failure.read_text())
    try:
        return pooch.retrieve(
            URL, f"sha256:{SHA256}", "SimCredRegR_1.0.tar.gz", cache_folder() / "published",
            downloader=pooch.HTTPDownloader(timeout=20),
        )  # fmt: skip
    except (OSError, ValueError) as error:
        cause = "has the wrong checksum" if "SHA256" in str(error) else f"failed ({type(error).__name__})"
    if failure:
        with suppress(OSError):
            failure.write_text(cause)
    raise ConnectionError(cause)
