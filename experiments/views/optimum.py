"""The optimum in a terminal, with what each type gets and pays."""

from __future__ import annotations

from rich.console import Console

from outbid.experiments.views.summaries import who
from outbid.experiments.views.terminal import table, text
from outbid.market import Market
from outbid.market.money import Floats
from outbid.mechanisms import Optimum

_DECIMALS = 9  # Of an allocation. The rest is the solver's rounding.


def show_optimum(out: Console, market: Market, best: Optimum, with_rules: bool) -> None:
    out.print(text(best))
    for rule in best.rules if with_rules else ():
        whom = "each of " * (len(rule.bidders) > 1) + who(rule.bidders, market)
        out.print(text(f"\nFor {whom}, on average over the others:", "bold"))
        amounts = rule.rows[:, :-1], rule.rows[:, -1:], rule.odds[:, None]
        outcomes = rule.win.round(_DECIMALS), rule.pay[:, None]
        rows = [list(map(_listed, row)) for row in zip(*amounts, *outcomes)]
        header = ["value", "budget", "probability", "gets", "pays"]
        out.print(table(header, rows, right=range(len(header))))


def _listed(amounts: Floats) -> str:
    return ", ".join(f"{amount:.6g}" for amount in amounts.tolist())
