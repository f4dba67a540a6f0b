"""What a finding says beside its verdict."""

from __future__ import annotations

import math
from typing import Any

from outbid.engine.checks.interim import Average
from outbid.engine.checks.leads import Leads
from outbid.engine.verdicts import type_to_dict

_WHERE = {
    "iir": "over types across the priors",
    "bic": "over types and reports across the priors",
    "coalition": "over pairs' joint reports",
    "false-name": "over splits of the budget",
}


def gains_by_bidder(leads: Leads, check: str) -> dict[str, Any]:
    """Gains on shared coins are noisy, and would make a sound mechanism look open to lies."""
    bidders, exact = [], leads.probe.exact
    for i in range(leads.probe.market.size):
        total, weight = leads.expected.get((check, i), (0.0, 0.0))
        largest = leads.largest.get((check, i), 0.0) if exact else None
        expected = total / weight if weight and exact else None
        bidders.append({"bidder": i, "largest_gain": largest, "expected_gain": expected})
    return {"bidders": bidders}


def suspect_average(found: Average | None) -> dict[str, Any]:
    if not found or found.gain == -math.inf:
        return {}
    details: dict[str, Any] = {"interval": [found.gain - found.margin, found.gain + found.margin]}
    for i, plan in found.cases[0].deviations.items():
        own, said = type_to_dict(found.cases[0].types[i]), type_to_dict(plan.report)
        details["best_response"] = {"bidder": i, "type": own, "report": said}
    return details


def tried(
    leads: Leads, check: str, verdict: str, profiles: int, auctions: int, bidders: int
) -> str:
    """`profiles` were enumerated, and `auctions` searched for that many `bidders`."""
    probe, parts = leads.probe, []
    if profiles:
        parts.append(f"Enumerated all {profiles:,} profiles, every report in them and every coin.")
    if auctions:
        where = _WHERE.get(check, "at ties, jumps, the ends of the priors and beyond")
        few = check not in _WHERE and bidders < probe.market.size
        parts.append(f"Searched {auctions:,} auctions {where}{f', for {bidders} bidder(s)' * few}.")
    if not probe.exact:
        parts.append("The coins were too many to enumerate, so they were sampled.")
    if probe.failure:
        parts.append(f"Some probes failed ({probe.failure}).")
    if verdict == "not-found":
        if probe.lopsided:
            parts.append(
                "One bidder's money is so small beside another's that rounding can hide it."
            )
        if check in leads.doubted:
            parts.append(leads.doubted[check])
        parts.append("That is no proof: a narrower or smaller flaw may remain.")
        parts.append("More effort looks harder.")
    return " ".join(parts)
