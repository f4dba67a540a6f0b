"""The audit: enumerate what can be enumerated, search the rest, and confirm what is found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from outbid.engine.checks import findings, groups, interim
from outbid.engine.checks.amounts import Amounts
from outbid.engine.checks.cases import Run
from outbid.engine.checks.choices import Chooser
from outbid.engine.checks.confirm import confirm, confirm_average
from outbid.engine.checks.exhaustive import Enumeration, enumerate_profiles
from outbid.engine.checks.leads import Leads
from outbid.engine.checks.probe import GiveUp, Probe
from outbid.engine.checks.rare import study_coins
from outbid.engine.checks.search import SEARCHED, Search
from outbid.engine.checks.shrink import shrink
from outbid.engine.checks.slices import find_lies
from outbid.engine.sampling import Progress
from outbid.engine.verdicts import CHECKS, CORE_CHECKS, Audit, Finding, Witness
from outbid.market.errors import (
    CannotRunError,
    MechanismError,
    TooLargeError,
    UnstableMechanismError,
    at,
    unknown,
)
from outbid.market.money import amount, whole
from outbid.market.play.coins import TooManyCoins
from outbid.market.play.functions import FunctionSeller
from outbid.market.play.game import Game
from outbid.market.play.profiles import as_types
from outbid.market.setting import Market

MOST_EFFORT = 10_000
# Auctions searched at effort 1, for a mechanism object with few bidders and few coins.
_SEARCH, _PROBES_PRIVATE, _PROBES_PUBLIC = 160_000, 70_000, 16_000
_COMB, _MOST_COMBED = 2_000, 1_000  # Points along each coordinate; bidders in the market.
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
        if check not in (*CHECKS, "all"):
            raise unknown("check", check, CHECKS)
    return list(CHECKS) if "all" in wanted else wanted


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
        with at(f"{game.mechanism.name}: promises"):
            self.promises = checked_names(getattr(game.seller, "promises", None) or ())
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
        self._warm_up()
        cost = self._runs * (1 + self._replays)
        self.everything = enumerate_profiles(self.probe, cost, lambda done: self.progress(done / 3))
        with suppress(GiveUp):
            if self.everything:
                self._exhaust(self.everything)
            self._search()
        found = {c: replace(self._conclude(c), promised=c in self.promises) for c in self.checks}
        result = Audit(self.probe.game.mechanism.label, found)
        if self.probe.failure and result.ok:
            raise MechanismError(
                f"{self.probe.failure}. The audit also tries reports outside the priors, as a liar "
                "might, and a mechanism must answer those too."
            ) from self.probe.failure
        return result

    def _warm_up(self) -> None:
        """Play a few plain auctions, where any failure is an error, and see what one costs."""
        probe, size = self.probe, self.market.size
        rows = probe.draw(self.amounts.rng, max(4, min(64, 20_000 // size)))
        table = probe.table(rows)
        self._runs = max(table.runs, probe.coins.tosses / 8) / len(rows)
        offers = [own for paths in table.paths.values() for own in paths[0].turns.values()]
        watched = [turn for own in offers for turn in own if turn.watched]
        self._replays = sum(len(turn.menu.options) + 1 for turn in watched) / len(rows)
        self._plain = as_types(rows[:1])[0]
        self.leads.scan(rows, table)

    def _auctions(self) -> int:
        """A count that depends on the market and the coins, and never on the clock."""
        count: float = _SEARCH
        if self.everything:
            count = _PROBES_PRIVATE if self.market.private else _PROBES_PUBLIC
        if isinstance(self.probe.game.seller, FunctionSeller):
            count *= _FUNCTION_BONUS
        runs = self._runs * (1 + self._replays / (4 * self.market.size))
        size = self.market.size * (1 + self.market.items) / 2
        return max(300, int(count * self.effort / max(1, runs / 2) / max(1, size / 4)))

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

    def _search(self) -> None:
        auctions, wanted = self._auctions(), set(self.checks) - set(self.skipped)
        stages: list[tuple[set[str], Callable[[], None]]] = [
            (SEARCHED, lambda: self._search_profiles(auctions)),
            ({"iir"}, lambda: self._average("iir", max(auctions // 10, min(auctions, 3_000)))),
            ({"bic"}, lambda: self._average("bic", auctions // 2)),
            (
                {"coalition"},
                lambda: groups.search_coalitions(self.leads, self.amounts, auctions // 4),
            ),
            ({"false-name"}, lambda: self._false_names(auctions // 6)),
        ]
        for checks, stage in stages:
            before = self.probe.auctions
            try:
                if checks & wanted:
                    stage()
            finally:
                self.searched |= dict.fromkeys(checks, self.probe.auctions - before)

    def _search_profiles(self, auctions: int) -> None:
        start = 1 / 3 if self.everything else 0.0
        search = Search(self.chooser, self.amounts, measure_expected=not self.everything)
        search.run(auctions, lambda done: self.progress(start + done * (0.95 - start)))
        self.reached = len(search.bidders) or self.market.size
        if self.market.size <= _MOST_COMBED:
            search.comb(math.ceil(_COMB * min(self.effort, 4) / max(1, self._runs / 8)))
        plain = Run(self.probe.game, tuple(self._plain), {}, ())
        if self.effort >= 0.5 and self.leads.open & SEARCHED and study_coins(self.probe, plain):
            search.run(auctions // 4, lambda _: None)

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
            count = min(auctions, int(30_000 * self.effort) + 50)
            groups.search_false_names(self.leads, self.amounts, count)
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
            self.leads.doubt(check)
        return None

    def _conclude(self, check: str) -> Finding:
        if check in self.skipped:
            return Finding("not-applicable", self.skipped[check])
        probe, witness = self.probe, self._witness(check)
        if check in ("dsic-value", "dsic-budget"):
            details = findings.gains_by_bidder(self.leads, check)
        elif check == "coalition":
            details = {"without_side_payments": self._witness(check, side_payments=False)}
        else:
            details = findings.suspect_average(self.averages.get(check))
        profiles = len(self.everything.rows) if self.everything and check in self.enumerated else 0
        blurred = probe.lopsided and check != "feasible"
        sure = probe.exact and not (probe.failure or blurred or check in self.leads.doubted)
        verdict = "violated" if witness else "holds" if profiles and sure else "not-found"
        auctions = self.searched.get(check, 0)
        tried = findings.tried(self.leads, check, verdict, profiles, auctions, self.reached)
        return Finding(verdict, tried, witness, auctions=auctions, details=details)
