"""Saved equilibria, checked, so that damage is named and never played. They are data, not code."""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Annotated, Any

import numpy as np

from outbid.engine.equilibria.result import Equilibrium, GroupStrategy
from outbid.engine.estimates import Estimate
from outbid.experiments.reading.formats import (
    Amount,
    Flag,
    Limit,
    Number,
    ReadBy,
    StoredMarket,
    Text,
    Whole,
    parse,
    table,
)
from outbid.experiments.reading.text import keyed
from outbid.market import Market, OutbidError
from outbid.market.errors import at
from outbid.market.logit import Tempering
from outbid.market.money import Floats, amount
from outbid.market.strategy import Capped, Moves, Play, Strategy

FORMAT = 2  # Format 1 had no tempering, and its strategies are still played without.
KIND = "outbid-equilibrium"


def _array(given: Any) -> Floats:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise OutbidError("it must hold numbers, in rows of one length") from None


def _tempering(
    half_stake: Any, candour: Amount, yardsticks: Annotated[Any, ReadBy(_array)]
) -> Tempering:
    if not ((yardsticks >= 0) & (yardsticks <= 1)).all():
        raise OutbidError("yardsticks holds a number that is out of range")
    return Tempering(amount(half_stake, "half_stake", zero=False), candour, yardsticks)


def _strategy(
    temperature: Any,
    tempering: Annotated[Tempering, table(_tempering)] | None = None,
    **arrays: Annotated[Any, ReadBy(_array)],
) -> Strategy:
    keyed(arrays, (*(part.name for part in fields(Moves)), "win", "pay"))
    count, width = arrays["pay"].size, np.atleast_1d(arrays["low"]).shape[-1]
    if not count:
        raise OutbidError("it has no moves")

    def array(name: str, *columns: int, least: float = 0.0, finite: bool = True) -> Floats:
        found = arrays[name]
        if found.shape != (count, *columns):
            raise OutbidError(f"{name} must have the shape {(count, *columns)}, not {found.shape}")
        if not (found >= least).all() or not np.isfinite(found if finite else 0.0).all():
            raise OutbidError(f"{name} holds a number that is out of range")
        return found

    low, high, types_low, types_high = (
        array(name, width, finite=False) for name in ("low", "high", "types_low", "types_high")
    )
    if (
        (low > high).any()
        or np.isinf(high[:, :-1]).any()
        or (np.isinf(high) != np.isinf(low)).any()
    ):
        raise OutbidError("each move must run from its low to its high, over finite amounts")
    bills, sizes = array("bills", 2, least=-math.inf), array("sizes", least=math.ulp(0.0))
    moves = Moves(low, high, bills, types_low, types_high, sizes, array("spills", 2))
    win, pay = array("win", width - 1, least=-math.inf), array("pay", least=-math.inf)
    if tempering and tempering.yardsticks.shape != (count,):
        raise OutbidError(f"tempering: yardsticks must have one number for each of {count} moves")
    temperature = amount(temperature, "temperature", zero=False)
    return Strategy(moves, np.vstack([win.T, pay]), temperature, tempering=tempering)


def _capped(capped: Any) -> Capped:
    return Capped(amount(capped, "capped", zero=False))


def _play(**keys: Any) -> Play:
    return parse(_capped, keys) if "capped" in keys else parse(_strategy, keys)


def _group(
    bidders: tuple[Whole, ...], play: Annotated[Play, table(_play)] | None, curves: Any = None
) -> GroupStrategy:
    if not bidders:
        raise OutbidError("it is for no bidder")
    return GroupStrategy(bidders, play)


_Estimate = Annotated[Estimate, table(Estimate, mean=Number, stderr=Limit)]


def _equilibrium(
    market: Any,
    /,
    mechanism: Text,
    converged: Flag,
    regret: Limit,
    worst_regret: Limit,
    regret_limit: Limit,
    method: Text,
    note: Text,
    revenue: _Estimate | None,
    welfare: _Estimate | None,
    strategies: tuple[Annotated[GroupStrategy, table(_group)], ...],
    truthful: Any = None,
) -> Equilibrium:
    if not converged:
        revenue, welfare, strategies = None, None, ()
    elif not (revenue and welfare):
        raise OutbidError("it has converged, so it must have a revenue and a welfare")
    if converged and sorted(i for own in strategies for i in own.bidders) != [*range(market.size)]:
        raise OutbidError("the strategies must name each bidder of the market once")
    for k, own in enumerate(strategies):
        if isinstance(own.strategy, Strategy) and own.strategy.win.shape[1] != market.items:
            raise OutbidError(f"strategies[{k}]: it is not for {market.items} item(s)")
    regrets = regret, worst_regret, regret_limit
    return Equilibrium(
        mechanism, market, converged, revenue, welfare, *regrets, strategies, method, note
    )


def stored_equilibria(
    format: int, kind: str, name: Text, seed: Whole, scenario: StoredMarket, results: list[Any]
) -> tuple[str, Market, int, tuple[Equilibrium, ...]]:
    """A file of equilibria: its name, market, seed and results."""
    found = []
    for k, result in enumerate(results):
        with at(f"results[{k}]"):
            found.append(parse(_equilibrium, result, scenario))
    return name, scenario, seed, tuple(found)
