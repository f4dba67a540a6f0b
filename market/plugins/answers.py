"""From what a function returns to a share of winning and a payment for each bidder.

Most answers say what they are: True and False are flags, and a set holds bidders' numbers. A list
of whole numbers does not, so there are several `READINGS`, and a function keeps to one of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from outbid.market.blame import short
from outbid.market.errors import MechanismError
from outbid.market.plugins.names import NamedBidder
from outbid.market.plugins.snapshots import (
    named_parts,
    names_quantities,
    ranked_parts,
    snapshot,
    without_tensor,
)
from outbid.market.supply.polymatroids import Ladder
from outbid.market.supply.stock import Stock

ROUNDING = 1e-6  # How far a share may lie outside 0 to 1, as it can in float32.
NOBODY = -1
FORMS = (
    "it must return (served, payments), as in ([False, True], [0, 4.5]), "
    "or (winner, price), as in (1, 4.5) or (None, 0)"
)
RANKING_FORM = '{"ranking": [...], "prices_per_click": [...]}'
QUANTITY_FORM = (
    "it must return (quantities, payments), each with an entry for every bidder, as in "
    "([2, 0, 0.5], [9, 0, 1.5]). A payment is for her whole quantity, and a slot's quantity is its "
    f"click rate. Slots may also go by {RANKING_FORM}"
)
_NUMBERS = int, np.int64, NamedBidder

Answer = tuple[list[float], list[float]]  # Each bidder's share of winning, and her payment.


class Reading(NamedTuple):
    """One way to read the answers that do not speak for themselves."""

    flags: bool  # Whole numbers are 0 or 1 for each bidder, and not the winners' numbers.
    by_bidder: bool  # Beside winners' numbers, payments are listed by bidder, and not by winner.
    rows: bool = False  # A list of two tuples is two (who, payment) pairs, and not the two parts.

    def __str__(self) -> str:
        if self.rows:
            return f"a list of ({'served, payment' if self.flags else 'winner, price'}) pairs"
        if self.flags:
            return "a 0 or 1 and a payment for each bidder"
        return "the winners' numbers with " + (
            "a payment for each bidder" if self.by_bidder else "their prices in that order"
        )


FLAGS, _WINNERS = Reading(True, True), Reading(False, False)
WINNERS_IN_ROWS = Reading(False, False, rows=True)
READINGS = (
    FLAGS,
    _WINNERS,
    Reading(False, True),
    WINNERS_IN_ROWS,
    Reading(True, True, rows=True),
)


class _Labelled(NamedTuple):
    """A pandas Series, whose entries have both an order and labels."""

    labels: list[Any]
    entries: list[Any]


def ambiguous(answer: Any, one: object, other: object, instead: str) -> MechanismError:
    """The error for an answer with two meanings, which says what to return `instead`."""
    return MechanismError(
        f"its answer {short(answer)} can be read as {one}, or as {other}. Return {instead}"
    )


def read(answer: Any, bidders: int, readings: Sequence[Reading]) -> Answer:
    """The outcome on which all the `readings` that fit the answer agree."""
    if (prices := _plain_prices(answer, readings)) is not None:
        shares, payments = [0.0] * bidders, [0.0] * bidders
        for winner, price in prices:
            plain = type(winner) in _NUMBERS and isinstance(price, float) and math.isfinite(price)
            if not (plain and 0 <= winner < bidders) or shares[winner]:
                break
            shares[winner], payments[winner] = 1.0, price
        else:
            return shares, payments
    answer = snapshot(answer)
    (first, outcome), *others = fits(answer, bidders, readings).items()
    for other, differs in others:
        if differs != outcome:
            plainer = "True or False and a payment for each bidder, or a dict {winner: price}"
            raise ambiguous(answer, first, other, plainer)
    return outcome


def _plain_prices(answer: Any, readings: Sequence[Reading]) -> Iterable[tuple[Any, Any]] | None:
    """A short cut for the commonest answers: what may be each winner with her price."""
    if answer is None:
        return ()
    if type(answer) is dict:
        return answer.items()
    if type(answer) is list and readings == (WINNERS_IN_ROWS,):
        return answer if all(type(row) is tuple and len(row) == 2 for row in answer) else None
    if type(answer) is not tuple or len(answer) != 2:
        return None
    who, pay = answer
    if type(who) in _NUMBERS:
        return (answer,)
    if type(who) is np.ndarray is type(pay):
        who, pay = who.tolist(), pay.tolist()
    listed = type(who) is list is type(pay) and len(who) == len(pay)
    return zip(who, pay) if listed and readings == (_WINNERS,) else None


def fits(
    answer: Any, bidders: int, readings: Sequence[Reading] = READINGS
) -> dict[Reading, Answer]:
    """The outcome of a `snapshot` under each reading that fits. Raises if none does."""
    found, complaints = {}, []
    parts: dict[bool, tuple[Any, Any]] = {}
    for reading in readings:
        rows = reading.rows and in_rows(answer)
        try:
            if rows not in parts:
                parts[rows] = _parts_of_rows(answer) if rows else _parts(answer)
                if not (in_rows(answer) or _lists_whole_numbers(parts[rows][0])):
                    return dict.fromkeys(readings, _outcome(*parts[rows], bidders, reading))
            found[reading] = _outcome(*parts[rows], bidders, reading)
        except MechanismError as error:
            complaints.append(error)
    if not found:
        raise complaints[-1 if in_rows(answer) and len(answer) != 2 else 0]
    return found


def read_quantities(answer: Any, bidders: int, stock: Stock) -> Answer:
    """Each bidder's quantity and payment, from a `snapshot`."""
    if isinstance(stock, Ladder) and (ranked := ranked_parts(answer)):
        return read_ranking(*ranked, bidders, stock.rates)
    rows = type(answer) is list and in_rows(answer)
    if rows and len(answer) == 2 == bidders:
        meanings = "a (quantity, payment) for each bidder", "the quantities and then the payments"
        raise ambiguous(answer, *meanings, "a tuple of two lists")
    try:
        who, pay = _parts_of_rows(answer) if rows else _parts(answer)
    except MechanismError:
        who = pay = answer
    if who is None or who == set():
        return [0.0] * bidders, [0.0] * bidders
    if who is answer or not all(isinstance(part, list | dict | _Labelled) for part in (who, pay)):
        raise MechanismError(f"{QUANTITY_FORM}. It returned {short(answer)}")
    quantities, payments = [], []
    parts = zip(_each(who, bidders, "quantities"), _each(pay, bidders, "payments"))
    for bidder, (given, paid) in enumerate(parts):
        quantity = 0.0 if given is None else _as_float(given)
        if given is True and not stock.takes_flags:
            raise MechanismError(f"{QUANTITY_FORM}. True does not say which slot she gets")
        if not -ROUNDING <= quantity < math.inf:
            raise MechanismError(
                f"quantities[{bidder}] must be a finite number from 0 up, not {short(given)}"
            )
        quantities.append(max(quantity, 0.0))
        payments.append(0.0 if paid is None and not quantity else _money(paid, bidder, quantity))
    return quantities, payments


