"""A function's answers to many auctions, gathered into arrays and checked in bulk.

If it is `tolerant`, a run that raises or makes no sense is listed as failed, and sells nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from outbid.market.errors import MechanismError, raise_unless
from outbid.market.money import Floats
from outbid.market.plugins.answers import ROUNDING, Answer
from outbid.market.plugins.shares import tidy
from outbid.market.setting import Market

_AMOUNTS = {float, int, np.float64, Decimal, Fraction, type(None)}


class Answers(NamedTuple):
    """Shares of winning, or quantities, and payments by (run, bidder), and the runs that `failed`.

    If coins were tossed, an auction has several runs, with `weights`. `starts` has its first.
    """

    shares: np.ndarray
    payments: Floats
    failed: Sequence[int] = ()
    weights: Sequence[float] = ()
    starts: Sequence[int] = ()


def gather(
    answers: Iterator[Any],
    market: Market,
    read_one: Callable[[Any], Answer],
    by_bidder: bool,
    tolerant: bool,
    runs: int = 0,
) -> Answers:
    """Two lists as long as the market skip `read_one`, if they are known to be `by_bidder`.

    `runs` is how many answers are due, if that is known.
    """
    n, pair, plain = market.size, tuple if by_bidder else None, {list, tuple, np.ndarray}
    served: list[Any] = []
    paid: list[Any] = []
    failed: list[int] = []
    while True:  # A `map` goes on with the next auction after one has raised.
        try:
            for answer in answers:
                try:
                    first, second = answer if type(answer) is pair else (None, None)
                    listed = type(first) in plain and type(second) in plain
                    listed = listed and len(first) == n == len(second)
                except (TypeError, ValueError):
                    listed = False
                if not listed:
                    first, second = read_one(answer)  # Only once, since it may hold an iterator.
                served.extend(first)
                paid.extend(second)
            if len(paid) < runs * n:  # `map` takes this for the end of its input.
                raise MechanismError("it raised StopIteration")
            break
        except Exception as error:
            raise_unless(tolerant, error)
            failed.append(len(paid) // n)
            served += [0] * n
            paid += [0.0] * n
    try:
        shares = np.array(served) if market.in_quantities else _flags_or_shares(served)
        found = checked(market, shares, _amounts(paid, shares), (len(served),), tolerant)
    except (ValueError, TypeError, RuntimeError):  # One by one, they may still make sense.
        rows = [read_one((served[k : k + n], paid[k : k + n])) for k in range(0, len(paid), n)]
        shares, payments = np.array(rows).swapaxes(0, 1)
        found = checked(market, shares, payments, shares.shape, tolerant)
    return found._replace(failed=[*failed, *found.failed])


def checked(
    market: Market, shares: np.ndarray, payments: np.ndarray, shape: tuple[int, ...], tolerant: bool
) -> Answers:
    """The shares are booleans unless there is a fraction among them."""
    numeric = shares.dtype.kind in "biuf" and payments.dtype.kind in "biuf"
    shaped = numeric and shares.shape == shape == payments.shape
    finite = shaped and np.isfinite(payments).all()
    if not (finite or (shaped and tolerant)):
        raise MechanismError("its answers must be finite numbers, two for each bidder")
    stock, failed = market.stock, []
    shares, payments = shares.reshape(-1, market.size), payments.reshape(-1, market.size)
    if not finite:
        sound = np.isfinite(payments).all(axis=1, keepdims=True)
        shares, payments = np.where(sound, shares, False), np.where(sound, payments, 0.0)
        failed = np.flatnonzero(~sound).tolist()
    if stock.in_quantities:
        unclear = shares.dtype.kind == "b" and shares.any() and not stock.takes_flags
        if unclear or not (np.isfinite(shares).all() and shares.min(initial=0) >= -ROUNDING):
            raise MechanismError("a quantity must be a finite number from 0 up")
        shares = tidy(stock, shares)
    elif shares.dtype.kind != "b":
        sure = shares == 1
        if np.count_nonzero(sure) == np.count_nonzero(shares):
            shares = sure
        elif shares.min() >= -ROUNDING and shares.max() <= 1 + ROUNDING:
            shares = tidy(stock, np.minimum(shares, 1.0, dtype=float))
        else:
            raise MechanismError("a chance of winning must be from 0 to 1")
    return Answers(shares, payments.astype(float), failed)


def _flags_or_shares(served: list[Any]) -> np.ndarray:
    """As an array. Python's own flags, the usual answer, are far quicker by `bytearray`."""
    try:
        return np.frombuffer(bytearray(served), np.uint8)
    except (TypeError, ValueError):
        return np.array(served)


def _amounts(paid: list[Any], shares: np.ndarray) -> np.ndarray:
    """The payments as an array, with a Decimal as a float, and a loser's None as 0."""
    payments = np.array(paid)
    if payments.dtype == object and set(map(type, paid)) <= _AMOUNTS:
        payments[(shares == 0) & np.equal(payments, np.array(None))] = 0.0
        return payments.astype(float)
    return payments
