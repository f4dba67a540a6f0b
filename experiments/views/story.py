"""An auction's events as steps to read, for the terminal and the page alike."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import groupby, zip_longest
from numbers import Real
from typing import Any

import numpy as np

from outbid.engine.auditing import phrases
from outbid.engine.auditing.checks import CHECKS
from outbid.experiments.results.record import Play, RecordData
from outbid.experiments.views.clock import clock_table
from outbid.market import Family, Lottery, Type
from outbid.market import events as ev
from outbid.market.menus import Offer, best_choice
from outbid.market.money import rounded, show
from outbid.market.words import plural

_OFFERS_ONE_BY_ONE = 12
Cell = tuple[int, int]  # A row and a column.


@dataclass
class Step:
    """What one stage of an auction shows: sentences, a table, and what to draw beside them."""

    title: str
    lines: list[str] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    bidders: list[int] = field(default_factory=list)  # Whom each row is about, if anyone.
    offer: tuple[Offer, Type, Lottery | None] | None = field(default=None, compare=False)
    served: Mapping[int, int] | None = field(default=None, compare=False)  # For drawing the supply.
    changed: set[Cell] = field(default_factory=set, compare=False)  # From the other run's step.

    def mark_changes(self, other: Step | None) -> None:
        """Note the cells that the other run's step lacks or fills otherwise."""
        theirs = other.contents() if other else {}
        self.changed = {cell for key, cell in self.contents().items() if key not in theirs}

    def contents(self) -> dict[tuple[int, int, str, str], Cell]:
        """Cells by their bidder, column and words, since two tables may differ in shape."""
        found, seen = {}, Counter[int]()
        for r, row in enumerate(self.rows):
            about = self.bidders[r] if self.bidders else r
            seen[about] += 1
            for c, (title, words) in enumerate(zip(self.header, row)):
                if words and (c or not self.bidders):
                    found[about, seen[about], title, words] = r, c
        return found

    def matters(self, row: int, keep: set[int]) -> bool:
        """Whether the row is about one of these bidders, or is the option that was chosen."""
        return self.bidders[row] in keep if self.bidders else self.rows[row][-1] == "chosen"

    def by_importance(self, keep: set[int]) -> list[int]:
        """The rows of a table too long to see at once: those that matter, then those changed."""
        moved = {row for row, _ in self.changed}
        return sorted(
            range(len(self.rows)), key=lambda r: (not self.matters(r, keep), r not in moved)
        )


@dataclass(frozen=True)
class Scene:
    """A step in each run; None where a run has no such step."""

    title: str
    steps: tuple[Step | None, ...]
    differs: bool = False
    parting: bool = False


def brief(x: Any) -> str:
    if isinstance(x, bool | np.bool_):
        return "yes" if x else "no"
    return show(float(x), 4) if isinstance(x, Real) and x == x else str(x)


