"""Which of a report's mechanisms get an equilibrium, and why the others do not."""

from __future__ import annotations

from collections.abc import Mapping

from outbid.engine.equilibria.result import Equilibrium
from outbid.engine.equilibria.search import equilibrium
from outbid.experiments.results.report import Result
from outbid.market import MechanismError, TooLargeError
from outbid.market.play.game import Game

# A search takes longer with more bidders. Unasked, mechanisms times bidders is at most this.
_UNASKED_WORK = 30


def to_be_gamed(results: Mapping[Game, Result], asked: bool) -> list[Game]:
    """Unasked, it is the few whose truthful revenue is highest, and so would mislead most."""
    revenues = {
        game: result.evaluation.revenue.mean
        for game, result in results.items()
        if result.evaluation and (result.gameable or (asked and result.audit is None))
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
