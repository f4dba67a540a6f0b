"""A design in the terminal. Long tables are thinned; the page and the file have the rest."""

from __future__ import annotations

from rich.console import Console

from outbid.experiments.results.design import DesignData
from outbid.experiments.views.design_tables import Section, average_section, menu_sections, spread
from outbid.experiments.views.design_words import headline, rule_sentences
from outbid.experiments.views.terminal import heading, table, text

_MOST_TABLES, _MOST_ROWS = 3, 8
_SHADES = " ░▒▓█"


def show_design(out: Console, design: DesignData) -> None:
    market = design.mechanism.market
    out.print(heading(design.name, market))
    out.print(text("\n" + " ".join(headline(design))))
    out.print(text("\nThe rule", "bold"))
    out.print(text(" ".join(rule_sentences(design.mechanism))))
    menus = menu_sections(design.mechanism)
    for section in spread(menus, _MOST_TABLES):
        _show(out, section)
    for found in design.averages[:_MOST_TABLES]:
        section, top = average_section(found, market), market.most_for(found.bidders[0])
        rows = [
            [label, *(cell and f"{_shade(win / top)} {cell}" for cell, win in zip(cells, wins))]
            for (label, *cells), wins in zip(section.rows, found.win.tolist())
        ]
        _show(out, section._replace(rows=rows))
    if max(len(menus), len(design.averages)) > _MOST_TABLES:
        out.print(text("\nThere are more tables; --html shows them.", "dim"))


def _shade(share: float) -> str:
    return _SHADES[round(min(share, 1.0) * (len(_SHADES) - 1))]


def _show(out: Console, section: Section) -> None:
    rows = spread(section.rows, _MOST_ROWS)
    out.print(text(f"\n{section.title}", "bold"))
    out.print(table(section.header, rows))
    if len(rows) < len(section.rows):
        out.print(
            text(f"These are {len(rows)} of {len(section.rows):,} rows; --html shows more.", "dim")
        )
