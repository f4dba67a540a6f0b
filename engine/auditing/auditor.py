"""The audit from start to end: choose the checks, run the searches, and conclude."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.checks import CHECKS, CORE_CHECKS, checked_names, given_names
from outbid.engine.auditing.findings import conclude
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.schedule import Coverage, search
from outbid.engine.isolation.watch import DEFAULT_TIMEOUT, watching
from outbid.engine.sampling import Progress
from outbid.engine.verdicts import Audit
from outbid.engine.workers import checked_workers
from outbid.market import Market, MechanismError, OutbidWarning, TooLargeError
from outbid.market.coins import TooManyCoins
from outbid.market.errors import at
from outbid.market.money import amount, whole
from outbid.market.play.game import Game
from outbid.market.tolerance import TOLERANCE, checked_tolerance

MOST_EFFORT = 10_000
_OUTSIDE_THE_PRIORS = (
    "The audit also tries reports outside the priors, as a liar might. If the seller accepts only "
    "some, say which in the scenario, as in reports = { low = 0.01, high = 100 }, or with "
    "Market(..., reports=(0.01, 100))."
)


class SkippedCheckWarning(OutbidWarning):
    """The mechanism failed, so a check that was not asked for by name could not run."""


def audit(
    market: Market,
    mechanism: Any,
    *,
    checks: Iterable[str] = CORE_CHECKS,
    seed: int = 0,
    effort: float = 1.0,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
    tolerance: float = TOLERANCE,
    workers: int = 1,
) -> Audit:
    """Search for a way to game `mechanism` on `market`, and return a verdict for each check.

    `mechanism` is a `Mechanism`, a name, a function, or a class or object with `sell`. `checks` are
    names, or "all". `effort` multiplies the number of auctions searched. A gain or overcharge under
    the share `tolerance` of a bidder's value does not count. One `seed` gives one result, on any
    number of `workers`. `timeout` is the most seconds for one call of a plug-in. `progress` is
    called with the share of the work that is done.

    If the mechanism fails so that a named check cannot run, that raises MechanismError. Under "all"
    the check is skipped, with a warning.

    >>> from outbid.market import Bidder
    >>> found = audit(Market([Bidder([1, 2])] * 2), "first-price", effort=0.01)
    >>> found["dsic-value"].verdict, found["epir"].verdict
    ('violated', 'holds')
    """
    wanted = given_names(checks)
    share = checked_tolerance(tolerance)
    processes = checked_workers(workers)
    if amount(effort, "effort", zero=False) > MOST_EFFORT:
        raise TooLargeError(f"an effort of {effort:g} is past the limit of {MOST_EFFORT:,}")
    game, seed = Game.of(market, mechanism), whole(seed, "seed")
    report = progress or (lambda _: None)
    # Extreme reports overflow in users' NumPy code, harmlessly.
    with np.errstate(all="ignore"), watching(game, timeout=timeout):
        try:
            return _audit(BlackBox(game, seed, share), wanted, effort, processes, report)
        except TooManyCoins:  # A rare branch with many coins turned up late.
            box = BlackBox(game, seed, share)
            box.share_coins()
            return _audit(box, wanted, effort, processes, report)


def assert_sound(market: Market, mechanism: Any, **options: Any) -> Audit:
    """Raise AssertionError, with the witnesses, if `mechanism` fails its audit on `market`.

    It is meant for a test suite. `options` are those of `audit`, whose errors fail the test too.
    """
    __tracebackhide__ = True
    result = audit(market, mechanism, **options)
    if not result.ok:
        lines = [f"{witness.check}: {witness}" for witness in result.witnesses]
        raise AssertionError("\n".join([f"{result.mechanism} fails the audit", *lines]))
    return result


def _audit(
    box: BlackBox, names: list[str], effort: float, workers: int, progress: Progress
) -> Audit:
    with at(f"{box.game.mechanism.name}: promises"):
        promises = checked_names(box.game.seller.promises)
    checks = [CHECKS[name] for name in checked_names(names)]
    context = SearchContext.start(box, [check for check in checks if not check.why_not(box.market)])
    coverage, findings = search(context, effort, workers, progress), {}
    for check in checks:
        covered = coverage.get(check) or Coverage(why_not=check.why_not(box.market))
        finding = conclude(context.suspects, check, covered)
        findings[check.name] = replace(finding, promised=check.name in promises)
    result = Audit(box.game.mechanism.label, findings)
    if box.log.failure and result.ok:
        hint = "" if box.log.failed_in_priors else f". {_OUTSIDE_THE_PRIORS}"
        raise MechanismError(f"{box.log.failure}{hint}") from box.log.failure
    for name, words in result.skipped.items():
        if name in names and tuple(names) != CORE_CHECKS:  # The default names none.
            raise MechanismError(words)
        warnings.warn(SkippedCheckWarning(words), stacklevel=3)
    return result
