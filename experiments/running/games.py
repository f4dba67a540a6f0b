"""Which mechanisms to play on a scenario's market."""

from __future__ import annotations

from typing import Any

from outbid.experiments.reading.plugins import resolve, resolve_all
from outbid.experiments.reading.scenario import Scenario
from outbid.market import CannotRunError
from outbid.market.errors import at
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism, mechanism_names
from outbid.mechanisms.optimal.playable import is_slow_to_play
from outbid.mechanisms.registry import MEANT_FOR_QUANTITIES


def games_for(scenario: Scenario, asked: Any) -> tuple[list[Game], dict[str, str]]:
    """Those asked for, else those that the scenario lists, else all that apply, with why not."""
    market = scenario.market
    if named := resolve_all(asked, scenario.mechanisms):
        return [Game(market, each) for each in named], {}
    if scenario.mechanisms:
        with at(scenario.name):
            return [Game(market, resolve(entry)) for entry in scenario.mechanisms], {}
    games, skipped = [], {}
    for name in mechanism_names():
        if name == "lp-optimal" and market.finite and is_slow_to_play(market):
            skipped[name] = "its LP is slow here; ask for it by name"
            continue
        if name in MEANT_FOR_QUANTITIES and not market.in_quantities:
            skipped[name] = "it is meant for bidders who want several units or shares"
            continue
        try:
            games.append(Game(market, mechanism(name)))
        except CannotRunError as error:
            skipped[name] = str(error).removeprefix(f"{name}: ")
    return games, skipped
