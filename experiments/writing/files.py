"""Writing: strict JSON, and files that appear whole or not at all."""

import errno
import json
import math
import os
import re
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, BinaryIO

import numpy as np

from outbid.experiments.reading.text import PathLike
from outbid.market import OutbidError


def plain(thing: Any) -> Any:
    """`thing` in JSON's own types. Infinity is "inf"; anything foreign becomes its text."""
    if isinstance(thing, np.generic | np.ndarray):
        thing = thing.tolist()
    if isinstance(thing, dict):
        return {str(key): plain(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [plain(part) for part in thing]
    if isinstance(thing, set | frozenset):
        return sorted(
            map(plain, thing), key=lambda x: (str(type(x)), x if isinstance(x, int) else str(x))
        )
    if isinstance(thing, float):
        return thing if math.isfinite(thing) else str(thing)
    if thing is None or isinstance(thing, str | int):
        return thing
    return re.sub(r" at 0x\w+", "", str(thing))  # An address would differ from run to run.


def to_json(document: Any) -> str:
    return json.dumps(plain(document), indent=1, allow_nan=False)


@contextmanager
def writing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete and on disk."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:100]}.{secrets.token_hex(4)}.part"
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A device or a pipe is not replaced.
            with open(path, "wb") as stream:
                yield stream
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OutbidError(f"{path}: cannot write it: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: PathLike, folder: bool = False) -> None:
    """Raise the error that writing this file, or into this folder, would. It leaves no trace."""
    try:
        try:
            mode = os.stat(path).st_mode
        except FileNotFoundError:
            mode = None
        if mode is not None and stat.S_ISDIR(mode) != folder:
            raise OSError(errno.EINVAL, "it is not a folder" if folder else "it is a folder")
        if mode is None or folder or stat.S_ISREG(mode):  # A device or a pipe is left unopened.
            target = Path(os.path.realpath(path))
            TemporaryFile(dir=next(p for p in (target, *target.parents) if p.is_dir())).close()
    except OSError as error:
        raise OutbidError(f"{path}: cannot write it: {error.strerror}") from error


def write_text(path: PathLike, text: str) -> None:
    with writing(path) as stream:
        stream.write(text.encode("utf-8", "backslashreplace"))
