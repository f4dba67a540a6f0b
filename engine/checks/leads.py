"""The strongest cases found so far, each measured by playing it before it is kept."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import product

import numpy as np

from outbid.engine.checks.cases import LIES, Case, measure
from outbid.engine.checks.probe import Probe
from outbid.market.auction import Choice, Deviation
from outbid.market.errors import MechanismError, UnstableMechanismError
from outbid.market.money import Floats
from outbid.market.play.coins import Coins, Shared, TooManyCoins
from outbid.market.play.profiles import as_types
from outbid.market.play.table import Table

Plan = tuple[Choice, ...]
_UNCONFIRMED = "A suspect turned up that did not stand when played again."


class Leads:
    def __init__(self, probe: Probe, checks: Collection[str]) -> None:
        self.probe = probe
        self.open = set(checks)  # The checks that are still being searched.
        self.best: dict[tuple[str, tuple[int, ...], bool], tuple[tuple[bool, float], Case]] = {}
        self.largest: dict[tuple[str, int], float] = {}
        self.expected: dict[tuple[str, int], list[float]] = {}  # A weighted sum, and the weights.
        self.doubted: dict[str, str] = {}

    @property
    def coins(self) -> Coins:
        """All of them if they can be enumerated; otherwise more runs than the search uses."""
        coins = self.probe.coins
        return (
            Shared(f"ranking {self.probe.seed}", 200, coins) if isinstance(coins, Shared) else coins
        )

    def size(self, case: Case) -> float:
        """The measured size of a case; 0 if the mechanism fails on it."""
        try:
            try:  # Only a gain is an average. For the rest, one bad fall of the coins is enough.
                coins = self.coins if case.check in LIES else self.probe.coins
                return measure(self.probe, case, coins)
            except TooManyCoins:
                self.probe.share_coins()
                return measure(self.probe, case, self.coins)
        except UnstableMechanismError:
            raise
        except MechanismError as error:
            said = [*case.types, *(plan.report for plan in case.deviations.values())]
            self.probe.note(error, [own.budget for own in said])
            return 0.0

    def propose(self, case: Case, plans: Iterable[Plan] = ()) -> float:
        """Measure a case, also with each of `plans` as the choices, and keep the best."""
        size, choices = self.size(case), [(), *plans]
        for combination in (
            product(choices, repeat=len(case.deviations)) if len(choices) > 1 else ()
        ):
            plan = {
                i: Deviation(old.report, own)
                for (i, old), own in zip(case.deviations.items(), combination)
            }
            if (other := self.size(replace(case, deviations=plan))) > size:
                size, case = other, replace(case, deviations=plan)
        if size:
            key, who = (
                (case.check, case.bidders, case.side_payments),
                (case.check, *case.bidders[:1]),
            )
            self.largest[who] = max(self.largest.get(who, 0.0), size)  # type: ignore[arg-type,index]
            # A case whose types the priors can produce is the more telling witness.
            rank = self.natural(case), size
            if key not in self.best or rank > self.best[key][0]:
                self.best[key] = rank, case
        return size

    def doubt(self, check: str, why: str = _UNCONFIRMED) -> None:
        """Note why the check cannot be said to hold."""
        self.doubted.setdefault(check, why)

    def natural(self, case: Case) -> bool:
        rows = np.array([[(*own.values, own.budget) for own in case.types]])
        return bool(self.probe.all_possible(rows)[0])

    def cases(self, check: str, side_payments: bool = True) -> list[Case]:
        """The leads for a check, strongest first."""
        found = [
            v for (c, _, sides), v in self.best.items() if (c, sides) == (check, side_payments)
        ]
        return [case for _, case in sorted(found, key=lambda lead: lead[0], reverse=True)]

    def close_found(self) -> None:
        """Stop searching for what has been found beyond doubt."""
        certain = {"epir", "budget", "feasible"} if not self.probe.exact else self.open
        self.open = self.open - ({check for check, _, _ in self.best} & certain)

    def add_expected(self, check: str, bidder: int, gains: Floats, weights: Floats) -> None:
        total = self.expected.setdefault((check, bidder), [0.0, 0.0])
        total[0] += float((gains[weights > 0] * weights[weights > 0]).sum())
        total[1] += float(weights.sum())

    def scan(self, rows: Floats, table: Table) -> None:
        """Look at each row by itself: overcharged bidders, and broken supply."""
        if "feasible" in self.open and table.oversold.any():
            row = self._most_natural(rows, np.flatnonzero(table.oversold))
            self._propose_row("feasible", (), rows, table, row)
        for check in sorted(self.open & {"epir", "budget"}):
            over = table.excess if check == "epir" else table.most - rows[..., -1]
            for bidder in np.flatnonzero((over > 0).any(axis=0))[:64].tolist():
                which = np.flatnonzero(over[:, bidder] > 0)
                own, largest = rows[which, bidder], rows[which, :, :-1].max(axis=(1, 2))
                budget = own[:, -1] if check == "budget" else np.inf
                slack = self.probe.slack(bidder, own[:, :-1].max(axis=1), largest, budget)
                which = which[(over[which, bidder] > slack) & self.probe.possible(bidder, own)]
                if len(which):
                    worst_first = which[np.argsort(-over[which, bidder], kind="stable")]
                    row = self._most_natural(rows, worst_first)
                    self._propose_row(check, (bidder,), rows, table, row)

    def _most_natural(self, rows: Floats, candidates: np.ndarray) -> int:
        return int(candidates[np.argmax(self.probe.all_possible(rows[candidates[:2000]]))])

    def _propose_row(
        self, check: str, bidders: tuple[int, ...], rows: Floats, table: Table, row: int
    ) -> None:
        if not self.propose(Case(check, bidders, tuple(as_types(rows[row : row + 1])[0]))):
            self.probe.repeat(rows, table, np.array([row]))
            self.doubt(check)
