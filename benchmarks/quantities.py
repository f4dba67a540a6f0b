"""The kernels for quantities, against the Mesa path and against themselves on larger markets."""

from collections.abc import Iterator
from functools import partial

from benchmarks.timing import Row, agree, compare, race
from outbid.engine import evaluate
from outbid.market import Bidder, Divisible, Market, Slots, Uniform, Units
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism

MANY, FEW = 204_800, 2_048


def _units(bidders: int, units: int) -> Market:
    """Budgets grow with the supply, so that they bind alike in every market."""
    return Market(
        [Bidder(Uniform(0, 1), Uniform(0, units / 4), demand=units)] * bidders, Units(units)
    )


def _shares(bidders: int) -> Market:
    return Market([Bidder(Uniform(0, 1), Uniform(0, 0.25))] * bidders, Divisible())


def _runner(name: str, market: Market) -> partial:
    return partial(evaluate, market, Game(market, mechanism(name)))


def against_mesa_path() -> Iterator[Row]:
    slots = Market([Bidder(Uniform(0, 1), Uniform(0, 1))] * 10, Slots([1, 0.6, 0.3]))
    goods = {"10 units": _units(10, 10), "divisible": _shares(10)}
    cases = [(name, *good) for name in ("clinching", "uniform-price") for good in goods.items()]
    for name, label, market in [*cases, ("gsp", "3 slots", slots)]:
        run = _runner(name, market)
        (ours, fast), (theirs, slow) = race(
            partial(run, auctions=MANY), partial(run, auctions=FEW, engine="mesa")
        )
        same = agree(fast.revenue, slow.revenue) and agree(fast.welfare, slow.welfare)
        work = f"{name}, 10 bidders, {label}"
        yield compare(work, "our Mesa path", ours / MANY, theirs / FEW, 50, True, same)


def growth() -> Iterator[Row]:
    for work, beside, larger, smaller in [
        ("100 bidders, 10 units", "10 bidders", _units(100, 10), _units(10, 10)),
        ("1,000 bidders, 10 units", "100 bidders", _units(1000, 10), _units(100, 10)),
        ("10 bidders, 100 units", "10 units", _units(10, 100), _units(10, 10)),
        ("10 bidders, 1,000 units", "100 units", _units(10, 1000), _units(10, 100)),
        ("100 bidders, divisible", "10 bidders", _shares(100), _shares(10)),
        ("1,000 bidders, divisible", "100 bidders", _shares(1000), _shares(100)),
    ]:
        runs = [partial(_runner("clinching", m), auctions=10 * FEW) for m in (larger, smaller)]
        (ours, found), (theirs, _) = race(*runs)
        same = agree(found.revenue, runs[0](auctions=64, engine="mesa", seed=1).revenue)
        yield compare(f"clinching, {work}", beside, ours, theirs, 15, False, same)
