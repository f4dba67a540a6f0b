"""What a function asks for, read from its parameters."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter
from typing import Any

import numpy as np

from outbid.market.errors import OutbidError
from outbid.market.plugins.names import Names
from outbid.market.setting import Market

_COINS = re.compile(r"_?(chance|p?rng|rnd|rand|random|random_?state|gen|generator|\w+_rng)")
_BUDGETS = re.compile(r"\w*budget\w*|_?(b|bs|caps|limits|wallets)|_", re.IGNORECASE)
_VALUES = re.compile(r"\w*(value|valuation|bid)s?|v|vs|vals")
_RAW_VALUES = re.compile(r"(?!.*(bid|capped))(\w*(value|valuation)s?|v|vs|vals?)", re.IGNORECASE)
# After a star, these ask for an argument for each bidder. A wrapper's `*args` does not.
_ONE_EACH = re.compile(
    r"\w*(value|valuation|bid|bidder|buyer|player|agent|offer|amount)s?|v|vs|vals|b|bs",
    re.IGNORECASE,
)
# Names that are plainly a setting of the mechanism, and so must not be handed budgets or coins.
_SETTINGS = re.compile(
    r"\w*(reserve|floor|price|units|items|slots|supply|weights|boosts|ctrs?|qualit|increment)\w*"
    r"|k|n|market|alpha|eps|epsilon|temperature"
)
_DICT = re.compile(r"\b((ordered|default)?dict|(mutable)?mapping)\b")
_FORMS = "it must take (values, budgets), (values, budgets, chance), (bids) or (bids, chance)"
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_STARRED = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


@dataclass(frozen=True)
class Signature:
    """How to call a function with its inputs: bids, or values and budgets, and then any coins."""

    takes_budgets: bool = True
    takes_coins: bool = False
    takes_seed: bool = False  # Whether it wants its coins as a number to seed a generator with.
    keywords: tuple[str | None, ...] = ()  # For each input, its name if it must be passed by name.
    wants_arrays: bool | None = None  # What its annotations say, if anything.
    coin_family: str = ""  # The annotation and the default of its coins, as text.
    capped_values: str = ""  # The parameter that gets the bids, if its name says values.
    dict_keys: type | None = None  # `str` or `int`, if its annotations ask for dicts.

    def in_order(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function, taking all its inputs by position."""
        if not any(self.keywords):
            return function

        @wraps(function, updated=())
        def call(*inputs: Any) -> Any:
            pairs = list(zip(self.keywords, inputs))
            named = {name: given for name, given in pairs if name}
            return function(*[given for name, given in pairs if not name], **named)

        return call


def market_settings(function: Callable[..., Any], market: Market) -> dict[str, Any]:
    """Where bidders get quantities, a parameter `demands` with no default is given them."""
    try:
        asked = inspect.signature(getattr(function, "forward", function)).parameters.get("demands")
    except ValueError:
        return {}
    if not (market.in_quantities and asked) or asked.default is not asked.empty:
        return {}
    whole = market.stock.whole
    demands = tuple(int(most) if whole else most for most in market.stock.demands)
    return {"demands": Names(market, key)(demands) if (key := _dict_keys([asked])) else demands}


