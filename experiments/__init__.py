"""Using the engine: scenario files, reports, records, the paper's claims and sweeps."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from outbid.experiments.claims.table import Paper, paper
    from outbid.experiments.reading.bids import prior_from_file
    from outbid.experiments.reading.scenario import Scenario, load_scenario
    from outbid.experiments.records import Record, record, replay
    from outbid.experiments.running import Report, run
    from outbid.experiments.sweeps.results import Sweep, load_sweep
    from outbid.experiments.sweeps.runner import sweep

__all__ = [
    "Paper",
    "Record",
    "Report",
    "Scenario",
    "Sweep",
    "load_scenario",
    "load_sweep",
    "paper",
    "prior_from_file",
    "record",
    "replay",
    "run",
    "sweep",
]

# Imported when asked for, so that `outbid --help` answers at once.
_HOMES = {
    "claims.table": ("Paper", "paper"),
    "reading.bids": ("prior_from_file",),
    "reading.scenario": ("Scenario", "load_scenario"),
    "records": ("Record", "record", "replay"),
    "running": ("Report", "run"),
    "sweeps.results": ("Sweep", "load_sweep"),
    "sweeps.runner": ("sweep",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
