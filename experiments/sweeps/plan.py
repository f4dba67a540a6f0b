"""A sweep's plan: the scenario, what is varied, and the cells that this makes."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product
from pathlib import Path
from typing import Any

from outbid.engine.auditing.checks import CORE_CHECKS, checked_names, given_names
from outbid.engine.evaluation import checked_auctions
from outbid.experiments.reading.plugins import from_entry, resolve_all
from outbid.experiments.reading.priors import PriorReader
from outbid.experiments.reading.scenario import Scenario, locate, parse_mechanisms, parse_scenario
from outbid.experiments.reading.text import PathLike, beside, check_format, flag, keyed, read_toml
from outbid.experiments.running.games import games_for
from outbid.experiments.sweeps.fingerprints import code_of, digest
from outbid.market import Mechanism, OutbidError, TooLargeError
from outbid.market.errors import at, unknown
from outbid.market.money import amount, whole
from outbid.market.supply.base import listed
from outbid.mechanisms.designing.designed import Designed, check_same_market

FORMAT = 1
MOST_CELLS = 100_000
_SWITCHES = ("optimum", "differences", "equilibrium")
_KEYS = ("mechanisms", "auctions", "seed", "vary", "audit", "effort", *_SWITCHES, "format")


@dataclass(frozen=True)
class Settings:
    """What is the same for every cell."""

    auctions: int | None
    seed: int
    checks: tuple[str, ...]  # As the plan gives them, so "all" may be one.
    effort: float
    optimum: bool
    differences: bool
    equilibrium: bool = False

    @property
    def identity(self) -> dict[str, Any]:
        """For the fingerprint, which must still match that of a folder from before equilibria."""
        spelled_out = vars(self) | {"checks": tuple(checked_names(self.checks))}
        return {key: x for key, x in spelled_out.items() if x or key != "equilibrium"}

    @property
    def columns(self) -> list[str]:
        columns = [*_with_errors("revenue", "welfare"), *checked_names(self.checks)]
        if self.optimum:
            columns += ["revenue_share", "welfare_share", "share_of"]
            columns += ["revenue_share_stderr", "welfare_share_stderr"]
        if self.differences:
            columns += _with_errors("revenue_difference", "welfare_difference")
        if self.equilibrium:
            columns += _with_errors("equilibrium_revenue", "equilibrium_welfare")
            columns += ["equilibrium_regret", "equilibrium"]
        return columns + _with_errors("liquid_welfare")


def _with_errors(*figures: str) -> list[str]:
    return [column for figure in figures for column in (figure, f"{figure}_stderr")]


class Plan:
    """A cell is one combination of the varied keys with one mechanism."""

    def __init__(self, given: PathLike | Mapping[str, Any], mechanisms: Any = ()) -> None:
        self.name = "the plan" if isinstance(given, Mapping) else str(given)
        with at(self.name):
            document = dict(given) if isinstance(given, Mapping) else read_toml(Path(given))
            check_format(document, FORMAT, "plan")
            keyed(document, ("scenario",), _KEYS)
            self.settings = _settings(document)
            self._read_scenario(
                document, Path() if isinstance(given, Mapping) else Path(given).parent
            )
            with at("vary"):
                self.vary = _flattened(document.get("vary", {}))
            self._own = resolve_all(
                mechanisms, parse_mechanisms(self._document.get("mechanisms", []))
            )
            if self._own and any(key.startswith("mechanisms") for key in self.vary):
                raise OutbidError(
                    "it varies an option of its own mechanisms, which --mechanism replaces"
                )
            self._check_size(len(self._own or self._document.get("mechanisms", [])) or 1)
            first = self._first_valid()
            self._own = [self._for_every_cell(each) for each in self._own]
            if not self._own and not first.mechanisms:
                self._own = [game.mechanism for game in games_for(first, ())[0]]
            sellers = self.mechanisms(first)
        self._check_size(len(sellers))
        self.labels = self._labels(sellers)
        self.all_built_in = all(seller.builtin for seller in sellers)
        self.fingerprint = {
            "plan": digest(
                [
                    self.settings.identity,
                    list(self.vary.items()),
                    [(s.name, dict(s.options)) for s in sellers],
                ]
            ),
            "scenario": digest({k: v for k, v in self._document.items() if k != "mechanisms"}),
            "data": digest(self._priors.digests),
            "plug-in": digest([code_of(seller) for seller in sellers]),
        }

    def _read_scenario(self, document: dict[str, Any], folder: Path) -> None:
        scenario = document["scenario"]
        self._place = "scenario"
        if not isinstance(scenario, Mapping):
            self._place = str(scenario)
            path = beside(
                folder, str(scenario) if isinstance(scenario, Path) else scenario, "scenario"
            )
            path = path if path.is_file() else locate(self._place, folder)
            with at(self._place):
                scenario, folder = read_toml(path), path.parent
        self._document, self._priors = dict(scenario), PriorReader(folder)
        if "mechanisms" in document:
            # A bare name keeps the options that the scenario gives it, as with --mechanism.
            with at(self._place):
                known = parse_mechanisms(self._document.get("mechanisms", []))
            options = {entry["name"]: entry for entry in reversed(known)}
            self._document["mechanisms"] = [
                dict(options.get(entry["name"], entry)) if len(entry) == 1 else entry
                for entry in parse_mechanisms(document["mechanisms"])
            ]

    def _for_every_cell(self, mechanism: Mechanism) -> Mechanism:
        """A design for the plan's own scenario is played on each variation that it is sound on."""
        if not isinstance(mechanism, Designed):
            return mechanism
        with at(self._place):
            market = parse_scenario(self._document, self._priors, self._place).market
        with at(mechanism.name):
            check_same_market(mechanism.market, market)
        return mechanism.on_any_market()

    def _labels(self, sellers: list[Mechanism]) -> list[str]:
        """Names, and where those repeat, the options that do not vary."""
        names, labels = [seller.name for seller in sellers], []
        for k, seller in enumerate(sellers):
            fixed = {
                o: v for o, v in seller.options.items() if f"mechanisms.{k}.{o}" not in self.vary
            }
            labels.append(
                replace(seller, options=fixed).label
                if names.count(seller.name) > 1
                else seller.name
            )
        return [
            f"{label} #{k}" if labels.count(label) > 1 else label for k, label in enumerate(labels)
        ]

    def _check_size(self, mechanisms: int) -> None:
        self.size = math.prod(map(len, self.vary.values())) * mechanisms
        if self.size > MOST_CELLS:
            raise TooLargeError(f"the plan has {self.size:,} cells; the limit is {MOST_CELLS:,}")

    def _first_valid(self) -> Scenario:
        """Build every combination once, so that all data is read before it is fingerprinted."""
        first, problem = None, None
        for combination in self.combinations():
            try:
                built = self.scenario(combination)
                first = first or built
            except OutbidError as error:
                problem = problem or error
        if first is None:
            raise problem or OutbidError("the plan has no cells")
        return first

    def combinations(self) -> Iterator[tuple[Any, ...]]:
        return product(*self.vary.values())

    def cells(self) -> Iterator[dict[str, Any]]:
        """Each cell's varied keys and its `mechanism`, in the order of the cells' numbers."""
        every = product(*self.vary.values(), self.labels)
        return (dict(zip([*self.vary, "mechanism"], cell)) for cell in every)

    def scenario(self, combination: Sequence[Any]) -> Scenario:
        document = copy.deepcopy(self._document)
        for key, value in zip(self.vary, combination):
            with at(f"vary: {key}"):
                _assign(document, key.split("."), copy.deepcopy(value))
        with at(self._place):
            return parse_scenario(document, self._priors, self._place)

    def mechanisms(self, scenario: Scenario) -> list[Mechanism]:
        return self._own or [from_entry(entry) for entry in scenario.mechanisms]


