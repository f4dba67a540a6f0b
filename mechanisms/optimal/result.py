"""The optimum as a user reads it: its value, how far that is exact, and the mechanism."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from outbid.market import OutbidError, Type
from outbid.market.money import rounded
from outbid.market.runtime.notebook import html_table
from outbid.mechanisms.optimal.profiles import Solution
from outbid.mechanisms.optimal.rules import Allocation, InterimRule, as_allocation

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Optimum:
    """The best `value` in a class of mechanisms, and a mechanism that reaches it.

    With a `grid`, both are for that grid alone. If it is only a `bound`, no mechanism does better,
    but the allocation has not been shown to be feasible.
    """

    value: float
    objective: str
    ic: str
    ir: str
    method: str
    grid: int | None
    bound: bool = False
    rules: tuple[InterimRule, ...] = field(default=(), repr=False, compare=False)
    _solution: Solution | None = field(default=None, repr=False, compare=False)

    @property
    def exact(self) -> bool:
        """Whether the value is the optimum of the market as it was given."""
        return not self.bound and self.grid is None

    @cached_property
    def allocation(self) -> tuple[dict[Type, Allocation], ...]:
        """For each bidder and type, what she expects to get: a chance of winning, or a quantity."""
        return self._by_bidder(dict(zip(r.types, map(as_allocation, r.win))) for r in self.rules)

    @cached_property
    def payments(self) -> tuple[dict[Type, float], ...]:
        """For each bidder and type, what she expects to pay."""
        return self._by_bidder(dict(zip(r.types, r.pay.tolist())) for r in self.rules)

    def _by_bidder(self, by_rule: Iterable[Any]) -> tuple[Any, ...]:
        found = {i: own for rule, own in zip(self.rules, by_rule) for i in rule.bidders}
        return tuple(found[i] for i in sorted(found))

    @property
    def frame(self) -> DataFrame:
        """`allocation` and `payments` as a table, with a row for each bidder and type."""
        from pandas import DataFrame

        rows = [
            (i, as_allocation(row[:-1]), row[-1], odds, as_allocation(win), pay)
            for i, rule in enumerate(self._by_bidder(self.rules))
            for row, odds, win, pay in zip(rule.rows, rule.odds, rule.win, rule.pay)
        ]
        columns = ["bidder", "value", "budget", "probability", "allocation", "payment"]
        return DataFrame(rows, columns=columns)

    def outcome(self, types: Iterable[Any]) -> tuple[list[Allocation], list[float]]:
        """Each bidder's expected allocation and payment, where the bidders have these `types`."""
        if self._solution is None:
            raise OutbidError(
                "the reduced form has only averages over the others' types; see allocation and "
                "payments, or play lp-optimal"
            )
        numbers = []
        for i, own in enumerate(self._solution.market.checked_types(types)):
            if own not in self.payments[i]:
                where = "on her grid" if self.grid else "among her types"
                raise OutbidError(f"bidder {i}: {own} is not {where}")
            numbers.append(list(self.payments[i]).index(own))
        win, pay = self._solution.outcome(numbers)
        return list(map(as_allocation, win)), pay.tolist()

    def __str__(self) -> str:
        ic = "Bayesian IC" if self.ic == "bayesian" else "dominant strategies"
        figure = "at most " * self.bound + rounded(self.value, 8)
        text = f"Optimal {self.objective}: {figure} ({ic}, {self.ir} IR; {self.method})."
        if self.bound:
            text += " This is an upper bound: its allocation was not shown to be feasible."
        if self.grid:
            ends = "mean" if self.objective == "welfare" else "lower end"
            text += (
                f" This is the optimum for a grid of at most {self.grid} points per prior, not for "
                f"the priors themselves: cells of equal weight, each value at its cell's {ends} "
                "and each budget at its cell's mean."
            )
        text += " This is exact." * self.exact
        # Paying everybody enough would lift every budget, and so reach the best allocation.
        return text + " No bidder may be paid." * (self.objective == "welfare")

    def _summary(self) -> dict[str, Any]:
        keys = ("value", "objective", "ic", "ir", "method", "grid", "exact", "bound")
        return {key: getattr(self, key) for key in keys}

    def to_dict(self) -> dict[str, Any]:
        return {**self._summary(), "rules": [rule.to_dict() for rule in self.rules]}

    def _repr_html_(self) -> str:
        return html_table(self._summary(), [self._summary().values()])
