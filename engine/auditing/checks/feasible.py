"""The seller never gives out more than there is."""

from outbid.engine.auditing import phrases
from outbid.engine.auditing.cases import Case, Run
from outbid.engine.auditing.checks.kinds import SupplyCheck
from outbid.market.play.coins import Coins
from outbid.market.play.table import Path
from outbid.market.setting import Market

_MOST_LISTED = 8  # Winners in one sentence.


class Feasible(SupplyCheck):
    """The served set fits the supply and holds nobody twice, also when somebody deviates."""

    name = "feasible"

    def breach(self, run: Run, coins: Coins) -> Path | None:
        """It does not count if somebody brings it about by choosing what she cannot pay for."""
        choosers = [i for i, plan in run.deviations.items() if plan.choices]
        for path in filter(run.game.oversells, run.paths(coins)):
            deals = [(path.ledger[i], run.types[i]) for i in choosers if i in path.ledger]
            if all(deal.largest_payment <= own.budget for deal, own in deals):
                return path
        return None

    def sentence(self, market: Market, case: Case, path: Path) -> str:
        cause = "".join(
            f"{phrases.who(market, case, i)} by {phrases.moves(case.types[i], plan)} "
            "brings it about that "
            for i, plan in case.deviations.items()
        )
        wrong = "serves one bidder twice" if path.served_twice else _oversale(market, path)
        return phrases.sentence(
            market, f"{phrases.scene(market, case)}{cause}the mechanism {wrong}"
        )


def _oversale(market: Market, path: Path) -> str:
    served = [
        f"{i}" + (f" (item {deal.item})" if market.items > 1 else "")
        for i, deal in sorted(path.ledger.items())
        if deal.probability > 0
    ]
    if len(served) > _MOST_LISTED:
        served[_MOST_LISTED - 1 :] = [f"{len(served) - _MOST_LISTED + 1} more"]
    whom = f"bidder{'s' * (len(served) > 1)} {phrases.joined(served)}"
    return f"serves {whom}, which the supply does not allow"
