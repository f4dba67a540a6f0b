"""Each public function explains every parameter, and the examples in docstrings run."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

PACKAGES = [
    importlib.import_module(f"outbid.{x}")
    for x in ("market", "mechanisms", "agents", "engine", "experiments")
]
PUBLIC = {f"{p.__name__}.{name}": getattr(p, name) for p in PACKAGES for name in p.__all__}
MANUAL = "".join(page.read_text("utf-8") for page in Path(__file__).parents[1].glob("docs/*.md"))
# Only outbid builds these, so their constructors are no part of the interface.
RESULTS = {
    "Auction",
    "Sale",
    "UnstableMechanismError",
    "Optimum",
    "Audit",
    "BestResponse",
    "Equilibrium",
    "Estimate",
    "Evaluation",
    "Finding",
    "Population",
    "Witness",
    "Design",
    "Equilibria",
    "Paper",
    "Record",
    "Report",
    "Scenario",
    "Sweep",
}


def callables(thing):
    """The thing itself, and those of its methods that the manual mentions."""
    if thing.__name__ not in RESULTS:
        yield thing
    for name, member in (
        inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else ()
    ):
        ours = (getattr(member, "__module__", None) or "").startswith("outbid")
        if ours and not name.startswith("_") and re.search(rf"[`.]{name}[`(]", MANUAL):
            yield member


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_explained(name):
    for each in callables(PUBLIC[name]):
        if inspect.isclass(each) and issubclass(each, BaseException):
            continue
        bases = each.__mro__ if inspect.isclass(each) else [each]
        words = " ".join(inspect.getdoc(base) or "" for base in bases)
        wanted = set(inspect.signature(each).parameters) - {"self"}
        assert {x for x in wanted if not re.search(rf"`{x}[`\[]", words)} == set(), each


@pytest.mark.parametrize("name", [name for name, x in PUBLIC.items() if ">>>" in (x.__doc__ or "")])
def test_the_example_runs(name):
    (example, *_) = doctest.DocTestFinder(recurse=False).find(PUBLIC[name])
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))
