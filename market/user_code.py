"""A user's code as supervision knows it: where we enter it, and what it is playing."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from itertools import count
from types import CodeType, FunctionType, MethodType
from typing import Any

_TURNS = count(1)


class UserCode:
    """The `entries` of the functions that we call, and the `file` in which their author wrote them.

    Whoever is about to call one says so with `announce`.
    """

    def __init__(self, *functions: Callable[..., Any]) -> None:
        self._functions, self.file = functions, _source(functions[0])
        self.entries = frozenset(_code(each) or _call_native.__code__ for each in functions)
        self.playing: Callable[[], str] = str
        self.turn = 0  # The highest is that of the code which was announced last.

    def __reduce__(self) -> tuple[type, tuple[Callable[..., Any], ...]]:
        """Code objects cannot be pickled, and a model that holds this can."""
        return UserCode, self._functions

    def announce(self, playing: Callable[[], str]) -> None:
        """`playing` puts the reports into words. It is asked only if a call hangs or dies."""
        self.playing, self.turn = playing, next(_TURNS)


def with_a_frame(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compiled code has no frame on the stack, so wrap it in a function that has one."""
    return function if _code(function) else partial(_call_native, function)


def _call_native(function: Callable[..., Any], *reports: Any) -> Any:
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
