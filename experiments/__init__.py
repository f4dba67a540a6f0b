"""Using the engine: scenario files, reports, records, the paper's claims and sweeps."""

from importlib import import_module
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

# Imported when asked for, so that `outbid --help` answers at once.
_HOMES = {
    "api.design": ("Design", "design"),
    "api.equilibria": ("Equilibria", "equilibria", "load_equilibria"),
    "api.paper": ("Paper", "paper"),
    "api.record": ("Record", "record", "replay"),
    "api.report": ("Report", "run"),
    "api.sweep": ("Sweep", "load_sweep", "sweep"),
    "reading.tables.bids": ("prior_from_file", "types_from_file"),
    "reading.scenario": ("Scenario", "load_scenario"),
    "views.learning": ("learning_curves",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
