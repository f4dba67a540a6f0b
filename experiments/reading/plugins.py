"""Mechanisms from the words that name them. Only a user's own words may name a Python file."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from outbid.experiments.reading.bundles import Bundle
from outbid.experiments.reading.spelling import has_split_number
from outbid.market.errors import OutbidError, at, unknown
from outbid.market.mechanism import Mechanism
from outbid.market.play.adapters import as_mechanism
from outbid.market.runtime.activity import doing
from outbid.mechanisms.registry import mechanism, registered_name

_WITH_OPTIONS = re.compile(r"(.+?)\(([^()]*)\)")
_BARE_WORD = re.compile(r"=\s*(?!true\b|false\b|inf\b)([A-Za-z][\w-]*)")


def split_options(words: str) -> tuple[str, dict[str, Any] | None]:
    """The name in `name(option=1)`, and the options if there are brackets."""
    found = _WITH_OPTIONS.fullmatch(words.strip())
    if not found:
        return words, None
    try:
        options = tomllib.loads("o = {" + _BARE_WORD.sub(r'="\1"', found[2]) + "}")["o"]
    except ValueError:
        hint = ", with no comma in a number" if has_split_number(found[2]) else ""
        raise OutbidError(f"{words}: write options as in 'fixed-price(price=2)'{hint}") from None
    return found[1].strip(), options


def from_entry(entry: Mapping[str, Any]) -> Mechanism:
    """A mechanism that a scenario, plan or record names."""
    name = entry["name"]
    if ".py" in name:
        raise OutbidError(
            f"a file never loads code that it names; to run {name}, pass --mechanism {name}"
        )
    return mechanism(name, **{key: value for key, value in entry.items() if key != "name"})


def resolve(given: Any, listed: Iterable[Mapping[str, Any]] = ()) -> Mechanism:
    """A mechanism from `name`, `name(option=1)`, `file.py:name`, or any Python plug-in.

    A bare name takes its options from the first entry of that name in `listed`.
    """
    if isinstance(given, Mapping):
        return from_entry(given)
    if not isinstance(given, str):
        return as_mechanism(given)
    name, options = split_options(given)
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
        bundle = Bundle(Path(file))
        module = bundle.load()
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
    return replace(found, build=partial(bundle.build, name), origin=bundle.digest)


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
