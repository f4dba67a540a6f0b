"""The code by which outbid enters a plug-in, so that a call of it can be told on a stack."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any, NamedTuple

from outbid.market.mechanism import Seller
from outbid.market.play.game import Game


class PlugIn(NamedTuple):
    """A mechanism's `name`, the `file` that its author wrote, and the functions that we call."""

    name: str
    file: str
    entries: frozenset[CodeType]

    @classmethod
    def of(cls, game: Game) -> PlugIn:
        seller = game.seller
        while isinstance(inner := getattr(seller, "wraps", None), Game):  # As a repair does.
            seller = inner.seller
        functions = list(_functions(seller))
        file = _source(functions[0]) if functions else ""
        codes = (_code(function) or _call_native.__code__ for function in functions)
        return cls(game.mechanism.name, file, frozenset(codes))


def _functions(seller: Seller) -> Iterator[Callable[..., Any]]:
    """The user's function if the seller only adapts one, and otherwise the seller's methods."""
    if not type(seller).__module__.startswith("outbid.market.play."):
        yield from filter(callable, (seller.sell, getattr(seller, "batch", None)))
        return
    function = seller.function  # type: ignore[attr-defined]
    if _code(function) is None:
        seller.function = function = partial(_call_native, function)  # type: ignore[attr-defined]
    yield function


def _call_native(function: Callable[..., Any], *reports: Any) -> Any:
    """Compiled code has no frame of its own, so this one shows on the stack for it."""
    return function(*reports)


def _code(function: Any) -> CodeType | None:
    """The first Python code that a call runs."""
    if isinstance(function, partial):
        return _code(function.func)
    if not isinstance(function, FunctionType | MethodType):
        function = type(function).__call__
    return getattr(function, "__code__", None)


def _source(function: Any) -> str:
    """The file that defines it, under any decorators."""
    while isinstance(function := inspect.unwrap(function), partial):
        function = function.args[0] if function.func is _call_native else function.func
    # A neural network's __call__ is its library's, and `forward` is its author's.
    code = _code(getattr(function, "forward", function))
    return code.co_filename if code else ""
