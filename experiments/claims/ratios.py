"""Ratios against the linear program's optimum, or against the benchmark that a lemma names."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from outbid.engine import audit
from outbid.experiments.claims import instances
from outbid.experiments.claims.bench import Bench, Ratio, divide
from outbid.experiments.results.paper import Claim
from outbid.experiments.running.plays import play_witness
from outbid.market import Bidder, Finite, Market
from outbid.market.coins import Enumerated
from outbid.market.money import Floats
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import every_profile
from outbid.market.supply import SetSystem
from outbid.market.supply.base import feasible_sets
from outbid.mechanisms import mechanism, optimum

_PUBLIC_HARD = [
    instances.example_1(2),
    instances.example_1(10),
    instances.example_1(100),
    instances.example_2(4),
]
_PRIVATE_HARD = [instances.thin_budgets(1), instances.thin_budgets(2), instances.appendix_a(12)]
_UNIT_DEMAND_HARD = [instances.greedy_trap()]
_private_mhr = partial(instances.private, mhr=True)


def _profiles(market: Market) -> tuple[Profiles, Floats]:
    values, budgets, odds = next(every_profile(market, int(market.profile_count)))
    return Profiles.from_block(values, budgets), odds


def _budget_benchmark(market: Market) -> float:
    """E[the heaviest feasible set of budgets among those with v ≥ B], by brute force."""
    profiles, odds = _profiles(market)
    budgets = profiles.budgets[..., None]
    weights = np.where(profiles.values >= budgets, budgets, 0.0).reshape(len(profiles), -1)
    sets = [list(members) for members, _ in feasible_sets(market.supply.feasible, weights.shape[1])]
    return float(odds @ np.max([weights[:, members].sum(axis=1) for members in sets], axis=0))


def _of_budgets(bench: Bench, name: str) -> tuple[str, Ratio]:
    def ratio(market: Market) -> float | None:
        return divide(bench.revenue(market, name), _budget_benchmark(market))

    return f"{name} revenue / the budget benchmark", ratio


def _split_optimum(bench: Bench, name: str, factor: float = 1.0) -> Ratio:
    return lambda market: divide(
        optimum(market).value, factor * bench.revenue(market, name) + _budget_benchmark(market)
    )


def _of_optimum(bench: Bench, name: str, objective: str) -> tuple[str, Ratio]:
    """A mechanism's share of the LP's optimum, where its guarantee's assumptions hold."""

    def ratio(market: Market) -> float | None:
        if not bench.applies(market, name):
            return None
        return divide(getattr(bench, objective)(market, name), optimum(market, objective).value)

    return f"{name} {objective} / optimum", ratio


def inequality_3(bench: Bench) -> Claim:
    statement = "optimum / (truncated Myerson + budgets collected)"
    ratio = _split_optimum(bench, "truncated-myerson")
    return bench.worst(statement, "≤", 1, ratio, instances.public, _PUBLIC_HARD)


def lemma_6(bench: Bench) -> Claim:
    statement, ratio = _of_budgets(bench, "budget-set")
    return bench.worst(statement, "=", 1, ratio, instances.public, _PUBLIC_HARD)


def lemma_8(bench: Bench) -> Claim:
    statement = "optimum / (27/4 posted prices + budgets collected)"
    ratio = _split_optimum(bench, "posted-prices", 27 / 4)
    draw = partial(instances.unit_demand, copies_only=True)
    return bench.worst(statement, "≤", 1, ratio, draw, _UNIT_DEMAND_HARD)


def lemma_9(bench: Bench) -> Claim:
    statement, ratio = _of_budgets(bench, "budget-prices")
    return bench.worst(statement, "≥", 1 / 2, ratio, instances.unit_demand, _UNIT_DEMAND_HARD)


def _against_part(bench: Bench, selected: bool) -> Ratio:
    """The lottery menu's revenue over the optimum's, from inside or outside the selected set."""

    def ratio(market: Market) -> float | None:
        if selected and not bench.applies(market, "lottery-menu"):
            return None
        assert isinstance(market.supply, SetSystem)
        profiles, odds = _profiles(market)
        pay = Game(market, mechanism("lp-optimal")).play(profiles, Enumerated(10_000)).pay
        inside = np.zeros(pay.shape, dtype=bool)
        for k, bids in enumerate(profiles.amounts.min(axis=2).tolist()):
            inside[k, market.supply.heaviest(bids)] = True
        return divide(
            bench.revenue(market, "lottery-menu"),
            float(odds @ (pay * (inside == selected)).sum(axis=1)),
        )

    return ratio


def lemma_13(bench: Bench) -> Claim:
    statement = "lottery-menu revenue / the optimum's from outside the selected set"
    hard = [Market([Bidder(300, 1), Bidder([300, 400], 1)]), *_PRIVATE_HARD]
    return bench.worst(statement, "≥", 1 / 3, _against_part(bench, False), instances.private, hard)


