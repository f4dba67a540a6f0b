"""The audit: enumerate what can be enumerated, search the rest, and confirm what is found."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from outbid.engine.checks import groups, interim
from outbid.engine.checks.amounts import Amounts
from outbid.engine.checks.choices import Chooser
from outbid.engine.checks.confirm import confirm, confirm_average
from outbid.engine.checks.exhaustive import Enumeration, enumerate_profiles
from outbid.engine.checks.leads import Leads
from outbid.engine.checks.probe import GiveUp, Probe
from outbid.engine.checks.search import SEARCHED, Search
from outbid.engine.checks.shrink import shrink
from outbid.engine.checks.slices import find_lies
from outbid.engine.sampling import Progress
from outbid.engine.verdicts import CHECKS, CORE_CHECKS, Audit, Finding, Witness, type_to_dict
from outbid.market.chance import TooManyCoins
from outbid.market.errors import (
    CannotRunError,
    MechanismError,
    TooLargeError,
    UnstableMechanismError,
    unknown,
)
from outbid.market.mechanism import FunctionSeller
from outbid.market.money import amount, whole
from outbid.market.outcomes import Game
from outbid.market.setting import Market

MOST_EFFORT = 10_000
# Auctions searched at effort 1, for a mechanism object with few bidders and few coins.
_SEARCH, _PROBES_PRIVATE, _PROBES_PUBLIC = 160_000, 80_000, 25_000
_FUNCTION_BONUS = 3  # A plain function is that much quicker to play.


def audit(
    market: Market,
    mechanism: Any,
    *,
    checks: Iterable[str] = CORE_CHECKS,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress | None = None,
) -> Audit:
    """Check a mechanism as a black box. `effort` multiplies the number of auctions searched."""
    wanted = checked_names(checks)
    if amount(effort, "effort", zero=False) > MOST_EFFORT:
        raise TooLargeError(f"an effort of {effort:g} is past the limit of {MOST_EFFORT:,}")
    game = Game.of(market, mechanism)
    with np.errstate(all="ignore"):  # Extreme reports overflow in users' NumPy code, harmlessly.
        auditor = _Auditor(game, wanted, whole(seed, "seed"), effort, progress or (lambda _: None))
        try:
            return auditor.run()
        except TooManyCoins:  # A rare branch with many coins turned up late.
            auditor = _Auditor(game, wanted, seed, effort, auditor.progress)
            auditor.probe.share_coins()
            return auditor.run()


def checked_names(checks: Iterable[str]) -> list[str]:
    wanted = list(dict.fromkeys([checks] if isinstance(checks, str) else checks))
    for check in wanted:
        if check not in CHECKS:
            raise unknown("check", check, CHECKS)
    return wanted


def assert_sound(market: Market, mechanism: Any, **options: Any) -> Audit:
    """For a test suite: raise AssertionError, with the witnesses, if `audit` finds a violation."""
    __tracebackhide__ = True
    result = audit(market, mechanism, **options)
    if not result.ok:
        lines = [f"{witness.check}: {witness}" for witness in result.witnesses]
        raise AssertionError("\n".join([f"{result.mechanism} fails the audit", *lines]))
    return result


class _Auditor:
    def __init__(
        self, game: Game, checks: list[str], seed: int, effort: float, progress: Progress
    ) -> None:
        self.market, self.checks, self.effort, self.progress = game.market, checks, effort, progress
        self.skipped: dict[str, str] = {}
        if not self.market.private:
            self.skipped["dsic-budget"] = "Budgets are public, so nobody reports one."
        if self.market.size < 2:
            self.skipped["coalition"] = "There is only one bidder."
        self.probe = Probe(game, seed)
        self.leads = Leads(self.probe, set(checks) - set(self.skipped))
        self.chooser = Chooser(self.leads)
        self.amounts = Amounts(self.probe, np.random.default_rng(seed))
        self.everything: Enumeration | None = None
        self.enumerated: set[str] = set()
        self.found_by_enumeration: set[str] = set()
        self.averages: dict[str, interim.Average] = {}
        self.searched: dict[str, int] = {}
        self.reached = self.market.size

    def run(self) -> Audit:
        cost = self._warm_up()
        self.everything = enumerate_profiles(self.probe, cost, lambda done: self.progress(done / 3))
        with suppress(GiveUp):
            if self.everything:
                self._exhaust(self.everything)
            self._search(self._auctions(cost))
        promises = set(getattr(self.probe.game.seller, "promises", ()))
        findings = {c: replace(self._conclude(c), promised=c in promises) for c in self.checks}
        result = Audit(self.probe.game.mechanism.label, findings)
        if self.probe.failure and result.ok:
            raise MechanismError(
                f"{self.probe.failure}. The audit also tries reports outside the priors, as a liar "
                "might, and a mechanism must answer those too."
            ) from self.probe.failure
        return result

    def _warm_up(self) -> float:
        """Play a few plain auctions, where any failure is an error. Returns runs per profile."""
        rows = self.probe.draw(self.amounts.rng, max(4, min(64, 20_000 // self.market.size)))
        table = self.probe.table(rows)
        self.leads.scan(rows, table)
        turns = [
            t for paths in table.paths.values() for own in paths[0].turns.values() for t in own
        ]
        replays = sum(len(turn.menu.options) + 1 for turn in turns if turn.watched)
        self._replays = replays / len(rows)
        return table.runs / len(rows) * (1 + self._replays)

    def _auctions(self, cost: float) -> int:
        """A count that depends on the market and the coins, and never on the clock."""
        count: float = _SEARCH
        if self.everything:
            count = _PROBES_PRIVATE if self.market.private else _PROBES_PUBLIC
        if isinstance(self.probe.game.seller, FunctionSeller):
            count *= _FUNCTION_BONUS
        paths = cost / (1 + self._replays) * (1 + self._replays / (4 * self.market.size))
        size = self.market.size * (1 + self.market.items) / 2
        return max(300, int(count * self.effort / max(1, paths / 2) / max(1, size / 4)))

    def _exhaust(self, everything: Enumeration) -> None:
        leads = self.leads
        leads.scan(everything.rows, everything.table)
        for slices in everything.slices(self.chooser):
            odds = everything.odds[slices.index]
            find_lies(leads, slices, odds)
            for check in sorted(leads.open & {"iir", "bic"}):
                self._keep(check, interim.exact(leads, check, slices, odds.sum(axis=1)))
        self.enumerated = {*SEARCHED, "iir", "bic"}
        if "coalition" in leads.open and groups.enumerate_coalitions(leads, everything):
            self.enumerated.add("coalition")
        self.found_by_enumeration = {check for check, _, _ in leads.best}
        leads.close_found()

    def _keep(self, check: str, found: interim.Average | None) -> None:
        old = self.averages.get(check)
        if found and (not old or (found.shown, found.gain) > (old.shown, old.gain * (1 + 1e-9))):
            self.averages[check] = found

    def _search(self, auctions: int) -> None:
        probe, leads, wanted = self.probe, self.leads, set(self.checks) - set(self.skipped)
        start, search = (
            (1 / 3 if self.everything else 0.0),
            Search(self.chooser, self.amounts, not self.everything),
        )
        stages = [
            (
                SEARCHED,
                lambda: search.run(
                    auctions, lambda done: self.progress(start + done * (0.95 - start))
                ),
            ),
            ({"iir"}, lambda: self._average("iir", max(auctions // 10, min(auctions, 3_000)))),
            ({"bic"}, lambda: self._average("bic", auctions // 2)),
            ({"coalition"}, lambda: groups.search_coalitions(leads, self.amounts, auctions // 4)),
            (
                {"false-name"},
                lambda: self._false_names(min(auctions // 6, int(30_000 * self.effort) + 50)),
            ),
        ]
        for checks, stage in stages:
            before = probe.auctions
            try:
                if checks & wanted:
                    stage()
            finally:
                self.searched |= dict.fromkeys(checks, probe.auctions - before)
        self.reached = len(search.bidders) or self.market.size

    def _average(self, check: str, auctions: int) -> None:
        if not self.everything:
            self._keep(check, interim.sampled(self.chooser, self.amounts, check, auctions))
        elif check == "bic" and check not in self.averages:
            for bidder in range(self.market.size):
                self._keep(
                    check, self._bic_outside(self.everything, bidder, auctions // self.market.size)
                )

    def _bic_outside(
        self, everything: Enumeration, bidder: int, auctions: int
    ) -> interim.Average | None:
        """Reports outside the support, each against every profile of the others."""
        index = everything.index(bidder)
        base, own = everything.rows[index[:, 0]], everything.rows[index[0], bidder]
        count = max(4, min(400, auctions // len(base)))
        around = self.probe.draw(self.amounts.rng, count // 2)
        odd = self.amounts.reports(around, bidder, 2, 1 + self.market.private)[:, 1].reshape(
            -1, own.shape[1]
        )
        slices = interim.common_slices(self.chooser, bidder, base, np.concatenate([own, odd]))
        return interim.exact(self.leads, "bic", slices, everything.odds[index].sum(axis=1))

    def _false_names(self, auctions: int) -> None:
        try:
            groups.search_false_names(self.leads, self.amounts, auctions)
        except UnstableMechanismError:
            raise
        except (CannotRunError, MechanismError) as error:
            self.skipped["false-name"] = f"The mechanism cannot take one more name ({error})."

    def _witness(self, check: str, side_payments: bool = True) -> Witness | None:
        if check in ("iir", "bic"):
            found = self.averages.get(check)
            return confirm_average(self.leads, found) if found and found.shown else None
        for case in self.leads.cases(check, side_payments)[:3]:
            # An enumerated worst case keeps its size. Others may trade half for rounder numbers.
            exact = check in self.found_by_enumeration
            with suppress(GiveUp):
                case = shrink(self.leads, case, 1.0 if exact else 0.5)
            if witness := confirm(self.leads, case):
                return witness
            self.leads.doubted.add(check)
        return None

    def _conclude(self, check: str) -> Finding:
        if check in self.skipped:
            return Finding("not-applicable", self.skipped[check])
        witness, details = self._witness(check), self._details(check)
        sure = self.probe.exact and not self.probe.failure and check not in self.leads.doubted
        verdict = (
            "violated" if witness else "holds" if sure and check in self.enumerated else "not-found"
        )
        return Finding(
            verdict,
            self._tried(check, verdict),
            witness,
            auctions=self.searched.get(check, 0),
            details=details,
        )

    def _details(self, check: str) -> dict[str, Any]:
        leads = self.leads
        if check in ("dsic-value", "dsic-budget"):
            sums = [leads.expected.get((check, i), [0.0, 0.0]) for i in range(self.market.size)]
            # Gains on shared coins are noisy, and would make a sound mechanism look open to lies.
            return {
                "bidders": [
                    {
                        "bidder": i,
                        "largest_gain": leads.largest.get((check, i), 0.0)
                        if self.probe.exact
                        else None,
                        "expected_gain": total / weight if weight and self.probe.exact else None,
                    }
                    for i, (total, weight) in enumerate(sums)
                ]
            }
        if check == "coalition":
            return {"without_side_payments": self._witness(check, side_payments=False)}
        found = self.averages.get(check)
        if not found or found.gain == -math.inf:
            return {}
        details: dict[str, Any] = {
            "interval": [found.gain - found.margin, found.gain + found.margin]
        }
        for i, plan in found.cases[0].deviations.items():
            own = found.cases[0].types[i]
            details["best_response"] = {
                "bidder": i,
                "type": type_to_dict(own),
                "report": type_to_dict(plan.report),
            }
        return details

    def _tried(self, check: str, verdict: str) -> str:
        count, parts = self.searched.get(check, 0), []
        if check in self.enumerated and self.everything:
            parts.append(
                f"Enumerated all {len(self.everything.rows):,} profiles, "
                "every report in them and every coin."
            )
        if count:
            where = _WHERE.get(check, "at ties, jumps, the ends of the priors and beyond")
            few = (
                f", for {self.reached} of the bidders"
                if self.reached < self.market.size and check in SEARCHED
                else ""
            )
            parts.append(f"Searched {count:,} auctions {where}{few}.")
        if not self.probe.exact:
            parts.append("The coins were too many to enumerate, so they were sampled.")
        if self.probe.failure:
            parts.append(f"Some probes failed ({self.probe.failure}).")
        if verdict == "not-found":
            parts.append(
                "That is no proof: a narrower or smaller flaw may remain. More effort looks harder."
            )
        return " ".join(parts)


_WHERE = {
    "iir": "over types across the priors",
    "bic": "over types and reports across the priors",
    "coalition": "over pairs' joint reports",
    "false-name": "over splits of the budget",
}
