"""Mechanisms from the words that name them. Only a user's own words may name a Python file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from outbid.experiments.reading.designs import parse_design, read_design
from outbid.experiments.reading.plugin_sources import PluginSources
from outbid.market import Mechanism, OutbidError
from outbid.market.errors import at, unknown
from outbid.market.plugins.adapters import as_mechanism
from outbid.market.runtime.activity import doing
from outbid.mechanisms.names import names_a_design, split_options, to_be_repaired
from outbid.mechanisms.registry import mechanism, registered_name
from outbid.mechanisms.repairing.repaired import repaired


def from_entry(entry: Mapping[str, Any]) -> Mechanism:
    """A mechanism that a scenario, plan or record names."""
    name = entry["name"]
    if ".py" in name:
        raise OutbidError(
            f"a file never loads code that it names; to run {name}, pass --mechanism {name}"
        )
    if inner := to_be_repaired(name):
        return repaired(from_entry({**entry, "name": inner}))
    if names_a_design(name):
        raise OutbidError(f"to play the design {name}, pass --mechanism {name}")
    return mechanism(name, **{key: value for key, value in entry.items() if key != "name"})


def from_record(entry: Mapping[str, Any]) -> Mechanism:
    """The mechanism that a record names, or the design that it holds."""
    if "design" not in entry:
        return from_entry({**entry["options"], "name": entry["name"]})
    inner = to_be_repaired(entry["name"])
    design = parse_design(entry["design"], inner or entry["name"])
    return repaired(design) if inner else design


def resolve(given: Any, listed: Iterable[Mapping[str, Any]] = ()) -> Mechanism:
    """A mechanism from `name`, `name(option=1)`, `file.py:name`, or any Python plug-in.

    It may also be `file.json`, a saved design, or `repaired(...)` around any of those words.
    A bare name takes its options from the first entry of that name in `listed`.
    """
    if isinstance(given, Mapping):
        return from_entry(given)
    if isinstance(given, Path) and names_a_design(str(given)):
        return read_design(str(given))
    if not isinstance(given, str):
        return as_mechanism(given)
    if inner := to_be_repaired(given):
        return repaired(resolve(inner, listed))
    name, options = split_options(given)
    if names_a_design(name):
        return replace(read_design(name), options=options or {})
    if ".py:" in name or name.endswith(".py"):
        loaded = _from_file(name)
        return replace(loaded, options={**loaded.options, **(options or {})})
    if ":" in name:
        raise OutbidError(f"{given}: a plug-in is named as FILE.py:NAME")
    name = registered_name(name)
    entry = next((entry for entry in listed if entry["name"] == name and options is None), None)
    return from_entry(entry) if entry else mechanism(name, **(options or {}))


def _from_file(words: str) -> Mechanism:
    file, _, name = words.rpartition(":") if ".py:" in words else (words, "", "")
    with at(file), doing(f"loading {file}"):
        sources = PluginSources(Path(file))
        module = sources.load()
        own = [
            key
            for key, thing in vars(module).items()
            if not key.startswith("_") and getattr(thing, "__module__", None) == module.__name__
        ]
        if not name:
            raise OutbidError(
                f"say which mechanism to load, as in {file}:{own[-1] if own else 'name'}"
            )
        if not hasattr(module, name):
            raise unknown("name", name, own)
        if isinstance(getattr(module, name), str):
            raise OutbidError(f"{name} is text, and not a mechanism")
        found = as_mechanism(getattr(module, name), name)
    return replace(found, build=partial(sources.build, name), origin=sources.digest)


def resolve_all(given: Any, listed: Iterable[Mapping[str, Any]] = ()) -> list[Mechanism]:
    """One mechanism or several. Plug-in files that share a name go by their paths."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    asked = list(given) if several else [given]
    found = [resolve(each, listed) for each in asked]
    labels = [each.label for each in found]
    return [
        replace(each, name=words) if ".py:" in str(words) and labels.count(each.label) > 1 else each
        for words, each in zip(asked, found)
    ]
