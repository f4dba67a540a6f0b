"""The data file inside a gzip, bzip2, xz or zip file, which is known by its first bytes."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
from pathlib import PurePosixPath
from typing import Any

from outbid.experiments.reading.text import MEGABYTE
from outbid.market import OutbidError, TooLargeError

MOST_DATA_BYTES = 500 * MEGABYTE
_MOST_LAYERS = 3  # An archive can hold itself.
_COMPRESSORS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_COMPANION = re.compile(r"readme|licen[cs]e|codebook|.*\.(md|pdf|html?|docx?)$", re.IGNORECASE)


def unpacked(data: bytes) -> bytes:
    """The bytes with any compression taken off. A workbook is left as it is."""
    for _ in range(_MOST_LAYERS + 1):
        try:
            packed = _opened(data)
            if packed is None:
                return data
            with packed:
                data = packed.read(MOST_DATA_BYTES + 1)
        except OutbidError:
            raise
        except Exception as error:  # Damage raises errors of many kinds.
            raise OutbidError(
                f"it is not a workbook or archive that can be opened ({error})"
            ) from None
        if len(data) > MOST_DATA_BYTES:
            raise TooLargeError(f"it unpacks to over the limit of {MOST_DATA_BYTES // MEGABYTE} MB")
    raise TooLargeError(f"it is packed over {_MOST_LAYERS} times; unpack it")


def _opened(data: bytes) -> Any:
    for mark, opener in _COMPRESSORS.items():
        if re.match(mark, data):
            return opener(io.BytesIO(data))
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise OutbidError("it is a tar archive; unpack it, and name the file that has the bids")
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    return None if _WORKBOOK_PARTS.intersection(names) else archive.open(_only_data_file(names))


def _only_data_file(names: list[str]) -> str:
    files = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    found = [n for n in files if not _COMPANION.match(PurePosixPath(n).name)] or files
    if not found:
        raise OutbidError("the archive is empty")
    if len(found) > 1:
        raise OutbidError(
            f"the archive holds {len(found)} files ({', '.join(found[:5])}); unpack the one that "
            "has the bids"
        )
    return found[0]
