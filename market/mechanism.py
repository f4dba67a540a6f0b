"""What a mechanism is, and how a user's function, class or object becomes one."""

from __future__ import annotations

import inspect
import math
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from outbid.market.auction import Auction
from outbid.market.errors import (
    CannotRunError,
    MechanismError,
    OutbidError,
    UnstableMechanismError,
    at,
)
from outbid.market.menus import Lottery
from outbid.market.money import Floats
from outbid.market.setting import Market, Type

BUILT_IN_SOURCE = "built-in"
_OUR_FOLDER = Path(__file__).parent
# What a kernel returns: the chances of winning (floats or booleans), and the expected payments.
Expected = tuple[NDArray[Any], Floats]


class Seller(Protocol):
    """A mechanism that has seen the priors.

    It may also have `promises` (names of checks), a `guarantee`, and a kernel
    `batch(values, budgets) -> (win, pay)` that gives expectations over the coins for many truthful
    auctions at once. There, `values` and `win` have a row for each (bidder, item) pair, `budgets`
    and `pay` one for each bidder, and each auction is a column.
    """

    def sell(self, auction: Auction) -> None:
        """Run one auction."""


@dataclass(frozen=True)
class Guarantee:
    """The share of the optimal `objective` that is proved, and whether each assumption holds."""

    objective: str
    share: float | None
    statement: str
    assumptions: Mapping[str, bool] = field(default_factory=dict)

    @property
    def applies(self) -> bool:
        return all(self.assumptions.values())


@dataclass(frozen=True)
class Mechanism:
    """A name, and a way to build the seller for a market."""

    name: str
    build: Callable[..., Seller]
    options: Mapping[str, Any] = field(default_factory=dict)
    _source: str = ""  # "built-in", "installed", or a digest of the file that it came from.

    @property
    def builtin(self) -> bool:
        return self._source == BUILT_IN_SOURCE

    @property
    def label(self) -> str:
        """The name, with the options if there are any."""
        options = ", ".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}({options})" if options else self.name

    def prepare(self, market: Market) -> Seller:
        """Work out all that depends on the priors alone."""
        with at(self.name):
            try:
                seller = self.build(market, **self.options)
            except OutbidError:
                raise
            except (Exception, SystemExit) as error:
                raise MechanismError(f"while preparing, it {blame(error)}") from error
            if not callable(getattr(seller, "sell", None)):
                raise MechanismError(f"prepare must return an object with sell(), not {seller!r}")
        return seller


def as_mechanism(given: Any, name: str | None = None) -> Mechanism:
    """A mechanism from a plain function, or from a class or object with `sell` or `prepare`."""
    if isinstance(given, Mechanism):
        return given
    if isinstance(given, str):
        raise OutbidError(
            f"for a registered mechanism, pass outbid.mechanisms.mechanism({given!r})"
        )
    own = getattr(given, "name", None)
    name = own if isinstance(own, str) else name or getattr(given, "__name__", type(given).__name__)
    if hasattr(given, "sell") or hasattr(given, "prepare"):
        return Mechanism(name, partial(_from_object, given))
    if not callable(given):
        raise OutbidError(f"{name} is no mechanism: give a function, or an object with sell()")
    if isinstance(given, type):
        raise OutbidError(f"the class {name} needs a method sell(auction)")
    with at(name):
        return Mechanism(name, partial(FunctionSeller, given, _takes_chance(given)))


def _from_object(given: Any, market: Market, **options: Any) -> Seller:
    if isinstance(given, type):
        wants_market = "market" in inspect.signature(given).parameters
        given = given(market=market, **options) if wants_market else given(**options)
    elif options:
        raise OutbidError("an object takes no options; name its class instead")
    return given.prepare(market) if hasattr(given, "prepare") else given


def _takes_chance(function: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(function)
    except ValueError:
        return False
    for count in (3, 2) if "chance" in list(signature.parameters)[2:3] else (2, 3):
        try:
            signature.bind(*range(count))
        except TypeError:
            continue
        return count == 3
    raise OutbidError(
        f"it must take (values, budgets) or (values, budgets, chance), not {signature}"
    )


class FunctionSeller:
    """A plain function from reports to who is served and what each pays."""

    def __init__(
        self, function: Callable[..., Any], randomised: bool, market: Market, **options: Any
    ) -> None:
        if market.items > 1:
            raise CannotRunError("a plain function is for single-value bidders; write an object")
        self.function = partial(function, **options) if options else function
        self.randomised = randomised
        self.promises = getattr(function, "promises", ())

    def sell(self, auction: Auction) -> None:
        coins = (auction.chance,) if self.randomised else ()
        answer = self.function(list(auction.values), list(auction.budgets), *coins)
        for bidder, (served, payment) in enumerate(_checked(answer, len(auction.values))):
            if served or payment:
                auction.assign(
                    bidder, Lottery(1.0, payment) if served else Lottery(0.0, fee=payment)
                )


def _checked(answer: Any, bidders: int) -> list[tuple[bool, float]]:
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise MechanismError(f"it must return (served, payments), not {_short(answer)}")
    for part, what in zip(answer, ("served", "payments")):
        if not isinstance(part, list | tuple) and not np.ndim(part) == 1:
            raise MechanismError(f"{what} must be a list of {bidders}, not {_short(part)}")
        if len(part) != bidders:
            raise MechanismError(f"{what} has {len(part)} entries for {bidders} bidders")
    for bidder, (served, payment) in enumerate(zip(*answer)):
        if type(served) is bool and type(payment) is float and math.isfinite(payment):
            continue
        if not isinstance(served, Real | np.bool_) or served not in (0, 1):
            raise MechanismError(f"served[{bidder}] must be True or False, not {_short(served)}")
        if not isinstance(payment, Real | np.bool_) or not math.isfinite(payment):
            shown = "NaN" if isinstance(payment, Real) and payment != payment else _short(payment)
            raise MechanismError(f"payments[{bidder}] must be a finite number, not {shown}")
    return [(bool(served), float(payment)) for served, payment in zip(*answer)]


def _short(thing: object) -> str:
    text = repr(thing)
    return text if len(text) <= 120 else text[:117] + "..."


def run_seller(name: str, seller: Seller, auction: Auction) -> None:
    """Call `sell`, and turn whatever goes wrong into an error that names the place and cause."""
    try:
        answer = seller.sell(auction)  # type: ignore[func-returns-value]
        if answer is not None and not isinstance(answer, bool) and not auction._sales:
            raise MechanismError("sell() returned a result; call auction.assign or auction.offer")
    except UnstableMechanismError:
        raise UnstableMechanismError(name) from None
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, MechanismError) else blame(error)
        raise MechanismError(f"{name}: {cause}, {describe(auction.reports)}") from error


def describe(reports: Sequence[Type]) -> str:
    values = [report.values if len(report.values) > 1 else report.value for report in reports]
    return f"on values {_short(values)} and budgets {_short([r.budget for r in reports])}"


def blame(error: BaseException, skip: str = "") -> str:
    """The exception, with the last line that ran in the file where the user's code begins."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)[1:]
        if Path(frame.filename).parent != _OUR_FOLDER
        and not frame.filename.startswith("<frozen")
        and frame.filename != skip
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
    return f"raised {type(error).__name__}{where}: {error}"


def kernel_of(seller: Seller) -> Callable[..., Any] | None:
    """The seller's batch kernel, unless it was inherited past a new definition of `sell`."""
    for kind in type(seller).__mro__:
        if "batch" in vars(kind):
            return seller.batch  # type: ignore[attr-defined]
        if "sell" in vars(kind):
            break
    return None