def read_ranking(ranking: Any, prices: Any, bidders: int, rates: Sequence[float]) -> Answer:
    """Clicks and payments, if the slots go in that order. Who is ranked past them gets nothing."""
    order = [] if ranking is None else _plain(ranking)
    order, index = (order.entries, order.labels) if isinstance(order, _Labelled) else (order, None)
    if not (isinstance(order, list) and _lists_whole_numbers(order)):
        raise MechanismError(
            f"ranking must list bidders, with the best slot first, not {short(ranking)}"
        )
    _numbers(order, bidders)  # Each must exist, and be named once.
    if isinstance(plain := _plain(prices), _Labelled):
        _check_index(
            plain, order[: len(rates)], plain.labels == index or len(plain.labels) < bidders
        )
    listed = _in_slot_order(plain, order, bidders)
    clicks, payments = [0.0] * bidders, [0.0] * bidders
    for slot, (bidder, rate) in enumerate(zip(order, rates)):
        if bidder is None or bidder == NOBODY:
            continue
        price = _as_float(listed[slot]) if slot < len(listed) else math.nan
        if not math.isfinite(price):
            raise MechanismError(
                f"prices_per_click needs a finite number for slot {slot}, but is {short(prices)}"
            )
        clicks[bidder], payments[bidder] = rate, rate * price
    return clicks, payments


