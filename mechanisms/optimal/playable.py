"""The profile LP's solution, as a mechanism that can be played and audited.

The LP fixes expected payments. They are collected as a lottery between nothing and the most that
the report allows, which is what deters the lies that the LP leaves out. With private budgets, a
vanishing share of auctions charges that most even where the LP charges nothing.
"""

import math
from bisect import bisect_right

import numpy as np

from outbid.market import Auction, CannotRunError, Chance, Lottery, Market, Type
from outbid.market.money import Flags, Floats
from outbid.market.seller import Seller
from outbid.market.supply.polymatroids import Polymatroid
from outbid.mechanisms.common import least_budget, usual_preferences
from outbid.mechanisms.optimal import lotteries, profiles
from outbid.mechanisms.optimal.feasibility import maximal_sets
from outbid.mechanisms.optimal.incentives import Goal, money_unit
from outbid.mechanisms.optimal.optimum import MOST_SIZE, QUICK_SIZE

_VANISHING = 1e-12  # The risk of a full bill that is there only to deter a poorer liar.


def is_slow_to_play(market: Market) -> bool:
    """Whether solving and auditing `lp-optimal` takes long. The audit meets every profile."""
    sets = 0 if market.in_quantities else market.size**2
    return profiles.size(market, Goal(), sets, symmetric=False) > QUICK_SIZE