def signature_of(function: Callable[..., Any]) -> Signature:
    """Parameters with a default keep it, unless their names ask for budgets or for coins."""
    try:
        whole = inspect.signature(getattr(function, "forward", function))
    except ValueError:
        return Signature()
    _refuse_an_argument_for_each_bidder(function, whole)
    named = [p for p in whole.parameters.values() if p.kind not in _STARRED]
    coins = next((p for p in named[1:] if _asks_for_coins(p)), None)
    rest = [p for p in named if p is not coins]
    if len(rest) < 2 and any(p.kind is p.VAR_POSITIONAL for p in whole.parameters.values()):
        if coins is None:
            return Signature()
        keywords = None, None, coins.name
        return Signature(True, True, coins.name == "seed", keywords)
    if not rest:
        raise OutbidError(f"{_FORMS}, not {whole}")
    inputs = [rest[0], *[p for p in rest[1:] if _asks_for_budgets(p, rest)][:1]]
    if len(inputs) == 2 and "budget" in inputs[0].name and _VALUES.fullmatch(inputs[1].name):
        inputs.reverse()
    takes_budgets = len(inputs) == 2
    unfilled = [p for p in rest if p not in inputs and p.default is p.empty]
    if unfilled and not coins and takes_budgets and unfilled[0] is named[2]:
        coins = unfilled.pop(0) if _may_be_an_input(unfilled[0]) else None
    if unfilled:
        setting = unfilled[0].name
        raise OutbidError(
            f"{_FORMS}, not {whole}. Give {setting} a default, as in {setting}=1, or set it with "
            f"functools.partial(function, {setting}=...)"
        )
    wants_arrays, dict_keys = _wants_arrays(inputs), _dict_keys(inputs)
    inputs += [coins] if coins else []
    in_place = [p is q and p.kind in _POSITIONAL for p, q in zip(inputs, named)]
    return Signature(
        takes_budgets,
        coins is not None,
        coins is not None and coins.name == "seed",
        tuple(None if all(in_place[: k + 1]) else p.name for k, p in enumerate(inputs)),
        wants_arrays,
        _family(coins) if coins else "",
        rest[0].name if not takes_budgets and _RAW_VALUES.fullmatch(rest[0].name) else "",
        dict_keys,
    )


def _refuse_an_argument_for_each_bidder(
    function: Callable[..., Any], whole: inspect.Signature
) -> None:
    first = next(iter(whole.parameters.values()), None)
    if not (first and first.kind is first.VAR_POSITIONAL and _ONE_EACH.fullmatch(first.name)):
        return
    # A decorator that names its own parameters may be there to spread the list.
    outer = inspect.signature(getattr(function, "forward", function), follow_wrapped=False)
    if not any(p.kind in _POSITIONAL for p in outer.parameters.values()):
        raise OutbidError(
            f"{_FORMS}, not {whole}. All the bids come in one list, so write (bids) with no star, "
            "or pass lambda bids: function(*bids)"
        )


def _asks_for_coins(parameter: Parameter) -> bool:
    default = parameter.default
    if parameter.name == "seed":
        return default is None or default is parameter.empty
    if isinstance(default, bool | int | float | str):
        return False
    annotated = re.search("Generator|Random|Chance", str(parameter.annotation))
    return bool(_COINS.fullmatch(parameter.name) or annotated) or isinstance(
        default, np.random.Generator | np.random.RandomState
    )


def _may_be_an_input(parameter: Parameter) -> bool:
    return parameter.kind in _POSITIONAL and not _SETTINGS.fullmatch(parameter.name)


def _asks_for_budgets(parameter: Parameter, among: list[Parameter]) -> bool:
    second = parameter is among[1]
    if parameter.default is parameter.empty:
        return parameter.name == "budgets" or (
            second and (_may_be_an_input(parameter) or "budget" in parameter.name)
        )
    if parameter.name == "budgets" or (second and _BUDGETS.fullmatch(parameter.name)):
        return parameter.name == "budgets" or not isinstance(parameter.default, int | float)
    unclear = second and parameter.default is None and _may_be_an_input(parameter)
    if unclear and "bid" not in among[0].name:
        raise OutbidError(
            f"its parameter {parameter.name} may be the budgets, or a setting that keeps its "
            f"default. Name it budgets, or put it after a star: ({among[0].name}, *, {parameter})"
        )
    return False


def _annotations(inputs: list[Parameter]) -> str:
    return " ".join(str(p.annotation) for p in inputs if p.annotation is not p.empty).lower()


def _dict_keys(inputs: list[Parameter]) -> type | None:
    said = _annotations(inputs)
    if not _DICT.search(said) or re.search(r"array|\b(list|tuple|sequence|iterable)\b", said):
        return None
    return int if re.search(r"\[\s*int\b", said) else str


def _wants_arrays(inputs: list[Parameter]) -> bool | None:
    said = _annotations(inputs)
    arrays, lists = re.search(r"ndarray|\barray\b", said), re.search(r"\blist\b", said)
    return bool(arrays) if bool(arrays) != bool(lists) else None


def _family(coins: Parameter) -> str:
    said = [part for part in (coins.annotation, coins.default) if part is not coins.empty]
    return " ".join(map(str, said))
