"""Files as text, however they were saved, and the TOML and JSON in them."""

import codecs
import json
import os
import re
import tomllib
import unicodedata
import warnings
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from outbid.experiments.reading.spelling import (
    has_split_number,
    split_numbers_in_lists,
    with_lower_keys,
)
from outbid.market import OutbidError, OutbidWarning, TooLargeError
from outbid.market.errors import unknown

MEGABYTE = 1_000_000
MOST_TOML_BYTES, MOST_JSON_BYTES = 20 * MEGABYTE, 200 * MEGABYTE
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
)
# A field with a byte outside ASCII. No code page uses these delimiters inside a character.
_FOREIGN_FIELD = re.compile(rb'(?<![^,;\t\r\n"])[^,;\t\r\n"\x80-\xff]*+[\x80-\xff][^,;\t\r\n"]*+')
# Up to this share of the fields in a Chinese or Japanese code page happen to be valid UTF-8.
_UTF8_BY_CHANCE = 0.15

PathLike = str | os.PathLike[str]


class DataWarning(OutbidWarning):
    """Something in a user's file was left out or had to be interpreted."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


def read_bytes(path: Path, most: int) -> bytes:
    try:
        if not path.is_file():
            raise OutbidError("it is not a regular file" if path.exists() else "no such file")
        size = path.stat().st_size
        if size > most:
            raise TooLargeError(
                f"it has {size / MEGABYTE:,.0f} MB; the limit is {most // MEGABYTE:,} MB"
            )
        return path.read_bytes()
    except OSError as error:
        raise OutbidError(f"cannot read it: {error.strerror}") from error


def folded(text: str) -> str:
    """Text with letter case, spacing and Unicode form evened out."""
    return " ".join(
        unicodedata.normalize("NFKC", text)
        .replace("\ufeff", "")
        .replace("\u200b", "")
        .casefold()
        .split()
    )


class Decoded(NamedTuple):
    """A file's text, the code page if one had to be guessed, and whether part of it was UTF-8."""

    text: str
    code_page: str | None = None
    mixed: bool = False


def decode(data: bytes, encoding: str | None = None, expected: Iterable[str] = ()) -> Decoded:
    """Among code pages, the first in which the most `expected` words appear is taken."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if not marked and head.count(0) > len(head) // 5:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        found = Decoded(data.decode(encoding or marked or "utf-8"))
    except LookupError:
        raise unknown("encoding", encoding, ["utf-8", "utf-16", *_CODE_PAGES]) from None
    except UnicodeError as error:
        if encoding or marked:
            raise OutbidError(f"it is not valid {encoding or marked} text ({error})") from None
        found = _in_code_page(data, [folded(word) for word in expected if not word.isascii()])
    if "\0" in found.text:
        raise OutbidError("it is not a text file")
    return found._replace(text=found.text.lstrip("\ufeff").rstrip("\x1a"))


def _in_code_page(data: bytes, words: list[str]) -> Decoded:
    """Text that is not all UTF-8. Logs get joined and edited, so some fields may still be."""

    def words_in(fields: Iterable[bytes], encoding: str) -> int:
        text = folded(b"\n".join(fields).decode(encoding, "replace")) if words else ""
        return sum(word in text for word in words)

    fields = set(_FOREIGN_FIELD.findall(data))
    unicode = {field for field in fields if field.decode(errors="ignore").encode() == field}
    page = max(_CODE_PAGES, key=partial(words_in, fields - unicode))
    by_chance = page != _CODE_PAGES[0] and len(unicode) < _UTF8_BY_CHANCE * len(fields)
    if words_in(unicode, "utf-8") == 0 and (by_chance or words_in(unicode, page) or not unicode):
        return Decoded(data.decode(page, "replace"), page)
    recoded = {field: field.decode(page, "replace").encode() for field in fields - unicode}
    whole = _FOREIGN_FIELD.sub(lambda field: recoded.get(field[0], field[0]), data)
    return Decoded(whole.decode(), page, mixed=True)


def garbled_forms(words: Iterable[str], code_page: str | None) -> set[str]:
    """How these words look, in lower case, once saved in one encoding and read in another."""
    return {
        word.encode(saved, "replace").decode(read, "replace").strip().lower()
        for given in words
        if not given.isascii()
        for word in (given, given.lower(), given.title())
        for saved in ("utf-8", *_CODE_PAGES)
        for read in ("utf-8", "latin-1", code_page or _CODE_PAGES[0])
    }


def read_toml(path: Path) -> dict[str, Any]:
    text, guessed, _ = decode(read_bytes(path, MOST_TOML_BYTES))
    if guessed:
        warn(
            f"{path}: it is not UTF-8 and was read as {guessed}; save it as UTF-8 if names look odd"
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ""
        if guessed:
            hint = "; save it as UTF-8 if it is not, and put Windows paths in 'single quotes'"
        elif "\\" in str(error) or "hex value" in str(error):
            hint = "; write a Windows path in 'single quotes', or with forward slashes"
        elif any(mark in text for mark in "“”‘’\u00a0"):
            hint = "; look for curly quotes or no-break spaces from a word processor"
        elif has_split_number(text):
            hint = "; write a number with no thousands separator and a decimal point, as in 1000.5"
        raise OutbidError(f"it is not valid TOML: {error}{hint}") from None
    for note in split_numbers_in_lists(text):
        warn(f"{path}: {note}")
    return with_lower_keys(document)


def read_json(path: Path) -> Any:
    try:
        return json.loads(decode(read_bytes(path, MOST_JSON_BYTES))[0])
    except OutbidError:
        raise
    except (ValueError, RecursionError) as error:
        raise OutbidError(f"it is damaged, and not valid JSON: {error}") from None


def keyed(
    given: Any, required: Collection[str] = (), optional: Collection[str] = ()
) -> dict[str, Any]:
    """`given` as a table with all the required keys and no others but the optional ones."""
    if not isinstance(given, dict):
        raise OutbidError(
            f"expected a table with the keys {', '.join(required or optional)}, not {given!r:.80}"
        )
    for key in given:
        if key not in required and key not in optional:
            raise unknown("key", key, [*required, *optional])
    for key in required:
        if key not in given:
            raise OutbidError(f"the key {key!r} is missing")
    return given


def text_of(given: Any, what: str) -> str:
    if not isinstance(given, str) or "\0" in given:
        raise OutbidError(f"{what} must be text, not {given!r:.80}")
    return given


def flag(given: Any, what: str) -> bool:
    if not isinstance(given, bool):
        raise OutbidError(f"{what} must be true or false, not {given!r:.80}")
    return given


def beside(folder: Path, name: Any, what: str) -> Path:
    """A path that a file in `folder` names, with either kind of slash."""
    path = folder / Path(text_of(name, what)).expanduser()
    return path if "\\" not in name or path.exists() else folder / name.replace("\\", "/")


def check_format(document: Any, newest: int, what: str) -> None:
    version = document.get("format", 1) if isinstance(document, dict) else 1
    if type(version) is not int or version < 1:
        raise OutbidError(f"format must be a whole number from 1, not {version!r}")
    if version > newest:
        raise OutbidError(
            f"this {what} has format {version}, which is newer than this outbid reads "
            f"(up to {newest}); upgrade outbid"
        )
