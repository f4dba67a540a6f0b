"""The command line. Each command is a module here, with its options and its work.

A command imports the engine inside its function, so that `outbid --help` answers at once.
"""

from importlib import import_module

import click

from outbid.experiments.cli.pipes import PipedGroup

# The modules of this package that define a `command`.
_COMMANDS = (
    "audit",
    "design",
    "equilibrium",
    "listing",
    "optimum",
    "paper",
    "population",
    "replay",
    "run",
    "sweep",
)


@click.group(cls=PipedGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="outbid")
def main() -> None:
    """What an auction earns when bidders have hard budgets, and whether anyone can game it.

    Try 'outbid run' for a demo. SCENARIO is a TOML file or a name from 'outbid list'.

    Exit status: 0 done; 1 a violation (audit), a failing claim (paper) or a record that does not
    reproduce (replay); 2 bad input.
    """


for _name in _COMMANDS:
    main.add_command(import_module(f"{__name__}.{_name}").command)
