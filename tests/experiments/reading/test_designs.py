"""A design's file comes back as it was, and is refused when damaged."""

import copy
import json
import random

import numpy as np
import pytest

from outbid.engine import evaluate
from outbid.experiments import load_scenario
from outbid.experiments.reading.designs import checksum, parse_design, read_design
from outbid.experiments.writing.designs import describe_design, design_text
from outbid.market import Bidder, Items, Market, OutbidError, Uniform
from outbid.market.play.game import Game
from outbid.mechanisms import design
from outbid.mechanisms.designing.built_ins import BuiltIn
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.from_lp import menu_table, solve_lp
from outbid.mechanisms.designing.prices_in_turn import PricesInTurn
from tests.support.designs import (
    TIGHT,
    check_any_types,
    check_nobody_is_overcharged,
    small_market,
    threshold_menus,
)
from tests.support.files import STORED
from tests.support.markets import random_market, random_quantity_market


@pytest.fixture
def market(folder):
    (folder / "tight.toml").write_text(TIGHT)
    return load_scenario("tight.toml").market


def table(market):
    return Designed.of(menu_table(solve_lp(market, "revenue")), market, "revenue")


def unsealed(mechanism):
    return {key: part for key, part in describe_design(mechanism).items() if key != "checksum"}


def test_every_kind_of_rule_comes_back_from_its_file(market):
    items = Market([Bidder(values=[Uniform(0, 1), 2])], Items([1, 1]))
    public = Market(market.bidders, budgets="public")
    for made in (
        table(market),
        table(public),
        threshold_menus(public),
        Designed.of(BuiltIn("capped-vcg", {"reserve": 2}), market, "welfare"),
        Designed.of(PricesInTurn(((0.5, 2.0),)), items, "revenue"),
    ):
        back = parse_design(json.loads(design_text(made)), "best.json")
        assert (back.rule, back.objective) == (made.rule, made.objective)
        Game(made.market, back)


def test_a_damaged_file_is_refused_with_the_cause(outbid, folder, market):
    text = design_text(threshold_menus(market))
    cheaper = unsealed(threshold_menus(market))
    cheaper["rule"]["groups"][0]["ladders"][0]["steps"][-1]["menu"]["deals"] = [[1, 1, 1]]
    generous = unsealed(table(market))
    for sheet in generous["rule"]["groups"][0]["sheets"]:
        sheet.update(menus=[{"deals": [[1, 0, 0]]}], takes=[0] * len(sheet["takes"]))

    def built_in(name):
        rule = {"kind": "built-in", "name": name, "options": {}}
        return json.dumps({**cheaper, "rule": rule})

    for cause, damaged in {
        "not valid JSON": text[:-40],
        "checksum": text.replace('"score": ', '"score": 1', 1),
        "newer": text.replace('"format": 1', '"format": 3', 1),
        "not a design": "[]",
        "under the threshold": json.dumps(cheaper),
        "more than the supply": json.dumps(generous),
        "does not promise dsic-value": built_in("first-price"),
        "unknown built-in mechanism": built_in("mine.py:lowest"),
    }.items():
        (folder / "best.json").write_text(damaged)
        said = outbid("run", "tight.toml", "-m", "best.json", status=2).stderr
        assert cause in said and "best.json" in said


def places(part):
    for key in part if isinstance(part, dict) else range(len(part)):
        yield part, key
        if isinstance(part[key], dict | list):
            yield from places(part[key])


@pytest.mark.slow
@pytest.mark.parametrize("build", [table, threshold_menus])
def test_an_edited_file_is_refused_or_else_is_still_sound(market, build):
    rng, original, accepted = random.Random(0), unsealed(build(market)), 0
    odd = [None, -1, 0, 1, 2, 0.5, 7.0, 1e300, "inf", "x", True, [], {}, [[]]]
    for _ in range(400):
        edited = copy.deepcopy(original)
        part, key = rng.choice(list(places(edited["rule"])))
        scaled = [part[key] * 0.7, part[key] * 1.2] * 7 if isinstance(part[key], float) else []
        part[key] = rng.choice(odd + scaled)
        try:
            back = parse_design(edited, "best.json")
        except OutbidError:
            continue
        accepted += 1
        if accepted <= 25:
            check_any_types(market, back, rng)
    assert 5 < accepted < 200


def stored(kind):
    document = json.loads((STORED / "designs-1" / f"{kind}.json").read_text())
    del document["checksum"]
    return document


