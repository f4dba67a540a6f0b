"""Records: an auction or a witness, with all that is needed to play it again."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from outbid.engine.auditing.cases import Case, Run
from outbid.engine.auditing.checks import CHECKS
from outbid.engine.verdicts import Witness, type_to_dict
from outbid.experiments.describing import describe_market
from outbid.experiments.files import PathLike, plain, to_json, write_text
from outbid.experiments.reading.plugins import from_entry, resolve
from outbid.experiments.reading.stored import parse_record
from outbid.experiments.reading.text import check_format, read_json
from outbid.market import events as ev
from outbid.market.errors import OutbidError, at
from outbid.market.mechanism import Mechanism
from outbid.market.menus import Family, Lottery, Menu
from outbid.market.play.game import Game
from outbid.market.setting import Market, Type
from outbid.mechanisms.registry import INSTALLED

FORMAT = 1
_KIND = "outbid-record"


@dataclass(frozen=True)
class Play:
    """One pass through the Mesa model. `role` is auction, truthful or deviating."""

    role: str
    run: Run
    events: tuple[ev.Event, ...]


@dataclass(frozen=True)
class Record:
    """An auction as it was played. A witness to a lie has two plays, on the same coins.

    After `replay`, `differences` says where the events depart from those that were stored.
    """

    market: Market
    mechanism: Mechanism
    types: tuple[Type, ...]
    coins: tuple[int, ...]
    witness: Witness | None
    _plays: tuple[Play, ...] = field(repr=False)
    differences: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        name, options = self.mechanism.name, dict(self.mechanism.options)
        own = not self.mechanism.builtin and self.mechanism.origin != INSTALLED
        document = {
            "format": FORMAT,
            "kind": _KIND,
            "scenario": describe_market(self.market),
            "mechanism": {"name": name, "options": options, "plugin": own},
            "types": [type_to_dict(each) for each in self.types],
            "coins": self.coins,
            "witness": self.witness and self.witness.to_dict(),
            "runs": [{"role": p.role, "events": list(map(_event, p.events))} for p in self._plays],
        }
        return dict(plain(document))

    def save(self, path: PathLike) -> None:
        write_text(path, to_json(self.to_dict()) + "\n")

    def save_html(self, path: PathLike) -> None:
        """One page that steps through the auction and needs no network."""
        from outbid.experiments.views.pages import replay_page

        write_text(path, replay_page(self))

    def _repr_html_(self) -> str:
        from outbid.experiments.views.pages import framed, replay_page

        return framed(replay_page(self))


def record(
    market: Market, mechanism: Any, *, seed: int = 0, witness: Witness | None = None
) -> Record:
    """Play a witness, or else the first auction of `AuctionModel(market, mechanism, seed=seed)`."""
    from outbid.engine.model import passing_model

    game = Game.of(market, mechanism if isinstance(mechanism, Game) else resolve(mechanism))
    if witness is not None:
        return _play(game, witness.types, witness.coins, witness)
    with passing_model(game, seed=seed) as model:
        model.step()
        types = tuple(agent.type for agent in model.bidders)
        coins = tuple(event.side for event in model.events if isinstance(event, ev.Tossed))
        play = Play("auction", Run(game, types, {}, ()), tuple(model.events))
    return Record(market, game.mechanism, types, coins, None, (play,))


def _play(
    game: Game, types: tuple[Type, ...], coins: tuple[int, ...], witness: Witness | None
) -> Record:
    from outbid.engine.model import passing_model

    runs = {"auction": Run(game, types, {}, witness.bidders if witness else ())}
    if witness and witness.deviations:
        case = Case(witness.bidders, types, witness.deviations)
        runs = dict(zip(("truthful", "deviating"), CHECKS[witness.check].runs(game, case)))
    plays = []
    for role, run in runs.items():
        with passing_model(run.game, run.deviations) as model:
            plays.append(Play(role, run, tuple(model.play(run.types, coins))))
    return Record(game.market, game.mechanism, types, coins, witness, tuple(plays))


def replay(path: PathLike, mechanism: Any = None) -> Record:
    """Play a saved record again. One made with your own plug-in needs that `mechanism`."""
    chosen = None if mechanism is None else resolve(mechanism)
    with at(path):
        stored = read_json(Path(path))
        if not isinstance(stored, dict) or stored.get("kind") != _KIND:
            raise OutbidError("it is not an outbid record")
        check_format(stored, FORMAT, "record")
        with at("the record is damaged"):
            market, entry, types, coins, witness = parse_record(stored)
        if chosen is None and entry["plugin"]:
            raise OutbidError(
                f"it was made with the plug-in {entry['name']}, and a record never loads code; "
                f"pass --mechanism FILE.py:{entry['name']}"
            )
        if chosen is None:
            chosen = from_entry({**entry["options"], "name": entry["name"]})
        elif chosen.name == entry["name"] and not chosen.options:
            chosen = replace(chosen, options=entry["options"])
    again = _play(Game(market, chosen), types, coins, witness)
    return replace(again, differences=tuple(_differences(stored["runs"], again.to_dict()["runs"])))


def _event(event: ev.Event) -> dict[str, Any]:
    return {
        "event": type(event).__name__.lower(),
        **{k: _field(v) for k, v in event._asdict().items()},
    }


def _field(value: Any) -> Any:
    if isinstance(value, Type):
        return type_to_dict(value)
    if isinstance(value, Lottery):
        return value._asdict()
    if isinstance(value, Menu | Family):
        return {
            "continuous": isinstance(value, Family),
            "binding": value.binding,
            "options": _field(value.options),
        }
    return [_field(part) for part in value] if isinstance(value, list | tuple) else value


def _first_gap(stored: Any, fresh: Any, place: str = "") -> str | None:
    """Where two documents first differ, allowing for another platform's rounding."""
    parts: Any = None
    if isinstance(stored, Mapping) and isinstance(fresh, Mapping) and stored.keys() == fresh.keys():
        parts = ((stored[key], fresh[key], f"{place} {key}".strip()) for key in fresh)
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        parts = ((a, b, f"{place}[{k}]") for k, (a, b) in enumerate(zip(stored, fresh)))
    if parts is not None:
        return next(filter(None, (_first_gap(*part) for part in parts)), None)
    close = (
        isinstance(stored, float)
        and isinstance(fresh, float)
        and math.isclose(stored, fresh, rel_tol=1e-11)
    )
    return (
        None
        if close or stored == fresh
        else f"{place or 'it'} was {stored!r:.100} and is now {fresh!r:.100}"
    )


def _differences(stored: list[Any], fresh: list[Any]) -> list[str]:
    if [run["role"] for run in stored] != [run["role"] for run in fresh]:
        return ["the record's runs are not those that its witness calls for"]
    found = []
    for old, new in zip(stored, fresh):
        pairs = enumerate(zip([*old["events"], None], [*new["events"], None]), 1)
        gaps = ((k, now, _first_gap(then, now)) for k, (then, now) in pairs)
        for k, now, gap in gaps:
            if gap:
                found.append(
                    f"{new['role']} run, event {k} ({now['event'] if now else 'the end'}): {gap}"
                )
                break
    return found
