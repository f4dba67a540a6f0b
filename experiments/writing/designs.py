"""A design as a document: the inverse of reading one."""

from __future__ import annotations

import json
from typing import Any

from outbid.experiments.reading.designs import FORMAT, KIND, LISTED_ONLY, checksum
from outbid.experiments.writing.files import plain
from outbid.experiments.writing.scenario import describe_market
from outbid.market import Mechanism
from outbid.mechanisms.designing.built_ins import BuiltIn
from outbid.mechanisms.designing.deals import DealMenu
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.menu_tables import MenuTable, Rivals, TableGroup
from outbid.mechanisms.designing.prices_in_turn import PricesInTurn
from outbid.mechanisms.designing.rules import Rule
from outbid.mechanisms.designing.threshold_menus import Ladder, ThresholdMenus
from outbid.mechanisms.repairing.repaired import Repaired

_LINE = 100  # A part that is no longer stays on one line.


def describe_design(design: Designed) -> dict[str, Any]:
    rule = _rule(design.rule)
    document = {
        "format": FORMAT if LISTED_ONLY in rule else 1,  # The oldest that can hold it.
        "kind": KIND,
        "objective": design.objective,
        "scenario": describe_market(design.market),
        "rule": rule,
    }
    written = plain(document)
    return {**written, "checksum": checksum(written)}


def held_design(mechanism: Mechanism) -> dict[str, Any]:
    """What a record must hold to play this mechanism again: its design, if it has one."""
    inner = mechanism.original if isinstance(mechanism, Repaired) else mechanism
    return {"design": describe_design(inner)} if isinstance(inner, Designed) else {}


def design_text(design: Designed) -> str:
    return _laid_out(describe_design(design), "") + "\n"


def _laid_out(part: Any, margin: str) -> str:
    """JSON in which a deal, or any list of numbers, is one line."""
    line, inner = json.dumps(part, allow_nan=False), margin + " "
    if len(line) <= _LINE or line.count("[") + line.count("{") <= 1:
        return line
    if isinstance(part, dict):
        entries = [f"{json.dumps(key)}: {_laid_out(each, inner)}" for key, each in part.items()]
    elif isinstance(part, list):
        entries = [_laid_out(each, inner) for each in part]
    else:
        return line
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(entries) + f"\n{margin}{line[-1]}"


def _rule(rule: Rule) -> dict[str, Any]:
    match rule:
        case ThresholdMenus():
            groups = [
                {"bidders": bidders, "ladders": list(map(_ladder, ladders))}
                for bidders, ladders in rule.groups
            ]
            return {"kind": "threshold-menus", "groups": groups}
        case MenuTable():
            limit = {} if rule.is_truthful_off_the_priors else {LISTED_ONLY: True}
            return {"kind": "menu-table", **limit, "groups": list(map(_table_group, rule.groups))}
        case PricesInTurn():
            return {"kind": "posted-prices", "prices": rule.prices}
    assert isinstance(rule, BuiltIn)
    return {"kind": "built-in", "name": rule.name, "options": dict(rule.options)}


def _menu(menu: DealMenu) -> dict[str, Any]:
    return {"deals": menu.deals, **({"blends": True} if menu.blends else {})}


def _ladder(ladder: Ladder) -> dict[str, Any]:
    steps = [{**step._asdict(), "menu": _menu(step.menu)} for step in ladder.steps]
    return {"least_budget": ladder.least_budget, "steps": steps}


def _table_group(group: TableGroup) -> dict[str, Any]:
    against: list[list[Rivals]] = [[] for _ in group.sheets]
    for rivals, k in sorted(group.sheet_against.items()):
        against[k].append(rivals)
    sheets = []
    for (menus, deals), rivals_lists in zip(group.sheets, against):
        listed = [deal for menu in menus for deal in menu.deals]
        takes = [listed.index(deal) if deal.chance else None for deal in deals]
        sheets.append({"menus": list(map(_menu, menus)), "takes": takes, "against": rivals_lists})
    types = [{"value": own.value, "budget": own.budget} for own in group.types]
    return {"bidders": group.bidders, "types": types, "sheets": sheets}
