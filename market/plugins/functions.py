"""A plain function as a seller."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress, repeat
from operator import length_hint
from typing import Any

import numpy as np

from outbid.market.auction import Auction
from outbid.market.blame import blame, describe_amounts
from outbid.market.chance import SEEDS, Chance
from outbid.market.coins import Coins
from outbid.market.deals import Lottery
from outbid.market.errors import (
    CannotRunError,
    MechanismError,
    OutbidWarning,
    UnstableMechanismError,
    raise_unless,
)
from outbid.market.money import Floats
from outbid.market.outcomes import Outcomes
from outbid.market.plugins.answers import (
    FLAGS,
    READINGS,
    Answer,
    is_plainest,
    read,
    read_quantities,
)
from outbid.market.plugins.gathering import Answers, gather
from outbid.market.plugins.global_generators import GlobalGenerators
from outbid.market.plugins.names import Names
from outbid.market.plugins.probing import CallingConvention, Prober
from outbid.market.plugins.rng_adapter import RngAdapter
from outbid.market.plugins.shares import bills, is_lottery, outcomes_of, prices_on_winning, tidy
from outbid.market.plugins.signatures import market_settings, signature_of
from outbid.market.plugins.snapshots import named_parts, ranked_parts, snapshot
from outbid.market.plugins.tracing_list import JOINED, TracingList
from outbid.market.profiles import Profiles
from outbid.market.seller import Seller
from outbid.market.setting import Bidder, Market
from outbid.market.user_code import UserCode, with_a_frame

_OF_ONE = "wins with probability x, and then pays p / x"
_OF_UNITS = "gets the whole number just below or above x, and pays p / x for each unit"
_FAILED = object()  # An answer that cannot be read.
_UNSETTLED = CallingConvention(list, READINGS, False, False)


class FunctionSeller(Seller):
    """A plain function from reports to who is served and what each pays."""

    in_bulk = True
    user_code: UserCode

    def __init__(
        self, function: Callable[..., Any], name: str, market: Market, /, **options: Any
    ) -> None:
        if market.items > 1:
            raise CannotRunError("a plain function is for single-value bidders; write an object")
        self.name, self.market = name, market
        self.promises = getattr(function, "promises", None) or ()
        options = {**market_settings(function, market), **options}
        function = partial(function, **options) if options else function
        self.signature = signature_of(function)
        self.function = with_a_frame(self.signature.in_order(function))
        self.user_code = UserCode(self.function)
        self._dice = RngAdapter(name, self.signature.coin_family)
        self._generators = GlobalGenerators()
        self.convention = _UNSETTLED
        self.uses_generators = self._warned = False
        if self.signature.capped_values and any(map(_budget_can_bind, market.bidders)):
            self._warn_of_capped_values()

    def calibrate(self) -> None:
        """Learn the calling `convention`. This waits for an auction, so preparing makes no call."""
        if self.convention is _UNSETTLED:
            self.convention = self._try_out()
            self.uses_generators = self.convention.global_generators
            if self.convention.fractions:
                self._warn_of_fractions()

    def _try_out(self) -> CallingConvention:
        names = Names(self.market, key) if (key := self.signature.dict_keys) else None
        if names and (named_parts(keyed := names(repeat(0.0))) or ranked_parts(keyed)):
            raise MechanismError(
                "a dict by these bidders' names would pass for the parts of an answer, such as "
                "winner and price, or x and p. Rename those bidders"
            )
        return Prober(self._call, self.market).convention(self.signature.wants_arrays, names)

    def _warn_of_capped_values(self) -> None:
        parameter = self.signature.capped_values
        warnings.warn(
            OutbidWarning(
                f"{self.name} takes no budgets, so its parameter {parameter} is given "
                f"min(value, budget). For the values as reported, take ({parameter}, budgets). "
                "If the minimum is what you want, name the parameter bids."
            ),
            stacklevel=2,
        )

    def _warn_of_fractions(self) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(
                OutbidWarning(
                    f"{self.name} returns fractions. A fraction x with payment p was read as a "
                    f"lottery: the bidder {_OF_UNITS if self.market.in_quantities else _OF_ONE}."
                ),
                stacklevel=2,
            )

    def _call(
        self, values: list[float], budgets: list[float], make: Callable[..., Any], chance: Chance
    ) -> Any:
        """One auction. `make` gives the function a copy of each input, which it may change."""
        self.user_code.announce(partial(describe_amounts, values, budgets))
        reports = (values, budgets) if self.signature.takes_budgets else (_bids(values, budgets),)
        return self._call_on(reports, make, chance)

    def _call_on(self, reports: Iterable[Any], make: Callable[..., Any], chance: Chance) -> Any:
        if self.signature.takes_coins:
            dice = self._dice.using(chance)
            coins = dice.fresh_seed() if self.signature.takes_seed else dice
            answer = snapshot(self.function(*map(make, reports), coins))
        else:
            answer = snapshot(self.function(*map(make, reports)))
        return make.numbered(answer) if type(make) is Names else answer

    def _read(self, answer: Any) -> Answer:
        if self.market.in_quantities:
            return read_quantities(snapshot(answer), self.market.size, self.market.stock)
        return read(answer, self.market.size, self.convention.readings)

    def _sell_untried(self, auction: Auction) -> bool:
        """Play the auction without trials, if they could not change it. If they could, hold them.

        So a function of lists and flags that keeps a log, or learns from one step of a model to the
        next, sees only real auctions.
        """
        if self.convention is not _UNSETTLED:
            return False
        annotated = self.signature.wants_arrays or self.signature.dict_keys
        plain = not (self.signature.takes_coins or annotated or self.batched)
        if plain and not self.market.in_quantities:
            seen: set[str] = set()
            self._generators.note()
            try:
                traced = partial(TracingList, seen=seen)
                answer = self._call(auction.values, auction.budgets, traced, auction.chance)
            except Exception:  # It may need arrays. If not, it fails again and is reported.
                answer = None
            finally:
                drew = self._generators.used()
                self._generators.restore()
            if not drew and seen <= {JOINED} and is_plainest(answer, self.market.size):
                _assign(auction, *read(answer, self.market.size, (FLAGS,)))
                return True
        self.calibrate()
        return False

    def sell(self, auction: Auction) -> None:
        # The trials come first, so that they do not pass for draws in this auction.
        if not self._sell_untried(auction):
            self._generators.sell(self._sell, auction)

    def _sell(self, auction: Auction) -> None:
        try:
            answer = self._call(
                auction.values, auction.budgets, self.convention.make, auction.chance
            )
        except (TypeError, AttributeError) as error:
            if hint := self._hint(str(error)):
                raise MechanismError(f"{blame(error)} ({hint})") from error
            raise
        shares, payments = self._read(answer)
        if self.market.in_quantities or any(0 < share < 1 for share in shares):
            shares, payments = self._draw(auction, np.array(shares), np.array(payments))
        _assign(auction, shares, payments)

    def _hint(self, complaint: str) -> str:
        """What to write, if the complaint is about the kind of input."""
        if "RngAdapter" in complaint:
            return "its last argument is its source of randomness; give a setting a default"
        if self.signature.wants_arrays or self.signature.dict_keys:
            return ""
        if re.search("'list' object has no attribute '(items|keys|values|get)'", complaint):
            return "it was given lists; for dicts by name, annotate its reports `: dict`"
        if "list" in complaint and self.convention.make is list:
            return "it was given lists; for arrays, annotate its first parameter `: np.ndarray`"
        if "ndarray" in complaint and self.convention.make is not list and not self.batched:
            return "it was given arrays; for lists, annotate its first parameter `: list`"
        return ""

    def _draw(self, auction: Auction, given: Floats, payments: Floats) -> Answer:
        """What each gets and pays in the lottery that any fractions stand for."""
        stock, bids = self.market.stock, np.array(auction.bids)
        means = tidy(stock, given)
        if not is_lottery(stock, means):
            return means.tolist(), payments.tolist()
        self._warn_of_fractions()
        if stock.in_quantities:
            auction.explain("expected units", means.tolist())
        else:
            prices = prices_on_winning(means, payments, bids)
            auction.explain("chance of winning", means.tolist())
            auction.explain("price on winning", np.where(means > 0, prices, 0.0).tolist())
        drawn = stock.draw(means, auction.chance)
        return drawn.tolist(), bills(drawn, means, payments, bids).tolist()

    def play_many(
        self, profiles: Profiles, coins: Coins, judge_supply: bool, tolerant: bool = False
    ) -> Outcomes | None:
        try:
            shares, payments, failed, weights, starts = self._answer(profiles, coins, tolerant)
            self._note_fractions(shares)
        except UnstableMechanismError:
            raise UnstableMechanismError(self.name) from None
        except (Exception, SystemExit):  # Playing them one by one will show which of them failed.
            return None
        if not starts:
            outcomes = outcomes_of(self.market, profiles, shares, payments, judge_supply)
            return replace(outcomes, failed=failed) if failed else outcomes
        auctions = np.repeat(np.arange(len(profiles)), np.diff([*starts, len(weights)]))
        if failed:  # An auction fails if it does on any fall of the coins.
            failed = np.unique(auctions[failed]).tolist()
            void = np.isin(auctions, failed)
            shares[void] = payments[void] = 0
        by_run = outcomes_of(self.market, profiles[auctions], shares, payments, judge_supply)
        return replace(by_run.moved(auctions, len(profiles), np.array(weights)), failed=failed)

    def _answer(self, profiles: Profiles, coins: Coins, tolerant: bool) -> Answers:
        """Many auctions in a tight loop."""
        self.calibrate()
        generators = self._generators
        generators.note()
        try:
            if not self.uses_generators:
                try:
                    if self.signature.takes_coins:
                        found = self._over_coins(self._plays(profiles), coins, tolerant)
                    else:
                        found = self._without_coins(profiles, tolerant)
                    if not generators.used():
                        return found
                except Exception:
                    if not generators.used():
                        raise
                generators.restore()
                self.uses_generators = True
            return self._over_coins(self._seeded_plays(profiles), coins, tolerant)
        finally:
            generators.restore()

    def _inputs(self, values: Floats, budgets: Floats) -> list[Floats]:
        return [values, budgets] if self.signature.takes_budgets else [np.minimum(values, budgets)]

    def _arguments(
        self, profiles: Profiles, rows: Callable[[Floats], Iterable[Any]]
    ) -> list[Iterable[Any]]:
        """For each argument, its `rows`. Supervision can tell from a countdown whose turn it is."""
        values, budgets = profiles.values[..., 0], profiles.budgets
        countdown = iter(range(len(values), 0, -1))

        def playing() -> str:
            auction = len(values) - 1 - length_hint(countdown)
            return describe_amounts(values[auction].tolist(), budgets[auction].tolist())

        self.user_code.announce(playing)
        first, *others = map(rows, self._inputs(values, budgets))
        return [compress(first, countdown), *others]

    def _without_coins(self, profiles: Profiles, tolerant: bool) -> Answers:
        make = self.convention.make
        if type(make) is Names:
            dicts = self._arguments(profiles, lambda amounts: map(make, _rows(amounts)))
            answers = map(make.numbered, map(snapshot, map(self.function, *dicts)))
        else:
            rows = _lists if make is list else np.ndarray.copy
            answers = map(self.function, *self._arguments(profiles, rows))
        return self._gather(answers, tolerant, len(profiles))

    def _over_coins(
        self, plays: Iterable[Callable[[Chance], Any]], coins: Coins, tolerant: bool
    ) -> Answers:
        """An auction that tosses no coin is run once, for all their falls."""
        weights: list[float] = []
        starts: list[int] = []

        def answers() -> Iterator[Any]:
            paths, whole = coins.paths, 0.0
            for play in plays:
                starts.append(len(weights))
                try:
                    for weight, fallen, answer in paths(play):
                        yield answer
                        if not fallen and weight != 1:
                            whole = whole or sum(each for each, _, _ in paths(lambda chance: None))
                            weights.append(whole)
                            break
                        weights.append(weight)
                        whole = 0.0  # A toss can add rare runs to shared coins.
                except Exception as error:
                    raise_unless(tolerant, error)
                    yield _FAILED  # Raising would end this loop.
                    weights.append(1.0)
                    whole = 0.0

        return self._gather(answers(), tolerant)._replace(weights=weights, starts=starts)

    def _plays(self, profiles: Profiles) -> Iterator[Callable[[Chance], Any]]:
        """For each auction, the call that plays it on given coins."""
        function, make, dice = self.function, self.convention.make, self._dice

        def usual(values: Any, budgets: Any, chance: Chance) -> Any:
            # This is `_call_on` written out, since every Python call counts here.
            dice.toss = chance.toss  # type: ignore[method-assign]
            answer = function(make(values), make(budgets), dice)
            if type(answer) is tuple and answer and type(answer[0]) is list is type(answer[-1]):
                return answer  # Nothing in it is left to run, and it is read before the next call.
            return snapshot(answer)

        if self._takes_three_plainly():
            return map(partial, repeat(usual), *self._arguments(profiles, _rows))
        return map(
            partial, repeat(self._call_on), zip(*self._arguments(profiles, _rows)), repeat(make)
        )

    def _takes_three_plainly(self) -> bool:
        signature = self.signature
        return signature.takes_budgets and not (signature.takes_seed or signature.dict_keys)

    def _seeded_plays(self, profiles: Profiles) -> Iterator[Callable[[Chance], Any]]:
        """The same, for a function that uses the global generators."""
        generators, make = self._generators, self.convention.make

        def seeded(reports: Any, chance: Chance) -> Any:
            generators.seed(int(chance.toss(SEEDS, None)))
            return self._call_on(reports, make, chance)

        for reports in zip(*self._arguments(profiles, _rows)):
            call = partial(self._call_on, reports, make)
            if self.signature.takes_coins:
                yield partial(generators.play, call)
                continue
            # With no other coin, one call shows whether this auction needs a seed.
            try:
                answer, stands = generators.without_drawing(partial(call, self._dice))
            except Exception:  # Its turn will show whether it fails with a seed too.
                answer, stands = None, False
            yield (lambda _, same=answer: same) if stands else partial(seeded, reports)  # type: ignore[misc]

    def _gather(self, answers: Iterator[Any], tolerant: bool, runs: int = 0) -> Answers:
        readings = self.convention.readings
        # With three bidders or more, zeros and ones cannot be a list of winners.
        by_bidder = readings == (FLAGS,) or (self.market.size > 2 and FLAGS in readings)
        by_bidder &= not self.signature.dict_keys  # In bulk, a name would pass for a number.
        return gather(answers, self.market, self._read, by_bidder, tolerant, runs)

    def _note_fractions(self, shares: np.ndarray) -> None:
        if shares.dtype.kind != "b" and is_lottery(self.market.stock, shares):
            self._warn_of_fractions()


def _budget_can_bind(bidder: Bidder) -> bool:
    if bidder.types:
        return not math.isclose(bidder.bid_prior().mean, bidder.value.mean)
    return bidder.budget.low < bidder.value.high


def _assign(auction: Auction, served: list[float], payments: list[float]) -> None:
    for bidder, (wins, payment) in enumerate(zip(served, payments)):
        if wins or payment:
            sale = Lottery(1.0, payment, 0, 0.0, wins) if wins else Lottery(0.0, fee=payment)
            auction.assign(bidder, sale)


def _bids(values: list[float], budgets: list[float]) -> list[float]:
    return list(map(min, values, budgets))


def _rows(amounts: Floats) -> Iterator[tuple[float, ...]]:
    return zip(*amounts.T.tolist())


def _lists(amounts: Floats) -> Iterator[list[float]]:
    """Lists made one at a time die young, which keeps the garbage collector out of the loop."""
    return map(list, _rows(amounts))
