"""A sweep's columns and varied keys, in words."""

_COLUMNS = {
    "revenue": "revenue per auction",
    "welfare": "welfare per auction",
    "revenue_share": "revenue, as a share of the optimum or bound",
    "welfare_share": "welfare, as a share of the optimum or bound",
    "revenue_difference": "revenue, less the first mechanism's",
    "welfare_difference": "welfare, less the first mechanism's",
    "equilibrium_revenue": "revenue per auction, at equilibrium",
    "equilibrium_welfare": "welfare per auction, at equilibrium",
    "budgets": "kind of budgets",
    "supply.count": "number of units",
    "supply.amount": "amount for sale",
    "supply.rates": "click rates of the slots",
    "reports.low": "lowest report accepted",
    "reports.high": "highest report accepted",
}
_PARTS = {"low": "lowest", "high": "highest", "support": "possible", "dist": "distribution of the"}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


def axis_name(key: str) -> str:
    """The words for a key: bidders.0.value.high is the highest value in the first group."""
    if key in _COLUMNS:
        return _COLUMNS[key]
    if key.endswith("_stderr"):
        return f"standard error of {axis_name(key.removesuffix('_stderr'))}"
    match key.split("."):
        case ["bidders", group, "count"]:
            return f"number of bidders in {_nth(group, 'group')}"
        case ["bidders", group, *path] if path:
            return f"{_nested(path)} in {_nth(group, 'group')} of bidders"
        case ["mechanisms", place, option]:
            return f"{_nested([option])} in {_nth(place, 'mechanism')}"
        case path:
            return _nested(path)


def _nth(index: str, thing: str) -> str:
    if index.isdecimal() and int(index) < len(_ORDINALS):
        return f"the {_ORDINALS[int(index)]} {thing}"
    return f"{thing} {index}"


def _nested(path: list[str]) -> str:
    words = path[0].replace("_", " ")
    for part in path[1:]:
        if part.isdecimal():
            words = (
                f"value of item {part}"
                if words == "values"
                else f"{_nth(part, 'entry')} of {words}"
            )
        elif part in ("mean", *_PARTS):
            words = f"{_PARTS.get(part, part)} {words}"
        else:
            words = f"{part.replace('_', ' ')} of the {words}"
    return words
