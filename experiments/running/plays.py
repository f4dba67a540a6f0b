"""Playing one auction through the Mesa model, and keeping its events.

Mesa takes a second or two to import, so it waits until an auction is played.
"""

from __future__ import annotations

from outbid.engine.auditing.cases import Case, Run
from outbid.engine.auditing.checks import CHECKS
from outbid.engine.verdicts import Witness
from outbid.experiments.results.record import Play, RecordData
from outbid.market import events as ev
from outbid.market.play.game import Game
from outbid.market.setting import Market, Type


def play_first(market: Market, game: Game, seed: int) -> RecordData:
    """The first auction that the Mesa model plays with this seed."""
    from outbid.engine.model import passing_model

    with passing_model(game, seed=seed) as model:
        model.step()
        types = tuple(agent.type for agent in model.bidders)
        coins = tuple(event.side for event in model.events if isinstance(event, ev.Tossed))
        play = Play("auction", Run(game, types, {}, ()), tuple(model.events))
    return RecordData(market, game.mechanism, types, coins, None, (play,))


def play_witness(game: Game, witness: Witness) -> RecordData:
    return play_again(game, witness.types, witness.coins, witness)


def play_again(
    game: Game, types: tuple[Type, ...], coins: tuple[int, ...], witness: Witness | None
) -> RecordData:
    """Play these types on these coins: once, or for a lie, truthfully and then deviating."""
    from outbid.engine.model import passing_model

    runs = {"auction": Run(game, types, {}, witness.bidders if witness else ())}
    if witness and witness.deviations:
        case = Case(witness.bidders, types, witness.deviations)
        runs = dict(zip(("truthful", "deviating"), CHECKS[witness.check].runs(game, case)))
    plays = []
    for role, run in runs.items():
        with passing_model(run.game, run.deviations) as model:
            plays.append(Play(role, run, tuple(model.play(run.types, coins))))
    return RecordData(game.market, game.mechanism, types, coins, witness, tuple(plays))
