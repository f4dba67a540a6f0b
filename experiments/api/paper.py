"""Checking the paper's claims against the true optimum."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from outbid.experiments.api.paged import Paged
from outbid.experiments.api.record import showable
from outbid.experiments.claims.bench import Bench
from outbid.experiments.claims.table import CLAIMS
from outbid.experiments.reading.text import PathLike
from outbid.experiments.results.paper import PaperData
from outbid.experiments.running.progress import StagedProgress
from outbid.experiments.views.summaries import claim_table
from outbid.experiments.writing.files import write_text
from outbid.experiments.writing.scenario import scenario_text
from outbid.market.errors import unknown
from outbid.market.money import whole
from outbid.market.runtime.activity import doing
from outbid.market.runtime.notebook import html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Paper(PaperData, Paged):
    """`paper["theorem-7"]` has that claim's `ok`, `bound`, `computed` and `worst` market."""

    def save_worst(self, folder: PathLike) -> None:
        """Write each claim's worst instance into `folder`, as a scenario file."""
        for claim in self.claims:
            if claim.worst:
                comment = f"{claim.id}: {claim.statement}. Computed: {claim.computed:.6g}."
                write_text(
                    Path(folder) / f"{claim.id}.toml",
                    scenario_text(claim.worst, list(claim.mechanisms), comment),
                )

    def plot(self) -> Figure:
        """The worst ratios seen, beside the paper's bounds."""
        from outbid.experiments.views.plots import paper_figure

        return paper_figure(self)

    def _repr_html_(self) -> str:
        return html_table(*claim_table(self))


def paper(
    claims: Iterable[str] = (),
    *,
    seed: int = 0,
    stand_ins: Mapping[str, Any] | None = None,
    progress: StagedProgress | None = None,
    so_far: Callable[[Paper], object] | None = None,
) -> Paper:
    """Compute all the paper's `claims`, or those named, on random markets from `seed`.

    `stand_ins` replace mechanisms, by name. `progress` is told each stage and the share of the work
    that is done. `so_far` is given the finished claims, after each one.
    """
    wanted, found = [claims] if isinstance(claims, str) else list(claims) or list(CLAIMS), []
    for claim in wanted:
        if claim not in CLAIMS:
            raise unknown("claim", claim, CLAIMS)
    for done, claim in enumerate(wanted):
        if progress:
            progress(claim, done / len(wanted))
        with doing(claim):
            tried = CLAIMS[claim](Bench(claim, whole(seed, "seed"), stand_ins or {}))
        found.append(replace(tried, record=tried.record and showable(tried.record)))
        if so_far:
            so_far(Paper(tuple(found)))
    return Paper(tuple(found))
