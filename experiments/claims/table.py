"""All the claims, in the paper's order."""

from collections.abc import Callable

from outbid.experiments.claims import examples, lemmas, ratios
from outbid.experiments.claims.bench import Bench
from outbid.experiments.results.paper import Claim

_IN_ORDER: list[Callable[[Bench], Claim]] = [
    examples.intro_ir_gap,
    examples.intro_preferences,
    examples.example_1,
    ratios.theorem_3,
    ratios.inequality_3,
    ratios.lemma_6,
    ratios.theorem_7,
    ratios.lemma_8,
    ratios.lemma_9,
    ratios.theorem_10,
    lemmas.lemma_11,
    lemmas.lemma_12,
    ratios.lemma_13,
    lemmas.lemma_14,
    ratios.lemma_15,
    ratios.theorem_16,
    ratios.theorem_17,
    examples.example_2,
    ratios.theorem_18,
    ratios.theorem_19,
    lemmas.lemma_20,
    ratios.theorem_23,
    lemmas.lemma_24,
    examples.appendix_a,
    ratios.lemma_29,
    lemmas.lemma_30,
    ratios.lemma_31,
]
CLAIMS = {test.__name__.replace("_", "-"): test for test in _IN_ORDER}
