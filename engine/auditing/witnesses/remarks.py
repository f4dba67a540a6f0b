"""What a reader should know before she trusts a witness, or tries it by hand.

A reader takes a remark on ties or rounding to excuse the whole flaw. So one is made only if a
further search finds no violation that it does not fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from outbid.engine.auditing.black_box import BlackBox, GiveUp
from outbid.engine.auditing.cases import Case, falls
from outbid.engine.auditing.checks.kinds import Check, GainCheck, SupplyCheck
from outbid.engine.auditing.searches.off_ties import cases_off_ties
from outbid.engine.auditing.suspects import Suspects
from outbid.market import Type
from outbid.market.profiles import Profiles

_NUDGE = 1e-10  # Far more than rounding, and far less than any window that a person would write.
# Factors and steps that floats hold exactly, so that weighted or boosted scores stay tied.
_TOGETHER = (0.5, 0.0), (2.0, 0.0), (1.0, 2.0**-10)
_MOST_NUDGED = 12  # Bidders, the strongest first.
_MOST_OTHER_CASES = 30  # Tested for a tie. Some may have one within a true type.
_FLOAT32_SHARE = 1e-6  # About eight floats of 32 bits, which a few operations can lose.
_FLOAT32_TOLERANCE = 1e-5
_FLOAT32 = (
    "That is the size of float32 rounding; if the mechanism computes in 32 bits, "
    "--tolerance 1e-5 sets it aside."
)


def remarks(suspects: Suspects, check: Check, case: Case, auctions: int) -> list[str]:
    """Each further search may play about so many `auctions`."""
    size = suspects.size(check, case)
    if not size:  # A sampled gain may be too small to measure twice.
        return []
    found = [check.remark(case, partial(_does_as_well, suspects, (check, case), size))]
    for remark in (_exact_tie, _float32):
        with suppress(GiveUp):
            found.append(remark(suspects, check, case, auctions))
    return [remark for remark in found if remark]


def _does_as_well(
    suspects: Suspects, witnessed: tuple[Check, Case], size: float, check: Check, case: Case
) -> bool:
    box, other = suspects.box, suspects.size(check, case)
    if other == size == math.inf:  # Both escape a bill, which does not say what they leave her.
        size, other = _utility(box, *witnessed), _utility(box, check, case)
    # On sampled coins, a lead may be luck.
    return math.isclose(other, size) or (box.exact and other > size)


def _utility(box: BlackBox, check: Check, case: Case) -> float:
    assert isinstance(check, GainCheck)
    found = falls(check.runs(box.game, case)[1], box.coins)
    return sum(check.utilities(box, case, found, deviating=True))


def _apart(box: BlackBox, tolerance: float) -> Suspects:
    """For trials that leave the audit's own log as it is."""
    apart = box.branch(box.log)
    if tolerance != box.tolerance:
        apart.tolerance, apart.preferences = tolerance, box.market.preferences_within(tolerance)
    return Suspects(apart, ())


def _float32(suspects: Suspects, check: Check, case: Case, auctions: int) -> str:
    box = suspects.box
    if isinstance(check, SupplyCheck) or box.tolerance >= _FLOAT32_SHARE:
        return ""
    if _apart(box, _FLOAT32_SHARE).size(check, case):
        return ""
    lenient, known = _apart(box, _FLOAT32_TOLERANCE), [case, *suspects.cases(check)]
    sizes = (size for (each, _), size in suspects.notes.largest.items() if each == check)
    larger = (
        any(_FLOAT32_TOLERANCE * box.support.top_worth < size < math.inf for size in sizes)
        or any(lenient.size(check, other) for other in known)
        or any(cases_off_ties(lenient.box, check, known, auctions))
    )
    return "" if larger else _FLOAT32


def _exact_tie(suspects: Suspects, check: Check, case: Case, auctions: int) -> str:
    market, apart = suspects.box.market, _apart(suspects.box, suspects.box.tolerance)
    name = _tied_report(apart, check, case)
    if name is None:
        return ""
    others = cases_off_ties(apart.box, check, [case, *suspects.cases(check)], auctions)
    if any(_tied_report(apart, check, each) is None for each in islice(others, _MOST_OTHER_CASES)):
        return ""
    whose = market.label(name) if name < market.size else "her second name"
    what = "tie" if _has_a_tie(apart, check, case) else "amount"
    return f"It takes an exact {what}, which the least change in the report of {whose} ends."


def _has_a_tie(suspects: Suspects, check: Check, case: Case) -> bool:
    """Whether two bidders share an amount, or the violation stands when all move together."""
    held = set(zip(case.owners, case.types_and_lies))
    amounts = {(i, x) for i, own in held for x in (*own.values, own.budget) if 0 < x < math.inf}
    if len({x for _, x in amounts}) < len(amounts):
        return True
    for factor, step in _TOGETHER:
        moved = [
            Type(tuple(factor * value + step for value in own.values), factor * own.budget + step)
            for own in case.types_and_lies
        ]
        if suspects.size(check, case.with_reports(tuple(moved))):
            return True
    return False


def _tied_report(suspects: Suspects, check: Check, case: Case) -> int | None:
    """Whose report can move neither up nor down without ending the violation, if anybody's."""
    log = suspects.box.log

    def ends(nudged: Case) -> bool:
        failures = log.failures  # A report on which the mechanism fails shows nothing.
        return not suspects.size(check, nudged) and log.failures == failures

    reports = dict(enumerate(case.types)) | {i: d.report for i, d in case.deviations.items()}
    rivals_first = sorted(reports, key=lambda i: (i in case.bidders, -max(reports[i].values)))
    for name in dict.fromkeys([*islice(rivals_first, _MOST_NUDGED), *case.deviations]):
        for moved in _movable(case, name, reports[name], suspects.box.market.private):
            if all(ends(_nudged(case, name, reports[name], moved, x)) for x in (-_NUDGE, _NUDGE)):
                return name
    return None


def _movable(case: Case, name: int, report: Type, private: bool) -> Iterator[list[int]]:
    """The report's coordinates, all together and one by one. Of a lie, only the false ones."""
    said = [*report.values, *[report.budget] * private]
    coordinates = [c for c, amount in enumerate(said) if 0 < amount < float("inf")]
    if name in case.deviations and name < len(case.types):
        truth = [*case.types[name].values, case.types[name].budget]
        coordinates = [c for c in coordinates if said[c] != truth[c]]
    if len(coordinates) > 1:
        yield coordinates
    yield from ([c] for c in coordinates)


def _nudged(case: Case, name: int, report: Type, coordinates: list[int], step: float) -> Case:
    moved = Profiles.of([report])
    moved.amounts[0, 0, coordinates] *= 1 + step
    (said,) = moved.profile(0)
    if name in case.deviations:
        return replace(
            case, deviations={**case.deviations, name: case.deviations[name]._replace(report=said)}
        )
    return replace(case, types=(*case.types[:name], said, *case.types[name + 1 :]))
