"""The parts of a saved record, checked, so that damage is named and never played."""

from __future__ import annotations

from typing import Annotated, Any

from outbid.engine.auditing.checks import CHECKS
from outbid.engine.auditing.checks.kinds import SplitCheck, SupplyCheck
from outbid.engine.verdicts import Witness
from outbid.experiments.reading.formats import (
    Amount,
    Limit,
    Number,
    ReadBy,
    StoredMarket,
    Text,
    Whole,
    table,
)
from outbid.experiments.reading.priors import with_infinity
from outbid.experiments.reading.text import text_of
from outbid.experiments.reading.trial import read_reports
from outbid.market import Deviation, Market, OutbidError, Type
from outbid.market.auction import Choice
from outbid.market.errors import at, unknown
from outbid.market.money import number, whole


def _type(values: list[Amount], budget: Limit) -> Type:
    return Type.of(values, budget)


StoredType = Annotated[Type, table(_type)]


def _choice(given: Any) -> Choice:
    if not isinstance(given, list):
        return None if given is None else whole(given, "a choice", -1)
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in given):
        raise OutbidError("a choice must be a number, null, or pairs of a sight and a number")
    return tuple((text_of(seen, "a sight"), whole(k, "a choice", -1)) for seen, k in given)


def _deviation(
    bidder: Whole, report: StoredType, choices: list[Annotated[Choice, ReadBy(_choice)]]
) -> tuple[int, Deviation]:
    return bidder, Deviation(report, tuple(choices))


def _witness(
    check: Text,
    sentence: Text,
    bidders: tuple[Whole, ...],
    types: tuple[StoredType, ...],
    deviations: list[Annotated[tuple[int, Deviation], table(_deviation)]],
    coins: tuple[Any, ...],
    gain: Annotated[float, ReadBy(lambda given: number(with_infinity(given), "it"))],
    margin: Number,
) -> Witness:
    if check not in CHECKS:
        raise unknown("check", check, CHECKS)
    return Witness(check, bidders, types, dict(deviations), coins, gain, sentence, margin)


def _fits(witness: Witness, market: Market) -> bool:
    """Whether its bidders are the market's, and are the ones who deviate."""
    check, bidders = CHECKS[witness.check], witness.bidders
    names = [*bidders, market.size] if isinstance(check, SplitCheck) else [*bidders]
    known = max(bidders) < market.size if bidders else isinstance(check, SupplyCheck)
    return known and list(witness.deviations) in ([], names)


def _mechanism(name: Text, options: dict[str, Any], plugin: Any, design: Any = None) -> None:
    """A design is checked when it is loaded."""


def stored_record(
    format: int,
    kind: str,
    scenario: StoredMarket,
    mechanism: Annotated[None, table(_mechanism)],
    types: list[StoredType],
    coins: tuple[Whole, ...],
    witness: Annotated[Witness, table(_witness)] | None,
    runs: list[Annotated[dict, table(dict, role=Any, events=list[Any])]],  # A replay checks them.
    reports: tuple[Annotated[dict, table(dict, bidder=Whole, report=StoredType)], ...] = (),
    conclusion: Any = None,
    warnings: Any = None,  # `replay --json` adds them.
) -> tuple[Market, tuple[Type, ...], tuple[int, ...], Witness | None, dict[int, Type]]:
    """A record: its market, types, coins and witness, and the lies that a user chose."""
    with at("types"):
        true = scenario.checked_types(types)
    if witness and not _fits(witness, scenario):
        raise OutbidError("witness: its bidders do not fit the market and the deviations")
    if witness and (witness.types, witness.coins) != (true, coins):
        raise OutbidError("the witness's types or coins are not the record's")
    with at("reports"):
        lies = {lie["bidder"]: lie["report"] for lie in reports}
        return scenario, true, coins, witness, read_reports(scenario, true, lies)
