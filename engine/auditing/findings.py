"""A check's finding: its witness if there is one, its verdict, and the evidence for it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from outbid.engine.auditing.black_box import GiveUp
from outbid.engine.auditing.checks.kinds import AverageCheck, Check, LieCheck, SupplyCheck
from outbid.engine.auditing.searches.schedule import Coverage
from outbid.engine.auditing.suspects import Average, Suspects
from outbid.engine.auditing.witnesses.confirm import confirm, confirm_average
from outbid.engine.auditing.witnesses.remarks import remarks
from outbid.engine.auditing.witnesses.shrink import shrink
from outbid.engine.verdicts import Finding, Witness, type_to_dict
from outbid.market.tolerance import TOLERANCE

_MOST_CASES_TRIED = 3  # Confirming a gain on sampled coins takes seconds.
_KEPT_IN_SHRINKING = 0.5  # The share of its size that a searched case keeps, for rounder numbers.


def conclude(suspects: Suspects, check: Check, coverage: Coverage) -> Finding:
    if coverage.why_not:
        return Finding("not-applicable", coverage.why_not, failure=coverage.failure)
    witness = _witness(suspects, check, coverage)
    details: dict[str, Any] = {
        k: _witness(suspects, v, coverage) for k, v in check.variants.items()
    }
    if isinstance(check, LieCheck):
        details |= _gains_by_bidder(suspects, check, witness, sampled=not coverage.profiles)
    details |= _tested_average(suspects.notes.averages.get(check))
    if witness:
        verdict = "violated"
    else:
        verdict = "holds" if coverage.profiles and _beyond_doubt(suspects, check) else "not-found"
    tried = _evidence(suspects, check, coverage, verdict)
    failure = None if witness else coverage.failure
    return Finding(
        verdict, tried, witness, auctions=coverage.auctions, details=details, failure=failure
    )


def _witness(suspects: Suspects, check: Check, coverage: Coverage) -> Witness | None:
    if isinstance(check, AverageCheck):
        found = suspects.notes.averages.get(check)
        return confirm_average(suspects.box, check, found) if found and found.shown else None
    # An enumerated case is the worst there is, so it keeps its whole size.
    keep = 1.0 if coverage.found_by_enumeration else _KEPT_IN_SHRINKING
    for case in suspects.cases(check)[:_MOST_CASES_TRIED]:
        with suppress(GiveUp):
            case = shrink(suspects, check, case, keep)
        if witness := confirm(suspects, check, case):
            with suppress(GiveUp):
                more = remarks(suspects, check, case, coverage.for_remarks)
                witness = replace(witness, sentence=" ".join([witness.sentence, *more]))
            return witness
        suspects.doubt(check)
    return None


def _beyond_doubt(suspects: Suspects, check: Check) -> bool:
    box = suspects.box
    blurred = box.blurred and not isinstance(check, SupplyCheck)
    return box.exact and not (box.log.failure or blurred or check.name in suspects.notes.doubts)


def _gains_by_bidder(
    suspects: Suspects, check: Check, witness: Witness | None, sampled: bool
) -> dict[str, Any]:
    """Gains on shared coins are noisy, and would make a sound mechanism look open to lies."""
    exact, largest = suspects.box.exact, dict(suspects.notes.largest)
    if witness:  # Shrinking may have raised its gain, and a lie that pays on average is a lie too.
        shown = [(witness.bidders[0], witness.gain)]
        for found in suspects.notes.averages.values():
            if found.shown and (case := found.cases[0]).deviations:
                with suppress(GiveUp):
                    shown.append((case.bidder, suspects.size(check, case)))
        for bidder, gain in shown:
            largest[check, bidder] = max(largest.get((check, bidder), 0.0), gain)
    bidders = [
        {
            "bidder": bidder,
            "largest_gain": largest.get((check, bidder), 0.0) if exact else None,
            "expected_gain": suspects.expected(check, bidder) if exact else None,
            "expected_gain_at_least": suspects.expected(check, bidder, sampled) if exact else None,
        }
        for bidder in range(suspects.box.market.size)
    ]
    return {"bidders": bidders}


def _tested_average(found: Average | None) -> dict[str, Any]:
    if not found or found.gain == -math.inf:
        return {}
    details: dict[str, Any] = {"interval": [found.gain - found.margin, found.gain + found.margin]}
    case = found.cases[0]
    for bidder, plan in case.deviations.items():
        own, said = type_to_dict(case.types[bidder]), type_to_dict(plan.report)
        details["best_response"] = {"bidder": bidder, "type": own, "report": said}
    return details


def _evidence(suspects: Suspects, check: Check, coverage: Coverage, verdict: str) -> str:
    box, parts = suspects.box, []
    searched = f"{coverage.auctions:,} auctions {coverage.where}"
    if coverage.profiles:
        parts.append(
            f"Complete for reports in the priors: all {coverage.profiles:,} profiles were played, "
            "with every coin."
        )
    if coverage.auctions and coverage.profiles:
        parts.append(f"Beyond the priors it is only searched: {searched}.")
    elif coverage.auctions:
        parts.append(f"Searched {searched}.")
    if coverage.auctions and box.log.limits.slow:
        parts.append(box.log.limits.how_far(box.market))
    if box.tolerance > TOLERANCE and not isinstance(check, SupplyCheck):
        parts.append(f"Anything under {box.tolerance:g} of a bidder's value was set aside.")
    if not box.exact:
        parts.append("The coins were too many to enumerate, so they were sampled.")
    if box.log.failure:
        parts.append(f"Some probes failed ({box.log.failure}).")
    if verdict == "not-found":
        if box.blurred:
            parts.append(
                "One bidder's money is so small beside another's that rounding can hide it."
            )
        if check.name in suspects.notes.doubts:
            parts.append(suspects.notes.doubts[check.name])
        parts.append("That is no proof: a narrower or smaller flaw may remain.")
        parts.append("More effort looks harder.")
    return " ".join(parts)
