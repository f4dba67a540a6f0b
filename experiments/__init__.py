"""Using the engine: scenario files, reports, records, the paper's claims and sweeps."""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from outbid.experiments.api.design import Design, design
    from outbid.experiments.api.equilibria import Equilibria, equilibria, load_equilibria
    from outbid.experiments.api.paper import Paper, paper
    from outbid.experiments.api.record import Record, record, replay
    from outbid.experiments.api.report import Report, run
    from outbid.experiments.api.sweep import Sweep, load_sweep, sweep
    from outbid.experiments.reading.scenario import Scenario, load_scenario
    from outbid.experiments.reading.tables.bids import prior_from_file, types_from_file
    from outbid.experiments.views.learning import learning_curves

__all__ = [
    "Design",
    "Equilibria",
    "Paper",
    "Record",
    "Report",
    "Scenario",
    "Sweep",
    "design",
    "equilibria",
    "learning_curves",
    "load_equilibria",
    "load_scenario",
    "load_sweep",
    "paper",
    "prior_from_file",
    "record",
    "replay",
    "run",
    "sweep",
    "types_from_file",
]


def __getattr__(name: str) -> Any:
    """Make an import above only when its name is asked for, so that `outbid --help` is quick."""
    for node in ast.walk(ast.parse(Path(__file__).read_bytes())) if name in __all__ else ():
        if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
            return getattr(import_module(str(node.module)), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
