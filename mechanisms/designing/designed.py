"""A designed mechanism: a rule, together with the market that it was made for."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from outbid.market import Bidder, CannotRunError, Finite, Market, Mechanism, Prior
from outbid.market.grouping import grouped
from outbid.market.seller import Seller
from outbid.mechanisms.designing.built_ins import BuiltIn
from outbid.mechanisms.designing.rules import Rule

_LEVELS = (np.arange(16) + 0.5) / 16  # Continuous priors are the same if these quantiles are.


@dataclass(frozen=True, kw_only=True)
class Designed(Mechanism):
    """Its `origin` is a digest of the rule, by which a resumed sweep notices a change."""

    rule: Rule = field(repr=False)
    market: Market = field(repr=False)
    objective: str

    @classmethod
    def of(cls, rule: Rule, market: Market, objective: str, name: str = "design") -> Designed:
        digest = hashlib.sha256(repr(rule).encode()).hexdigest()
        build = partial(_seller, rule, market)
        return cls(name, build, origin=digest, rule=rule, market=market, objective=objective)

    @property
    def builtin(self) -> bool:
        """The code that plays it is outbid's own, and checks the rule first."""
        return True

    def on_any_market(self) -> Designed:
        """The same rule, for whatever market it is sound on."""
        if isinstance(self.rule, BuiltIn):  # Prepared afresh, it would learn the new priors.
            return replace(self, build=partial(self.rule.unchanged_seller, self.market))
        return replace(self, build=self.rule.seller)


def _seller(rule: Rule, made_for: Market, market: Market, /, **options: object) -> Seller:
    if options:
        raise CannotRunError("a design takes no options")
    check_same_market(made_for, market)
    return rule.seller(market)


def check_same_market(made_for: Market, market: Market) -> None:
    if market is not made_for and (cause := _difference(made_for, market)):
        raise CannotRunError(f"it was designed for another market: {cause}")


def _difference(old: Market, new: Market) -> str | None:
    if old.size != new.size:
        return f"that had {old.size:,} bidder(s), and this has {new.size:,}"
    if old.budgets != new.budgets:
        return f"that had {old.budgets} budgets, and this has {new.budgets} ones"
    if old.supply != new.supply:
        return f"that had the supply {old.supply!r:.80}, and this has {new.supply!r:.80}"
    if old.demands != new.demands:
        return "the bidders' demands differ"
    for i, *_ in grouped(zip(old.bidders, new.bidders)):
        if what := _changed(old.bidders[i], new.bidders[i]):
            return f"the prior of the {what} of {new.label(i)} differs"
    return None


def _changed(old: Bidder, new: Bidder) -> str | None:
    if not all(map(_same_prior, old.values, new.values)):
        return "value"
    if not _same_prior(old.budget, new.budget):
        return "budget"
    if old.independent and new.independent:
        return None
    joint = [(own.types.rows, own.types.probabilities) for own in (old, new) if own.types]
    return None if len(joint) == 2 and all(map(_same, *joint)) else "types"


def _same_prior(old: Prior, new: Prior) -> bool:
    return all(map(_same, _landmarks(old), _landmarks(new)))


def _landmarks(prior: Prior) -> tuple[ArrayLike, ...]:
    smooth = [] if isinstance(prior, Finite) else [prior.low, prior.high, *prior.quantile(_LEVELS)]
    return prior.atoms, prior.survival(prior.atoms), smooth


def _same(old: ArrayLike, new: ArrayLike) -> bool:
    return np.shape(old) == np.shape(new) and np.allclose(old, new, rtol=1e-9, atol=0.0)
