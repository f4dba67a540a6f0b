"""Repeated auctions, live in Mesa's SolaraViz. Start it with `make live`."""

import solara
from matplotlib.figure import Figure
from mesa.visualization import Slider, SolaraViz

from outbid.agents import Learner
from outbid.engine import AuctionModel
from outbid.market import Bidder, Market, Uniform
from outbid.mechanisms import mechanism as named

BIDDERS, WINDOW = 4, 50
MECHANISMS = ["first-price", "second-price", "all-pay", "truncated-myerson", "lottery-menu"]


class LiveAuction(AuctionModel):
    """Values are uniform from 0 to 10. A budget is half or all of `budget`, and is private."""

    def __init__(self, mechanism="first-price", budget=8, strategic=0.5):
        market = Market([Bidder(Uniform(0, 10), [budget / 2, budget])] * BIDDERS)
        learners = dict.fromkeys(range(round(strategic * BIDDERS)), Learner)
        super().__init__(market, named(mechanism), agents=learners)
        self.caption = f"{mechanism}, budgets up to {budget}, {len(learners)} learners"


def figures(model):
    axes = Figure(figsize=(6, 3.5), layout="constrained").subplots()
    averages = model.datacollector.get_model_vars_dataframe().rolling(WINDOW, min_periods=1).mean()
    for name, style in (("welfare", "--"), ("revenue", "-")):
        axes.plot(averages[name], style, label=name)
    axes.set(xlabel="auction", ylabel=f"average of the last {WINDOW} auctions", ylim=(0, 10))
    axes.legend()
    return solara.FigureMatplotlib(axes.figure, format="png")


def last_auction(model):
    lines = [f"**{model.caption}**\n", "| bidder | has | reports | pays |", "|---|---|---|---|"]
    for agent, said in zip(model.bidders, model.reports):
        who = f"{agent.number}, {'learner' if isinstance(agent, Learner) else 'truthful'}"
        has, says = (f"{each.value:.1f} : {each.budget:.1f}" for each in (agent.type, said))
        lines.append(f"| {who} | {has} | {says} | {agent.payment:.2f} |")
    return solara.Markdown("\n".join([*lines, "\nEach pair is value : budget."]))


page = SolaraViz(
    LiveAuction(),
    components=[figures, last_auction],
    model_params={
        "mechanism": {"type": "Select", "value": MECHANISMS[0], "values": MECHANISMS},
        "budget": Slider("largest budget", 8, 1, 20, 1),
        "strategic": Slider("strategic share", 0.5, 0.0, 1.0, 0.25),
    },
    render_interval=5,
    name="outbid: change a setting, then press Reset",
)
