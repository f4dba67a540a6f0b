"""The equilibria of several mechanisms on one market."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from outbid.engine.equilibria.result import Equilibrium
from outbid.market import Market


@dataclass(frozen=True)
class EquilibriaData:
    """A result for each mechanism. `skipped` says why others have none."""

    name: str
    market: Market
    seed: int
    results: tuple[Equilibrium, ...]
    skipped: Mapping[str, str]

    def __getitem__(self, name: str) -> Equilibrium:
        """By a mechanism's name with its options, or else without them."""
        exact = [result for result in self.results if result.mechanism == name]
        for result in exact or self.results:
            if name in (result.mechanism, result.mechanism.partition("(")[0]):
                return result
        raise KeyError(name)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "scenario": self.name,
            "seed": self.seed,
            "results": [result.to_dict() for result in self.results],
            "skipped": dict(self.skipped),
        }
