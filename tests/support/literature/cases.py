"""The markets, the verdicts, and the grids on which the brute force confirms them."""

import itertools
import math

from outbid.market import Bidder, Exponential, Market, Uniform

from . import mechanisms_menus as menus
from . import mechanisms_practice as practice
from . import mechanisms_sound as sound
from . import mechanisms_theory as theory
from .grids import Case, boosted, virtual, weighted
from .supplies import conflicts, forest, knapsack, matching, one_each, units

CASES: dict[str, Case] = {}


def add(mechanism, violated, size, supply, values, budgets, public=False, **grids):
    """The priors are the lists `values` and `budgets`, unless `value` or `budget` gives another."""
    value, budget = grids.pop("value", values), grids.pop("budget", budgets)
    priors = value if isinstance(value, tuple) else (value,) * size
    bidders = [Bidder(prior, budget) for prior in priors]
    market = Market(bidders, supply[0], "public" if public else "private")
    values, budgets = list(map(float, values)), list(map(float, budgets))
    case = Case(market, mechanism, set(violated.split()), supply[1], values, budgets, **grids)
    CASES[mechanism.__name__] = case


RING = [(i, (i + step) % 30) for i in range(30) for step in (1, 2)]
ONE_CHOICE = [(None,), (0,), (1,), (2,)]

# Sound.
add(
    sound.squashed_ranking,
    "",
    5,
    units(2),
    [2, 5, 9],
    [3, 7],
    points=[0.5],
    tie=weighted(sound.SQUASHED),
)
add(
    sound.asymmetric_myerson,
    "",
    3,
    units(1),
    [1.5, 4, 5, 7.5, 9.9],
    [4, 7.5, 12],
    public=True,
    value=(Uniform(0, 10), Exponential(4), Uniform(1, 15)),
    points=[6.1, 20.0],
    tie=virtual,
    draws=500,
)
add(sound.random_sampling_price, "", 4, units(4), [1, 4, 10], [2, 6], draws=40)
add(
    sound.airport_cost_sharing,
    "",
    6,
    units(6),
    [0.67, 1, 2, 5, 14],
    [1.75, 4, 12],
    value=Uniform(0, 15),
    points=[0.8, 2.5],
    draws=150,
)
add(
    sound.deferred_acceptance_clock,
    "",
    5,
    knapsack(sound.CLOCK_SIZES, sound.CLOCK_CAPACITY),
    [1.3, 4, 11],
    [2 * sound.CLOCK_RATES[3], 3, 8],
    value=Exponential(6),
    budget=Uniform(1, 10),
    tie=weighted([1 / size for size in sound.CLOCK_SIZES]),
)
add(
    sound.greedy_critical_prices,
    "",
    12,
    conflicts(sound.INTERFERING),
    [2, 6, 11],
    [3, 7],
    value=Uniform(0, 12),
    points=[1.0],
    tie=weighted(sound.GREEDY_WEIGHTS),
    draws=150,
)
add(sound.spanning_tree_vickrey, "", 7, forest(sound.LINKS), [3, 8], [3, 5], points=[1.0, 4.0])
add(sound.header_bidding, "", 36, units(1), [0.5, 2, 4.4, 9], [2, 6], value=Exponential(3))
add(
    sound.ad_pod_in_ticks,
    "",
    16,
    one_each(sound.CATEGORIES, 3),
    [1, 4.35, 11.5],
    [4.35, 8.12],
    value=Uniform(0, 12),
    budget=Uniform(2, 10),
    points=[4.3, 8.1, 20.0],
)
add(
    menus.PostedLotteries,
    "",
    5,
    matching(menus.WANTS),
    [2, 4.5, 12],
    [2.5, 4.5, 8],
    value=Exponential(6),
    scripts=ONE_CHOICE,
    draws=20,
)

