"""Digests by which a resumed sweep notices that its inputs have changed."""

import hashlib
import inspect
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from outbid.experiments.writing.files import to_json
from outbid.market import Mechanism, Prior
from outbid.mechanisms.registry import INSTALLED

# What Python itself adds to a class, at times of its own choosing.
_NOISE = {"__slotnames__", "__annotations__", "__firstlineno__", "_abc_impl"}


def digest(thing: Any) -> str:
    return hashlib.sha256(to_json(thing).encode()).hexdigest()


def code_of(mechanism: Mechanism) -> Any:
    """A file plug-in's digest, or what a plug-in from Python is made of."""
    known = mechanism.origin not in ("", INSTALLED)
    return mechanism.origin if known else _trace(mechanism.build, 8)


def _trace(thing: Any, depth: int) -> Any:
    """Code, and the values that it holds or refers to, as far as they can be seen."""
    deeper = partial(_trace, depth=depth - 1)
    if depth == 0 or inspect.ismodule(thing):
        return None
    if isinstance(thing, Prior):  # Its attributes include caches, which come and go.
        return [type(thing).__name__, thing.mean, thing.quantile(np.arange(64) / 64)]
    if isinstance(thing, np.ndarray):
        return digest(thing)
    if isinstance(thing, partial):
        return deeper([thing.func, thing.args, thing.keywords])
    if isinstance(thing, list | tuple):
        return [deeper(part) for part in thing]
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, Mapping):
        return sorted((repr(key), digest(deeper(value))) for key, value in thing.items())
    if inspect.iscode(thing):
        return [thing.co_code.hex(), thing.co_names, _trace(thing.co_consts, 8)]
    ours = str(getattr(thing, "__module__", "")).startswith("outbid.")
    if inspect.ismethod(thing):
        return deeper([thing.__func__, thing.__self__])
    if inspect.isfunction(thing) and not ours:
        seen = inspect.getclosurevars(thing)
        held = [thing.__defaults__, thing.__kwdefaults__, {**seen.nonlocals, **seen.globals}]
        return [_trace(thing.__code__, depth), *map(deeper, held)]
    if isinstance(thing, type) and not ours:
        bodies = [vars(kind) for kind in thing.__mro__[:-1]]
        return [deeper({k: v for k, v in body.items() if k not in _NOISE}) for body in bodies]
    if (hasattr(thing, "__dict__") or hasattr(thing, "__slots__")) and not ours:
        return [deeper(object.__getstate__(thing)), deeper(type(thing))]
    return re.sub(r" at 0x\w+", "", repr(thing))
