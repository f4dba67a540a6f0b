"""The command line's options. The work is in `commands.py`, which is imported only when needed."""

from __future__ import annotations

import atexit
import gc
from collections.abc import Callable
from typing import Any

import click

_seed = click.option(
    "--seed", type=int, default=0, show_default=True, help="One seed gives one result."
)
_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
_html = click.option("--html", metavar="FILE", help="Also write a self-contained page.")
_MECHANISM = "A name from 'outbid list', 'name(option=1)', or FILE.py:NAME for your own."
_mechanisms = click.option(
    "--mechanism", "-m", "mechanisms", multiple=True, metavar="M", help=f"{_MECHANISM} Repeatable."
)


def _choice(name: str, *words: str, help: str | None = None) -> Callable[[Any], Any]:
    return click.option(
        name, type=click.Choice(words), default=words[0], show_default=True, help=help
    )


def _do(command: str, options: dict[str, Any]) -> None:
    from outbid.experiments import commands

    status = commands.perform(getattr(commands, command), options)
    atexit.register(gc.freeze)  # Spares the last collection, which takes a third of a second.
    raise SystemExit(status)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="outbid")
def main() -> None:
    """What an auction earns when bidders have hard budgets, and whether anyone can game it.

    Try 'outbid run' for a demo. SCENARIO is a TOML file or a name from 'outbid list'.

    Exit status: 0 done; 1 a violation (audit), a failing claim (paper) or a record that does not
    reproduce (replay); 2 bad input.
    """


@main.command()
@click.argument("scenario", default="demo")
@_mechanisms
@click.option(
    "--auctions", type=int, help="Sample this many, even where an exact figure is in reach."
)
@_seed
@_choice("--engine", "auto", "mesa", "batch", help="Play Mesa agents, or compiled batches.")
@click.option("--workers", type=int, default=1, show_default=True, help="Processes for sampling.")
@click.option("--no-audit", is_flag=True, help="Only revenue and welfare.")
@click.option(
    "--effort", type=float, help="Search effort.  [default: 1; 0.05 for built-in mechanisms]"
)
@_html
@_json
def run(**options: Any) -> None:
    """Show revenue, welfare and verdicts for each mechanism."""
    _do("run", options)


@main.command()
@click.argument("scenario")
@_mechanisms
@click.option(
    "--check",
    "checks",
    multiple=True,
    metavar="C",
    help="dsic-value, dsic-budget, epir, iir, budget, feasible (these six by default), bic, "
    "coalition, false-name, or all. Repeatable.",
)
@_seed
@click.option(
    "--effort", type=float, default=1.0, show_default=True, help="Multiplies the auctions searched."
)
@click.option("--witness-dir", metavar="DIR", help="Save each witness there, for 'outbid replay'.")
@_html
@_json
def audit(**options: Any) -> None:
    """Stress-test mechanisms; exit 1 on a violation."""
    _do("audit", options)


@main.command()
@click.argument("scenario")
@_choice("--objective", "revenue", "welfare")
@_choice("--ic", "bayesian", "dominant", help="Incentive compatibility.")
@_choice("--ir", "ex-post", "interim", help="Individual rationality.")
@click.option("--grid", type=int, metavar="POINTS", help="Coarsen every prior to this many points.")
@_json
def optimum(**options: Any) -> None:
    """Compute the most that any mechanism can achieve."""
    _do("optimum", options)


@main.command()
@click.argument("source", metavar="SCENARIO|RECORD")
@click.option("--mechanism", "-m", metavar="M", help=_MECHANISM)
@_seed
@click.option("--save", metavar="FILE", help="Save the record.")
@_html
@_json
def replay(**options: Any) -> None:
    """Step through one auction, a saved record or a witness."""
    _do("replay", options)


@main.command()
@click.option("--claim", "claims", multiple=True, metavar="ID", help="Only this claim. Repeatable.")
@_seed
@click.option("--save-worst", metavar="DIR", help="Save each claim's worst instance as a scenario.")
@_html
@_json
def paper(**options: Any) -> None:
    """Check the paper's claims against the true optimum."""
    _do("paper", options)


@main.command()
@click.argument("scenario")
@_mechanisms
@click.option(
    "--strategy",
    "strategies",
    multiple=True,
    metavar="S",
    help="learn (the default), best-respond, shade, understate or overstate. Repeat it to mix.",
)
@click.option(
    "--share", "shares", type=float, multiple=True, help="A share of strategic bidders. Repeatable."
)
@click.option(
    "--rounds", type=int, default=1000, show_default=True, help="Auctions for each share."
)
@_seed
@_json
def population(**options: Any) -> None:
    """See what happens as more bidders turn strategic."""
    _do("population", options)


@main.command()
@click.argument("plan")
@click.option(
    "--out", required=True, metavar="DIR", help="Where results go. The same command resumes."
)
@_mechanisms
@click.option("--workers", type=int, help="Local processes.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler.")
@click.option("--fresh", is_flag=True, help="Discard the sweep that DIR holds.")
@click.option("--no-plots", is_flag=True, help="Write no revenue.png and welfare.png.")
@_json
def sweep(**options: Any) -> None:
    """Run a plan of many markets into results.csv."""
    _do("sweep", options)


@main.command("list")
@_json
def list_(**options: Any) -> None:
    """List mechanisms, checks and example scenarios."""
    _do("catalogue", options)
