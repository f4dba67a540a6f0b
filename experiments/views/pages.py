"""Self-contained HTML pages. Jinja escapes every piece of text, and the script reads none of it."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache, singledispatch
from pathlib import Path
from typing import Any

import jinja2

from outbid.experiments.results.design import DesignData
from outbid.experiments.results.paper import PaperData
from outbid.experiments.results.record import Play, RecordData
from outbid.experiments.results.report import EquilibriaData, ReportData
from outbid.experiments.running.plays import play_witness
from outbid.experiments.views import drawings, equilibria, summaries
from outbid.experiments.views.advice import advice, ranked
from outbid.experiments.views.design_page import design_parts
from outbid.experiments.views.lies import report_map
from outbid.experiments.views.market_charts import bid_chart, market_section
from outbid.experiments.views.report_parts import (
    bar_chart,
    bar_notes,
    gaming_rows,
    verdict_grid,
    witness_id,
)
from outbid.experiments.views.story import Step, notable, scenes
from outbid.experiments.views.verdict_summary import check_words, repair_sentence, standing
from outbid.market import Market
from outbid.market.play.game import Game
from outbid.market.runtime.printable import printable

_ROWS_IN_SIGHT = 16  # A longer table scrolls.
_MOST_LINKS_REPEATED = 60  # A larger graph on every step would make the page heavy.


def _shown(value: Any) -> Any:
    """Text gets its control characters written out. What a macro made has been through here."""
    return printable(value, one_line=True) if not hasattr(value, "__html__") else value


@cache
def _template(name: str) -> jinja2.Template:
    """A page's template, which escapes all text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template(f"{name}.html")


def _rows(step: Step, keep: set[int], liars: Collection[int]) -> list[dict[str, Any]]:
    count = len(step.rows)
    return [
        {
            "cells": [(words, (r, c) in step.changed) for c, words in enumerate(step.rows[r])],
            "key": step.matters(r, keep),
            "lie": step.title == "Reports" and step.bidders[r] in liars,
        }
        for r in (step.by_importance(keep) if count > _ROWS_IN_SIGHT else range(count))
    ]


def _graphs(market: Market, steps: list[Step | None]) -> list[drawings.Drawing | None]:
    """The supply at each step of one run. It shows the latest set that was chosen, if any."""
    graph = drawings.supply_graph(market, None)
    repeated = graph is not None and len(graph["links"]) <= _MOST_LINKS_REPEATED
    graphs = []
    for k, step in enumerate(steps):
        news = step is not None and step.served is not None
        if step and news:
            graph = drawings.supply_graph(market, step.served)
        graphs.append(graph if step and step.title and (news or repeated or k == 0) else None)
    return graphs


def _panes(play: Play, steps: list[Step | None], keep: set[int]) -> list[dict[str, Any]]:
    """One run's side of each scene."""
    market = play.run.game.market
    return [
        {
            "role": play.role,
            "step": step,
            "rows": step and _rows(step, keep, play.run.deviations),
            "menu": step and step.offer and drawings.menu_chart(*step.offer, market.items),
            "graph": graph,
        }
        for step, graph in zip(steps, _graphs(market, steps))
    ]


def _player(played: RecordData) -> dict[str, Any]:
    keep, story = notable(played), scenes(played)
    sides = [
        _panes(play, [(*scene.steps, None)[k] for scene in story], keep)
        for k, play in enumerate(played.plays)
    ]
    parts = [
        {"scene": scene, "panes": panes[: len(scene.steps)]} for scene, *panes in zip(story, *sides)
    ]
    return {"story": parts, "map": report_map(played)}


@singledispatch
def page(result: object) -> str:
    """The page of any result that has one."""
    raise TypeError(f"{type(result).__name__} has no page")


@page.register
def design_page(design: DesignData) -> str:
    return _template("design").render(design_parts(design))


@page.register
def equilibrium_page(found: EquilibriaData) -> str:
    plots = [(result.mechanism, list(equilibria.plotted(result))) for result in found.results]
    curves = [curve for _, own in plots for _, group in own for curve in group]
    return _template("equilibrium").render(
        title=f"{found.name} at equilibrium",
        subtitle=summaries.market_line(found.market),
        figures=equilibria.equilibrium_table(found),
        notes=equilibria.equilibrium_notes(found),
        legend=equilibria.LEGEND,
        meaning=equilibria.bid_meaning(found.market, curves),
        sections=[
            (name, [bid_chart(*plot, found.market) for plot in own]) for name, own in plots if own
        ],
    )


@page.register
def replay_page(played: RecordData) -> str:
    return _template("replay").render(
        title=played.mechanism.label,
        subtitle=summaries.market_line(played.market),
        record=played,
        player=_player(played),
    )


@page.register
def report_page(report: ReportData) -> str:
    report, witnesses = ranked(report), []
    for result in report.results:
        if result.audit and result.audit.witnesses:
            game = Game(report.market, result.mechanism)
            for witness in result.audit.witnesses:
                flaw = check_words(witness.check).flaw
                title = f"{result.mechanism.label}: {flaw} ({witness.check})"
                anchor = witness_id(report, result, witness.check)
                witnesses.append((anchor, title, witness, _player(play_witness(game, witness))))
    return _template("report").render(
        title=report.name,
        subtitle=summaries.market_line(report.market),
        charts=[bar_chart(report, objective) for objective in report.objectives],
        bar_notes=bar_notes(report),
        advice=advice(report),
        any_sound=any(standing(result.audit).kind == "sound" for result in report.results),
        remarks=[*report.remarks, *(f"{r.words}: {repair_sentence(r)}" for r in report.repairs)],
        gaming=gaming_rows(report),
        figures=summaries.figure_table(report),
        figure_notes=summaries.figure_notes(report),
        verdicts=verdict_grid(report),
        verdict_notes=summaries.verdict_notes(report),
        market=market_section(report.market),
        witnesses=witnesses,
    )


@page.register
def paper_page(paper: PaperData) -> str:
    witnesses = [
        (claim.id, f"{claim.id}: {witness.check}", witness, _player(claim.record))
        for claim in paper.claims
        if claim.record and (witness := claim.record.witness)
    ]
    return _template("paper").render(
        title="The paper's claims",
        subtitle="Chawla, Malec and Malekian, "
        "Bayesian Mechanism Design for Budget-Constrained Agents",
        claims=paper.claims,
        table=summaries.claim_table(paper),
        witnesses=witnesses,
    )