def _settings(document: dict[str, Any]) -> Settings:
    switches = {key: flag(document.get(key, False), key) for key in _SWITCHES}
    audit = document.get("audit", False)
    return Settings(
        checked_auctions(document.get("auctions")),
        whole(document.get("seed", 0), "seed"),
        CORE_CHECKS * audit
        if isinstance(audit, bool)
        else tuple(given_names(listed(audit, "audit"))),
        amount(document.get("effort", 1.0), "effort", zero=False),
        **switches,
    )


def _flattened(vary: Any, prefix: str = "") -> dict[str, list[Any]]:
    """TOML reads an unquoted dotted key as nested tables; both spellings mean the same."""
    if not isinstance(vary, Mapping):
        raise OutbidError("it must be a table of key = [values]")
    flat: dict[str, list[Any]] = {}
    for key, values in vary.items():
        if isinstance(values, Mapping):
            flat |= _flattened(values, f"{prefix}{key}.")
            continue
        name = f"{prefix}{key}"
        flat[name] = [x.item() if hasattr(x, "item") else x for x in listed(values, name)]
        if not flat[name]:
            raise OutbidError(f"{name} lists no values")
        if (part := name.split(".")[0]) not in ("bidders", "supply", "budgets", "mechanisms"):
            raise unknown("part of a scenario", part, ["bidders", "supply", "budgets"])
        if name.startswith("mechanisms") and (name.count(".") < 2 or name.endswith(".name")):
            raise OutbidError(
                f"{name}: only a mechanism's options can vary, as in mechanisms.0.price"
            )
    for outer, inner in permutations(flat, 2):
        if inner.startswith(f"{outer}.") and list(flat).index(inner) < list(flat).index(outer):
            raise OutbidError(f"{outer} would overwrite {inner}; put it first")
    return flat


def _assign(holder: Any, path: list[str], value: Any) -> None:
    step: Any = path[0]
    if isinstance(holder, list):
        if not step.isdecimal() or int(step) >= len(holder):
            raise OutbidError(
                f"there is no entry {step}; the list has {len(holder)}, numbered from 0"
            )
        step = int(step)
    elif not isinstance(holder, dict):
        raise OutbidError(f"{holder!r} has no part named {step!r}")
    elif len(path) > 1 and step not in holder:
        raise unknown("key", step, holder)
    if len(path) == 1:
        holder[step] = value
    else:
        _assign(holder[step], path[1:], value)
