"""Mechanisms from the words that name them. Only a user's own words may name a Python file."""

from __future__ import annotations

import hashlib
import re
import sys
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from outbid.experiments.reading.text import MOST_TOML_BYTES, decode, read_bytes
from outbid.market.errors import MechanismError, OutbidError, at, unknown
from outbid.market.mechanism import Mechanism, as_mechanism, blame
from outbid.mechanisms.registry import mechanism

_WITH_OPTIONS = re.compile(r"(.+?)\(([^()]*)\)")
_BARE_WORD = re.compile(r"=\s*(?!true\b|false\b|inf\b)([A-Za-z][\w-]*)")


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
    name, options = given, None
    if found := _WITH_OPTIONS.fullmatch(given):
        try:
            name, options = (
                found[1],
                tomllib.loads("o = {" + _BARE_WORD.sub(r'="\1"', found[2]) + "}")["o"],
            )
        except ValueError:
            raise OutbidError(f"{given}: write options as in 'fixed-price(price=2)'") from None
    if ".py:" in name or name.endswith(".py"):
        loaded = _from_file(name)
        return replace(loaded, options={**loaded.options, **(options or {})})
    entry = next((entry for entry in listed if entry["name"] == name and options is None), None)
    return from_entry(entry or {**(options or {}), "name": name})


def _from_file(words: str) -> Mechanism:
    file, _, name = words.rpartition(":") if ".py:" in words else (words, "", "")
    with at(file):
        module = _load(Path(file))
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
        return replace(as_mechanism(getattr(module, name), name), _source=module.__digest__)


def _load(path: Path) -> ModuleType:
    """Run the file as a module that travels to workers by value, with its neighbours."""
    source, folder = decode(read_bytes(path, MOST_TOML_BYTES))[0], path.resolve().parent
    name = "outbid_plugin_" + hashlib.sha256(f"{path.resolve()}{source}".encode()).hexdigest()[:12]
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # Last, so that the user's files shadow no library.
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise MechanismError(f"loading it {blame(error)}") from error
    digest = hashlib.sha256(source.replace("\r\n", "\n").encode())
    cloudpickle.register_pickle_by_value(module)
    for key, other in sorted(sys.modules.copy().items()):
        file, stem = (
            vars(other).get("__file__") if other else None,
            folder.joinpath(*key.split(".")),
        )
        if file and Path(file) in (stem.with_suffix(".py"), stem / "__init__.py"):
            cloudpickle.register_pickle_by_value(other)
            digest.update(Path(file).read_bytes())
    vars(module)["__digest__"] = digest.hexdigest()
    return module
