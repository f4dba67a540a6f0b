"""Marking a function as one that plays many auctions in a call."""

from __future__ import annotations

from collections.abc import Callable
from functools import WRAPPER_ASSIGNMENTS, partial, wraps
from typing import Any

from outbid.market.errors import OutbidError


def vectorised(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a `function` that takes arrays of (auction, bidder), and returns two such arrays.

    They hold who is served, or each bidder's chance of winning, and what each pays. An auction's
    outcome must not depend on the others in the batch.
    """
    if not callable(function) or isinstance(function, type):
        raise OutbidError(f"vectorised marks a function, not {function!r}")

    @wraps(function, assigned=(*WRAPPER_ASSIGNMENTS, "promises", "name"), updated=())
    def marked(*inputs: Any, **options: Any) -> Any:
        return function(*inputs, **options)

    if not hasattr(function, "__name__"):
        marked.__name__ = name_of(function)
    vars(marked).update(is_vectorised=True, __wrapped__=getattr(function, "forward", function))
    return marked


def is_vectorised(function: Any) -> bool:
    """Also for a partial of such a function, and for an object whose call is one."""
    if isinstance(function, partial):
        return is_vectorised(function.func)
    calls = function, type(function).__call__, getattr(function, "forward", None)
    return any(getattr(call, "is_vectorised", False) is True for call in calls)


def name_of(given: Any) -> str:
    if isinstance(given, partial) and not hasattr(given, "__name__"):
        return name_of(given.func)
    return getattr(given, "__name__", type(given).__name__)
