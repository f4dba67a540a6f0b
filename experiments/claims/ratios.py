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
from outbid.market.play.draws import every_profile
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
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


def _of_budgets(bench: Bench, name: str) -> Ratio:
    return lambda market: divide(bench.revenue(market, name), _budget_benchmark(market))


def _split_optimum(bench: Bench, name: str) -> Ratio:
    return lambda market: divide(
        optimum(market).value, bench.revenue(market, name) + _budget_benchmark(market)
    )


def inequality_3(bench: Bench) -> Claim:
    statement = "optimum / (truncated Myerson + budgets collected)"
    return bench.worst(
        statement,
        "≤",
        1,
        _split_optimum(bench, "truncated-myerson"),
        instances.public,
        _PUBLIC_HARD,
    )


def lemma_6(bench: Bench) -> Claim:
    return bench.worst(
        "budget-set revenue / the budget benchmark",
        "=",
        1,
        _of_budgets(bench, "budget-set"),
        instances.public,
        _PUBLIC_HARD,
    )


def lemma_8(bench: Bench) -> Claim:
    def ratio(market: Market) -> float | None:
        return divide(
            optimum(market).value,
            27 / 4 * bench.revenue(market, "posted-prices") + _budget_benchmark(market),
        )

    draw = partial(instances.unit_demand, copies_only=True)
    return bench.worst(
        "optimum / (27/4 posted prices + budgets collected)",
        "≤",
        1,
        ratio,
        draw,
        [instances.greedy_trap()],
    )


def lemma_9(bench: Bench) -> Claim:
    statement, ratio = (
        "budget-prices revenue / the budget benchmark",
        _of_budgets(bench, "budget-prices"),
    )
    return bench.worst(
        statement, "≥", 1 / 2, ratio, instances.unit_demand, [instances.greedy_trap()]
    )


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
    hard = [Market([Bidder(300, 1), Bidder([300, 400], 1)])]
    return bench.worst(
        statement,
        "≥",
        1 / 3,
        _against_part(bench, False),
        instances.private,
        [*hard, *_PRIVATE_HARD],
    )


def lemma_15(bench: Bench) -> Claim:
    statement = "MHR: lottery-menu revenue / the optimum's from the selected set"
    note = "The factor 1/3e inside its proof should be 3e."
    return bench.worst(
        statement,
        "≥",
        1 / (3 * math.e),
        _against_part(bench, True),
        _private_mhr,
        _PRIVATE_HARD,
        note=note,
    )


def lemma_29(bench: Bench) -> Claim:
    statement = "optimum / (min-myerson + budgets collected)"
    return bench.worst(
        statement, "≤", 1, _split_optimum(bench, "min-myerson"), instances.private, _PRIVATE_HARD
    )


def lemma_31(bench: Bench) -> Claim:
    def ratio(market: Market) -> float | None:
        return (
            _of_budgets(bench, "budget-lottery")(market)
            if bench.applies(market, "private-budget-best")
            else None
        )

    hard = [Market([Bidder(Finite([1, 25]), Finite([1, 100], [999, 1]))])]
    return bench.worst(
        "budget-lottery revenue / the budget benchmark",
        "≥",
        1 / 16,
        ratio,
        instances.private,
        [*hard, *_PRIVATE_HARD],
    )


def theorem_3(bench: Bench) -> Claim:
    ratio = bench.share("optimal-lottery", "revenue")
    return bench.worst(
        "one buyer: two lotteries' revenue / optimum",
        "=",
        1,
        ratio,
        instances.single_buyer,
        _PUBLIC_HARD[:3],
    )


def theorem_7(bench: Bench) -> Claim:
    ratio = bench.share("truncated-myerson", "revenue")
    return bench.worst(
        "truncated-myerson revenue / optimum", "≥", 1 / 2, ratio, instances.public, _PUBLIC_HARD
    )


def theorem_10(bench: Bench) -> Claim:
    note = (
        "The paper says only 'a constant'. 4/35 follows from our prices for items with copies, "
        "against deterministic mechanisms. Here it is tried against randomised ones, and on other "
        "matroids too."
    )
    ratio, hard = bench.share("unit-demand-best", "revenue"), [instances.greedy_trap()]
    return bench.worst(
        "unit-demand-best revenue / optimum",
        "≥",
        4 / 35,
        ratio,
        instances.unit_demand,
        hard,
        note=note,
    )


def theorem_16(bench: Bench) -> Claim:
    ratio = bench.share("lottery-menu", "revenue")
    return bench.worst(
        "MHR: lottery-menu revenue / optimum",
        "≥",
        1 / (3 + 3 * math.e),
        ratio,
        _private_mhr,
        [*_PRIVATE_HARD, instances.rare_giant(10_000, 10_000)],
    )


def theorem_17(bench: Bench) -> Claim:
    ratio = bench.share("private-budget-best", "revenue")
    return bench.worst(
        "private-budget-best revenue / optimum",
        "≥",
        1 / 17,
        ratio,
        instances.private,
        _PRIVATE_HARD,
    )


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
    return bench.worst(
        "halved-vcg welfare / optimum, with interim IR only",
        "≥",
        1 / 4,
        bench.share("halved-vcg", "welfare"),
        instances.public,
        [instances.example_2(n, 0.5) for n in (4, 8)],
        also=found["iir"].verdict == "holds",
        record=witness and play_witness(bench.game(market, "halved-vcg"), witness),
    )


def theorem_23(bench: Bench) -> Claim:
    ratio, draw = bench.share("welfare-best", "welfare"), partial(instances.public, mhr=True)
    hard = [Market([Bidder(Finite([1, 2, 3, 4], [8, 5, 3, 2]), 1)] * 6, budgets="public")]
    hard.append(instances.rare_giant(1_000, 999, budget=1))
    return bench.worst(
        "MHR: welfare-best welfare / optimum", "≥", 1 / (2 + 2 * math.e), ratio, draw, hard
    )
