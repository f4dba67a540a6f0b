"""What the rules of designed mechanisms have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from outbid.market import CannotRunError, Market
from outbid.market.seller import Seller


class Rule(Protocol):
    """A designed mechanism as plain data."""

    @property
    def method(self) -> str:
        """Its name, for people."""

    def seller(self, market: Market) -> Seller:
        """Raise with the cause, unless the rule is sound on this market."""


def group_numbers(groups: Sequence[Sequence[int]], market: Market) -> list[int]:
    """For each of the market's bidders, the group that she is in."""
    members = sorted((i, k) for k, group in enumerate(groups) for i in group)
    if [i for i, _ in members] != list(range(market.size)) or not all(groups):
        raise CannotRunError(
            f"its groups must name each of the market's {market.size:,} bidders once, "
            f"and they name {len(members):,}"
        )
    return [k for _, k in members]
