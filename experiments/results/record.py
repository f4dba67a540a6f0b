"""An auction or a witness, with all that is needed to play it again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from outbid.engine.auditing.cases import Run
from outbid.engine.verdicts import Witness, type_to_dict
from outbid.experiments.writing.designs import held_design
from outbid.experiments.writing.files import plain
from outbid.experiments.writing.scenario import describe_market
from outbid.market import Family, Lottery, Market, Mechanism, Menu, Type
from outbid.market import events as ev
from outbid.mechanisms.registry import INSTALLED

FORMAT = 1
KIND = "outbid-record"


@dataclass(frozen=True)
class Play:
    """One pass through the Mesa model. `role` is auction, truthful or deviating."""

    role: str
    run: Run
    events: tuple[ev.Event, ...]


@dataclass(frozen=True)
class RecordData:
    """An auction as it was played. A witness to a lie has two plays, on the same coins.

    After `replay`, `differences` says where the events depart from those that were stored.
    `reports` are lies that the user chose, and `conclusion` says in sentences what they bring.
    """

    market: Market
    mechanism: Mechanism
    types: tuple[Type, ...]
    coins: tuple[int, ...]
    witness: Witness | None
    _plays: tuple[Play, ...] = field(repr=False)
    differences: tuple[str, ...] = ()
    reports: Mapping[int, Type] = field(default_factory=dict)
    conclusion: tuple[str, ...] = ()
    # For one call of a plug-in, when a page plays other reports.
    timeout: float | None = field(default=None, compare=False, repr=False)

    @property
    def plays(self) -> tuple[Play, ...]:
        """One pass through the model, or the truthful and the deviating one."""
        return self._plays

    def to_dict(self) -> dict[str, Any]:
        name, options = self.mechanism.name, dict(self.mechanism.options)
        own = not self.mechanism.builtin and self.mechanism.origin != INSTALLED
        document = {
            "format": FORMAT,
            "kind": KIND,
            "scenario": describe_market(self.market),
            "mechanism": {
                "name": name,
                "options": options,
                "plugin": own,
                **held_design(self.mechanism),
            },
            "types": [type_to_dict(each) for each in self.types],
            "coins": self.coins,
            "witness": self.witness and self.witness.to_dict(),
            "runs": [{"role": p.role, "events": list(map(_event, p.events))} for p in self.plays],
        }
        if self.reports:
            said = self.reports.items()
            document["reports"] = [{"bidder": i, "report": type_to_dict(each)} for i, each in said]
            document["conclusion"] = self.conclusion
        return dict(plain(document))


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
