"""Nobody gains by entering twice."""

from collections.abc import Callable
from dataclasses import replace

from outbid.engine.auditing import phrases
from outbid.engine.auditing.cases import Case, Run
from outbid.engine.auditing.checks.kinds import Check, DeviationCheck, SplitCheck
from outbid.market import Market, Type
from outbid.market.play.game import Game


class _OneName(DeviationCheck):
    """Any lie that is open to her under her own name alone."""

    name = "one-name"


class NoFalseName(SplitCheck):
    """No bidder gains by splitting her budget over two names.

    The seller sees one more bidder, with the same priors and the same need of the supply. She pays
    both bills, and enjoys the better item or slot, or both quantities up to her demand.
    """

    name = "false-name"

    def admits(self, market: Market, case: Case) -> bool:
        return sum(plan.report.budget for plan in case.deviations.values()) <= case.own.budget

    def runs(self, game: Game, case: Case) -> tuple[Run, Run]:
        names, types = (case.bidder, len(case.types)), [*case.types, case.own]
        for name in names:  # Each name can spend only its share.
            types[name] = Type(case.own.values, case.deviations[name].report.budget)
        split = Run(game.with_twin(case.bidder), tuple(types), case.deviations, names, True)
        return Run(game, case.types, {}, case.bidders), split

    def move(self, case: Case) -> str:
        first, second = (phrases.typed(plan.report) for plan in case.deviations.values())
        return f"bidding under two names, one with {first} and one with {second}"

    def remark(self, case: Case, does_as_well: Callable[[Check, Case], bool]) -> str:
        for plan in case.deviations.values():
            if does_as_well(_OneName(), replace(case, deviations={case.bidder: plan})):
                said = phrases.typed(plan.report)
                return f"She needs no second name here: she does as well by reporting {said} alone."
        return ""
