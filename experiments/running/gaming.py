"""Which of a report's mechanisms get an equilibrium, and why the others do not."""

from __future__ import annotations

from outbid.engine.auditing.checks import CHECKS
from outbid.engine.auditing.checks.kinds import AverageCheck, LieCheck
from outbid.engine.equilibria.result import Equilibrium
from outbid.engine.equilibria.search import equilibrium
from outbid.engine.verdicts import Audit
from outbid.market.errors import MechanismError, TooLargeError
from outbid.market.play.game import Game


def can_be_gamed(audit: Audit | None) -> bool:
    """Whether the audit found a lie that pays for a single bidder."""
    checks = [CHECKS[witness.check] for witness in audit.witnesses] if audit else []
    return any(
        isinstance(check, LieCheck) or (isinstance(check, AverageCheck) and check.deviates)
        for check in checks
    )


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
