"""A saved design. Reading it runs no code, and its rule is checked before it is played."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from outbid.experiments.reading.priors import PriorReader, with_infinity
from outbid.experiments.reading.scenario import parse_scenario
from outbid.experiments.reading.text import check_format, keyed, read_json, text_of
from outbid.market.errors import OutbidError, at, unknown
from outbid.market.money import amount, whole
from outbid.market.setting import Type
from outbid.market.supply.base import listed
from outbid.mechanisms.designing.built_ins import BuiltIn
from outbid.mechanisms.designing.deals import NO_DEAL, Deal, DealMenu
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.menu_tables import MenuTable, Sheet, TableGroup
from outbid.mechanisms.designing.prices_in_turn import PricesInTurn
from outbid.mechanisms.designing.rules import Rule
from outbid.mechanisms.designing.threshold_menus import Ladder, LadderGroup, Step, ThresholdMenus
from outbid.mechanisms.lp.incentives import Goal

FORMAT, KIND = 1, "outbid-design"
T = TypeVar("T")


def checksum(document: dict[str, Any]) -> str:
    """Of all else in the document. Spacing, the order of keys and 1 for 1.0 do not change it."""
    rest = {key: part for key, part in document.items() if key != "checksum"}
    uniform = json.loads(json.dumps(rest), parse_int=float)
    return hashlib.sha256(json.dumps(uniform, sort_keys=True).encode()).hexdigest()


def read_design(words: str) -> Designed:
    with at(words):
        return parse_design(read_json(Path(words)), words)


def parse_design(document: Any, name: str) -> Designed:
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise OutbidError("it is not a design; 'outbid design SCENARIO --out FILE.json' writes one")
    check_format(document, FORMAT, "design")
    with at("the design is damaged"):
        keyed(document, ("format", "kind", "objective", "scenario", "rule"), ("checksum",))
        objective = Goal(text_of(document["objective"], "objective")).objective
        with at("scenario"):
            market = parse_scenario(document["scenario"], PriorReader(None), "design").market
        with at("rule"):
            rule = _rule(document["rule"])
        if "checksum" in document and document["checksum"] != checksum(document):
            raise OutbidError(
                "it does not match its checksum; if you edited it on purpose, remove that key"
            )
    if not isinstance(rule, BuiltIn):  # That is checked as it is prepared, which may take long.
        with at("its rule is not sound"):
            rule.seller(market)
    return Designed.of(rule, market, objective, name)


def _each(read: Callable[[Any], T], given: Any, what: str) -> tuple[T, ...]:
    found = []
    for k, entry in enumerate(listed(given, what)):
        with at(f"{what}[{k}]"):
            found.append(read(entry))
    return tuple(found)


def _numbers(given: Any, what: str) -> tuple[int, ...]:
    return tuple(whole(entry, f"each of {what}") for entry in listed(given, what))


def _amounts(given: Any) -> tuple[float, ...]:
    return tuple(amount(entry, "an entry") for entry in listed(given, "it"))


def _pick(entries: tuple[T, ...], number: Any, what: str) -> T:
    if whole(number, f"the number of a {what}") >= len(entries):
        raise OutbidError(f"there is no {what} {number}")
    return entries[int(number)]


def _deal(given: Any) -> Deal:
    if len(terms := _amounts(given)) != len(Deal._fields):
        raise OutbidError("a deal is a list of a chance, a price and a bill")
    return Deal(*terms)


def _menu(given: Any) -> DealMenu:
    blends = keyed(given, ("deals",), ("blends",)).get("blends", False)
    if not isinstance(blends, bool):
        raise OutbidError(f"blends must be true or false, not {blends!r:.80}")
    return DealMenu(_each(_deal, given["deals"], "deals"), blends)


def _step(given: Any) -> Step:
    keyed(given, Step._fields)
    threshold, score = (amount(given[key], key) for key in ("threshold", "score"))
    return Step(threshold, score, _menu(given["menu"]))


def _ladder(given: Any) -> Ladder:
    keyed(given, ("least_budget", "steps"))
    least = amount(given["least_budget"], "least_budget")
    return Ladder(_each(_step, given["steps"], "steps"), least)


def _ladder_group(given: Any) -> LadderGroup:
    keyed(given, LadderGroup._fields)
    ladders = _each(_ladder, given["ladders"], "ladders")
    return LadderGroup(_numbers(given["bidders"], "bidders"), ladders)


def _type(given: Any) -> Type:
    keyed(given, ("value", "budget"))
    return Type.of([given["value"]], with_infinity(given["budget"]))


def _sheet(given: Any) -> Sheet:
    keyed(given, ("menus", "takes", "against"))
    menus = _each(_menu, given["menus"], "menus")
    deals = tuple(deal for menu in menus for deal in menu.deals)
    takes = listed(given["takes"], "takes")
    return Sheet(menus, tuple(NO_DEAL if k is None else _pick(deals, k, "deal") for k in takes))


def _table_group(given: Any) -> TableGroup:
    keyed(given, ("bidders", "types", "sheets"))
    sheets, against = _each(_sheet, given["sheets"], "sheets"), dict[tuple[int, ...], int]()
    for k, sheet in enumerate(given["sheets"]):
        with at(f"sheets[{k}]"):
            for rivals in listed(sheet["against"], "against"):
                if against.setdefault(_numbers(rivals, "the rivals"), k) != k:
                    raise OutbidError(f"another sheet is also against the rivals {rivals}")
    types = _each(_type, given["types"], "types")
    return TableGroup(_numbers(given["bidders"], "bidders"), types, sheets, against)


def _rule(given: Any) -> Rule:
    kind = keyed(given, ("kind",), ("groups", "prices", "name", "options"))["kind"]
    match text_of(kind, "kind"):
        case "threshold-menus":
            groups = keyed(given, ("kind", "groups"))["groups"]
            return ThresholdMenus(_each(_ladder_group, groups, "groups"))
        case "menu-table":
            groups = keyed(given, ("kind", "groups"))["groups"]
            return MenuTable(_each(_table_group, groups, "groups"))
        case "posted-prices":
            prices = keyed(given, ("kind", "prices"))["prices"]
            return PricesInTurn(_each(_amounts, prices, "prices"))
        case "built-in":
            options = keyed(given, ("kind", "name", "options"))["options"]
            if not isinstance(options, dict):
                raise OutbidError("options must be a table")
            rule = BuiltIn(text_of(given["name"], "name"), options)
            _ = rule.mechanism  # Refuses an unknown name or option.
            return rule
    raise unknown("kind", kind, ["threshold-menus", "menu-table", "posted-prices", "built-in"])
