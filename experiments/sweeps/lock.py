"""One sweep at a time in a folder. The system holds the lock, so it ends with its process."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import lock_descriptor

from outbid.market import OutbidError, OutbidWarning

# The file stays: if it were removed, two sweeps could each lock a file of that name.
LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock for the block, or refuse at once if another sweep has it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / LOCK).open("ab")
    except OSError as error:
        raise OutbidError(f"{folder}: cannot write it: {error.strerror}") from error
    with file:
        try:
            if not lock_descriptor(file.fileno(), blocking=False):
                raise OutbidError(
                    f"{folder} is in use by another sweep. Wait for it, or use another folder."
                )
        except OSError as error:
            words = f"{folder} cannot be locked ({error.strerror}); run one sweep in it at a time"
            warnings.warn(OutbidWarning(words), stacklevel=1)
        yield
