"""Recording an auction or a witness, and playing a saved record again."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from outbid.engine.isolation.watch import DEFAULT_TIMEOUT, watching
from outbid.engine.verdicts import Witness
from outbid.experiments.api.paged import Paged
from outbid.experiments.reading.formats import parse
from outbid.experiments.reading.plugins import from_record, resolve
from outbid.experiments.reading.stored import stored_record
from outbid.experiments.reading.text import PathLike, check_format, read_json
from outbid.experiments.reading.trial import GivenReports, GivenTypes, read_reports, read_types
from outbid.experiments.results.record import FORMAT, KIND, RecordData
from outbid.experiments.running.differences import differences
from outbid.experiments.running.plays import play_again, play_first, play_trial, play_witness
from outbid.experiments.writing.files import to_json, write_text
from outbid.market import Market, OutbidError
from outbid.market.errors import at
from outbid.market.play.game import Game
from outbid.mechanisms.names import to_be_repaired


@dataclass(frozen=True)
class Record(RecordData, Paged):
    """An auction as it was played, to save or to step through.

    After `replay`, `differences` says where the events depart from those that were stored.
    """

    def save(self, path: PathLike) -> None:
        """Write it to `path` as JSON, for `replay`."""
        write_text(path, to_json(self.to_dict()) + "\n")


def showable(played: RecordData, timeout: float | None = None) -> Record:
    """The same data, with the methods that save and show it."""
    return Record(**vars(replace(played, timeout=timeout)))


def record(
    market: Market,
    mechanism: Any,
    *,
    seed: int = 0,
    witness: Witness | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    types: GivenTypes | None = None,
    reports: GivenReports = (),
) -> Record:
    """Play `mechanism` once on `market`: a `witness`, or else the first auction of that `seed`.

    `types` gives each bidder's (value, budget) in place of a draw. `reports` maps some bidders to
    what they say instead, and the auction is then played with and without those lies. `timeout` is
    the most seconds for one call of a plug-in.
    """
    if witness is not None and (types is not None or reports):
        raise OutbidError("a witness has its own types and reports; give it alone")
    game = Game.of(market, mechanism if isinstance(mechanism, Game) else resolve(mechanism))
    with watching(game, timeout=timeout):
        if witness is not None:
            return showable(play_witness(game, witness), timeout)
        if types is None and not reports:
            return showable(play_first(market, game, seed), timeout)
        with at("types"):
            given = None if types is None else read_types(market, types)
        true = given or play_first(market, game, seed).types
        with at("report"):
            said = read_reports(market, true, reports)
        return showable(play_trial(game, true, said, seed), timeout)


def replay(path: PathLike, mechanism: Any = None, *, timeout: float = DEFAULT_TIMEOUT) -> Record:
    """Play again the record that is saved at `path`, and compare its events.

    One that was made with your own plug-in needs that `mechanism`. `timeout` is the most seconds
    for one call of a plug-in.
    """
    chosen = None if mechanism is None else resolve(mechanism)
    with at(path):
        stored = read_json(Path(path))
        if not isinstance(stored, dict) or stored.get("kind") != KIND:
            raise OutbidError("it is not an outbid record")
        check_format(stored, FORMAT, "record")
        with at("the record is damaged"):
            market, types, coins, witness, reports = parse(stored_record, stored)
        entry = stored["mechanism"]
        if chosen is None and entry["plugin"]:
            inner = to_be_repaired(entry["name"])
            words = f"'repaired(FILE.py:{inner})'" if inner else f"FILE.py:{entry['name']}"
            raise OutbidError(
                f"it was made with the plug-in {entry['name']}, and a record never loads code; "
                f"pass --mechanism {words}"
            )
        if chosen is None:
            chosen = from_record(entry)
        elif chosen.name == entry["name"] and not chosen.options:
            chosen = replace(chosen, options=entry["options"])
    game = Game(market, chosen)
    with watching(game, timeout=timeout):
        if reports:
            again = play_trial(game, types, reports, coins=coins)
        else:
            again = play_again(game, types, coins, witness)
    gaps = differences(stored["runs"], again.to_dict()["runs"])
    return showable(replace(again, differences=tuple(gaps)), timeout)
