"""The seller never gives out more than there is."""

from outbid.engine.auditing import phrases
from outbid.engine.auditing.cases import Case, Run
from outbid.engine.auditing.checks.kinds import SupplyCheck
from outbid.market import Market, Slots
from outbid.market.coins import Coins
from outbid.market.money import rounded
from outbid.market.outcomes import Path
from outbid.market.supply.polymatroids import Polymatroid
from outbid.market.words import first_few, joined, plural

_MOST_LISTED = 8  # Winners in one sentence.
_DIGITS, _ROUNDING = 10, 1 + 1e-9  # Enough digits to show the least excess that counts.


class Feasible(SupplyCheck):
    """What is handed out fits the supply and each demand, also when somebody deviates."""

    name = "feasible"

    def breach(self, run: Run, coins: Coins) -> Path | None:
        """It does not count if somebody brings it about by choosing what she cannot pay for."""
        preferences = run.game.market.preferences
        choosers = [i for i, plan in run.deviations.items() if plan.choices]
        for path in filter(run.game.oversells, run.paths(coins)):
            bills = [(i, path.ledger[i].largest_payment) for i in choosers if i in path.ledger]
            if all(preferences[i].affords(bill, run.types[i].budget) for i, bill in bills):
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
    got = {i: deal.quantity for i, deal in sorted(path.ledger.items()) if deal.probability}
    if market.in_quantities or any(quantity not in (0, 1) for quantity in got.values()):
        return _wrong_quantities(market, {i: quantity for i, quantity in got.items() if quantity})
    served = [f"{i}" + f" (item {path.ledger[i].item})" * (market.items > 1) for i in got]
    listed = first_few(served, _MOST_LISTED - 1) if len(served) > _MOST_LISTED else joined(served)
    return f"serves {plural('bidder', len(served))} {listed}, which the supply does not allow"


def _wrong_quantities(market: Market, got: dict[int, float]) -> str:
    slots = market.supply.rates if isinstance(market.supply, Slots) else ()
    for bidder, quantity in got.items():
        gift = f"gives {market.label(bidder)} {phrases.goods(market, quantity, _DIGITS)}"
        if quantity > market.demands[bidder] * _ROUNDING:
            bound = "the best slot has only" if slots else "her demand is only"
            return f"{gift}, where {bound} {rounded(market.demands[bidder], _DIGITS)}"
        if market.stock.whole and quantity % 1:
            return f"{gift}, where only whole units can be sold"
    assert isinstance(market.stock, Polymatroid)
    by_size = sorted(got, key=lambda bidder: -got[bidder])
    for count in range(1, len(got) + 1) if slots else [len(got)]:
        handed, most = sum(got[i] for i in by_size[:count]), market.stock.limit(by_size[:count])
        if handed > most * _ROUNDING:
            break
    whom = f"to {count} {plural('bidder', count)}"
    there_is, used = "there are", min(count, len(slots))
    if slots:
        there_is = f"the {used} best slots have" if used > 1 else "the best slot has"
    return (
        f"hands out {phrases.goods(market, handed, _DIGITS)} {whom}, "
        f"where {there_is} only {rounded(most, _DIGITS)}"
    )
