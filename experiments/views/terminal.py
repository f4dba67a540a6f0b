"""Reports in the terminal. All text goes in as `Text`, so that nothing in it is read as markup."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.measure import Measurement
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from outbid.experiments.results.paper import PaperData
from outbid.experiments.results.report import ReportData
from outbid.experiments.views import summaries
from outbid.experiments.views.advice import advice, ranked
from outbid.experiments.views.verdict_summary import best_lie, check_words, repair_sentence
from outbid.market import Market
from outbid.market.runtime.printable import printable

if TYPE_CHECKING:
    from outbid.engine.populations import Population

_STYLES = {
    "VIOLATED": "bold red",
    "VIOLATED!": "bold red",
    "FAILS": "bold red",
    "holds": "green",
    "n/a": "dim",
}
_NUMBER = re.compile(r"[-+\d.e% ±]*")
_NUMERAL = r"\d(?:[\d.]|,\d{3}|e[-+]?\d)*"
# A long word folds between these: runs of letters, and numerals, each with the marks after it.
_PIECE = re.compile(rf"[-+.]?{_NUMERAL}[%),]*|[^\W\d]+[(=),]*(?:-(?!\d))?|.")
_MOST_WITNESSES = 4
_ROOM_FOR_NAMES = 12
_GAINS_LEGEND = (
    "The largest gain is the most that was found in one auction, and another lie may gain more. "
    "The expected gain is the average over the priors of her best lie, had she known the others' "
    "reports. Only some lies were tried, so it may be several times the figure shown."
)


def text(words: object, style: str = "") -> Text:
    """Words as they were typed, with control characters made visible."""
    return Text(printable(words), style)


def heading(name: str, market: Market) -> Text:
    return text(f"{name}: {summaries.market_line(market)}", "bold")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1. Work goes on without a reader for its progress."""
        self.quiet = True
        if not self.stderr:
            raise BrokenPipeError


def console(stderr: bool = False) -> Console:
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False)


class _Cell:
    """Text for a table. A word too long for its column folds, but never inside a number."""

    def __init__(self, words: str) -> None:
        self._text = text(words, _STYLES.get(words, ""))

    def __rich_measure__(self, out: Console, options: ConsoleOptions) -> Measurement:
        return Measurement.get(out, options, self._text)

    def __rich_console__(self, out: Console, options: ConsoleOptions) -> RenderResult:
        words = re.sub(r"\S+", lambda word: _folded(word[0], options.max_width), self._text.plain)
        yield Text(words, self._text.style)


def _folded(word: str, width: int) -> str:
    lines = [""]
    for piece in _PIECE.findall(word):
        if lines[-1] and cell_len(lines[-1] + piece) > width:
            lines.append("")
        lines[-1] += piece
    return "\n".join(lines)


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[int] = (), gap: int = 2
) -> Table:
    drawn = Table(box=None, padding=(0, gap, 0, 0), pad_edge=False, header_style="bold underline")
    for k, title in enumerate(header):
        width = None
        # Words may fold, never numbers.
        if rows and all(_NUMBER.fullmatch(row[k]) for row in rows):
            words = [title] if len(title) < 12 else title.split()
            width = max(map(cell_len, [*words, *(row[k] for row in rows)])) or None
        side: Literal["left", "right"] = "right" if k in right else "left"
        drawn.add_column(text(title), justify=side, overflow="fold", width=width)
    for row in rows:
        drawn.add_row(*map(_Cell, row))
    return drawn


def _show_figures(out: Console, header: list[str], rows: list[list[str]]) -> None:
    """One table, or two where long figures would leave the names no room."""
    widths = [max(map(cell_len, column)) for column in zip(header, *rows)]
    parts = [range(1, len(header))]
    if min(widths[0], _ROOM_FOR_NAMES) + sum(widths[1:]) + len(widths) - 1 > out.width:
        parts = [range(1, header.index("welfare")), range(header.index("welfare"), len(header))]
    for columns in ([0, *part] for part in parts):
        titles, *cells = ([row[k] for k in columns] for row in (header, *rows))
        tight = sum(widths[k] + 2 for k in columns) > out.width
        out.print()
        out.print(table(titles, cells, right=range(1, len(titles)), gap=2 - tight))


