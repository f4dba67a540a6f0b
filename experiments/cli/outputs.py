"""The flags that name something to write. They are checked before the work, not after it."""

from pathlib import Path
from typing import Any

from outbid.experiments.writing.files import check_writable
from outbid.market import OutbidError

_FILES, _FOLDERS = ("save", "out_file", "html", "plot"), ("witness_dir", "save_worst", "out")


def check_outputs(options: dict[str, Any]) -> None:
    source = options.get("scenario") or options.get("source")
    claimed: dict[Path, str] = {}
    for name in (name for name in (*_FILES, *_FOLDERS) if options.get(name)):
        flag, path = f"--{name.removesuffix('_file').replace('_', '-')}", options[name]
        check_writable(path, folder=name in _FOLDERS)
        target = Path(path).resolve()
        if source and name in _FILES and target == Path(source).resolve():
            raise OutbidError(
                f"{flag} would replace {source}, which is being read; use another name"
            )
        if claimed.setdefault(target, flag) != flag:
            raise OutbidError(f"{claimed[target]} and {flag} both name {path}; use two names")