def lemma_15(bench: Bench) -> Claim:
    statement = "MHR: lottery-menu revenue / the optimum's from the selected set"
    note = "The factor 1/3e inside its proof should be 3e."
    bound, ratio = 1 / (3 * math.e), _against_part(bench, True)
    return bench.worst(statement, "≥", bound, ratio, _private_mhr, _PRIVATE_HARD, note=note)


def lemma_29(bench: Bench) -> Claim:
    statement = "optimum / (min-myerson + budgets collected)"
    ratio = _split_optimum(bench, "min-myerson")
    return bench.worst(statement, "≤", 1, ratio, instances.private, _PRIVATE_HARD)


def lemma_31(bench: Bench) -> Claim:
    statement, of_budgets = _of_budgets(bench, "budget-lottery")

    def ratio(market: Market) -> float | None:
        return of_budgets(market) if bench.applies(market, "private-budget-best") else None

    hard = [Market([Bidder(Finite([1, 25]), Finite([1, 100], [999, 1]))]), *_PRIVATE_HARD]
    return bench.worst(statement, "≥", 1 / 16, ratio, instances.private, hard)


def theorem_3(bench: Bench) -> Claim:
    statement = "one buyer: two lotteries' revenue / optimum"
    _, ratio = _of_optimum(bench, "optimal-lottery", "revenue")
    return bench.worst(statement, "=", 1, ratio, instances.single_buyer, _PUBLIC_HARD[:3])


def theorem_7(bench: Bench) -> Claim:
    statement, ratio = _of_optimum(bench, "truncated-myerson", "revenue")
    return bench.worst(statement, "≥", 1 / 2, ratio, instances.public, _PUBLIC_HARD)


def theorem_10(bench: Bench) -> Claim:
    note = (
        "The paper says only 'a constant'. 4/35 follows from our prices for items with copies, "
        "against deterministic mechanisms. Here it is tried against randomised ones, and on other "
        "matroids too."
    )
    statement, ratio = _of_optimum(bench, "unit-demand-best", "revenue")
    return bench.worst(
        statement, "≥", 4 / 35, ratio, instances.unit_demand, _UNIT_DEMAND_HARD, note=note
    )


def theorem_16(bench: Bench) -> Claim:
    statement, ratio = _of_optimum(bench, "lottery-menu", "revenue")
    hard = [*_PRIVATE_HARD, instances.rare_giant(10_000, 10_000)]
    return bench.worst(f"MHR: {statement}", "≥", 1 / (3 + 3 * math.e), ratio, _private_mhr, hard)


def theorem_17(bench: Bench) -> Claim:
    statement, ratio = _of_optimum(bench, "private-budget-best", "revenue")
    return bench.worst(statement, "≥", 1 / 17, ratio, instances.private, _PRIVATE_HARD)


def theorem_18(bench: Bench) -> Claim:
    def ratio(market: Market) -> float | None:
        promised = []
        for epsilon in (0.1, 0.5, 0.9):
            poorer = tuple(Bidder(b.value, b.budget.low * (1 - epsilon)) for b in market.bidders)
            promised.append(epsilon * optimum(replace(market, bidders=poorer), "welfare").value)
        return divide(bench.welfare(market, "pooled-vcg"), max(promised))

    statement = "pooled-vcg welfare / (ε · optimum for budgets (1−ε)B), ε = 0.1, 0.5, 0.9"
    return bench.worst(
        statement, "≥", 1, ratio, instances.public, [instances.example_2(n) for n in (4, 8)]
    )


def theorem_19(bench: Bench) -> Claim:
    market = Market([Bidder(8, 2)] * 2, budgets="public")
    found = audit(market, bench.mechanism("halved-vcg"), checks=["epir", "iir"], effort=0.1)
    witness = found["epir"].witness
    statement, ratio = _of_optimum(bench, "halved-vcg", "welfare")
    return bench.worst(
        f"{statement}, with interim IR only",
        "≥",
        1 / 4,
        ratio,
        instances.public,
        [instances.example_2(n, 0.5) for n in (4, 8)],
        also=found["iir"].verdict == "holds",
        record=witness and play_witness(bench.game(market, "halved-vcg"), witness),
    )


def theorem_23(bench: Bench) -> Claim:
    statement, ratio = _of_optimum(bench, "welfare-best", "welfare")
    draw = partial(instances.public, mhr=True)
    hard = [Market([Bidder(Finite([1, 2, 3, 4], [8, 5, 3, 2]), 1)] * 6, budgets="public")]
    hard.append(instances.rare_giant(1_000, 999, budget=1))
    return bench.worst(f"MHR: {statement}", "≥", 1 / (2 + 2 * math.e), ratio, draw, hard)
