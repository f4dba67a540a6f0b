"""The paper's claims, each beside what was computed for it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from outbid.experiments.results.record import RecordData
from outbid.market import Market

_ALLOWANCE = 1e-6  # For the LP's accuracy.


@dataclass(frozen=True)
class Claim:
    """The paper says that `computed` is in `relation` to `bound`, and that `also` is true."""

    id: str
    statement: str
    relation: str
    bound: float
    computed: float
    instances: int = 1
    worst: Market | None = None
    mechanisms: tuple[str, ...] = ()
    also: bool = True
    note: str = ""
    record: RecordData | None = None

    @property
    def ok(self) -> bool:
        low, high = self.bound - _ALLOWANCE, self.bound + _ALLOWANCE
        met = {
            "≥": self.computed >= low,
            "≤": self.computed <= high,
            "=": low <= self.computed <= high,
        }
        return bool(met[self.relation] and self.also)

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "ok": self.ok,
            "claim": self.statement,
            "relation": self.relation,
            "paper": self.bound,
            "computed": self.computed,
            "instances": self.instances,
            "note": self.note,
        }


@dataclass(frozen=True)
class PaperData:
    """The claims that were tried, in the order in which they were asked for."""

    claims: tuple[Claim, ...]

    def __getitem__(self, claim: str) -> Claim:
        return {each.id: each for each in self.claims}[claim]

    @property
    def ok(self) -> bool:
        return all(claim.ok for claim in self.claims)

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, "claims": [claim.to_dict() for claim in self.claims]}
