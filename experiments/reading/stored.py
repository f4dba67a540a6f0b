"""The parts of a saved record, checked, so that damage is named and never played."""

from __future__ import annotations

from typing import Any

from outbid.engine.auditing.checks import CHECKS
from outbid.engine.auditing.checks.kinds import SplitCheck, SupplyCheck
from outbid.engine.verdicts import Witness
from outbid.experiments.reading.priors import PriorReader, with_infinity
from outbid.experiments.reading.scenario import parse_scenario
from outbid.experiments.reading.text import keyed, text_of
from outbid.experiments.reading.trial import read_reports
from outbid.market.auction import Choice, Deviation
from outbid.market.errors import OutbidError, at, unknown
from outbid.market.money import number, whole
from outbid.market.setting import Market, Type
from outbid.market.supply.base import listed


def parse_record(
    stored: dict[str, Any],
) -> tuple[Market, dict[str, Any], tuple[Type, ...], tuple[int, ...], Witness | None]:
    parts = "format", "kind", "scenario", "mechanism", "types", "coins", "witness", "runs"
    # `replay --json` adds its warnings to the record.
    keyed(stored, parts, ("reports", "conclusion", "warnings"))
    with at("scenario"):
        market = parse_scenario(stored["scenario"], PriorReader(None), "record").market
    with at("mechanism"):
        entry = keyed(stored["mechanism"], ("name", "options", "plugin"), ("design",))
        text_of(entry["name"], "name")
        if not isinstance(entry["options"], dict):
            raise OutbidError("options must be a table")
    with at("types"):
        types = market.checked_types(map(_type, listed(stored["types"], "types")))
    for run in listed(stored["runs"], "runs"):
        with at("runs"):
            listed(keyed(run, ("role", "events"))["events"], "events")
    coins = tuple(whole(side, "a coin") for side in listed(stored["coins"], "coins"))
    with at("witness"):
        witness = None if stored["witness"] is None else _witness(stored["witness"], market)
    if witness and (witness.types, witness.coins) != (types, coins):
        raise OutbidError("the witness's types or coins are not the record's")
    return market, entry, types, coins, witness


def parse_reports(
    stored: dict[str, Any], market: Market, types: tuple[Type, ...]
) -> dict[int, Type]:
    """The lies that a user chose for this record, if any."""
    with at("reports"):
        said = [
            keyed(x, ("bidder", "report")) for x in listed(stored.get("reports", []), "reports")
        ]
        by_bidder = {whole(each["bidder"], "a bidder"): _type(each["report"]) for each in said}
        return read_reports(market, types, by_bidder)


def _type(given: Any) -> Type:
    keyed(given, ("values", "budget"))
    return Type.of(listed(given["values"], "values"), with_infinity(given["budget"]))


def _choice(given: Any) -> Choice:
    if not isinstance(given, list):
        return None if given is None else whole(given, "a choice", -1)
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in given):
        raise OutbidError("a choice must be a number, null, or pairs of a sight and a number")
    return tuple((text_of(seen, "a sight"), whole(k, "a choice", -1)) for seen, k in given)


def _witness(given: Any, market: Market) -> Witness:
    keyed(given, ("check", "sentence", "bidders", "types", "deviations", "coins", "gain", "margin"))
    if text_of(given["check"], "check") not in CHECKS:
        raise unknown("check", given["check"], CHECKS)
    bidders, deviations = (
        tuple(whole(i, "a bidder") for i in listed(given["bidders"], "bidders")),
        {},
    )
    for plan in listed(given["deviations"], "deviations"):
        keyed(plan, ("bidder", "report", "choices"))
        choices = tuple(map(_choice, listed(plan["choices"], "choices")))
        deviations[whole(plan["bidder"], "a bidder")] = Deviation(_type(plan["report"]), choices)
    check = CHECKS[given["check"]]
    names = [*bidders, market.size] if isinstance(check, SplitCheck) else [*bidders]
    known = max(bidders, default=0) < market.size and (bidders or isinstance(check, SupplyCheck))
    if not known or (deviations and list(deviations) != names):
        raise OutbidError("its bidders do not fit the market and the deviations")
    return Witness(
        given["check"],
        bidders,
        tuple(map(_type, listed(given["types"], "types"))),
        deviations,
        tuple(listed(given["coins"], "coins")),
        number(with_infinity(given["gain"]), "gain"),
        text_of(given["sentence"], "sentence"),
        number(given["margin"], "margin"),
    )
