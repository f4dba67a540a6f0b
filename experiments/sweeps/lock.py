"""One sweep at a time in a folder. The system holds the lock, so it ends with its process."""

from __future__ import annotations

import errno
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from outbid.market.errors import OutbidError, OutbidWarning

# The file stays: if it were removed, two sweeps could each lock a file of that name.
LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / LOCK).open("ab")
    except OSError as error:
        raise OutbidError(f"{folder}: cannot write it: {error.strerror}") from error
    with file:
        try:
            _lock(file)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise OutbidError(
                    f"{folder} is in use by another sweep. Wait for it, or use another folder."
                ) from None
            words = f"{folder} cannot be locked ({error.strerror}); run one sweep in it at a time"
            warnings.warn(OutbidWarning(words), stacklevel=1)
        yield


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
