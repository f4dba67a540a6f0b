"""Saved equilibria, checked, so that damage is named and never played. They are data, not code."""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Any

import numpy as np

from outbid.engine.equilibria.result import Equilibrium, GroupStrategy
from outbid.engine.estimates import Estimate
from outbid.experiments.reading.priors import with_infinity
from outbid.experiments.reading.text import keyed, text_of
from outbid.market.errors import OutbidError, at
from outbid.market.money import Floats, amount, number, whole
from outbid.market.setting import Market
from outbid.market.strategy import Capped, Moves, Play, Strategy
from outbid.market.supply.base import listed

FORMAT = 1
KIND = "outbid-equilibrium"
_REGRETS = ("regret", "worst_regret", "regret_limit")
_FIGURES = ("revenue", "welfare")


def parse_equilibrium(given: Any, market: Market) -> Equilibrium:
    parts = "mechanism", "converged", *_FIGURES, *_REGRETS, "method", "note", "strategies"
    keyed(given, parts, ("truthful",))
    if not isinstance(converged := given["converged"], bool):
        raise OutbidError("converged must be true or false")
    revenue, welfare = (_estimate(given[key], key) if converged else None for key in _FIGURES)
    regret, worst, limit = (amount(with_infinity(given[k]), k, infinite=True) for k in _REGRETS)
    strategies = []
    for k, entry in enumerate(listed(given["strategies"], "strategies") if converged else ()):
        with at(f"strategies[{k}]"):
            keyed(entry, ("bidders", "play"), ("curves",))
            bidders = tuple(whole(i, "a bidder") for i in listed(entry["bidders"], "bidders"))
            if not bidders:
                raise OutbidError("it is for no bidder")
            strategies.append(GroupStrategy(bidders, _play(entry["play"], market)))
    if converged and sorted(i for own in strategies for i in own.bidders) != [*range(market.size)]:
        raise OutbidError("the strategies must name each bidder of the market once")
    name, method, note = (text_of(given[key], key) for key in ("mechanism", "method", "note"))
    return Equilibrium(
        name,
        market,
        converged,
        revenue,
        welfare,
        regret,
        worst,
        limit,
        tuple(strategies),
        method,
        note,
    )


def _estimate(given: Any, what: str) -> Estimate:
    with at(what):
        keyed(given, ("mean", "stderr"))
        stderr = amount(with_infinity(given["stderr"]), "stderr", infinite=True)
        return Estimate(number(given["mean"], "mean"), stderr)


def _play(given: Any, market: Market) -> Play:
    if isinstance(given, dict) and "capped" in given:
        keyed(given, ("capped",))
        return Capped(amount(given["capped"], "capped", zero=False))
    return None if given is None else _strategy(given, market)


def _strategy(given: Any, market: Market) -> Strategy:
    names = [part.name for part in fields(Moves)]
    keyed(given, (*names, "win", "pay", "temperature"))
    count, width = len(listed(given["pay"], "pay")), market.items + 1
    if not count:
        raise OutbidError("it has no moves")

    def array(name: str, *columns: int, least: float = 0.0, finite: bool = True) -> Floats:
        try:
            found = np.array(given[name], dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise OutbidError(f"{name} must hold numbers, in rows of one length") from None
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
    win, pay = array("win", market.items, least=-math.inf), array("pay", least=-math.inf)
    return Strategy(
        moves, np.vstack([win.T, pay]), amount(given["temperature"], "temperature", zero=False)
    )
