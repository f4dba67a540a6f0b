"""What an audit's verdicts come to, in plain words."""

from __future__ import annotations

import inspect
import math
import shlex
from typing import NamedTuple

from outbid.engine.auditing import phrases
from outbid.engine.auditing.checks import CHECKS, CORE_CHECKS
from outbid.engine.auditing.checks.kinds import AverageCheck, GainCheck
from outbid.engine.verdicts import Audit, Finding, Witness
from outbid.experiments.results.report import Repair
from outbid.market.money import rounded
from outbid.market.words import joined


class CheckWords(NamedTuple):
    """How to speak of a check without its abbreviation."""

    title: str  # The property.
    flaw: str  # What is wrong with a mechanism that lacks it.


_CHECKS = {
    "dsic-value": CheckWords("No gain from a false value", "lying about a value pays"),
    "dsic-budget": CheckWords("No gain from a false budget", "lying about a budget pays"),
    "epir": CheckWords("No bill past the value", "bills past values"),
    "iir": CheckWords("No loss on average", "honest bidders lose on average"),
    "budget": CheckWords("No bill past the budget", "bills past budgets"),
    "feasible": CheckWords("No overselling", "oversells"),
    "bic": CheckWords("No gain from lying, on average", "lying pays on average"),
    "coalition": CheckWords("No gain for a pair", "colluding pays"),
    "false-name": CheckWords("No gain from a second name", "a second name pays"),
}
# Figures that rest on these cannot be had at all, so they come before any other flaw.
_IMPOSSIBLE = ("budget", "feasible")
KINDS = ("sound", "unchecked", "gameable", "unsound")


class Standing(NamedTuple):
    """One of `KINDS`, with a word for it and the reason."""

    kind: str
    word: str
    reason: str


def check_words(check: str) -> CheckWords:
    return _CHECKS.get(check) or CheckWords(check, f"violates {check}")


def check_meaning(check: str) -> str:
    """The first paragraph of the check's own definition."""
    return " ".join((inspect.getdoc(CHECKS[check]) or "").split("\n\n")[0].split())


def _is_about_lies(check: str) -> bool:
    kind = CHECKS[check]
    return isinstance(kind, GainCheck) and (not isinstance(kind, AverageCheck) or kind.deviates)


def best_lie(audit: Audit) -> Witness | None:
    """The witness in which a lie gains most, if any lie pays."""
    lies = [witness for witness in audit.witnesses if _is_about_lies(witness.check)]
    return max(lies, key=lambda witness: witness.gain, default=None)


def standing(audit: Audit | None) -> Standing:
    if audit is None:
        return Standing("unchecked", "not audited", "")
    violated = [witness.check for witness in audit.witnesses]
    for kind, word, checks in (
        ("unsound", "breaks a rule", [check for check in violated if check in _IMPOSSIBLE]),
        ("gameable", "gameable", [check for check in violated if _is_about_lies(check)]),
        ("unsound", "breaks a rule", violated),
    ):
        if checks:
            return Standing(kind, word, joined([check_words(c).flaw for c in checks]))
    if not set(CORE_CHECKS) <= set(audit.checks):
        return Standing("unchecked", "partly audited", "it passed the checks that were run")
    if any(finding.verdict == "not-found" for finding in audit.checks.values()):
        return Standing("sound", "no flaw found", "")
    return Standing("sound", "sound", "")


def size_words(finding: Finding) -> str:
    """How large a violation is, as in "gains 6"."""
    witness = finding.witness
    if not witness or not CHECKS[witness.check].size_name:
        return ""
    if witness.gain == math.inf:
        return "escapes a bill" if _is_about_lies(witness.check) else "an unpayable bill"
    size = (
        phrases.size(witness.gain, witness.margin) if witness.margin else rounded(witness.gain, 3)
    )
    return f"gains {size}" if _is_about_lies(witness.check) else f"by {size}"


def repair_sentence(repair: Repair) -> str:
    idea = "A repair keeps its choice of winners and charges each the smallest bid that wins."
    if repair.audit and not repair.audit.ok:
        witness = repair.audit.witnesses[0]
        return f"{idea} That is not sound here, since it violates {witness.check}. {witness}"
    if repair.evaluation is None:
        return f"{idea} That fails here: {str(repair.why_not).removesuffix('.')}."
    verdict = "That is sound, as far as a short audit shows, and earns"
    if repair.audit is None:
        verdict = (
            "That is too slow to audit here, but it is sound if the choice is monotone, as it was "
            "on all the bids tried. It earns"
        )
    return (
        f"{idea} {verdict} {repair.evaluation.revenue}, with welfare {repair.evaluation.welfare}. "
        f"Try it with --mechanism {shlex.quote(repair.words)}"
    )
