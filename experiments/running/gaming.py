"""Which of a report's mechanisms get an equilibrium, and why the others do not."""

from __future__ import annotations

from collections.abc import Mapping

from outbid.engine.auditing.checks import CHECKS
from outbid.engine.auditing.checks.kinds import AverageCheck, LieCheck
from outbid.engine.equilibria.result import Equilibrium
from outbid.engine.equilibria.search import equilibrium
from outbid.engine.evaluation import Evaluation
from outbid.engine.verdicts import Audit
from outbid.market import MechanismError, TooLargeError
from outbid.market.play.game import Game

# A search takes longer with more bidders. Unasked, mechanisms times bidders is at most this.
_UNASKED_WORK = 30


def can_be_gamed(audit: Audit | None) -> bool:
    """Whether the audit found a lie that pays for a single bidder."""
    checks = [CHECKS[witness.check] for witness in audit.witnesses] if audit else []
    return any(
        isinstance(check, LieCheck) or (isinstance(check, AverageCheck) and check.deviates)
        for check in checks
    )


def to_be_gamed(
    found: Mapping[Game, tuple[Evaluation | None, Audit | None]], asked: bool
) -> list[Game]:
    """Unasked, it is the few whose truthful revenue is highest, and so would mislead most."""
    revenues = {
        game: evaluation.revenue.mean
        for game, (evaluation, audit) in found.items()
        if evaluation and (can_be_gamed(audit) or (asked and audit is None))
    }
    games = sorted(revenues, key=lambda game: -revenues[game])
    return games if asked or not games else games[: max(_UNASKED_WORK // games[0].market.size, 1)]


def once_gamed(
    game: Game, quick: bool, seed: int, timeout: float
) -> tuple[Equilibrium | None, str]:
    """Its equilibrium, or else why a full search was refused. A quick search never fails."""
    try:
        return equilibrium(game.market, game, seed=seed, quick=quick, timeout=timeout), ""
    except TooLargeError as error:
        return None, "" if quick else str(error).removeprefix(f"{game.mechanism.label}: ")
    except MechanismError:
        if not quick:
            raise
        return None, ""
