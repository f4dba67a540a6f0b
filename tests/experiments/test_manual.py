"""The mechanisms' entries: in the terminal, on the manual's page, and against the code."""

import inspect
import re
from contextlib import suppress
from pathlib import Path

import pytest

from outbid.engine.auditing.checks import CHECKS
from outbid.experiments import load_scenario
from outbid.experiments.manual.entries import entries, page
from outbid.market import CannotRunError
from outbid.mechanisms import mechanism
from outbid.mechanisms.registry import BUILT_IN

DOCS = Path(__file__).parents[2] / "docs"


def bare(text):
    return " ".join(
        re.sub(
            r"`|\*\*|^ *- |(?<=Needs):|(?<=Source):|(?<=Promises):|(?<=Options):",
            "",
            text,
            flags=re.M,
        ).split()
    )


def test_the_page_is_up_to_date():
    assert (DOCS / "mechanisms.md").read_text("utf-8") == page(), "run make entries"


@pytest.mark.parametrize("name", entries())
def test_the_terminal_prints_what_the_page_says(outbid, name):
    section = re.search(
        rf"^### {name}\n(.*?)(^##|\Z)", (DOCS / "mechanisms.md").read_text("utf-8"), re.M | re.S
    )
    screen = outbid("list", name).stdout
    assert bare(screen) == f"{name} Rule {bare(section[1])}"
    assert max(map(len, screen.splitlines())) <= 80


@pytest.mark.parametrize("name", entries())
def test_an_entry_has_the_mechanisms_options_and_promises(name):
    entry, seller = entries()[name], BUILT_IN[name]
    assert list(entry.options) == list(inspect.signature(seller.__init__).parameters)[2:]
    promised = set(getattr(seller, "promises", ()))
    for example in () if promised else ("one-buyer", "share-sale"):  # It depends on the market.
        with suppress(CannotRunError):
            promised |= set(mechanism(name).prepare(load_scenario(example).market).promises)
    assert promised and all(f"`{check}`" in entry.promises for check in promised)


@pytest.mark.parametrize("name", entries())
def test_an_entry_does_not_list_a_check_that_it_disowns(name):
    promises = entries()[name].promises
    assert promises.count("The checks") == 1
    for check in re.findall(r"does not promise (`[\w-]+`)", promises):
        assert promises.count(check) == 1


def test_every_built_in_mechanism_has_an_entry():
    assert sorted(entries()) == sorted(BUILT_IN), "edit experiments/manual/mechanisms.toml"


def test_other_spellings_checks_and_examples_are_found(outbid, folder):
    found = outbid("list", "Second_Price(reserve=1)", "--json").json
    assert found["name"] == "capped-vcg" and list(found["options"]) == ["reserve", "ties"]
    assert "individual rationality" in outbid("list", "epir").stdout
    (folder / "mine.toml").write_text(outbid("list", "network").stdout)
    assert load_scenario("mine.toml").market == load_scenario("network").market
    assert "did you mean 'lottery-menu'" in outbid("list", "lotery-menu", status=2).stderr


def test_the_glossary_explains_the_checks_that_are_named_in_shorthand():
    glossary = (DOCS / "glossary.md").read_text("utf-8")
    assert [
        c for c in CHECKS if f"`{c}`" not in glossary and f"| {c.title()} |" not in glossary
    ] == []


def test_the_list_gives_each_mechanism_one_line(outbid):
    lines = [" ".join(line.split()) for line in outbid("list").stdout.splitlines()]
    listed = outbid("list", "--json").json["mechanisms"]
    assert all(f"{each['name']} {each['summary']}" in lines for each in listed)
