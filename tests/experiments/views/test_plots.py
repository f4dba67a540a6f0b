"""Figures: their words, their colours, and that every line can be seen."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from outbid.engine import AuctionModel, population
from outbid.experiments import learning_curves, sweep
from outbid.experiments.views.axis_names import axis_name
from outbid.experiments.views.styles import Line, NotebookFigure, colours, draw_lines
from outbid.market import Bidder, Market, Uniform
from outbid.mechanisms import mechanism


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("bidders.0.count", "number of bidders in the first group"),
        ("bidders.1.value.high", "highest value in the second group of bidders"),
        ("bidders.9.values.1.mean", "mean value of item 1 in group 9 of bidders"),
        ("mechanisms.0.price", "price in the first mechanism"),
        ("supply.capacity", "capacity of the supply"),
        ("revenue_stderr", "standard error of revenue per auction"),
    ],
)
def test_keys_become_words(key, words):
    assert axis_name(key) == words


def test_lines_that_coincide_all_leave_ink():
    palette = list(colours("abcde").values())
    figure = NotebookFigure(figsize=(3, 2), dpi=200)
    axes = figure.subplots()
    draw_lines(axes, [Line("", range(30), [*range(29), 29 + k], c) for k, c in enumerate(palette)])
    axes.set_axis_off()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    left = np.asarray(canvas.buffer_rgba())[:, :300, :3].reshape(-1, 3)
    for line in axes.lines:
        ink = list(bytes.fromhex(line.get_color()[1:]))
        assert (left == ink).all(axis=1).sum() > 100


@pytest.mark.slow
def test_a_sweep_has_one_colour_for_each_mechanism_and_axes_in_words(folder):
    vary = {"bidders.0.count": [2, 3], "bidders.0.budget": [2, 4]}
    plan = {"scenario": "market.toml", "mechanisms": ["first-price", "all-pay"], "vary": vary}
    (axes,) = sweep(plan, "out", workers=1).plot().axes
    assert axes.get_xlabel().startswith("number of bidders")
    lines = [each.lines[0] for each in axes.containers]
    assert len({line.get_color() for line in lines}) == 2 == len({x.get_ls() for x in lines})
    assert len({(line.get_color(), line.get_ls()) for line in lines}) == 4


def test_a_learning_curve_follows_the_model():
    market, seller = Market([Bidder(Uniform(0, 1), 5)] * 2), mechanism("first-price")
    found = population(market, seller, strategy="shade", shares=[0, 1], rounds=50)
    truthful, shaded = (mix.curve for mix in found.mixes)
    model = AuctionModel(market, seller)
    model.run_for(50)
    revenues = model.datacollector.get_model_vars_dataframe()["revenue"].to_numpy()
    assert [s.revenue for s in truthful] == pytest.approx(revenues.reshape(25, 2).mean(axis=1))
    assert [s.value_said for s in shaded] == pytest.approx([0.7] * 25)
    assert {(s.budget_said, s.regret) for s in shaded} == {(1, None)}
    assert [len(axes.containers) for axes in learning_curves(found).axes] == [2, 1, 1]


@pytest.mark.slow
def test_population_writes_its_plot(outbid, folder):
    words = "population", "demo", "-m", "first-price", "--rounds", 20, "--plot"
    assert "must end in .png" in outbid(*words, "curves.txt", status=2).stderr
    outbid(*words, "curves.svg")
    assert "regret per auction so far" in (folder / "curves.svg").read_text()
