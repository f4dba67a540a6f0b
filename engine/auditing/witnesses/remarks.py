"""What a reader should know before she trusts a witness, or tries it by hand."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.checks.kinds import Check, SupplyCheck
from outbid.engine.auditing.suspects import Suspects
from outbid.market import Type
from outbid.market.profiles import Profiles

_NUDGE = 1e-10  # Far more than rounding, and far less than any window that a person would write.
_MOST_NUDGED = 12  # Bidders, the strongest first.
_FLOAT32_SHARE = 1e-6  # About eight floats of 32 bits, which a few operations can lose.
_FLOAT32 = (
    "That is the size of float32 rounding; if the mechanism computes in 32 bits, "
    "--tolerance 1e-5 sets it aside."
)


def remarks(suspects: Suspects, check: Check, case: Case) -> list[str]:
    size = suspects.size(check, case)
    if not size:  # A sampled gain may be too small to measure twice.
        return []
    found = [
        check.remark(case, size, suspects.size),
        _exact_tie(suspects, check, case, size),
        _FLOAT32 if _within_float32(suspects, check, case) else "",
    ]
    return [remark for remark in found if remark]


def _within_float32(suspects: Suspects, check: Check, case: Case) -> bool:
    if isinstance(check, SupplyCheck) or suspects.box.tolerance >= _FLOAT32_SHARE:
        return False
    lenient = copy.copy(suspects.box)
    lenient.preferences = lenient.market.preferences_within(_FLOAT32_SHARE)
    return not Suspects(lenient, ()).size(check, case)


def _exact_tie(suspects: Suspects, check: Check, case: Case, size: float) -> str:
    """It takes a tie if a report can move neither up nor down without ending the violation."""
    market = suspects.box.market
    reports = dict(enumerate(case.types)) | {i: d.report for i, d in case.deviations.items()}
    rivals_first = sorted(reports, key=lambda i: (i in case.bidders, -max(reports[i].values)))
    for name in [*islice(rivals_first, _MOST_NUDGED), *case.deviations]:
        for moved in _movable(case, name, reports[name], market.private):
            either_way = (
                _nudged(case, name, reports[name], moved, step) for step in (-_NUDGE, _NUDGE)
            )
            if all(suspects.size(check, nudged) < size / 2 for nudged in either_way):
                whose = market.label(name) if name < market.size else "her second name"
                return (
                    f"It takes an exact tie, which the least change in the report of {whose} ends."
                )
    return ""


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
