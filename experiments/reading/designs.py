"""A saved design. Reading it runs no code, and its rule is checked before it is played."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Annotated, Any

from outbid.experiments.reading.formats import (
    Amount,
    Flag,
    Limit,
    StoredMarket,
    Text,
    Whole,
    parse,
    table,
)
from outbid.experiments.reading.text import check_format, read_json
from outbid.market import Market, OutbidError, Type
from outbid.market.errors import at, unknown
from outbid.mechanisms.designing.built_ins import BuiltIn
from outbid.mechanisms.designing.deals import NO_DEAL, Deal, DealMenu
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.menu_tables import MenuTable, Rivals, Sheet, TableGroup
from outbid.mechanisms.designing.prices_in_turn import PricesInTurn
from outbid.mechanisms.designing.rules import Rule
from outbid.mechanisms.designing.threshold_menus import Ladder, LadderGroup, Step, ThresholdMenus
from outbid.mechanisms.optimal.incentives import Goal

FORMAT, KIND = 2, "outbid-design"
LISTED_ONLY = "listed_types_only"  # Format 2 adds this key, for a table on which other types gain.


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
        objective, market, rule = parse(_design, document)
        if "checksum" in document and document["checksum"] != checksum(document):
            raise OutbidError(
                "it does not match its checksum; if you edited it on purpose, remove that key"
            )
    if not isinstance(rule, BuiltIn):  # That is checked as it is prepared, which may take long.
        with at("its rule is not sound"):
            rule.seller(market)
            if isinstance(rule, MenuTable) and "checksum" not in document:
                _check_edited(rule, document["rule"].get(LISTED_ONLY, False))
    return Designed.of(rule, market, objective, name)


def _check_edited(rule: MenuTable, listed_only: bool) -> None:
    """An edit must not narrow, unseen, the types for which a table is truthful."""
    if not listed_only and (flaw := next(rule.flaws_off_the_priors(), None)):
        raise OutbidError(
            f'{flaw}. If only the listed types matter, add "{LISTED_ONLY}": true to the rule'
        )


def _menu(deals: list[tuple[Amount, Amount, Amount]], blends: Flag = False) -> DealMenu:
    """Each deal is a chance, a price and a bill."""
    return DealMenu(tuple(Deal(*terms) for terms in deals), blends)


_Menu = Annotated[DealMenu, table(_menu)]
_Step = Annotated[Step, table(Step, threshold=Amount, score=Amount, menu=_Menu)]
_Ladder = Annotated[Ladder, table(Ladder, least_budget=Amount, steps=tuple[_Step, ...])]
_Bidders = tuple[Whole, ...]
_Ladders = Annotated[LadderGroup, table(LadderGroup, bidders=_Bidders, ladders=tuple[_Ladder, ...])]


def _sheet(
    menus: tuple[_Menu, ...], takes: list[Whole | None], against: list[tuple[Whole, ...]]
) -> tuple[Sheet, list[Rivals]]:
    """`takes` has the number of each type's deal, counting through all the menus."""
    deals = [deal for menu in menus for deal in menu.deals]
    if absent := [k for k in takes if k is not None and k >= len(deals)]:
        raise OutbidError(f"there is no deal {absent[0]}")
    return Sheet(menus, tuple(NO_DEAL if k is None else deals[k] for k in takes)), against


def _table_group(
    bidders: _Bidders,
    types: tuple[Annotated[Type, table(Type.of, value=Amount, budget=Limit)], ...],
    sheets: list[Annotated[tuple[Sheet, list[Rivals]], table(_sheet)]],
) -> TableGroup:
    numbers: dict[Rivals, int] = {}
    for k, (_, against) in enumerate(sheets):
        for rivals in against:
            if numbers.setdefault(rivals, k) != k:
                raise OutbidError(f"sheets[{k}]: another is also against the rivals {list(rivals)}")
    return TableGroup(bidders, types, tuple(sheet for sheet, _ in sheets), numbers)


def _menu_table(
    groups: tuple[Annotated[TableGroup, table(_table_group)], ...], listed_types_only: Flag = False
) -> Rule:
    return MenuTable(groups)


def _built_in(name: Text, options: dict[str, Any]) -> Rule:
    rule = BuiltIn(name, options)
    _ = rule.mechanism  # Refuses an unknown name or option.
    return rule


_RULES = {
    "threshold-menus": table(ThresholdMenus, groups=tuple[_Ladders, ...]),
    "menu-table": table(_menu_table),
    "posted-prices": table(PricesInTurn, prices=tuple[tuple[Amount, ...], ...]),
    "built-in": table(_built_in),
}


def _rule(kind: Text, **terms: Any) -> Rule:
    if kind not in _RULES:
        raise unknown("kind", kind, _RULES)
    return _RULES[kind].read(terms)


def _design(
    format: int,
    kind: str,
    objective: Text,
    scenario: StoredMarket,
    rule: Annotated[Rule, table(_rule)],
    checksum: Any = None,
) -> tuple[str, Market, Rule]:
    return Goal(objective).objective, scenario, rule
