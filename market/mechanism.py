"""What a mechanism is: a seller for each market."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from outbid.market.blame import blame
from outbid.market.errors import (
    MechanismError,
    OutbidError,
    at,
)
from outbid.market.runtime.activity import doing
from outbid.market.seller import Seller
from outbid.market.setting import Market

BUILT_IN_SOURCE = "built-in"


@dataclass(frozen=True)
class Mechanism:
    """A `name`, its `options` and its `origin`, and `build`, which makes a market's seller."""

    name: str
    build: Callable[..., Seller]
    options: Mapping[str, Any] = field(default_factory=dict)
    origin: str = ""  # "built-in", "installed", or a digest of the file that it came from.

    @property
    def builtin(self) -> bool:
        return self.origin == BUILT_IN_SOURCE

    @property
    def label(self) -> str:
        """The name, with the options if there are any."""
        options = ", ".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}({options})" if options else self.name

    def prepare(self, market: Market) -> Seller:
        """Return the seller for `market`, having worked out all that depends on the priors."""
        with at(self.name), doing(f"preparing {self.name}"):
            try:
                seller = self.build(market, **self.options)
            except OutbidError:
                raise
            except (Exception, SystemExit) as error:
                raise MechanismError(f"while preparing, it {blame(error)}") from error
            if not callable(getattr(seller, "sell", None)):
                raise MechanismError(f"prepare must return an object with sell(), not {seller!r}")
        return seller
