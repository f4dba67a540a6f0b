"""Results in a notebook, and their plots."""

from outbid.experiments import paper, run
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