def show_report(out: Console, report: ReportData) -> None:
    report = ranked(report)
    out.print(heading(report.name, report.market))
    if sentences := advice(report):
        out.print(text(" ".join(sentences)))
    _show_figures(out, *summaries.figure_table(report))
    for note in summaries.figure_notes(report):
        out.print(text(note, "dim"))
    header, rows = summaries.verdict_table(report)
    if rows:
        out.print()
        tight = sum(max(map(len, column)) + 1 for column in zip(header, *rows)) > out.width
        out.print(
            table([title.replace("-", "-\n") if tight else title for title in header], rows, gap=1)
        )
        _show_witnesses(out, report)
        for note in summaries.verdict_notes(report):
            out.print(text(note))
    if report.skipped:
        out.print(text(f"Not run here: {', '.join(report.skipped)}. Name one to see why.", "dim"))


def _show_witnesses(out: Console, report: ReportData) -> None:
    """All of them if they are few, and otherwise each mechanism's best lie, or its first flaw."""
    total = sum(len(audit.witnesses) for audit in report.audits)
    abridged = total > _MOST_WITNESSES
    for audit in report.audits:
        lie = best_lie(audit)
        chief = [lie] if lie else audit.witnesses[:1]
        for witness in chief if abridged else audit.witnesses:
            out.print()
            flaw = (
                f"{audit.mechanism} violates {witness.check}: {check_words(witness.check).flaw}. "
            )
            out.print(text(flaw, "bold") + text(witness))
    if abridged and total > sum(not audit.ok for audit in report.audits):
        out.print(text(f"\noutbid audit, or --html FILE, shows all {total} witnesses."))


def show_audit(out: Console, report: ReportData) -> None:
    out.print(heading(report.name, report.market))
    for result in report.results:
        assert result.audit
        rows, first_said = [], dict[str, str]()
        for check, finding in result.audit.checks.items():
            words = finding.witness.sentence if finding.witness else finding.tried
            if first_said.setdefault(words, check) != check:
                words = f"As for {first_said[words]}."
            if finding.witness and "without_side_payments" in finding.details:
                strict = finding.details["without_side_payments"] or "none found where both gain."
                words += f"\nWithout side payments: {strict}"
            if finding.verdict == "not-found" and "interval" in finding.details:
                words += " The most suspect case gains {:.3g} to {:.3g}.".format(
                    *finding.details["interval"]
                )
            rows.append(
                [check, "yes" if finding.promised else "", summaries.verdict_word(finding), words]
            )
        out.print()
        out.print(text(result.mechanism.label, "bold"))
        titles = ["check", "promised", "verdict", "evidence"]
        if not any(row[1] for row in rows):
            for row in (titles, *rows):
                del row[1]
        findings = table(titles, rows, gap=1)
        for column in findings.columns[:-1]:
            column.no_wrap = True
        out.print(findings)
        header, gains = summaries.gain_table(report, result)
        if gains:
            out.print(Padding(table(header, gains, right=(2, 3)), (1, 0, 0, 0), expand=False))
            out.print(text(_GAINS_LEGEND, "dim"))
    for repair in report.repairs:
        out.print(text(f"\n{repair.words}", "bold"))
        out.print(text(repair_sentence(repair)))


def show_paper(out: Console, paper: PaperData) -> None:
    drawn = table(*summaries.claim_table(paper), gap=1)
    drawn.box, drawn.show_edge = box.SIMPLE_HEAD, False
    for k in (0, 3, 4):
        drawn.columns[k].no_wrap = True
    out.print(drawn)
    for claim in paper.claims:
        if claim.note:
            out.print(text(f"{claim.id}: {claim.note}", "dim"))
    held = sum(claim.ok for claim in paper.claims)
    out.print(
        text(f"{held} of {len(paper.claims)} claims hold. A computed ratio is the worst one seen.")
    )


def show_populations(out: Console, found: Sequence[Population]) -> None:
    for each in found:
        who = each.strategy.replace("equilibrium", "play the equilibrium")
        out.print(
            text(f"{each.mechanism}: bidders who {who}, over {each.rounds:,} auctions", "bold")
        )
        out.print(table(*each.table(), right=range(6)), "")
    legend = (
        "Figures are per auction, over the later half. gain: a strategic bidder's utility over the "
        "truth's. regret: her shortfall from her best fixed strategy. overdrawn: auctions with a "
        "bill past a budget."
    )
    out.print(text(legend, "dim"))
