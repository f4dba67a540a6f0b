"""`outbid replay`: step through one auction, a saved record or a witness."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience, saved


@click.command("replay")
@click.argument("source", metavar="SCENARIO|RECORD")
@click.option("--mechanism", "-m", metavar="M", help=shared.MECHANISM_HELP)
@click.option(
    "--types", metavar="V:B,V:B", help="Each bidder's value:budget, in place of a random draw."
)
@click.option(
    "--report",
    "reports",
    multiple=True,
    metavar="BIDDER=V:B",
    help="Make one bidder say this, and show it beside the truth. Repeatable.",
)
@shared.seed_option
@shared.timeout_option
@click.option("--save", metavar="FILE", help="Save the record.")
@shared.html_option
@shared.performed()
def command(
    progress: Audience,
    source: str,
    mechanism: str | None,
    types: str | None,
    reports: tuple[str, ...],
    seed: int,
    timeout: float,
    save: str | None,
    html: str | None,
) -> Answer:
    """Step through one auction, a saved record or a witness."""
    from outbid.experiments.api.record import record, replay
    from outbid.experiments.reading.scenario import load_scenario, locate
    from outbid.experiments.running.games import games_for
    from outbid.experiments.views.stepper import show_replay
    from outbid.market.errors import OutbidError

    remarks: list[str] = []
    play = partial(record, seed=seed, timeout=timeout, reports=reports)
    progress("playing the auction", 0.0)
    if _is_record(locate(source)):
        played = replay(source, mechanism, timeout=timeout)
        remarks = [f"{source} does not reproduce: {gap}" for gap in played.differences]
        remarks = remarks or [f"{source} reproduces: every event is as recorded."]
        if types is not None or reports:  # Another auction in the record's market.
            true = played.types if types is None else types
            played, remarks = play(played.market, played.mechanism, types=true), []
    else:
        scenario = load_scenario(source)
        if mechanism is None and len(scenario.mechanisms) != 1:
            raise OutbidError(f"{source}: say which mechanism to play, with --mechanism")
        game = games_for(scenario, [mechanism] if mechanism else [])[0][0]
        played = play(scenario.market, game, types=types)
    remarks += saved(save, played.save) + saved(html, played.save_html)
    show = partial(show_replay, keys=not (html or save))
    return Answer(played, show, remarks, int(bool(played.differences)))


def _is_record(path: Path) -> bool:
    if path.suffix.lower() in (".json", ".toml") or not path.is_file():
        return path.suffix.lower() == ".json"
    with path.open("rb") as stream:
        return stream.read(200).strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
