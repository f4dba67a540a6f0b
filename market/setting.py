"""The market: who bids, what the seller believes about them, and what can be sold."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

from outbid.market.errors import OutbidError, TooLargeError, at, unknown
from outbid.market.grouping import grouped
from outbid.market.money import amount, show
from outbid.market.own_preferences import checked_preferences
from outbid.market.preferences import HARD_BUDGET, Preferences
from outbid.market.priors.base import Finite, Prior, typical
from outbid.market.priors.continuous import as_prior
from outbid.market.priors.joint import JointPrior
from outbid.market.priors.listed_types import as_joint
from outbid.market.priors.mixture import Mixture
from outbid.market.runtime.notebook import html_table
from outbid.market.supply import (
    ItemSupply,
    Supply,
    Units,
)
from outbid.market.supply.base import listed
from outbid.market.supply.quantities import quantity
from outbid.market.supply.stock import Stock
from outbid.market.tolerance import FLOOR_QUANTILE, TOLERANCE, Tolerance, rounding_among
from outbid.market.words import bidder_table, supply_words

MOST_BIDDERS = 100_000
MOST_PAIRS = 1_000_000


class Type(NamedTuple):
    """What a bidder has, or says she has: `values`, one for each item, and a `budget`."""

    values: tuple[float, ...]
    budget: float

    @classmethod
    def of(cls, value: float | Iterable[float], budget: float = math.inf) -> Type:
        """A checked type, from one `value` or one for each item, and a `budget`."""
        values = value if isinstance(value, Iterable) else [value]
        checked = tuple(amount(v, "a value") for v in values)
        return cls(checked, amount(budget, "a budget", infinite=True))

    @property
    def value(self) -> float:
        """The value of a single-value bidder."""
        return self.values[0]

    def __str__(self) -> str:
        values = ", ".join(map(show, self.values))
        said = f"value {values}" if len(self.values) == 1 else f"values ({values})"
        return f"{said} and " + (
            f"budget {show(self.budget)}" if self.budget < math.inf else "no budget limit"
        )


def checked_type(given: Any) -> Type:
    """From a type, a (value, budget) pair or a bare value."""
    if isinstance(given, Real):
        return Type.of(given)  # type: ignore[arg-type]
    is_row = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    parts = list(given) if is_row else []
    if len(parts) not in (1, 2):
        raise OutbidError(f"a type is a Type or a (value, budget) pair, not {given!r}")
    return Type.of(*parts)


@dataclass(frozen=True, init=False)
class Bidder:
    """One bidder's priors on her `value` and her `budget`, and a `name` for sentences.

    A unit-demand bidder gives `values`, one per item, for `value`. `types`, in place of them all,
    lists whole types: (value, budget) pairs, triples that add a weight, mappings with those keys,
    or a DataFrame. `values` and `budget` are then its marginals.

    `demand` is the most that she wants, and her value is for each unit of it. By default it is one
    of whole units, and unlimited on a divisible good. The seller knows it. `preferences` say what
    her payments cost her.
    """

    values: tuple[Prior, ...]
    budget: Prior
    name: str | None
    types: JointPrior | None
    demand: float | None
    preferences: Preferences = field(repr=False, compare=False)
    # The same, as the engine asks and compares them.
    checked_preferences: Preferences = field(repr=False, init=False)

    def __init__(
        self,
        value: Any = None,
        budget: Any = math.inf,
        *,
        values: Iterable[Any] | None = None,
        name: str | None = None,
        types: Any = None,
        demand: float | None = None,
        preferences: Preferences = HARD_BUDGET,
    ) -> None:
        joint = None
        if types is not None:
            if value is not None or values is not None or budget is not math.inf:
                raise OutbidError("types takes the place of value and budget; give it alone")
            with at("types"):
                joint = as_joint(types)
            *values, budget = joint.marginals
        # A single type is all said by its marginals.
        object.__setattr__(self, "types", joint if joint and len(joint) > 1 else None)
        if (value is None) == (values is None):
            raise OutbidError("give either value, or values with one prior per item, or types")
        with at("value"):
            priors = tuple(map(_prior, [value] if values is None else values))
            if any(math.inf in prior.atoms[-1:] for prior in priors):
                raise OutbidError("must be finite; only a budget can be infinite")
        with at("budget"):
            object.__setattr__(self, "budget", _prior(budget))
        if name is not None and not isinstance(name, str):
            raise OutbidError(f"name must be text, not {name!r}")
        object.__setattr__(self, "values", priors)
        object.__setattr__(self, "name", name)
        wanted = None if demand is None else quantity(demand, "demand", infinite=True)
        object.__setattr__(self, "demand", wanted)
        object.__setattr__(self, "preferences", preferences)
        with at("preferences"):
            checked = checked_preferences(preferences, priors, self.budget)
        object.__setattr__(self, "checked_preferences", checked)

    @property
    def value(self) -> Prior:
        """The prior of a single-value bidder."""
        return self.values[0]

    @property
    def priors(self) -> tuple[Prior, ...]:
        """The value priors, then the budget's."""
        return (*self.values, self.budget)

    @property
    def independent(self) -> bool:
        """Whether her values and her budget say nothing about each other."""
        return self.types is None or self.types.is_product

    def bid_prior(self) -> Prior:
        """The prior of min(value, budget), for a single-value bidder."""
        return self.types.bid if self.types else self.value.truncated(self.budget)

    def typical_value(self, level: float) -> float:
        """The largest, over her items, of that quantile of her values above zero."""
        return max(typical(prior, level) for prior in self.values)

    @property
    def type_count(self) -> float:
        """How many types she can have; infinity with a continuous prior."""
        if self.types:
            return len(self.types)
        if not all(isinstance(prior, Finite) for prior in self.priors):
            return math.inf
        return math.prod(len(prior.atoms) for prior in self.priors)


