"""A mechanism's figures and its seller's guarantee, held against the optimum."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from outbid.experiments.results.report import Result, Yardstick
from outbid.market.play.game import Game

_SURE = 4  # Standard errors.
_ALLOWANCE = 1e-6  # For the LP's accuracy.


def held_against(game: Game, result: Result, yardsticks: Mapping[str, Yardstick]) -> Result:
    """With its shares and its guarantee, which lapses too if the optimum shows it to be false."""
    found, declared = result.evaluation, game.seller.guarantee
    shares = {key: stick.share(getattr(found, key)) for key, stick in yardsticks.items()}
    if found is None or declared is None:
        return replace(result, shares=shares)
    holds = {text: bool(fact) for text, fact in declared.assumptions.items()}
    if not game.market.quasilinear:
        holds["payments cost what they say, within hard budgets"] = False
    stick = yardsticks.get(declared.objective)
    comparable = declared.applies and not declared.against
    if comparable and declared.share and stick and stick.kind == "optimum":
        figure = getattr(found, declared.objective)
        if figure.mean + _SURE * figure.stderr < (declared.share - _ALLOWANCE) * stick.value.mean:
            holds["the figures here bear it out"] = False
    return replace(result, shares=shares, guarantee=replace(declared, assumptions=holds))
