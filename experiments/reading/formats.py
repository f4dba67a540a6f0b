"""Declaring the formats that outbid stores, and reading them with pydantic.

A function declares a JSON object: its parameters are the keys, their annotations say what each may
hold, and it returns what the object stands for. A key with a default is optional. Where a class can
be built straight from the keys, `table` takes their annotations, and no function is needed.
Importing pydantic is slow, so that waits until a file is read.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from inspect import Parameter, Signature
from typing import Annotated, Any, TypeVar

from outbid.experiments.reading.priors import PriorReader, with_infinity
from outbid.experiments.reading.scenario import parse_scenario
from outbid.experiments.reading.text import flag, text_of
from outbid.market import Market, OutbidError
from outbid.market.errors import at
from outbid.market.money import amount, number, whole

T = TypeVar("T")
# For the errors that pydantic words in Python's terms.
_CAUSES = {
    "missing": "it is missing",
    "missing_argument": "it is missing",
    "unexpected_keyword_argument": "there is no such key",
    "dict_type": "it must be a table",
    "list_type": "it must be a list",
    "tuple_type": "it must be a list",
}


def parse(declared: Callable[..., T], given: Any, *known: Any) -> T:
    """Return `declared(*known, **given)`, with each value of `given` read as its annotation says.

    Damage raises OutbidError, as in "groups[0]: least_budget: it is negative: -1".
    """
    from pydantic import ValidationError

    if not isinstance(given, dict):
        raise OutbidError(f"it must be a table, not {given!r:.80}")
    try:
        return _validated(declared)(*known, **given)
    except ValidationError as invalid:
        first = invalid.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if not isinstance(cause, OutbidError):
        cause = OutbidError(_CAUSES.get(first["type"], first["msg"]))
    if not first["loc"]:
        raise cause
    steps = (f"[{step}]" if isinstance(step, int) else f": {step}" for step in first["loc"])
    with at("".join(steps).removeprefix(": ")):
        raise cause


@cache
def _validated(declared: Callable[..., T]) -> Callable[..., Any]:
    from pydantic import validate_call

    return validate_call(declared)


@dataclass(frozen=True)
class ReadBy:
    """In `Annotated`, the function that checks a stored value and returns what it stands for."""

    read: Callable[[Any], Any]

    def __get_pydantic_core_schema__(self, *_: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_plain_validator_function(self.read)


def table(build: Callable[..., Any], /, **keys: Any) -> ReadBy:
    """In `Annotated`, a JSON object with these `keys`, or else with the parameters of `build`."""

    def declared(**given: Any) -> Any:
        return build(**given)

    parameters = [Parameter(k, Parameter.POSITIONAL_OR_KEYWORD, annotation=keys[k]) for k in keys]
    declared.__signature__, declared.__annotations__ = Signature(parameters), keys  # type: ignore[attr-defined]
    return ReadBy(partial(parse, declared if keys else build))


def _market(given: Any) -> Market:
    return parse_scenario(given, PriorReader(None), "stored").market


Flag = Annotated[bool, ReadBy(partial(flag, what="it"))]
Text = Annotated[str, ReadBy(partial(text_of, what="it"))]
Whole = Annotated[int, ReadBy(partial(whole, what="it"))]
Number = Annotated[float, ReadBy(partial(number, what="it"))]
Amount = Annotated[float, ReadBy(partial(amount, what="it"))]
Limit = Annotated[float, ReadBy(lambda given: amount(with_infinity(given), "it", infinite=True))]
StoredMarket = Annotated[Market, ReadBy(_market)]
