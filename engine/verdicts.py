"""What an audit returns: a finding for each check, and a witness for each violation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from outbid.market import Deviation, Type
from outbid.market.money import rounded
from outbid.market.runtime.notebook import html_table

_MOST_ROWS = 12


def type_to_dict(own: Type) -> dict[str, Any]:
    return {"values": list(own.values), "budget": own.budget}


@dataclass(frozen=True)
class Witness:
    """An auction that shows a violation. It has been played in the Mesa model.

    `types` are the true types and `deviations` what `bidders` do; everybody else is truthful. Under
    false-name, the second name has the number after the last bidder's. `gain` is in expectation
    over the coins, and `coins` is one way for them to fall. For epir and budget it is the
    overcharge, and for iir the loss. For iir and bic it is an average over the others' types, of
    which `types` shows one profile. `margin` is 0 unless the gain was sampled.
    """

    check: str
    bidders: tuple[int, ...]
    types: tuple[Type, ...]
    deviations: Mapping[int, Deviation]
    coins: tuple[int, ...]
    gain: float
    sentence: str
    margin: float = 0.0

    def __str__(self) -> str:
        return self.sentence

    def to_dict(self) -> dict[str, Any]:
        return {
            "check": self.check,
            "sentence": self.sentence,
            "bidders": list(self.bidders),
            "types": [type_to_dict(own) for own in self.types],
            "deviations": [
                {"bidder": i, "report": type_to_dict(plan.report), "choices": list(plan.choices)}
                for i, plan in self.deviations.items()
            ],
            "coins": list(self.coins),
            "gain": self.gain,
            "margin": self.margin,
        }

    def _repr_html_(self) -> str:
        return self.table_html(f"{self.check} is violated. {self.sentence}")

    def table_html(self, caption: str) -> str:
        """Who has and says what, as a table. In a crowd, the bidders in question come first."""
        names = dict.fromkeys([*self.bidders, *self.deviations, *range(len(self.types))])
        rows = []
        for i in sorted(list(names)[:_MOST_ROWS]):
            own = self.types[i] if i < len(self.types) else "a second name"
            plan = self.deviations.get(i)
            rows.append((i, own, plan.report if plan and plan.report != own else "the truth"))
        rest = [("…", f"{len(names) - len(rows):,} more", "the truth")] * (len(names) > len(rows))
        return html_table(["bidder", "has", "reports"], [*rows, *rest], caption)


@dataclass(frozen=True)
class Finding:
    """One check's verdict: violated, holds, not-found or not-applicable.

    `tried` says what was done and what that shows, and `auctions` how many were searched.
    `promised` is what the mechanism declares, and has no part in the verdict. `details` depend on
    the check. `failure` says how the mechanism failed, if that kept the check from running.
    """

    verdict: str
    tried: str
    witness: Witness | None = None
    promised: bool = False
    auctions: int = 0
    details: Mapping[str, Any] = field(default_factory=dict)
    failure: str | None = None

    @property
    def gain(self) -> float | None:
        return self.witness.gain if self.witness else None

    def to_dict(self) -> dict[str, Any]:
        found = {"gain": self.gain, "witness": self.witness.to_dict()} if self.witness else {}
        details = {k: v.to_dict() if isinstance(v, Witness) else v for k, v in self.details.items()}
        return {
            "verdict": self.verdict,
            **found,
            "promised": self.promised,
            "tried": self.tried,
            "auctions": self.auctions,
            **details,
            **({"failure": self.failure} if self.failure else {}),
        }

    def _repr_html_(self) -> str:
        promised = "yes" if self.promised else "no"
        found = html_table(
            ["verdict", "promised", "evidence"], [(self.verdict, promised, self.tried)]
        )
        return found + (self.witness.table_html(self.witness.sentence) if self.witness else "")


@dataclass(frozen=True)
class Audit:
    """The findings for one mechanism, by the name of the check."""

    mechanism: str
    checks: Mapping[str, Finding]

    def __getitem__(self, check: str) -> Finding:
        return self.checks[check]

    @property
    def witnesses(self) -> list[Witness]:
        return [finding.witness for finding in self.checks.values() if finding.witness]

    @property
    def skipped(self) -> dict[str, str]:
        """A message for each check that could not run because the mechanism failed."""
        return {
            check: f"the check {check} could not run on {self.mechanism}. {finding.failure}"
            for check, finding in self.checks.items()
            if finding.failure
        }

    @property
    def ok(self) -> bool:
        """Whether no check was violated."""
        return not self.witnesses

    def __str__(self) -> str:
        lines = [
            f"  {check:<12} {finding.verdict}" + (f": {finding.witness}" if finding.witness else "")
            for check, finding in self.checks.items()
        ]
        return "\n".join([self.mechanism, *lines])

    def to_dict(self) -> dict[str, Any]:
        checks = {check: finding.to_dict() for check, finding in self.checks.items()}
        return {"mechanism": self.mechanism, "checks": checks}

    def _repr_html_(self) -> str:
        rows = [
            (check, f.verdict, "" if f.gain is None else rounded(f.gain), f.witness or f.tried)
            for check, f in self.checks.items()
        ]
        return html_table([self.mechanism, "verdict", "gain", "evidence"], rows)