class LpOptimal(Seller):
    """The optimum's LP solution, played; options `objective`, `ic` and `ir` as for the optimum."""

    source = "the benchmark"

    def __init__(
        self, market: Market, objective: str = "revenue", ic: str = "bayesian", ir: str = "ex-post"
    ) -> None:
        self.goal, self.market = Goal(objective, ic, ir), market
        usual_preferences(market)
        if not market.finite:
            raise CannotRunError("it needs finite priors; coarsen the continuous ones first")
        limit, self._unit = MOST_SIZE[ic], money_unit(market)
        fits = profiles.size(market, self.goal) <= limit
        needs_sets = fits and not market.in_quantities and market.supply.identical_units is None
        self.sets = maximal_sets(market) if needs_sets else []
        if not fits or profiles.size(market, self.goal, len(self.sets)) > limit:
            raise CannotRunError(
                f"its LP over {market.profile_count:.3g} profiles would be past the limit of "
                f"{limit:,} variables and constraints; use fewer bidders or coarser priors"
            )
        self.solution = profiles.solve(market, self.goal, self.sets)
        self.supports = [[p.atoms.tolist() for p in bidder.priors] for bidder in market.bidders]
        self.deters = market.private and any(len(own[-1]) > 1 for own in self.supports)
        # The charge must vanish against each bidder's own values, however large her budget.
        least = min(
            (bidder.typical_value(0.25) or market.scale) * market.most_for(i)
            for i, bidder in enumerate(market.bidders)
        )
        richest = [int(own.rows[:, -1].argmax()) for own in self.solution.types]
        dearest = max(self._fullest(i, own, Lottery()) for i, own in enumerate(richest))
        self.vanishing = _VANISHING * (least / max(dearest, least) if ir == "interim" else 1.0)
        truthful = ("dsic-value", "dsic-budget", "bic") if ic == "dominant" else ("bic",)
        self.promises = (*truthful, *["epir"] * (ir == "ex-post"), "iir", "budget", "feasible")

    def _type_of(self, bidder: int, report: Type) -> int:
        """A report rounds down to the support, or up if it is below all of it."""
        if self.market.bidders[bidder].types:
            return self._joint_type_of(bidder, report)
        index = 0
        for support, said in zip(self.supports[bidder], (*report.values, report.budget)):
            index = index * len(support) + max(bisect_right(support, said) - 1, 0)
        return index

    def _joint_type_of(self, bidder: int, report: Type) -> int:
        """The last type that the report covers; else the last whose bills it covers, or the first.

        A public budget stays as it is, since the LP does not guard against a change in it.
        """
        rows, said = self.solution.types[bidder].rows, np.array([*report.values, report.budget])
        is_open = np.ones(len(rows), dtype=bool)
        if not self.market.private:
            budgets = self.supports[bidder][-1]
            is_open = rows[:, -1] == budgets[max(bisect_right(budgets, report.budget) - 1, 0)]
        for fits in ((rows <= said).all(axis=1), self._covers_bills(bidder, report, rows)):
            if len(found := np.flatnonzero(is_open & fits)):
                return int(found[-1])
        return int(is_open.argmax())

    def _covers_bills(self, bidder: int, report: Type, rows: Floats) -> Flags:
        """Whether the report allows all that each of these types may be charged."""
        if self.goal.ir == "interim":
            return rows[:, -1] <= report.budget
        most = self.market.most_for(bidder)
        bills = np.minimum(least_budget(rows[:, :-1], most), rows[:, -1:])
        allowed = np.minimum(np.multiply(report.values, most), report.budget)
        covered = bills <= allowed
        if self.market.in_quantities:  # A small quantity is billed at its whole value.
            covered &= (rows[:, :-1] <= report.values) | (bills == 0)
        return np.asarray(covered.all(axis=1))

    def _turned_away(self, bidder: int, report: Type, own: int) -> bool:
        """A report that cannot bear its type's bills gets nothing, which tempts nobody."""
        if self.goal.ir == "interim":
            return False
        return not self._covers_bills(bidder, report, self.solution.types[bidder].rows[[own]])[0]

    def _fullest(self, bidder: int, own: int, deal: Lottery, expected: float = 0.0) -> float:
        """The most that the type may be charged for this deal."""
        row = self.solution.types[bidder].rows[own]
        if self.goal.ir == "ex-post":
            return float(min(row[deal.item] * deal.quantity, row[-1]))
        finite = [budget for budget in self.supports[bidder][-1] if budget < math.inf]
        return float(row[-1]) if row[-1] < math.inf else 2 * max(*finite, expected, self._unit)

    def sell(self, auction: Auction) -> None:
        types = [self._type_of(i, report) for i, report in enumerate(auction.reports)]
        away = {i for i, own in enumerate(types) if self._turned_away(i, auction.reports[i], own)}
        if self.deters and auction.chance.flip(self.vanishing):
            return self._deter(auction, types, away)
        profile, seats = self.solution.kept.find(types)
        label = "expected quantity" if self.market.in_quantities else "chance of being served"
        auction.explain(label, self.solution.win[profile, seats].sum(axis=1).tolist())
        services = self._draw(profile, auction.chance)
        for bidder, (own, seat) in enumerate(zip(types, seats)):
            if bidder not in away:
                self._bill(auction, bidder, own, services[seat], (profile, seat))

    def _draw(self, profile: int, chance: Chance) -> list[Lottery]:
        """What each seat gets, in one feasible outcome."""
        if self.sets:
            return self._draw_set(profile, chance)
        quantities = self._draw_quantities(profile, chance)
        return [Lottery(quantity=each) if each else Lottery(0.0) for each in quantities]

    def _draw_quantities(self, profile: int, chance: Chance) -> list[float]:
        stock, units = self.market.stock, self.market.supply.identical_units
        expected = np.minimum(self.solution.win[profile, :, 0], stock.demands)
        if units is not None:
            return list(map(float, lotteries.whole_units(expected, units, chance)))
        assert isinstance(stock, Polymatroid)
        order = np.argsort(-expected).tolist()
        limits = [stock.limit(order[: k + 1]) for k in range(len(order))]
        overrun = (np.cumsum(expected[order]) / limits).max()  # By the solver's rounding.
        return list((expected / max(overrun, 1.0)).tolist())

    def _draw_set(self, profile: int, chance: Chance) -> list[Lottery]:
        win, mix = self.solution.win[profile], self.solution.mix[profile]
        services = [Lottery(0.0)] * len(win)
        for pair in [*self.sets, ()][chance.choose([*mix, max(1 - mix.sum(), 0.0)])]:
            # Maximal sets may give her more than the LP wants; thin them.
            seat, item = divmod(pair, self.market.items)
            keep = win[seat, item] / sum(x for x, s in zip(mix, self.sets) if pair in s)
            services[seat] = Lottery(min(keep, 1.0), item=item)
        return services

    def _chargeable(self, bidder: int, own: int, place: tuple[int, int]) -> float:
        """What she would pay at this (profile, seat), if she were always charged the most."""
        stock, types = self.market.stock, self.solution.types[bidder]
        if not isinstance(stock, Polymatroid):
            return float(self.solution.shares[place] @ types.lots.caps[own])
        # However the LP filled her lots, her quantity fills them in order.
        ends = np.cumsum([[0.0, *types.lots.sizes[own]], [0.0, *types.lots.caps[own]]], axis=1)
        return float(np.interp(self.solution.win[place][0], *ends))

    def _bill(
        self, auction: Auction, bidder: int, own: int, service: Lottery, place: tuple[int, int]
    ) -> None:
        """Charge nothing or the most, so that on average she pays what the LP says."""
        expected = float(self.solution.pay[place])
        full = self._fullest(bidder, own, service, expected)
        if self.goal.ir == "interim":
            charged = full > 0 and auction.chance.flip(min(expected / full, 1.0))
            service = service._replace(fee=full * charged)
        elif service.probability:
            most = self._chargeable(bidder, own, place)
            charged = most > 0 and auction.chance.flip(min(expected / most, 1.0))
            service = service._replace(price=full * charged)
        if service.probability or service.fee:
            auction.assign(bidder, service)

    def _deter(self, auction: Auction, types: list[int], away: set[int]) -> None:
        bidder = auction.chance.pick(len(types))
        if bidder in away:
            return
        own = self.solution.types[bidder]
        item = int(np.argmax(own.servable * (1 + own.values[types[bidder]])))
        deal = Lottery(item=item, quantity=self.market.most_for(bidder))
        full = self._fullest(bidder, types[bidder], deal)
        auction.explain("a rare full charge, to deter overstated budgets", {bidder: full})
        if self.goal.ir == "interim":
            auction.assign(bidder, Lottery(0.0, fee=full))
        elif own.servable[item]:
            auction.assign(bidder, deal._replace(price=full))
