"""All the claims, in the paper's order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from outbid.experiments.claims import examples, lemmas, ratios
from outbid.experiments.claims.claim import Bench, Claim
from outbid.experiments.describing import scenario_text
from outbid.experiments.files import PathLike, write_text
from outbid.experiments.running import StagedProgress
from outbid.market.errors import unknown
from outbid.market.money import whole
from outbid.market.runtime.notebook import html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_ORDER: list[Callable[[Bench], Claim]] = [
    examples.intro_ir_gap,
    examples.intro_preferences,
    examples.example_1,
    ratios.theorem_3,
    ratios.inequality_3,
    ratios.lemma_6,
    ratios.theorem_7,
    ratios.lemma_8,
    ratios.lemma_9,
    ratios.theorem_10,
    lemmas.lemma_11,
    lemmas.lemma_12,
    ratios.lemma_13,
    lemmas.lemma_14,
    ratios.lemma_15,
    ratios.theorem_16,
    ratios.theorem_17,
    examples.example_2,
    ratios.theorem_18,
    ratios.theorem_19,
    lemmas.lemma_20,
    ratios.theorem_23,
    lemmas.lemma_24,
    examples.appendix_a,
    ratios.lemma_29,
    lemmas.lemma_30,
    ratios.lemma_31,
]
CLAIMS = {test.__name__.replace("_", "-"): test for test in _IN_ORDER}


@dataclass(frozen=True)
class Paper:
    """`paper["theorem-7"]` has that claim's `ok`, `bound`, `computed` and `worst` market."""

    claims: tuple[Claim, ...]

    def __getitem__(self, claim: str) -> Claim:
        return {each.id: each for each in self.claims}[claim]

    @property
    def ok(self) -> bool:
        return all(claim.ok for claim in self.claims)

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, "claims": [claim.to_dict() for claim in self.claims]}

    def save_worst(self, folder: PathLike) -> None:
        """Each claim's worst instance, as a scenario file."""
        for claim in self.claims:
            if claim.worst:
                comment = f"{claim.id}: {claim.statement}. Computed: {claim.computed:.6g}."
                write_text(
                    Path(folder) / f"{claim.id}.toml",
                    scenario_text(claim.worst, list(claim.mechanisms), comment),
                )

    def save_html(self, path: PathLike) -> None:
        from outbid.experiments.views.pages import paper_page

        write_text(path, paper_page(self))

    def plot(self) -> Figure:
        """The worst ratios seen, beside the paper's bounds."""
        from outbid.experiments.views.plots import paper_figure

        return paper_figure(self)

    def _table(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [
                c.id,
                c.statement,
                f"{c.relation}\u00a0{c.bound:.4g}",
                f"{round(c.computed, 9):.4g}",
                "holds" if c.ok else "FAILS",
            ]
            for c in self.claims
        ]
        return ["id", "claim", "paper", "computed", ""], rows

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def paper(
    claims: Iterable[str] = (),
    *,
    seed: int = 0,
    stand_ins: Mapping[str, Any] | None = None,
    progress: StagedProgress | None = None,
) -> Paper:
    """Compute the paper's claims, or those named. `stand_ins` replace mechanisms, by name."""
    wanted, found = [claims] if isinstance(claims, str) else list(claims) or list(CLAIMS), []
    for claim in wanted:
        if claim not in CLAIMS:
            raise unknown("claim", claim, CLAIMS)
    for done, claim in enumerate(wanted):
        if progress:
            progress(claim, done / len(wanted))
        found.append(CLAIMS[claim](Bench(claim, whole(seed, "seed"), stand_ins or {})))
    return Paper(tuple(found))
