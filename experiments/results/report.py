"""What several mechanisms earn on one market, with their verdicts or at their equilibria."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Generic, TypeVar

from outbid.engine.auditing.checks import CHECKS
from outbid.engine.auditing.checks.kinds import AverageCheck, LieCheck
from outbid.engine.equilibria.result import Equilibrium
from outbid.engine.estimates import Estimate
from outbid.engine.evaluation import Evaluation
from outbid.engine.verdicts import Audit
from outbid.market import Guarantee, Market, Mechanism


@dataclass(frozen=True)
class Yardstick:
    """For Bayesian IC and ex-post IR within budgets. `kind` is "optimum" or "upper bound".

    It is `tight` if some mechanism is known to come near it.
    """

    value: Estimate
    kind: str
    method: str
    tight: bool = False

    def share(self, figure: Estimate) -> float | None:
        return figure.mean / self.value.mean if self.value.mean > 1e-300 else None

    def share_stderr(self, figure: Estimate) -> float | None:
        """An upper limit, whatever the two samples have in common. It is 0 if both are exact."""
        share = self.share(figure)
        if share is None:
            return None
        return (figure.stderr + (share and abs(share) * self.value.stderr)) / self.value.mean


@dataclass(frozen=True)
class Repair:
    """What came of repairing a plug-in: its audit and evaluation, or `why_not` there are none.

    A repair that is slow to play has an evaluation and no audit.
    """

    words: str  # As typed after --mechanism.
    audit: Audit | None = None
    evaluation: Evaluation | None = None
    why_not: str | None = None

    @property
    def sound(self) -> bool:
        return self.evaluation is not None

    def to_dict(self) -> dict[str, Any]:
        found = {"sound": self.sound, "why_not": self.why_not}
        for part in (self.evaluation, self.audit):
            found |= part.to_dict() if part else {}
        return {**found, "mechanism": self.words}


@dataclass(frozen=True)
class Result:
    """What a report found for one mechanism. `shares` are of the report's yardsticks.

    `evaluation` is for truthful bidders. If the audit shows that it is `gameable`, `equilibrium`
    has what it earns then, where that was looked for. `refusal` says why a search was refused.
    """

    mechanism: Mechanism
    evaluation: Evaluation | None = None
    audit: Audit | None = None
    guarantee: Guarantee | None = None
    shares: Mapping[str, float | None] = field(default_factory=dict)
    equilibrium: Equilibrium | None = None
    refusal: str = ""
    repair: Repair | None = None  # `outbid audit` tries one on a plug-in that fails.

    @property
    def gameable(self) -> bool:
        """Whether the audit found a lie that pays for a single bidder."""
        checks = [CHECKS[witness.check] for witness in self.audit.witnesses] if self.audit else []
        return any(
            isinstance(check, LieCheck) or (isinstance(check, AverageCheck) and check.deviates)
            for check in checks
        )

    @property
    def solved(self) -> Equilibrium | None:
        """Its equilibrium, if the search for one converged."""
        return self.equilibrium if self.equilibrium and self.equilibrium.converged else None

    def expected(self, objective: str) -> Estimate | None:
        """The figure to count on, if there is one.

        That is the one at equilibrium, or else the truthful one, unless a lie pays or the figure
        rests on bills that cannot be paid or on goods that are not there.
        """
        if self.solved and not self.violates("feasible"):
            return getattr(self.solved, objective)
        if self.gameable or self.violates("budget") or self.violates("feasible"):
            return None
        return getattr(self.evaluation, objective, None)

    def violates(self, check: str) -> bool:
        return bool(self.audit and any(found.check == check for found in self.audit.witnesses))

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for part in (self.evaluation, self.audit):
            found |= part.to_dict() if part else {}
        found |= {"mechanism": self.mechanism.name, "options": dict(self.mechanism.options)}
        found.setdefault("checks", {})
        if self.evaluation:
            guarantee = self.guarantee and {
                **asdict(self.guarantee),
                "applies": self.guarantee.applies,
            }
            found |= {"shares": dict(self.shares), "guarantee": guarantee}
            found["equilibrium"] = self.equilibrium and self.equilibrium.to_dict()
        return found | ({"repair": self.repair.to_dict()} if self.repair else {})


R = TypeVar("R", Result, Equilibrium)


@dataclass(frozen=True)
class ByMechanism(Generic[R]):
    """A result for each mechanism on one market."""

    name: str
    market: Market
    seed: int
    results: tuple[R, ...]

    def __getitem__(self, name: str) -> R:
        """By a mechanism's name with its options, or else without them."""
        labels = [r.mechanism.label if isinstance(r, Result) else r.mechanism for r in self.results]
        for label, result in zip(labels, self.results):
            if label == name or (name not in labels and label.startswith(f"{name}(")):
                return result
        raise KeyError(name)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "scenario": self.name,
            "seed": self.seed,
            "results": [result.to_dict() for result in self.results],
        }


@dataclass(frozen=True)
class EquilibriaData(ByMechanism[Equilibrium]):
    """The equilibria of several mechanisms. `skipped` says why others have none."""

    skipped: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "skipped": dict(self.skipped)}


@dataclass(frozen=True)
class ReportData(ByMechanism[Result]):
    """A result for each mechanism, held against `yardsticks`, and why others were `skipped`."""

    yardsticks: Mapping[str, Yardstick]
    skipped: Mapping[str, str]
    remarks: tuple[str, ...] = ()  # For the top of its page, beside what any repair would do.

    @property
    def objectives(self) -> tuple[str, ...]:
        """Those that it has figures for."""
        return ("revenue", "welfare") if any(r.evaluation for r in self.results) else ()

    @property
    def audits(self) -> list[Audit]:
        return [result.audit for result in self.results if result.audit]

    @property
    def repairs(self) -> list[Repair]:
        return [result.repair for result in self.results if result.repair]

    def to_dict(self) -> dict[str, Any]:
        sticks = {k: {**asdict(s), "exact": not s.value.stderr} for k, s in self.yardsticks.items()}
        return {**super().to_dict(), "yardsticks": sticks, "skipped": dict(self.skipped)}