def _check_index(prices: _Labelled, placed: list[Any], like_places: bool) -> None:
    """Labels that count from 0 may be places or bidders, so both must give the same prices.

    Falling prices go by place if the Series is `like_places`: it has the ranking's index, or is too
    short for all the bidders.
    """
    slots = [k for k, bidder in enumerate(placed) if bidder not in (None, NOBODY)]
    count = len(prices.labels)
    if prices.labels != list(range(count)) or any(max(k, placed[k]) >= count for k in slots):
        return
    amounts = np.nan_to_num(list(map(_as_float, prices.entries)))
    falling = like_places and (np.diff(amounts) <= 0).all()
    if not falling and any(amounts[k] != amounts[placed[k]] for k in slots):
        raise MechanismError(
            f"the Series of prices_per_click {short(prices.entries)} can be read by position, or "
            "by its index of bidders. Return prices.tolist() for the first, or "
            "prices.loc[ranking].tolist() for the second"
        )


def _in_slot_order(prices: Any, order: list[Any], bidders: int) -> list[Any]:
    """A price for each place, from a list of them, a dict by name, or one price for all."""
    if isinstance(prices, _Labelled):
        by_place = prices.labels in (list(range(len(prices.labels))), order[: len(prices.labels)])
        prices = prices.entries if by_place else dict(zip(*prices))
    if isinstance(prices, dict) and all(type(key) is NamedBidder for key in prices):
        return [prices.get(bidder) for bidder in order]
    if not isinstance(prices, list | dict):
        return [prices] * len(order)
    # Numbers as keys may be slots or bidders, and a price for everybody may be listed by bidder.
    if isinstance(prices, dict) or (order and len(prices) == bidders and any(prices[len(order) :])):
        raise MechanismError(
            "prices_per_click must list a price for each place in the ranking "
            f"{short(order)}, in that order, not {short(prices)}"
        )
    return prices


def who_is_listed(answer: Any) -> list[Any] | None:
    """The entries of a `snapshot`'s first part, unless its name says what they are."""
    if names_quantities(answer) or ranked_parts(answer):
        return None
    try:
        who, _ = (_parts_of_rows if type(answer) is list and in_rows(answer) else _parts)(answer)
    except MechanismError:
        return None
    if isinstance(who, dict):
        return list(who.values())
    return who.entries if isinstance(who, _Labelled) else who if isinstance(who, list) else None


def is_plainest(answer: Any, bidders: int) -> bool:
    """Whether it is two lists, of which the first is flags under any reading."""
    if type(answer) is not tuple or len(answer) != 2:
        return False
    if not all(isinstance(part, list | np.ndarray) and np.ndim(part) == 1 for part in answer):
        return False
    served = np.asarray(answer[0])
    flags = served.dtype == bool or (bidders > 2 and set(served.tolist()) <= {0, 1})
    return flags and len(served) == bidders


def in_rows(answer: Any) -> bool:
    """Whether it may be a list of (who, payment) pairs."""
    if type(answer) not in (list, tuple) or not answer:
        return False
    pairs = ((isinstance(row, tuple) and len(row) == 2) or named_parts(row) for row in answer)
    return all(pairs) and not (
        type(answer[0]) is tuple and isinstance(answer[0][1], bool | np.bool_)
    )


def _lists_whole_numbers(who: Any) -> bool:
    entries = who.entries if isinstance(who, _Labelled) else who
    return isinstance(entries, list) and all(
        x is None or type(x) in (int, NamedBidder) for x in entries
    )


