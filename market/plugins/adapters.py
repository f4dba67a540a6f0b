"""How a user's function, class or object becomes a mechanism."""

from __future__ import annotations

import inspect
import pkgutil
from functools import partial
from typing import Any

from outbid.market.errors import OutbidError
from outbid.market.mechanism import Mechanism
from outbid.market.plugins.batches import VectorisedSeller
from outbid.market.plugins.functions import FunctionSeller
from outbid.market.plugins.marks import is_vectorised, name_of
from outbid.market.seller import Seller
from outbid.market.setting import Market

# The market and the engine know no seller, so the registry is found only when a name is given.
_REGISTRY = "outbid.mechanisms.names:named"


def as_mechanism(given: Any, name: str | None = None) -> Mechanism:
    """A mechanism from its name, a function, or a class or object with `sell` or `prepare`."""
    if isinstance(given, Mechanism):
        return given
    if isinstance(given, str):
        return pkgutil.resolve_name(_REGISTRY)(given)
    own = getattr(given, "name", None)
    name = own if isinstance(own, str) else name or name_of(given)
    if hasattr(given, "sell") or hasattr(given, "prepare"):
        return Mechanism(name, partial(_from_object, given))
    if not callable(given):
        raise OutbidError(f"{name} is no mechanism: give a function, or an object with sell()")
    if isinstance(given, type):
        raise OutbidError(f"the class {name} needs a method sell(auction)")
    seller = VectorisedSeller if is_vectorised(given) else FunctionSeller
    return Mechanism(name, partial(seller, given, name))


def _from_object(given: Any, market: Market, **options: Any) -> Seller:
    if isinstance(given, type):
        wants_market = "market" in inspect.signature(given).parameters
        given = given(market=market, **options) if wants_market else given(**options)
    elif options:
        raise OutbidError("an object takes no options; name its class instead")
    return given.prepare(market) if hasattr(given, "prepare") else given
