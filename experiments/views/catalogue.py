"""What `outbid list NAME` says of one mechanism, check or example."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from rich.console import Console
from rich.table import Table

from outbid.engine.auditing.checks import CHECKS
from outbid.experiments.manual.entries import entries
from outbid.experiments.reading.scenario import EXAMPLES, example_names
from outbid.experiments.views.standing import check_meaning, check_words
from outbid.experiments.views.terminal import text
from outbid.market.errors import OutbidError, unknown
from outbid.mechanisms.registry import BUILT_IN, installed, main_name


def look_up(given: str) -> dict[str, Any]:
    """The entry under that name, as a JSON document. Options after the name are ignored."""
    name = given.partition("(")[0].strip()
    plain = name.lower().replace("_", "-")
    if plain in CHECKS:
        meaning = f"{check_words(plain).title}. {check_meaning(plain)}"
        return {"kind": "check", "name": plain, "meaning": meaning}
    if plain in example_names():
        scenario = (EXAMPLES / f"{plain}.toml").read_text("utf-8")
        return {"kind": "example", "name": plain, "scenario": scenario}
    if plain not in entries():
        try:
            plain = main_name(name)
        except OutbidError:
            known = [*BUILT_IN, *entries(), *installed(), *CHECKS, *example_names()]
            raise unknown("mechanism, check or example", given, dict.fromkeys(known)) from None
    if plain in entries():
        return {"kind": "mechanism", **asdict(entries()[plain])}
    if plain in BUILT_IN:  # It has no entry yet, so its class must speak for it.
        return {"kind": "mechanism", "name": plain, "rule": BUILT_IN[plain].__doc__}
    source = f"Another package installs it, as {installed()[plain].value}."
    return {"kind": "mechanism", "name": plain, "source": source}


def show_entry(out: Console, entry: dict[str, Any]) -> None:
    if entry["kind"] == "example":  # Bare, so that it can be saved and changed.
        out.print(text(entry["scenario"].rstrip()), soft_wrap=True)
        return
    rows = [
        (key.capitalize(), words)
        for key, words in entry.items()
        if key not in ("kind", "name", "options")
    ]
    if "options" in entry:
        options = [f"{key}: {words}" for key, words in entry["options"].items()]
        rows.append(("Options", "\n".join(options) or "none."))
    grid = Table.grid(padding=(0, 2, 1, 0), collapse_padding=False)
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for title, words in rows:
        grid.add_row(text(title, "bold"), text(words.replace("`", "")))
    out.print(text(entry["name"], "bold underline"), "", grid, sep="\n")
