"""Digests by which a resumed sweep notices that its inputs have changed."""

import hashlib
import inspect
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from outbid.experiments.files import to_json
from outbid.market.mechanism import Mechanism
from outbid.mechanisms.registry import INSTALLED


def digest(thing: Any) -> str:
    return hashlib.sha256(to_json(thing).encode()).hexdigest()


def code_of(mechanism: Mechanism) -> Any:
    return (
        mechanism._source
        if mechanism._source not in ("", INSTALLED)
        else _trace(mechanism.build, 6)
    )


def _trace(thing: Any, depth: int) -> Any:
    """What a Python plug-in is made of, as far as can be seen: code, and the values it holds."""
    deeper = partial(_trace, depth=depth - 1)
    if (
        depth == 0
        or inspect.ismodule(thing)
        or getattr(thing, "__module__", "").startswith("outbid.")
    ):
        return (
            re.sub(r" at 0x\w+", "", repr(thing)) if depth and not inspect.ismodule(thing) else None
        )
    if isinstance(thing, partial):
        return [deeper(thing.func), [*map(deeper, thing.args)], deeper(thing.keywords)]
    if inspect.iscode(thing):
        return [thing.co_code.hex(), thing.co_names, [_trace(c, depth) for c in thing.co_consts]]
    if inspect.isfunction(thing):
        seen = inspect.getclosurevars(thing)
        return [
            _trace(thing.__code__, depth),
            deeper(thing.__defaults__),
            deeper({**seen.nonlocals, **seen.globals}),
        ]
    if isinstance(thing, Mapping):
        return {
            str(k): _trace(v, depth - (v is thing))
            for k, v in sorted(thing.items(), key=str)
            if k == "__init__" or not str(k).startswith("__")
        }
    if (
        isinstance(thing, type)
        or (hasattr(thing, "__dict__") and not callable(thing))
        or hasattr(thing, "sell")
    ):
        return [
            deeper(dict(getattr(thing, "__dict__", {}))),
            None if isinstance(thing, type) else deeper(type(thing)),
        ]
    return (
        sorted(map(repr, thing))
        if isinstance(thing, set | frozenset)
        else re.sub(r" at 0x\w+", "", repr(thing))
    )
