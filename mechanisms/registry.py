"""Mechanisms by name: the built-in ones, and those of the entry-point group outbid.mechanisms."""

import inspect
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from outbid.market import Mechanism, MechanismError, OutbidError
from outbid.market.blame import blame
from outbid.market.errors import at, unknown
from outbid.market.mechanism import BUILT_IN_SOURCE
from outbid.market.plugins.adapters import as_mechanism
from outbid.mechanisms.optimal.playable import LpOptimal
from outbid.mechanisms.paper.better import PrivateBudgetBest, UnitDemandBest, WelfareBest
from outbid.mechanisms.paper.budget_lottery import BudgetLottery
from outbid.mechanisms.paper.budget_set import BudgetSet
from outbid.mechanisms.paper.free_allocation import FreeAllocation
from outbid.mechanisms.paper.illustrations import (
    PreferenceSwap,
    QuadraticMenu,
    Raffle,
    SequentialLottery,
)
from outbid.mechanisms.paper.lottery_menu import LotteryMenu
from outbid.mechanisms.paper.myerson import MinMyerson, Myerson, TruncatedMyerson
from outbid.mechanisms.paper.optimal_lottery import OptimalLottery
from outbid.mechanisms.paper.pooled_vcg import HalvedVcg, PooledVcg
from outbid.mechanisms.paper.sequential import BudgetPrices, PostedPrices
from outbid.mechanisms.standard.baselines import AllPay, CappedVcg, FirstPrice
from outbid.mechanisms.standard.fixed_price import FixedPrice
from outbid.mechanisms.standard.quantities.clinching import Clinching
from outbid.mechanisms.standard.quantities.gsp import Gsp
from outbid.mechanisms.standard.quantities.random_sampling import RandomSampling
from outbid.mechanisms.standard.quantities.randomised_clinching import RandomisedClinching
from outbid.mechanisms.standard.quantities.uniform_price import UniformPrice
from outbid.mechanisms.standard.vcg import Vcg

INSTALLED = "installed"
BUILT_IN: dict[str, Any] = {
    "optimal-lottery": OptimalLottery,
    "truncated-myerson": TruncatedMyerson,
    "budget-set": BudgetSet,
    "budget-prices": BudgetPrices,
    "posted-prices": PostedPrices,
    "unit-demand-best": UnitDemandBest,
    "lottery-menu": LotteryMenu,
    "min-myerson": MinMyerson,
    "budget-lottery": BudgetLottery,
    "private-budget-best": PrivateBudgetBest,
    "pooled-vcg": PooledVcg,
    "halved-vcg": HalvedVcg,
    "free-allocation": FreeAllocation,
    "welfare-best": WelfareBest,
    "sequential-lottery": SequentialLottery,
    "raffle": Raffle,
    "preference-swap": PreferenceSwap,
    "quadratic-menu": QuadraticMenu,
    "lp-optimal": LpOptimal,
    "vcg": Vcg,
    "myerson": Myerson,
    "capped-vcg": CappedVcg,
    "first-price": FirstPrice,
    "all-pay": AllPay,
    "fixed-price": FixedPrice,
    "clinching": Clinching,
    "randomised-clinching": RandomisedClinching,
    "random-sampling": RandomSampling,
    "uniform-price": UniformPrice,
    "gsp": Gsp,
}
# Where each bidder wants one unit, these run only if they are asked for by name.
MEANT_FOR_QUANTITIES = ("clinching", "random-sampling", "uniform-price")
_OTHER_NAMES = {"second-price": "capped-vcg"}


@cache
def installed() -> dict[str, EntryPoint]:
    points = entry_points(group="outbid.mechanisms")
    return {point.name: point for point in points if point.name not in BUILT_IN}


def mechanism_names() -> list[str]:
    """One name for each mechanism that `mechanism` knows."""
    return [*BUILT_IN, *sorted(installed())]


def registered_name(name: str) -> str:
    """A mechanism's name as it is registered, from that name in any letter case, with _ for -."""
    names = [*mechanism_names(), *_OTHER_NAMES]
    alike = [known for known in names if _spelling(known) == _spelling(name)]
    if not alike:
        raise unknown("mechanism", name, names)
    return name if name in alike else alike[0]


def main_name(name: str) -> str:
    """The name under which a mechanism is listed, from any that it goes by."""
    return _OTHER_NAMES.get(found := registered_name(name), found)


def _spelling(name: str) -> str:
    return str(name).strip().lower().replace("_", "-")


def _built_in(name: str, seller: Any, given: dict[str, Any]) -> Mechanism:
    allowed = list(inspect.signature(seller.__init__).parameters)[2:]
    options: dict[str, Any] = {}
    with at(name):
        for option, value in given.items():
            if option.lower() not in allowed:
                raise unknown("option", option, allowed)
            if option.lower() in options:
                raise OutbidError(f"the option {option.lower()!r} is given twice")
            options[option.lower()] = value.lower() if isinstance(value, str) else value
    return Mechanism(name, seller, options, BUILT_IN_SOURCE)


def mechanism(name: str, /, **options: Any) -> Mechanism:
    """The mechanism of that `name` with its `options`: `mechanism("fixed-price", price=2)`."""
    name = registered_name(name)
    if name not in installed():
        return _built_in(name, BUILT_IN[_OTHER_NAMES.get(name, name)], options)
    try:
        loaded = installed()[name].load()
    except Exception as error:
        raise MechanismError(f"{name}: loading {installed()[name].value} {blame(error)}") from error
    found = as_mechanism(loaded, name)
    return replace(found, name=name, options={**found.options, **options}, origin=INSTALLED)
