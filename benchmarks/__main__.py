"""python -m benchmarks [GROUP ...]. The group `flaws` is long, so it runs only by name."""

import platform
import sys

from rich.console import Console

from benchmarks import (
    commands,
    design,
    engine,
    equilibria,
    flaws,
    optimum,
    peers,
    quantities,
    supplies,
)
from outbid.experiments.views.terminal import table

GROUPS = {
    "numpy": engine.against_numpy,
    "batch": engine.against_mesa_path,
    "quantities": quantities.against_mesa_path,
    "clinching": quantities.growth,
    "mesa": engine.against_bare_mesa,
    "audit": peers.audits,
    "lp": peers.linear_program,
    "optimum": optimum.shortcuts,
    "design": design.hundred_bidders,
    "equilibrium": equilibria.known_markets,
    "cfr": equilibria.against_cfr,
    "rollouts": peers.rollouts,
    "milp": supplies.against_milp,
    "population": commands.populations,
    "log": commands.long_log,
    "all": commands.all_mechanisms,
    "workers": commands.workers,
    "audit-workers": commands.audit_workers,
    "growth": engine.growth,
    "waiting": commands.waiting,
    "memory": commands.memory,
    "flaws": flaws.verdicts,
}


def main(names: list[str]) -> int:
    if set(names) - set(GROUPS):
        print(f"choose from {', '.join(GROUPS)}", file=sys.stderr)
        return 2
    rows, lines = [], []
    for name in names or [name for name in GROUPS if name != "flaws"]:
        print(f"measuring {name}", file=sys.stderr, flush=True)
        try:
            rows += GROUPS[name]()
        except ModuleNotFoundError as error:
            lines.append([name, f"skipped: no {error.name}", "", "", "", ""])
    for row in rows:
        target = f"{'≥' if row.faster else '≤'} {row.target:g}{row.unit}"
        verdict = "ANSWERS DIFFER" if not row.same else "met" if row.met else "MISSED"
        lines.append(
            [row.work, row.beside, row.detail, f"{row.figure:.3g}{row.unit}", target, verdict]
        )
    out = Console(width=None if sys.stdout.isatty() else 120, markup=False, highlight=False)
    out.print(table(["work", "beside", "ours / theirs", "figure", "target", ""], lines))
    out.print(f"Python {platform.python_version()}, {platform.machine()}. See docs/performance.md.")
    return int(not all(row.same for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
