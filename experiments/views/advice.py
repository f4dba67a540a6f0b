"""A report's answer: which mechanism to run, what it earns, and what gaming does to the others."""

from __future__ import annotations

import math
from dataclasses import replace

from outbid.engine.estimates import Estimate
from outbid.experiments.results.report import ReportData, Result
from outbid.experiments.views.verdict_summary import KINDS, standing
from outbid.market.words import joined

_Z = 2.0  # One figure beats another only by more than this many standard errors.
_NEARLY_OPTIMAL = 0.97  # Under this share of a tight bound, a design is worth a try.


def ranked(report: ReportData) -> ReportData:
    """The results by the revenue that can be counted on. Those with no such figure come last."""

    def place(result: Result) -> tuple[float, int]:
        revenue, kind = result.expected("revenue"), standing(result.audit).kind
        return -revenue.mean if revenue else math.inf, KINDS.index(kind)

    if not any(result.audit or result.equilibrium for result in report.results):
        return report
    return replace(report, results=tuple(sorted(report.results, key=place)))


def advice(report: ReportData) -> list[str]:
    """Sentences on what to run for revenue. There are none without figures and a full audit."""
    results = ranked(report).results
    kinds = [standing(result.audit).kind for result in results]
    if not report.objectives or "unchecked" in kinds:
        return []
    sound = [result for result, kind in zip(results, kinds) if kind == "sound"]
    gamed = [r for r in results if r.equilibrium and r.expected("revenue")]
    sentences = _best_sound(report, sound) if sound else ["No mechanism here passed the audit."]
    if not sound or _falls_short(report, sound[0]):
        wanted = "better" if sound else "sound"
        sentences.append(f"The command outbid design may find a {wanted} one.")
    richer = [r for r in gamed if not sound or _beats(_revenue(r), _revenue(sound[0]))]
    for result in richer[:1] + _first_without_overcharges(richer):
        sentences.append(_best_gamed(result, beats_sound=bool(sound)))
    return sentences + (_unsolved_rivals(results, sound[0]) if sound else [])


def _revenue(result: Result) -> Estimate:
    revenue = result.expected("revenue")
    assert revenue
    return revenue


def _falls_short(report: ReportData, best: Result) -> bool:
    """Whether more can surely be earned. A loose bound cannot show that."""
    stick, share = report.yardsticks.get("revenue"), best.shares.get("revenue")
    if not stick or not stick.tight or share is None:
        return False
    return share + _Z * (stick.share_stderr(_revenue(best)) or 0.0) < _NEARLY_OPTIMAL


def _beats(first: Estimate, second: Estimate) -> bool:
    noise = _Z * math.hypot(first.stderr, second.stderr)
    return first.mean - second.mean > noise + 1e-9 * abs(first.mean)


def _best_sound(report: ReportData, sound: list[Result]) -> list[str]:
    best, *others = sound
    earns = f"earns {_revenue(best)} an auction"
    if (share := best.shares.get("revenue")) is not None:
        stick = report.yardsticks["revenue"]
        earns += f", {share:.0%} of the {stick.kind}"
        earns += ", which may be out of reach" * (share < _NEARLY_OPTIMAL and not stick.tight)
    if len(report.results) == 1:
        return [f"{best.mechanism.label} passed the audit, and {earns}."]
    if _revenue(best).mean <= 0:
        return ["No mechanism here that passed the audit earns anything."]
    which = "the best" if others else "the only one"
    sentences = [f"Run {best.mechanism.label}, {which} here that passed the audit. It {earns}."]
    if level := [r.mechanism.label for r in others if not _beats(_revenue(best), _revenue(r))]:
        sentences.append(f"{joined(level)} {'does' if len(level) == 1 else 'do'} about as well.")
    return sentences


def _first_without_overcharges(results: list[Result]) -> list[Result]:
    """If the first bills bidders for more than they get, the next that does not."""
    if not results or not results[0].violates("epir"):
        return []
    return [result for result in results if not result.violates("epir")][:1]


def _unsolved_rivals(results: tuple[Result, ...], best: Result) -> list[str]:
    """Those that beat the best with truthful bidders, and have no figure at equilibrium."""
    rivals = [
        result.mechanism.label
        for result in results
        if result.gameable
        and not (result.expected("revenue") or result.violates("feasible"))
        and result.evaluation
        and _beats(result.evaluation.revenue, _revenue(best))
    ]
    if not rivals:
        return []
    seem, they_earn = ("seems", "it earns") if len(rivals) == 1 else ("seem", "they earn")
    return [
        f"{joined(rivals)} {seem} to earn more, but can be gamed, and what {they_earn} then is "
        "unknown."
    ]


def _best_gamed(result: Result, beats_sound: bool) -> str:
    earns = f"yet earns more at equilibrium, {_revenue(result)}"
    if not beats_sound:
        earns = f"and earns {_revenue(result)} at equilibrium"
    sentence = f"{result.mechanism.label} can be gamed, {earns}."
    return sentence + " It also bills some bidders for more than they get." * result.violates(
        "epir"
    )
