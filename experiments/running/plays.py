"""Playing one auction through the Mesa model, and keeping its events.

Mesa takes a second or two to import, so it waits until an auction is played.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from outbid.engine.auditing import phrases
from outbid.engine.auditing.cases import Case, Run
from outbid.engine.auditing.checks import CHECKS
from outbid.engine.verdicts import Witness
from outbid.experiments.results.record import Play, RecordData
from outbid.experiments.running.expected_outcomes import expected_outcomes
from outbid.market import Deviation, Market, Type
from outbid.market import events as ev
from outbid.market.play.game import Game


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
    runs = {"auction": Run(game, types, {}, witness.bidders if witness else ())}
    if witness and witness.deviations:
        case = Case(witness.bidders, types, witness.deviations)
        runs = dict(zip(("truthful", "deviating"), CHECKS[witness.check].runs(game, case)))
    plays = tuple(_play(role, run, coins) for role, run in runs.items())
    return RecordData(game.market, game.mechanism, types, coins, witness, plays)


def play_trial(
    game: Game,
    types: tuple[Type, ...],
    reports: Mapping[int, Type],
    seed: int = 0,
    coins: tuple[int, ...] | None = None,
) -> RecordData:
    """Play a user's own types, and her lies beside the truth. Without `coins`, the seed tosses."""
    lies = {i: said for i, said in reports.items() if said != types[i]}
    truthful = Run(game, types, {}, tuple(lies))
    deviating = truthful._replace(deviations={i: Deviation(said) for i, said in lies.items()})
    runs = {"truthful": truthful, "deviating": deviating} if lies else {"auction": truthful}
    if coins is None:
        coins = ()
        for role, run in runs.items():  # A lie may need more coins than the truth did.
            events = _play(role, run, None, seed).events
            coins += tuple(e.side for e in events if isinstance(e, ev.Tossed))[len(coins) :]
    plays = tuple(_play(role, run, coins) for role, run in runs.items())
    played = RecordData(game.market, game.mechanism, types, coins, None, plays, reports=lies)
    return replace(played, conclusion=_conclusion(truthful, deviating)) if lies else played


def _play(role: str, run: Run, coins: tuple[int, ...] | None, seed: int = 0) -> Play:
    from outbid.engine.model import passing_model

    with passing_model(run.game, run.deviations, seed=seed) as model:
        return Play(role, run, tuple(model.play(run.types, coins)))


def _conclusion(truthful: Run, deviating: Run) -> tuple[str, ...]:
    """What each liar can expect. One fall of the coins could mislead, so it averages over them."""
    market = truthful.game.market
    before = expected_outcomes(truthful)
    after = expected_outcomes(deviating)
    lines = []
    for bidder, plan in deviating.deviations.items():
        new, old = after.fate(bidder), before.fate(bidder)
        fates = f"{new}, " + (
            "as with the truth" if new == old else f"where with the truth she {old}"
        )
        words = f"{market.label(bidder)} reports {phrases.typed(plan.report)}: she {fates}"
        lines.append(f"{phrases.sentence(market, words)} {after.against(before, bidder)}")
    if len(lines) > 1:
        lines.append("That compares all the lies together with everybody telling the truth.")
    if runs := max(before.runs, after.runs):
        lines.append(f"The coins are too many to list, so these are averages of {runs} tosses.")
    return tuple(lines)
