"""A seller's guarantee, held against the figures that were just computed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from outbid.engine.evaluation import Evaluation
from outbid.experiments.results.report import Yardstick
from outbid.market import Guarantee
from outbid.market.play.game import Game

_SURE = 4  # Standard errors.
_ALLOWANCE = 1e-6  # For the LP's accuracy.


def guarantee_of(
    game: Game, found: Evaluation, yardsticks: Mapping[str, Yardstick]
) -> Guarantee | None:
    """What the seller declares. It lapses too if the optimum shows that it is false here."""
    declared = game.seller.guarantee
    if declared is None:
        return None
    holds = {text: bool(fact) for text, fact in declared.assumptions.items()}
    if not game.market.quasilinear:
        holds["payments cost what they say, within hard budgets"] = False
    stick = yardsticks.get(declared.objective)
    comparable = declared.applies and not declared.against
    if comparable and declared.share and stick and stick.kind == "optimum":
        figure = getattr(found, declared.objective)
        if figure.mean + _SURE * figure.stderr < (declared.share - _ALLOWANCE) * stick.value.mean:
            holds["the figures here bear it out"] = False
    return replace(declared, assumptions=holds)