def check_each_edit_of_a_number(document, most):
    """Each is refused, or passes a brute force whose grid has the old number and the new."""
    rng, accepted = random.Random(0), 0
    numbers = [(part, key) for part, key in places(document) if type(part[key]) in (int, float)]
    edits = [(*place, factor) for place in numbers for factor in (0, 0.9, 1.1, 2, -1)]
    for part, key, factor in rng.sample(edits, min(most, len(edits))):
        old = part[key]
        new = part[key] = (old or 1) * factor
        try:
            back = parse_design(document, "best.json")
            Game(back.market, back)
        except OutbidError:
            continue
        finally:
            part[key] = old
        accepted += 1
        if back.market.single_valued:
            check_any_types(back.market, back, rng, also=np.abs(np.linspace(old, new, 3)).tolist())
        else:
            check_nobody_is_overcharged(back.market, back, rng)
    assert 0 < accepted < min(most, len(edits))


@pytest.mark.parametrize("kind", ["menu-table", "threshold-menus", "posted-prices", "built-in"])
def test_a_stored_design_with_one_number_edited_is_refused_or_sound(kind):
    check_each_edit_of_a_number(stored(kind), 400)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("build", [table, threshold_menus])
def test_a_fresh_design_with_one_number_edited_is_refused_or_sound(build, seed):
    check_each_edit_of_a_number(unsealed(build(small_market(seed))), 100)


@pytest.mark.parametrize(
    ("sheet", "deal", "edited", "cause"),
    [
        (1, 1, [0.5, 0, 7.5], "sheets[1]: the deal [0.5, 0.0, 7.5] is free"),
        (1, 1, [0.5, 5e-324, 7.5], "sheets[1]: the deal [0.5, 5e-324, 7.5] is free"),
        (2, 0, [0.5, 14, 15], "sheets[2]: a bidder with a value between 14"),
        (2, 0, [0.5 + 2**-22, 15, 15], "for the types [3, 3], its chances of winning are more"),
    ],
)
def test_an_unsound_edit_is_refused_with_its_place(outbid, folder, sheet, deal, edited, cause):
    document = stored("menu-table")
    document["rule"]["groups"][0]["sheets"][sheet]["menus"][0]["deals"][deal] = edited
    (folder / "unsound.json").write_text(json.dumps(document))
    (folder / "two.toml").write_text(TIGHT.replace(', "inf"', ""))
    said = outbid("audit", "two.toml", "-m", "unsound.json", status=2).stderr
    assert "unsound.json: its rule is not sound" in said and cause in said


def test_a_table_for_its_listed_types_only_opens_if_it_is_unedited_or_says_so():
    market = Market([Bidder([10, 40], [5, 15])] * 2)
    made = Designed.of(menu_table(solve_lp(market, "welfare")), market, "welfare")
    document = unsealed(made)
    assert parse_design(document, "best.json").rule == made.rule
    stored = read_design(str(STORED / "designs-2" / "menu-table.json"))
    assert not stored.rule.is_truthful_off_the_priors
    assert document["format"] == 2
    document["format"] = 1
    del document["rule"]["listed_types_only"]
    assert parse_design({**document, "checksum": checksum(document)}, "best.json").rule == made.rule
    with pytest.raises(OutbidError, match=r"would overstate.*listed_types_only"):
        parse_design(document, "best.json")


def test_the_same_market_gives_the_same_file(market):
    assert design_text(design(market)) == design_text(design(load_scenario("tight.toml").market))


@pytest.mark.parametrize(
    ("kind", "revenue"),
    [
        ("threshold-menus", 45 / 7),
        ("menu-table", 315 / 32),
        ("posted-prices", 6),
        ("built-in", 125 / 16),
    ],
)
def test_designs_of_format_1_open_and_earn_what_they_did(kind, revenue):
    saved = read_design(str(STORED / "designs-1" / f"{kind}.json"))
    assert evaluate(saved.market, saved).revenue.mean == pytest.approx(revenue)


@pytest.mark.parametrize("seed", range(24))
def test_a_file_fits_the_market_that_it_was_written_for(seed):
    rng = random.Random(seed)
    market = random_market(rng, items=2 * (seed % 2), finite=seed % 3 > 0)
    if seed % 4 == 0:
        market = random_quantity_market(rng, joint=seed % 8 == 0)
    made = Designed.of(PricesInTurn(((1.0,) * market.items,) * market.size), market, "revenue")
    if market.single_valued:
        made = Designed.of(BuiltIn("capped-vcg"), market, "revenue")
    back = parse_design(json.loads(design_text(made)), "best.json")
    assert back.market.supply == market.supply and Game(market, back).seller.promises
