"""How long a design takes, and how much of the optimum threshold menus reach.

`python -m benchmarks.design` prints the table of shares that docs/design.md gives.
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, duration
from outbid.engine import evaluate
from outbid.market import Bidder, Finite, Forest, Groups, Market, Units
from outbid.mechanisms import optimum
from outbid.mechanisms.designing.built_ins import sound_built_ins
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.ladders import fit_threshold_menus

MARKETS, OBJECTIVES = 200, ("revenue", "welfare")
_BIDDER = (
    '{{ count = {}, value = {{ dist = "exponential", mean = {} }}, '
    'budget = {{ dist = "uniform", low = 0, high = {} }} }}'
)


def hundred_bidders() -> list[Row]:
    """The whole command, from start-up to the saved file."""
    kinds = {
        "alike": [_BIDDER.format(100, 1, 0.5)],
        "all unlike": [_BIDDER.format(1, 1 + i / 50, 0.5 + i % 7 / 10) for i in range(100)],
    }
    return [_timed(f"design, 100 bidders, {name}", bidders) for name, bidders in kinds.items()]


def _timed(work: str, bidders: list[str]) -> Row:
    program = Path(sys.executable).with_name("outbid")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "market.toml").write_text(
            'budgets = "private"\nsupply = { kind = "units", count = 10 }\n'
            f"bidders = [{', '.join(bidders)}]\n"
        )
        words = [program, "design", "market.toml", "--out", "best.json", "--json"]
        start = time.perf_counter()
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True)
        seconds = time.perf_counter() - start
    found = json.loads(done.stdout)
    no_worse = found["revenue"]["mean"] >= found["built_in"]["revenue"]["mean"]
    return Row(work, "audit included", seconds, 20, False, no_worse, duration(seconds), " s")


def random_markets(budgets: str) -> Iterator[Market]:
    """Two to four bidders with up to 12 types, and budgets from a tenth of the values to all."""
    rng = random.Random(budgets)

    def prior(top: int, points: int) -> Finite:
        return Finite(rng.sample(range(1, top + 1), points), rng.choices([1, 2, 4], k=points))

    def bidder(few: bool) -> Bidder:
        value = prior(100, rng.randint(2, 3 if few else 4))
        return Bidder(value, prior(rng.choice([10, 30, 60, 100]), 2 if few else rng.randint(2, 3)))

    for _ in range(MARKETS):
        count, alike = rng.choice([(2, False), (2, True), (3, False), (3, True), (4, True)])
        units = Units(rng.randint(1, count - 1))
        others = [Groups([[0, 1]], [1]), Forest([(0, 1), (1, 2), (2, 0)])] * (count == 3)
        supply = rng.choice([units, units, *others])
        few = count == 4 or (count == 3 and (not alike or supply != units))
        bidders = [bidder(few)] * count if alike else [bidder(few) for _ in range(count)]
        yield Market(bidders, supply, budgets)


def shares(market: Market) -> dict[str, tuple[float, float]]:
    """Of each dominant-strategy optimum: threshold menus', and the best sound built-in's."""
    built_in, found = [evaluate(market, game) for game in sound_built_ins(market)], {}
    for objective in OBJECTIVES:
        menus = Designed.of(fit_threshold_menus(market, objective), market, objective)
        ours, *theirs = (getattr(e, objective).mean for e in [evaluate(market, menus), *built_in])
        best = optimum(market, objective, "dominant").value
        found[objective] = ours / best, max(theirs) / best
    return found


def main() -> None:
    print(
        "| Budgets | Objective | Threshold menus: median | worst | Best built-in: median | worst |"
    )
    print("|---|---|---|---|---|---|")
    for budgets in ("private", "public"):
        found = list(map(shares, random_markets(budgets)))
        for objective in OBJECTIVES:
            columns = zip(*(each[objective] for each in found))
            cells = [f"{of(column):.1%}" for column in columns for of in (statistics.median, min)]
            print(f"| {' | '.join([budgets, objective, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
