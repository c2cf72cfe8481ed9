"""From a file's bytes to its table, whatever its format and packing."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from .layout import find_table
from .options import Options, UnsettledError, listed
from .records import from_json, from_parquet, is_json
from .sheet import MOST_BYTES, MOST_UNPACKED_BYTES, TOO_LARGE, check_size
from .table import Table
from .text import as_utf8, from_text
from .workbooks import from_workbook

_PACKINGS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ABOUT_THE_DATA = re.compile(
    r"meta_?dat|read_?me|licen[cs]e|citation|\.(pdf|html?|md|png|jpe?g|xml|docx?)$", re.IGNORECASE
)
#: A declaration, or two tags in a row. A header such as <DATE>,<CLOSE> is neither.
_MARKUP = re.compile(
    rb"\s*(<\?xml|<!doctype|<[a-z][^<>]*>\s*<[a-z!][^<>]*(\s[^<>]*>|>(?=[^<]{0,200}</|\s*\n\s*<)))",
    re.IGNORECASE,
)
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def read_table(content: bytes, options: Options, depth: int = 0) -> Table:
    check_size(len(content))
    try:
        inner = _unpacked(content, options)
    except _DAMAGED as error:
        raise ValueError(
            f"it cannot be unpacked as xlsx, zip or gzip ({error}). Download or save it again."
        ) from None
    if inner is not None and depth > 1:
        raise ValueError("it is packed several times over. Unpack it.")
    if inner is not None:
        return read_table(inner, options, depth + 1)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return find_table(from_workbook(content, options), options)
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return from_parquet(content, options)
    if content.startswith(b"%PDF"):
        raise ValueError("it is a PDF, which the reader does not take. Export the table from its source.")
    content = as_utf8(content, options)
    if _MARKUP.match(content):
        raise ValueError(
            "it is XML or HTML, which the reader does not take. See pandas.read_xml and read_html."
        )
    if is_json(content):
        return from_json(content, options)
    return find_table(from_text(content, options), options)


def _unpacked(content: bytes, options: Options) -> bytes | None:
    """Return the file within, or None if the content is not packed or is a workbook."""
    for mark, opener in _PACKINGS.items():
        if re.match(mark, content):
            return _limited(opener(io.BytesIO(content)))
    if not content.startswith(b"PK\x03\x04"):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to over {MOST_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV.")
        return None
    files = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    data = [name for name in files if not _ABOUT_THE_DATA.search(name)] or files
    member, _, sheet = (options.sheet or "").partition("!")
    if member not in files and len(data) != 1:
        raise UnsettledError(f"it holds the files {listed(data)}.", "Choose one with sheet=.", "sheet", data)
    if member in files:
        options.sheet = sheet or None
    elif len(files) > 1:
        options.note(f"read {data[0]!r} of the {len(files)} files in it. sheet= chooses another.")
    member = member if member in files else data[0]
    options.parts_read.append(member)
    return _limited(archive.open(member))


def _limited(stream: Any) -> bytes:
    """Unpack up to the limit. A packed file's own word on its size is not to be trusted."""
    with stream, io.BytesIO() as content:
        while chunk := stream.read(2**22):
            content.write(chunk)
            if content.tell() > MOST_BYTES:
                raise ValueError(f"it unpacks to over {MOST_BYTES / 1e6:.0f} MB. {TOO_LARGE}")
        return content.getvalue()
