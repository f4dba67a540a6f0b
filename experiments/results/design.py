"""A designed mechanism, with what it achieves and its audit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from outbid.engine.estimates import Estimate
from outbid.engine.evaluation import Evaluation
from outbid.engine.verdicts import Audit
from outbid.experiments.results.report import Yardstick
from outbid.market.money import Floats
from outbid.mechanisms.designing.designed import Designed


class Averages(NamedTuple):
    """What some bidders get and pay on average, by (range of values, range of budgets).

    Each range starts at an entry of `values` or `budgets`. A cell that no type is in holds NaN.
    """

    bidders: tuple[int, ...]
    values: Floats
    budgets: Floats
    win: Floats
    pay: Floats
    exact: bool


@dataclass(frozen=True)
class DesignData:
    """`built_in` is the best sound built-in mechanism's evaluation, if there is one.

    `yardsticks` has the `bayesian` optimum or a bound on it, and the `dominant` one if quick.
    """

    name: str
    mechanism: Designed
    evaluation: Evaluation
    audit: Audit
    built_in: Evaluation | None
    yardsticks: Mapping[str, Yardstick]
    averages: tuple[Averages, ...] = field(repr=False)
    seed: int

    @property
    def figure(self) -> Estimate:
        """Its revenue or its welfare, whichever it was designed for."""
        found: Estimate = getattr(self.evaluation, self.mechanism.objective)
        return found

    @property
    def shares(self) -> dict[str, float | None]:
        return {key: stick.share(self.figure) for key, stick in self.yardsticks.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "scenario": self.name,
            "seed": self.seed,
            "objective": self.mechanism.objective,
            "method": self.mechanism.rule.method,
            **self.evaluation.to_dict(),
            **self.audit.to_dict(),
            "share": next(iter(self.shares.values())),
            "shares": self.shares,
            "yardsticks": {key: asdict(stick) for key, stick in self.yardsticks.items()},
            "built_in": self.built_in and self.built_in.to_dict(),
        }