class _Narrator:
    """Turns the events of one play into steps."""

    def __init__(self, play: Play) -> None:
        self.run, self.market = play.run, play.run.game.market
        self.types, self.events = play.run.types, play.events
        self.everyone = list(range(self.market.size))
        self.offers = 0
        self.quantities: Sequence[float] = ()  # Empty where each got one or nothing.

    def who(self, bidder: int) -> str:
        name = self.market.bidders[bidder].name
        return f"{bidder} {name}" if name else str(bidder)

    def bill(self, paid: float, budget: float = math.inf) -> str:
        """A bill for a quantity is a product, whose last bit is noise unless it passes a budget."""
        return rounded(paid, 4) if self.market.in_quantities and paid <= budget else brief(paid)

    def by_bidder(
        self, title: str, header: list[str], rows: Mapping[int, list[str]], *lines: str
    ) -> Step:
        table = [[self.who(i), *cells] for i, cells in rows.items()]
        return Step(title, list(lines), ["bidder", *header], table, list(rows))

    def steps(self) -> list[Step]:
        steps: list[Step] = []
        more = Step("More offers", header=["bidder", "her choice"])
        for kind, group in groupby(
            self.events, lambda e: ev.Offered if isinstance(e, ev.Chose) else type(e)
        ):
            events: list[Any] = list(group)
            if kind is ev.Offered:
                for offered, chose in zip(events[::2], events[1::2]):
                    self.offers += 1
                    if self.offers <= _OFFERS_ONE_BY_ONE or chose.bidder in self.run.watched:
                        steps.append(self.offer(offered.bidder, offered.menu, chose.lottery))
                        continue
                    if not more.rows:
                        steps.append(more)
                    more.rows.append([self.who(chose.bidder), self.terms(chose.lottery)])
                    more.bidders.append(chose.bidder)
            elif kind is ev.Delivered:
                self.quantities = events[0].quantities
            elif kind is ev.Tossed and steps[-1].title == "Coins":
                steps[-1].rows += self.tossed(events).rows
            else:
                steps.append(getattr(self, kind.__name__.lower())(events))
        return steps

    def of_types(self, title: str, types: Sequence[Type], *lines: str) -> Step:
        rows = {
            i: [", ".join(map(brief, values)), brief(budget) if budget < math.inf else "no limit"]
            for i, (values, budget) in enumerate(types)
        }
        return self.by_bidder(title, [plural("value", self.market.items), "budget"], rows, *lines)

    def drawn(self, events: list[ev.Drawn]) -> Step:
        known = "the priors and the budgets, but no value"
        if self.market.private:
            known = "the priors, but no value and no budget"
        return self.of_types("True types", self.types, f"The seller knows {known}.")

    def reported(self, events: list[ev.Reported]) -> Step:
        reports = events[0].reports
        lies = {
            i: f"The lie: {self.market.label(i)} reports {phrases.typed(said)}."
            for i, said in enumerate(reports)
            if said != self.types[i]
        }
        step = self.of_types("Reports", reports, *(lies.values() or ["Everybody tells the truth."]))
        step.header.append("")
        step.rows = [[*row, "a lie" * (i in lies)] for i, row in enumerate(step.rows)]
        return step

    def explained(self, events: list[ev.Explained]) -> Step:
        columns: dict[str, dict[int, str]] = {}
        lines, served = [], None
        for label, facts in events:
            if isinstance(facts, list | tuple | np.ndarray) and np.shape(
                np.array(facts, dtype=object)
            )[:1] == (self.market.size,):
                facts = dict(enumerate(facts))
            if isinstance(facts, set | frozenset | Mapping) and set(facts) <= set(self.everyone):
                if label == "selected set":
                    served = dict.fromkeys(facts, 0)
                cells = facts.items() if isinstance(facts, Mapping) else ((i, True) for i in facts)
                columns[label] = {i: brief(x) for i, x in cells}
            else:
                lines.append(f"{label}: {brief(facts)}")
        rows = {i: [column.get(i, "") for column in columns.values()] for i in self.everyone}
        step = self.by_bidder(
            "The seller's workings",
            list(columns),
            {i: r for i, r in rows.items() if any(r)},
            *lines,
        )
        step.served = None if self.market.unit_demand else served
        return step

    def ticked(self, events: list[ev.Ticked]) -> Step:
        reports = next(e.reports for e in self.events if isinstance(e, ev.Reported))
        header, rows, key = clock_table(events, [report.budget for report in reports])
        return Step("The clock", [key], header, rows)

    def terms(self, lottery: Lottery | None) -> str:
        if lottery is None:
            return "walks away"
        goods = f"item {lottery.item}" if self.market.items > 1 else "service"
        price = f"at {brief(lottery.price)}"
        if self.market.in_quantities or lottery.quantity != 1:
            goods = phrases.goods(self.market, lottery.quantity, 4)
            price = f"for {self.bill(lottery.price)}"
        odds = "" if lottery.probability == 1 else f" with probability {brief(lottery.probability)}"
        if lottery.price < 0:
            price = f"with a reward of {brief(-lottery.price)}"
        deal = f"{goods}{odds} {price}" if lottery.probability else "nothing"
        fee = f", and a {'fee' if lottery.fee > 0 else 'rebate'} of {brief(abs(lottery.fee))}"
        return deal + (fee if lottery.fee else "")

    def offer(self, bidder: int, menu: Offer, choice: Lottery | None) -> Step:
        own, options = self.types[bidder], list(menu.options)
        lines = [f"{self.market.bidders[bidder].name or 'She'} has {own}."]
        if isinstance(menu, Family):
            options = sorted({*options, choice or options[0]}, key=lambda option: option.price)
            lines.append(f"Every price from {brief(menu.low)} to {brief(menu.high)} is on offer.")
        shown = {
            "item": self.market.items > 1,
            "quantity": any(o.quantity != 1 for o in options),
            "probability": True,
            "price": True,
            "fee": any(o.fee for o in options),
        }
        terms = [term for term in shown if shown[term]]
        rows, preferences = [], self.market.preferences[bidder]
        for option in options:
            note = "" if preferences.affords(option.largest_payment, own.budget) else "over budget"
            cells = [brief(getattr(option, term)) for term in terms]
            utility = rounded(preferences.surplus(*own, option), 4)
            rows.append([*cells, utility, "chosen" if option == choice else note])
        lines.append(self.reason(bidder, menu, options, choice))
        header = [*(term.replace("probability", "chance") for term in terms), "utility", ""]
        offer = menu, own._replace(budget=preferences.spending_limit(own.budget)), choice
        return Step(f"Offer to bidder {bidder}", lines, header, rows, offer=offer)

    def reason(
        self, bidder: int, menu: Offer, options: Sequence[Lottery], choice: Lottery | None
    ) -> str:
        own, preferences = self.types[bidder], self.market.preferences[bidder]
        act = "She walks away" if choice is None else f"She takes {self.terms(choice)}"
        if choice != best_choice(menu, preferences, *own):
            planned = bidder in self.run.deviations and self.run.deviations[bidder].choices
            why = "that is her plan" if planned else "her earlier deals change what she needs"
            return f"{act}: {why}."
        if choice is None:
            affordable = any(preferences.affords(x.largest_payment, own.budget) for x in options)
            why = "nothing she can afford is worth it" if affordable else "she can afford nothing"
            return f"{act}: {why}."
        if not preferences.affords(choice.largest_payment, own.budget):
            return f"{act}: the offer is binding, though she cannot afford it."
        if best_choice(menu, preferences, own.values, math.inf) != choice:
            return f"{act}: the best that her budget allows."
        if preferences.surplus(*own, choice) == 0:
            return f"{act}: she gains nothing and loses nothing, and then she buys."
        why = "it is worth its price" if len(options) == 1 else "it gives her the most utility"
        return f"{act}: {why}."

    def assigned(self, events: list[ev.Assigned]) -> Step:
        step = Step("The seller decides", ["These terms are binding."], ["bidder", "gets"])
        step.rows = [[self.who(e.bidder), self.terms(e.lottery)] for e in events]
        step.bidders = [e.bidder for e in events]
        return step

    def tossed(self, events: list[ev.Tossed]) -> Step:
        def fell(coin: ev.Tossed) -> str:
            if coin.bidder is not None:
                return "wins" if coin.side else "loses"
            return f"side {coin.side} of 0 to {coin.sides - 1}"

        rows = [
            ["seller" if c.bidder is None else self.who(c.bidder), fell(c), brief(c.probability)]
            for c in events
        ]
        return Step("Coins", [], ["whose", "result", "chance"], rows)

    def settled(self, events: list[ev.Settled]) -> Step:
        items, payments = events[0]
        quantities = self.quantities or [float(item is not None) for item in items]
        rows, welfare, liquid = {}, 0.0, 0.0
        for i, (own, item, paid) in enumerate(zip(self.types, items, payments)):
            preferences = self.market.preferences[i]
            value = preferences.worth(own.values, item, quantities[i])
            welfare, liquid = welfare + value, liquid + min(value, own.budget)
            got = "no" if item is None else f"item {item}" if self.market.items > 1 else "yes"
            rows[i] = [
                rounded(quantities[i], 4) if self.quantities else got,
                self.bill(paid, own.budget) if paid >= 0 else f"is paid {rounded(-paid, 4)}",
                "over budget"
                if self.run.is_ruined(i, paid)
                else rounded(value - preferences.cost(paid, own.budget), 4),
            ]
        figures = f"Revenue {rounded(sum(payments), 4)}, welfare {rounded(welfare, 4)}"
        lines = [figures + f", liquid welfare {rounded(liquid, 4)}" * bool(self.quantities) + "."]
        served = {i: item for i, item in enumerate(items) if item is not None}
        deals = {i: Lottery(item=item, quantity=quantities[i]) for i, item in served.items()}
        if self.run.game.oversold(deals, served_twice=False):
            lines.append(f"The supply does not allow this{' set' * (not self.quantities)}.")
        header = ["gets" if self.quantities else "served", "pays", "utility"]
        step = self.by_bidder("Payments", header, rows, *lines)
        step.served = served
        return step


