"""A design in sentences, for the terminal and the page alike."""

from __future__ import annotations

from outbid.experiments.results.design import DesignData
from outbid.market import Market
from outbid.market.words import joined
from outbid.mechanisms.designing.built_ins import BuiltIn
from outbid.mechanisms.designing.deals import DealMenu
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.menu_tables import MenuTable
from outbid.mechanisms.designing.threshold_menus import ThresholdMenus
from outbid.mechanisms.registry import BUILT_IN

_BID = "A bidder's bid is the smaller of her value and her budget."
_DEAL = (
    "A deal is a chance of winning and a price, paid only on winning. She gets the deal that is "
    "best for her value among those that her bid covers, or nothing."
)
_FOR_THE_PRIORS = (
    "The truth is best for every type in the priors, which are the true types that an audit tries. "
    "A bidder whose true type is outside them is never overcharged, but might gain by {}."
)
_BLIND = (
    "It ignores budgets, since none in the priors can bind. A bidder with a smaller budget could "
    "be charged past it."
)
_YARDSTICKS = {
    ("dominant", "optimum"): "the optimum with dominant strategies",
    ("bayesian", "optimum"): "the Bayesian optimum",
    ("bayesian", "upper bound"): "an upper bound on the optimum",
}


def headline(design: DesignData) -> list[str]:
    """What it achieves, against the optimum and the built-in mechanisms, and its audit."""
    objective, rule, figures = design.mechanism.objective, design.mechanism.rule, design.evaluation
    other = "welfare" if objective == "revenue" else "revenue"
    method = (
        "exact" if figures.exact else f"± is one standard error in {figures.auctions:,} auctions"
    )
    lines = [
        f"The design is {rule.method}, with {objective} {design.figure} and {other} "
        f"{getattr(figures, other)} ({method})."
    ]
    shares = [
        f"{share:.1%} of {_YARDSTICKS.get((key, stick.kind), stick.kind)} ({stick.value})"
        for key, stick in design.yardsticks.items()
        if (share := design.shares[key]) is not None
    ]
    if shares:
        lines.append(f"Its {objective} is {', and '.join(shares)}.")
    if not design.built_in:
        lines.append("No built-in rule is sound on this market.")
    elif design.built_in.mechanism != rule.method:
        theirs = getattr(design.built_in, objective)
        lines.append(f"The best sound built-in, {design.built_in.mechanism}, reaches {theirs}.")
    return [*lines, _audit_sentence(design)]


def _audit_sentence(design: DesignData) -> str:
    if not design.audit.ok:
        witness = design.audit.witnesses[0]
        return f"It fails its audit, in {witness.check}. {witness}"
    found = {k: f for k, f in design.audit.checks.items() if f.verdict != "not-applicable"}
    how = "in a search, which is no proof"
    if all(finding.verdict == "holds" for finding in found.values()):
        how = "on any profile of the priors, or in a search of other reports"
    return f"The audit found no violation of {joined(list(found))} {how}."


def rule_sentences(design: Designed) -> list[str]:
    rule, market = design.rule, design.market
    if isinstance(rule, ThresholdMenus):
        return _threshold_menus(rule)
    if isinstance(rule, MenuTable):
        return _menu_table(rule, market)
    if isinstance(rule, BuiltIn):
        return _built_in(rule)
    goods = "the item that suits her best" if market.unit_demand else "as much as she wants"
    return [
        "Bidders come in order of their numbers, and each has her own posted prices.",
        f"She buys {goods}, of what is left and her budget covers, if it is worth the price.",
    ]


def _threshold_menus(rule: ThresholdMenus) -> list[str]:
    menus = [step.menu for g in rule.groups for ladder in g.ladders for step in ladder.steps]
    if not menus:
        return ["No bidder can pay anything, so nothing is sold."]
    by_budget = any(len(group.ladders) > 1 for group in rule.groups)
    return [
        _BID,
        "It earns the score of the highest threshold that it reaches in her table"
        + ", which depends on her known budget" * by_budget
        + ". A bid under all of them is left out.",
        "The feasible set with the greatest total score is selected, and ties go to lower numbers.",
        "A selected bidder gets the menu of the lowest threshold that would still select her.",
        _DEAL,
        *_fine_print(menus),
    ]


def _menu_table(rule: MenuTable, market: Market) -> list[str]:
    sheets = [sheet for group in rule.groups for sheet in group.sheets]
    known = " and her own known budget" * any(len(sheet.menus) > 1 for sheet in sheets)
    limit = _FOR_THE_PRIORS.format("overstating her value")
    return [
        f"Each bidder faces a menu that depends only on the others' reports{known}. "
        "The menus come from the linear program for the optimum.",
        _BID,
        _DEAL,
        *_fine_print([menu for sheet in sheets for menu in sheet.menus]),
        *["One draw picks the winners with those chances, within the supply."] * (market.size > 1),
        *[
            "To her rivals, a report outside the priors counts as a type that wins at least as "
            "often. If there is no such type, they get nothing."
        ]
        * (market.size > 1),
        *[limit] * (not rule.is_truthful_off_the_priors),
    ]


def _fine_print(menus: list[DealMenu]) -> list[str]:
    blends = "On a menu that blends, she may also have any mix of two neighbouring deals."
    bills = (
        "Where a deal has a bill, her bid must cover that. A winner then pays the bill or nothing, "
        "and the price on average."
    )
    has_bills = any(deal.bill > deal.price for menu in menus for deal in menu.deals)
    return [blends] * any(menu.blends for menu in menus) + [bills] * has_bills


def _built_in(rule: BuiltIn) -> list[str]:
    if rule.name == "lp-optimal":
        return [
            "It plays the solution of the linear program for the optimum with dominant strategies.",
            "A report outside the priors is rounded down to them, and one below them gets nothing.",
            _FOR_THE_PRIORS.format("lying"),
        ]
    summary = (BUILT_IN[rule.name].__doc__ or "").strip().partition("\n")[0]
    return [
        f"Nothing else that was built does measurably better than the built-in {rule.name}.",
        summary,
        *[_BLIND] * rule.is_blind_to_budgets,
        f"'outbid list {rule.name}' describes it in full.",
    ]
