"""Results as rows of text, for the terminal, the page and the notebook alike."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_DOWN, Context

from outbid.engine.auditing import phrases
from outbid.engine.equilibria.result import Equilibrium
from outbid.engine.estimates import in_one_notation
from outbid.engine.evaluation import Evaluation
from outbid.engine.verdicts import Finding
from outbid.experiments.results.paper import PaperData
from outbid.experiments.results.report import ReportData, Result
from outbid.experiments.views.verdict_summary import standing
from outbid.experiments.writing.scenario import supply_kind
from outbid.market import Divisible, Items, Market, Pairs, Slots, Units
from outbid.market.money import rounded
from outbid.market.words import bidder_numbers, joined, plural

TextTable = tuple[list[str], list[list[str]]]
_OBJECTIVES = ("revenue", "welfare")
Z_95 = 1.96  # Standard errors on each side of a 95% interval.
GAMED = "\u00a0\u00a0once\u00a0gamed"  # Heads the row of a mechanism's figures at equilibrium.


def counted(count: int, thing: str) -> str:
    return f"{count:,} {plural(thing, count)}"


def who(bidders: Sequence[int], market: Market) -> str:
    """As in "bidders 0 to 4", or "carrier (bidder 2)" if they all have that name."""
    name, *others = {market.bidders[number].name for number in bidders}
    return f"{name} ({bidder_numbers(bidders)})" if name and not others else bidder_numbers(bidders)


def market_line(market: Market) -> str:
    match supply := market.supply:
        case Units():
            goods = counted(supply.count, "unit")
        case Divisible():
            goods = f"a divisible amount of {rounded(supply.amount)}"
        case Slots():
            goods = counted(len(supply.rates), "slot")
        case Items() | Pairs():
            goods = counted(market.items, "item") + " on a matroid" * isinstance(supply, Pairs)
        case _:
            goods = f"{supply_kind(supply)} supply"
    return f"{counted(market.size, 'bidder')}, {goods}, {market.budgets} budgets"


def _percent(share: float | None) -> str:
    return "-" if share is None else ">9999%" if share > 99.99 else f"{share:.0%}"


def _guarantee(result: Result) -> str:
    proved = result.guarantee
    if not proved:
        return ""
    if not proved.applies or proved.share is None:
        return "see below" if proved.applies else "lapsed"
    percent = math.floor(proved.share * 1000 + 1e-9) / 10  # Rounding up would claim too much.
    return f"{proved.objective[:3]}≥{percent:g}%" + f" of {proved.against}" * bool(proved.against)


def figure_table(report: ReportData) -> TextTable:
    """Without yardsticks, it has no columns for shares, and without guarantees none for them."""
    optimal = all(stick.kind == "optimum" for stick in report.yardsticks.values())
    header, table = ["mechanism"], []
    for objective in _OBJECTIVES:
        compared = objective in report.yardsticks
        header += [objective, *["of opt." if optimal else "of bound"] * compared]
    # On quantities no share is proved, which leaves room for one more figure.
    header.append("liquid welfare" if report.market.in_quantities else "proved")
    for result in report.results:
        if found := result.evaluation:
            last = str(found.liquid_welfare) if report.market.in_quantities else _guarantee(result)
            table.append([result.mechanism.label, *_figure_cells(report, found), last])
            if result.solved:
                table.append([GAMED, *_figure_cells(report, result.solved), ""])
    if not any(row[-1] for row in table):
        return header[:-1], [row[:-1] for row in table]
    return header, table


def _figure_cells(report: ReportData, found: Evaluation | Equilibrium) -> list[str]:
    figures, cells = [getattr(found, objective) for objective in _OBJECTIVES], []
    for objective, figure, written in zip(_OBJECTIVES, figures, in_one_notation(figures)):
        cells.append(written)
        if stick := report.yardsticks.get(objective):
            cells.append(_percent(stick.share(figure)))
    return cells


def _gaming_notes(report: ReportData) -> list[str]:
    notes, unsolved = [], []
    if any(result.solved for result in report.results):
        notes.append(f"{GAMED.strip()}: the mechanism above it, when all bidders best-respond.")
    for result in report.results:
        if result.refusal:
            notes.append(f"{result.mechanism.label} has no figure once gamed: {result.refusal}.")
        elif result.gameable and result.equilibrium and result.equilibrium.truthful:
            notes.append(
                f"{result.mechanism.label}: the truth is still an equilibrium. Its lies gain "
                "little on average, or they risk a bill past the budget."
            )
        elif result.equilibrium and not result.solved:
            notes.append(
                f"{result.mechanism.label} can be gamed, and no equilibrium was found, so do not "
                "count on its figures. outbid equilibrium makes a full search."
            )
        if result.gameable and not (result.equilibrium or result.refusal):
            unsolved.append(result.mechanism.label)
    if unsolved:
        notes.append(
            f"{joined(unsolved)} can be gamed, so do not count on the truthful figures. "
            "outbid equilibrium makes a full search for the real ones."
        )
    return notes


def figure_notes(report: ReportData) -> list[str]:
    sizes = sorted({r.evaluation.auctions or 0 for r in report.results if r.evaluation})
    if not sizes:
        return []
    samples = " or ".join(f"{size:,}" for size in sizes if size)
    method = f"± is one standard error over {samples} auctions" if samples else "exact"
    notes, sticks = [f"Truthful bidders; {method}."], report.yardsticks
    if sticks and sticks["revenue"].kind == "optimum":
        best = ", ".join(f"{key} {stick.value}" for key, stick in sticks.items())
        notes[0] += f" Optimum: {best}."
    else:
        notes += [
            f"Upper bound on {key}: {s.value} ({s.method}{', sampled' * bool(s.value.stderr)})."
            for key, s in sticks.items()
        ]
    notes += _excess_notes(report) + _gaming_notes(report) + impossible_notes(report)
    return notes + [note for result in report.results for note in _guarantee_notes(result)]


def impossible_notes(report: ReportData) -> list[str]:
    """For each mechanism whose figures rest on goods or money that are not there."""
    return [
        f"{result.mechanism.label} {standing(result.audit).reason}, so do not count on its figures."
        for result in report.results
        if result.evaluation
        and not result.expected("revenue")
        and (result.violates("feasible") or not result.gameable)
    ]


def _excess_notes(report: ReportData) -> list[str]:
    """Why a share is past 100%.

    An equilibrium that keeps to the budgets and the supply is Bayesian IC, so it can pass the
    optimum only by giving up ex-post IR.
    """
    gamed, truthful, within_error = [], False, False
    for result in report.results:
        excesses = list(_excesses(report, result))
        if not any(excess > 2 * stderr for excess, stderr in excesses):
            within_error |= any(excess > 0 for excess, _ in excesses)
        elif result.solved and result.expected("revenue"):
            gamed.append(result.mechanism.label)
        else:
            truthful = True
    causes = "a lie pays, a rule is broken or the seller pays bidders"
    notes = [f"A truthful figure passes 100% only if {causes}."] * truthful
    if gamed:
        notes.append(
            f"{joined(gamed)} can pass 100% even once gamed, because the "
            f"{report.yardsticks['revenue'].kind} is for mechanisms that never bill a bidder for "
            "more than she gets."
        )
    return notes or ["The shares past 100% are within the error of sampling."] * within_error


def _excesses(report: ReportData, result: Result) -> Iterator[tuple[float, float]]:
    """How far each share is past what shows as 100%, with its error. A gamed figure comes first."""
    for key, stick in report.yardsticks.items():
        figure = result.expected(key) or getattr(result.evaluation, key)
        yield (stick.share(figure) or 0) - 1.005, stick.share_stderr(figure) or 0


def _guarantee_notes(result: Result) -> list[str]:
    proved, label = result.guarantee, result.mechanism.label
    if not proved:
        return []
    if not proved.applies or proved.share is None:
        lapsed = [text for text, holds in proved.assumptions.items() if not holds]
        terms = f" only if {' and '.join(lapsed)}" if lapsed else ""
        return [f"{label}: {proved.objective} ≥ {proved.statement}{terms}."]
    notes = []
    if proved.against:
        notes.append(f"{label}: its share is proved against {proved.against} mechanisms only.")
    if not result.mechanism.builtin:
        notes.append(f"{label}: its share is as the plug-in declares it.")
    return notes


def verdict_word(finding: Finding) -> str:
    if finding.verdict == "violated":
        return "VIOLATED" + "!" * finding.promised
    return "n/a" if finding.verdict == "not-applicable" else finding.verdict


def verdict_table(report: ReportData) -> TextTable:
    rows = [[audit.mechanism, *map(verdict_word, audit.checks.values())] for audit in report.audits]
    return ["mechanism", *(report.audits[0].checks if rows else ())], rows


def verdict_notes(report: ReportData) -> list[str]:
    findings = [finding for audit in report.audits for finding in audit.checks.values()]
    notes = []
    if clean := [audit.mechanism for audit in report.audits if audit.ok]:
        verb = "stands" if len(clean) == 1 else "stand"
        notes.append(f"{joined(clean)} {verb}: no check found a violation.")
    if any(finding.promised and finding.witness for finding in findings):
        notes.append("! marks a broken promise: the mechanism declares that property.")
    if any(finding.verdict == "not-found" for finding in findings):
        searched = sorted(f.auctions for f in findings if f.verdict == "not-found")
        span = f"{searched[0]:,}" + f" to {searched[-1]:,}" * (searched[0] < searched[-1])
        notes.append(f"not-found: nothing turned up in {span} auctions a check, which is no proof.")
    return notes


def gain_table(report: ReportData, result: Result) -> TextTable:
    """Each bidder's largest and expected gain, for the checks that found one."""
    rows = []
    for check, finding in result.audit.checks.items() if result.audit else ():
        entries = [entry for entry in finding.details.get("bidders", ()) if entry["largest_gain"]]
        for entry in sorted(entries, key=lambda entry: -entry["largest_gain"])[:10]:
            # The largest has a witness's digits, so that rounding cannot put it under that one.
            gains = phrases.size(entry["largest_gain"]), _at_least(entry["expected_gain_at_least"])
            rows.append([check, report.market.label(entry["bidder"]), *gains])
    return ["check", "who", "largest gain", "expected gain"], rows


def _at_least(floor: float | None) -> str:
    """Two digits, rounded down."""
    if floor is None or floor == math.inf:
        return "-" if floor is None else rounded(floor)
    digits = Context(prec=2, rounding=ROUND_DOWN).create_decimal(f"{floor:.12g}")
    return f"at least {rounded(float(digits))}"


def claim_table(paper: PaperData) -> TextTable:
    rows = [
        [
            c.id,
            c.statement,
            f"{c.relation}\u00a0{c.bound:.4g}",
            f"{round(c.computed, 9):.4g}",
            "holds" if c.ok else "FAILS",
        ]
        for c in paper.claims
    ]
    return ["id", "claim", "paper", "computed", ""], rows