def _side_by_side(first: list[Step], second: list[Step]) -> Iterator[Scene]:
    ours, theirs, parted = [step.title for step in first], [step.title for step in second], False
    for tag, a, b, c, d in SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes():
        left, right = first[a:b], second[c:d]
        alone = [*zip_longest(left, ()), *zip_longest((), right)]
        for one, other in zip(left, right) if tag == "equal" else alone:
            differs = one != other
            for step, rival in ((one, other), (other, one)):
                if step and differs:
                    step.mark_changes(rival)
            yield Scene((one or other).title, (one, other), differs, differs and not parted)
            parted |= differs


def scenes(record: RecordData) -> list[Scene]:
    """The runs' steps, lined up. A witness ends with what it shows."""
    first, *second = (_Narrator(play).steps() for play in record.plays)
    found = [*_side_by_side(first, *second)] if second else [Scene(s.title, (s,)) for s in first]
    if record.conclusion:
        found.append(Scene("Does the lie pay?", (Step("", list(record.conclusion)),)))
    if witness := record.witness:
        size_name = CHECKS[witness.check].size_name
        size = [f"{size_name}: {phrases.size(witness.gain)}"] if size_name else []
        caveat = ["The record does not reproduce, so this is only what it claims."] * bool(
            record.differences
        )
        found.append(
            Scene(
                f"Verdict: {witness.check} is violated",
                (Step("", [*caveat, witness.sentence, *size]),),
            )
        )
    return found


def notable(record: RecordData) -> set[int]:
    """Whom to keep in sight when a table is cut short: the witness's bidders, then winners."""
    watched = {i for play in record.plays for i in play.run.watched}
    last = [play.events[-1] for play in record.plays]
    winners = [
        i
        for e in last
        if isinstance(e, ev.Settled)
        for i, item in enumerate(e.items)
        if item is not None
    ]
    return watched | set(winners[:8])