# Flawed.
add(
    practice.ad_rank,
    "dsic-budget",
    4,
    units(2),
    [1, 5, 9.5],
    [3.1, 7.3],
    value=Uniform(0, 10),
    tie=weighted(practice.QUALITY),
)
add(
    practice.currency_conversion,
    "dsic-budget",
    3,
    units(1),
    [40, 90, 150],
    [60, 110],
    tie=weighted(practice.RATES),
    profiles=[(2, {0: 110 * 1.27})],
)
add(
    practice.retrieve_then_rank,
    "dsic-value",
    20,
    units(1),
    [2, 5, 9],
    [6, 12],
    public=True,
    value=Uniform(0, 10),
    points=[5.1],
    tie=weighted(practice.RELEVANCE),
    profiles=[(17, dict.fromkeys(range(6), 5.1))],
)
add(
    practice.boosted_networks,
    "dsic-budget",
    40,
    one_each(practice.NETWORKS, 3),
    [1, 5, 9],
    [4, 7.5],
    value=Uniform(0, 10),
    points=[0.5],
    tie=boosted,
    profiles=[(1, {0: boosted(1, 0, 4.0)})],
    draws=160,
)
add(
    practice.proxy_bidding,
    "dsic-value dsic-budget",
    3,
    units(1),
    [24, 75, 180],
    [60, 250],
    value=Uniform(20, 200),
    points=[0.99, 24.2, 59.5],
    profiles=[(0, {1: 24.0})],
)
add(
    practice.billed_in_cents,
    "dsic-value epir budget",
    6,
    units(3),
    [1, 3.004, 7],
    [2.507, 5.5],
    public=True,
    value=Uniform(0, 8),
    budget=Uniform(1, 6),
    points=[2.503, 3.002],
    profiles=[(0, dict.fromkeys([1, 2, 3], bid)) for bid in (2.503, 3.002)],
)
add(
    practice.budget_throttling,
    "dsic-budget",
    4,
    units(1),
    [3, 9],
    [5, 7.5, 12],
    points=[1.0],
    draws=80,
)
add(
    practice.buyers_premium,
    "dsic-value dsic-budget budget",
    5,
    units(2),
    [15, 70, 140],
    [50, 120],
    value=Exponential(60),
    points=[10.0, 49.0],
    profiles=[(0, {1: 49.0, 2: 49.0})],
)
add(
    theory.greedy_with_clarke_payments,
    "dsic-value epir",
    6,
    knapsack(theory.SIZES, theory.CAPACITY),
    [3, 7, 12],
    [math.inf],
    public=True,
    points=[5.0, 9.0],
    tie=weighted([1 / size for size in theory.SIZES]),
)
add(
    theory.cavallo_rebates,
    "dsic-budget",
    5,
    units(1),
    [2, 6, 10],
    [4, 12],
    points=[4.5],
    profiles=[(0, {1: 4.5, 2: 4.0})],
)
add(
    theory.leave_one_out_price,
    "feasible",
    8,
    units(3),
    [1, 4, 9],
    [3, 8],
    value=Uniform(0, 10),
    budget=Uniform(2, 12),
    profiles=[(0, dict.fromkeys([1, 2, 3], 4.0))],
)
add(
    theory.local_spectrum_markets,
    "feasible",
    30,
    conflicts(RING),
    [1, 4, 9],
    [3, 8],
    value=Exponential(5),
    budget=Uniform(2, 12),
    profiles=[(0, {1: 4.0})],
    draws=120,
)
add(
    theory.three_round_cost_sharing,
    "dsic-value dsic-budget epir budget",
    8,
    units(8),
    [3.2, 4.5, 11],
    [4.2, 15],
    value=Uniform(0, 12),
    points=[3.0, 3.7, 6.0],
    profiles=[(0, {2: 3.2, 3: 3.7, 4: 11.0, 5: 11.0, 6: 11.0, 7: 11.0})],
)
add(
    theory.clock_with_tie_lottery,
    "dsic-value dsic-budget",
    2,
    units(1),
    [2.1, 5.3, 9],
    [4, 10],
    value=Uniform(0, 10),
    points=[3.75, 5.0],
    profiles=[(0, {1: 5.0})],
)
add(
    menus.BallotWithDeposit,
    "epir",
    4,
    units(2),
    [2, 5, 12],
    [3.25, 8],
    points=[3.625, 7.0],
    scripts=ONE_CHOICE,
    draws=50,
)
add(
    menus.WaterfallWithPassback,
    "dsic-value",
    3,
    units(1),
    [4, 6, 10],
    [6, 12],
    public=True,
    points=[5.0, 8.0],
    scripts=list(itertools.product([None, 0], repeat=2)),
    profiles=[(0, {})],
)
