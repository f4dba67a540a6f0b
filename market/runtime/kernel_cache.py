"""Numba's disk cache, made safe against stale and damaged entries.

Numba keys an entry on a kernel's bytecode and on its file's size and date. But it compiles in the
constants and the kernels that it imports, so a change to those would go unnoticed. And it trusts
what it reads, so a damaged file would end every later run.
"""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class KernelCache(FunctionCache):
    """A kernel's cache, whose entries are sealed with all that the kernel was compiled from."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._cache_file: Any = _SealedFiles(self._cache_file, lambda: _fingerprint(kernel))


class _SealedFiles:
    """Stands before Numba's index and data files. An entry with a wrong seal counts as missing."""

    def __init__(self, files: Any, fingerprint: Callable[[], bytes]) -> None:
        self._files, self._fingerprint = files, fingerprint

    def _seal(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(self._fingerprint() + repr(key).encode() + code).digest()

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # Unpickling damaged bytes can raise anything.
            seal, code = self._files.load(key)
            if seal == self._seal(key, code):
                return pickle.loads(code)
        return None

    def save(self, key: Any, data: Any) -> None:
        code = dumps(data)
        entry = self._seal(key, code), code
        try:
            self._files.save(key, entry)
        except Exception:
            with suppress(OSError):  # On a full disk, the kernel is compiled again next time.
                self.flush()  # The index is damaged, so begin a new one.
                self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()


def _fingerprint(kernel: Any) -> bytes:
    parts = [np.__version__, *_ingredients(kernel, set())]
    return hashlib.sha256("\n".join(parts).encode()).digest()


def _ingredients(thing: Any, seen: set[int]) -> Iterator[str]:
    """Texts that change whenever the code compiled from `thing` would."""
    if isinstance(getattr(thing, "py_func", None), FunctionType):
        if id(thing) not in seen:
            seen.add(id(thing))
            function = thing.py_func
            yield repr(sorted(thing.targetoptions.items()))
            yield from _ingredients((function.__code__, function.__defaults__), seen)
            yield from _ingredients(tuple(_globals_read(function)), seen)
    elif isinstance(thing, CodeType):
        yield repr((thing.co_code, thing.co_names))
        yield from _ingredients(thing.co_consts, seen)
    elif isinstance(thing, tuple):
        for part in thing:
            yield from _ingredients(part, seen)
    elif isinstance(thing, np.ndarray):
        yield repr((thing.dtype, thing.shape, thing.tobytes()))
    else:
        yield getattr(thing, "__name__", None) or repr(thing)


def _globals_read(function: FunctionType) -> Iterator[Any]:
    """The globals that a function names, and what it names inside those that are modules."""
    names = list(dict.fromkeys(_names(function.__code__)))
    for found in (function.__globals__[name] for name in names if name in function.__globals__):
        yield found
        if isinstance(found, ModuleType):
            yield from (vars(found)[name] for name in names if name in vars(found))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