def _prior(given: Any) -> Prior:
    prior = as_prior(given)
    return prior.simplest() if isinstance(prior, Mixture) else prior


class Accepted(NamedTuple):
    """The range of values and private budgets that the seller accepts in a report."""

    low: float = 0.0
    high: float = math.inf

    def nearest(self, x: float) -> float:
        return min(max(x, self.low), self.high)


ANY_REPORT = Accepted()


def _accepted(given: Any) -> Accepted:
    """From None, a pair, or a mapping with `low` and `high`. Either end may be left out."""
    ends = given or {}
    if isinstance(given, tuple | list) and len(given) == 2:
        ends = dict(zip(Accepted._fields, given))
    if not isinstance(ends, Mapping):
        raise OutbidError(f"give its ends, as in {{ low = 0.01, high = 100 }}, not {given!r}")
    for end in ends:
        if end not in Accepted._fields:
            raise unknown("key", end, Accepted._fields)
    accepted = Accepted(
        **{end: amount(x, end, infinite=end == "high") for end, x in ends.items() if x is not None}
    )
    if accepted.low > accepted.high:
        raise OutbidError(f"low ({accepted.low:g}) is above high ({accepted.high:g})")
    return accepted


@dataclass(frozen=True, init=False)
class Market:
    """The `bidders`, who are drawn independently, and a `supply` (one unit by default).

    `budgets` is "private" if bidders report theirs, and so can lie, or "public" if the seller just
    knows them. `reports` is the (low, high) range of the values and private budgets that the seller
    accepts.

    >>> Market([Bidder(value=[2, 6], budget=4)] * 3, Units(2)).profile_count
    8.0
    """

    bidders: tuple[Bidder, ...]
    supply: Supply
    budgets: str
    reports: Accepted

    def __init__(
        self,
        bidders: Iterable[Bidder],
        supply: Supply | None = None,
        budgets: str = "private",
        *,
        reports: Any = None,
    ) -> None:
        object.__setattr__(self, "bidders", tuple(listed(bidders, "bidders")))
        object.__setattr__(self, "supply", Units(1) if supply is None else supply)
        object.__setattr__(self, "budgets", budgets)
        if budgets not in ("private", "public"):
            raise unknown("kind of budgets", budgets, ["private", "public"])
        if not isinstance(self.supply, Supply):
            raise OutbidError(f"supply must be a supply such as Units(2), not {supply!r}")
        if not self.bidders:
            raise OutbidError("a market needs at least one bidder")
        check_size(self.size, self.items)
        for i, bidder in enumerate(self.bidders):
            if not isinstance(bidder, Bidder):
                raise OutbidError(f"bidder {i} must be a Bidder, not {bidder!r}")
            if len(bidder.values) != self.items:
                raise OutbidError(
                    f"bidder {i} has {len(bidder.values)} value priors, "
                    f"but the supply needs {self.items}"
                )
            if bidder.demand is not None:
                with at(f"bidder {i}"):
                    self.supply.demand(bidder.demand)
        with at("supply"):
            self.supply.check_fits(self.size)
            _ = self.stock  # It may be past a limit.
        with at("reports"):
            object.__setattr__(self, "reports", _accepted(reports))
            self._check_priors_are_accepted()

    def _check_priors_are_accepted(self) -> None:
        low, high = self.reports
        for i, bidder in enumerate(self.bidders) if self.reports != Accepted() else ():
            reported = [("value", prior) for prior in bidder.values]
            for what, prior in reported + [("budget", bidder.budget)] * self.private:
                if prior.low < low or prior.high > high:
                    outside = prior.low if prior.low < low else prior.high
                    raise OutbidError(
                        f"the priors must lie from {show(low)} to {show(high)}, but the {what} "
                        f"of {self.label(i)} can be {show(outside)}"
                    )

    def heard(self, report: Type) -> Type:
        """The nearest report that the seller accepts."""
        if self.reports == ANY_REPORT:
            return report
        budget = self.reports.nearest(report.budget) if self.private else report.budget
        return Type(tuple(map(self.reports.nearest, report.values)), budget)

    @cached_property
    def size(self) -> int:
        """The number of bidders."""
        return len(self.bidders)

    @cached_property
    def items(self) -> int:
        return self.supply.items

    @cached_property
    def demands(self) -> tuple[float, ...]:
        """The most that each bidder wants. Of slots, that is the clicks of the best one."""
        return tuple(self.supply.demand(bidder.demand) for bidder in self.bidders)

    @cached_property
    def stock(self) -> Stock:
        """What can be sold to these bidders."""
        return self.supply.stock(self.demands)

    @cached_property
    def quasilinear(self) -> bool:
        """Whether every bidder has the usual preferences, as kernels and the optimum assume."""
        return all(bidder.checked_preferences.quasilinear for bidder in self.bidders)

    @cached_property
    def preferences(self) -> tuple[Preferences, ...]:
        """Each bidder's, with her demand and her tolerance."""
        return self.preferences_within(TOLERANCE)

    def preferences_within(self, share: float) -> tuple[Preferences, ...]:
        """The same, where a difference under this `share` of her money does not count."""
        rounding = rounding_among(self.size, max(self.stock.demands))
        fitted: dict[int, Preferences] = {}
        # Two objects that are equal now may be changed later.
        objects = [id(bidder.preferences) for bidder in self.bidders]
        for group in self.like_bidders(list(zip(self.demands, objects))):
            own, first = self.bidders[group[0]], group[0]
            value = own.typical_value(FLOOR_QUANTILE) or self.scale
            budget = typical(own.budget, FLOOR_QUANTILE) or math.inf
            bought = min(self.most_for(first), max(1.0, budget / value))
            tolerance = Tolerance(share, value, budget, bought, rounding, self.scale)
            fitted |= dict.fromkeys(
                group, own.checked_preferences.fitted(self.demands[first], tolerance)
            )
        return tuple(fitted[i] for i in range(self.size))

    def like_bidders(self, places: Sequence[Hashable] | None = None) -> list[tuple[int, ...]]:
        """The bidders' numbers, grouped by their priors, demand and preferences.

        `places` has an entry for each bidder, and keeps apart those for whom it differs.
        """
        return grouped(
            (own.priors, own.types, own.checked_preferences, self.most_for(i), places and places[i])
            for i, own in enumerate(self.bidders)
        )

    def most_for(self, bidder: int) -> float:
        """The largest quantity that she can get and use."""
        return self.stock.demands[bidder]

    @property
    def in_quantities(self) -> bool:
        """Whether bidders get quantities, and not one thing or nothing."""
        return self.stock.in_quantities

    @property
    def single_valued(self) -> bool:
        """Whether each bidder has one value, and is served whole or not at all."""
        return not (self.unit_demand or self.in_quantities)

    @property
    def unit_demand(self) -> bool:
        return isinstance(self.supply, ItemSupply)

    @property
    def private(self) -> bool:
        return self.budgets == "private"

    @cached_property
    def profile_count(self) -> float:
        """How many profiles of types there are; infinity if past counting."""
        return (
            math.prod(float(min(bidder.type_count, 1e300)) for bidder in self.bidders)
            if self.finite
            else math.inf
        )

    @cached_property
    def finite(self) -> bool:
        return all(isinstance(p, Finite) for bidder in self.bidders for p in bidder.priors)

    @cached_property
    def independent(self) -> bool:
        """Whether every bidder's values and budget are independent, as the paper assumes."""
        return all(bidder.independent for bidder in self.bidders)

    @cached_property
    def scale(self) -> float:
        """A typical value, against which tolerances are set."""
        return max(bidder.typical_value(0.5) for bidder in set(self.bidders)) or 1.0

    def label(self, bidder: int) -> str:
        """How to call that `bidder`: "bidder 2", or "carrier (bidder 2)"."""
        name = self.bidders[bidder].name
        return f"{name} (bidder {bidder})" if name else f"bidder {bidder}"

    def summary(self) -> str:
        """What is for sale, and what the seller knows and accepts, in sentences."""
        knows = "Bidders report their budgets" if self.private else "The seller knows the budgets"
        low, high = map(show, self.reports)
        limits = f" Reports must be from {low} to {high}." * (self.reports != Accepted())
        return f"{supply_words(self.supply)} {knows}.{limits}"

    def _repr_html_(self) -> str:
        return html_table(*bidder_table(self.bidders), caption=self.summary())

    def with_twin(self, bidder: int) -> Market:
        """The market as the seller sees it when `bidder` also enters under a second name."""
        supply = self.supply.with_twin(bidder, self.size)
        return Market(
            [*self.bidders, self.bidders[bidder]], supply, self.budgets, reports=self.reports
        )

    def checked_types(self, given: Iterable[Any]) -> tuple[Type, ...]:
        """One checked type per bidder, from types, (value, budget) pairs or bare values."""
        types = tuple(map(checked_type, listed(given, "the types")))
        if len(types) != self.size or any(len(t.values) != self.items for t in types):
            raise OutbidError(f"the market needs {self.size} types, of {self.items} value(s) each")
        return types


def check_size(bidders: int, items: int = 1) -> None:
    if bidders > MOST_BIDDERS:
        raise TooLargeError(f"{bidders:,} bidders are past the limit of {MOST_BIDDERS:,}")
    if bidders * items > MOST_PAIRS:
        raise TooLargeError(
            f"{bidders * items:,} (bidder, item) pairs are past the limit of {MOST_PAIRS:,}"
        )