def _parts(answer: Any) -> tuple[Any, Any]:
    """Who is served and what is paid, in plain Python."""
    if answer is None:
        return None, None
    if type(answer) not in (tuple, list):
        if named := named_parts(answer):
            return _plain(named[0]), _plain(named[1])
        answer = _plain(answer)
        if isinstance(answer, _Labelled):
            answer = dict(zip(*answer))
        if isinstance(answer, dict):
            return _parts_of_dict(answer)
        if type(answer) is int and answer == NOBODY:
            return None, None
    if isinstance(answer, tuple | list) and not answer:
        return None, None
    if isinstance(answer, tuple | list) and len(answer) == 2:
        flag_first = in_rows(answer) and isinstance(_pair(answer[1])[0], bool | np.bool_)
        if not flag_first:
            return _plain(answer[0]), _plain(answer[1])
    raise MechanismError(f"{FORMS}, not {short(answer)}")


def _pair(row: Any) -> Any:
    return named_parts(row) or row


def _parts_of_rows(answer: Any) -> tuple[Any, Any]:
    who, pay = zip(*map(_pair, answer))
    return _plain(who), _plain(pay)


def _parts_of_dict(answer: dict[Any, Any]) -> tuple[Any, Any]:
    """Of {winner: price}, or of {bidder: (served, payment)}."""
    if any(isinstance(key, str) for key in answer):
        raise MechanismError(f"{FORMS}, not {short(answer)}")
    deals = {i: _pair(deal) for i, deal in answer.items() if deal is not None}
    if all(isinstance(deal, tuple | list) and len(deal) == 2 for deal in deals.values()):
        who, pay = ({i: _plain(deal[k]) for i, deal in deals.items()} for k in (0, 1))
        return who, pay
    if any(isinstance(deal, bool) for deal in deals.values()):
        raise MechanismError(f"{FORMS}, not {short(answer)}, which has no payments")
    return set(deals), deals


def _plain(part: Any) -> Any:
    """Lists, sets, dicts and Python's own numbers, in place of what libraries use for them."""
    if part is None or type(part) in (bool, int, float, str):
        return part
    if isinstance(part, list | tuple | range):
        if hasattr(part, "_fields"):
            return part
        return [entry if type(entry) in (bool, int, float) else _entry(entry) for entry in part]
    if type(part) is dict and {*map(type, part), *map(type, part.values())} <= {bool, int, float}:
        return part
    if hasattr(part, "iloc") and hasattr(part, "tolist"):
        return _Labelled(part.index.tolist(), _plain(part.tolist()))
    if hasattr(part, "tolist"):
        return without_tensor(part).tolist()
    if isinstance(part, Mapping):
        return {_entry(key): _entry(entry) for key, entry in part.items()}
    if isinstance(part, Set):
        return set(map(_entry, part))
    return np.asarray(without_tensor(part)).tolist() if hasattr(part, "__array__") else part


def _entry(entry: Any) -> Any:
    return entry.tolist() if hasattr(entry, "tolist") else entry


def _outcome(who: Any, pay: Any, bidders: int, reading: Reading) -> Answer:
    winners = _winners(who, bidders, reading)
    if winners is None:
        shares = _shares(who, bidders)
        winners = [bidder for bidder, share in enumerate(shares) if share]
        by_bidder = not isinstance(pay, list) or len(pay) != len(winners) or len(pay) == bidders
    else:
        shares = [0.0] * bidders
        for bidder in winners:
            shares[bidder] = 1.0
        by_bidder = _listed_by_bidder(who, pay, winners, bidders, reading)
    if isinstance(pay, list | dict | _Labelled):
        listed = _each(pay, bidders, "payments") if by_bidder else _placed(pay, winners, bidders)
    elif any(0 < share < 1 for share in shares):
        raise MechanismError(
            f"beside fractions, the one price {short(pay)} can be read as what a winner pays, or "
            "as what each bidder pays on average. Return (shares, shares * price) for the first"
        )
    else:
        listed = [pay if share else None for share in shares]
    return shares, [
        0.0 if paid is None and not share else _money(paid, bidder, share)
        for bidder, (share, paid) in enumerate(zip(shares, listed))
    ]


