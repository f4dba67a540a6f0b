"""Against other tools, where they are installed."""

import math
import random
import statistics
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.timing import Row, agree, compare, race
from outbid.engine import Estimate, audit, evaluate
from outbid.market import Bidder, Market, vectorised
from outbid.mechanisms import mechanism, optimum


def second_price(values: list[float], budgets: list[float]) -> tuple[list[bool], list[float]]:
    winner, price = values.index(max(values)), sorted(values)[-2]
    served, payments = [False] * len(values), [0.0] * len(values)
    served[winner], payments[winner] = True, price
    return served, payments


@vectorised
def second_price_in_batches(
    values: np.ndarray, budgets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    served = np.arange(values.shape[1]) == values.argmax(axis=1)[:, None]
    return served, served * np.sort(values, axis=1)[:, [-2]]


def _environment(bidders: int, values: int) -> Any:
    import mechaudit

    support = range(1, values + 1)
    return mechaudit.FiniteEnvironment(
        agents=dict.fromkeys(range(bidders), support),
        outcomes=["nobody", *range(bidders)],
        prior=dict.fromkeys(product(support, repeat=bidders), values**-bidders),
        values=mechaudit.PrivateValues(lambda agent, own, outcome: own * (outcome == agent)),
    )


def audits() -> Iterator[Row]:
    """Ours is the default audit, so it also probes outside the support, which theirs does not."""
    import mechaudit

    def theirs() -> bool:
        environment = _environment(4, 10)
        answers = {p: second_price(list(p), []) for p in product(range(1, 11), repeat=4)}
        rules = mechaudit.DirectMechanism.from_arrays(
            [[0.0, *map(float, served)] for served, _ in answers.values()],
            [payments for _, payments in answers.values()],
            environment=environment,
        )
        options = mechaudit.AuditOptions(include_all_rows=False)  # Its quickest setting.
        wanted = mechaudit.DSIC(), mechaudit.ExPostIR()
        found = mechaudit.audit_mechanism(
            environment=environment, mechanism=rules, requirements=wanted, options=options
        )
        return bool(found.passed)

    def ours(seller: Any) -> bool:
        market = Market([Bidder(range(1, 11))] * 4, budgets="public")
        found = audit(market, seller, checks=["dsic-value", "epir"])
        return all(finding.verdict == "holds" for finding in found.checks.values())

    ((slow, passed),) = race(theirs, rounds=2)
    for label, seller, target in (
        ("vcg", mechanism("vcg"), 200),
        ("a vectorised function", second_price_in_batches, 200),
        ("a plain function", second_price, 20),
    ):
        ((quick, holds),) = race(partial(ours, seller), rounds=5)
        yield compare(
            f"exhaustive audit, {label}", "mechaudit", quick, slow, target, True, passed and holds
        )


def linear_program() -> Iterator[Row]:
    import mechaudit

    def theirs() -> float:
        wanted = mechaudit.DSIC(), mechaudit.ExPostIR(), mechaudit.NoSubsidies()
        problem = _environment(3, 6).design(
            objective=mechaudit.ExpectedRevenue(), requirements=wanted
        )
        return float(problem.solve().objective_value)

    def ours() -> float:
        return optimum(Market([Bidder(range(1, 7))] * 3, budgets="public"), ic="dominant").value

    (quick, mine), (slow, other) = race(ours, theirs)
    yield compare(
        "dominant-strategy LP",
        "mechaudit",
        quick,
        slow,
        5,
        True,
        math.isclose(mine, other, rel_tol=1e-6),
    )


def rollouts() -> Iterator[Row]:
    """There, values are 1 to 10 and the highest legal bid is one less; here, bids are 0 to 9."""
    import pyspiel

    game = pyspiel.load_game("first_sealed_auction", {"players": 10, "max_value": 10})
    many, few = 2_048_000, 20_000

    def theirs() -> list[int]:
        rng, revenues = random.Random(0), []
        for _ in range(few):
            state, values = game.new_initial_state(), rng.choices(range(1, 11), k=10)
            for action in (*values, *(value - 1 for value in values)):
                state.apply_action(action)
            winner = rng.choice(state.legal_actions())
            state.apply_action(winner)
            revenues.append(values[winner] - state.returns()[winner])
        return revenues

    market = Market([Bidder(range(10))] * 10, budgets="public")
    (quick, found), (slow, revenues) = race(
        partial(evaluate, market, mechanism("first-price"), auctions=many), theirs
    )
    same = agree(
        found.revenue, Estimate(statistics.fmean(revenues), statistics.stdev(revenues) / few**0.5)
    )
    yield compare("first-price rollouts", "OpenSpiel", quick / many, slow / few, 100, True, same)
