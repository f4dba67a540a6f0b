"""Results in a notebook, and their plots."""

import pytest

from outbid.engine import audit
from outbid.experiments import paper, record, run, sweep
from outbid.market import Bidder, Finite, Market
from outbid.mechanisms import mechanism
from tests.support.files import SCENARIO

NAME = "[bold red]<b>A&B</b>[/] :smile: $x$"


def test_results_show_as_tables_in_a_notebook_and_their_plots_save(folder):
    (folder / "named.toml").write_text(SCENARIO + f'name = "{NAME}"\n')
    report, claims = run("named.toml", ["first-price"]), paper(["lemma-11"])
    for result in (report, report["first-price"].audit, report["first-price"].evaluation, claims):
        assert "<table" in result._repr_html_() and "<b>" not in result._repr_html_()
    for result in (report, claims):
        result.plot().savefig("figure.pdf")
        assert (folder / "figure.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_control_characters_reach_no_page_table_or_plot(folder):
    name = "a\x1b[2J\x07\u202e\x85\r\nb"
    market = Market([Bidder([1, 5, 9], [3, 8], name=name)] * 2)
    report = run(market, ["first-price"], checks=["dsic-value"])
    report.save_html("report.html")
    record(market, "vcg", reports={0: 2}).save_html("replay.html")
    vary = {"bidders.0.name": [name, "c"]}
    done = sweep({"scenario": "market.toml", "mechanisms": ["vcg"], "vary": vary}, "out", workers=1)
    done.plot().savefig("plot.svg")
    files = "report.html", "replay.html", "out/results.csv", "plot.svg"
    texts = [(folder / file).read_text("utf-8") for file in files]
    for text in (*texts, report["first-price"].audit._repr_html_()):
        assert r"a\x1b[2J\x07" in text and not set(text) & set("\x1b\x07\u202e\x85")
    assert len(texts[2].splitlines()) == 3


def test_a_market_a_finding_and_a_witness_show_in_a_notebook():
    market = Market([Bidder([1, 5, 9], Finite([3, 8], [3, 1]), name=NAME)] * 3)
    shown = market._repr_html_()
    assert "1, 5 or 9, equally likely" in shown and "3 (75%) or 8 (25%)" in shown
    assert "(bidders 0 to 2)" in shown and "For sale: 1 unit" in shown and "<b>" not in shown
    found = audit(market, mechanism("first-price"), checks=["dsic-value", "budget"], effort=0.01)
    witness = found["dsic-value"].witness
    lie = str(witness.deviations[witness.bidders[0]].report)
    for shown in (witness._repr_html_(), found["dsic-value"]._repr_html_()):
        assert f">{lie}<" in shown and shown.count("the truth<") == 2 and "<b>" not in shown
    assert ">holds<" in found["budget"]._repr_html_()
