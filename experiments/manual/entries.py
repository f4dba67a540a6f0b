"""Reading mechanisms.toml, and writing the manual's page from it."""

from __future__ import annotations

import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from outbid.market.seller import Seller
from outbid.market.words import joined
from outbid.mechanisms.registry import BUILT_IN

_LINE = 100


@dataclass(frozen=True)
class Entry:
    """What the manual says of one mechanism. The texts mark code with backticks."""

    name: str
    rule: str
    needs: str
    source: str
    promises: str
    options: Mapping[str, str]


@cache
def _document() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("mechanisms.toml").read_text("utf-8"))


def _flowed(text: str) -> str:
    return " ".join(text.split())


def _entry(given: dict[str, Any]) -> Entry:
    """A seller's class declares its promises, unless they depend on the market or the options."""
    declared = [f"`{check}`" for check in BUILT_IN.get(given["name"], Seller).promises]
    checks = f"The checks {joined(declared)}." if declared else ""
    options = {key: _document()["options"][key] for key in given.get("shared", ())}
    return Entry(
        given["name"],
        _flowed(given["rule"]),
        _flowed(given["needs"]),
        _flowed(given["source"]),
        _flowed(f"{checks} {given.get('promises', '')}"),
        {key: _flowed(text) for key, text in (options | given.get("options", {})).items()},
    )


@cache
def entries() -> dict[str, Entry]:
    listed = (entry for part in _document()["parts"] for entry in part["entries"])
    return {given["name"]: _entry(given) for given in listed}


def summaries() -> dict[str, dict[str, str]]:
    """For each part of the page, a line on each of its mechanisms."""
    return {
        part["title"]: {entry["name"]: entry["summary"] for entry in part["entries"]}
        for part in _document()["parts"]
    }


def page() -> str:
    """The manual's page, in Markdown."""
    return "\n\n".join(_blocks()) + "\n"


def _blocks() -> Iterator[str]:
    yield "# Mechanisms"
    yield "<!-- `make entries` writes this page from experiments/manual/mechanisms.toml. -->"
    yield _document()["opening"].strip()
    for part in _document()["parts"]:
        yield f"## {part['title']}"
        yield _filled(_flowed(part["opening"]))
        for entry in (entries()[given["name"]] for given in part["entries"]):
            yield f"### {entry.name}"
            yield _filled(entry.rule)
            parts = {"Needs": entry.needs, "Source": entry.source, "Promises": entry.promises}
            items = [f"- **{title}:** {text}" for title, text in parts.items()]
            items.append("- **Options:**" + " none." * (not entry.options))
            lines = [_filled(item, "  ") for item in items]
            lines += [
                _filled(f"  - `{key}`: {text}", "    ") for key, text in entry.options.items()
            ]
            yield "\n".join(lines)


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _LINE, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
