"""What `outbid list` says of the mechanisms, checks and examples, together or one at a time."""

from __future__ import annotations

import re
from dataclasses import asdict
from typing import Any

from rich.console import Console
from rich.table import Table

from outbid.engine.auditing.checks import CHECKS
from outbid.experiments.manual.entries import entries, summaries
from outbid.experiments.reading.scenario import EXAMPLES, example_names
from outbid.experiments.views.terminal import text
from outbid.experiments.views.verdict_summary import check_meaning, check_words
from outbid.market import OutbidError
from outbid.market.errors import unknown
from outbid.mechanisms.registry import BUILT_IN, installed, main_name


def _examples() -> dict[str, str]:
    """The first sentence of each example's opening comment."""
    texts = {name: (EXAMPLES / f"{name}.toml").read_text("utf-8") for name in example_names()}
    return {
        name: re.split(r"(?<=\.)\s", words.replace("\n# ", " "))[0].lstrip("# ")
        for name, words in texts.items()
    }


def everything() -> dict[str, Any]:
    lines = {name: line for part in summaries().values() for name, line in part.items()}
    sellers = [(name, seller.source, lines.get(name, "")) for name, seller in BUILT_IN.items()]
    sellers += [(name, "installed", point.value) for name, point in sorted(installed().items())]
    return {
        "mechanisms": [dict(zip(("name", "source", "summary"), row)) for row in sellers],
        "examples": [{"name": name, "summary": line} for name, line in _examples().items()],
        "checks": list(CHECKS),
    }


def show_everything(out: Console) -> None:
    parts = summaries() | {
        "Installed mechanisms": {name: point.value for name, point in sorted(installed().items())},
        "Checks": {check: check_words(check).title for check in CHECKS},
        "Example scenarios": _examples(),
    }
    for title, lines in parts.items():
        if lines:
            grid = Table.grid(padding=(0, 2, 0, 0))
            grid.add_column(min_width=max(map(len, BUILT_IN)), no_wrap=True)
            grid.add_column(overflow="fold")
            for name, line in lines.items():
                grid.add_row(text(name), text(line))
            out.print(text(title, "bold underline"), grid, "", sep="\n")
    out.print(text("outbid list NAME explains any of these.", "dim"))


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
            known = [*entries(), *installed(), *CHECKS, *example_names()]
            raise unknown("mechanism, check or example", given, dict.fromkeys(known)) from None
    if plain in entries():
        return {"kind": "mechanism", **asdict(entries()[plain])}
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
