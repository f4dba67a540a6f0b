"""Scenario files: a market, and the mechanisms to try on it. Reading one runs no code."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from outbid.experiments.reading.priors import PriorReader, with_infinity
from outbid.experiments.reading.text import PathLike, check_format, keyed, read_toml, text_of
from outbid.market import Bidder, Market, OutbidError, supply
from outbid.market.errors import at, unknown
from outbid.market.money import whole
from outbid.market.setting import check_size
from outbid.market.supply.base import listed
from outbid.mechanisms.names import names_a_design, split_options, to_be_repaired
from outbid.mechanisms.registry import registered_name

FORMAT = 1
EXAMPLES = Path(__file__).parents[1] / "examples"
SUPPLIES: dict[str, tuple[type, tuple[str, ...]]] = {
    "units": (supply.Units, ("count",)),
    "groups": (supply.Groups, ("groups", "limits")),
    "forest": (supply.Forest, ("edges",)),
    "matching": (supply.Matching, ("wants",)),
    "conflicts": (supply.Conflicts, ("pairs",)),
    "knapsack": (supply.Knapsack, ("sizes", "capacity")),
    "sets": (supply.Sets, ("maximal",)),
    "items": (supply.Items, ("copies",)),
    "pairs": (supply.Pairs, ("items", "matroid")),
    "divisible": (supply.Divisible, ("amount",)),
    "slots": (supply.Slots, ("rates",)),
}


@dataclass(frozen=True)
class Scenario:
    """`mechanisms` holds the file's list, each entry as a table with a `name` and any options."""

    name: str
    market: Market
    mechanisms: tuple[Mapping[str, Any], ...] = ()


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def locate(name: PathLike, folder: Path = Path()) -> Path:
    """A scenario's file; the name of a bundled example will do."""
    path = folder / name
    if not path.is_file() and str(name) in example_names():
        return EXAMPLES / f"{name}.toml"
    if not path.exists() and not path.suffix and len(Path(name).parts) == 1:
        raise OutbidError(
            f"{name}: no such file, and {unknown('example', str(name), example_names())}"
        )
    return path


def load_scenario(name: PathLike) -> Scenario:
    """Read the scenario file, or else the bundled example, of that `name`."""
    path = locate(name)
    with at(name):
        return parse_scenario(read_toml(path), PriorReader(path.parent), str(name))


def as_scenario(given: Scenario | Market | PathLike) -> Scenario:
    """A scenario from a market, a file or the name of an example."""
    if isinstance(given, Market):
        return Scenario("market", given)
    return given if isinstance(given, Scenario) else load_scenario(given)


def parse_scenario(document: Any, priors: PriorReader, name: str) -> Scenario:
    check_format(document, FORMAT, "scenario")
    keyed(document, ("budgets", "supply", "bidders"), ("mechanisms", "format", "reports"))
    with at("supply"):
        goods = _supply(document["supply"])
    bidders: list[Bidder] = []
    if not isinstance(document["bidders"], list):
        raise OutbidError("bidders must be a list of tables, each headed [[bidders]]")
    for k, entry in enumerate(document["bidders"]):
        with at(f"bidders[{k}]"):
            _refuse_costs(entry)
            keyed(entry, optional=("value", "values", "budget", "types", "demand", "count", "name"))
            count = whole(entry.get("count", 1), "count", 1)
            check_size(len(bidders) + count)
            bidders += [_bidder(entry, priors, goods)] * count
            goods.demand(bidders[-1].demand)
    budgets = text_of(document["budgets"], "budgets").lower()
    market = Market(bidders, goods, budgets, reports=document.get("reports"))
    return Scenario(name, market, parse_mechanisms(document.get("mechanisms", [])))


def _refuse_costs(bidder: Any) -> None:
    types = bidder.get("types") if isinstance(bidder, dict) else None
    tables = [bidder, *(types if isinstance(types, list) else [types])]
    if any(isinstance(table, dict) and table.keys() & {"cost", "costs"} for table in tables):
        raise OutbidError(
            "procurement is not offered, so a bidder cannot have a cost; in outbid the bidders "
            "buy, and each has a value and a budget"
        )


def _supply(given: Any) -> Any:
    if not isinstance(given, dict):
        raise OutbidError("it must be one table, headed [supply]")
    if "kind" not in given:
        raise OutbidError(f"the key 'kind' is missing; choose from {', '.join(SUPPLIES)}")
    kind = text_of(given["kind"], "kind").lower()
    if kind not in SUPPLIES:
        raise unknown("kind", given["kind"], SUPPLIES)
    build, keys = SUPPLIES[kind]
    options = {key: keyed(given, ("kind", *keys))[key] for key in keys}
    if "matroid" in options:
        with at("matroid"):
            options["matroid"] = _supply(options["matroid"])
    return build(**options)


def _bidder(entry: dict[str, Any], priors: PriorReader, goods: Any) -> Bidder:
    known = {"name": entry.get("name"), "demand": with_infinity(entry.get("demand"))}
    if "types" in entry:
        if entry.keys() & {"value", "values", "budget"}:
            raise OutbidError("types takes the place of value and budget; give it alone")
        with at("types"):
            types = priors.read_types(entry["types"])
        return Bidder(types=types, **known)
    key, other = (
        ("values", "value") if isinstance(goods, supply.ItemSupply) else ("value", "values")
    )
    if other in entry or key not in entry:
        need = "values, a list with one prior per item" if key == "values" else "value, one prior"
        raise OutbidError(f"with this supply a bidder needs the key {need}, or else types")
    values = []
    spelled = listed(entry[key], key) if key == "values" else [entry[key]]
    for j, given in enumerate(spelled):
        with at(f"values[{j}]" if key == "values" else key):
            values.append(priors.read(given))
    with at("budget"):
        budget = priors.read(entry.get("budget", math.inf))
    priors.warn_if_drawn_apart([*spelled, entry.get("budget")])
    return Bidder(values=values, budget=budget, **known)


def parse_mechanisms(given: Any) -> tuple[dict[str, Any], ...]:
    entries = []
    for k, entry in enumerate([given] if isinstance(given, str) else listed(given, "mechanisms")):
        with at(f"mechanisms[{k}]"):
            entries.append(_mechanism_entry(entry if isinstance(entry, dict) else {"name": entry}))
    return tuple(entries)


def _mechanism_entry(given: dict[str, Any]) -> dict[str, Any]:
    """The table with its name as registered, and with any options in that name as keys."""
    table = {"name" if key.lower() == "name" else key: value for key, value in given.items()}
    words = text_of(table.pop("name", None), "a mechanism's name")
    # A plug-in's file or a design may be listed, but is loaded only through --mechanism.
    if ".py" in words or names_a_design(words):
        return {"name": words, **table}
    if inner := to_be_repaired(words):
        entry = _mechanism_entry({"name": inner, **table})
        return {**entry, "name": f"repaired({entry['name']})"}
    name, options = split_options(words)
    for option in options or ():
        if option in table or option == "name":
            raise OutbidError(f"{option!r} is given twice")
    return {"name": registered_name(name), **(options or {}), **table}