def _winners(who: Any, bidders: int, reading: Reading) -> list[int] | None:
    """The winners, if `who` gives their numbers."""
    entries = who.entries if isinstance(who, _Labelled) else who
    if isinstance(entries, list):
        if not _lists_whole_numbers(entries) or (reading.flags and entries):
            if entries and isinstance(entries[0], str | NamedBidder):
                _numbers(entries, bidders)  # A wrong name is the plainer complaint.
            return None
    elif isinstance(who, dict):
        return None
    elif not isinstance(who, set):
        entries = [who]
    return _numbers(entries, bidders)


def _numbers(entries: Iterable[Any], bidders: int) -> list[int]:
    winners = [_number(i, bidders) for i in entries if i is not None and i != NOBODY]
    if len(set(winners)) < len(winners):
        raise MechanismError(f"its list of winners names a bidder twice: {short(entries)}")
    return winners


def _number(bidder: Any, bidders: int) -> int:
    if type(bidder) is not int and (isinstance(bidder, bool) or not isinstance(bidder, Integral)):
        named = ". A name must be a key of `bids: dict`" * isinstance(bidder, str)
        raise MechanismError(f"{FORMS}; a winner is a bidder's number, not {short(bidder)}{named}")
    if not 0 <= int(bidder) < bidders:
        raise MechanismError(f"there is no bidder {bidder}; they are numbered 0 to {bidders - 1}")
    return int(bidder)


def _listed_by_bidder(
    who: Any, pay: Any, winners: list[int], bidders: int, reading: Reading
) -> bool:
    """Whether the payments beside winners' numbers have an entry for each bidder."""
    if isinstance(pay, _Labelled):
        if set(pay.labels) == set(winners) and pay.labels != list(range(len(winners))):
            return True  # Labels that only count from 0 may be there by default.
        pay = pay.entries
    if not isinstance(pay, list):
        return True
    if isinstance(who, list | _Labelled) and winners:
        return reading.by_bidder
    if isinstance(who, set) and len(pay) != bidders and any(price != pay[0] for price in pay):
        raise MechanismError("a set of winners has no order; return a dict {winner: price}")
    return len(pay) == bidders


def _each(part: Any, bidders: int, what: str) -> list[Any]:
    """An entry for each bidder. One whom a dict leaves out has 0."""
    if isinstance(part, list):
        if len(part) != bidders:
            raise MechanismError(f"{what} has {len(part)} entries for {bidders} bidders")
        return part
    entries = [0] * bidders
    for bidder, entry in part.items() if isinstance(part, dict) else zip(*part):
        entries[_number(bidder, bidders)] = entry
    return entries


def _placed(pay: Any, winners: list[int], bidders: int) -> list[Any]:
    """An entry for each bidder, from the winners' prices. Unsold units may pad the list."""
    prices = pay.entries if isinstance(pay, _Labelled) else pay
    padded = len(prices) != bidders and not any(prices[len(winners) :])
    if len(prices) < len(winners) or (len(prices) > len(winners) and not padded):
        raise MechanismError(f"it gives {len(prices)} prices for {len(winners)} winner(s)")
    return _each(dict(zip(winners, prices)), bidders, "payments")


def _shares(who: Any, bidders: int) -> list[float]:
    shares = []
    for bidder, given in enumerate(_each(who, bidders, "served")):
        share = 0.0 if given is None else _as_float(given)
        if not -ROUNDING <= share <= 1 + ROUNDING:
            raise MechanismError(
                f"served[{bidder}] must be True or False, or a chance of winning from 0 to 1, "
                f"not {short(given)}"
            )
        shares.append(min(max(share, 0.0), 1.0))
    return shares


def _money(given: Any, bidder: int, share: float) -> float:
    paid = _as_float(given)
    if not math.isfinite(paid):
        shown = "NaN" if given != given else short(given)
        advice = "" if share else "use None or 0 for a loser who pays nothing: "
        raise MechanismError(f"{advice}payments[{bidder}] must be a finite number, not {shown}")
    return paid


def _as_float(given: Any) -> float:
    """NaN for what is no number."""
    if type(given) is float:
        return given
    if type(given) is NamedBidder:
        return math.nan
    try:
        return float(given) if isinstance(given, float | int | Decimal | Real) else math.nan
    except (OverflowError, ValueError):
        return math.nan
