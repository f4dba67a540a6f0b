"""Slices: one bidder's many reports against fixed reports of the others.

The reports that her priors allow serve as true types, and all of them serve as lies, so R auctions
test about R² deviations. Any drop in the allocation as the report rises, and any break in the
payment identity, shows up as a pair in which one side gains.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.searches.choices import Alternatives
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.reports import with_reports
from outbid.market import Deviation
from outbid.market.money import Floats, Indices
from outbid.market.profiles import Profiles

CELLS_AT_ONCE = 200_000  # Utilities in one block: few enough to stay in the processor's cache.
# Menus are answered in Python, one type at a time, so a search rations that work: it takes only so
# many true types of a slice, and replays her other choices for one report in so many.
_MOST_TYPES_WITH_MENUS, _REPLAY_ONE_IN = 48, 11


class Utilities(NamedTuple):
    """A block of what true types would get from each report in their slice."""

    slices: Indices
    types: Indices  # By slice: the reports that are taken as true types.
    utility: Floats  # By slice, true type and report.

    def of_types(self, array: np.ndarray) -> np.ndarray:
        """From an array by (slice, report), the entries for this block's true types."""
        return cells(array, self.slices, self.types)


class Slices:
    """Played auctions, seen from one bidder. All arrays here are by (slice, report).

    `index` has the auction of `played` for each. If the slices are `complete`, they all have the
    same reports, and every choice of hers is replayed. Without `menus`, she keeps the choices of
    the type that she claims.
    """

    def __init__(
        self,
        context: SearchContext,
        bidder: int,
        played: Played,
        index: Indices,
        complete: bool = False,
        menus: bool = True,
    ) -> None:
        self.bidder, self.played, self.index, self.complete = bidder, played, index, complete
        self._preferences = preferences = context.box.preferences[bidder]
        self.reports = reports = Profiles(played.profiles.amounts[:, bidder].take(index, axis=0))
        answered, largest = ~played.failed.take(index), played.largest.take(index)
        self.possible = context.box.support.allows(bidder, reports) & answered
        keenest, tolerance = reports.values.max(axis=2), preferences.tolerance
        self.rounding, self.slack = tolerance.rounding * largest, tolerance.slack(keenest, largest)
        summary = played.outcomes.summary(bidder, preferences, index)
        bills = preferences.billed(summary.most, reports.budgets, keenest, largest)
        self.truthful = preferences.expected_utility(reports.amounts, summary._replace(most=bills))
        # No budget meets a bill of NaN, so a report on which the mechanism failed is no lie.
        bills = np.where(answered, preferences.billed(summary.most, reports.budgets), np.nan)
        self._summary = summary._replace(most=bills)
        # What a lie must bring to count. No lie counts for an impossible type.
        self.to_beat = np.where(self.possible, self.truthful + self.slack, np.inf)
        self.prospects = self._find_prospects(context) if menus and played.outcomes.paths else {}

    @classmethod
    def common(
        cls, context: SearchContext, bidder: int, rivals: Profiles, reports: Profiles
    ) -> Slices:
        """Play the same reports against each profile of `rivals`."""
        played = context.box.attempt(
            with_reports(rivals, bidder, reports.repeat(len(rivals), axis=0))
        )
        return cls(context, bidder, played, in_order(played, len(rivals)), complete=True)

    def case(self, which: int, true: int, report: int) -> Case:
        """In that slice, a bidder whose type is one report makes another."""
        types, said = self.played.profiles[self.index[which, [true, report]]].types()
        return Case((self.bidder,), tuple(types), {self.bidder: Deviation(said[self.bidder])})

    def _find_prospects(self, context: SearchContext) -> dict[int, Alternatives]:
        """For the auctions in which she is offered a menu."""
        paths, width = self.played.outcomes.paths, self.index.shape[1]
        offered = {
            place: auction
            for place, auction in enumerate(self.index.ravel().tolist())
            if any(self.bidder in path.turns for path in paths.get(auction, ()))
        }
        profiles, found = self.played.profiles[list(offered.values())].types(), {}
        for (place, auction), reports in zip(offered.items(), profiles):
            replay = self.complete or place % width == 0 or place % _REPLAY_ONE_IN == 0
            found[auction] = context.planner.prospect(reports, paths[auction], self.bidder, replay)
        return found

    def utilities(self) -> Iterator[Utilities]:
        """Every possible type against every report. Short slices are padded with other types."""
        count, width = self.index.shape
        depth = int(self.possible.sum(axis=1).max())
        if self.prospects and not self.complete:
            depth = min(depth, _MOST_TYPES_WITH_MENUS)
        everything = depth == width and bool(self.possible.all())
        possible_first = np.broadcast_to(np.arange(width), (count, width))
        if not everything:
            possible_first = np.argsort(~self.possible, axis=1, kind="stable")[:, :depth]
        types_at_once = max(1, min(depth, CELLS_AT_ONCE // width))
        slices_at_once = max(1, CELLS_AT_ONCE // (types_at_once * width))
        for first in range(0, depth, types_at_once):
            known: dict[object, Floats] = {}
            for start in range(0, count, slices_at_once):
                slices = np.arange(start, min(start + slices_at_once, count))
                types = possible_first[slices, first : first + types_at_once]
                own = Profiles(cells(self.reports.amounts, slices, types))
                utility = self.valued(slices, own)
                for k, which in enumerate(slices.tolist()) if self.prospects else ():
                    self._answer_menus(which, own[k], utility[k], known if self.complete else {})
                yield Utilities(slices, types, utility)

    def valued(self, slices: Indices, own: Profiles) -> Floats:
        """By (slice, true type, report): what each type makes of the outcome of each report."""
        summary = self._summary.at(slices, None)
        return self._preferences.expected_utility(own.amounts[:, :, None], summary)

    def _answer_menus(
        self, which: int, own: Profiles, utility: Floats, known: dict[object, Floats]
    ) -> None:
        """Where a report brings menus, she answers them with her true type."""
        types = list(zip(own.values.tolist(), own.budgets.tolist()))
        for report, auction in enumerate(self.index[which].tolist()):
            prospect = self.prospects.get(auction)
            if prospect is None:
                continue
            said = self.reports.budgets.item(which, report)
            try:
                key: object = prospect.alternatives
                found = known.get(key)
            except TypeError:  # A user's family of lotteries need not be hashable.
                key, found = auction, None
            if found is None:
                found = known[key] = np.array([prospect.utility(*each, said) for each in types])
            utility[:, report] = found


def in_order(played: Played, slices: int) -> Indices:
    """The index for auctions that were played slice by slice."""
    return np.arange(len(played.profiles)).reshape(slices, -1)


def cells(array: np.ndarray, slices: Indices, reports: Indices) -> np.ndarray:
    """`array[slice, report]` for each slice's reports. `take` is much quicker than two indices."""
    flat = array.reshape(-1, *array.shape[2:])
    return flat.take(slices[:, None] * array.shape[1] + reports, axis=0)
